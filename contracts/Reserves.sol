// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Payments} from "./Payments.sol";
import {DebtQueue, DebtQueueLib} from "./libraries/DebtQueueLib.sol";
import {ProviderLib} from "./libraries/ProviderLib.sol";
import {ReserveMath} from "./libraries/ReserveMath.sol";

/// @title Each provider's reserve, and the exposure that it must cover
/// @dev The reserve never falls below the floor. So whatever raises the floor checks the reserve,
/// and whatever takes from the reserve takes only what lies above the floor.
abstract contract Reserves is Payments {
    using DebtQueueLib for DebtQueue;
    using ProviderLib for Provider;
    using SafeCast for uint256;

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
        (uint256 quiet, uint256 recorded) = (books.quiet, books.largestPayout);
        require(ratio != 0, UnknownProvider(provider));
        if (indebted) revert ProviderInDebt(books.debts.total);

        uint256 largest = Math.max(Math.min(recorded, exposure), payout);
        exposure += added;
        books.exposure = exposure.toUint96();
        if (largest != recorded) books.largestPayout = largest.toUint96();
        uint256 required = ReserveMath.required(
            exposure,
            quiet,
            ratio,
            Math.min(largest, exposure)
        );
        require(reserve >= required, ReserveTooLow(reserve, required));
    }

    /// @dev The casts are safe here and in the next two: each amount is part of the exposure.
    function _removeExposure(Provider storage books, uint256 amount, bool reduced) internal {
        books.exposure -= uint96(amount);
        if (reduced) books.quiet -= uint96(amount);
    }

    /// @dev Lets `amount` count at a quarter.
    function _reduce(Provider storage books, uint256 amount) internal {
        books.quiet += uint96(amount);
    }

    /// @dev Lets `amount` count in full again, if money that nobody else has a claim on covers that.
    function _tryRestore(Provider storage books, uint256 amount) internal returns (bool) {
        uint96 quiet = books.quiet - uint96(amount);
        uint256 required = ReserveMath.required(
            books.exposure,
            quiet,
            books.ratio,
            books.largest()
        );
        if (books.indebted || books.reserve < required) return false;
        books.quiet = quiet;
        return true;
    }

    /// @dev Removes one payout's exposure.
    /// @return available What that payout may take from the reserve: its own share, and all that
    /// lies above the floor unless older debts are waiting for it.
    function _freePayout(
        Provider storage books,
        uint256 cost,
        bool reduced
    ) internal returns (uint256 available) {
        uint256 top = books.indebted ? books.floor() : books.reserve;
        _removeExposure(books, cost, reduced);
        return top - books.floor();
    }

    /// @dev Takes `amount` from the reserve as far as `available` goes, and records the rest as a
    /// debt. The caller must pay or credit what was covered.
    function _charge(
        address provider,
        address creditor,
        uint256 amount,
        uint256 available
    ) internal returns (uint256 covered) {
        Provider storage books = _providers[provider];
        covered = Math.min(amount, available);
        // The cast is safe: what is available is part of the reserve.
        books.reserve -= uint96(covered);
        if (covered == amount) return covered;

        books.indebted = true;
        books.debts.push(creditor, amount - covered);
        emit DebtRecorded(provider, creditor, amount - covered);
    }

    /// @dev Whether the provider may let a quiet item or batch count at a quarter.
    function _mayReduce(Provider storage books) internal view returns (bool) {
        return books.ratio != ReserveMath.FULL_RATIO && !books.indebted;
    }

    /// @dev A provider in debt must not keep money from its creditors by leaving it under the floor.
    function _mayRelease(address provider) internal view returns (bool) {
        return msg.sender == provider || _providers[provider].indebted;
    }
}
