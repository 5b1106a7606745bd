// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Sets of committee members, with one bit for each seat
library SeatsLib {
    function count(uint32 seats) internal pure returns (uint256 total) {
        // Each round clears the lowest bit that is set.
        unchecked {
            for (; seats != 0; seats &= seats - 1) ++total;
        }
    }

    function has(uint32 seats, uint256 seat) internal pure returns (bool) {
        return seats & (1 << seat) != 0;
    }

    /// @dev The cast is safe: a committee has at most 32 seats.
    function add(uint32 seats, uint256 seat) internal pure returns (uint32) {
        return seats | uint32(1 << seat);
    }

    function remove(uint32 seats, uint256 seat) internal pure returns (uint32) {
        return seats & ~uint32(1 << seat);
    }
}
