// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title The struct that a party signs, so that the other can register the item alone
library AgreementLib {
    /// @dev It holds the terms and not their id, so that a wallet can show them.
    bytes32 internal constant TYPEHASH = keccak256(
        "Agreement(Terms terms,uint40 deadline)"
        "Terms(address owner,address provider,bytes32 subject,uint40 expiry,"
        "address condition,bytes32 conditionData,uint32 grace,uint32 claimWindow,"
        "uint96 penalty,uint16 maxPayouts,uint32 repeatInterval,bytes32 committee)"
    );

    function hash(bytes32 termsHash, uint40 deadline) internal pure returns (bytes32) {
        return keccak256(abi.encode(TYPEHASH, termsHash, deadline));
    }
}
