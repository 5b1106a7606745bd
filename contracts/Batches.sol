// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Checks} from "./Checks.sol";
import {Batch, IBatches, Receipt} from "./interfaces/IBatches.sol";
import {Mandate, SignedReport, State, Terms} from "./interfaces/IRevocation.sol";
import {BatchLib} from "./libraries/BatchLib.sol";
import {TermsLib} from "./libraries/TermsLib.sol";

// Terms are taken in memory, because each read from calldata checks the field again.
// solhint-disable gas-calldata-parameters

/// @title Any number of items under one root. See `IBatches` for the rules.
abstract contract Batches is IBatches, Checks {
    using BatchLib for Batch;
    using BatchLib for Receipt;
    using TermsLib for Terms;

    /// @inheritdoc IBatches
    function commitBatch(Batch calldata batch) external payable returns (bytes32 id) {
        require(msg.sender == batch.provider, NotProvider(batch.provider));
        id = batchId(batch);
        StoredBatch storage record = _batches[id];
        require(record.committedAt == 0, BatchExists(id));
        require(batch.exposure != 0, ZeroAmount());
        require(block.timestamp < batch.closesAt, ClaimWindowClosed(batch.closesAt));

        record.remaining = batch.exposure;
        record.committedAt = uint40(block.timestamp);
        emit BatchCommitted(id, batch.root, msg.sender, batch);
        _addExposure(msg.sender, batch.exposure, Math.min(batch.largestPayout, batch.exposure));
    }

    /// @inheritdoc IBatches
    function releaseBatch(Batch calldata batch) external {
        require(_mayRelease(batch.provider), NotProvider(batch.provider));
        bytes32 id = batchId(batch);
        StoredBatch storage record = _openBatch(id);
        Provider storage books = _providers[batch.provider];
        bool reducible = !record.reduced && !record.violated && _mayReduce(books);
        uint256 releasableAt = _releasableAt(reducible, batch.quietAt, batch.closesAt);
        require(block.timestamp >= releasableAt, BatchNotReleasable(id, releasableAt));

        if (block.timestamp < batch.closesAt) {
            record.reduced = true;
            _reduce(books, record.remaining);
            emit BatchReduced(id);
        } else {
            _removeExposure(books, record.remaining, record.reduced);
            record.released = true;
            emit BatchReleased(id);
        }
    }

    /// @inheritdoc IBatches
    function itemFoundInBatch(
        Terms memory terms,
        Receipt calldata receipt,
        SignedReport[] calldata reports
    ) external {
        bytes32 id = itemId(terms);
        _markViolated(_redeem(id, terms, receipt));
        _prove(_claimOn(id, terms), terms, reports);
    }

    /// @inheritdoc IBatches
    function itemFoundInBatchByKeeper(
        Terms memory terms,
        Receipt calldata receipt,
        SignedReport[] calldata reports,
        Mandate calldata mandate
    ) external {
        bytes32 id = itemId(terms);
        _markViolated(_redeem(id, terms, receipt));
        _prove(_keeperClaimOn(id, terms, mandate), terms, reports);
    }

    /// @inheritdoc IBatches
    function verifyAccessInBatch(
        Terms memory terms,
        Receipt calldata receipt,
        bytes calldata sealedOpening
    ) external payable {
        bytes32 id = itemId(terms);
        bool leavesNow = _items[id].activeSince == 0;
        bytes32 batch = _redeem(id, terms, receipt);
        verifyAccess(terms, sealedOpening);
        if (!leavesNow) return;

        _batchOf[id] = batch;
        // A revocation's window starts anew. Otherwise a provider could cut it short, by using a
        // batch that is older than the receipt that it gave to the owner.
        if (msg.sender != terms.owner) _items[id].changedAt = uint40(block.timestamp);
    }

    /// @inheritdoc IBatches
    function removeItemInBatch(Terms memory terms, Receipt calldata receipt) external {
        _redeem(itemId(terms), terms, receipt);
        removeItem(terms);
    }

    /// @inheritdoc IBatches
    function removeItemInBatchBySig(
        Terms memory terms,
        Receipt calldata receipt,
        uint40 deadline,
        bytes calldata signature
    ) external {
        _redeem(itemId(terms), terms, receipt);
        removeItemBySig(terms, deadline, signature);
    }

    /// @inheritdoc IBatches
    function checkReceipt(
        Terms memory terms,
        Receipt calldata receipt
    ) external view returns (State state, uint256 dueAt, uint256 closesAt) {
        bytes32 id = itemId(terms);
        (bytes32 batch, ) = _verifyReceipt(id, terms, receipt);
        StoredBatch storage record = _batches[batch];
        Record storage item = _items[id];
        state = item.state;
        if (_isInBatch(item, record)) state = record.released ? State.Released : State.Active;

        Schedule memory schedule = _schedule(id, terms, record.committedAt);
        return (state, schedule.dueAt, schedule.closesAt);
    }

    /// @inheritdoc IBatches
    function batchId(Batch calldata batch) public view returns (bytes32) {
        return _hashTypedDataV4(batch.hash());
    }

    /// @dev Makes the item an ordinary active one, and moves its exposure out of the batch. An item
    /// that has left already is no error, so that one dispute cannot make another fail.
    function _redeem(
        bytes32 id,
        Terms memory terms,
        Receipt calldata receipt
    ) private returns (bytes32 batch) {
        uint256 exposure;
        (batch, exposure) = _verifyReceipt(id, terms, receipt);
        StoredBatch storage record = _openBatch(batch);
        Record storage item = _items[id];
        if (!_isInBatch(item, record)) {
            (uint256 first, uint256 last) = _promisedAt(item, record.committedAt);
            item.activeSince = uint40(first);
            item.changedAt = uint40(last);
            return batch;
        }

        // The cast is safe: the receipt shows that this is part of the batch's exposure.
        record.remaining -= uint96(exposure);
        State state = item.state;
        if (state != State.Requested && state != State.Offered) terms.announce(id, State.Offered);
        _activate(id, item, record.committedAt);
        emit ReceiptRedeemed(batch, id);

        if (state == State.Offered) {
            // It was counted twice: in the batch, and in full as an offer.
            _removeExposure(_providers[terms.provider], exposure, record.reduced);
        } else if (record.reduced) {
            item.reduced = true;
            emit ItemReduced(id);
            _restoreWeight(id, terms, item);
        }
    }

    /// @dev Checks that a committed batch holds the item, and has reserved enough for long enough.
    function _verifyReceipt(
        bytes32 id,
        Terms memory terms,
        Receipt calldata receipt
    ) private view returns (bytes32 batch, uint256 exposure) {
        batch = batchId(receipt.batch);
        uint256 committedAt = _batches[batch].committedAt;
        require(committedAt != 0, UnknownBatch(batch));
        require(terms.expiry > committedAt, ExpiryNotInFuture(terms.expiry));
        terms.validate();
        uint256 payout = _payoutCost(terms);
        // A payout has at most 102 bits, and their number 16.
        unchecked {
            exposure = payout * terms.maxPayouts;
        }
        require(receipt.proves(id, exposure), InvalidReceipt());
        require(receipt.batch.covers(terms, payout), BeyondBatch());
    }

    function _openBatch(bytes32 id) private view returns (StoredBatch storage record) {
        record = _batches[id];
        require(record.committedAt != 0, UnknownBatch(id));
        require(!record.released, BatchAlreadyReleased(id));
    }

    /// @dev Whether only its batch holds the promise: the item has not been active, and has
    /// ended neither by its owner's will nor before the batch.
    function _isInBatch(
        Record storage item,
        StoredBatch storage record
    ) private view returns (bool) {
        if (item.state < State.Active) return true;
        return item.activeSince == 0 && item.changedAt >= record.committedAt;
    }
}
