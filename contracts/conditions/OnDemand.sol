// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";
import {SignatureLib} from "../libraries/SignatureLib.sol";

/// @title The content expires when its owner asks for erasure
/// @dev `conditionData` is not used.
contract OnDemand is IExpiryCondition, EIP712("forgetbond", "1") {
    bytes32 private constant TYPEHASH = keccak256(
        "Revocation(address owner,bytes32 item,uint40 deadline)"
    );

    /// @notice Kept per owner, so only the word of an item's owner counts for it.
    mapping(address owner => mapping(bytes32 item => uint256)) public revokedAt;

    event Revoked(address indexed owner, bytes32 indexed item);

    error AlreadyRevoked(uint256 revokedAt);

    /// @notice Starts the clock. This cannot be taken back.
    function revoke(bytes32 item) external {
        _revoke(msg.sender, item);
    }

    /// @notice `revoke` with the owner's EIP-712 signature, in this contract's domain, over
    /// `Revocation(address owner,bytes32 item,uint40 deadline)`. Anyone may submit it.
    /// @dev The clock starts now, and not at the signing: the provider could not see that.
    function revokeBySig(
        address owner,
        bytes32 item,
        uint40 deadline,
        bytes calldata signature
    ) external {
        SignatureLib.requireBefore(deadline);
        bytes32 signed = keccak256(abi.encode(TYPEHASH, owner, item, deadline));
        SignatureLib.requireSigned(owner, _hashTypedDataV4(signed), signature);
        _revoke(owner, item);
    }

    /// @inheritdoc IExpiryCondition
    function expiresAt(bytes32 item, address owner, bytes32) external view returns (uint256) {
        return revokedAt[owner][item];
    }

    function _revoke(address owner, bytes32 item) private {
        uint256 earlier = revokedAt[owner][item];
        require(earlier == 0, AlreadyRevoked(earlier));

        revokedAt[owner][item] = block.timestamp;
        emit Revoked(owner, item);
    }
}
