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

    /// @dev Every field is static, so the ABI encoding is also the EIP-712 encoding.
    function hash(Batch calldata batch) internal pure returns (bytes32) {
        return keccak256(abi.encode(TYPEHASH, batch));
    }

    /// @dev A parent cannot pass for a leaf: its digest is of 192 bytes, and an item's id is of 66.
    function proves(
        Receipt calldata receipt,
        bytes32 id,
        uint256 itemExposure
    ) internal pure returns (bool) {
        (bytes32 digest, uint256 count, uint256 exposure) = (id, 1, itemExposure);
        Node[] calldata proof = receipt.proof;
        for (uint256 i = 0; i < proof.length; ++i) {
            (digest, count, exposure) = _parent(digest, count, exposure, proof[i]);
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
        uint256 dueAt = uint256(terms.expiry) + terms.grace;
        return
            terms.provider == batch.provider &&
            payout <= batch.largestPayout &&
            dueAt + terms.quietSpell() <= batch.quietAt &&
            dueAt + terms.claimWindow <= batch.closesAt;
    }

    /// @dev Hashes the two nodes, the one with the lower digest first. In assembly, because
    /// `abi.encode` would take new memory at every level, and copy each field twice.
    function _parent(
        bytes32 digest,
        uint256 count,
        uint256 exposure,
        Node calldata sibling
    ) private pure returns (bytes32 parent, uint256, uint256) {
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let start := mload(0x40)
            let own := mul(96, gt(digest, calldataload(sibling)))
            mstore(add(start, own), digest)
            mstore(add(start, add(own, 32)), count)
            mstore(add(start, add(own, 64)), exposure)
            calldatacopy(add(start, sub(96, own)), sibling, 96)
            parent := keccak256(start, 192)
        }
        // Reading a field refuses a value of more than its 32 or 96 bits, so no sum can overflow.
        unchecked {
            return (parent, count + sibling.count, exposure + sibling.exposure);
        }
    }
}
