// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AttestedEvent} from "../../contracts/conditions/AttestedEvent.sol";
import {Inactivity} from "../../contracts/conditions/Inactivity.sol";
import {OnDemand} from "../../contracts/conditions/OnDemand.sol";
import {VM} from "./IVm.sol";
import {Promises} from "./Promises.sol";

/// @title The step that meets a condition, or puts it off
abstract contract Triggers is Promises {
    /// @notice Whoever can do so acts, in person or by a signature that may be flawed.
    function trigger(uint256 seed) external seeded(seed) {
        Tracked storage item = _items[_roll(SLOTS)];
        for (uint256 tries = 3; tries > 0 && item.terms.condition == address(0); --tries) {
            item = _items[_roll(SLOTS)];
        }
        address condition = item.terms.condition;
        if (item.triggeredAt != 0) return;
        if (condition == _conditions.inactivity) _checkIn(item.terms.owner);
        if (condition == _conditions.onDemand && _revoke(item)) item.triggeredAt = block.timestamp;
        if (condition == _conditions.attestedEvent && _attest(item))
            item.triggeredAt = block.timestamp;
    }

    function _checkIn(address owner) private {
        address condition = _conditions.inactivity;
        if (_roll(3) == 0) {
            VM.prank(owner);
            Inactivity(condition).checkIn();
            _checkedInAt[owner] = block.timestamp;
            return;
        }
        uint256 last = _checkedInAt[owner];
        uint40 time = uint40(
            [last, block.timestamp + 1, block.timestamp, block.timestamp - _roll(1 hours)][_roll(4)]
        );
        bytes32 signed = keccak256(
            abi.encode(keccak256("CheckIn(address owner,uint40 time)"), owner, time)
        );
        (bytes memory signature, bool isValid) = _sign(owner, condition, signed, 4);
        bytes memory data = abi.encodeCall(Inactivity.checkInBySig, (owner, time, signature));
        if (!_relay(condition, data, isValid && time > last && time <= block.timestamp)) return;
        _checkedInAt[owner] = time;
        _tally("check-ins by signature");
    }

    function _revoke(Tracked storage item) private returns (bool isDone) {
        (address owner, address condition) = (item.terms.owner, _conditions.onDemand);
        if (_roll(2) == 0) {
            VM.prank(owner);
            OnDemand(condition).revoke(item.id);
            return true;
        }
        uint40 deadline = uint40(block.timestamp + _roll(6));
        bytes32 typeHash = keccak256("Revocation(address owner,bytes32 item,uint40 deadline)");
        bytes32 signed = keccak256(abi.encode(typeHash, owner, item.id, deadline));
        (bytes memory signature, bool isValid) = _sign(owner, condition, signed, 4);
        bytes memory data = abi.encodeCall(
            OnDemand.revokeBySig,
            (owner, item.id, deadline, signature)
        );
        isDone = _relay(condition, data, isValid && block.timestamp < deadline);
        if (isDone) _tally("revocations by signature");
    }

    function _attest(Tracked storage item) private returns (bool isDone) {
        (address attester, address condition) = (_attesters()[0], _conditions.attestedEvent);
        bytes32 name = item.terms.subject;
        if (_roll(3) == 0) {
            VM.prank(attester);
            AttestedEvent(condition).attest(name, _attesters(), 1);
            return true;
        }
        uint40 deadline = uint40(block.timestamp + _roll(6));
        bytes32 signed = keccak256(
            abi.encode(
                keccak256("Attestation(address attester,bytes32 eventId,uint40 deadline)"),
                attester,
                item.terms.conditionData,
                deadline
            )
        );
        (bytes memory signature, bool isValid) = _sign(attester, condition, signed, 4);
        bytes memory data = abi.encodeCall(
            AttestedEvent.attestBySig,
            (name, _attesters(), 1, attester, deadline, signature)
        );
        isDone = _relay(condition, data, isValid && block.timestamp < deadline);
        if (isDone) _tally("attestations by signature");
    }

    /// @dev Submits a signed action twice.
    function _relay(address condition, bytes memory data, bool isSound) private returns (bool) {
        // solhint-disable avoid-low-level-calls
        (bool success, ) = condition.call(data);
        _check(success == isSound, "a signature counts if, and only if, it is sound");
        (bool isReplayed, ) = condition.call(data);
        _check(!isReplayed, "no signature counts twice");
        // solhint-enable avoid-low-level-calls
        return success;
    }
}
