// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";
import {IRevocation, Terms} from "../interfaces/IRevocation.sol";

/// @title Asks an item's condition, whatever it may do
library ConditionLib {
    uint256 private constant CONDITION_GAS = 100_000;
    /// @dev Adds the sixty-fourth that a call keeps back, and room for the cost of the call itself.
    uint256 private constant GAS_BEFORE_CALL = 125_000;

    /// @dev In assembly, because Solidity's `try` copies all that is returned, at the caller's
    /// expense, and reverts if that cannot be decoded.
    /// @return time Zero if the condition names none, or fails.
    function askCondition(Terms memory terms, bytes32 id) internal view returns (uint256 time) {
        address condition = terms.condition;
        if (condition == address(0)) return 0;
        bytes memory question = abi.encodeCall(
            IExpiryCondition.expiresAt,
            (id, terms.owner, terms.conditionData)
        );
        bool hasAllItsGas = gasleft() >= GAS_BEFORE_CALL;
        bool success;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            success := staticcall(
                CONDITION_GAS,
                condition,
                add(question, 32),
                mload(question),
                0,
                32
            )
            if and(success, gt(returndatasize(), 31)) {
                time := mload(0)
            }
        }
        // Otherwise a caller could make a sound condition fail, by sending too little gas.
        require(success || hasAllItsGas, IRevocation.TooLittleGasForCondition(GAS_BEFORE_CALL));
    }
}
