// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AttestedEvent} from "../../contracts/conditions/AttestedEvent.sol";
import {Inactivity} from "../../contracts/conditions/Inactivity.sol";
import {OnDemand} from "../../contracts/conditions/OnDemand.sol";
import {Batch, IBatches, Node, Receipt} from "../../contracts/interfaces/IBatches.sol";
import {IRevocation, State, Terms} from "../../contracts/interfaces/IRevocation.sol";
import {Model} from "./Model.sol";
import {VM} from "./IVm.sol";

/// @title Steps that make, trigger and end promises
abstract contract Promises is Model {
    string private constant TERMS =
        "Terms(address owner,address provider,bytes32 subject,uint40 expiry,address condition,"
        "bytes32 conditionData,uint32 grace,uint32 claimWindow,uint96 penalty,uint16 maxPayouts,"
        "uint32 repeatInterval,bytes32 committee)";

    /// @notice One or both parties agree, to a new item or to one in whatever state.
    function register(uint256 seed) external seeded(seed) {
        Tracked storage item = _anyItem();
        uint256 way = _roll(6);
        if (
            way <= 2 &&
            _call(item.terms.owner, 0, abi.encodeCall(IRevocation.addItem, (item.terms)))
        ) {
            _agreed(item, State.Requested, State.Offered);
        }
        bytes memory confirm = abi.encodeCall(IRevocation.confirmItem, (item.terms));
        if (way >= 1 && way <= 3 && _funded(item.terms.provider, _stake(item), confirm)) {
            _agreed(item, State.Offered, State.Requested);
        }
        if (way >= 4) _countersign(item, way == 4);
    }

    /// @notice A provider commits all its items that are in no batch yet, whatever their state.
    function commit(uint256 seed) external seeded(seed) {
        address provider = _anyItem().terms.provider;
        Tracked[SLOTS] storage items = _items;
        Node[] memory leaves = new Node[](SLOTS);
        Node[] memory below = new Node[](SLOTS);
        // A leaf that nobody holds comes first. Each item is then joined to all that came before.
        Node memory top = Node(bytes32(_roll(1 << 255)), 1, uint96(_roll(1 ether)));
        Batch memory batch = Batch(provider, 0, 0, 0, 0, 0, 0);
        for (uint256 i = 0; i < SLOTS; ++i) {
            if (items[i].terms.provider != provider || items[i].batch != 0 || _roll(3) == 0)
                continue;
            leaves[i] = Node(items[i].id, 1, uint96(_stake(items[i])));
            below[i] = top;
            top = _join(top, leaves[i]);
            _stretch(batch, items[i]);
        }
        (batch.root, batch.count, batch.exposure) = (top.digest, top.count, top.exposure);
        if (!_funded(provider, batch.exposure, abi.encodeCall(IBatches.commitBatch, (batch))))
            return;

        _tally("batches");
        _batches.push(TrackedBatch(batch, block.timestamp, batch.exposure, false));
        for (uint256 i = 0; i < SLOTS; ++i) {
            if (leaves[i].count == 0) continue;
            items[i].batch = _batches.length;
            if (items[i].endedAt != 0 && items[i].endedAt < block.timestamp)
                items[i].isSpent = true;
            items[i].receipt = abi.encode(Receipt(batch, _proof(leaves, below[i], i)));
        }
    }

    /// @notice A party, or a stranger, tries to end an item.
    function cancel(uint256 seed) external seeded(seed) {
        Tracked storage item = _items[_roll(SLOTS)];
        if (item.id == 0) return;
        address by = [item.terms.owner, item.terms.provider, item.terms.provider, SINK][_roll(4)];
        bytes memory data = abi.encodeCall(IRevocation.removeItem, (item.terms));
        bool byReceipt = item.batch != 0 && _roll(3) == 0;
        if (byReceipt)
            data = abi.encodeCall(IBatches.removeItemInBatch, (item.terms, _receipt(item)));
        else if (item.state == State.None)
            data = abi.encodeCall(IRevocation.declineItem, (item.terms));
        if (!_call(by, 0, data)) return;

        if (byReceipt) _redeemed(item);
        bool isUnanswered = item.state == State.None || item.state == State.Offered;
        _check(item.state <= State.Active, "an ended item stays ended");
        _check(
            by == item.terms.owner || (by != SINK && isUnanswered),
            "only the owner ends a promise"
        );
        item.state = State.Removed;
        if (by == item.terms.owner) item.isSpent = true;
        else item.endedAt = block.timestamp;
        _tally("removals");
    }

    /// @notice Whoever can meet an item's condition, or put it off, does.
    function trigger(uint256 seed) external seeded(seed) {
        Tracked storage item = _items[_roll(SLOTS)];
        address condition = item.terms.condition;
        if (item.triggeredAt != 0) return;
        if (condition == _conditions.inactivity) {
            VM.prank(item.terms.owner);
            Inactivity(condition).checkIn();
            _checkedInAt[item.terms.owner] = block.timestamp;
            return;
        }
        if (condition == _conditions.onDemand) {
            VM.prank(item.terms.owner);
            OnDemand(condition).revoke(item.id);
        } else if (condition == _conditions.attestedEvent) {
            AttestedEvent(condition).attest(item.terms.subject, _attesters(), 1);
        } else {
            return;
        }
        item.triggeredAt = block.timestamp;
    }

    /// @notice The provider tries to release some items, and a batch.
    function release(uint256 seed) external seeded(seed) {
        uint256 slot = _roll(SLOTS);
        for (uint256 i = 0; i < SLOTS; ++i) {
            Tracked storage item = _items[i];
            if (
                i == slot ||
                (_isOpen(item) && block.timestamp >= item.terms.expiry && _roll(2) == 0)
            ) _release(item);
        }
        // Older batches have mostly ended.
        uint256 back = 1 + _roll(6);
        if (back <= _batches.length) _releaseBatch(_batches[_batches.length - back]);
    }

    function _release(Tracked storage item) internal {
        Terms[] memory one = new Terms[](1);
        one[0] = item.terms;
        if (item.id == 0 || !_call(one[0].provider, 0, abi.encodeCall(IRevocation.release, (one))))
            return;

        (, uint256 closesAt) = _times(item, false);
        _check(_isOpen(item), "an ended item stays ended");
        if (block.timestamp >= (item.state == State.Offered ? item.terms.expiry : closesAt)) {
            if (item.state == State.Offered) item.endedAt = block.timestamp;
            item.state = State.Released;
            _tally("items released");
        } else {
            uint256 quiet = block.timestamp + item.terms.claimWindow - closesAt;
            _check(3 * quiet >= item.terms.claimWindow, "relief waits for a third of the window");
            _tally("items reduced");
        }
    }

    function _releaseBatch(TrackedBatch storage tracked) internal {
        Batch memory batch = tracked.batch;
        if (!_call(batch.provider, 0, abi.encodeCall(IBatches.releaseBatch, (batch)))) return;
        tracked.released = block.timestamp >= batch.closesAt;
        _tally(tracked.released ? "batches released" : "batches reduced");
    }

    /// @dev A call that sends along nothing, some or all of `stake`.
    function _funded(address provider, uint256 stake, bytes memory data) internal returns (bool) {
        uint256 value = [0, stake / 4, stake, stake][_roll(4)];
        if (!_call(provider, value, data)) return false;
        _equity[provider] += int256(value);
        return true;
    }

    function _agreed(Tracked storage item, State alone, State otherAlone) private {
        _check(item.state == State.None || item.state == otherAlone, "each party agrees once");
        if (item.state == State.None) item.state = alone;
        else _activated(item, "items activated by two calls");
    }

    function _activated(Tracked storage item, string memory how) private {
        _check(item.state < State.Active, "an ended item stays ended");
        _check(block.timestamp < item.terms.expiry, "an item begins before its expiry");
        (item.state, item.isSpent, item.since) = (State.Active, true, block.timestamp);
        _tally(how);
    }

    function _countersign(Tracked storage item, bool byProvider) private {
        Terms memory terms = item.terms;
        uint40 deadline = uint40(block.timestamp + _roll(10));
        bytes32 typeHash = keccak256(
            bytes(string.concat("Agreement(Terms terms,uint40 deadline)", TERMS))
        );
        bytes32 digest = _digest(
            keccak256(
                abi.encode(
                    typeHash,
                    keccak256(abi.encode(keccak256(bytes(TERMS)), terms)),
                    deadline
                )
            )
        );
        bytes memory signature = _sign(byProvider ? terms.owner : terms.provider, digest);
        bytes memory data = abi.encodeCall(
            IRevocation.countersignItem,
            (terms, deadline, signature)
        );
        if (
            byProvider ? _funded(terms.provider, _stake(item), data) : _call(terms.owner, 0, data)
        ) {
            _check(block.timestamp < deadline, "a signature lapses");
            _activated(item, "items activated by signature");
        }
    }

    /// @dev Mostly a new item, in the place of one that nothing more can happen to.
    function _anyItem() private returns (Tracked storage item) {
        uint256 slot = _roll(SLOTS);
        for (
            uint256 tries = _roll(4) == 0 ? 0 : SLOTS;
            tries > 0 && !_isOver(_items[slot]);
            --tries
        ) {
            slot = (slot + 1) % SLOTS;
        }
        item = _items[slot];
        if (item.id != 0 && (!_isOver(item) || _roll(5) == 0)) return item;

        delete _items[slot];
        item.panel = _roll(_panels.length);
        _draft(item.terms, _panels[item.panel].id);
        item.id = _bond.itemId(item.terms);
        item.payout = item.terms.penalty + _panels[item.panel].size * _panels[item.panel].fee;
    }

    function _draft(Terms storage terms, bytes32 committee) private {
        terms.owner = _owners[_roll(_owners.length)];
        terms.provider = _providers[_roll(_providers.length)];
        terms.subject = bytes32(1 + _roll(1 << 255));
        terms.expiry = uint40(block.timestamp + 1 + _roll(2 days));
        terms.grace = uint32(_roll(2) * _roll(6 hours));
        terms.claimWindow = uint32(1 + _roll(4 days));
        terms.penalty = uint96(1 + _roll(10 ** (3 * (1 + _roll(6))) + 1 ether * _roll(2)));
        terms.maxPayouts = uint16(1 + _roll(4));
        terms.repeatInterval = uint32(1 + _roll(2) * _roll(3 hours));
        terms.committee = committee;

        uint256 kind = _roll(9);
        if (kind == 0) terms.condition = _conditions.onDemand;
        if (kind == 1) terms.condition = address(_hostiles[_roll(_hostiles.length)]);
        if (kind == 2) {
            terms.condition = _conditions.attestedEvent;
            terms.conditionData = keccak256(abi.encode(terms.subject, _attesters(), 1));
        }
        if (kind == 3) {
            terms.condition = _conditions.weeklyHours;
            terms.conditionData = bytes32(
                uint256(0x00fff000_fff000_fff000_fff000_fff000_fff000_fff000)
            );
        }
        if (kind == 4) {
            terms.condition = _conditions.inactivity;
            terms.conditionData = bytes32((block.timestamp << 32) | (1 + _roll(12 hours)));
        }
    }

    function _isOver(Tracked storage item) private view returns (bool) {
        if (_isOpen(item) || item.checks[0].openedAt + item.checks[1].openedAt != 0) return false;
        if (item.isSpent || (item.batch == 0 && item.state != State.Requested)) return true;
        (, uint256 closesAt) = _times(item, false);
        return block.timestamp >= (item.batch == 0 ? item.terms.expiry : closesAt);
    }

    function _stake(Tracked storage item) private view returns (uint256) {
        return item.payout * item.terms.maxPayouts;
    }

    function _attesters() private view returns (address[] memory attesters) {
        attesters = new address[](1);
        attesters[0] = address(this);
    }

    function _sign(address signer, bytes32 digest) private view returns (bytes memory) {
        if (_keyOf[signer] == 0) return "";
        (uint8 v, bytes32 r, bytes32 s) = VM.sign(_keyOf[signer], digest);
        return abi.encodePacked(r, s, v);
    }

    /// @dev Raises the batch's limits until they cover the item.
    function _stretch(Batch memory batch, Tracked storage item) private view {
        uint40 dueAt = item.terms.expiry + item.terms.grace;
        uint40 window = item.terms.claimWindow;
        if (item.payout > batch.largestPayout) batch.largestPayout = uint96(item.payout);
        if (dueAt + window / 3 >= batch.quietAt) batch.quietAt = dueAt + window / 3 + 1;
        if (dueAt + window > batch.closesAt) batch.closesAt = dueAt + window;
    }

    function _proof(
        Node[] memory leaves,
        Node memory below,
        uint256 leaf
    ) private pure returns (Node[] memory proof) {
        uint256 length = 0;
        for (uint256 i = leaf; i < SLOTS; ++i) length += leaves[i].count;
        proof = new Node[](length);
        proof[0] = below;
        for (uint256 i = SLOTS - 1; i > leaf; --i) {
            if (leaves[i].count != 0) proof[--length] = leaves[i];
        }
    }

    function _join(Node memory a, Node memory b) private pure returns (Node memory) {
        bytes32 digest = keccak256(a.digest < b.digest ? abi.encode(a, b) : abi.encode(b, a));
        return Node(digest, a.count + b.count, a.exposure + b.exposure);
    }
}
