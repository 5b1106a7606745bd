// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Batches} from "../Batches.sol";
import {BatchRecord} from "../interfaces/IBatches.sol";
import {Books, Debt} from "../interfaces/IReserves.sol";
import {Check} from "../interfaces/IRevocation.sol";
import {Extension} from "./Extension.sol";

// solhint-disable no-empty-blocks, no-inline-assembly

/// @title The functions whose code is in the extension
/// @dev A fallback could forward them too. Declaring them keeps the ABI whole, for explorers and
/// for programs, and lets no other call through.
abstract contract Extended is Batches {
    /// @dev It is deployed with the contract, and cannot be replaced.
    address private immutable EXTENSION = address(new Extension());

    /// @dev OpenZeppelin's, which the extension's `eip712Domain` declares.
    error InvalidShortString();

    modifier forwarded() {
        _forward();
        _;
    }

    /// @dev Solidity allows no `delegatecall` in a view, so the function's type is cast. The
    /// extension declares each of these as a view, which is where the compiler checks that.
    modifier forwardedView() {
        function() internal forward = _forward;
        function() internal view forwardView;
        assembly ("memory-safe") {
            forwardView := forward
        }
        forwardView();
        _;
    }

    function setRatio(uint16 ratio) external payable forwarded {}

    function deposit(address provider) external payable forwarded {}

    function withdraw(uint256 amount, address recipient) external forwarded {}

    function withdrawCredit(address recipient) external forwarded {}

    function payDebts(address provider, uint256 limit) external forwarded {}

    function claimPending(address provider, address creditor) external forwarded {}

    function listOracle(bytes32 encryptionKey, string calldata endpoint) external forwarded {}

    function setSigningKey(address key, bytes calldata signature) external forwarded {}

    function createCommittee(
        address[] calldata members,
        uint8 threshold,
        uint96 fee
    ) external forwarded returns (bytes32 id) {}

    function getOracle(
        address oracle
    ) external view forwardedView returns (bytes32 encryptionKey, string memory endpoint) {}

    function signingKeyOf(address member) external view forwardedView returns (address) {}

    function memberOf(address key) external view forwardedView returns (address) {}

    function getCommittee(
        bytes32 id
    ) external view forwardedView returns (address[] memory members, uint8 threshold, uint96 fee) {}

    function getBooks(address provider) external view forwardedView returns (Books memory) {}

    function floorOf(address provider) external view forwardedView returns (uint256) {}

    function getDebts(
        address provider,
        uint256 skip,
        uint256 limit
    ) external view forwardedView returns (Debt[] memory debts) {}

    function getCreditor(
        address provider,
        uint256 index
    ) external view forwardedView returns (address creditor, uint256 debt) {}

    function debtOf(
        address provider,
        address creditor
    ) external view forwardedView returns (uint256 debt) {}

    function creditOf(address account) external view forwardedView returns (uint256) {}

    function getCheck(
        bytes32 id,
        address requester
    ) external view forwardedView returns (Check memory) {}

    function getBatch(bytes32 id) external view forwardedView returns (BatchRecord memory) {}

    function isBatchViolated(bytes32 id) external view forwardedView returns (bool) {}

    /// @notice ERC-5267. The extension has the same domain, and the room to describe it.
    function eip712Domain()
        public
        view
        override
        forwardedView
        returns (
            bytes1 fields,
            string memory name,
            string memory version,
            uint256 chainId,
            address verifyingContract,
            bytes32 salt,
            uint256[] memory extensions
        )
    {}

    /// @dev Runs the call in the extension's code, and ends it with the extension's answer. With a
    /// plain `revert` at the end, solc would warn that each empty body above is unreachable.
    function _forward() private {
        address extension = EXTENSION;
        assembly ("memory-safe") {
            let start := mload(0x40)
            calldatacopy(start, 0, calldatasize())
            let success := delegatecall(gas(), extension, start, calldatasize(), 0, 0)
            returndatacopy(start, 0, returndatasize())
            if success {
                return(start, returndatasize())
            }
            if iszero(success) {
                revert(start, returndatasize())
            }
        }
    }
}
