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

    /// @param keeper Zero for a report that names none.
    function hash(
        SignedReport calldata report,
        bytes32 item,
        address keeper,
        uint256 share
    ) internal pure returns (bytes32) {
        (uint256 verdict, uint256 observedAt) = (uint256(report.verdict), report.observedAt);
        bytes32 content = report.contentHash;
        return
            keccak256(
                keeper == address(0)
                    ? abi.encode(TYPEHASH, item, verdict, observedAt, content)
                    : abi.encode(KEEPER_TYPEHASH, item, verdict, observedAt, content, keeper, share)
            );
    }
}
