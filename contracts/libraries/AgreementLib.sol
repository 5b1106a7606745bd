// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";

/// @title The struct that a party signs, so that the other can register the item alone
library AgreementLib {
    /// @dev It holds the terms and not their id, so that a wallet can show them.
    bytes32 internal constant TYPEHASH = keccak256(
        "Agreement(Terms terms,uint40 deadline)"
        "Terms(address owner,address provider,bytes32 subject,uint40 expiry,"
        "address condition,bytes32 conditionData,uint32 grace,uint32 claimWindow,"
        "uint96 penalty,uint16 maxPayouts,uint32 repeatInterval,bytes32 committee)"
    );

    /// @dev The key comes first, whether or not the signer has code: an EIP-7702 account has both.
    function isSignedBy(
        address signer,
        bytes32 digest,
        bytes calldata signature
    ) internal view returns (bool) {
        (address recovered, ECDSA.RecoverError failure, ) = ECDSA.tryRecoverCalldata(
            digest,
            signature
        );
        return
            (failure == ECDSA.RecoverError.NoError && recovered == signer) ||
            SignatureChecker.isValidERC1271SignatureNowCalldata(signer, digest, signature);
    }

    function hash(bytes32 termsHash, uint40 deadline) internal pure returns (bytes32) {
        return keccak256(abi.encode(TYPEHASH, termsHash, deadline));
    }
}
