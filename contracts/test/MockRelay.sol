// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @title A party that makes many calls in one transaction, so that a benchmark can fill a chain
contract MockRelay {
    /// @notice The ether goes with the first call.
    function callAll(address target, bytes[] calldata calls) external payable {
        for (uint256 i = 0; i < calls.length; ++i) {
            Address.functionCallWithValue(target, calls[i], i == 0 ? msg.value : 0);
        }
    }
}
