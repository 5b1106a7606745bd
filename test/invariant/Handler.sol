// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Books} from "../../contracts/interfaces/IReserves.sol";
import {Item} from "../../contracts/interfaces/IRevocation.sol";
import {VM} from "./IVm.sol";
import {Staging} from "./Staging.sol";
import {Triggers} from "./Triggers.sol";

/// @title All the steps, the passing of time, and the invariants that hold between steps
contract Handler is Triggers, Staging {
    /// @notice Time passes: by a random step, or to the edge of one of an item's periods.
    function wait(uint256 seed) external seeded(seed) {
        uint256 time = block.timestamp + _roll([uint256(2), 1 hours, 1 days, 3 days][_roll(4)]);
        Tracked storage item = _items[_roll(SLOTS)];
        Times memory times = _times(item, item.batch != 0);
        uint256[5] memory edges = [
            times.dueAt,
            times.dueAt,
            times.closesAt,
            times.closesAt + FILING_PERIOD,
            item.terms.expiry
        ];
        uint256 edge = edges[_roll(edges.length)];
        if (edge > block.timestamp && edge < block.timestamp + 2 days) time = edge - _roll(2);
        VM.warp(time);
    }

    /// @notice Invariant 7: in the end everybody takes out all that is theirs, and nothing is left.
    function everybodyLeaves() external {
        _writeTallies();
        VM.warp(block.timestamp + 30 days);
        for (uint256 i = 0; i < SLOTS; ++i) {
            if (_isOpen(_items[i])) _release(_items[i], false);
            for (uint256 who = 0; who < 2; ++who) {
                if (_items[i].checks[who].openedAt != 0) _close(_items[i], who);
            }
        }
        while (_openBatches.length != 0) _releaseBatch(_openBatches[0], false);
        for (uint256 i = 0; i < _providers.length; ++i) {
            address provider = _providers[i];
            _clearDebts(provider);
            _withdraw(provider, _reserve(provider), SINK);
            _check(_ledgers[provider].equity == 0, "7: a provider can take out all that is left");
        }
        for (uint256 i = 0; i < _accounts.length; ++i) _withdrawCredit(_accounts[i], SINK);
        _checkState();
        _check(address(_bond).balance == 0, "7: everybody can take out what is theirs");
    }

    /// @notice The steps that pay check invariants 3 and 9 to 11 as they go. This checks the rest,
    /// none of which depends on the time.
    function checkInvariants() external view {
        if (_hasChanged) _checkState();
    }

    function _checkState() private view {
        uint256 held = 0;
        for (uint256 i = 0; i < SLOTS; ++i) {
            Tracked storage item = _items[i];
            if (item.id == 0) continue;
            _checkItem(item);
            held += item.checks[0].escrow + item.checks[1].escrow;
        }
        for (uint256 i = 0; i < _providers.length; ++i) held += _checkBooks(_providers[i]);
        for (uint256 i = 0; i < _accounts.length; ++i) {
            address account = _accounts[i];
            uint256 credit = _bond.creditOf(account);
            held += credit;
            if (account.balance + credit + _owed[account] == _awarded[account]) continue;
            _check(
                account != _keepers[0] && account != _keepers[1],
                "11: a keeper gains only its shares"
            );
            revert Broken("3: nobody gains anything but proven penalties, fees and refunds");
        }
        _check(
            address(_bond).balance == held,
            "1: the balance is all reserves, escrows and credits"
        );
    }

    function _checkItem(Tracked storage item) private view {
        Item memory stored = _bond.getItem(item.id);
        _check(stored.state == item.state, "an item changes state only as the rules say");
        _check(stored.payouts == item.payouts, "3: there is no payout without a proof");
        _check(stored.reduced == item.reduced, "a weight rises if, and only if, money covers it");
        _check(
            item.received <= uint256(item.terms.penalty) * item.terms.maxPayouts,
            "4: no item pays more than its penalty times its payouts"
        );
    }

    function _checkBooks(address provider) private view returns (uint256 reserve) {
        Books memory books = _bond.getBooks(provider);
        Ledger storage ledger = _ledgers[provider];
        Exposure memory exposure = _exposureOf(provider);
        uint256 total = exposure.full + exposure.reduced;
        // In quarters of a wei and basis points, so that nothing is rounded.
        _check(
            books.reserve * 4 * WHOLE >= ledger.ratio * (4 * exposure.full + exposure.reduced),
            "8: the reserve is never below the floor"
        );
        int256 equity = int256(books.reserve) - int256(books.debt);
        _check(equity == ledger.equity, "2: a provider pays for its own violations alone");
        _check(books.debt == ledger.debt, "a payout takes all that it may");
        _check(books.exposure == total, "5: exposure is the sum over open items and batches");
        _check(4 * books.relief <= 3 * exposure.reduced, "5: at least a quarter of it counts");
        _check(
            books.ratio < WHOLE || (books.debt == 0 && books.reserve >= total),
            "6: no debt at 100%"
        );
        _check(
            books.required == _setAside(exposure, ledger.ratio, ledger.largest),
            "the required reserve is the floor and the rest of the largest payout"
        );
        return books.reserve;
    }
}
