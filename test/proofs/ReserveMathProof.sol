// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ReserveMath} from "../../contracts/libraries/ReserveMath.sol";
import {Formula} from "./Formula.sol";

// A `require` here states an assumption, and is never run.
// solhint-disable gas-custom-errors, reason-string

/// @title The floor's arithmetic, which `npm run test:proof` proves for all arguments
/// @dev z3 cannot take the library's wrapping products and a claim in one query. So the first two
/// functions prove that the library equals `Formula.setAside`, and the claims are about that.
/// Each may assume `Formula.scales`, which is proven here too.
/// `quiet` is the part of the exposure that counts at a quarter, and `cost` is one payout's.
contract ReserveMathProof {
    uint256 private constant FULL = 10_000;

    /* THE LIBRARY IS THE FORMULA */

    function requiredIsTheFormula(uint96 weighted, uint16 ratio, uint96 largest) external pure {
        require(ratio <= FULL);
        uint256 required = ReserveMath.required(weighted, ratio, largest);
        assert(required == Formula.setAside(weighted, ratio, largest));
    }

    function floorIsTheFormula(uint96 weighted, uint16 ratio) external pure {
        require(ratio <= FULL);
        assert(ReserveMath.floor(weighted, ratio) == Formula.setAside(weighted, ratio, 0));
    }

    /* THE LEMMA */

    function scalingKeepsOrder(uint96 a, uint96 b, uint96 sum, uint16 factor) external pure {
        assert(Formula.scales(a, b, sum, factor));
    }

    /* THE CLAIMS */

    function floorIsAtMostRequired(
        uint96 exposure,
        uint96 quiet,
        uint16 ratio,
        uint96 largest
    ) external pure {
        Formula.assume(exposure, quiet, ratio);
        uint256 weighted = Formula.weigh(exposure, quiet, ratio);
        assert(Formula.setAside(weighted, ratio, 0) <= Formula.setAside(weighted, ratio, largest));
    }

    function requiredIsAtMostExposure(
        uint96 exposure,
        uint96 quiet,
        uint16 ratio,
        uint96 largest
    ) external pure {
        Formula.assume(exposure, quiet, ratio);
        require(largest <= exposure);
        uint256 weighted = Formula.weigh(exposure, quiet, ratio);
        require(Formula.scales(weighted, 0, exposure, ratio));
        require(Formula.scales(largest, 0, exposure, FULL - ratio));
        assert(Formula.setAside(weighted, ratio, largest) <= exposure);
    }

    function fullRatioSetsAllAside(uint96 exposure, uint96 quiet, uint96 largest) external pure {
        require(quiet <= exposure);
        uint256 weighted = Formula.weigh(exposure, quiet, FULL);
        assert(ReserveMath.floor(weighted, FULL) == exposure);
        assert(ReserveMath.required(weighted, FULL, largest) == exposure);
    }

    /// @dev No share is negative, so this and the next also show that the floor does not rise.
    function fullPayoutFreesItsShare(
        uint96 exposure,
        uint96 quiet,
        uint16 ratio,
        uint96 cost
    ) external pure {
        Formula.assume(exposure, quiet, ratio);
        require(cost <= exposure - quiet);
        uint256 weighted = Formula.weigh(exposure, quiet, ratio);
        uint256 left = Formula.weigh(exposure - cost, quiet, ratio);
        require(Formula.scales(left, cost, weighted, ratio));
        uint256 share = (uint256(cost) * ratio) / FULL;
        assert(Formula.setAside(left, ratio, 0) + share <= Formula.setAside(weighted, ratio, 0));
    }

    function reducedPayoutFreesItsShare(
        uint96 exposure,
        uint96 quiet,
        uint16 ratio,
        uint96 cost
    ) external pure {
        Formula.assume(exposure, quiet, ratio);
        require(cost <= quiet);
        uint256 weighted = Formula.weigh(exposure, quiet, ratio);
        uint256 left = Formula.weigh(exposure - cost, quiet - cost, ratio);
        uint256 quarter = cost / 4;
        require(Formula.scales(left, quarter, weighted, ratio));
        uint256 share = (quarter * ratio) / FULL;
        assert(Formula.setAside(left, ratio, 0) + share <= Formula.setAside(weighted, ratio, 0));
    }

    /// @dev Without debts, a payout may take all that lies above the floor which it leaves.
    function firstPayoutIsCovered(
        uint96 exposure,
        uint96 quiet,
        uint16 ratio,
        uint96 largest,
        uint96 cost
    ) external pure {
        Formula.assume(exposure, quiet, ratio);
        require(cost <= largest);
        require(cost <= exposure - quiet);
        uint256 weighted = Formula.weigh(exposure, quiet, ratio);
        uint256 left = Formula.weigh(exposure - cost, quiet, ratio);
        require(Formula.scales(left, cost, weighted, ratio));
        require(Formula.scales(cost, 0, largest, FULL - ratio));
        assert(
            Formula.setAside(left, ratio, 0) + cost <= Formula.setAside(weighted, ratio, largest)
        );
    }

    function reducingNeverRaisesFloor(
        uint96 exposure,
        uint96 quiet,
        uint16 ratio,
        uint96 amount
    ) external pure {
        Formula.assume(exposure, quiet, ratio);
        require(amount <= exposure - quiet);
        uint256 weighted = Formula.weigh(exposure, quiet, ratio);
        uint256 left = Formula.weigh(exposure, quiet + amount, ratio);
        require(Formula.scales(left, 0, weighted, ratio));
        assert(Formula.setAside(left, ratio, 0) <= Formula.setAside(weighted, ratio, 0));
    }
}
