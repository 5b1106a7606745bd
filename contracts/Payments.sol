// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Storage} from "./Storage.sol";
import {IReserves} from "./interfaces/IReserves.sol";

/// @title Sending ether, and holding it as credit. All ether leaves through here.
/// @dev There is no re-entrancy lock. The books are in order whenever ether is sent, and all that
/// follows a failed transfer is an addition to a credit.
abstract contract Payments is IReserves, Storage {
    /// @dev For payments that somebody else triggers: ample for a contract wallet or an EIP-7702
    /// account, yet bounded, so that a recipient cannot make a settlement unaffordable.
    uint256 internal constant PAYMENT_GAS = 100_000;

    function _credit(address account, uint256 amount) internal {
        _credits[account] += amount;
    }

    /// @dev Pays `account`, or credits it if it rejects the ether.
    function _pay(address account, uint256 amount, uint256 gasLimit) internal {
        if (amount == 0 || _send(account, amount, gasLimit)) return;
        _credit(account, amount);
        emit PaymentDeferred(account, amount);
    }

    /// @dev For a recipient whom the caller chose: it gets all the gas, and a failure reverts.
    function _transfer(address recipient, uint256 amount) internal {
        require(recipient != address(0), InvalidRecipient(recipient));
        require(_send(recipient, amount, gasleft()), TransferFailed(recipient));
    }

    /// @dev In assembly, because Solidity's `call` copies whatever the recipient returns, at the
    /// caller's expense.
    function _send(address to, uint256 amount, uint256 gasLimit) internal returns (bool success) {
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            success := call(gasLimit, to, amount, 0, 0, 0, 0)
        }
    }
}
