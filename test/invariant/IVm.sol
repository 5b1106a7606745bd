// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title The few of forge's cheat codes that the fuzzer uses
interface IVm {
    function deal(address account, uint256 balance) external;
    function etch(address account, bytes calldata code) external;
    function prank(address sender) external;
    function warp(uint256 timestamp) external;
    function writeLine(string calldata path, string calldata line) external;
    function readFile(string calldata path) external view returns (string memory);
    function envString(string calldata name) external view returns (string memory);
    function addr(uint256 key) external pure returns (address);
    function parseBytes(string calldata text) external pure returns (bytes memory);
    function sign(uint256 key, bytes32 digest) external pure returns (uint8, bytes32, bytes32);
    function signCompact(uint256 key, bytes32 digest) external pure returns (bytes32, bytes32);
    function toString(uint256 value) external pure returns (string memory);
}

IVm constant VM = IVm(address(uint160(uint256(keccak256("hevm cheat code")))));
