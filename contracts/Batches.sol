// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Proofs} from "./Proofs.sol";
import {Batch, BatchRecord, IBatches, Receipt} from "./interfaces/IBatches.sol";
import {SignedReport, State, Terms} from "./interfaces/IRevocation.sol";
import {BatchLib} from "./libraries/BatchLib.sol";
import {TermsLib} from "./libraries/TermsLib.sol";

/// @title Any number of items under one root. See `IBatches` for the rules.
abstract contract Batches is IBatches, Proofs {
    using BatchLib for Batch;
    using BatchLib for Receipt;
    using TermsLib for Terms;

    mapping(bytes32 id => BatchRecord) private _batches;

    /// @inheritdoc IBatches
    function commitBatch(Batch calldata batch) external payable returns (bytes32 id) {
        require(msg.sender == batch.provider, NotProvider(batch.provider));
        id = batchId(batch);
        require(_batches[id].committedAt == 0, BatchExists(id));
        require(batch.exposure != 0, ZeroAmount());
        require(block.timestamp < batch.closesAt, ClaimWindowClosed(batch.closesAt));

        _batches[id] = BatchRecord({
            committedAt: uint40(block.timestamp),
            remaining: batch.exposure,
            reduced: false,
            released: false
        });
        emit BatchCommitted(id, batch.root, msg.sender, batch);
        _addExposure(msg.sender, batch.exposure, batch.largestPayout);
    }

    /// @inheritdoc IBatches
    function releaseBatch(Batch calldata batch) external {
        require(msg.sender == batch.provider, NotProvider(batch.provider));
        bytes32 id = batchId(batch);
        BatchRecord storage record = _openBatch(id);
        uint256 releasableAt = _releasableAt(record.reduced, batch.quietAt, batch.closesAt);
        require(block.timestamp >= releasableAt, BatchNotReleasable(id, releasableAt));

        if (block.timestamp < batch.closesAt) {
            record.reduced = true;
            _addRelief(msg.sender, record.remaining);
            emit BatchReduced(id);
        } else {
            if (record.reduced) _removeRelief(msg.sender, record.remaining);
            _removeExposure(msg.sender, record.remaining);
            record.released = true;
            emit BatchReleased(id);
        }
    }

    /// @inheritdoc IBatches
    function itemFoundInBatch(
        Terms calldata terms,
        Receipt calldata receipt,
        SignedReport[] calldata reports
    ) external {
        _redeem(terms, receipt);
        itemFound(terms, reports);
    }

    /// @inheritdoc IBatches
    function verifyAccessInBatch(
        Terms calldata terms,
        Receipt calldata receipt,
        bytes calldata sealedOpening
    ) external payable {
        _redeem(terms, receipt);
        verifyAccess(terms, sealedOpening);
    }

    /// @inheritdoc IBatches
    function removeItemInBatch(Terms calldata terms, Receipt calldata receipt) external {
        _redeem(terms, receipt);
        removeItem(terms);
    }

    /// @inheritdoc IBatches
    function checkReceipt(
        Terms calldata terms,
        Receipt calldata receipt
    ) external view returns (State state, uint256 dueAt, uint256 closesAt) {
        bytes32 id = itemId(terms);
        (bytes32 batch, ) = _verifyReceipt(id, terms, receipt);
        BatchRecord storage record = _batches[batch];
        Record storage item = _items[id];
        state = item.state;
        if (_isInBatch(item, record)) state = record.released ? State.Released : State.Active;
        (dueAt, , closesAt) = _schedule(id, terms, _promisedSince(item, record));
    }

    /// @inheritdoc IBatches
    function batchId(Batch calldata batch) public view returns (bytes32) {
        return _hashTypedDataV4(batch.hash());
    }

    /// @inheritdoc IBatches
    function getBatch(bytes32 id) external view returns (BatchRecord memory) {
        return _batches[id];
    }

    /// @dev Makes the item an ordinary active one, and moves its exposure out of the batch. An item
    /// that has left already is no error, so that one dispute cannot make another fail.
    function _redeem(Terms calldata terms, Receipt calldata receipt) private {
        bytes32 id = itemId(terms);
        (bytes32 batch, uint256 exposure) = _verifyReceipt(id, terms, receipt);
        BatchRecord storage record = _openBatch(batch);
        Record storage item = _items[id];
        uint256 since = _promisedSince(item, record);
        if (!_isInBatch(item, record)) {
            item.activeSince = uint40(since);
            return;
        }

        address provider = terms.provider;
        uint256 remaining = record.remaining - exposure;
        if (record.reduced) {
            _removeRelief(provider, record.remaining);
            _addRelief(provider, remaining);
        }
        // The cast is safe: less remains than before.
        record.remaining = uint96(remaining);

        State state = item.state;
        if (state == State.Offered) {
            // It was counted twice: in the batch, and as an offer.
            _removeExposure(provider, exposure);
        } else if (state != State.Requested) {
            emit ItemProposed(id, terms.owner, provider, State.Offered, terms);
        }
        item.withdrawnAt = 0;
        _activate(id, item, since);
        emit ReceiptRedeemed(batch, id);
    }

    /// @dev Checks that a committed batch holds the item, and has reserved enough for long enough.
    function _verifyReceipt(
        bytes32 id,
        Terms calldata terms,
        Receipt calldata receipt
    ) private view returns (bytes32 batch, uint256 exposure) {
        batch = batchId(receipt.batch);
        uint256 committedAt = _batches[batch].committedAt;
        require(committedAt != 0, UnknownBatch(batch));
        require(terms.expiry > committedAt, ExpiryNotInFuture(terms.expiry));
        terms.validate();
        uint256 payout = _payoutCost(terms);
        exposure = payout * terms.maxPayouts;
        require(receipt.proves(id, exposure), InvalidReceipt());
        require(receipt.batch.covers(terms, payout), BeyondBatch());
    }

    function _openBatch(bytes32 id) private view returns (BatchRecord storage record) {
        record = _batches[id];
        require(record.committedAt != 0, UnknownBatch(id));
        require(!record.released, BatchAlreadyReleased(id));
    }

    /// @dev Whether only its batch holds the promise: the item has not been active, and has
    /// ended neither by its owner's will nor before the batch.
    function _isInBatch(
        Record storage item,
        BatchRecord storage record
    ) private view returns (bool) {
        return item.state < State.Active || item.withdrawnAt >= record.committedAt;
    }

    /// @dev The earlier time counts, or a provider could restart the grace by confirming the item.
    function _promisedSince(
        Record storage item,
        BatchRecord storage record
    ) private view returns (uint256) {
        uint256 since = item.activeSince;
        return since == 0 ? record.committedAt : Math.min(since, record.committedAt);
    }
}
