// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IRevocation, State, Terms} from "../interfaces/IRevocation.sol";

/// @title What follows from an item's terms
library TermsLib {
    bytes32 internal constant TYPEHASH = keccak256(
        "Terms(address owner,address provider,bytes32 subject,uint40 expiry,"
        "address condition,bytes32 conditionData,uint32 grace,uint32 claimWindow,"
        "uint96 penalty,uint16 maxPayouts,uint32 repeatInterval,bytes32 committee)"
    );
    uint256 private constant LENGTH = 12 * 32;

    /// @dev Every field is static, so the struct in memory is also its EIP-712 encoding, and copying
    /// it saves `abi.encode` from going through each field.
    function hash(Terms memory terms) internal pure returns (bytes32 result) {
        bytes32 typeHash = TYPEHASH;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, typeHash)
            mcopy(add(start, 32), terms, LENGTH)
            result := keccak256(start, add(32, LENGTH))
        }
    }

    /// @dev The committee is checked when the provider confirms, which has to read it anyway.
    /// `require` would build each error's text even when the check passes.
    function validate(Terms memory terms) internal pure {
        if (terms.owner == address(0)) revert IRevocation.ZeroTerm("owner");
        if (terms.provider == address(0)) revert IRevocation.ZeroTerm("provider");
        if (terms.subject == 0) revert IRevocation.ZeroTerm("subject");
        if (terms.claimWindow == 0) revert IRevocation.ZeroTerm("claimWindow");
        if (terms.penalty == 0) revert IRevocation.ZeroTerm("penalty");
        uint256 maxPayouts = terms.maxPayouts;
        if (maxPayouts == 0) revert IRevocation.ZeroTerm("maxPayouts");
        // Without an interval, the reports behind one payout would be good for the next.
        if (maxPayouts > 1 && terms.repeatInterval == 0) {
            revert IRevocation.ZeroTerm("repeatInterval");
        }
        if (terms.conditionData != 0 && terms.condition == address(0)) {
            revert IRevocation.ConditionUnsupported();
        }
    }

    /// @dev Emits `ItemProposed`. In assembly, because `emit` would encode each field again.
    function announce(Terms memory terms, bytes32 id, State state) internal {
        bytes32 topic = IRevocation.ItemProposed.selector;
        (address owner, address provider) = (terms.owner, terms.provider);
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, state)
            mcopy(add(start, 32), terms, LENGTH)
            log4(start, add(32, LENGTH), topic, id, owner, provider)
        }
    }

    /// @dev How long an item must be due with no payout before it counts less: a third of its window.
    function quietSpell(Terms memory terms) internal pure returns (uint256) {
        unchecked {
            return (uint256(terms.claimWindow) + 2) / 3;
        }
    }
}
