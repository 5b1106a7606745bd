// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IRevocation} from "../../contracts/interfaces/IRevocation.sol";

/// @title A wallet, or a condition, that does its worst with whatever call it gets
contract Hostile {
    enum Mood {
        Accept,
        Reject,
        BurnGas,
        Reenter
    }

    Mood private _mood;
    address private _debtor;

    error Rejected();

    // solhint-disable-next-line no-complex-fallback
    receive() external payable {
        if (_mood == Mood.Reject) revert Rejected();
        if (_mood == Mood.BurnGas && gasleft() < 1_000_000) _burnGas();
        if (_mood != Mood.Reenter) return;
        // It tries to be paid a second time, and takes the ether whether or not that works.
        // solhint-disable no-empty-blocks
        try IRevocation(msg.sender).claimPending(_debtor, address(this)) {} catch {}
        try IRevocation(msg.sender).payDebts(_debtor, 1) {} catch {}
        try IRevocation(msg.sender).withdrawCredit(address(this)) {} catch {}
        // solhint-enable no-empty-blocks
    }

    function setMood(Mood mood, address debtor) external {
        (_mood, _debtor) = (mood, debtor);
    }

    function expiresAt(bytes32, address, bytes32) external view returns (uint256) {
        if (_mood == Mood.Reject) revert Rejected();
        if (_mood == Mood.BurnGas) _burnGas();
        return _mood == Mood.Accept ? 0 : type(uint256).max;
    }

    function isValidSignature(bytes32, bytes calldata) external pure returns (bytes4) {
        return msg.sig;
    }

    /// @dev To the caller this is an endless loop, but it takes the fuzzer no time.
    function _burnGas() private pure {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            invalid()
        }
    }
}
