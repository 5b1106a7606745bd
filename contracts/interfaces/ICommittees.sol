// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Oracles and the committees that they form
interface ICommittees {
    event OracleListed(address indexed oracle, bytes32 encryptionKey, string endpoint);
    /// @param key Zero if the member signs only with its own key again.
    event SigningKeySet(address indexed member, address indexed key);
    event CommitteeCreated(
        bytes32 indexed committee,
        address[] members,
        uint8 threshold,
        uint96 fee
    );

    error EncryptionKeyMissing();
    error EndpointTooLong(uint256 length, uint256 limit);
    error SigningKeyTaken(address member);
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

    /// @notice Names a key that signs and posts reports for the caller, in all of its committees.
    /// The caller's own key stays valid and earns the fees, so it can be kept off the server.
    /// @dev The key that was named before ends at once, and so do its reports that are not filed
    /// yet: a thief could have put any time on them.
    /// @param key Zero to name none. A key serves one member at a time.
    /// @param signature That key's EIP-712 signature over `SigningKey(address member)`. Without
    /// it, one member could name the key of another.
    function setSigningKey(address key, bytes calldata signature) external;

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

    /// @notice An oracle's listing, or that of its signing key if it has named one. The encryption
    /// key is zero if there is no listing.
    function getOracle(
        address oracle
    ) external view returns (bytes32 encryptionKey, string memory endpoint);

    /// @notice The key that a member has named, or zero.
    function signingKeyOf(address member) external view returns (address);

    /// @notice The member that has named a key, or zero.
    function memberOf(address key) external view returns (address);

    /// @notice A committee. A member's index is its seat. Reverts for an unknown id.
    function getCommittee(
        bytes32 id
    ) external view returns (address[] memory members, uint8 threshold, uint96 fee);
}
