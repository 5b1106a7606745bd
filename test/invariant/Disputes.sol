// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IBatches} from "../../contracts/interfaces/IBatches.sol";
import {
    CheckState,
    IRevocation,
    SignedReport,
    State,
    Verdict
} from "../../contracts/interfaces/IRevocation.sol";
import {Model} from "./Model.sol";
import {VM} from "./IVm.sol";

/// @title Steps that try to prove a violation, honestly or not
abstract contract Disputes is Model {
    /// @param key Who signed it.
    /// @param counts Whether it is a member's recent "found" for this item, from when it was due.
    struct Claim {
        SignedReport report;
        uint256 key;
        bool counts;
    }

    /// @notice Submits reports. A proof must pay if, and only if, enough of them count.
    function prove(uint256 seed) external seeded(seed) {
        (Tracked storage item, bool byReceipt) = _disputed();
        if (item.id == 0) return;
        Panel storage panel = _panels[item.panel];
        uint256 least = panel.threshold - (_roll(8) == 0 ? 1 : 0);
        SignedReport[] memory reports = new SignedReport[](
            least + _roll(2) * _roll(panel.size + 1 - least)
        );
        uint256 dishonest = _roll(panel.threshold + 1);
        uint256 signers = 0;
        for (uint256 i = 0; i < reports.length; ++i) {
            Claim memory claim = _claim(item, byReceipt, panel.size - i, i != dishonest);
            reports[i] = claim.report;
            if (claim.counts) signers |= 1 << claim.key;
        }

        uint256 worth = _worth(item.terms.owner);
        bytes memory data =
            byReceipt
                ? abi.encodeCall(IBatches.itemFoundInBatch, (item.terms, _receipt(item), reports))
                : abi.encodeCall(IRevocation.itemFound, (item.terms, reports));
        bool isProof = _count(signers) >= panel.threshold;
        if (!_call(SINK, 0, data)) {
            _check(!isProof || _count(signers) < reports.length, "a sound proof is never refused");
            return;
        }
        _check(isProof, "3: no penalty without M reports from when it was due");
        if (byReceipt) _redeemed(item);
        _paid(item, reports.length, worth);
        _tally("payouts on signed reports");
    }

    function openCheck(uint256 seed) external seeded(seed) {
        (Tracked storage item, bool byReceipt) = _disputed();
        if (item.id == 0) return;
        Panel storage panel = _panels[item.panel];
        uint256 who = _roll(2);
        uint256 escrow =
            panel.size * (panel.fee + _roll(2) * _roll(1 gwei)) + (_roll(8) == 0 ? 1 : 0);
        bytes memory data =
            byReceipt
                ? abi.encodeCall(
                    IBatches.verifyAccessInBatch,
                    (item.terms, _receipt(item), "garbage")
                )
                : abi.encodeCall(IRevocation.verifyAccess, (item.terms, "garbage"));
        if (!_call(_requesters[who], escrow, data)) return;

        _check(_wasDue(item, byReceipt, block.timestamp), "only a due item is checked");
        _check(item.checks[who].openedAt == 0, "no check replaces an open one");
        if (byReceipt) _redeemed(item);
        item.checks[who] = OpenCheck(escrow, block.timestamp, 0, 0);
        _tally("checks");
        // Time moves on in leaps, so most answers have to come at once.
        for (uint256 left = _roll(panel.size + 1); left > 0; --left) _answer(item, who);
    }

    function answerCheck(uint256 seed) external seeded(seed) {
        (Tracked storage item, uint256 who) = _checked();
        if (item.id != 0) _answer(item, who);
    }

    function closeCheck(uint256 seed) external seeded(seed) {
        (Tracked storage item, uint256 who) = _checked();
        if (item.id != 0) _close(item, who);
    }

    function _close(Tracked storage item, uint256 who) internal {
        if (!_call(SINK, 0, abi.encodeCall(IRevocation.closeCheck, (item.terms, _requesters[who]))))
            return;
        _check(item.checks[who].openedAt != 0, "an escrow is shared out once");
        delete item.checks[who];
    }

    function _answer(Tracked storage item, uint256 who) private {
        Panel storage panel = _panels[item.panel];
        OpenCheck storage check = item.checks[who];
        Claim memory claim = _claim(item, false, 1 + (check.answers % panel.size), _roll(4) != 0);
        uint256 worth = _worth(item.terms.owner);
        bytes memory data = abi.encodeCall(
            IRevocation.postReport,
            (item.terms, _requesters[who], claim.report)
        );
        if (!_call(VM.addr(claim.key), 0, data)) return;

        ++check.answers;
        if (claim.counts && claim.report.observedAt >= check.openedAt)
            check.found |= 1 << claim.key;
        CheckState state = _bond.getCheck(item.id, _requesters[who]).state;
        bool isProof = _count(check.found) >= panel.threshold;
        _check(
            (state == CheckState.Proven) == isProof,
            "3: a check pays on M reports from when it was due"
        );
        if (isProof) {
            _paid(item, check.answers, worth);
            _tally("payouts on public checks");
        }
        if (state != CheckState.Open) delete item.checks[who];
    }

    function _paid(Tracked storage item, uint256 fees, uint256 worthBefore) private {
        (address owner, address provider) = (item.terms.owner, item.terms.provider);
        item.received += _worth(owner) - worthBefore;
        item.paidAt = block.timestamp;
        if (++item.payouts == item.terms.maxPayouts) item.state = State.Paid;
        _awarded[owner] += item.terms.penalty;
        _equity[provider] -= int256(item.terms.penalty + fees * _panels[item.panel].fee);

        if (item.payouts > 1) _tally("repeated payouts");
        if (block.timestamp < item.terms.expiry) _tally("payouts under a condition");
        if (_bond.debtOf(provider, owner) > 0) _tally("payouts that left a debt");
        if (_bond.creditOf(owner) > 0) _tally("payouts to an owner who rejects ether");
    }

    /// @dev A report from `key`. One that is not honest may have one flaw.
    function _claim(
        Tracked storage item,
        bool byReceipt,
        uint256 key,
        bool isHonest
    ) private returns (Claim memory claim) {
        uint256 flaw = isHonest ? 99 : _roll(7);
        // The next key is a stranger's, or one that has signed already.
        claim.key = flaw == 0 ? key + 1 : key;
        SignedReport memory report = claim.report;
        report.verdict = flaw == 1 ? Verdict(_roll(2)) : Verdict.Found;
        report.contentHash = bytes32(uint256(1));
        report.observedAt = uint40(block.timestamp);
        (uint256 dueAt, ) = _times(item, byReceipt);
        if (flaw == 2) report.observedAt = uint40(dueAt - _roll(2));
        if (flaw == 3) report.observedAt = uint40(block.timestamp - 1 hours - _roll(2));
        if (flaw == 4) report.observedAt = uint40(block.timestamp + 1);
        if (flaw == 5) report.observedAt = uint40(item.paidAt);
        bytes32 id = flaw == 6 ? _items[_roll(SLOTS)].id : item.id;

        (report.r, report.vs) = VM.signCompact(claim.key, _reportDigest(id, report));
        claim.counts =
            id == item.id &&
            claim.key <= _panels[item.panel].size &&
            report.verdict == Verdict.Found &&
            report.observedAt + 1 hours >= block.timestamp &&
            _wasDue(item, byReceipt, report.observedAt);
    }

    /// @dev Mostly an item that is due, if there is one.
    function _disputed() private returns (Tracked storage item, bool byReceipt) {
        uint256 slot = _roll(SLOTS);
        bool mayUseReceipt = _roll(4) != 0;
        uint256 tries = _roll(4) == 0 ? 1 : SLOTS;
        do {
            item = _items[(slot + tries) % SLOTS];
            byReceipt = mayUseReceipt && item.batch != 0;
        } while (--tries > 0 && !_wasDue(item, byReceipt, block.timestamp));
    }

    /// @dev An open check, if there is one.
    function _checked() private returns (Tracked storage item, uint256 who) {
        uint256 start = _roll(2 * SLOTS);
        uint256 i = start;
        do {
            (item, who) = (_items[(i / 2) % SLOTS], i % 2);
        } while (++i < start + 2 * SLOTS && item.checks[who].openedAt == 0);
    }

    function _reportDigest(bytes32 id, SignedReport memory report) private view returns (bytes32) {
        bytes32 typeHash = keccak256(
            "Report(bytes32 item,uint8 verdict,uint40 observedAt,bytes32 contentHash)"
        );
        return
            _digest(
                keccak256(
                    abi.encode(typeHash, id, report.verdict, report.observedAt, report.contentHash)
                )
            );
    }

    function _count(uint256 bits) private pure returns (uint256 total) {
        for (; bits != 0; bits >>= 1) total += bits & 1;
    }
}
