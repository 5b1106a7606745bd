// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {ICommittees} from "./interfaces/ICommittees.sol";
import {Check, State} from "./interfaces/IRevocation.sol";
import {DebtQueue} from "./libraries/DebtQueueLib.sol";

/// @title All that is stored. The contract and its extension share this layout.
/// @dev Times are cast to uint40, which lasts until the year 36812.
abstract contract Storage is EIP712("forgetbond", "1") {
    uint256 internal constant MAX_MEMBERS = 32;

    /// @param weighted The exposure less its relief. It is kept, and not the exposure, so that a
    /// payout finds the floor in the first slot.
    /// @param indebted Mirrors `debts.total != 0`, so that most calls read one slot fewer.
    /// @param quiet The part of the exposure that counts at a quarter.
    /// @param largestPayout The largest promised so far, since the exact maximum would need a sorted
    /// list of items. Capped by the exposure, it is never too low, and zero when nothing is open.
    struct Provider {
        uint96 reserve;
        uint96 weighted;
        uint16 ratio;
        bool indebted;
        uint96 quiet;
        uint96 largestPayout;
        DebtQueue debts;
    }

    /// @dev An item: one slot. `Item` explains the first four fields.
    /// @param activeSince When the earliest promise began, or zero. The grace starts no earlier.
    /// @param changedAt When the provider ended it alone, which voids no earlier receipt. Or a time
    /// after `activeSince` before which a revocation's window does not start.
    /// @param postedSeats Who has said "found" in a check since the last payout.
    /// @param checkedAt No report that a closed check has paid for was observed later.
    /// @param prepaidSeats Who has earned a fee in the last payout, and so earns none from a check
    /// that this payout overtook.
    struct Record {
        State state;
        uint16 payouts;
        uint40 paidAt;
        bool reduced;
        uint40 activeSince;
        uint40 changedAt;
        uint32 postedSeats;
        uint40 checkedAt;
        uint32 prepaidSeats;
    }

    /// @dev A batch: one slot. `BatchRecord` explains the first four fields.
    /// @param violated Whether a violation was proven for one of its items.
    struct StoredBatch {
        uint40 committedAt;
        uint96 remaining;
        bool reduced;
        bool released;
        bool violated;
    }

    /// @dev A fixed array keeps the size in the first slot, which saves a read in every use.
    /// @param numbers Each member's seat plus one, so that no proof has to search the members.
    struct Committee {
        uint8 size;
        uint8 threshold;
        uint96 fee;
        address[MAX_MEMBERS] members;
        mapping(address member => uint256) numbers;
    }

    struct Listing {
        bytes32 encryptionKey;
        string endpoint;
    }

    mapping(address provider => Provider) internal _providers;
    mapping(address account => uint256) internal _credits;

    mapping(bytes32 id => Record) internal _items;
    mapping(bytes32 id => mapping(address requester => Check)) internal _checks;
    mapping(bytes32 id => StoredBatch) internal _batches;
    /// @dev Only for an item that left its batch for a public check, and so is proven later.
    mapping(bytes32 id => bytes32 batch) internal _batchOf;

    mapping(bytes32 id => Committee) internal _committees;
    mapping(address oracle => Listing) internal _listings;
    mapping(address member => address key) internal _signingKeys;
    mapping(address key => address member) internal _keyMembers;

    function _committee(bytes32 id) internal view returns (Committee storage committee) {
        committee = _committees[id];
        require(committee.size != 0, ICommittees.UnknownCommittee(id));
    }
}
