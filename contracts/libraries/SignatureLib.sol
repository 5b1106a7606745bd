// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {IRevocation} from "../interfaces/IRevocation.sol";

/// @title Checks the signature of a party, which may be a contract
library SignatureLib {
    /// @dev The key comes first, whether or not the signer has code: an EIP-7702 account has both.
    function requireSigned(address signer, bytes32 digest, bytes calldata signature) internal view {
        (address recovered, ECDSA.RecoverError failure, ) = ECDSA.tryRecoverCalldata(
            digest,
            signature
        );
        require(
            (failure == ECDSA.RecoverError.NoError && recovered == signer) ||
                SignatureChecker.isValidERC1271SignatureNowCalldata(signer, digest, signature),
            IRevocation.InvalidSignature(signer)
        );
    }

    function requireBefore(uint256 deadline) internal view {
        require(block.timestamp < deadline, IRevocation.SignatureExpired(deadline));
    }
}
