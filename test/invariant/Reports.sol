// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICommittees} from "../../contracts/interfaces/ICommittees.sol";
import {Mandate, SignedReport, Verdict} from "../../contracts/interfaces/IRevocation.sol";
import {VM} from "./IVm.sol";
import {Payouts} from "./Payouts.sol";

/// @title What oracles and owners sign for a claim, sound or flawed, and the keys that sign it
abstract contract Reports is Payouts {
    /// @param mandate It names no keeper if the owner claims alone.
    /// @param isAuthorised There is no keeper, or the owner has signed a mandate that is allowed.
    struct Claim {
        bool byReceipt;
        bool byKeeper;
        bool isActive;
        bool isAuthorised;
        Times times;
        Mandate mandate;
    }

    /// @param key What signed it.
    /// @param member For whom that key signs in the item's committee, or zero.
    /// @param counts Whether it is a member's "found" for this item, which can be filed now.
    /// @param fitsMandate Whether it names the claim's keeper and share, before the deadline.
    struct Testimony {
        SignedReport report;
        uint256 key;
        uint256 member;
        bool counts;
        bool fitsMandate;
    }

    mapping(uint256 member => uint256 key) private _namedKey;
    mapping(uint256 key => uint256 member) private _namedBy;

    /// @notice An oracle names a spare key, another oracle's, or none. The key may not have agreed.
    function nameKey(uint256 seed) external seeded(seed) {
        uint256 member = 1 + _roll(ORACLES);
        uint256 key = _roll(2) == 0 ? _roll(KEYS + 1) : KEYS - _roll(KEYS - ORACLES);
        uint256 agreedTo = _roll(6) == 0 ? 1 + _roll(ORACLES) : member;
        bytes32 consent = keccak256(
            abi.encode(keccak256("SigningKey(address member)"), _signers[agreedTo])
        );
        bytes memory signature = _signWith(_max(key, 1), _domain, consent);
        bytes memory data = abi.encodeCall(ICommittees.setSigningKey, (_signers[key], signature));

        bool isFree = _namedBy[key] == 0 || _namedBy[key] == member;
        bool isAllowed = key == 0 || (isFree && agreedTo == member);
        _check(
            _call(_signers[member], 0, data) == isAllowed,
            "a key serves one member, by consent"
        );
        if (!isAllowed) return;
        delete _namedBy[_namedKey[member]];
        _namedKey[member] = key;
        if (key != 0) _namedBy[key] = member;
    }

    /// @dev Makes the claim a keeper's, with a mandate that may have one flaw.
    function _addMandate(Claim memory claim, address owner) internal {
        uint256 flaw = _roll(20);
        Mandate memory mandate = claim.mandate;
        mandate.keeper = flaw == 0 ? address(0) : _keepers[_roll(2)];
        mandate.share = flaw == 1 ? 5001 : [0, 5000, 1000, uint16(_roll(5000))][_roll(4)];
        uint256 latest = _min(block.timestamp, claim.times.closesAt - 1);
        mandate.deadline = uint40(flaw == 2 ? latest : latest + 1 + _roll(2) * 30 days);
        bytes32 signed = keccak256(
            abi.encode(
                keccak256("Mandate(address owner,address keeper,uint16 share,uint40 deadline)"),
                owner,
                flaw == 3 ? SINK : mandate.keeper,
                flaw == 4 ? mandate.share + 1 : mandate.share,
                mandate.deadline
            )
        );
        bool isSigned;
        (mandate.signature, isSigned) = _sign(owner, address(_bond), signed, 10);
        if ((flaw == 3 || flaw == 4) && owner.code.length == 0) isSigned = false;
        claim.byKeeper = true;
        claim.isAuthorised = isSigned && flaw > 1;
    }

    /// @dev A report for `member`. One that is not honest may have one flaw.
    function _testify(
        Tracked storage item,
        Claim memory claim,
        uint256 member,
        bool isHonest
    ) internal returns (Testimony memory testimony) {
        uint256 flaw = isHonest ? 99 : _roll(10);
        testimony.key = _namedKey[member] > ORACLES && _roll(2) == 0 ? _namedKey[member] : member;
        // The next key is a stranger's, or one that has signed already. Any other may be retired.
        if (flaw == 0) testimony.key = member + 1;
        if (flaw == 1) testimony.key = 1 + _roll(KEYS);
        uint256 size = _panels[item.panel].size;
        testimony.member = testimony.key <= size ? testimony.key : _namedBy[testimony.key];
        if (testimony.member > size) testimony.member = 0;

        SignedReport memory report = testimony.report;
        report.verdict = flaw == 2 ? Verdict(_roll(2)) : Verdict.Found;
        report.contentHash = bytes32(uint256(1));
        report.observedAt = uint40(
            flaw >= 6 && !isHonest
                ? _edge(item, claim.times)
                : _observedAt(item, claim.times, member)
        );
        bytes32 id = flaw == 3 ? _items[_roll(SLOTS)].id : item.id;
        testimony.counts =
            id == item.id &&
            testimony.member != 0 &&
            report.verdict == Verdict.Found &&
            claim.isActive &&
            _isInTime(claim.times, report.observedAt);
        _signReport(testimony, id, claim, flaw == 4 || flaw == 5);
    }

    function _claimOn(
        Tracked storage item,
        bool byReceipt
    ) internal view returns (Claim memory claim) {
        claim.byReceipt = byReceipt;
        claim.isActive = _isActive(item, byReceipt);
        claim.isAuthorised = true;
        claim.times = _times(item, byReceipt);
    }

    /// @dev Mostly the time of a report that the member has posted, or else the latest there is.
    function _observedAt(
        Tracked storage item,
        Times memory times,
        uint256 member
    ) private returns (uint256) {
        uint256 postedAt = _work[item.id][member].postedAt;
        if (_isInTime(times, postedAt) && _roll(4) != 0) return postedAt;
        return _min(block.timestamp, times.closesAt - 1);
    }

    /// @dev A time on either side of one of the limits for a report.
    function _edge(Tracked storage item, Times memory times) private returns (uint256) {
        uint256[7] memory limits = [
            times.dueAt,
            times.forGoodAt,
            times.closesAt,
            block.timestamp - 1 hours,
            block.timestamp - FILING_PERIOD,
            block.timestamp + 1,
            item.paidAt + 1
        ];
        return limits[_roll(limits.length)] - _roll(2);
    }

    /// @param isAstray Whether it may name another keeper or share than the claim, or none.
    function _signReport(
        Testimony memory testimony,
        bytes32 id,
        Claim memory claim,
        bool isAstray
    ) private {
        (address keeper, uint256 share) = (claim.mandate.keeper, claim.mandate.share);
        if (isAstray && claim.byKeeper && _roll(3) == 0) ++share;
        else if (isAstray) keeper = [address(0), _keepers[0], _keepers[1]][_roll(3)];
        SignedReport memory report = testimony.report;
        testimony.fitsMandate =
            keeper == claim.mandate.keeper &&
            share == claim.mandate.share &&
            (!claim.byKeeper || report.observedAt < claim.mandate.deadline);

        bytes memory fields = abi.encode(id, report.verdict, report.observedAt, report.contentHash);
        bytes32 typeHash = keccak256(
            "Report(bytes32 item,uint8 verdict,uint40 observedAt,bytes32 contentHash)"
        );
        if (keeper != address(0)) {
            fields = bytes.concat(fields, abi.encode(keeper, share));
            typeHash = keccak256(
                "KeeperReport(bytes32 item,uint8 verdict,uint40 observedAt,bytes32 contentHash,"
                "address keeper,uint16 share)"
            );
        }
        bytes32 digest = _digest(keccak256(bytes.concat(typeHash, fields)));
        (report.r, report.vs) = VM.signCompact(testimony.key, digest);
    }
}
