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

    /// @dev Takes on promises that can cost `added` in all, and at most `payout` of that at a time,
    /// and deposits `msg.value`. Every registration comes through here, so it reads each slot once.
    function _addExposure(address provider, uint256 added, uint256 payout) internal {
        if (msg.value != 0) _deposit(provider);
        Provider storage books = _providers[provider];
        (uint256 reserve, uint256 weighted, uint256 ratio, bool indebted) = (
            books.reserve,
            books.weighted,
            books.ratio,
            books.indebted
        );
        (uint256 quiet, uint256 recorded) = (books.quiet, books.largestPayout);
        if (ratio == 0) revert UnknownProvider(provider);
        if (indebted) revert ProviderInDebt(books.debts.total);

        uint256 largest;
        // No amount here comes near 256 bits.
        unchecked {
            uint256 exposure = weighted + ReserveMath.relief(quiet, ratio);
            if (exposure + added > type(uint96).max) {
                revert SafeCast.SafeCastOverflowedUintDowncast(96, exposure + added);
            }
            largest = Math.max(Math.min(recorded, exposure), payout);
            weighted += added;
        }
        // The casts are safe: neither is more than the exposure.
        books.weighted = uint96(weighted);
        if (largest != recorded) books.largestPayout = uint96(largest);
        uint256 required = ReserveMath.required(weighted, ratio, largest);
        require(reserve >= required, ReserveTooLow(reserve, required));
    }

    /// @dev The cast is safe: the amount is part of the exposure.
    function _removeExposure(Provider storage books, uint256 amount, bool reduced) internal {
        if (reduced) _setQuiet(books, books.quiet - amount);
        books.weighted -= uint96(amount);
    }

    /// @dev Lets `amount` count at a quarter.
    function _reduce(Provider storage books, uint256 amount) internal {
        _setQuiet(books, books.quiet + amount);
    }

    /// @dev Lets `amount` count in full again, if money that nobody else has a claim on covers that.
    function _tryRestore(Provider storage books, uint256 amount) internal returns (bool) {
        uint256 quiet = books.quiet;
        _setQuiet(books, quiet - amount);
        if (!books.indebted && books.reserve >= books.required()) return true;
        _setQuiet(books, quiet);
        return false;
    }

    /// @dev Removes one payout's exposure, and takes up to `wanted` from the reserve: the payout's
    /// own share, and all that lies above the floor unless older debts are waiting for it.
    /// @return taken What the caller must pay or credit.
    function _takePayout(
        Provider storage books,
        uint256 cost,
        bool reduced,
        uint256 wanted
    ) internal returns (uint256 taken) {
        (uint256 reserve, uint256 weighted, uint256 ratio) = (
            books.reserve,
            books.weighted,
            books.ratio
        );
        uint256 top = books.indebted ? ReserveMath.floor(weighted, ratio) : reserve;
        if (reduced) {
            _setQuiet(books, books.quiet - cost);
            weighted = books.weighted;
        }
        // The cost is part of the exposure, so the floor falls, and `top` is at most the reserve.
        unchecked {
            weighted -= cost;
            taken = Math.min(wanted, top - ReserveMath.floor(weighted, ratio));
            books.reserve = uint96(reserve - taken);
            books.weighted = uint96(weighted);
        }
    }

    /// @dev Records as a debt whatever `covered` leaves of `amount`.
    function _oweRest(
        address provider,
        address creditor,
        uint256 amount,
        uint256 covered
    ) internal {
        if (covered == amount) return;
        Provider storage books = _providers[provider];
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

    /// @dev The casts are safe: each is a part of the exposure, which stays the same.
    function _setQuiet(Provider storage books, uint256 quiet) private {
        uint256 exposure = books.exposure();
        books.quiet = uint96(quiet);
        books.weighted = uint96(exposure - books.relief());
    }
}
