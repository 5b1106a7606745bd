// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Batch, Node, Receipt} from "../interfaces/IBatches.sol";
import {Terms} from "../interfaces/IRevocation.sol";
import {TermsLib} from "./TermsLib.sol";

/// @title What follows from a batch and a receipt
library BatchLib {
    using TermsLib for Terms;

    bytes32 internal constant TYPEHASH = keccak256(
        "Batch(address provider,bytes32 root,uint32 count,uint96 exposure,"
        "uint96 largestPayout,uint40 quietAt,uint40 closesAt)"
    );
    uint256 private constant LENGTH = 7 * 32;
    uint256 private constant COUNT_MASK = 2 ** 32 - 1;
    uint256 private constant EXPOSURE_MASK = 2 ** 96 - 1;

    /// @dev Every field is static, so the calldata is also the EIP-712 encoding. A batch with dirty
    /// padding merely gets another id, which is never committed: `BatchCommitted` reverts on it.
    function hash(Batch calldata batch) internal pure returns (bytes32 result) {
        bytes32 typeHash = TYPEHASH;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, typeHash)
            calldatacopy(add(start, 32), batch, LENGTH)
            result := keccak256(start, add(32, LENGTH))
        }
    }

    /// @dev A parent cannot pass for a leaf: its digest is of 192 bytes, and an item's id is of 66.
    /// In assembly, because in Solidity each level costs three times the gas.
    function proves(
        Receipt calldata receipt,
        bytes32 id,
        uint256 itemExposure
    ) internal pure returns (bool) {
        (bytes32 digest, uint256 count, uint256 exposure) = (id, 1, itemExposure);
        Node[] calldata proof = receipt.proof;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let pair := mload(0x40)
            let end := add(proof.offset, mul(proof.length, 96))
            for {
                let sibling := proof.offset
            } lt(sibling, end) {
                sibling := add(sibling, 96)
            } {
                // A node has 96 bytes, and the one with the lower digest comes first.
                let offset := mul(96, gt(digest, calldataload(sibling)))
                calldatacopy(add(pair, sub(96, offset)), sibling, 96)
                offset := add(pair, offset)
                mstore(offset, digest)
                mstore(add(offset, 32), count)
                mstore(add(offset, 64), exposure)
                digest := keccak256(pair, 192)
                // Without the masks, a huge figure could wrap a sum around and hide other items.
                count := add(count, and(calldataload(add(sibling, 32)), COUNT_MASK))
                exposure := add(exposure, and(calldataload(add(sibling, 64)), EXPOSURE_MASK))
            }
        }
        Batch calldata batch = receipt.batch;
        return digest == batch.root && count == batch.count && exposure == batch.exposure;
    }

    /// @dev Goes by `expiry`, since a condition can only bring an item's times forward.
    function covers(
        Batch calldata batch,
        Terms memory terms,
        uint256 payout
    ) internal pure returns (bool) {
        // Each sum is of a few numbers that have at most 40 bits.
        unchecked {
            uint256 dueAt = uint256(terms.expiry) + terms.grace;
            return
                terms.provider == batch.provider &&
                payout <= batch.largestPayout &&
                dueAt + terms.quietSpell() <= batch.quietAt &&
                dueAt + terms.claimWindow <= batch.closesAt;
        }
    }
}
