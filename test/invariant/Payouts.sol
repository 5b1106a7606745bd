// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SignedReport, State} from "../../contracts/interfaces/IRevocation.sol";
import {Ledgers} from "./Ledgers.sol";

/// @title Who must get what when a violation is proven, or a check closes
abstract contract Payouts is Ledgers {
    /// @dev What the model knows of one member's work on one item.
    /// @param unpaid Its answers in checks and its other filed reports, less the fees earned.
    /// @param postedAt When it observed the last "found" that it posted.
    struct Work {
        uint256 unpaid;
        uint256 postedAt;
        mapping(uint256 observedAt => bool) wasPosted;
    }

    string private constant FEE_EARNED = "a member earns its fee, and no more";

    mapping(bytes32 id => mapping(uint256 member => Work)) internal _work;

    /// @dev Books a payout's penalty. The caller books the fees.
    /// @param keeper Zero if the owner claimed alone.
    /// @param repaidFees What the owner gains beside the penalty, if it asked for the check.
    /// @return available What the fees may still take from the reserve.
    function _paid(
        Tracked storage item,
        address keeper,
        uint256 share,
        uint256 repaidFees
    ) internal returns (uint256 available) {
        address provider = item.terms.provider;
        _restore(item);
        _checkPaidAtOnce(item, keeper);

        // Older debts have the first claim on whatever lies above the floor.
        bool isIndebted = _ledgers[provider].debt != 0;
        uint256 top = isIndebted ? _floor(provider) : _reserve(provider);
        if (isIndebted && _reserve(provider) > top)
            _tally("payouts that left a deposit to older debts");
        item.paidAt = block.timestamp;
        if (++item.payouts == item.terms.maxPayouts) item.state = State.Paid;
        if (item.hasLeftBatch) _batches[item.batch - 1].violated = true;
        uint256 floor = _floor(provider);
        _check(top >= floor, "8: the reserve is never below the floor");
        available = top - floor;

        uint256 covered = _min(item.terms.penalty, available);
        _sharePenalty(item, keeper, share, covered, repaidFees);
        _lapseRefunds(item);
        _tallyPayout(item, covered);
        return available - covered;
    }

    /// @dev Books the fees for filed reports.
    /// @param members For each report, the member for whom it was signed.
    function _feesPaid(
        Tracked storage item,
        SignedReport[] memory reports,
        uint256[] memory members,
        uint256 available
    ) internal {
        Panel storage panel = _panels[item.panel];
        for (uint256 i = 0; i < reports.length && panel.fee != 0; ++i) {
            uint256 member = members[i];
            Work storage work = _work[item.id][member];
            if (!work.wasPosted[reports[i].observedAt]) ++work.unpaid;
            else if (work.unpaid == 0) _tally("reports filed again after a check had paid them");
            else _tally("reports filed again while their check was open");

            uint256 gain = _gain(_signers[member]);
            // A check may have paid this member already, or be left to.
            if (gain == 0 && _has(item.posted, member)) continue;
            _check(gain == panel.fee, FEE_EARNED);
            _check(
                available >= gain || !_has(item.posted, member),
                "no escrowed fee is turned into a debt"
            );
            _earned(work);
            _charge(item.terms.provider, _signers[member], gain, available);
            available -= _min(gain, available);
            _prepaid(item, 1 << member);
        }
    }

    /// @dev Books that these members have earned a fee from a payout.
    function _prepaid(Tracked storage item, uint256 members) internal {
        for (uint256 who = 0; who < 2; ++who) {
            item.checks[who].prepaid |= item.checks[who].found & members;
        }
    }

    /// @dev Books how a check's escrow was shared out.
    function _sharedOut(Tracked storage item, OpenCheck storage check) internal {
        Panel storage panel = _panels[item.panel];
        uint256 tip = check.escrow / panel.size - panel.fee;
        uint256 refund = check.escrow;
        for (uint256 member = 1; member <= panel.size; ++member) {
            if (!_has(check.answered, member)) continue;
            uint256 gain = _gain(_signers[member]);
            _awarded[_signers[member]] += gain;
            refund -= gain;
            if (gain == tip && _has(check.prepaid, member)) {
                _tally("escrowed fees refunded");
                continue;
            }
            _check(gain == tip + panel.fee, FEE_EARNED);
            if (_has(check.lapsed, member)) _tally("refunds that lapsed");
            else _earned(_work[item.id][member]);
        }
        _awarded[check.requester] += refund;
    }

    function _earned(Work storage work) private {
        _check(work.unpaid != 0, "no report earns both an escrowed fee and the provider's");
        --work.unpaid;
    }

    /// @dev The one exception to the rule above. An item remembers the fees of its last payout
    /// only, so a requester gets an escrowed fee back only if its check is closed before the next.
    function _lapseRefunds(Tracked storage item) private {
        for (uint256 who = 0; who < 2; ++who) item.checks[who].lapsed = item.checks[who].prepaid;
    }

    /// @dev Goes by the ether and credit that arrived, and by no figure of the contract's.
    function _checkPaidAtOnce(Tracked storage item, address keeper) private {
        (address owner, address provider) = (item.terms.owner, item.terms.provider);
        uint256 held = _cash(owner) + (keeper == address(0) ? 0 : _cash(keeper));
        uint256 heldBefore = _awarded[owner] - _owed[owner] + _awarded[keeper] - _owed[keeper];
        uint256 ratio = _ledgers[provider].ratio;
        bool isFull = !item.reduced || ratio == WHOLE;
        uint256 weighted = isFull ? item.terms.penalty : item.terms.penalty / 4;
        _check(
            held >= heldBefore + (weighted * ratio) / WHOLE,
            "9: every payout gives its own share at once"
        );

        if (!isFull) _tally("payouts at a quarter's weight");
        if (!isFull || !_isCovered(provider)) return;
        Ledger storage ledger = _ledgers[provider];
        _check(
            held >= heldBefore + item.terms.penalty && _bond.getBooks(provider).debt == 0,
            "a first violation is paid in full"
        );
        uint256 required = _setAside(_exposureOf(provider), ratio, ledger.largest);
        if (ratio < WHOLE && _reserve(provider) == required)
            _tally("payouts from the least reserve allowed");
    }

    function _sharePenalty(
        Tracked storage item,
        address keeper,
        uint256 share,
        uint256 covered,
        uint256 repaidFees
    ) private {
        (address owner, address provider) = (item.terms.owner, item.terms.provider);
        uint256 keeperPart = (item.terms.penalty * share) / WHOLE;
        uint256 keeperCovered = (covered * share) / WHOLE;
        if (keeper != address(0)) {
            _check(_gain(keeper) == keeperPart, "11: a keeper gets the share that was signed");
            if (keeperCovered < keeperPart) _tally("debts to keepers");
        }
        item.received += _gain(owner) + keeperPart - repaidFees;
        _charge(provider, owner, item.terms.penalty - keeperPart, covered - keeperCovered);
        _charge(provider, keeper, keeperPart, keeperCovered);
    }

    function _tallyPayout(Tracked storage item, uint256 covered) private {
        address owner = item.terms.owner;
        if (item.payouts > 1) _tally("repeated payouts");
        if (block.timestamp < item.terms.expiry) _tally("payouts under a condition");
        if (covered < item.terms.penalty) _tally("payouts that left a debt");
        if (_bond.creditOf(owner) > 0) _tally("payouts to an owner who rejects ether");
        if (owner != item.terms.provider) return;
        _tally(
            item.hasLeftBatch ? "staged payouts from a batch" : "staged payouts of single items"
        );
        if (item.panel == PUPPETS) _tally("staged payouts through a fee");
    }
}
