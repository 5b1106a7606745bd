// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ReserveMath} from "../../contracts/libraries/ReserveMath.sol";

// solhint-disable gas-custom-errors, reason-string

/// @title Claims that the checker must refute, or its word on the true ones is worth nothing
contract FalseClaims {
    /// @dev This is out by at most one wei.
    function payoutFreesItsShareRoundedUp(uint96 exposure, uint96 cost) external pure {
        require(cost <= exposure);
        uint256 share = (uint256(cost) + 9) / 10;
        uint256 left = ReserveMath.floor(exposure - cost, 1000);
        assert(left + share <= ReserveMath.floor(exposure, 1000));
    }

    /// @dev Above a ratio of 100%, the library underflows.
    function anyRatioIsSafe(uint16 ratio) external pure {
        assert(ReserveMath.required(10_000, ratio, 0) <= 10_000);
    }
}
