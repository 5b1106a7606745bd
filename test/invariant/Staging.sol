// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Terms} from "../../contracts/interfaces/IRevocation.sol";
import {Disputes} from "./Disputes.sol";
import {Endings} from "./Endings.sol";
import {Funds} from "./Funds.sol";
import {VM} from "./IVm.sol";
import {Promises} from "./Promises.sol";

/// @title Providers that try to take their reserves back before an owner can claim
abstract contract Staging is Promises, Endings, Disputes, Funds {
    /// @notice It promises itself items, alone or among others' in a batch, withdraws what it may,
    /// and proves them a second later. Its own debts then stand in the queue.
    function stage(uint256 seed) external seeded(seed) {
        address provider = _providers[1];
        if (_ledgers[provider].debt != 0 && _roll(4) == 0) _clearDebts(provider);
        if (_ledgers[provider].debt == 0 && _roll(2) == 0) {
            bool inBatch = _roll(2) == 0;
            for (uint256 slot = FIRST_STAGED; slot < SLOTS; ++slot) {
                if (!_isOver(_items[slot])) continue;
                delete _items[slot];
                _draftOwn(_items[slot], provider);
                if (!inBatch) _register(_items[slot], 1);
            }
            if (inBatch) _commit(provider);
            _withdrawFree(provider, 0);
        }

        VM.warp(block.timestamp + 1);
        for (uint256 slot = FIRST_STAGED; slot < SLOTS; ++slot) {
            Tracked storage item = _items[slot];
            if (_isActive(item, item.batch != 0) && _roll(3) != 0)
                _prove(item, item.batch != 0, true);
        }
    }

    /// @notice A provider reduces an item or its batch as soon as it may, and withdraws what that
    /// frees. The owner claims just after.
    function reduceAndWithdraw(uint256 seed) external seeded(seed) {
        Tracked storage item = _items[_roll(FIRST_STAGED)];
        if (item.id == 0 || !_isActive(item, item.batch != 0)) return;
        if (_ledgers[item.terms.provider].ratio == WHOLE) return;
        bool inBatch = !item.isSpent;
        uint256 closesAt = _times(item, inBatch).closesAt;
        uint256 quietAt =
            inBatch
                ? _batches[item.batch - 1].batch.quietAt
                : closesAt - (2 * uint256(item.terms.claimWindow)) / 3;
        if (quietAt > block.timestamp + 2 days) return;

        VM.warp(_max(block.timestamp, quietAt));
        if (inBatch) _releaseBatch(item.batch - 1, false);
        else _release(item, false);
        _withdrawFree(item.terms.provider, 0);
        if (_roll(2) == 0) _prove(item, inBatch, true);
    }

    /// @dev The money is in the penalty, or in the fee of a committee that the provider controls.
    function _draftOwn(Tracked storage item, address provider) private {
        bool throughFee = _roll(2) == 0;
        Terms storage terms = item.terms;
        (terms.owner, terms.provider) = (provider, provider);
        terms.subject = bytes32(1 + _roll(1 << 255));
        terms.expiry = uint40(block.timestamp + 1);
        terms.claimWindow = uint32(1 + _roll(1 days));
        terms.penalty = uint96(throughFee ? 1 : 1 + _roll(5 ether));
        terms.maxPayouts = uint16(1 + _roll(3));
        terms.repeatInterval = 1;
        _complete(item, throughFee ? PUPPETS : _roll(PUPPETS));
    }
}
