// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Batch, IBatches} from "../../contracts/interfaces/IBatches.sol";
import {IRevocation, State, Terms} from "../../contracts/interfaces/IRevocation.sol";
import {Ledgers} from "./Ledgers.sol";

/// @title Steps that end or reduce promises without a payout
abstract contract Endings is Ledgers {
    string private constant NOT_TOO_EARLY = "exposure is freed only once no report can be filed";
    string private constant VIOLATED = "a batch with a proven violation is not reduced";
    string private constant CAN_BE_FREED = "what has ended can be released";

    /// @notice A party, or a stranger, tries to end an item. A stranger may have a signature.
    function cancel(uint256 seed) external seeded(seed) {
        Tracked storage item = _items[_roll(SLOTS)];
        if (item.id == 0) return;
        bool byReceipt = item.batch != 0 && _roll(3) == 0;
        address by = _roll(6) == 0 ? _cancelBySignature(item, byReceipt) : _cancel(item, byReceipt);
        if (by == address(0)) return;

        if (byReceipt) _redeemed(item);
        bool isUnanswered = item.state == State.None || item.state == State.Offered;
        _check(item.state <= State.Active, "an ended item stays ended");
        _check(
            by == item.terms.owner || (by != SINK && isUnanswered),
            "only the owner ends a promise"
        );
        (item.state, item.reduced) = (State.Removed, false);
        if (by == item.terms.owner) item.isSpent = true;
        else item.endedAt = block.timestamp;
        _tally("removals");
    }

    /// @notice Providers, or a stranger, try to release some items and batches.
    function release(uint256 seed) external seeded(seed) {
        uint256 slot = _roll(SLOTS);
        for (uint256 i = 0; i < SLOTS; ++i) {
            Tracked storage item = _items[i];
            if (
                i == slot ||
                (_isOpen(item) && block.timestamp >= item.terms.expiry && _roll(2) == 0)
            ) {
                _release(item, _roll(3) == 0);
            }
        }
        for (uint256 tries = 2; tries > 0 && _openBatches.length != 0; --tries) {
            _releaseBatch(_openBatches[_roll(_openBatches.length)], _roll(3) == 0);
        }
        if (_batches.length != 0 && _roll(4) == 0) _releaseBatch(_roll(_batches.length), false);
    }

    function _release(Tracked storage item, bool byStranger) internal {
        if (item.id == 0) return;
        Terms[] memory one = new Terms[](1);
        one[0] = item.terms;
        address provider = one[0].provider;
        uint256 closesAt = _times(item, false).closesAt;
        bool hasEnded =
            block.timestamp >=
                (item.state == State.Offered ? item.terms.expiry : closesAt + FILING_PERIOD);
        bytes memory data = abi.encodeCall(IRevocation.release, (one));
        if (!_askToRelease(provider, byStranger, data, hasEnded && _isOpen(item))) return;

        _check(_isOpen(item), "an ended item stays ended");
        if (hasEnded) {
            if (item.state == State.Offered) item.endedAt = block.timestamp;
            (item.state, item.reduced) = (State.Released, false);
            _tally(byStranger ? "items released by a stranger" : "items released");
            return;
        }
        _check(item.state == State.Active && block.timestamp < closesAt, NOT_TOO_EARLY);
        uint256 quiet = block.timestamp + item.terms.claimWindow - closesAt;
        _check(3 * quiet >= item.terms.claimWindow, "relief waits for a third of the window");
        _check(!item.leftForCheck || !_batches[item.batch - 1].violated, VIOLATED);
        _checkReducible(provider, item.reduced);
        item.reduced = true;
        _tally("items reduced");
    }

    function _releaseBatch(uint256 index, bool byStranger) internal {
        TrackedBatch storage tracked = _batches[index];
        Batch memory batch = tracked.batch;
        bool hasEnded = block.timestamp >= batch.closesAt + FILING_PERIOD;
        bytes memory data = abi.encodeCall(IBatches.releaseBatch, (batch));
        if (!_askToRelease(batch.provider, byStranger, data, hasEnded && !tracked.released)) return;

        _check(!tracked.released, "a batch is released once");
        if (hasEnded) {
            tracked.released = true;
            uint256 position = 0;
            while (_openBatches[position] != index) ++position;
            _openBatches[position] = _openBatches[_openBatches.length - 1];
            _openBatches.pop();
            _tally(byStranger ? "batches released by a stranger" : "batches released");
            return;
        }
        _check(block.timestamp >= batch.quietAt && block.timestamp < batch.closesAt, NOT_TOO_EARLY);
        _check(!tracked.violated, VIOLATED);
        _checkReducible(batch.provider, tracked.reduced);
        tracked.reduced = true;
        _tally("batches reduced");
    }

    function _askToRelease(
        address provider,
        bool byStranger,
        bytes memory data,
        bool isReleasable
    ) private returns (bool success) {
        success = _call(byStranger ? SINK : provider, 0, data);
        bool mayRelease = !byStranger || _ledgers[provider].debt != 0;
        if (success) _check(mayRelease, "a stranger releases only for a provider in debt");
        else _check(!mayRelease || !isReleasable, CAN_BE_FREED);
    }

    /// @return by Who ended the item, or zero if that was refused.
    function _cancel(Tracked storage item, bool byReceipt) private returns (address by) {
        by = [item.terms.owner, item.terms.provider, item.terms.provider, SINK][_roll(4)];
        bytes memory data = abi.encodeCall(IRevocation.removeItem, (item.terms));
        if (byReceipt)
            data = abi.encodeCall(IBatches.removeItemInBatch, (item.terms, _receipt(item)));
        else if (item.state == State.None)
            data = abi.encodeCall(IRevocation.declineItem, (item.terms));
        return _call(by, 0, data) ? by : address(0);
    }

    function _cancelBySignature(Tracked storage item, bool byReceipt) private returns (address by) {
        by = item.terms.owner;
        uint40 deadline = uint40(block.timestamp + _roll(6));
        bytes32 signed = keccak256(
            abi.encode(keccak256("Cancellation(bytes32 item,uint40 deadline)"), item.id, deadline)
        );
        (bytes memory signature, bool isValid) = _sign(by, address(_bond), signed, 3);
        bytes memory data =
            byReceipt
                ? abi.encodeCall(
                    IBatches.removeItemInBatchBySig,
                    (item.terms, _receipt(item), deadline, signature)
                )
                : abi.encodeCall(IRevocation.removeItemBySig, (item.terms, deadline, signature));
        if (!_call(SINK, 0, data)) return address(0);
        _check(isValid && block.timestamp < deadline, "only the owner ends a promise");
        _tally("removals by signature");
    }

    function _checkReducible(address provider, bool isReduced) private view {
        Ledger storage ledger = _ledgers[provider];
        _check(!isReduced && ledger.ratio < WHOLE, "a weight falls once, and never at 100%");
        _check(ledger.debt == 0, "nothing is reduced while there are debts");
    }
}
