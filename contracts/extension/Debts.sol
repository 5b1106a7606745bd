// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Reserves} from "../Reserves.sol";
import {Debt, IReserves} from "../interfaces/IReserves.sol";
import {DebtQueue, DebtQueueLib} from "../libraries/DebtQueueLib.sol";
import {ProviderLib} from "../libraries/ProviderLib.sol";

/// @title Paying later what a reserve could not pay at once: always the oldest debt first
abstract contract Debts is Reserves {
    using DebtQueueLib for DebtQueue;
    using ProviderLib for Provider;

    /// @dev Bounds the gas of `claimPending`. `payDebts` gets through a longer queue.
    uint256 private constant DEBTS_PER_CLAIM = 32;

    /// @inheritdoc IReserves
    function payDebts(address provider, uint256 limit) external {
        uint256 count = 0;
        // Each round reads the books afresh, since a creditor can re-enter while it is paid.
        for (; count < limit; ++count) {
            (address creditor, uint256 repaid) = _repayOldest(provider);
            if (repaid == 0) break;
            _pay(creditor, repaid, PAYMENT_GAS);
        }
        require(count != 0, NothingToClaim());
    }

    /// @inheritdoc IReserves
    function claimPending(address provider, address creditor) external {
        uint256 repaid = _repayThrough(provider, creditor);
        uint256 credit = _credits[creditor];
        require(repaid + credit != 0, NothingToClaim());

        _credits[creditor] = 0;
        if (_send(creditor, repaid + credit, PAYMENT_GAS)) {
            if (credit != 0) emit CreditWithdrawn(creditor, creditor, credit);
        } else {
            // With nothing repaid either, the call would have succeeded and done nothing.
            require(repaid != 0, TransferFailed(creditor));
            _credit(creditor, repaid + credit);
            emit PaymentDeferred(creditor, repaid);
        }
    }

    /// @inheritdoc IReserves
    function getDebts(
        address provider,
        uint256 skip,
        uint256 limit
    ) external view returns (Debt[] memory debts) {
        DebtQueue storage queue = _providers[provider].debts;
        uint256 open = queue.end - queue.oldest;
        debts = new Debt[](Math.min(limit, Math.saturatingSub(open, skip)));
        for (uint256 i = 0; i < debts.length; ++i) debts[i] = queue.debts[queue.oldest + skip + i];
    }

    /// @inheritdoc IReserves
    /// @dev It walks the queue, since a list of creditors would cost every new one another slot.
    function getCreditor(
        address provider,
        uint256 index
    ) external view returns (address creditor, uint256 debt) {
        DebtQueue storage queue = _providers[provider].debts;
        uint256 passed = 0;
        for (uint256 position = queue.oldest; position < queue.end; ++position) {
            creditor = queue.debts[position].creditor;
            if (queue.owed[creditor].newest != position) continue;
            if (passed == index) return (creditor, queue.owed[creditor].amount);
            ++passed;
        }
        revert UnknownCreditor(index, passed);
    }

    /// @inheritdoc IReserves
    function debtOf(address provider, address creditor) external view returns (uint256) {
        return _providers[provider].debts.owed[creditor].amount;
    }

    /// @dev Repays debts up to the creditor's newest. The others get theirs as credit, so that none
    /// of them can make this claim dear.
    /// @return repaid What the creditor got, which the caller must pay or credit.
    function _repayThrough(address provider, address creditor) private returns (uint256 repaid) {
        DebtQueue storage queue = _providers[provider].debts;
        for (uint256 i = 0; i < DEBTS_PER_CLAIM && queue.owed[creditor].amount != 0; ++i) {
            (address oldest, uint256 amount) = _repayOldest(provider);
            if (amount == 0) break;
            if (oldest == creditor) {
                repaid += amount;
            } else {
                _credit(oldest, amount);
                emit PaymentDeferred(oldest, amount);
            }
        }
    }

    /// @return creditor Whom the caller must pay or credit.
    /// @return repaid Zero if there is no debt, or nothing above the floor.
    function _repayOldest(address provider) private returns (address creditor, uint256 repaid) {
        Provider storage books = _providers[provider];
        uint256 surplus = books.reserve - books.floor();
        if (!books.indebted || surplus == 0) return (address(0), 0);

        (creditor, repaid) = books.debts.repayOldest(surplus);
        // The cast is safe: the surplus is part of the reserve.
        books.reserve -= uint96(repaid);
        books.indebted = books.debts.total != 0;
        emit DebtRepaid(provider, creditor, repaid);
    }
}
