// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Debt} from "../interfaces/IReserves.sol";

/// @dev All that one provider owes one creditor.
/// @param newest The position of that creditor's newest debt.
struct Owed {
    uint96 amount;
    uint40 newest;
}

/// @dev The open debts are at the positions from `oldest` up to, and not including, `end`.
/// @param creditors How many addresses are owed something.
struct DebtQueue {
    uint96 total;
    uint40 oldest;
    uint40 end;
    uint40 creditors;
    mapping(uint256 position => Debt) debts;
    mapping(address creditor => Owed) owed;
}

/// @title One provider's debts, in the order in which they arose
/// @dev The casts are safe: every debt was part of the exposure, which cannot grow while one is open.
library DebtQueueLib {
    function push(DebtQueue storage queue, address creditor, uint256 amount) internal {
        uint40 position = queue.end;
        uint96 owed = queue.owed[creditor].amount;

        queue.debts[position] = Debt(creditor, uint96(amount));
        queue.owed[creditor] = Owed(owed + uint96(amount), position);
        queue.total += uint96(amount);
        queue.end = position + 1;
        if (owed == 0) queue.creditors += 1;
    }

    /// @dev Takes up to `funds` off the oldest debt. The queue must not be empty.
    function repayOldest(
        DebtQueue storage queue,
        uint256 funds
    ) internal returns (address creditor, uint256 repaid) {
        Debt storage debt = queue.debts[queue.oldest];
        creditor = debt.creditor;
        repaid = Math.min(debt.amount, funds);

        queue.total -= uint96(repaid);
        debt.amount -= uint96(repaid);
        if (debt.amount == 0) {
            delete queue.debts[queue.oldest];
            queue.oldest += 1;
        }
        Owed storage owed = queue.owed[creditor];
        owed.amount -= uint96(repaid);
        if (owed.amount == 0) {
            delete queue.owed[creditor];
            queue.creditors -= 1;
        }
    }
}
