// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

/// @title A contract wallet that can treat incoming ether in every awkward way, and can sign
contract MockWallet {
    enum Mode {
        Accept,
        Reject,
        BurnGas,
        ReturnBomb,
        Reenter
    }

    Mode public mode;
    uint256 public payments;
    uint256 public reentries;
    uint256 public reentriesSucceeded;
    address public signer;
    bytes private _reentry;

    error Rejected();

    // solhint-disable-next-line no-complex-fallback
    receive() external payable {
        if (mode == Mode.Reject) revert Rejected();
        // solhint-disable no-inline-assembly
        if (mode == Mode.BurnGas) {
            assembly ("memory-safe") {
                invalid()
            }
        }
        if (mode == Mode.ReturnBomb) {
            assembly ("memory-safe") {
                revert(mload(0x40), 150000)
            }
        }
        // solhint-enable no-inline-assembly
        if (mode != Mode.Reenter) {
            // A new storage slot costs far more than the 2,300 gas of `transfer`.
            ++payments;
            return;
        }
        if (reentries > 1) return;
        ++reentries;
        // solhint-disable-next-line avoid-low-level-calls
        (bool success, ) = msg.sender.call(_reentry);
        if (success) ++reentriesSucceeded;
    }

    function setMode(Mode newMode) external {
        mode = newMode;
    }

    function setSigner(address newSigner) external {
        signer = newSigner;
    }

    /// @notice Calls the payer back with `data` when ether next arrives.
    function reenterWith(bytes calldata data) external {
        mode = Mode.Reenter;
        _reentry = data;
        // Counting from one keeps the later write cheap enough for a payment's gas.
        reentries = 1;
    }

    function execute(address target, bytes calldata data) external payable {
        Address.functionCallWithValue(target, data, msg.value);
    }

    /// @notice ERC-1271. It reverts on a malformed signature, as many wallets do.
    function isValidSignature(
        bytes32 digest,
        bytes calldata signature
    ) external view returns (bytes4) {
        return ECDSA.recover(digest, signature) == signer ? msg.sig : bytes4(0);
    }
}
