// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Items} from "./Items.sol";
import {
    IRevocation,
    Mandate,
    SignedReport,
    State,
    Terms,
    Verdict
} from "./interfaces/IRevocation.sol";
import {ReportLib} from "./libraries/ReportLib.sol";
import {SeatsLib} from "./libraries/SeatsLib.sol";
import {SignatureLib} from "./libraries/SignatureLib.sol";

/// @title Proving a violation from signed reports, and paying for it
abstract contract Proofs is Items {
    using ReportLib for SignedReport;
    using SeatsLib for uint32;

    /// @dev How long a report can be filed while a condition could still make the content valid.
    uint256 internal constant REPORT_LIFETIME = 1 hours;
    uint256 private constant WHOLE_SHARE = 10_000;
    uint256 private constant MAX_SHARE = WHOLE_SHARE / 2;
    bytes32 private constant MANDATE_TYPEHASH = keccak256(
        "Mandate(address owner,address keeper,uint16 share,uint40 deadline)"
    );

    /// @dev What every report of one proof must fit.
    /// @param earliest The first second in which it may have been observed.
    /// @param latest The last such second.
    /// @param keeper Zero if the owner claims alone.
    struct Claim {
        bytes32 id;
        uint256 earliest;
        uint256 latest;
        address keeper;
        uint256 share;
    }

    /// @dev What one payout took from the reserve for each party, and what it may still take.
    struct Payout {
        uint256 toOwner;
        uint256 toKeeper;
        uint256 available;
    }

    /// @inheritdoc IRevocation
    function itemFound(Terms memory terms, SignedReport[] calldata reports) external {
        bytes32 id = itemId(terms);
        _markViolated(_batchOf[id]);
        _prove(_claimOn(id, terms), terms, reports);
    }

    /// @inheritdoc IRevocation
    function itemFoundByKeeper(
        Terms memory terms,
        SignedReport[] calldata reports,
        Mandate calldata mandate
    ) external {
        bytes32 id = itemId(terms);
        _markViolated(_batchOf[id]);
        _prove(_keeperClaimOn(id, terms, mandate), terms, reports);
    }

    /// @dev Refuses an item for which no report can be filed now.
    function _claimOn(bytes32 id, Terms memory terms) internal view returns (Claim memory claim) {
        State state = _items[id].state;
        require(state == State.Active, WrongState(id, state));
        Schedule memory schedule = _schedule(id, terms);
        uint256 closesAt = schedule.closesAt;
        require(block.timestamp < closesAt + FILING_PERIOD, ClaimWindowClosed(closesAt));
        require(block.timestamp >= schedule.dueAt, NotDue(schedule.dueAt));

        uint256 lasting = Math.max(schedule.dueForGoodAt, block.timestamp - FILING_PERIOD);
        uint256 recent = block.timestamp - REPORT_LIFETIME;
        claim.id = id;
        claim.earliest = Math.max(schedule.dueAt, Math.min(lasting, recent));
        claim.latest = Math.min(block.timestamp, closesAt - 1);
    }

    function _keeperClaimOn(
        bytes32 id,
        Terms memory terms,
        Mandate calldata mandate
    ) internal view returns (Claim memory claim) {
        claim = _claimOn(id, terms);
        claim.keeper = mandate.keeper;
        claim.share = mandate.share;
        uint256 deadline = mandate.deadline;
        require(claim.keeper != address(0), InvalidRecipient(claim.keeper));
        require(claim.share <= MAX_SHARE, ShareTooLarge(claim.share, MAX_SHARE));
        // The deadline is for observing, so that a delay loses a keeper's proof no more than another.
        require(claim.earliest < deadline, SignatureExpired(deadline));
        claim.latest = Math.min(claim.latest, deadline - 1);

        bytes32 signed = keccak256(
            abi.encode(MANDATE_TYPEHASH, terms.owner, claim.keeper, claim.share, deadline)
        );
        SignatureLib.requireSigned(terms.owner, _hashTypedDataV4(signed), mandate.signature);
    }

    function _prove(
        Claim memory claim,
        Terms memory terms,
        SignedReport[] calldata reports
    ) internal {
        Committee storage committee = _committee(terms.committee);
        (uint32 seats, uint32 rewarded) = _countReports(claim, committee, reports);

        Payout memory payout = _settle(claim, terms, seats);
        _chargeFees(_items[claim.id], terms, seats & ~rewarded, payout.available);
        _pay(terms.owner, payout.toOwner, PAYMENT_GAS);
        _pay(claim.keeper, payout.toKeeper, PAYMENT_GAS);
    }

    /// @dev Books one payout and charges the penalty. The caller charges the fees from what is
    /// still available, and then pays the owner and the keeper.
    function _settle(
        Claim memory claim,
        Terms memory terms,
        uint32 seats
    ) internal returns (Payout memory payout) {
        Record storage item = _items[claim.id];
        address provider = terms.provider;
        _restoreWeight(claim.id, terms, item);
        uint256 available = _freePayout(_providers[provider], _payoutCost(terms), item.reduced);
        uint16 payouts = item.payouts + 1;
        item.payouts = payouts;
        item.paidAt = uint40(block.timestamp);
        if (payouts == terms.maxPayouts) item.state = State.Paid;

        uint256 covered = Math.min(terms.penalty, available);
        payout.available = available - covered;
        payout.toKeeper = (covered * claim.share) / WHOLE_SHARE;
        payout.toOwner = covered - payout.toKeeper;
        uint256 keeperPart = (terms.penalty * claim.share) / WHOLE_SHARE;
        _charge(provider, terms.owner, terms.penalty - keeperPart, payout.toOwner);
        emit ViolationProven(claim.id, payouts, seats, covered);
        if (claim.keeper == address(0)) return payout;

        emit KeeperPaid(claim.id, claim.keeper, claim.share, payout.toKeeper);
        _charge(provider, claim.keeper, keeperPart, payout.toKeeper);
    }

    /// @dev Call it before any ether is sent, or a recipient could reduce the batch first.
    /// @param batch Zero if the item has none.
    function _markViolated(bytes32 batch) internal {
        if (batch != 0) _batches[batch].violated = true;
    }

    /// @dev Who signed a well-formed report that fits the claim.
    function _signer(
        Claim memory claim,
        SignedReport calldata report
    ) internal view returns (address) {
        uint256 observedAt = report.observedAt;
        require(
            observedAt >= claim.earliest && observedAt <= claim.latest,
            ReportOutOfTime(observedAt, claim.earliest, claim.latest)
        );
        require(report.verdict != Verdict.Found || report.contentHash != 0, ContentHashMissing());
        bytes32 signed = report.hash(claim.id, claim.keeper, claim.share);
        return ECDSA.recover(_hashTypedDataV4(signed), report.r, report.vs);
    }

    /// @dev A member's own key comes first, so nobody can take a seat by naming that key.
    function _seatOf(Committee storage committee, address signer) internal view returns (uint256) {
        uint256 size = committee.size;
        for (uint256 seat = 0; seat < size; ++seat) {
            if (committee.members[seat] == signer) return seat;
        }
        address member = _keyMembers[signer];
        for (uint256 seat = 0; seat < size; ++seat) {
            if (committee.members[seat] == member) return seat;
        }
        revert NotMember(signer);
    }

    /// @return seats Who signed the reports.
    /// @return rewarded Those of them whom a closed check has paid for their report already.
    function _countReports(
        Claim memory claim,
        Committee storage committee,
        SignedReport[] calldata reports
    ) private view returns (uint32 seats, uint32 rewarded) {
        require(
            reports.length >= committee.threshold,
            TooFewReports(reports.length, committee.threshold)
        );
        uint256 checkedAt = _items[claim.id].checkedAt;
        for (uint256 i = 0; i < reports.length; ++i) {
            SignedReport calldata report = reports[i];
            address signer = _signer(claim, report);
            uint256 seat = _seatOf(committee, signer);
            require(report.verdict == Verdict.Found, VerdictNotFound(signer));
            require(!seats.has(seat), DuplicateReport(signer));
            seats = seats.add(seat);
            if (report.observedAt <= checkedAt) rewarded = rewarded.add(seat);
        }
        rewarded &= _items[claim.id].postedSeats;
    }

    /// @dev A member who has also said "found" in an open check earns one fee. If the reserve pays
    /// it, that check's requester gets the escrowed one back. If not, the escrow pays it.
    function _chargeFees(
        Record storage item,
        Terms memory terms,
        uint32 seats,
        uint256 available
    ) private {
        Committee storage committee = _committees[terms.committee];
        uint256 fee = committee.fee;
        uint32 posted = item.postedSeats;
        uint32 prepaid = 0;
        for (uint256 seat = 0; seats >> seat != 0; ++seat) {
            if (!seats.has(seat)) continue;
            if (posted.has(seat)) {
                if (available < fee) continue;
                prepaid = prepaid.add(seat);
            }
            address member = committee.members[seat];
            uint256 covered = _charge(terms.provider, member, fee, available);
            available -= covered;
            _credit(member, covered);
        }
        item.postedSeats = 0;
        item.prepaidSeats = prepaid;
    }
}
