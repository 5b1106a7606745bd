// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// The package is installed where this is compiled, and not where it is linted.
// solhint-disable import-path-check
import {IBatches} from "forgetbond/contracts/interfaces/IBatches.sol";
import {IExpiryCondition} from "forgetbond/contracts/interfaces/IExpiryCondition.sol";
import {IRevocation, Terms} from "forgetbond/contracts/interfaces/IRevocation.sol";

/// @title Uses the interfaces as another project would
contract Consumer is IExpiryCondition {
    function isDue(IRevocation revocation, Terms calldata terms) external view returns (bool due) {
        (due, , ) = revocation.checkExpiry(terms);
    }

    function batchesInterface() external pure returns (bytes4) {
        return type(IBatches).interfaceId;
    }

    function expiresAt(bytes32, address, bytes32 data) external pure returns (uint256) {
        return uint256(data);
    }
}
