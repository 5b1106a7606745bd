// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SignedReport} from "../interfaces/IRevocation.sol";

/// @title The struct that oracles sign
library ReportLib {
    bytes32 internal constant TYPEHASH = keccak256(
        "Report(bytes32 item,uint8 verdict,uint40 observedAt,bytes32 contentHash)"
    );

    function hash(SignedReport calldata report, bytes32 item) internal pure returns (bytes32) {
        return
            keccak256(
                abi.encode(TYPEHASH, item, report.verdict, report.observedAt, report.contentHash)
            );
    }
}
