// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ReserveMath} from "../../contracts/libraries/ReserveMath.sol";

// A `require` here states an assumption, and is never run.
// solhint-disable gas-custom-errors, reason-string

/// @title The terms in which the proof is stated
/// @dev In a library, since the checker would try a contract's private functions on any arguments.
library Formula {
    uint256 private constant FULL = 10_000;

    /// @dev What the contract ensures before it calls the library.
    function assume(uint96 exposure, uint96 quiet, uint16 ratio) internal pure {
        require(quiet <= exposure);
        require(ratio >= 100);
        require(ratio <= FULL);
    }

    function weigh(uint256 exposure, uint256 quiet, uint256 ratio) internal pure returns (uint256) {
        return exposure - ReserveMath.relief(quiet, ratio);
    }

    /// @dev The required reserve, or the floor if `largest` is zero.
    function setAside(
        uint256 weighted,
        uint256 ratio,
        uint256 largest
    ) internal pure returns (uint256) {
        return (weighted * ratio + largest * (FULL - ratio) + FULL - 1) / FULL;
    }

    /// @dev Multiplying by a factor keeps `a + b <= sum`. z3 does not think of this by itself.
    function scales(
        uint256 a,
        uint256 b,
        uint256 sum,
        uint256 factor
    ) internal pure returns (bool) {
        bool isOrdered = a * factor + b * factor <= sum * factor;
        return a + b > sum || isOrdered;
    }
}
