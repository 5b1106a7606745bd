// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {Batches} from "./Batches.sol";
import {AttestedEvent} from "./conditions/AttestedEvent.sol";
import {Inactivity} from "./conditions/Inactivity.sol";
import {WeeklyHours} from "./conditions/WeeklyHours.sol";
import {Conditions, IRevocation} from "./interfaces/IRevocation.sol";

/// @title The contract that is deployed. `IRevocation` and `IBatches` have the rules.
/// @dev Each part builds on the ones before: `Committees` and `Reserves`, `Items`, `Proofs`,
/// `Batches`. It deploys its own conditions, so that whoever trusts its address knows them too.
contract Revocation is EIP712("forgetbond", "1"), Batches {
    address private immutable ATTESTED_EVENT = address(new AttestedEvent());
    address private immutable WEEKLY_HOURS = address(new WeeklyHours());
    address private immutable INACTIVITY = address(new Inactivity());

    /// @inheritdoc IRevocation
    function getConditions() external view returns (Conditions memory) {
        return Conditions(ON_DEMAND, ATTESTED_EVENT, WEEKLY_HOURS, INACTIVITY);
    }

    /// @inheritdoc IRevocation
    function revision() external pure returns (uint256) {
        return 2;
    }
}
