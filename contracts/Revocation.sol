// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Inactivity} from "./conditions/Inactivity.sol";
import {WeeklyHours} from "./conditions/WeeklyHours.sol";
import {Extended} from "./extension/Extended.sol";
import {Conditions, IRevocation} from "./interfaces/IRevocation.sol";

/// @title The contract that is deployed. `IRevocation` and `IBatches` have the rules.
/// @dev Each part builds on the ones before: `Storage`, `Payments`, `Reserves`, `Schedules`,
/// `Items`, `Payouts`, `Proofs`, `Checks`, `Batches`, `Extended`. It deploys its own conditions
/// and its `Extension`, so that whoever trusts its address knows them too.
contract Revocation is Extended {
    address private immutable WEEKLY_HOURS = address(new WeeklyHours());
    address private immutable INACTIVITY = address(new Inactivity());

    /// @inheritdoc IRevocation
    function getConditions() external view returns (Conditions memory) {
        return Conditions(ON_DEMAND, ATTESTED_EVENT, WEEKLY_HOURS, INACTIVITY);
    }

    /// @inheritdoc IRevocation
    function revision() external pure returns (uint256) {
        return 3;
    }
}
