// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";

/// @title The content expires when its owner has not checked in for some time
/// @dev The low 32 bits of `conditionData` are that time, in seconds. The 40 bits above them say
/// when it starts to run, unless there is a later check-in. An owner who comes back
/// makes the content valid again, and gives up only its own claim.
contract Inactivity is IExpiryCondition {
    mapping(address owner => uint256) public checkedInAt;

    event CheckedIn(address indexed owner);

    /// @notice Restarts the clock for all of the caller's items.
    function checkIn() external {
        checkedInAt[msg.sender] = block.timestamp;
        emit CheckedIn(msg.sender);
    }

    /// @inheritdoc IExpiryCondition
    function expiresAt(bytes32, address owner, bytes32 data) external view returns (uint256) {
        // The casts pick out the two fields.
        uint256 start = uint40(uint256(data) >> 32);
        return Math.max(start, checkedInAt[owner]) + uint32(uint256(data));
    }
}
