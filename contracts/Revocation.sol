// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Committees} from "./Committees.sol";
import {Reserves} from "./Reserves.sol";
import {
    Check,
    CheckState,
    IRevocation,
    Item,
    SignedReport,
    State,
    Terms,
    Verdict
} from "./interfaces/IRevocation.sol";
import {ReportLib} from "./libraries/ReportLib.sol";
import {SeatsLib} from "./libraries/SeatsLib.sol";
import {TermsLib} from "./libraries/TermsLib.sol";

/// @title Items, from registration to payout or release. See `IRevocation` for the rules.
/// @dev Timestamps are cast to uint40, which lasts until the year 36812.
contract Revocation is IRevocation, Committees, Reserves, EIP712("forgetbond", "1") {
    using ReportLib for SignedReport;
    using SeatsLib for uint32;
    using TermsLib for Terms;

    /// @dev Also how long a check runs, so every report in a check is recent when it settles.
    uint256 private constant REPORT_LIFETIME = 1 hours;
    uint256 private constant MAX_SEALED_LENGTH = 32_768;

    mapping(bytes32 id => Item) private _items;
    mapping(bytes32 id => mapping(address requester => Check)) private _checks;

    /* REGISTRATION */

    /// @inheritdoc IRevocation
    function addItem(Terms calldata terms) external returns (bytes32 id) {
        require(msg.sender == terms.owner, NotOwner(terms.owner));
        return _agree(terms, State.Requested, State.Offered);
    }

    /// @inheritdoc IRevocation
    function confirmItem(Terms calldata terms) external payable returns (bytes32 id) {
        require(msg.sender == terms.provider, NotProvider(terms.provider));
        id = _agree(terms, State.Offered, State.Requested);
        _deposit(msg.sender);
        _addExposure(msg.sender, _payoutCost(terms), terms.maxPayouts);
    }

    /// @inheritdoc IRevocation
    function removeItem(Terms calldata terms) external {
        require(msg.sender == terms.owner || msg.sender == terms.provider, NotParty());
        bytes32 id = itemId(terms);
        Item storage item = _items[id];
        State state = item.state;
        bool ownerHasAgreed = state == State.Requested || state == State.Active;
        require(
            state == State.Offered || (ownerHasAgreed && msg.sender == terms.owner),
            WrongState(id, state)
        );

        if (state != State.Requested) _dropExposure(terms, item);
        item.state = State.Removed;
        emit ItemRemoved(id, msg.sender);
    }

    /// @inheritdoc IRevocation
    function release(Terms[] calldata items) external {
        require(items.length != 0, ZeroAmount());
        for (uint256 i = 0; i < items.length; ++i) _release(items[i]);
    }

    /* PROOF FROM SIGNED REPORTS */

    /// @inheritdoc IRevocation
    function itemFound(Terms calldata terms, SignedReport[] calldata reports) external {
        bytes32 id = itemId(terms);
        uint256 earliest = Math.max(_requireDue(id, terms), block.timestamp - REPORT_LIFETIME);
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
    function verifyAccess(Terms calldata terms, bytes calldata sealedOpening) external payable {
        bytes32 id = itemId(terms);
        _requireDue(id, terms);
        Committee storage committee = _committee(terms.committee);
        uint256 fees = _allFees(committee);
        require(msg.value >= fees && msg.value % committee.size == 0, WrongEscrow(msg.value, fees));
        require(
            sealedOpening.length <= MAX_SEALED_LENGTH,
            SealedOpeningTooLong(sealedOpening.length, MAX_SEALED_LENGTH)
        );
        Check storage previous = _checks[id][msg.sender];
        require(previous.state != CheckState.Open, CheckStillOpen(previous.deadline));

        uint40 deadline = uint40(Math.min(block.timestamp + REPORT_LIFETIME, terms.closesAt()));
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
        _requireDue(id, terms);
        address oracle = _signer(id, report, check.openedAt);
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

    /* VIEWS */

    /// @inheritdoc IRevocation
    function checkExpiry(
        Terms calldata terms
    ) external view returns (bool due, uint256 dueAt, uint256 closesAt) {
        Item storage item = _items[itemId(terms)];
        dueAt = terms.dueAt(item);
        closesAt = terms.closesAt();
        due = item.state == State.Active && block.timestamp >= dueAt && block.timestamp < closesAt;
    }

    /// @inheritdoc IRevocation
    function itemId(Terms calldata terms) public view returns (bytes32) {
        return _hashTypedDataV4(terms.hash());
    }

    /// @inheritdoc IRevocation
    function getItem(bytes32 id) external view returns (Item memory) {
        return _items[id];
    }

    /// @inheritdoc IRevocation
    function getCheck(bytes32 id, address requester) external view returns (Check memory) {
        return _checks[id][requester];
    }

    /// @inheritdoc IRevocation
    function revision() external pure returns (uint256) {
        return 1;
    }

    /* INTERNALS */

    /// @dev One party agrees: the item becomes `alone`, or active if it was `otherAlone`.
    function _agree(
        Terms calldata terms,
        State alone,
        State otherAlone
    ) private returns (bytes32 id) {
        id = itemId(terms);
        Item storage item = _items[id];
        State state = item.state;
        require(state == State.None || state == otherAlone, WrongState(id, state));
        require(terms.expiry > block.timestamp, ExpiryNotInFuture(terms.expiry));

        if (state == State.None) {
            // The id fixes the terms, so the second party need not validate them again.
            terms.validate();
            item.state = alone;
            emit ItemProposed(id, terms.owner, terms.provider, alone, terms);
        } else {
            item.state = State.Active;
            emit ItemActivated(id);
        }
    }

    function _release(Terms calldata terms) private {
        require(msg.sender == terms.provider, NotProvider(terms.provider));
        bytes32 id = itemId(terms);
        Item storage item = _items[id];
        State state = item.state;
        require(state == State.Active || state == State.Offered, WrongState(id, state));

        uint256 endsAt = state == State.Active ? terms.closesAt() : terms.expiry;
        if (block.timestamp >= endsAt) {
            _dropExposure(terms, item);
            item.state = State.Released;
            emit ItemReleased(id);
            return;
        }

        // An offer never gets past this check: it ends at expiry, before it can be quiet.
        bool reducible = !item.reduced && !_isFullyBacked(msg.sender);
        uint256 releasableAt = reducible ? Math.min(terms.quietAt(item), endsAt) : endsAt;
        require(block.timestamp >= releasableAt, NotReleasable(id, releasableAt));
        item.reduced = true;
        _addRelief(msg.sender, _reliefOf(terms, item));
        emit ItemReduced(id);
    }

    /// @dev Books one payout and charges the penalty. The caller charges the fees, then pays the
    /// owner what was covered.
    function _settle(
        bytes32 id,
        Terms calldata terms,
        uint32 seats
    ) private returns (uint256 covered) {
        Item storage item = _items[id];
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

    function _dropExposure(Terms calldata terms, Item storage item) private {
        _restoreWeight(terms, item);
        _removeExposure(terms.provider, _exposureOf(terms, item));
    }

    function _restoreWeight(Terms calldata terms, Item storage item) private {
        if (!item.reduced) return;
        item.reduced = false;
        _removeRelief(terms.provider, _reliefOf(terms, item));
    }

    function _requireDue(bytes32 id, Terms calldata terms) private view returns (uint256 dueAt) {
        Item storage item = _items[id];
        require(item.state == State.Active, WrongState(id, item.state));
        require(block.timestamp < terms.closesAt(), ClaimWindowClosed(terms.closesAt()));
        dueAt = terms.dueAt(item);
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

    /// @dev The most that one payout can cost the provider.
    function _payoutCost(Terms calldata terms) private view returns (uint256) {
        return terms.penalty + _allFees(_committee(terms.committee));
    }

    function _exposureOf(Terms calldata terms, Item storage item) private view returns (uint256) {
        return _payoutCost(terms) * (terms.maxPayouts - item.payouts);
    }

    /// @dev Rounds down, so that at least a quarter still counts.
    function _reliefOf(Terms calldata terms, Item storage item) private view returns (uint256) {
        return (_exposureOf(terms, item) * 3) / 4;
    }
}
