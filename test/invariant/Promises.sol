// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Batch, IBatches, Node, Receipt} from "../../contracts/interfaces/IBatches.sol";
import {IRevocation, State, Terms} from "../../contracts/interfaces/IRevocation.sol";
import {Ledgers} from "./Ledgers.sol";

/// @title Steps that make promises
abstract contract Promises is Ledgers {
    string private constant TERMS =
        "Terms(address owner,address provider,bytes32 subject,uint40 expiry,address condition,"
        "bytes32 conditionData,uint32 grace,uint32 claimWindow,uint96 penalty,uint16 maxPayouts,"
        "uint32 repeatInterval,bytes32 committee)";

    /// @notice One or both parties agree, to a new item or to one in whatever state.
    function register(uint256 seed) external seeded(seed) {
        _register(_anyItem(), _roll(6));
    }

    /// @notice A provider commits most of its items that are in no batch yet, whatever their state.
    function commit(uint256 seed) external seeded(seed) {
        _commit(_anyItem().terms.provider);
    }

    /// @param way 0: the owner alone. 1 and 2: both. 3: the provider alone. 4 and 5: by signature.
    function _register(Tracked storage item, uint256 way) internal {
        if (
            way <= 2 &&
            _call(item.terms.owner, 0, abi.encodeCall(IRevocation.addItem, (item.terms)))
        ) {
            _agreed(item, State.Requested, State.Offered);
        }
        bytes memory confirm = abi.encodeCall(IRevocation.confirmItem, (item.terms));
        if (way >= 1 && way <= 3 && _funded(item.terms.provider, _stake(item), confirm)) {
            _promised(item.terms.provider, item.payout);
            _agreed(item, State.Offered, State.Requested);
        }
        if (way >= 4) _countersign(item, way == 4);
    }

    function _commit(address provider) internal {
        Tracked[SLOTS] storage items = _items;
        Node[] memory leaves = new Node[](SLOTS);
        Node[] memory below = new Node[](SLOTS);
        // A leaf that nobody holds comes first. Each item is then joined to all that came before.
        Node memory top = Node(bytes32(_roll(1 << 255)), 1, uint96(_roll(1 ether)));
        Batch memory batch = Batch(provider, 0, 0, 0, 0, 0, 0);
        for (uint256 i = 0; i < SLOTS; ++i) {
            if (items[i].terms.provider != provider || items[i].batch != 0 || _roll(3) == 0)
                continue;
            leaves[i] = Node(items[i].id, 1, uint96(items[i].payout * items[i].terms.maxPayouts));
            below[i] = top;
            top = _join(top, leaves[i]);
            _stretch(batch, items[i]);
        }
        (batch.root, batch.count, batch.exposure) = (top.digest, top.count, top.exposure);
        if (!_funded(provider, batch.exposure, abi.encodeCall(IBatches.commitBatch, (batch))))
            return;

        _tally("batches");
        _promised(provider, batch.largestPayout);
        _openBatches.push(_batches.length);
        _batches.push(TrackedBatch(batch, block.timestamp, batch.exposure, false, false, false));
        for (uint256 i = 0; i < SLOTS; ++i) {
            if (leaves[i].count == 0) continue;
            items[i].batch = _batches.length;
            if (items[i].endedAt != 0 && items[i].endedAt < block.timestamp)
                items[i].isSpent = true;
            items[i].receipt = abi.encode(Receipt(batch, _proof(leaves, below[i], i)));
        }
    }

    /// @dev Gives an item whose terms are drafted its committee, and with that its id.
    function _complete(Tracked storage item, uint256 panel) internal {
        item.panel = panel;
        item.terms.committee = _panels[panel].id;
        item.id = _bond.itemId(item.terms);
        item.payout = item.terms.penalty + _panels[panel].size * _panels[panel].fee;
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
        item.promisedAt = block.timestamp;
        _tally(how);
    }

    function _countersign(Tracked storage item, bool byProvider) private {
        Terms memory terms = item.terms;
        uint40 deadline = uint40(block.timestamp + _roll(10));
        bytes32 typeHash = keccak256(
            bytes(string.concat("Agreement(Terms terms,uint40 deadline)", TERMS))
        );
        bytes32 termsHash = keccak256(abi.encode(keccak256(bytes(TERMS)), terms));
        (bytes memory signature, bool isValid) = _sign(
            byProvider ? terms.owner : terms.provider,
            address(_bond),
            keccak256(abi.encode(typeHash, termsHash, deadline)),
            10
        );
        bytes memory data = abi.encodeCall(
            IRevocation.countersignItem,
            (terms, deadline, signature)
        );
        if (
            byProvider ? _funded(terms.provider, _stake(item), data) : _call(terms.owner, 0, data)
        ) {
            _check(block.timestamp < deadline, "a signature lapses");
            _check(isValid, "nobody agrees for another");
            if (item.state != State.Offered) _promised(terms.provider, item.payout);
            _activated(item, "items activated by signature");
        }
    }

    /// @dev Mostly a new item, in the place of one that nothing more can happen to.
    function _anyItem() private returns (Tracked storage item) {
        uint256 slot = _roll(FIRST_STAGED);
        uint256 tries = _roll(4) == 0 ? 0 : FIRST_STAGED;
        for (; tries > 0 && !_isOver(_items[slot]); --tries) slot = (slot + 1) % FIRST_STAGED;
        item = _items[slot];
        if (item.id != 0 && (!_isOver(item) || _roll(5) == 0)) return item;

        delete _items[slot];
        _draft(item.terms);
        _complete(item, _roll(PUPPETS));
    }

    function _draft(Terms storage terms) private {
        terms.owner = _owners[_roll(_owners.length)];
        terms.provider = _providers[_roll(_providers.length)];
        terms.subject = bytes32(1 + _roll(1 << 255));
        terms.expiry = uint40(block.timestamp + 1 + _roll(2 days));
        terms.grace = uint32(_roll(2) * _roll(6 hours));
        terms.claimWindow = uint32(1 + _roll(4 days));
        terms.penalty = uint96(1 + _roll(10 ** (3 * (1 + _roll(6))) + 1 ether * _roll(2)));
        terms.maxPayouts = uint16(1 + _roll(4));
        terms.repeatInterval = uint32(1 + _roll(2) * _roll(3 hours));

        uint256 kind = _roll(9);
        if (kind == 0 || kind == 5) terms.condition = _conditions.onDemand;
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

    function _isOver(Tracked storage item) internal view returns (bool) {
        if (_isOpen(item) || item.checks[0].openedAt + item.checks[1].openedAt != 0) return false;
        if (item.isSpent || (item.batch == 0 && item.state != State.Requested)) return true;
        if (item.batch == 0) return block.timestamp >= item.terms.expiry;
        return block.timestamp >= _times(item, true).closesAt + FILING_PERIOD;
    }

    function _attesters() internal view returns (address[] memory attesters) {
        attesters = new address[](1);
        attesters[0] = _requesters[0];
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
