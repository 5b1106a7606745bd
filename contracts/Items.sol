// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Committees} from "./Committees.sol";
import {Reserves} from "./Reserves.sol";
import {OnDemand} from "./conditions/OnDemand.sol";
import {IRevocation, Item, State, Terms} from "./interfaces/IRevocation.sol";
import {AgreementLib} from "./libraries/AgreementLib.sol";
import {ConditionLib} from "./libraries/ConditionLib.sol";
import {TermsLib} from "./libraries/TermsLib.sol";

/// @title Items: how they begin, when they are due, and how they end without a payout
/// @dev Timestamps are cast to uint40, which lasts until the year 36812.
abstract contract Items is IRevocation, Committees, Reserves, EIP712 {
    using ConditionLib for Terms;
    using MessageHashUtils for bytes32;
    using TermsLib for Terms;

    /// @dev All that is stored of an item: one slot. `Item` explains the first four fields.
    /// @param activeSince When the promise began. No condition takes effect before that.
    /// @param withdrawnAt When the provider ended it alone, which voids no receipt from before.
    struct Record {
        State state;
        uint16 payouts;
        uint40 paidAt;
        bool reduced;
        uint40 activeSince;
        uint40 withdrawnAt;
    }

    /// @dev The one condition that moves the claim window, because only the owner can meet it.
    address internal immutable ON_DEMAND = address(new OnDemand());

    mapping(bytes32 id => Record) internal _items;

    /* REGISTRATION */

    /// @inheritdoc IRevocation
    function addItem(Terms calldata terms) external returns (bytes32 id) {
        require(msg.sender == terms.owner, NotOwner(terms.owner));
        id = itemId(terms);
        _agree(id, terms, State.Requested, State.Offered);
    }

    /// @inheritdoc IRevocation
    function confirmItem(Terms calldata terms) external payable returns (bytes32 id) {
        require(msg.sender == terms.provider, NotProvider(terms.provider));
        id = itemId(terms);
        _agree(id, terms, State.Offered, State.Requested);
        _reserveFor(msg.sender, terms);
    }

    /// @inheritdoc IRevocation
    function countersignItem(
        Terms calldata terms,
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
        require(block.timestamp < deadline, SignatureExpired(deadline));
        (bytes32 domain, bytes32 termsHash) = (_domainSeparatorV4(), terms.hash());
        bytes32 digest = domain.toTypedDataHash(AgreementLib.hash(termsHash, deadline));
        require(AgreementLib.isSignedBy(signer, digest, signature), InvalidSignature(signer));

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
    function declineItem(Terms calldata terms) external {
        bool isOwner = _requireParty(terms);
        bytes32 id = itemId(terms);
        State state = _items[id].state;
        require(state == State.None, WrongState(id, state));
        _remove(id, isOwner);
    }

    /// @inheritdoc IRevocation
    function removeItem(Terms calldata terms) public {
        bool isOwner = _requireParty(terms);
        bytes32 id = itemId(terms);
        Record storage item = _items[id];
        State state = item.state;
        bool ownerHasAgreed = state == State.Requested || state == State.Active;
        require(state == State.Offered || (ownerHasAgreed && isOwner), WrongState(id, state));

        if (state != State.Requested) _dropExposure(terms, item);
        _remove(id, isOwner);
    }

    /// @inheritdoc IRevocation
    function release(Terms[] calldata items) external {
        require(items.length != 0, ZeroAmount());
        for (uint256 i = 0; i < items.length; ++i) _release(items[i]);
    }

    /* VIEWS */

    /// @inheritdoc IRevocation
    function checkExpiry(
        Terms calldata terms
    ) external view returns (bool due, uint256 dueAt, uint256 closesAt) {
        bytes32 id = itemId(terms);
        Record storage item = _items[id];
        (dueAt, , closesAt) = _schedule(id, terms, item.activeSince);
        due = item.state == State.Active && block.timestamp >= dueAt && block.timestamp < closesAt;
    }

    /// @inheritdoc IRevocation
    function itemId(Terms calldata terms) public view returns (bytes32) {
        return _hashTypedDataV4(terms.hash());
    }

    /// @inheritdoc IRevocation
    function getItem(bytes32 id) external view returns (Item memory) {
        Record storage item = _items[id];
        return Item(item.state, item.payouts, item.paidAt, item.reduced);
    }

    /* INTERNALS */

    function _activate(bytes32 id, Record storage item, uint256 since) internal {
        item.state = State.Active;
        item.activeSince = uint40(since);
        emit ItemActivated(id);
    }

    function _restoreWeight(Terms calldata terms, Record storage item) internal {
        if (!item.reduced) return;
        item.reduced = false;
        _removeRelief(terms.provider, _exposureOf(terms, item));
    }

    /// @dev A condition can only bring these times forward, and one that fails changes nothing.
    /// @return dueAt No earlier than one interval after the last payout. The reports behind that
    /// payout were observed no later than `paidAt`, so none counts twice.
    /// @return quietAt When it will have been due for good, with no payout, for a third of its window.
    function _schedule(
        bytes32 id,
        Terms calldata terms,
        uint256 activeSince
    ) internal view returns (uint256 dueAt, uint256 quietAt, uint256 closesAt) {
        (uint256 expiresAt, uint256 finalExpiry) = (terms.expiry, terms.expiry);
        uint256 time = terms.askCondition(id);
        if (time != 0) {
            // The provider gets its whole grace, even if the condition was met before its promise.
            // And no item is due in the block in which it is promised.
            expiresAt = Math.min(Math.max(time, activeSince + 1), expiresAt);
            if (terms.condition == ON_DEMAND) finalExpiry = Math.min(time, finalExpiry);
        }
        Record storage item = _items[id];
        uint256 repeatsAt = item.payouts == 0 ? 0 : uint256(item.paidAt) + terms.repeatInterval;
        uint256 dueForGood = finalExpiry + terms.grace;

        dueAt = Math.max(expiresAt + terms.grace, repeatsAt);
        quietAt = Math.max(dueAt, dueForGood) + terms.quietSpell();
        closesAt = dueForGood + terms.claimWindow;
    }

    /// @dev The most that one payout can cost the provider.
    function _payoutCost(Terms calldata terms) internal view returns (uint256) {
        // Neither part comes near 256 bits.
        unchecked {
            return terms.penalty + _allFees(terms.committee);
        }
    }

    /// @dev One party agrees: the item becomes `alone`, or active if it was `otherAlone`.
    function _agree(bytes32 id, Terms calldata terms, State alone, State otherAlone) private {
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

    /// @dev The id fixes the terms, so the second party need not validate them. They are taken
    /// in memory because each read from calldata checks the field's padding again.
    function _propose(bytes32 id, Terms memory terms, State alone) private {
        terms.validate();
        // This catches a mistyped address. It is not part of `validate`, because an EIP-7702
        // account can lose its code, and that must not void a receipt.
        address condition = terms.condition;
        require(condition == address(0) || condition.code.length != 0, ConditionUnsupported());
        emit ItemProposed(id, terms.owner, terms.provider, alone, terms);
    }

    function _reserveFor(address provider, Terms calldata terms) private {
        uint256 payout = _payoutCost(terms);
        // A payout has at most 102 bits, and their number 16.
        unchecked {
            _addExposure(provider, payout * terms.maxPayouts, payout);
        }
    }

    function _remove(bytes32 id, bool byOwner) private {
        Record storage item = _items[id];
        item.state = State.Removed;
        if (!byOwner) item.withdrawnAt = uint40(block.timestamp);
        emit ItemRemoved(id, msg.sender);
    }

    function _release(Terms calldata terms) private {
        require(msg.sender == terms.provider, NotProvider(terms.provider));
        bytes32 id = itemId(terms);
        Record storage item = _items[id];
        State state = item.state;
        require(state == State.Active || state == State.Offered, WrongState(id, state));

        // An offer ends at expiry, before it can be quiet.
        (uint256 quietAt, uint256 endsAt) = (terms.expiry, terms.expiry);
        if (state == State.Active) (, quietAt, endsAt) = _schedule(id, terms, item.activeSince);
        uint256 releasableAt = _releasableAt(item.reduced, quietAt, endsAt);
        require(block.timestamp >= releasableAt, NotReleasable(id, releasableAt));

        if (block.timestamp < endsAt) {
            item.reduced = true;
            _addRelief(msg.sender, _exposureOf(terms, item));
            emit ItemReduced(id);
        } else {
            _dropExposure(terms, item);
            item.state = State.Released;
            if (state == State.Offered) item.withdrawnAt = uint40(block.timestamp);
            emit ItemReleased(id);
        }
    }

    function _dropExposure(Terms calldata terms, Record storage item) private {
        _restoreWeight(terms, item);
        _removeExposure(terms.provider, _exposureOf(terms, item));
    }

    function _requireParty(Terms calldata terms) private view returns (bool isOwner) {
        isOwner = msg.sender == terms.owner;
        require(isOwner || msg.sender == terms.provider, NotParty());
    }

    function _requireUnexpired(uint256 expiry) private view {
        require(expiry > block.timestamp, ExpiryNotInFuture(expiry));
    }

    function _exposureOf(Terms calldata terms, Record storage item) private view returns (uint256) {
        return _payoutCost(terms) * (terms.maxPayouts - item.payouts);
    }
}
