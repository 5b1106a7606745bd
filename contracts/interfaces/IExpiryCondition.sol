// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Makes content expire before its `expiry`, for good or for a while
/// @dev The provider must trust it, since it can make the item due. The owner need not: whatever it
/// does, the item is due by `expiry + grace`, for its whole claim window.
///
/// It may use 100,000 gas in a static call. If it reverts, needs more or returns less than a word,
/// `expiry` alone applies. A caller may send less gas, so its answer must not depend on how much it
/// got: where a call of its own fails, it must fail too.
interface IExpiryCondition {
    /// @param data The item's `conditionData`.
    /// @return If the content is expired now, since when without a break. Otherwise when it will be
    /// next, or zero if that is not known.
    function expiresAt(bytes32 item, address owner, bytes32 data) external view returns (uint256);
}
