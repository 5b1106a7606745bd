// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice A provider's books. Amounts are in wei.
/// @param ratio In basis points. Zero means that the address is not a provider.
/// @param reserve What the provider holds in the contract.
/// @param exposure All that its open items could still cost it, fees included.
/// @param relief The part of the exposure that long-quiet items no longer count for.
/// @param largestPayout An upper bound on the cost of one payout among its open items.
/// @param required The least reserve that a confirmation or a withdrawal may leave.
/// @param debt What it owes for payouts that the reserve could not cover.
/// @param creditors How many addresses it owes.
struct Books {
    uint16 ratio;
    uint256 reserve;
    uint256 exposure;
    uint256 relief;
    uint256 largestPayout;
    uint256 required;
    uint256 debt;
    uint256 creditors;
}

/// @title Each provider's fractional reserve, its debts, and ether that waits to be collected
/// @dev A debt is a claim on one provider's future deposits. A credit is ether that the contract
/// already holds for an account: oracle fees, and payments that the account rejected.
interface IReserves {
    event RatioSet(address indexed provider, uint16 ratio);
    event Deposited(address indexed provider, uint256 amount);
    event Withdrawn(address indexed provider, address recipient, uint256 amount);
    event DebtRecorded(address indexed provider, address indexed creditor, uint256 amount);
    event DebtRepaid(address indexed provider, address indexed creditor, uint256 amount);
    event PaymentDeferred(address indexed account, uint256 amount);
    event CreditWithdrawn(address indexed account, address recipient, uint256 amount);

    error RatioOutOfRange(uint256 ratio, uint256 lowest, uint256 highest);
    error RatioLocked(uint256 ratio, uint256 exposure);
    error UnknownProvider(address provider);
    error ProviderInDebt(uint256 debt);
    error ReserveTooLow(uint256 reserve, uint256 required);
    error AmountExceedsReserve(uint256 amount, uint256 reserve);
    error ZeroAmount();
    error InvalidRecipient(address recipient);
    error NothingToClaim();
    error TransferFailed(address recipient);

    /// @notice Makes the caller a provider, or changes its ratio. Ether sent along is deposited.
    /// @dev The ratio can rise whenever the reserve covers it, and fall only with no exposure.
    /// @param ratio In basis points, from 100 to 10,000.
    function setRatio(uint16 ratio) external payable;

    /// @notice Adds to a provider's reserve. Anyone may pay; only the provider can withdraw.
    function deposit(address provider) external payable;

    /// @notice Takes ether out of the caller's reserve, down to the required reserve.
    /// @dev Refused while the caller has debts.
    function withdraw(uint256 amount, address recipient) external;

    /// @notice Pays `creditor` as much of `provider`'s debt as the reserve holds, together with
    /// the creditor's credit. Anyone may call this.
    /// @dev Debts are served in the order in which they are claimed. If the creditor rejects the
    /// ether, the repayment becomes credit, so a creditor cannot keep a provider in debt.
    function claimPending(address provider, address creditor) external;

    /// @notice Sends all of the caller's credit to `recipient`.
    function withdrawCredit(address recipient) external;

    function getBooks(address provider) external view returns (Books memory);

    /// @notice One of a provider's creditors, for `index` below `Books.creditors`.
    /// @dev The order changes as debts are repaid.
    function getCreditor(
        address provider,
        uint256 index
    ) external view returns (address creditor, uint256 debt);

    function debtOf(address provider, address creditor) external view returns (uint256);

    function creditOf(address account) external view returns (uint256);
}
