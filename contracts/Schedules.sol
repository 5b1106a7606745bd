// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Storage} from "./Storage.sol";
import {AttestedEvent} from "./conditions/AttestedEvent.sol";
import {OnDemand} from "./conditions/OnDemand.sol";
import {Terms} from "./interfaces/IRevocation.sol";
import {ConditionLib} from "./libraries/ConditionLib.sol";
import {TermsLib} from "./libraries/TermsLib.sol";

/// @title When an item is due, when it is quiet, and when its claim window closes
abstract contract Schedules is Storage {
    using ConditionLib for Terms;
    using TermsLib for Terms;

    /// @dev How long a report can be filed once its item is due for good. This outlasts the forced
    /// inclusion of a transaction on a rollup.
    uint256 internal constant FILING_PERIOD = 2 days;

    /// @param dueAt No earlier than one interval after the last payout. The reports behind that
    /// payout were observed no later than `paidAt`, so none counts twice.
    /// @param dueForGoodAt From then on, no condition can make the content valid again.
    /// @param quietAt When a third of its window will have passed with no payout.
    struct Schedule {
        uint256 dueAt;
        uint256 dueForGoodAt;
        uint256 quietAt;
        uint256 closesAt;
    }

    /// @dev The one condition that moves the claim window, because only the owner can meet it.
    address internal immutable ON_DEMAND = address(new OnDemand());
    address internal immutable ATTESTED_EVENT = address(new AttestedEvent());

    /// @dev A condition can only bring these times forward, and one that fails changes nothing.
    /// @param committedAt When a batch that holds the item was committed, if that is to count too.
    function _schedule(
        bytes32 id,
        Terms memory terms,
        uint256 committedAt
    ) internal view returns (Schedule memory schedule) {
        Record storage item = _items[id];
        uint256 expiresAt = terms.expiry;
        uint256 expiresForGoodAt = expiresAt;
        uint256 windowStart = expiresAt;
        uint256 time = terms.askCondition(id);
        // Each sum below is of a few numbers that have at most 40 bits.
        unchecked {
            if (time != 0) {
                (uint256 first, uint256 last) = _promisedAt(item, committedAt);
                // The provider gets its whole grace, even if the condition was met before its
                // promise. And no item is due in the block in which it is promised.
                expiresAt = Math.min(Math.max(time, first + 1), expiresAt);
                if (terms.condition == ATTESTED_EVENT) expiresForGoodAt = expiresAt;
                if (terms.condition == ON_DEMAND) {
                    expiresForGoodAt = expiresAt;
                    // The owner gets its whole window, even if it revoked before the promise.
                    windowStart = Math.min(Math.max(time, last + 1), windowStart);
                }
            }
            uint256 grace = terms.grace;
            schedule.dueAt = Math.max(expiresAt + grace, _repeatsAt(item, terms));
            schedule.dueForGoodAt = expiresForGoodAt + grace;
            schedule.quietAt = Math.max(schedule.dueAt, windowStart + grace) + terms.quietSpell();
            schedule.closesAt = windowStart + grace + terms.claimWindow;
        }
    }

    /// @dev An item can be promised more than once: by itself, and in several batches.
    /// @param committedAt The time of a batch that holds it, or zero.
    /// @return first The grace counts from this, or a provider could restart it with a new promise.
    /// @return last A window counts from this, or a provider could cut it short with an old one.
    function _promisedAt(
        Record storage item,
        uint256 committedAt
    ) internal view returns (uint256 first, uint256 last) {
        first = item.activeSince == 0 ? committedAt : item.activeSince;
        last = Math.max(first, item.changedAt);
        if (committedAt != 0) first = Math.min(first, committedAt);
    }

    /// @dev When a release can next do something: reduce a promise while its window is open, or end
    /// it once no report can be filed any more.
    function _releasableAt(
        bool reducible,
        uint256 quietAt,
        uint256 closesAt
    ) internal view returns (uint256) {
        bool reduces = reducible && Math.max(quietAt, block.timestamp) < closesAt;
        return reduces ? quietAt : closesAt + FILING_PERIOD;
    }

    function _repeatsAt(Record storage item, Terms memory terms) private view returns (uint256) {
        return item.payouts == 0 ? 0 : uint256(item.paidAt) + terms.repeatInterval;
    }
}
