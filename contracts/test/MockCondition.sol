// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IExpiryCondition} from "../interfaces/IExpiryCondition.sol";

/// @title A condition that gives whatever answer it was told to, or fails in every awkward way
contract MockCondition is IExpiryCondition {
    enum Mode {
        Answer,
        Revert,
        BurnGas,
        ShortAnswer,
        ReturnBomb,
        RevertWithAnswer,
        Costly
    }

    Mode public mode;
    uint256 public time;

    function set(Mode newMode, uint256 newTime) external {
        (mode, time) = (newMode, newTime);
    }

    /// @inheritdoc IExpiryCondition
    function expiresAt(bytes32, address, bytes32) external view returns (uint256) {
        uint256 start = gasleft();
        Mode chosen = mode;
        while (chosen == Mode.BurnGas || (chosen == Mode.Costly && start - gasleft() < 90_000)) {
            continue;
        }
        uint256 length = 32;
        if (chosen == Mode.Revert) length = 0;
        if (chosen == Mode.ShortAnswer) length = 31;
        if (chosen == Mode.ReturnBomb) length = 150_000;
        bool reverts = chosen == Mode.Revert || chosen == Mode.RevertWithAnswer;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let answer := mload(0x40)
            mstore(answer, sload(time.slot))
            if reverts {
                revert(answer, length)
            }
            return(answer, length)
        }
    }
}
