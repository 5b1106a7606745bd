// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {BatchRecord} from "../interfaces/IBatches.sol";
import {Check} from "../interfaces/IRevocation.sol";
import {Accounts} from "./Accounts.sol";
import {Debts} from "./Debts.sol";
import {Directory} from "./Directory.sol";

/// @title What the contract has no room for: all of `IReserves` and `ICommittees`, and three views
/// @dev `Extended` runs this code on the contract's storage. Called by itself, it has a storage and
/// a balance of its own, which nothing else reads.
contract Extension is Directory, Accounts, Debts {
    function getCheck(bytes32 id, address requester) external view returns (Check memory) {
        return _checks[id][requester];
    }

    function getBatch(bytes32 id) external view returns (BatchRecord memory) {
        StoredBatch storage record = _batches[id];
        return BatchRecord(record.committedAt, record.remaining, record.reduced, record.released);
    }

    function isBatchViolated(bytes32 id) external view returns (bool) {
        return _batches[id].violated;
    }
}
