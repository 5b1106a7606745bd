// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICommittees} from "./interfaces/ICommittees.sol";

/// @title The directory of oracles and committees. It holds no ether.
abstract contract Committees is ICommittees {
    uint256 private constant MAX_MEMBERS = 32;
    uint256 private constant MAX_ENDPOINT_LENGTH = 256;

    struct Oracle {
        bytes32 encryptionKey;
        string endpoint;
    }

    /// @dev A fixed array keeps the size in the first slot, which saves a read in every use.
    struct Committee {
        uint8 size;
        uint8 threshold;
        uint96 fee;
        address[MAX_MEMBERS] members;
    }

    mapping(address oracle => Oracle) private _oracles;
    mapping(bytes32 id => Committee) private _committees;

    /// @inheritdoc ICommittees
    function listOracle(bytes32 encryptionKey, string calldata endpoint) external {
        uint256 length = bytes(endpoint).length;
        require(encryptionKey != 0, EncryptionKeyMissing());
        require(length <= MAX_ENDPOINT_LENGTH, EndpointTooLong(length, MAX_ENDPOINT_LENGTH));

        _oracles[msg.sender] = Oracle(encryptionKey, endpoint);
        emit OracleListed(msg.sender, encryptionKey, endpoint);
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
        }
        emit CommitteeCreated(id, members, threshold, fee);
    }

    /// @inheritdoc ICommittees
    function getOracle(
        address oracle
    ) external view returns (bytes32 encryptionKey, string memory endpoint) {
        return (_oracles[oracle].encryptionKey, _oracles[oracle].endpoint);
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

    function _committee(bytes32 id) internal view returns (Committee storage committee) {
        committee = _committees[id];
        require(committee.size != 0, UnknownCommittee(id));
    }

    function _seatOf(Committee storage committee, address oracle) internal view returns (uint256) {
        uint256 size = committee.size;
        for (uint256 seat = 0; seat < size; ++seat) {
            if (committee.members[seat] == oracle) return seat;
        }
        revert NotMember(oracle);
    }

    /// @dev One fee for every member: a check's escrow, and the most that one proof can cost.
    function _allFees(bytes32 id) internal view returns (uint256) {
        (uint256 size, uint256 fee) = (_committees[id].size, _committees[id].fee);
        require(size != 0, UnknownCommittee(id));
        // A fee has 96 bits, and a size 8.
        unchecked {
            return fee * size;
        }
    }
}
