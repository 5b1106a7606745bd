// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";
import {SignatureLib} from "../libraries/SignatureLib.sol";

/// @title The content expires when its owner has not checked in for some time
/// @dev The low 32 bits of `conditionData` are that time, in seconds. The 40 bits above them say
/// when it starts to run, unless there is a later check-in. An owner who comes back
/// makes the content valid again, and gives up only its own claim.
contract Inactivity is IExpiryCondition, EIP712("forgetbond", "1") {
    bytes32 private constant TYPEHASH = keccak256("CheckIn(address owner,uint40 time)");

    mapping(address owner => uint256) public checkedInAt;

    event CheckedIn(address indexed owner);

    error CheckInOutOfTime(uint256 time, uint256 earliest, uint256 latest);

    /// @notice Restarts the clock for all of the caller's items.
    function checkIn() external {
        checkedInAt[msg.sender] = block.timestamp;
        emit CheckedIn(msg.sender);
    }

    /// @notice `checkIn` with the owner's EIP-712 signature, in this contract's domain, over
    /// `CheckIn(address owner,uint40 time)`. Anyone may submit it.
    /// @dev It counts from the signed time, so that whoever holds it back gains nothing. That time
    /// must rise, which also rules out a replay.
    function checkInBySig(address owner, uint40 time, bytes calldata signature) external {
        uint256 earliest = checkedInAt[owner] + 1;
        require(
            time >= earliest && time <= block.timestamp,
            CheckInOutOfTime(time, earliest, block.timestamp)
        );
        bytes32 signed = keccak256(abi.encode(TYPEHASH, owner, time));
        SignatureLib.requireSigned(owner, _hashTypedDataV4(signed), signature);

        checkedInAt[owner] = time;
        emit CheckedIn(owner);
    }

    /// @inheritdoc IExpiryCondition
    function expiresAt(bytes32, address owner, bytes32 data) external view returns (uint256) {
        // The casts pick out the two fields.
        uint256 start = uint40(uint256(data) >> 32);
        return Math.max(start, checkedInAt[owner]) + uint32(uint256(data));
    }
}
