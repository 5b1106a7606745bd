// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title What a provider must set aside
/// @dev Amounts have at most 96 bits, and `ratio` is at most FULL_RATIO, so nothing here can
/// overflow. test/proofs proves that, and what the contract relies on.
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
    /// @param weighted The exposure less its relief.
    function floor(uint256 weighted, uint256 ratio) internal pure returns (uint256) {
        unchecked {
            return (weighted * ratio + FULL_RATIO - 1) / FULL_RATIO;
        }
    }

    /// @dev The floor, and what the largest payout costs beyond its own share.
    function required(
        uint256 weighted,
        uint256 ratio,
        uint256 largestPayout
    ) internal pure returns (uint256) {
        unchecked {
            uint256 cushion = largestPayout * (FULL_RATIO - ratio);
            return (weighted * ratio + cushion + FULL_RATIO - 1) / FULL_RATIO;
        }
    }
}
