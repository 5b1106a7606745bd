// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";

/// @title The content is expired in the same hours of every week, and valid again in the others
/// @dev The low 168 bits of `conditionData` are the hours in which it must be offline, from Monday
/// at midnight. The 16 bits above them are the zone's offset from UTC, in signed minutes.
contract WeeklyHours is IExpiryCondition {
    uint256 private constant HOURS = 168;
    uint256 private constant ALL_HOURS = (1 << HOURS) - 1;

    /// @inheritdoc IExpiryCondition
    function expiresAt(bytes32, address, bytes32 data) external view returns (uint256) {
        uint256 offline = uint256(data) & ALL_HOURS;
        // Without both kinds of hour there are no periods, and the searches below would not end.
        if (offline == 0 || offline == ALL_HOURS) return 0;

        // Unix time began on a Thursday. The casts are safe: the offset is under 23 days.
        int256 offset = int256(int16(uint16(uint256(data) >> HOURS))) * 1 minutes;
        uint256 sinceMonday = uint256(int256(block.timestamp + 3 days) + offset);
        uint256 hour = sinceMonday / 1 hours;

        // Each search ends within a week, so neither can overflow.
        unchecked {
            while ((offline >> (hour % HOURS)) & 1 == 0) ++hour;
            while ((offline >> ((hour - 1) % HOURS)) & 1 == 1) --hour;
        }
        return block.timestamp + hour * 1 hours - sinceMonday;
    }
}
