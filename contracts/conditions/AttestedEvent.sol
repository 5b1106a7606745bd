// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";
import {SignatureLib} from "../libraries/SignatureLib.sol";

/// @title The content expires when enough named attesters vouch that an event has happened
/// @dev `conditionData` is the event's id: `keccak256(abi.encode(name, attesters, threshold))`.
/// One attester is a list of one. Any number of items can wait for the same event.
contract AttestedEvent is IExpiryCondition, EIP712("forgetbond", "1") {
    bytes32 private constant TYPEHASH = keccak256(
        "Attestation(address attester,bytes32 eventId,uint40 deadline)"
    );

    /// @param happenedAt When the threshold was reached, or zero.
    struct Tally {
        uint40 happenedAt;
        uint8 attestations;
    }

    mapping(bytes32 id => Tally) public tallies;
    mapping(bytes32 id => mapping(address attester => bool)) public hasAttested;

    event Attested(bytes32 indexed id, address indexed attester);
    event Happened(bytes32 indexed id);

    error NotAttester(address caller);
    error AlreadyAttested(address attester);
    error AlreadyHappened(uint256 happenedAt);

    /// @notice The caller vouches for the event. This cannot be taken back.
    /// @param name The hash of the event's name.
    function attest(bytes32 name, address[] calldata attesters, uint8 threshold) external {
        _attest(
            msg.sender,
            keccak256(abi.encode(name, attesters, threshold)),
            attesters,
            threshold
        );
    }

    /// @notice `attest` with the attester's EIP-712 signature, in this contract's domain, over
    /// `Attestation(address attester,bytes32 eventId,uint40 deadline)`. Anyone may submit it.
    function attestBySig(
        bytes32 name,
        address[] calldata attesters,
        uint8 threshold,
        address attester,
        uint40 deadline,
        bytes calldata signature
    ) external {
        SignatureLib.requireBefore(deadline);
        bytes32 id = keccak256(abi.encode(name, attesters, threshold));
        bytes32 signed = keccak256(abi.encode(TYPEHASH, attester, id, deadline));
        SignatureLib.requireSigned(attester, _hashTypedDataV4(signed), signature);
        _attest(attester, id, attesters, threshold);
    }

    /// @inheritdoc IExpiryCondition
    function expiresAt(bytes32, address, bytes32 data) external view returns (uint256) {
        return tallies[data].happenedAt;
    }

    function _attest(
        address attester,
        bytes32 id,
        address[] calldata attesters,
        uint8 threshold
    ) private {
        Tally storage tally = tallies[id];
        require(_includes(attesters, attester), NotAttester(attester));
        require(tally.happenedAt == 0, AlreadyHappened(tally.happenedAt));
        require(!hasAttested[id][attester], AlreadyAttested(attester));

        hasAttested[id][attester] = true;
        emit Attested(id, attester);
        if (++tally.attestations != threshold) return;
        // The cast is safe until the year 36812.
        tally.happenedAt = uint40(block.timestamp);
        emit Happened(id);
    }

    function _includes(address[] calldata list, address account) private pure returns (bool) {
        for (uint256 i = 0; i < list.length; ++i) {
            if (list[i] == account) return true;
        }
        return false;
    }
}
