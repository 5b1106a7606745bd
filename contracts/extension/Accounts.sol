// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Reserves} from "../Reserves.sol";
import {Books, IReserves} from "../interfaces/IReserves.sol";
import {ProviderLib} from "../libraries/ProviderLib.sol";
import {ReserveMath} from "../libraries/ReserveMath.sol";

/// @title Paying into a reserve, and taking out what is not set aside
abstract contract Accounts is Reserves {
    using ProviderLib for Provider;

    uint256 private constant LOWEST_RATIO = 100;

    /// @inheritdoc IReserves
    function setRatio(uint16 ratio) external payable {
        Provider storage books = _providers[msg.sender];
        require(
            ratio >= LOWEST_RATIO && ratio <= ReserveMath.FULL_RATIO,
            RatioOutOfRange(ratio, LOWEST_RATIO, ReserveMath.FULL_RATIO)
        );
        uint256 exposure = books.exposure();
        require(ratio >= books.ratio || exposure == 0, RatioLocked(books.ratio, exposure));

        books.ratio = ratio;
        // The cast is safe: the exposure has 96 bits.
        books.weighted = uint96(exposure - books.relief());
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
                exposure: books.exposure(),
                relief: books.relief(),
                largestPayout: books.largest(),
                required: books.required(),
                debt: books.debts.total,
                creditors: books.debts.creditors
            });
    }

    /// @inheritdoc IReserves
    function floorOf(address provider) external view returns (uint256) {
        return _providers[provider].floor();
    }

    /// @inheritdoc IReserves
    function creditOf(address account) external view returns (uint256) {
        return _credits[account];
    }

    function _requireCovered(Provider storage books) private view {
        if (books.indebted) revert ProviderInDebt(books.debts.total);
        uint256 required = books.required();
        require(books.reserve >= required, ReserveTooLow(books.reserve, required));
    }
}
