// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Makes content expire before its `expiry`, for good or for a while
/// @dev Both parties must trust it: it decides when the item is due, and a final answer also moves
/// the claim window. It may use 100,000 gas in a static call. If it reverts, needs more or gives a
/// malformed answer, `expiry` alone applies. A caller may send less gas, so its answer must not
/// depend on how much it got: where a call of its own fails, it must fail too.
interface IExpiryCondition {
    /// @param data The item's `conditionData`.
    /// @return time If the content is expired now, since when without a break. Otherwise when it
    /// will be next, or zero if that is not known.
    /// @return isFinal Whether this answer can never change. The claim window then runs from it.
    function expiresAt(
        bytes32 item,
        address owner,
        bytes32 data
    ) external view returns (uint256 time, bool isFinal);
}
