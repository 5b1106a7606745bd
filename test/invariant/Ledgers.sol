// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Books, Debt} from "../../contracts/interfaces/IReserves.sol";
import {State} from "../../contracts/interfaces/IRevocation.sol";
import {VM} from "./IVm.sol";
import {Model} from "./Model.sol";

/// @title The model's money: what each provider holds and owes, and what everybody is worth
abstract contract Ledgers is Model {
    /// @param equity Deposits, less withdrawals and the cost of the provider's own violations.
    /// @param largest The largest payout promised, as far as the exposure has reached since.
    /// @param queue Every debt there has been. Those from `oldest` on are open.
    /// @param hasNewDebts The contract's views have not been compared with the newest debts yet.
    struct Ledger {
        uint256 ratio;
        int256 equity;
        uint256 largest;
        uint256 debt;
        uint256 oldest;
        Debt[] queue;
        bool hasNewDebts;
        mapping(address creditor => uint256) owed;
    }

    /// @dev A provider's exposure, by weight.
    struct Exposure {
        uint256 full;
        uint256 reduced;
    }

    string private constant IN_ORDER = "10: no debt is paid while an older one is open";
    string private constant VIEWS_AGREE = "the views of the debts agree";

    mapping(address provider => Ledger) internal _ledgers;
    /// @dev What an account should have in ether, credit and debts together.
    mapping(address account => uint256) internal _awarded;
    /// @dev The part of that which is debts, of all providers.
    mapping(address account => uint256) internal _owed;

    constructor() {
        uint16[3] memory ratios = [10_000, 100, 1000];
        for (uint256 i = 0; i < ratios.length; ++i) {
            VM.prank(_providers[i]);
            _bond.setRatio(ratios[i]);
            _ledgers[_providers[i]].ratio = ratios[i];
        }
    }

    /// @dev A call with a deposit.
    function _deposited(
        address provider,
        uint256 value,
        bytes memory data
    ) internal returns (bool) {
        if (!_call(provider, value, data)) return false;
        _ledgers[provider].equity += int256(value);
        return true;
    }

    /// @dev A call that sends along nothing, some or all of `stake`.
    function _funded(address provider, uint256 stake, bytes memory data) internal returns (bool) {
        return _deposited(provider, [0, stake / 4, stake, stake][_roll(4)], data);
    }

    /// @dev Books new promises. Call it before they count towards the exposure.
    function _promised(address provider, uint256 payout) internal {
        Ledger storage ledger = _ledgers[provider];
        _check(ledger.debt == 0, "a provider in debt promises nothing");
        Exposure memory exposure = _exposureOf(provider);
        ledger.largest = _max(_min(ledger.largest, exposure.full + exposure.reduced), payout);
    }

    /// @dev Books that a call with a receipt succeeded.
    function _redeemed(Tracked storage item) internal {
        item.since = _since(item, true);
        TrackedBatch storage batch = _batches[item.batch - 1];
        if (item.isSpent) return;

        item.promisedAt = batch.committedAt;
        batch.remaining -= _stake(item);
        _tally(
            item.state > State.Active ? "receipts that outlasted a withdrawal" : "receipts redeemed"
        );
        // An offer has counted in full all along.
        item.reduced = batch.reduced && item.state != State.Offered;
        (item.state, item.isSpent, item.hasLeftBatch) = (State.Active, true, true);
        _restore(item);
    }

    /// @dev A disputed item counts in full again, if there is money for that.
    function _restore(Tracked storage item) internal {
        if (!item.reduced) return;
        item.reduced = false;
        item.reduced = !_isCovered(item.terms.provider);
        _tally(item.reduced ? "weights left reduced" : "weights restored");
    }

    /// @dev Books a cost to the provider, of which `covered` is paid at once.
    function _charge(address provider, address creditor, uint256 cost, uint256 covered) internal {
        Ledger storage ledger = _ledgers[provider];
        ledger.equity -= int256(cost);
        _awarded[creditor] += cost;
        if (covered >= cost) return;

        uint256 debt = cost - covered;
        ledger.queue.push(Debt(creditor, uint96(debt)));
        ledger.debt += debt;
        ledger.owed[creditor] += debt;
        ledger.hasNewDebts = true;
        _owed[creditor] += debt;
    }

    /// @dev Only the amount comes from the contract. The model gives it to the oldest debts, and
    /// then each creditor must be owed the same in both.
    function _followRepayments() internal override {
        for (uint256 i = 0; i < _providers.length; ++i) {
            address provider = _providers[i];
            Ledger storage ledger = _ledgers[provider];
            if (ledger.debt == 0) continue;
            Books memory books = _bond.getBooks(provider);
            _check(books.debt <= ledger.debt, "a payout takes all that it may");
            if (books.debt == ledger.debt && !ledger.hasNewDebts) continue;

            uint256 first = ledger.oldest;
            _repay(ledger, ledger.debt - books.debt);
            for (uint256 position = first; position < ledger.queue.length; ++position) {
                address creditor = ledger.queue[position].creditor;
                _check(_bond.debtOf(provider, creditor) == ledger.owed[creditor], IN_ORDER);
            }
            _checkQueue(provider);
            _checkCreditors(provider, books);
            ledger.hasNewDebts = false;
        }
    }

    function _exposureOf(address provider) internal view returns (Exposure memory exposure) {
        for (uint256 i = 0; i < SLOTS; ++i) {
            Tracked storage item = _items[i];
            if (item.terms.provider != provider || !_isOpen(item)) continue;
            if (item.reduced) exposure.reduced += _stake(item);
            else exposure.full += _stake(item);
        }
        for (uint256 i = 0; i < _openBatches.length; ++i) {
            TrackedBatch storage batch = _batches[_openBatches[i]];
            if (batch.batch.provider != provider) continue;
            if (batch.reduced) exposure.reduced += batch.remaining;
            else exposure.full += batch.remaining;
        }
    }

    function _reserve(address provider) internal view returns (uint256) {
        return uint256(_ledgers[provider].equity + int256(_ledgers[provider].debt));
    }

    function _floor(address provider) internal view returns (uint256) {
        return _setAside(_exposureOf(provider), _ledgers[provider].ratio, 0);
    }

    function _isCovered(address provider) internal view returns (bool) {
        Ledger storage ledger = _ledgers[provider];
        if (ledger.debt != 0) return false;
        return _reserve(provider) >= _setAside(_exposureOf(provider), ledger.ratio, ledger.largest);
    }

    /// @dev What the contract has paid an account, or holds for it.
    function _cash(address account) internal view returns (uint256) {
        return account.balance + _bond.creditOf(account);
    }

    /// @dev What an account has gained, debts included, that the model has not booked yet.
    function _gain(address account) internal view returns (uint256) {
        uint256 worth = _cash(account);
        for (uint256 i = 0; i < _providers.length; ++i)
            worth += _bond.debtOf(_providers[i], account);
        _check(worth >= _awarded[account], "nobody loses what is theirs");
        return worth - _awarded[account];
    }

    /// @dev The floor, and the cushion for a payout of `largest`. Both roundings are upwards.
    function _setAside(
        Exposure memory exposure,
        uint256 ratio,
        uint256 largest
    ) internal pure returns (uint256) {
        uint256 total = exposure.full + exposure.reduced;
        if (ratio == WHOLE) return total;
        uint256 weighted = exposure.full + (exposure.reduced + 3) / 4;
        uint256 scaled = ratio * weighted + (WHOLE - ratio) * _min(largest, total);
        return scaled / WHOLE + (scaled % WHOLE == 0 ? 0 : 1);
    }

    function _repay(Ledger storage ledger, uint256 funds) private {
        if (funds != 0) _tally("repayments");
        ledger.debt -= funds;
        while (funds != 0) {
            Debt storage debt = ledger.queue[ledger.oldest];
            uint256 repaid = _min(debt.amount, funds);
            funds -= repaid;
            debt.amount -= uint96(repaid);
            ledger.owed[debt.creditor] -= repaid;
            _owed[debt.creditor] -= repaid;
            if (debt.amount == 0) ++ledger.oldest;
            else _tally("debts repaid in part");
        }
    }

    /// @dev Reads the queue in two pages.
    function _checkQueue(address provider) private {
        Ledger storage ledger = _ledgers[provider];
        uint256 open = ledger.queue.length - ledger.oldest;
        uint256 split = _roll(open + 1);
        Debt[] memory front = _bond.getDebts(provider, 0, split);
        Debt[] memory back = _bond.getDebts(provider, split, type(uint256).max);
        _check(front.length == split && back.length == open - split, VIEWS_AGREE);
        for (uint256 i = 0; i < open; ++i) {
            Debt memory listed = i < split ? front[i] : back[i - split];
            Debt storage debt = ledger.queue[ledger.oldest + i];
            _check(listed.creditor == debt.creditor && listed.amount == debt.amount, IN_ORDER);
        }
    }

    function _checkCreditors(address provider, Books memory books) private view {
        address[] memory listed = new address[](books.creditors);
        uint256 total = 0;
        for (uint256 i = 0; i < listed.length; ++i) {
            (address creditor, uint256 debt) = _bond.getCreditor(provider, i);
            _check(debt != 0 && debt == _ledgers[provider].owed[creditor], VIEWS_AGREE);
            for (uint256 j = 0; j < i; ++j) _check(listed[j] != creditor, VIEWS_AGREE);
            listed[i] = creditor;
            total += debt;
        }
        _check(total == books.debt, VIEWS_AGREE);
    }
}
