// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IRevocation} from "./interfaces/IRevocation.sol";

/// @title Reads the states of many items with one `eth_call`
/// @dev This is never deployed. A client runs its creation in a call, and in place of code it gets
/// one byte for each id. No state is 0xEF, with which code may not start (EIP-3541).
contract ItemStates {
    constructor(IRevocation revocation, bytes32[] memory ids) {
        bytes memory states = new bytes(ids.length);
        for (uint256 i = 0; i < ids.length; ++i) {
            states[i] = bytes1(uint8(revocation.getItem(ids[i]).state));
        }
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            return(add(states, 32), mload(states))
        }
    }
}
