// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IBatches} from "../../contracts/interfaces/IBatches.sol";
import {CheckState, IRevocation, SignedReport} from "../../contracts/interfaces/IRevocation.sol";
import {VM} from "./IVm.sol";
import {Reports} from "./Reports.sol";

/// @title Steps that try to prove a violation, honestly or not
abstract contract Disputes is Reports {
    /// @param signers The members whose reports count.
    /// @param members For each report, the member for whom it was signed.
    /// @param fitsMandate Whether the owner and all reports agree on the keeper and its share.
    struct Proof {
        SignedReport[] reports;
        uint256 signers;
        uint256[] members;
        bool fitsMandate;
        bool usesNamedKey;
    }

    /// @notice Submits reports. A proof must pay if, and only if, enough of them count.
    function prove(uint256 seed) external seeded(seed) {
        (Tracked storage item, bool byReceipt) = _disputed(FILING_PERIOD);
        if (item.id != 0) _prove(item, byReceipt, false);
    }

    function openCheck(uint256 seed) external seeded(seed) {
        (Tracked storage item, bool byReceipt) = _disputed(0);
        if (item.id == 0) return;
        uint256 who = _roll(2);
        if (!_open(item, byReceipt, who)) return;

        // Time moves on in leaps, so most answers have to come at once.
        for (uint256 left = _roll(_panels[item.panel].size + 1); left > 0; --left)
            _answer(item, who);
        // Members may try to earn twice, by filing the same reports before or after it closes.
        if (item.posted == 0 || _roll(3) == 0) return;
        if (_roll(3) == 0) {
            VM.warp(_max(block.timestamp, item.checks[who].deadline));
            _close(item, who);
        }
        _prove(item, false, true);
        uint256 next = _roll(3);
        if (next == 0) _close(item, who);
        if (next != 1 || item.terms.repeatInterval != 1) return;
        VM.warp(block.timestamp + 1);
        _prove(item, false, true);
    }

    function answerCheck(uint256 seed) external seeded(seed) {
        (Tracked storage item, uint256 who) = _checked();
        if (item.id != 0) _answer(item, who);
    }

    function closeCheck(uint256 seed) external seeded(seed) {
        (Tracked storage item, uint256 who) = _checked();
        if (item.id != 0) _close(item, who);
    }

    function _prove(Tracked storage item, bool byReceipt, bool isHonest) internal {
        Claim memory claim = _claimOn(item, byReceipt);
        if (!isHonest && _roll(2) == 0) _addMandate(claim, item.terms.owner);
        Proof memory proof = _gather(item, claim, isHonest);
        bool isProof = _count(proof.signers) >= _panels[item.panel].threshold;
        if (!_call(_roll(2) == 0 ? SINK : _keepers[0], 0, _encode(item, claim, proof.reports))) {
            if (!isProof || _count(proof.signers) < proof.reports.length) return;
            _check(!proof.fitsMandate, "a sound proof is never refused");
            _tally("proofs refused for their keeper");
            return;
        }
        _check(isProof, "3: no penalty without M reports from when it was due");
        _check(
            proof.fitsMandate,
            "11: only the keeper that the owner and the reports name gets a share"
        );

        if (byReceipt) {
            _redeemed(item);
            _batches[item.batch - 1].violated = true;
        }
        uint256 available = _paid(item, claim.mandate.keeper, claim.mandate.share, 0);
        _feesPaid(item, proof.reports, proof.members, available);
        item.posted = 0;
        _tally("payouts on signed reports");
        if (claim.byKeeper) _tally("payouts through a keeper");
        if (proof.usesNamedKey) _tally("payouts on a signing key's report");
        if (block.timestamp >= claim.times.closesAt) _tally("payouts after the window");
    }

    function _close(Tracked storage item, uint256 who) internal {
        OpenCheck storage check = item.checks[who];
        bytes memory data = abi.encodeCall(
            IRevocation.closeCheck,
            (item.terms, _requester(item, who))
        );
        if (!_call(SINK, 0, data)) return;
        _check(check.openedAt != 0, "an escrow is shared out once");
        _sharedOut(item, check);
        delete item.checks[who];
    }

    function _open(Tracked storage item, bool byReceipt, uint256 who) private returns (bool) {
        Panel storage panel = _panels[item.panel];
        uint256 escrow =
            panel.size * (panel.fee + _roll(2) * _roll(1 gwei)) + (_roll(8) == 0 ? 1 : 0);
        bytes memory data =
            byReceipt
                ? abi.encodeCall(
                    IBatches.verifyAccessInBatch,
                    (item.terms, _receipt(item), "garbage")
                )
                : abi.encodeCall(IRevocation.verifyAccess, (item.terms, "garbage"));
        address requester = _requester(item, who);
        if (!_call(requester, escrow, data)) return false;

        _check(_isDue(item, byReceipt, 0), "only a due item is checked");
        OpenCheck storage check = item.checks[who];
        _check(check.openedAt == 0, "no check replaces an open one");
        (check.requester, check.escrow, check.openedAt) = (requester, escrow, block.timestamp);
        check.deadline = _min(block.timestamp + 1 hours, _times(item, byReceipt).closesAt);
        bool leavesNow = byReceipt && !item.isSpent;
        if (byReceipt) _redeemed(item);
        if (leavesNow) item.leftForCheck = true;
        if (leavesNow && requester != item.terms.owner) item.promisedAt = block.timestamp;
        _tally("checks");
        return true;
    }

    function _answer(Tracked storage item, uint256 who) private {
        Panel storage panel = _panels[item.panel];
        OpenCheck storage check = item.checks[who];
        uint256 next = 1 + (_count(check.answered) % panel.size);
        Testimony memory answer = _testify(item, _claimOn(item, false), next, _roll(4) != 0);
        bool counts =
            answer.counts &&
                answer.fitsMandate &&
                answer.report.observedAt >= check.openedAt &&
                block.timestamp < check.deadline &&
                item.paidAt < check.openedAt &&
                !_has(check.answered, answer.member);
        bytes memory data = abi.encodeCall(
            IRevocation.postReport,
            (item.terms, _requester(item, who), answer.report)
        );
        if (!_call(_signers[answer.key], 0, data)) {
            _check(!counts, "a sound answer is never refused");
            return;
        }

        _posted(item, check, answer, counts);
        CheckState state = _bond.getCheck(item.id, check.requester).state;
        bool isProof = _count(check.found) >= panel.threshold;
        _check(
            (state == CheckState.Proven) == isProof,
            "3: a check pays on M reports from when it was due"
        );
        if (state == CheckState.Open) return;
        _sharedOut(item, check);
        if (isProof) _checkProven(item, check);
        delete item.checks[who];
    }

    function _posted(
        Tracked storage item,
        OpenCheck storage check,
        Testimony memory answer,
        bool counts
    ) private {
        uint256 member = answer.member;
        _check(member != 0 && !_has(check.answered, member), "3: each member answers once");
        check.answered |= 1 << member;
        Work storage work = _work[item.id][member];
        ++work.unpaid;
        if (!counts) return;
        check.found |= 1 << member;
        item.posted |= 1 << member;
        work.postedAt = answer.report.observedAt;
        work.wasPosted[work.postedAt] = true;
    }

    /// @dev The provider owes the requester the fees that the escrow has paid.
    function _checkProven(Tracked storage item, OpenCheck storage check) private {
        uint256 fees = _count(check.answered) * _panels[item.panel].fee;
        bool isOwners = check.requester == item.terms.owner;
        uint256 available = _paid(item, address(0), 0, isOwners ? fees : 0);
        _charge(item.terms.provider, check.requester, fees, available);
        _prepaid(item, check.answered);
        item.posted = 0;
        _tally("payouts on public checks");
        if (isOwners) _tally("payouts on the owner's own check");
    }

    function _gather(
        Tracked storage item,
        Claim memory claim,
        bool isHonest
    ) private returns (Proof memory proof) {
        Panel storage panel = _panels[item.panel];
        uint256 least = panel.threshold - (!isHonest && _roll(8) == 0 ? 1 : 0);
        proof.reports = new SignedReport[](least + _roll(2) * _roll(panel.size + 1 - least));
        proof.members = new uint256[](proof.reports.length);
        proof.fitsMandate = claim.isAuthorised;
        uint256 dishonest = isHonest ? KEYS : _roll(panel.threshold + 2);
        uint256 first = _roll(panel.size);
        for (uint256 i = 0; i < proof.reports.length; ++i) {
            Testimony memory testimony = _testify(
                item,
                claim,
                1 + ((first + i) % panel.size),
                i != dishonest
            );
            proof.reports[i] = testimony.report;
            proof.members[i] = testimony.member;
            if (!testimony.fitsMandate) proof.fitsMandate = false;
            if (!testimony.counts) continue;
            proof.signers |= 1 << testimony.member;
            if (testimony.key != testimony.member) proof.usesNamedKey = true;
        }
    }

    /// @dev Mostly an item that is due, or was until `delay` ago, if there is one.
    function _disputed(uint256 delay) private returns (Tracked storage item, bool byReceipt) {
        uint256 slot = _roll(SLOTS);
        bool mayUseReceipt = _roll(4) != 0;
        uint256 tries = _roll(4) == 0 ? 1 : SLOTS;
        do {
            item = _items[(slot + tries) % SLOTS];
            byReceipt = mayUseReceipt && item.batch != 0;
        } while (--tries > 0 && !_isDue(item, byReceipt, delay));
    }

    /// @dev An open check, if there is one.
    function _checked() private returns (Tracked storage item, uint256 who) {
        uint256 start = _roll(2 * SLOTS);
        uint256 i = start;
        do {
            (item, who) = (_items[(i / 2) % SLOTS], i % 2);
        } while (++i < start + 2 * SLOTS && item.checks[who].openedAt == 0);
    }

    function _isDue(
        Tracked storage item,
        bool byReceipt,
        uint256 delay
    ) private view returns (bool) {
        if (!_isActive(item, byReceipt)) return false;
        Times memory times = _times(item, byReceipt);
        return times.dueAt <= block.timestamp && block.timestamp < times.closesAt + delay;
    }

    /// @dev For half of the items, the first requester is the owner.
    function _requester(Tracked storage item, uint256 who) private view returns (address) {
        return who == 0 && uint256(item.id) % 2 == 0 ? item.terms.owner : _requesters[who];
    }

    function _encode(
        Tracked storage item,
        Claim memory claim,
        SignedReport[] memory reports
    ) private view returns (bytes memory) {
        if (claim.byReceipt && claim.byKeeper) {
            return
                abi.encodeCall(
                    IBatches.itemFoundInBatchByKeeper,
                    (item.terms, _receipt(item), reports, claim.mandate)
                );
        }
        if (claim.byReceipt) {
            return abi.encodeCall(IBatches.itemFoundInBatch, (item.terms, _receipt(item), reports));
        }
        if (claim.byKeeper) {
            return
                abi.encodeCall(IRevocation.itemFoundByKeeper, (item.terms, reports, claim.mandate));
        }
        return abi.encodeCall(IRevocation.itemFound, (item.terms, reports));
    }
}
