// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title What a provider must set aside
/// @dev Amounts have at most 96 bits, `quiet` and `largestPayout` are parts of `exposure`, and
/// `ratio` is at most FULL_RATIO. So nothing here can overflow. test/proofs proves the rest.
library ReserveMath {
    uint256 internal constant FULL_RATIO = 10_000;

    /// @dev The part of the exposure that does not count. At 100% everything counts in full, even
    /// items that were reduced at a lower ratio.
    function relief(uint256 quiet, uint256 ratio) internal pure returns (uint256) {
        unchecked {
            return ratio == FULL_RATIO ? 0 : (quiet * 3) / 4;
        }
    }

    /// @dev The sum of every open payout's own share, rounded up.
    function floor(uint256 exposure, uint256 quiet, uint256 ratio) internal pure returns (uint256) {
        return required(exposure, quiet, ratio, 0);
    }

    /// @dev The floor, and what the largest payout costs beyond its own share.
    function required(
        uint256 exposure,
        uint256 quiet,
        uint256 ratio,
        uint256 largestPayout
    ) internal pure returns (uint256) {
        unchecked {
            uint256 shares = (exposure - relief(quiet, ratio)) * ratio;
            uint256 cushion = largestPayout * (FULL_RATIO - ratio);
            return (shares + cushion + FULL_RATIO - 1) / FULL_RATIO;
        }
    }
}
