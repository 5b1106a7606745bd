// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Books, IReserves} from "../../contracts/interfaces/IReserves.sol";
import {Hostile} from "./Hostile.sol";
import {Ledgers} from "./Ledgers.sol";

/// @title Steps that move money into and out of reserves, debts and credits
abstract contract Funds is Ledgers {
    /// @notice A provider deposits, withdraws as much as it may or more, or changes its ratio.
    function manageReserve(uint256 seed) external seeded(seed) {
        address provider = _providers[_roll(_providers.length)];
        Ledger storage ledger = _ledgers[provider];
        uint256 choice = _roll(8);
        if (choice == 0) {
            uint16 ratio = [99, 100, 100, 1000, 2500, 3333, 10_000][_roll(7)];
            if (_call(provider, 0, abi.encodeCall(IReserves.setRatio, (ratio))))
                ledger.ratio = ratio;
        } else if (ledger.debt > 0 && choice < 7) {
            _funded(provider, 2 * ledger.debt, abi.encodeCall(IReserves.deposit, (provider)));
            // Sometimes the deposit lies there, for a later violation to try and take.
            if (choice < 3) _payDebts(provider, 1 + _roll(8));
            else if (choice < 5) _claim(provider, _anyCreditor(ledger));
        } else {
            _withdrawFree(provider, choice == 1 ? 1 : 0);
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
        uint256 choice = _roll(5);
        if (choice == 0) _payDebts(provider, 1 + _roll(8));
        else if (choice < 3) _claim(provider, account);
        else _withdrawCredit(account, _roll(2) == 0 ? account : SINK);
    }

    /// @dev Withdraws all that the contract says is free, and `excess` on top.
    function _withdrawFree(address provider, uint256 excess) internal {
        Books memory books = _bond.getBooks(provider);
        uint256 free = books.reserve - _min(books.required, books.reserve);
        if (!_withdraw(provider, free + excess, _roll(2) == 0 ? provider : SINK)) return;
        _check(_isCovered(provider), "a withdrawal leaves what is required");
    }

    function _withdraw(address provider, uint256 amount, address to) internal returns (bool) {
        if (!_call(provider, 0, abi.encodeCall(IReserves.withdraw, (amount, to)))) return false;
        _ledgers[provider].equity -= int256(amount);
        if (to == provider) _awarded[provider] += amount;
        return true;
    }

    function _withdrawCredit(address account, address to) internal {
        uint256 credit = _bond.creditOf(account);
        bool success = _call(account, 0, abi.encodeCall(IReserves.withdrawCredit, (to)));
        if (success && to == SINK) _awarded[account] -= credit;
    }

    function _payDebts(address provider, uint256 limit) internal {
        bool success = _call(SINK, 0, abi.encodeCall(IReserves.payDebts, (provider, limit)));
        bool isPayable = _ledgers[provider].debt != 0 && _reserve(provider) > _floor(provider);
        if (isPayable) _check(success, "7: what lies above the floor pays debts");
        else _check(!success, "8: debts are paid only from above the floor");
        if (success) _tally("repayments by payDebts");
    }

    /// @dev Deposits what the provider's debts need, and pays them all.
    function _clearDebts(address provider) internal {
        _catchUp();
        uint256 debt = _ledgers[provider].debt;
        if (debt == 0) return;
        uint256 surplus = _reserve(provider) - _floor(provider);
        if (debt > surplus)
            _deposited(provider, debt - surplus, abi.encodeCall(IReserves.deposit, (provider)));
        _payDebts(provider, type(uint256).max);
        _catchUp();
        _check(_ledgers[provider].debt == 0, "7: no creditor can keep a provider in debt");
    }

    function _claim(address provider, address creditor) private {
        if (!_call(SINK, 0, abi.encodeCall(IReserves.claimPending, (provider, creditor)))) return;
        if (_bond.debtOf(provider, creditor) < _ledgers[provider].owed[creditor])
            _tally("repayments by claimPending");
    }

    function _anyCreditor(Ledger storage ledger) private returns (address) {
        return ledger.queue[ledger.oldest + _roll(ledger.queue.length - ledger.oldest)].creditor;
    }
}
