// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice A provider's books. Amounts are in wei.
/// @param ratio In basis points. Zero means that the address is not a provider.
/// @param reserve What the provider holds in the contract.
/// @param exposure All that its open items could still cost it, fees included.
/// @param relief The part of the exposure that long-quiet items no longer count for.
/// @param largestPayout An upper bound on the cost of one payout among its open items.
/// @param required The least reserve that a confirmation or a withdrawal may leave: the floor,
/// and `(1 - ratio) * largestPayout` on top.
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

/// @notice What is still open of one debt.
struct Debt {
    address creditor;
    uint96 amount;
}

/// @title Each provider's fractional reserve, its debts, and ether that waits to be collected
/// @notice The reserve never falls below the floor, `ratio * (exposure - relief)`, in which every
/// open payout has a share that nothing else can take. A payout takes its own share and whatever
/// lies above the floor, and the rest is a debt. Debts are paid from what lies above the floor,
/// oldest first. While there are any, a new payout takes only its own share.
/// @dev A credit is ether that the contract already holds for an account: oracle fees, and
/// payments that did not reach the account.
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
    error UnknownCreditor(uint256 index, uint256 creditors);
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

    /// @notice Pays up to `limit` of a provider's debts, oldest first, from what lies above its
    /// floor. Anyone may call this.
    /// @dev If a creditor rejects the ether, the repayment becomes credit, so a creditor cannot
    /// keep a provider in debt.
    function payDebts(address provider, uint256 limit) external;

    /// @notice Pays `creditor` as much of `provider`'s debt as its turn allows, together with the
    /// creditor's credit. Anyone may call this.
    /// @dev Older debts are repaid first, as credit. It goes through at most 32 debts, and reverts
    /// if the creditor would get nothing. `payDebts` shortens a longer queue.
    function claimPending(address provider, address creditor) external;

    /// @notice Sends all of the caller's credit to `recipient`.
    function withdrawCredit(address recipient) external;

    function getBooks(address provider) external view returns (Books memory);

    /// @notice The part of the reserve that is set aside for open payouts.
    function floorOf(address provider) external view returns (uint256);

    /// @notice Up to `limit` open debts in the order in which they will be paid, after the first `skip`.
    function getDebts(
        address provider,
        uint256 skip,
        uint256 limit
    ) external view returns (Debt[] memory debts);

    /// @notice One of a provider's creditors, for `index` below `Books.creditors`.
    /// @dev They are in the order of their newest debts. For a long queue, use `getDebts`.
    function getCreditor(
        address provider,
        uint256 index
    ) external view returns (address creditor, uint256 debt);

    function debtOf(address provider, address creditor) external view returns (uint256);

    function creditOf(address account) external view returns (uint256);
}
