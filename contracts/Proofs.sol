// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Payouts} from "./Payouts.sol";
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

// Terms are taken in memory, because each read from calldata checks the field again.
// solhint-disable gas-calldata-parameters

/// @title Proving a violation from signed reports
abstract contract Proofs is Payouts {
    using ReportLib for SignedReport;
    using SeatsLib for uint32;

    /// @dev How long a report can be filed while a condition could still make the content valid.
    uint256 internal constant REPORT_LIFETIME = 1 hours;
    uint256 private constant MAX_SHARE = WHOLE_SHARE / 2;
    bytes32 private constant MANDATE_TYPEHASH = keccak256(
        "Mandate(address owner,address keeper,uint16 share,uint40 deadline)"
    );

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
        Schedule memory schedule = _schedule(id, terms, 0);
        uint256 closesAt = schedule.closesAt;
        require(block.timestamp < closesAt + FILING_PERIOD, ClaimWindowClosed(closesAt));
        require(block.timestamp >= schedule.dueAt, NotDue(schedule.dueAt));

        claim.id = id;
        // No time here is near zero.
        unchecked {
            uint256 lasting = Math.max(schedule.dueForGoodAt, block.timestamp - FILING_PERIOD);
            uint256 recent = block.timestamp - REPORT_LIFETIME;
            claim.earliest = Math.max(schedule.dueAt, Math.min(lasting, recent));
            claim.latest = Math.min(block.timestamp, closesAt - 1);
        }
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
        Committee storage committee = _committees[terms.committee];
        (uint32 seats, uint32 earning, address[] memory earners) = _countReports(
            claim,
            committee,
            reports
        );

        Payout memory payout = _settle(claim, terms, committee, seats, earning);
        _shareFees(claim.id, terms.provider, committee, earners, payout);
        _pay(terms.owner, payout.toOwner, PAYMENT_GAS);
        _pay(claim.keeper, payout.toKeeper, PAYMENT_GAS);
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
    function _seatOf(
        Committee storage committee,
        address signer
    ) internal view returns (uint256 seat, address member) {
        member = signer;
        uint256 number = committee.numbers[member];
        if (number == 0) {
            member = _keyMembers[signer];
            number = committee.numbers[member];
            require(number != 0, NotMember(signer));
        }
        return (number - 1, member);
    }

    /// @return seats Who signed the reports.
    /// @return earning All of them but those whom a check has paid for their report already.
    /// @return earners For each report, its member if that earns a fee, and otherwise zero.
    function _countReports(
        Claim memory claim,
        Committee storage committee,
        SignedReport[] calldata reports
    ) private view returns (uint32 seats, uint32 earning, address[] memory earners) {
        require(
            reports.length >= committee.threshold,
            TooFewReports(reports.length, committee.threshold)
        );
        Record storage item = _items[claim.id];
        earners = new address[](reports.length);
        for (uint256 i = 0; i < reports.length; ++i) {
            SignedReport calldata report = reports[i];
            address signer = _signer(claim, report);
            (uint256 seat, address member) = _seatOf(committee, signer);
            require(report.verdict == Verdict.Found, VerdictNotFound(signer));
            require(!seats.has(seat), DuplicateReport(signer));

            seats = seats.add(seat);
            if (item.postedSeats.has(seat) && report.observedAt <= item.checkedAt) continue;
            earning = earning.add(seat);
            earners[i] = member;
        }
    }
}
