// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Batch, Receipt} from "../../contracts/interfaces/IBatches.sol";
import {State, Terms} from "../../contracts/interfaces/IRevocation.sol";
import {World} from "./World.sol";

/// @title What should be true, worked out from the calls that succeeded and not from the contract
abstract contract Model is World {
    /// @param state What the contract should say.
    /// @param isSpent It has been active, or ended for good: no receipt can activate it.
    /// @param endedAt When the provider ended it alone.
    /// @param since When the promise began.
    /// @param triggeredAt When it was revoked, or its event attested.
    /// @param batch One more than the index of its batch, or zero.
    /// @param received What its owner gained from it, as ether, credit or debt.
    struct Tracked {
        Terms terms;
        bytes32 id;
        uint256 panel;
        uint256 payout;
        State state;
        bool isSpent;
        uint256 endedAt;
        uint256 since;
        uint256 triggeredAt;
        uint256 payouts;
        uint256 paidAt;
        uint256 batch;
        bytes receipt;
        uint256 received;
        OpenCheck[2] checks;
    }

    /// @param found A bit for each member, by key, whose "found" was from a time when it was due.
    struct OpenCheck {
        uint256 escrow;
        uint256 openedAt;
        uint256 answers;
        uint256 found;
    }

    struct TrackedBatch {
        Batch batch;
        uint256 committedAt;
        uint256 remaining;
        bool released;
    }

    uint256 internal constant SLOTS = 10;

    Tracked[SLOTS] internal _items;
    TrackedBatch[] internal _batches;
    /// @dev Deposits, less withdrawals and the cost of the provider's own violations.
    mapping(address provider => int256) internal _equity;
    /// @dev Penalties that an owner was awarded, less what it sent on to another address.
    mapping(address owner => uint256) internal _awarded;
    mapping(address owner => uint256) internal _checkedInAt;

    /// @dev Books that a call with a receipt succeeded.
    function _redeemed(Tracked storage item) internal {
        item.since = _since(item, true);
        if (item.isSpent) return;
        _batches[item.batch - 1].remaining -= item.payout * item.terms.maxPayouts;
        _tally(
            item.state > State.Active ? "receipts that outlasted a withdrawal" : "receipts redeemed"
        );
        (item.state, item.isSpent) = (State.Active, true);
    }

    /// @dev Whether a proof should be taken now, if its reports were observed at `observedAt`.
    function _wasDue(
        Tracked storage item,
        bool byReceipt,
        uint256 observedAt
    ) internal view returns (bool) {
        if (byReceipt && item.terms.expiry <= _batches[item.batch - 1].committedAt) return false;
        if (item.state != State.Active && !(byReceipt && !item.isSpent)) return false;
        (uint256 dueAt, uint256 closesAt) = _times(item, byReceipt);
        return dueAt <= observedAt && observedAt <= block.timestamp && block.timestamp < closesAt;
    }

    function _times(
        Tracked storage item,
        bool byReceipt
    ) internal view returns (uint256 dueAt, uint256 closesAt) {
        Terms storage terms = item.terms;
        uint256 expiry = _conditionTime(item);
        bool isRevoked = terms.condition == _conditions.onDemand && expiry < terms.expiry;
        closesAt = (isRevoked ? expiry : terms.expiry) + terms.grace + terms.claimWindow;
        if (expiry <= _since(item, byReceipt)) expiry = _since(item, byReceipt) + 1;
        if (expiry > terms.expiry) expiry = terms.expiry;

        dueAt = expiry + terms.grace;
        uint256 again = item.paidAt + terms.repeatInterval;
        if (item.payouts > 0 && again > dueAt) dueAt = again;
    }

    function _receipt(Tracked storage item) internal view returns (Receipt memory) {
        return abi.decode(item.receipt, (Receipt));
    }

    function _isOpen(Tracked storage item) internal view returns (bool) {
        return item.state == State.Offered || item.state == State.Active;
    }

    /// @dev What an owner has, is held for it, and is owed.
    function _worth(address owner) internal view returns (uint256 total) {
        total = owner.balance + _bond.creditOf(owner);
        for (uint256 i = 0; i < _providers.length; ++i) total += _bond.debtOf(_providers[i], owner);
    }

    function _since(Tracked storage item, bool byReceipt) private view returns (uint256) {
        if (!byReceipt) return item.since;
        uint256 committedAt = _batches[item.batch - 1].committedAt;
        return item.since == 0 || committedAt < item.since ? committedAt : item.since;
    }

    function _conditionTime(Tracked storage item) private view returns (uint256) {
        Terms storage terms = item.terms;
        if (item.triggeredAt != 0) return item.triggeredAt;
        if (terms.condition == _conditions.weeklyHours) {
            // The fuzzer's weekly items are offline from noon to midnight, every day.
            return block.timestamp - (block.timestamp % 1 days) + 12 hours;
        }
        if (terms.condition == _conditions.inactivity) {
            uint256 start = uint256(terms.conditionData) >> 32;
            uint256 seen = _checkedInAt[terms.owner];
            return (seen > start ? seen : start) + uint32(uint256(terms.conditionData));
        }
        return type(uint256).max;
    }
}
