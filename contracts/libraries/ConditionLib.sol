// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";
import {IRevocation, Terms} from "../interfaces/IRevocation.sol";

/// @title Asks an item's condition, whatever it may do
library ConditionLib {
    uint256 private constant CONDITION_GAS = 100_000;
    /// @dev Adds the sixty-fourth that a call keeps back, and room for the cost of the call itself.
    uint256 private constant GAS_BEFORE_CALL = 125_000;

    /// @param activeSince The provider gets its whole grace, even if the condition was met earlier.
    /// @return expiresAt When the content expires, or expired, this time.
    /// @return finalExpiry When it expires for good. Neither is later than `terms.expiry`.
    function expiries(
        Terms calldata terms,
        bytes32 id,
        uint256 activeSince
    ) internal view returns (uint256 expiresAt, uint256 finalExpiry) {
        uint256 backstop = terms.expiry;
        if (terms.condition == address(0)) return (backstop, backstop);
        (uint256 time, bool isFinal) = _ask(terms, id);
        if (time == 0) return (backstop, backstop);

        expiresAt = Math.min(Math.max(time, activeSince), backstop);
        finalExpiry = isFinal ? expiresAt : backstop;
    }

    /// @dev In assembly, because Solidity's `try` copies all that is returned, at the caller's
    /// expense, and reverts if that cannot be decoded.
    function _ask(
        Terms calldata terms,
        bytes32 id
    ) private view returns (uint256 time, bool isFinal) {
        address condition = terms.condition;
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
                64
            )
            if and(success, gt(returndatasize(), 63)) {
                time := mload(0)
                isFinal := eq(mload(32), 1)
            }
        }
        // Otherwise a caller could make a sound condition fail, by sending too little gas.
        require(success || hasAllItsGas, IRevocation.TooLittleGasForCondition(GAS_BEFORE_CALL));
    }
}
