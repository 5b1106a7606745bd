// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SignedReport} from "../interfaces/IRevocation.sol";

/// @title The structs that oracles sign
library ReportLib {
    bytes32 internal constant TYPEHASH = keccak256(
        "Report(bytes32 item,uint8 verdict,uint40 observedAt,bytes32 contentHash)"
    );
    /// @dev It names the share too. Otherwise an owner could take a keeper's reports, and file them
    /// with a second mandate that gives that keeper nothing.
    bytes32 internal constant KEEPER_TYPEHASH = keccak256(
        "KeeperReport(bytes32 item,uint8 verdict,uint40 observedAt,bytes32 contentHash,"
        "address keeper,uint16 share)"
    );

    /// @dev In assembly, because `abi.encode` would take new memory for each report.
    /// @param keeper Zero for a report that names none.
    function hash(
        SignedReport calldata report,
        bytes32 item,
        address keeper,
        uint256 share
    ) internal pure returns (bytes32 result) {
        (bytes32 typeHash, uint256 words) = keeper == address(0)
            ? (TYPEHASH, 5)
            : (KEEPER_TYPEHASH, 7);
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, typeHash)
            mstore(add(start, 32), item)
            // The verdict, the time and the content's hash.
            calldatacopy(add(start, 64), report, 96)
            mstore(add(start, 160), keeper)
            mstore(add(start, 192), share)
            result := keccak256(start, mul(words, 32))
        }
    }
}
