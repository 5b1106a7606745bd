// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {EnumerableMap} from "@openzeppelin/contracts/utils/structs/EnumerableMap.sol";
import {Books, IReserves} from "./interfaces/IReserves.sol";

/// @title The ledger: reserves, exposure, debts and credits. All ether leaves through here.
/// @dev There is no re-entrancy lock. Every function finishes its bookkeeping before it sends
/// ether, and all that follows a failed transfer is an addition to a credit.
abstract contract Reserves is IReserves {
    using EnumerableMap for EnumerableMap.AddressToUintMap;
    using SafeCast for uint256;

    uint16 private constant LOWEST_RATIO = 100;
    uint16 private constant FULL_RATIO = 10_000;

    /// @dev For payments that somebody else triggers: ample for a contract wallet or an EIP-7702
    /// account, yet bounded, so that a recipient cannot make a settlement unaffordable.
    uint256 private constant PAYMENT_GAS = 100_000;

    struct Provider {
        uint96 reserve;
        uint96 exposure;
        uint16 ratio;
        // Mirrors `debt != 0`, so that a confirmation reads one slot fewer.
        bool indebted;
        uint96 relief;
        // The exact maximum would need a sorted list of items. This is the largest payout promised
        // so far. Capped by the exposure, it is never too low, and zero when nothing is open.
        uint96 largestPayout;
        uint256 debt;
        EnumerableMap.AddressToUintMap debts;
    }

    mapping(address provider => Provider) private _providers;
    mapping(address account => uint256) private _credits;

    /// @inheritdoc IReserves
    function setRatio(uint16 ratio) external payable {
        Provider storage books = _providers[msg.sender];
        require(
            ratio >= LOWEST_RATIO && ratio <= FULL_RATIO,
            RatioOutOfRange(ratio, LOWEST_RATIO, FULL_RATIO)
        );
        require(
            ratio >= books.ratio || books.exposure == 0,
            RatioLocked(books.ratio, books.exposure)
        );

        books.ratio = ratio;
        emit RatioSet(msg.sender, ratio);
        _deposit(msg.sender);
        _requireCovered(books);
    }

    /// @inheritdoc IReserves
    function deposit(address provider) external payable {
        require(msg.value != 0, ZeroAmount());
        _deposit(provider);
    }

    /// @inheritdoc IReserves
    function withdraw(uint256 amount, address recipient) external {
        Provider storage books = _providers[msg.sender];
        require(amount != 0, ZeroAmount());
        require(amount <= books.reserve, AmountExceedsReserve(amount, books.reserve));

        // The cast is safe: the amount is at most the reserve.
        books.reserve -= uint96(amount);
        _requireCovered(books);
        emit Withdrawn(msg.sender, recipient, amount);
        _transfer(recipient, amount);
    }

    /// @inheritdoc IReserves
    function claimPending(address provider, address creditor) external {
        uint256 repaid = _repay(provider, creditor);
        uint256 credit = _credits[creditor];
        require(repaid + credit != 0, NothingToClaim());

        _credits[creditor] = 0;
        if (_tryPay(creditor, repaid + credit)) {
            if (credit != 0) emit CreditWithdrawn(creditor, creditor, credit);
        } else {
            // With nothing repaid either, the call would have succeeded and done nothing.
            require(repaid != 0, TransferFailed(creditor));
            _credits[creditor] += repaid + credit;
            emit PaymentDeferred(creditor, repaid);
        }
    }

    /// @inheritdoc IReserves
    function withdrawCredit(address recipient) external {
        uint256 amount = _credits[msg.sender];
        require(amount != 0, NothingToClaim());

        _credits[msg.sender] = 0;
        emit CreditWithdrawn(msg.sender, recipient, amount);
        _transfer(recipient, amount);
    }

    /// @inheritdoc IReserves
    function getBooks(address provider) external view returns (Books memory) {
        Provider storage books = _providers[provider];
        return
            Books({
                ratio: books.ratio,
                reserve: books.reserve,
                exposure: books.exposure,
                relief: books.ratio == FULL_RATIO ? 0 : books.relief,
                largestPayout: Math.min(books.largestPayout, books.exposure),
                required: _required(books),
                debt: books.debt,
                creditors: books.debts.length()
            });
    }

    /// @inheritdoc IReserves
    function getCreditor(
        address provider,
        uint256 index
    ) external view returns (address creditor, uint256 debt) {
        return _providers[provider].debts.pos(index);
    }

    /// @inheritdoc IReserves
    function debtOf(address provider, address creditor) public view returns (uint256 debt) {
        (, debt) = _providers[provider].debts.tryGet(creditor);
    }

    /// @inheritdoc IReserves
    function creditOf(address account) external view returns (uint256) {
        return _credits[account];
    }

    /// @dev Adds `msg.value` to the reserve. Refusing strangers catches a mistyped address.
    function _deposit(address provider) internal {
        Provider storage books = _providers[provider];
        require(books.ratio != 0, UnknownProvider(provider));
        if (msg.value == 0) return;
        books.reserve = (books.reserve + msg.value).toUint96();
        emit Deposited(provider, msg.value);
    }

    /// @dev Takes on promises that can cost `added` in all, and `payout` at a time, and deposits
    /// `msg.value`. Every registration comes through here, so it reads each slot only once.
    function _addExposure(address provider, uint256 added, uint256 payout) internal {
        if (msg.value != 0) _deposit(provider);
        Provider storage books = _providers[provider];
        (uint256 reserve, uint256 exposure, uint256 ratio, bool indebted) = (
            books.reserve,
            books.exposure,
            books.ratio,
            books.indebted
        );
        (uint256 relief, uint256 recorded) = (books.relief, books.largestPayout);
        require(ratio != 0, UnknownProvider(provider));
        if (indebted) revert ProviderInDebt(books.debt);

        uint256 largest = Math.max(Math.min(recorded, exposure), payout);
        exposure += added;
        books.exposure = exposure.toUint96();
        if (largest != recorded) books.largestPayout = largest.toUint96();
        uint256 required = _required(exposure, relief, ratio, largest);
        require(reserve >= required, ReserveTooLow(reserve, required));
    }

    /// @dev The cast is safe here and in the next two: each amount is part of the exposure.
    function _removeExposure(address provider, uint256 amount) internal {
        _providers[provider].exposure -= uint96(amount);
    }

    /// @dev Lets `exposure` count at a quarter. Rounds so that at least a quarter still counts.
    function _addRelief(address provider, uint256 exposure) internal {
        _providers[provider].relief += uint96((exposure * 3) / 4);
    }

    /// @dev Undoes one `_addRelief` of the same exposure.
    function _removeRelief(address provider, uint256 exposure) internal {
        _providers[provider].relief -= uint96((exposure * 3) / 4);
    }

    /// @dev Takes `amount` from the reserve as far as it goes, and records the rest as a debt.
    /// The caller must pay or credit what was covered.
    function _charge(
        address provider,
        address creditor,
        uint256 amount
    ) internal returns (uint256 covered) {
        Provider storage books = _providers[provider];
        covered = Math.min(amount, books.reserve);
        // The cast is safe: the covered part is at most the reserve.
        books.reserve -= uint96(covered);

        uint256 shortfall = amount - covered;
        if (shortfall == 0) return covered;
        books.indebted = true;
        books.debt += shortfall;
        books.debts.set(creditor, debtOf(provider, creditor) + shortfall);
        emit DebtRecorded(provider, creditor, shortfall);
    }

    function _credit(address account, uint256 amount) internal {
        _credits[account] += amount;
    }

    /// @dev Pays `account`, or credits it if it rejects the ether. Call it last.
    function _pay(address account, uint256 amount) internal {
        if (amount == 0 || _tryPay(account, amount)) return;
        _credits[account] += amount;
        emit PaymentDeferred(account, amount);
    }

    /// @dev When `release` can next do something for an item or a batch of the caller's.
    function _releasableAt(
        bool reduced,
        uint256 quietAt,
        uint256 endsAt
    ) internal view returns (uint256) {
        bool reducible = !reduced && _providers[msg.sender].ratio != FULL_RATIO;
        return reducible ? Math.min(quietAt, endsAt) : endsAt;
    }

    function _repay(address provider, address creditor) private returns (uint256 repaid) {
        Provider storage books = _providers[provider];
        uint256 owed = debtOf(provider, creditor);
        repaid = Math.min(owed, books.reserve);
        if (repaid == 0) return 0;

        // The cast is safe: the repayment is at most the reserve.
        books.reserve -= uint96(repaid);
        books.debt -= repaid;
        books.indebted = books.debt != 0;
        if (repaid == owed) books.debts.remove(creditor);
        else books.debts.set(creditor, owed - repaid);
        emit DebtRepaid(provider, creditor, repaid);
    }

    /// @dev For a recipient whom the caller chose: it gets all the gas, and a failure reverts.
    function _transfer(address recipient, uint256 amount) private {
        require(recipient != address(0), InvalidRecipient(recipient));
        require(_call(recipient, amount, gasleft()), TransferFailed(recipient));
    }

    function _tryPay(address account, uint256 amount) private returns (bool) {
        return _call(account, amount, PAYMENT_GAS);
    }

    /// @dev In assembly, because Solidity's `call` copies whatever the recipient returns, at the
    /// caller's expense.
    function _call(address to, uint256 amount, uint256 gasLimit) private returns (bool success) {
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            success := call(gasLimit, to, amount, 0, 0, 0, 0)
        }
    }

    function _requireCovered(Provider storage books) private view {
        if (books.indebted) revert ProviderInDebt(books.debt);
        uint256 required = _required(books);
        require(books.reserve >= required, ReserveTooLow(books.reserve, required));
    }

    function _required(Provider storage books) private view returns (uint256) {
        return _required(books.exposure, books.relief, books.ratio, books.largestPayout);
    }

    /// @dev The larger of the two bounds: the ratio, and enough for any one payout.
    function _required(
        uint256 exposure,
        uint256 relief,
        uint256 ratio,
        uint256 largestPayout
    ) private pure returns (uint256) {
        // At 100% everything counts in full, even items that were reduced at a lower ratio.
        if (ratio == FULL_RATIO) return exposure;
        // Relief is a part of the exposure, and no product of 96 and 16 bits can overflow.
        unchecked {
            uint256 share = ((exposure - relief) * ratio + FULL_RATIO - 1) / FULL_RATIO;
            return Math.max(share, Math.min(largestPayout, exposure));
        }
    }
}
