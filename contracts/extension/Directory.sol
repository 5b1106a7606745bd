// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Storage} from "../Storage.sol";
import {ICommittees} from "../interfaces/ICommittees.sol";
import {SignatureLib} from "../libraries/SignatureLib.sol";

/// @title The directory of oracles and committees. It touches no ether.
abstract contract Directory is ICommittees, Storage {
    uint256 private constant MAX_ENDPOINT_LENGTH = 256;
    bytes32 private constant SIGNING_KEY_TYPEHASH = keccak256("SigningKey(address member)");

    /// @inheritdoc ICommittees
    function listOracle(bytes32 encryptionKey, string calldata endpoint) external {
        uint256 length = bytes(endpoint).length;
        require(encryptionKey != 0, EncryptionKeyMissing());
        require(length <= MAX_ENDPOINT_LENGTH, EndpointTooLong(length, MAX_ENDPOINT_LENGTH));

        _listings[msg.sender] = Listing(encryptionKey, endpoint);
        emit OracleListed(msg.sender, encryptionKey, endpoint);
    }

    /// @inheritdoc ICommittees
    function setSigningKey(address key, bytes calldata signature) external {
        delete _keyMembers[_signingKeys[msg.sender]];
        if (key != address(0)) {
            require(_keyMembers[key] == address(0), SigningKeyTaken(_keyMembers[key]));
            bytes32 consent = keccak256(abi.encode(SIGNING_KEY_TYPEHASH, msg.sender));
            SignatureLib.requireSigned(key, _hashTypedDataV4(consent), signature);
            _keyMembers[key] = msg.sender;
        }
        _signingKeys[msg.sender] = key;
        emit SigningKeySet(msg.sender, key);
    }

    /// @inheritdoc ICommittees
    function createCommittee(
        address[] calldata members,
        uint8 threshold,
        uint96 fee
    ) external returns (bytes32 id) {
        uint256 size = members.length;
        require(size != 0 && size <= MAX_MEMBERS, CommitteeSizeOutOfRange(size, MAX_MEMBERS));
        require(threshold != 0 && threshold <= size, ThresholdOutOfRange(threshold, size));
        id = keccak256(abi.encode(members, threshold, fee));
        Committee storage committee = _committees[id];
        require(committee.size == 0, CommitteeExists(id));

        // The cast is safe: the size is at most MAX_MEMBERS.
        committee.size = uint8(size);
        committee.threshold = threshold;
        committee.fee = fee;
        // Starting from zero also keeps the zero address out.
        address previous = address(0);
        for (uint256 seat = 0; seat < size; ++seat) {
            require(members[seat] > previous, MembersNotAscending(members[seat]));
            previous = members[seat];
            committee.members[seat] = previous;
            committee.numbers[previous] = seat + 1;
        }
        emit CommitteeCreated(id, members, threshold, fee);
    }

    /// @inheritdoc ICommittees
    function getOracle(
        address oracle
    ) external view returns (bytes32 encryptionKey, string memory endpoint) {
        address key = _signingKeys[oracle];
        Listing storage listing = _listings[key == address(0) ? oracle : key];
        return (listing.encryptionKey, listing.endpoint);
    }

    /// @inheritdoc ICommittees
    function signingKeyOf(address member) external view returns (address) {
        return _signingKeys[member];
    }

    /// @inheritdoc ICommittees
    function memberOf(address key) external view returns (address) {
        return _keyMembers[key];
    }

    /// @inheritdoc ICommittees
    function getCommittee(
        bytes32 id
    ) external view returns (address[] memory members, uint8 threshold, uint96 fee) {
        Committee storage committee = _committee(id);
        members = new address[](committee.size);
        for (uint256 seat = 0; seat < members.length; ++seat) {
            members[seat] = committee.members[seat];
        }
        return (members, committee.threshold, committee.fee);
    }
}
