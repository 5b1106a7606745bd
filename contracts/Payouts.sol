// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Items} from "./Items.sol";
import {State, Terms} from "./interfaces/IRevocation.sol";
import {SeatsLib} from "./libraries/SeatsLib.sol";

/// @title Who gets what once a violation is proven
abstract contract Payouts is Items {
    using SeatsLib for uint32;

    uint256 internal constant WHOLE_SHARE = 10_000;

    /// @dev What every report of one proof must fit.
    /// @param earliest The first second in which it may have been observed.
    /// @param latest The last such second.
    /// @param keeper Zero if the owner claims alone.
    struct Claim {
        bytes32 id;
        uint256 earliest;
        uint256 latest;
        address keeper;
        uint256 share;
    }

    /// @dev What one payout took from the reserve for each party, and for the fees.
    /// @param postedSeats As the item had them before this payout.
    struct Payout {
        uint256 toOwner;
        uint256 toKeeper;
        uint256 forFees;
        uint32 postedSeats;
    }

    /// @dev Books one payout, and takes the penalty and then the fees from the reserve as far as it
    /// may. The caller shares out the fees, and then pays the owner and the keeper.
    /// @param seats Who proved it.
    /// @param earning Whose fees the provider is charged.
    function _settle(
        Claim memory claim,
        Terms memory terms,
        Committee storage committee,
        uint32 seats,
        uint32 earning
    ) internal returns (Payout memory payout) {
        payout.postedSeats = _items[claim.id].postedSeats;
        (uint16 payouts, uint256 taken) = _book(claim.id, terms, committee, earning);
        uint256 covered = Math.min(terms.penalty, taken);
        uint256 keeperPart = _shareOf(terms.penalty, claim.share);
        payout.toKeeper = _shareOf(covered, claim.share);
        // A share is at most half, and `covered` is part of `taken`.
        unchecked {
            payout.toOwner = covered - payout.toKeeper;
            payout.forFees = taken - covered;
            _oweRest(terms.provider, terms.owner, terms.penalty - keeperPart, payout.toOwner);
        }
        emit ViolationProven(claim.id, payouts, seats, covered);
        if (claim.keeper == address(0)) return payout;

        emit KeeperPaid(claim.id, claim.keeper, claim.share, payout.toKeeper);
        _oweRest(terms.provider, claim.keeper, keeperPart, payout.toKeeper);
    }

    /// @dev Call it before any ether is sent, or a recipient could reduce the batch first.
    /// @param batch Zero if the item has none.
    function _markViolated(bytes32 batch) internal {
        if (batch != 0) _batches[batch].violated = true;
    }

    /// @dev A member who has said "found" in a check has a fee in that check's escrow. If the
    /// reserve cannot pay this fee in its place, the member keeps that one, and gets no debt.
    /// @param earners Zero stands for a report that earns no fee.
    function _shareFees(
        bytes32 id,
        address provider,
        Committee storage committee,
        address[] memory earners,
        Payout memory payout
    ) internal {
        (uint256 fee, uint256 funds) = (committee.fee, payout.forFees);
        for (uint256 i = 0; i < earners.length; ++i) {
            address member = earners[i];
            if (member == address(0)) continue;
            if (funds >= fee) {
                funds -= fee;
                _credit(member, fee);
                continue;
            }
            uint256 seat = committee.numbers[member] - 1;
            _items[id].prepaidSeats = _items[id].prepaidSeats.remove(seat);
            if (payout.postedSeats.has(seat)) continue;
            _credit(member, funds);
            _oweRest(provider, member, fee, funds);
            funds = 0;
        }
        // The cast is safe: this came from the reserve.
        if (funds != 0) _providers[provider].reserve += uint96(funds);
    }

    /// @return payouts How many the item has had, with this one.
    /// @return taken How much of the penalty and the fees the reserve has given.
    function _book(
        bytes32 id,
        Terms memory terms,
        Committee storage committee,
        uint32 earning
    ) private returns (uint16 payouts, uint256 taken) {
        Record storage item = _items[id];
        if (item.reduced) _restoreWeight(id, terms, item);
        // The penalty and the fee have 96 bits, and a committee at most 32 members.
        unchecked {
            uint256 fee = committee.fee;
            uint256 cost = terms.penalty + fee * committee.size;
            uint256 wanted = terms.penalty + fee * earning.count();
            taken = _takePayout(_providers[terms.provider], cost, item.reduced, wanted);
        }

        payouts = item.payouts + 1;
        item.payouts = payouts;
        item.paidAt = uint40(block.timestamp);
        item.postedSeats = 0;
        item.prepaidSeats = earning;
        if (payouts == terms.maxPayouts) item.state = State.Paid;
    }

    function _shareOf(uint256 amount, uint256 share) private pure returns (uint256) {
        // An amount has 96 bits, and a share 16.
        unchecked {
            return (amount * share) / WHOLE_SHARE;
        }
    }
}
