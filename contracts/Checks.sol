// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Proofs} from "./Proofs.sol";
import {
    Check,
    CheckState,
    IRevocation,
    SignedReport,
    State,
    Terms,
    Verdict
} from "./interfaces/IRevocation.sol";
import {SeatsLib} from "./libraries/SeatsLib.sol";

// Terms are taken in memory, because each read from calldata checks the field again.
// solhint-disable gas-calldata-parameters

/// @title Proving a violation through a public check
abstract contract Checks is Proofs {
    using SeatsLib for uint32;

    uint256 private constant MAX_SEALED_LENGTH = 32_768;
    /// @dev For the owner's payment that a member's report triggers, which its fee must cover. It
    /// lets a wallet write one new slot. One that needs more collects its credit.
    uint256 private constant REPORT_PAYMENT_GAS = 30_000;

    /// @inheritdoc IRevocation
    function verifyAccess(Terms memory terms, bytes calldata sealedOpening) public payable {
        bytes32 id = itemId(terms);
        uint256 closesAt = _requireDue(id, terms);
        Committee storage committee = _committee(terms.committee);
        uint256 fees = uint256(committee.fee) * committee.size;
        require(msg.value >= fees && msg.value % committee.size == 0, WrongEscrow(msg.value, fees));
        require(
            sealedOpening.length <= MAX_SEALED_LENGTH,
            SealedOpeningTooLong(sealedOpening.length, MAX_SEALED_LENGTH)
        );
        Check storage previous = _checks[id][msg.sender];
        require(previous.state != CheckState.Open, CheckStillOpen(previous.deadline));

        // Every report in a check is thus recent when it settles.
        uint40 deadline = uint40(Math.min(block.timestamp + REPORT_LIFETIME, closesAt));
        _checks[id][msg.sender] = Check({
            state: CheckState.Open,
            openedAt: uint40(block.timestamp),
            deadline: deadline,
            answered: 0,
            found: 0,
            gone: 0,
            tip: SafeCast.toUint72((msg.value - fees) / committee.size)
        });
        emit CheckOpened(id, msg.sender, deadline, terms, sealedOpening);
    }

    /// @inheritdoc IRevocation
    function postReport(
        Terms memory terms,
        address requester,
        SignedReport calldata report
    ) external {
        bytes32 id = itemId(terms);
        Check storage check = _checks[id][requester];
        require(check.state == CheckState.Open && !_isSuperseded(id, check), CheckNotOpen());
        require(block.timestamp < check.deadline, CheckExpired(check.deadline));
        Claim memory claim = _claimOn(id, terms);
        claim.earliest = Math.max(claim.earliest, check.openedAt);
        address signer = _signer(claim, report);
        require(msg.sender == signer, NotSigner(signer));
        Committee storage committee = _committee(terms.committee);
        (uint256 seat, address member) = _seatOf(committee, signer);
        require(!check.answered.has(seat), DuplicateReport(signer));

        check.answered = check.answered.add(seat);
        if (report.verdict == Verdict.Gone) check.gone = check.gone.add(seat);
        if (report.verdict == Verdict.Found) {
            check.found = check.found.add(seat);
            _items[id].postedSeats = _items[id].postedSeats.add(seat);
        }
        emit ReportPosted(id, requester, member, report);

        if (check.found.count() == committee.threshold) {
            _settleCheck(claim, terms, requester);
        } else if (check.answered.count() == committee.size) {
            // Every fee has been earned, so there is nothing to refund.
            _close(id, terms, requester, CheckState.NotProven, 0);
        }
    }

    /// @inheritdoc IRevocation
    function closeCheck(Terms memory terms, address requester) external {
        bytes32 id = itemId(terms);
        Check storage check = _checks[id][requester];
        require(check.state == CheckState.Open, CheckNotOpen());
        Committee storage committee = _committee(terms.committee);
        bool superseded = _isSuperseded(id, check);
        uint256 couldStillFind = committee.size - (check.answered & ~check.found).count();
        require(
            superseded ||
                block.timestamp >= check.deadline ||
                couldStillFind < committee.threshold ||
                _items[id].state != State.Active,
            CheckStillOpen(check.deadline)
        );

        CheckState outcome = superseded ? CheckState.Superseded : CheckState.NotProven;
        _pay(requester, _close(id, terms, requester, outcome, 0), PAYMENT_GAS);
    }

    /// @dev The members earn their fees from the escrow, and the provider owes those to the requester.
    function _settleCheck(Claim memory claim, Terms memory terms, address requester) private {
        Check storage check = _checks[claim.id][requester];
        _markViolated(_batchOf[claim.id]);
        Committee storage committee = _committees[terms.committee];
        Payout memory payout = _settle(claim, terms, committee, check.found, check.answered);
        uint256 fees = check.answered.count() * committee.fee;
        _oweRest(terms.provider, requester, fees, payout.forFees);
        uint256 refund = _close(claim.id, terms, requester, CheckState.Proven, payout.forFees);

        // Only one recipient's code gets gas, so an owner cannot burn the member's gas twice.
        if (requester == terms.owner) {
            _pay(requester, payout.toOwner + refund, REPORT_PAYMENT_GAS);
        } else {
            _pay(terms.owner, payout.toOwner, REPORT_PAYMENT_GAS);
            _pay(requester, refund, 0);
        }
    }

    /// @dev Shares out the escrow. Each member who answered earns its tip from there. So it does its
    /// fee, whatever the outcome and the reserve, unless it has earned that fee from a payout.
    /// @param repaid What the provider has paid of those fees.
    /// @return refund What the caller must pay the requester.
    function _close(
        bytes32 id,
        Terms memory terms,
        address requester,
        CheckState outcome,
        uint256 repaid
    ) private returns (uint256 refund) {
        Check storage check = _checks[id][requester];
        Committee storage committee = _committees[terms.committee];
        check.state = outcome;
        uint32 prepaid = outcome == CheckState.Proven ? 0 : _noteUnproven(_items[id], check);

        refund = repaid + (uint256(committee.fee) + check.tip) * committee.size;
        for (uint256 seat = 0; seat < committee.size; ++seat) {
            if (!check.answered.has(seat)) continue;
            uint256 reward = prepaid.has(seat) ? check.tip : uint256(committee.fee) + check.tip;
            refund -= reward;
            _credit(committee.members[seat], reward);
        }
        emit CheckClosed(id, requester, outcome, refund);
    }

    /// @dev Sees to it that a report of "found" earns no fee both from this check and from a payout.
    /// @return prepaid The members who have earned theirs from a payout. That holds for every check
    /// that it overtook, or a member could spend the refund on a check of its own.
    function _noteUnproven(
        Record storage item,
        Check storage check
    ) private returns (uint32 prepaid) {
        uint256 paidAt = item.paidAt;
        if (paidAt >= check.openedAt && paidAt < check.deadline + FILING_PERIOD) {
            prepaid = item.prepaidSeats & check.found;
        } else if (check.found != 0) {
            uint256 lastObserved = Math.min(block.timestamp, check.deadline - 1);
            item.checkedAt = uint40(Math.max(item.checkedAt, lastObserved));
        }
    }

    function _requireDue(bytes32 id, Terms memory terms) private view returns (uint256 closesAt) {
        State state = _items[id].state;
        require(state == State.Active, WrongState(id, state));
        Schedule memory schedule = _schedule(id, terms, 0);
        require(block.timestamp < schedule.closesAt, ClaimWindowClosed(schedule.closesAt));
        require(block.timestamp >= schedule.dueAt, NotDue(schedule.dueAt));
        return schedule.closesAt;
    }

    /// @dev Whether the item paid out while the check ran. A payout before the check was opened is
    /// never in the same second, since the repeat interval lies between them.
    function _isSuperseded(bytes32 id, Check storage check) private view returns (bool) {
        uint40 paidAt = _items[id].paidAt;
        return paidAt >= check.openedAt && paidAt < check.deadline;
    }
}
