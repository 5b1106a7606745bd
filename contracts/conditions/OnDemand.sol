// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";

/// @title The content expires when its owner asks for erasure
/// @dev `conditionData` is not used.
contract OnDemand is IExpiryCondition {
    /// @notice Kept per caller, so only the word of an item's owner counts for it.
    mapping(address owner => mapping(bytes32 item => uint256)) public revokedAt;

    event Revoked(address indexed owner, bytes32 indexed item);

    error AlreadyRevoked(uint256 revokedAt);

    /// @notice Starts the clock. This cannot be taken back.
    function revoke(bytes32 item) external {
        uint256 earlier = revokedAt[msg.sender][item];
        require(earlier == 0, AlreadyRevoked(earlier));

        revokedAt[msg.sender][item] = block.timestamp;
        emit Revoked(msg.sender, item);
    }

    /// @inheritdoc IExpiryCondition
    function expiresAt(bytes32 item, address owner, bytes32) external view returns (uint256) {
        return revokedAt[owner][item];
    }
}
