// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Oracles and the committees that they form
interface ICommittees {
    event OracleListed(address indexed oracle, bytes32 encryptionKey, string endpoint);
    event CommitteeCreated(
        bytes32 indexed committee,
        address[] members,
        uint8 threshold,
        uint96 fee
    );

    error EncryptionKeyMissing();
    error EndpointTooLong(uint256 length, uint256 limit);
    error CommitteeSizeOutOfRange(uint256 size, uint256 limit);
    error ThresholdOutOfRange(uint256 threshold, uint256 size);
    error MembersNotAscending(address member);
    error CommitteeExists(bytes32 committee);
    error UnknownCommittee(bytes32 committee);
    error NotMember(address signer);

    /// @notice Publishes, or replaces, how to reach the caller as an oracle.
    /// @param encryptionKey The X25519 public key to which openings are sealed.
    /// @param endpoint Where the oracle takes openings off chain. May be empty.
    function listOracle(bytes32 encryptionKey, string calldata endpoint) external;

    /// @notice Creates a committee that can never change. Anyone may call this.
    /// @param members In strictly ascending order, so that one set has one id and no duplicates.
    /// @param threshold How many distinct members must say "found" before a penalty is paid.
    /// @param fee What one member earns for one report, in wei.
    /// @return id `keccak256(abi.encode(members, threshold, fee))`.
    function createCommittee(
        address[] calldata members,
        uint8 threshold,
        uint96 fee
    ) external returns (bytes32 id);

    /// @notice An oracle's listing. The key is zero if it has none.
    function getOracle(
        address oracle
    ) external view returns (bytes32 encryptionKey, string memory endpoint);

    /// @notice A committee. A member's index is its seat. Reverts for an unknown id.
    function getCommittee(
        bytes32 id
    ) external view returns (address[] memory members, uint8 threshold, uint96 fee);
}
