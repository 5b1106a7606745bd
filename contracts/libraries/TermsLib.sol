// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IRevocation, Item, Terms} from "../interfaces/IRevocation.sol";

/// @title What follows from an item's terms
library TermsLib {
    bytes32 internal constant TYPEHASH = keccak256(
        "Terms(address owner,address provider,bytes32 subject,uint40 expiry,"
        "address condition,bytes32 conditionData,uint32 grace,uint32 claimWindow,"
        "uint96 penalty,uint16 maxPayouts,uint32 repeatInterval,bytes32 committee)"
    );

    /// @dev Every field is static, so the ABI encoding is also the EIP-712 encoding.
    function hash(Terms calldata terms) internal pure returns (bytes32) {
        return keccak256(abi.encode(TYPEHASH, terms));
    }

    /// @dev The committee is checked when the provider confirms, which has to read it anyway.
    function validate(Terms calldata terms) internal pure {
        require(terms.owner != address(0), IRevocation.ZeroTerm("owner"));
        require(terms.provider != address(0), IRevocation.ZeroTerm("provider"));
        require(terms.subject != 0, IRevocation.ZeroTerm("subject"));
        require(terms.claimWindow != 0, IRevocation.ZeroTerm("claimWindow"));
        require(terms.penalty != 0, IRevocation.ZeroTerm("penalty"));
        require(terms.maxPayouts != 0, IRevocation.ZeroTerm("maxPayouts"));
        // Without an interval, the reports behind one payout would be good for the next.
        require(
            terms.maxPayouts == 1 || terms.repeatInterval != 0,
            IRevocation.ZeroTerm("repeatInterval")
        );
        require(
            terms.condition == address(0) && terms.conditionData == 0,
            IRevocation.ConditionUnsupported()
        );
    }

    function firstDueAt(Terms calldata terms) internal pure returns (uint256) {
        return uint256(terms.expiry) + terms.grace;
    }

    /// @dev Reports behind a payout were observed no later than `paidAt`, so none counts twice.
    function dueAt(Terms calldata terms, Item storage item) internal view returns (uint256) {
        return item.payouts == 0 ? firstDueAt(terms) : uint256(item.paidAt) + terms.repeatInterval;
    }

    function closesAt(Terms calldata terms) internal pure returns (uint256) {
        return firstDueAt(terms) + terms.claimWindow;
    }

    /// @dev When the item will have been due, with no payout, for a third of its claim window.
    function quietAt(Terms calldata terms, Item storage item) internal view returns (uint256) {
        return dueAt(terms, item) + (uint256(terms.claimWindow) + 2) / 3;
    }
}
