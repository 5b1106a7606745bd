// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Items} from "./Items.sol";
import {
    Check,
    CheckState,
    IRevocation,
    SignedReport,
    State,
    Terms,
    Verdict
} from "./interfaces/IRevocation.sol";
import {ReportLib} from "./libraries/ReportLib.sol";
import {SeatsLib} from "./libraries/SeatsLib.sol";

/// @title Proving a violation, from signed reports or through a public check
abstract contract Proofs is Items {
    using ReportLib for SignedReport;
    using SeatsLib for uint32;

    /// @dev Also how long a check runs, so every report in a check is recent when it settles.
    uint256 private constant REPORT_LIFETIME = 1 hours;
    uint256 private constant MAX_SEALED_LENGTH = 32_768;

    mapping(bytes32 id => mapping(address requester => Check)) private _checks;

    /* PROOF FROM SIGNED REPORTS */

    /// @inheritdoc IRevocation
    function itemFound(Terms calldata terms, SignedReport[] calldata reports) public {
        bytes32 id = itemId(terms);
        (uint256 dueAt, ) = _requireDue(id, terms);
        uint256 earliest = Math.max(dueAt, block.timestamp - REPORT_LIFETIME);
        Committee storage committee = _committee(terms.committee);
        require(
            reports.length >= committee.threshold,
            TooFewReports(reports.length, committee.threshold)
        );
        uint32 seats = 0;
        for (uint256 i = 0; i < reports.length; ++i) {
            address oracle = _signer(id, reports[i], earliest);
            uint256 seat = _seatOf(committee, oracle);
            require(reports[i].verdict == Verdict.Found, VerdictNotFound(oracle));
            require(!seats.has(seat), DuplicateReport(oracle));
            seats = seats.add(seat);
        }

        uint256 covered = _settle(id, terms, seats);
        for (uint256 seat = 0; seat < committee.size; ++seat) {
            if (!seats.has(seat)) continue;
            address oracle = committee.members[seat];
            _credit(oracle, _charge(terms.provider, oracle, committee.fee));
        }
        _pay(terms.owner, covered);
    }

    /* PROOF THROUGH A PUBLIC CHECK */

    /// @inheritdoc IRevocation
    function verifyAccess(Terms calldata terms, bytes calldata sealedOpening) public payable {
        bytes32 id = itemId(terms);
        (, uint256 closesAt) = _requireDue(id, terms);
        Committee storage committee = _committee(terms.committee);
        uint256 fees = _allFees(terms.committee);
        require(msg.value >= fees && msg.value % committee.size == 0, WrongEscrow(msg.value, fees));
        require(
            sealedOpening.length <= MAX_SEALED_LENGTH,
            SealedOpeningTooLong(sealedOpening.length, MAX_SEALED_LENGTH)
        );
        Check storage previous = _checks[id][msg.sender];
        require(previous.state != CheckState.Open, CheckStillOpen(previous.deadline));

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
        Terms calldata terms,
        address requester,
        SignedReport calldata report
    ) external {
        bytes32 id = itemId(terms);
        Check storage check = _checks[id][requester];
        require(check.state == CheckState.Open && !_isSuperseded(id, check), CheckNotOpen());
        require(block.timestamp < check.deadline, CheckExpired(check.deadline));
        (uint256 dueAt, ) = _requireDue(id, terms);
        address oracle = _signer(id, report, Math.max(dueAt, check.openedAt));
        require(msg.sender == oracle, NotSigner(oracle));
        Committee storage committee = _committee(terms.committee);
        uint256 seat = _seatOf(committee, oracle);
        require(!check.answered.has(seat), DuplicateReport(oracle));

        check.answered = check.answered.add(seat);
        if (report.verdict == Verdict.Found) check.found = check.found.add(seat);
        if (report.verdict == Verdict.Gone) check.gone = check.gone.add(seat);
        emit ReportPosted(id, requester, oracle, report);

        if (check.found.count() == committee.threshold) {
            uint256 covered = _settle(id, terms, check.found);
            uint256 refund = _close(id, terms, requester, CheckState.Proven);
            _pay(terms.owner, covered);
            _pay(requester, refund);
        } else if (check.answered.count() == committee.size) {
            // Every fee has been earned, so there is nothing to refund.
            _close(id, terms, requester, CheckState.NotProven);
        }
    }

    /// @inheritdoc IRevocation
    function closeCheck(Terms calldata terms, address requester) external {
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
        _pay(requester, _close(id, terms, requester, outcome));
    }

    /// @inheritdoc IRevocation
    function getCheck(bytes32 id, address requester) external view returns (Check memory) {
        return _checks[id][requester];
    }

    /* INTERNALS */

    /// @dev Books one payout and charges the penalty. The caller charges the fees, then pays the
    /// owner what was covered.
    function _settle(
        bytes32 id,
        Terms calldata terms,
        uint32 seats
    ) private returns (uint256 covered) {
        Record storage item = _items[id];
        _restoreWeight(terms, item);
        _removeExposure(terms.provider, _payoutCost(terms));
        item.payouts += 1;
        item.paidAt = uint40(block.timestamp);
        if (item.payouts == terms.maxPayouts) item.state = State.Paid;

        covered = _charge(terms.provider, terms.owner, terms.penalty);
        emit ViolationProven(id, item.payouts, seats, covered);
    }

    /// @dev Shares out the escrow. The caller pays the refund. Members earn their fee from the
    /// escrow in every outcome, so that neither an empty reserve nor another proof can take it
    /// from them. If the check is proven, the provider owes those fees to the requester.
    function _close(
        bytes32 id,
        Terms calldata terms,
        address requester,
        CheckState outcome
    ) private returns (uint256 refund) {
        Check storage check = _checks[id][requester];
        Committee storage committee = _committee(terms.committee);
        check.state = outcome;

        uint256 reward = uint256(committee.fee) + check.tip;
        for (uint256 seat = 0; seat < committee.size; ++seat) {
            if (check.answered.has(seat)) _credit(committee.members[seat], reward);
        }
        uint256 answers = check.answered.count();
        refund = (committee.size - answers) * reward;
        if (outcome == CheckState.Proven) {
            refund += _charge(terms.provider, requester, answers * committee.fee);
        }
        emit CheckClosed(id, requester, outcome, refund);
    }

    function _requireDue(
        bytes32 id,
        Terms calldata terms
    ) private view returns (uint256 dueAt, uint256 closesAt) {
        Record storage item = _items[id];
        require(item.state == State.Active, WrongState(id, item.state));
        (dueAt, , closesAt) = _schedule(id, terms, item.activeSince);
        require(block.timestamp < closesAt, ClaimWindowClosed(closesAt));
        require(block.timestamp >= dueAt, NotDue(dueAt));
    }

    /// @dev Who signed a well-formed report that was observed between `earliest` and now.
    function _signer(
        bytes32 id,
        SignedReport calldata report,
        uint256 earliest
    ) private view returns (address) {
        require(
            report.observedAt >= earliest && report.observedAt <= block.timestamp,
            ReportOutOfTime(report.observedAt, earliest, block.timestamp)
        );
        require(report.verdict != Verdict.Found || report.contentHash != 0, ContentHashMissing());
        return ECDSA.recover(_hashTypedDataV4(report.hash(id)), report.r, report.vs);
    }

    /// @dev Whether the item paid out while the check ran. A payout before the check was opened is
    /// never in the same second, since the repeat interval lies between them.
    function _isSuperseded(bytes32 id, Check storage check) private view returns (bool) {
        uint40 paidAt = _items[id].paidAt;
        return paidAt >= check.openedAt && paidAt < check.deadline;
    }
}
