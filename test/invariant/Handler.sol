// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Books, IReserves} from "../../contracts/interfaces/IReserves.sol";
import {Item} from "../../contracts/interfaces/IRevocation.sol";
import {Disputes} from "./Disputes.sol";
import {Hostile} from "./Hostile.sol";
import {Promises} from "./Promises.sol";
import {VM} from "./IVm.sol";

/// @title The remaining steps, which move money and time, and the seven invariants
contract Handler is Promises, Disputes {
    /// @notice A provider deposits, withdraws as much as it may or more, or changes its ratio.
    function manageReserve(uint256 seed) external seeded(seed) {
        address provider = _providers[_roll(_providers.length)];
        Books memory books = _bond.getBooks(provider);
        uint256 choice = _roll(6);
        if (choice == 0) {
            _call(
                provider,
                0,
                abi.encodeCall(IReserves.setRatio, ([99, 100, 2500, 10_000][_roll(4)]))
            );
        } else if (books.debt > 0 && choice < 5) {
            _funded(provider, 2 * books.debt, abi.encodeCall(IReserves.deposit, (provider)));
            if (books.creditors > 0)
                _collect(provider, _creditor(provider, _roll(books.creditors)));
        } else {
            uint256 free = books.reserve > books.required ? books.reserve - books.required : 0;
            uint256 amount = free + (choice == 1 ? 1 : 0);
            if (!_withdraw(provider, amount, _roll(2) == 0 ? provider : SINK)) return;
            _check(amount <= free && books.debt == 0, "a withdrawal leaves what is required");
        }
    }

    /// @notice Somebody collects a debt or a credit, and a hostile account changes its behaviour.
    function collect(uint256 seed) external seeded(seed) {
        address provider = _providers[_roll(_providers.length)];
        address account = _accounts[_roll(_accounts.length)];
        _hostiles[_roll(_hostiles.length)].setMood(Hostile.Mood(_roll(4)), provider);
        for (uint256 tries = _roll(20); tries > 0 && _bond.creditOf(account) == 0; --tries) {
            account = _accounts[_roll(_accounts.length)];
        }
        if (_roll(2) == 0) _collect(provider, account);
        else _withdrawCredit(account, _roll(2) == 0 ? account : SINK);
    }

    /// @notice Time passes: by a random step, or to the edge of one of an item's periods.
    function wait(uint256 seed) external seeded(seed) {
        uint256 time = block.timestamp + _roll([uint256(2), 1 hours, 12 hours, 2 days][_roll(4)]);
        Tracked storage item = _items[_roll(SLOTS)];
        (uint256 dueAt, uint256 closesAt) = _times(item, item.batch != 0);
        uint256 edge = [dueAt, dueAt, closesAt, item.terms.expiry][_roll(4)];
        if (edge > block.timestamp && edge < block.timestamp + 1 days) time = edge - _roll(2);
        VM.warp(time);
    }

    /// @notice Invariant 7: in the end everybody takes out all that is theirs, and nothing is left.
    function everybodyLeaves() external {
        _writeTallies();
        VM.warp(block.timestamp + 30 days);
        for (uint256 i = 0; i < SLOTS; ++i) {
            if (_isOpen(_items[i])) _release(_items[i]);
            for (uint256 who = 0; who < 2; ++who) {
                if (_items[i].checks[who].openedAt != 0) _close(_items[i], who);
            }
        }
        for (uint256 i = 0; i < _batches.length; ++i) {
            if (!_batches[i].released) _releaseBatch(_batches[i]);
        }
        for (uint256 i = 0; i < _providers.length; ++i) _windUp(_providers[i]);
        for (uint256 i = 0; i < _accounts.length; ++i) _withdrawCredit(_accounts[i], SINK);
        checkInvariants();
        _check(address(_bond).balance == 0, "7: everybody can take out what is theirs");
    }

    /// @notice Invariants 1 to 6. The steps that can pay check the third as they go.
    function checkInvariants() public view {
        uint256 held = 0;
        uint256[3] memory exposures;
        for (uint256 i = 0; i < SLOTS; ++i) {
            Tracked storage item = _items[i];
            if (item.id == 0) continue;
            _checkItem(item);
            held += item.checks[0].escrow + item.checks[1].escrow;
            uint256 left = _isOpen(item) ? item.terms.maxPayouts - item.payouts : 0;
            exposures[_indexOf(item.terms.provider)] += item.payout * left;
        }
        for (uint256 i = 0; i < _batches.length; ++i) {
            TrackedBatch storage batch = _batches[i];
            if (!batch.released) exposures[_indexOf(batch.batch.provider)] += batch.remaining;
        }
        for (uint256 i = 0; i < _providers.length; ++i)
            held += _checkBooks(_providers[i], exposures[i]);
        for (uint256 i = 0; i < _accounts.length; ++i) held += _bond.creditOf(_accounts[i]);
        _check(
            address(_bond).balance == held,
            "1: the balance is all reserves, escrows and credits"
        );

        for (uint256 i = 0; i < _owners.length; ++i) {
            _check(
                _worth(_owners[i]) == _awarded[_owners[i]],
                "3: owners gain only proven penalties"
            );
        }
    }

    /// @dev Pays every creditor, with a deposit if the reserve is short, and takes out the rest.
    function _windUp(address provider) private {
        if (_equity[provider] < 0) {
            _call(
                provider,
                uint256(-_equity[provider]),
                abi.encodeCall(IReserves.deposit, (provider))
            );
            _equity[provider] = 0;
        }
        for (uint256 left = _bond.getBooks(provider).creditors; left > 0; --left) {
            _collect(provider, _creditor(provider, left - 1));
        }
        _withdraw(provider, uint256(_equity[provider]), SINK);
        _check(_equity[provider] == 0, "7: a provider can take out all that is left");
    }

    function _collect(address provider, address creditor) private {
        uint256 debt = _bond.debtOf(provider, creditor);
        _call(SINK, 0, abi.encodeCall(IReserves.claimPending, (provider, creditor)));
        if (_bond.debtOf(provider, creditor) < debt) _tally("repayments");
    }

    function _withdraw(
        address provider,
        uint256 amount,
        address to
    ) private returns (bool success) {
        success = _call(provider, 0, abi.encodeCall(IReserves.withdraw, (amount, to)));
        if (success) _equity[provider] -= int256(amount);
    }

    function _withdrawCredit(address account, address to) private {
        uint256 credit = _bond.creditOf(account);
        bool success = _call(account, 0, abi.encodeCall(IReserves.withdrawCredit, (to)));
        if (success && to == SINK && _awarded[account] != 0) _awarded[account] -= credit;
    }

    function _checkItem(Tracked storage item) private view {
        Item memory stored = _bond.getItem(item.id);
        _check(stored.state == item.state, "an item changes state only as the rules say");
        _check(stored.payouts == item.payouts, "3: there is no payout without a proof");
        _check(
            item.received <= uint256(item.terms.penalty) * item.terms.maxPayouts,
            "4: no item pays more than its penalty times its payouts"
        );
    }

    function _checkBooks(
        address provider,
        uint256 exposure
    ) private view returns (uint256 reserve) {
        Books memory books = _bond.getBooks(provider);
        int256 equity = int256(books.reserve) - int256(books.debt);
        _check(equity == _equity[provider], "2: a provider pays for its own violations alone");
        _check(books.exposure == exposure, "5: exposure is the sum over open items and batches");
        _check(4 * books.relief <= 3 * exposure, "5: at least a quarter of it counts");
        _check(
            books.ratio < 10_000 || (books.debt == 0 && books.reserve >= exposure),
            "6: no debt at 100%"
        );
        return books.reserve;
    }

    function _creditor(address provider, uint256 index) private view returns (address creditor) {
        (creditor, ) = _bond.getCreditor(provider, index);
    }

    function _indexOf(address provider) private view returns (uint256 index) {
        while (_providers[index] != provider) ++index;
    }
}
