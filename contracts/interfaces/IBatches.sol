// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Mandate, SignedReport, State, Terms} from "./IRevocation.sol";

/// @notice What a provider commits to. A batch's id is the EIP-712 hash of this.
/// @param root The digest at the top of a tree of `Node`s, whose leaves are the items.
/// @param count How many items it holds.
/// @param exposure All that they can cost the provider, fees included.
/// @param largestPayout No item's penalty and fees come to more.
/// @param quietAt By then, every item has been due for a third of its claim window.
/// @param closesAt By then, every claim window has closed.
struct Batch {
    address provider;
    bytes32 root;
    uint32 count;
    uint96 exposure;
    uint96 largestPayout;
    uint40 quietAt;
    uint40 closesAt;
}

/// @notice A node of a Merkle sum tree. A leaf is an item's id, 1, and the item's exposure.
/// A parent adds up its children's figures, and its digest is `keccak256(abi.encode(a, b))`, where
/// `a` is the child with the lower digest.
struct Node {
    bytes32 digest;
    uint32 count;
    uint96 exposure;
}

/// @param proof The siblings on the way from the item's leaf to the root.
struct Receipt {
    Batch batch;
    Node[] proof;
}

/// @notice Where a batch stands.
/// @param committedAt Zero if there is no such batch.
/// @param remaining The exposure of the items that have not left it. It counts until the release.
/// @param reduced Whether that counts at a quarter of its weight towards the floor.
struct BatchRecord {
    uint40 committedAt;
    uint96 remaining;
    bool reduced;
    bool released;
}

/// @title Any number of promises in one transaction
/// @notice An item in a batch is active for whoever holds its receipt. It reaches the chain only
/// when it is disputed or cancelled, and is an ordinary item from then on.
/// @dev Every digest covers the figures below it, so all valid receipts together cannot exceed the
/// batch's count or its exposure. A provider can put a worse leaf under the root, but its receipt
/// fails `checkReceipt`, which an owner must call before relying on it.
///
/// A receipt outlasts whatever the provider then does alone: `declineItem`, or withdrawing or
/// releasing an offer. It is void if the item had ended before the batch, once the owner has
/// cancelled it, and once it has been active and ended.
interface IBatches {
    event BatchCommitted(
        bytes32 indexed id,
        bytes32 indexed root,
        address indexed provider,
        Batch batch
    );
    /// @notice An item left its batch. It is now released by itself.
    event ReceiptRedeemed(bytes32 indexed batch, bytes32 indexed item);
    event BatchReduced(bytes32 indexed id);
    event BatchReleased(bytes32 indexed id);

    error BatchExists(bytes32 batch);
    error UnknownBatch(bytes32 batch);
    error BatchAlreadyReleased(bytes32 batch);
    error BatchNotReleasable(bytes32 batch, uint256 releasableAt);
    /// @dev The proof does not lead to the batch's root, count and exposure.
    error InvalidReceipt();
    /// @dev The item has another provider, a larger payout or later times than its batch.
    error BeyondBatch();

    /// @notice The provider promises every item under the root. Ether sent along is deposited.
    function commitBatch(Batch calldata batch) external payable returns (bytes32 id);

    /// @notice As `release`, in constant gas, for all the items that have not left the batch.
    /// @dev A batch in which a violation was proven cannot be reduced, nor can an item that
    /// left it for a check. An item that leaves a reduced batch stays reduced, unless the reserve covers its full weight.
    function releaseBatch(Batch calldata batch) external;

    /// @notice `itemFound` for an item with a receipt.
    function itemFoundInBatch(
        Terms calldata terms,
        Receipt calldata receipt,
        SignedReport[] calldata reports
    ) external;

    /// @notice `itemFoundByKeeper` for an item with a receipt.
    function itemFoundInBatchByKeeper(
        Terms calldata terms,
        Receipt calldata receipt,
        SignedReport[] calldata reports,
        Mandate calldata mandate
    ) external;

    /// @notice `verifyAccess` for an item with a receipt.
    /// @dev If anyone but the owner takes a revoked item out of its batch this way, its claim
    /// window starts anew, and still ends by `expiry + grace + claimWindow`.
    function verifyAccessInBatch(
        Terms calldata terms,
        Receipt calldata receipt,
        bytes calldata sealedOpening
    ) external payable;

    /// @notice `removeItem` for an item with a receipt. Only the owner can call it.
    function removeItemInBatch(Terms calldata terms, Receipt calldata receipt) external;

    /// @notice `removeItemBySig` for an item with a receipt.
    function removeItemInBatchBySig(
        Terms calldata terms,
        Receipt calldata receipt,
        uint40 deadline,
        bytes calldata signature
    ) external;

    /// @notice Reverts unless the batch holds the item, has reserved for it, and was committed
    /// before its expiry.
    /// @return state The item's state, counting the promise in the batch.
    /// @return dueAt As in `checkExpiry`.
    /// @return closesAt As in `checkExpiry`.
    function checkReceipt(
        Terms calldata terms,
        Receipt calldata receipt
    ) external view returns (State state, uint256 dueAt, uint256 closesAt);

    /// @notice The id of this batch, on this chain and contract.
    function batchId(Batch calldata batch) external view returns (bytes32);

    function getBatch(bytes32 id) external view returns (BatchRecord memory);

    /// @notice Whether a violation was proven for an item of this batch.
    function isBatchViolated(bytes32 id) external view returns (bool);
}
