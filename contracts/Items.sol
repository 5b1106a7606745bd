// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {Reserves} from "./Reserves.sol";
import {Schedules} from "./Schedules.sol";
import {IRevocation, Item, State, Terms} from "./interfaces/IRevocation.sol";
import {AgreementLib} from "./libraries/AgreementLib.sol";
import {SignatureLib} from "./libraries/SignatureLib.sol";
import {TermsLib} from "./libraries/TermsLib.sol";

// Terms are taken in memory, because each read from calldata checks the field again.
// solhint-disable gas-calldata-parameters

/// @title Items: how they begin, and how they end without a payout
abstract contract Items is IRevocation, Reserves, Schedules {
    using MessageHashUtils for bytes32;
    using TermsLib for Terms;

    bytes32 private constant CANCELLATION_TYPEHASH = keccak256(
        "Cancellation(bytes32 item,uint40 deadline)"
    );

    /* REGISTRATION */

    /// @inheritdoc IRevocation
    function addItem(Terms memory terms) external returns (bytes32 id) {
        require(msg.sender == terms.owner, NotOwner(terms.owner));
        id = itemId(terms);
        _agree(id, terms, State.Requested, State.Offered);
    }

    /// @inheritdoc IRevocation
    function confirmItem(Terms memory terms) external payable returns (bytes32 id) {
        require(msg.sender == terms.provider, NotProvider(terms.provider));
        id = itemId(terms);
        _agree(id, terms, State.Offered, State.Requested);
        _reserveFor(msg.sender, terms);
    }

    /// @inheritdoc IRevocation
    function countersignItem(
        Terms memory terms,
        uint40 deadline,
        bytes calldata signature
    ) external payable returns (bytes32 id) {
        (address signer, address provider) = (terms.owner, terms.provider);
        if (msg.sender != provider) {
            require(msg.sender == signer, NotParty());
            // An owner's ether would end up in the provider's reserve.
            require(msg.value == 0, NotProvider(provider));
            signer = provider;
        }
        SignatureLib.requireBefore(deadline);
        (bytes32 domain, bytes32 termsHash) = (_domainSeparatorV4(), terms.hash());
        bytes32 digest = domain.toTypedDataHash(AgreementLib.hash(termsHash, deadline));
        SignatureLib.requireSigned(signer, digest, signature);

        id = domain.toTypedDataHash(termsHash);
        Record storage item = _items[id];
        State state = item.state;
        require(state < State.Active, WrongState(id, state));
        _requireUnexpired(terms.expiry);
        if (state == State.None) {
            _propose(id, terms, signer == provider ? State.Offered : State.Requested);
        }
        _activate(id, item, block.timestamp);
        if (state == State.Offered) _deposit(provider);
        else _reserveFor(provider, terms);
    }

    /* ENDING */

    /// @inheritdoc IRevocation
    function declineItem(Terms memory terms) external {
        _requireParty(terms);
        bytes32 id = itemId(terms);
        State state = _items[id].state;
        require(state == State.None, WrongState(id, state));
        _remove(id, terms, msg.sender);
    }

    /// @inheritdoc IRevocation
    function removeItem(Terms memory terms) public {
        _requireParty(terms);
        bytes32 id = itemId(terms);
        State state = _items[id].state;
        bool ownerHasAgreed = state == State.Requested || state == State.Active;
        require(
            state == State.Offered || (ownerHasAgreed && msg.sender == terms.owner),
            WrongState(id, state)
        );
        _remove(id, terms, msg.sender);
    }

    /// @inheritdoc IRevocation
    function removeItemBySig(Terms memory terms, uint40 deadline, bytes calldata signature) public {
        SignatureLib.requireBefore(deadline);
        bytes32 id = itemId(terms);
        bytes32 cancellation = keccak256(abi.encode(CANCELLATION_TYPEHASH, id, deadline));
        SignatureLib.requireSigned(terms.owner, _hashTypedDataV4(cancellation), signature);
        State state = _items[id].state;
        require(state <= State.Active, WrongState(id, state));
        _remove(id, terms, terms.owner);
    }

    /// @inheritdoc IRevocation
    function release(Terms[] calldata items) external {
        require(items.length != 0, ZeroAmount());
        for (uint256 i = 0; i < items.length; ++i) _release(items[i]);
    }

    /* VIEWS */

    /// @inheritdoc IRevocation
    function checkExpiry(
        Terms memory terms
    ) external view returns (bool due, uint256 dueAt, uint256 closesAt) {
        bytes32 id = itemId(terms);
        Schedule memory schedule = _schedule(id, terms, 0);
        (dueAt, closesAt) = (schedule.dueAt, schedule.closesAt);
        bool isInWindow = block.timestamp >= dueAt && block.timestamp < closesAt;
        due = _items[id].state == State.Active && isInWindow;
    }

    /// @inheritdoc IRevocation
    function itemId(Terms memory terms) public view returns (bytes32) {
        return _hashTypedDataV4(terms.hash());
    }

    /// @inheritdoc IRevocation
    function getItem(bytes32 id) external view returns (Item memory) {
        Record storage item = _items[id];
        return Item(item.state, item.payouts, item.paidAt, item.reduced);
    }

    /* INTERNALS */

    function _activate(bytes32 id, Record storage item, uint256 since) internal {
        item.activeSince = uint40(since);
        item.state = State.Active;
        emit ItemActivated(id);
    }

    /// @dev Lets a reduced item count in full again, if the reserve allows.
    function _restoreWeight(bytes32 id, Terms memory terms, Record storage item) internal {
        if (!_tryRestore(_providers[terms.provider], _exposureOf(terms, item))) return;
        item.reduced = false;
        emit ItemRestored(id);
    }

    /// @dev The most that one payout can cost the provider: the penalty, and a fee for every member.
    function _payoutCost(Terms memory terms) internal view returns (uint256) {
        Committee storage committee = _committee(terms.committee);
        // The penalty and the fee have 96 bits, and the size 8.
        unchecked {
            return terms.penalty + uint256(committee.fee) * committee.size;
        }
    }

    /// @dev One party agrees: the item becomes `alone`, or active if it was `otherAlone`.
    function _agree(bytes32 id, Terms memory terms, State alone, State otherAlone) private {
        Record storage item = _items[id];
        State state = item.state;
        require(state == State.None || state == otherAlone, WrongState(id, state));
        _requireUnexpired(terms.expiry);

        if (state == State.None) {
            item.state = alone;
            _propose(id, terms, alone);
        } else {
            _activate(id, item, block.timestamp);
        }
    }

    /// @dev The id fixes the terms, so the second party need not validate them.
    function _propose(bytes32 id, Terms memory terms, State alone) private {
        terms.validate();
        // This catches a mistyped address. It is not part of `validate`, because an EIP-7702
        // account can lose its code, and that must not void a receipt.
        address condition = terms.condition;
        require(condition == address(0) || condition.code.length != 0, ConditionUnsupported());
        terms.announce(id, alone);
    }

    function _reserveFor(address provider, Terms memory terms) private {
        uint256 payout = _payoutCost(terms);
        // A payout has at most 102 bits, and their number 16.
        unchecked {
            _addExposure(provider, payout * terms.maxPayouts, payout);
        }
    }

    function _remove(bytes32 id, Terms memory terms, address by) private {
        Record storage item = _items[id];
        if (item.state == State.Offered || item.state == State.Active) _dropExposure(terms, item);
        item.state = State.Removed;
        if (by != terms.owner) item.changedAt = uint40(block.timestamp);
        emit ItemRemoved(id, by);
    }

    function _release(Terms memory terms) private {
        require(_mayRelease(terms.provider), NotProvider(terms.provider));
        bytes32 id = itemId(terms);
        Record storage item = _items[id];
        if (item.state == State.Offered) {
            require(block.timestamp >= terms.expiry, NotReleasable(id, terms.expiry));
            item.changedAt = uint40(block.timestamp);
        } else {
            require(item.state == State.Active, WrongState(id, item.state));
            Provider storage books = _providers[terms.provider];
            Schedule memory schedule = _schedule(id, terms, 0);
            // A provider can take items out of a violated batch, by opening checks on them.
            bool reducible = !item.reduced && _mayReduce(books) && !_batches[_batchOf[id]].violated;
            uint256 releasableAt = _releasableAt(reducible, schedule.quietAt, schedule.closesAt);
            require(block.timestamp >= releasableAt, NotReleasable(id, releasableAt));

            if (block.timestamp < schedule.closesAt) {
                item.reduced = true;
                _reduce(books, _exposureOf(terms, item));
                emit ItemReduced(id);
                return;
            }
        }
        _dropExposure(terms, item);
        item.state = State.Released;
        emit ItemReleased(id);
    }

    function _dropExposure(Terms memory terms, Record storage item) private {
        _removeExposure(_providers[terms.provider], _exposureOf(terms, item), item.reduced);
        item.reduced = false;
    }

    function _requireParty(Terms memory terms) private view {
        require(msg.sender == terms.owner || msg.sender == terms.provider, NotParty());
    }

    function _requireUnexpired(uint256 expiry) private view {
        require(expiry > block.timestamp, ExpiryNotInFuture(expiry));
    }

    function _exposureOf(Terms memory terms, Record storage item) private view returns (uint256) {
        return _payoutCost(terms) * (terms.maxPayouts - item.payouts);
    }
}
