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
    /// @param promisedAt When it was last promised. A revocation's window starts no earlier.
    /// @param triggeredAt When it was revoked, or its event attested.
    /// @param batch One more than the index of its batch, or zero.
    /// @param hasLeftBatch Its receipt activated it.
    /// @param received What its owner and keepers gained from it, as ether, credit or debt.
    /// @param posted Who has said "found" in a public check since the last payout.
    struct Tracked {
        Terms terms;
        bytes32 id;
        uint256 panel;
        uint256 payout;
        State state;
        bool isSpent;
        bool reduced;
        bool hasLeftBatch;
        bool leftForCheck;
        uint256 endedAt;
        uint256 since;
        uint256 promisedAt;
        uint256 triggeredAt;
        uint256 payouts;
        uint256 paidAt;
        uint256 batch;
        bytes receipt;
        uint256 received;
        uint256 posted;
        OpenCheck[2] checks;
    }

    /// @dev Each set of members has a bit for each of them, by key.
    /// @param found Whose "found" was from a time when it was due.
    /// @param prepaid Those of them who have earned a fee from a payout meanwhile.
    /// @param lapsed Those of them for whom a further payout has ended the requester's refund.
    struct OpenCheck {
        address requester;
        uint256 escrow;
        uint256 openedAt;
        uint256 deadline;
        uint256 answered;
        uint256 found;
        uint256 prepaid;
        uint256 lapsed;
    }

    struct TrackedBatch {
        Batch batch;
        uint256 committedAt;
        uint256 remaining;
        bool reduced;
        bool released;
        bool violated;
    }

    /// @param forGoodAt From then on, no condition can make the content valid again.
    struct Times {
        uint256 dueAt;
        uint256 forGoodAt;
        uint256 closesAt;
    }

    uint256 internal constant SLOTS = 12;
    /// @dev The slots from here on hold the items that a provider owns itself.
    uint256 internal constant FIRST_STAGED = 10;
    uint256 internal constant FILING_PERIOD = 2 days;

    Tracked[SLOTS] internal _items;
    TrackedBatch[] internal _batches;
    /// @dev The indexes of the batches that have not been released.
    uint256[] internal _openBatches;
    mapping(address owner => uint256) internal _checkedInAt;

    function _isActive(Tracked storage item, bool byReceipt) internal view returns (bool) {
        if (byReceipt && item.terms.expiry <= _batches[item.batch - 1].committedAt) return false;
        return item.state == State.Active || (byReceipt && !item.isSpent);
    }

    /// @dev Whether a report that was observed at `observedAt` can be filed now.
    function _isInTime(Times memory times, uint256 observedAt) internal view returns (bool) {
        if (observedAt < times.dueAt || observedAt >= times.closesAt) return false;
        uint256 lifetime = observedAt >= times.forGoodAt ? FILING_PERIOD : 1 hours;
        return observedAt <= block.timestamp && block.timestamp <= observedAt + lifetime;
    }

    function _times(
        Tracked storage item,
        bool byReceipt
    ) internal view returns (Times memory times) {
        Terms storage terms = item.terms;
        uint256 expiry = _min(
            _max(_conditionTime(item), _since(item, byReceipt) + 1),
            terms.expiry
        );
        times.dueAt = expiry + terms.grace;
        times.forGoodAt = item.triggeredAt != 0 ? times.dueAt : terms.expiry + terms.grace;
        if (item.payouts > 0) times.dueAt = _max(times.dueAt, item.paidAt + terms.repeatInterval);

        uint256 start = terms.expiry;
        if (item.triggeredAt != 0 && terms.condition == _conditions.onDemand) {
            uint256 promisedAt = _max(item.promisedAt, item.endedAt);
            if (byReceipt && !item.isSpent) {
                promisedAt = _max(promisedAt, _batches[item.batch - 1].committedAt);
            }
            start = _min(start, _max(item.triggeredAt, promisedAt + 1));
        }
        times.closesAt = start + terms.grace + terms.claimWindow;
    }

    function _receipt(Tracked storage item) internal view returns (Receipt memory) {
        return abi.decode(item.receipt, (Receipt));
    }

    function _isOpen(Tracked storage item) internal view returns (bool) {
        return item.state == State.Offered || item.state == State.Active;
    }

    /// @dev All that an item can still cost, while it is open.
    function _stake(Tracked storage item) internal view returns (uint256) {
        return item.payout * (item.terms.maxPayouts - item.payouts);
    }

    function _since(Tracked storage item, bool byReceipt) internal view returns (uint256) {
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
