// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICommittees} from "./ICommittees.sol";
import {IReserves} from "./IReserves.sol";

/// @notice What owner and provider agree on. An item's id is the EIP-712 hash of its terms.
/// @param subject The hash of the opening: salt, URL, scope and fingerprint.
/// @param expiry The latest time at which the content expires, in Unix seconds.
/// @param condition An `IExpiryCondition` that can make the content expire earlier, or zero.
/// @param conditionData The condition's parameters, or a hash of them. Zero without a condition.
/// @param grace Seconds for caches to drain. The item is due this long after the content expires.
/// @param claimWindow For how many seconds after it is due a violation can be proven. It is counted
/// from `expiry + grace`, or from an earlier revocation plus grace. A revocation from before the
/// promise counts from the promise.
/// @param penalty Wei paid to the owner for each proven violation.
/// @param maxPayouts How many violations can be paid.
/// @param repeatInterval Seconds from one payout until the item is due again.
/// @param committee The oracles who judge it.
struct Terms {
    address owner;
    address provider;
    bytes32 subject;
    uint40 expiry;
    address condition;
    bytes32 conditionData;
    uint32 grace;
    uint32 claimWindow;
    uint96 penalty;
    uint16 maxPayouts;
    uint32 repeatInterval;
    bytes32 committee;
}

/// @dev `Requested`: only the owner has agreed. `Offered`: only the provider has.
/// `Removed`, `Paid` and `Released` are final, except that a provider cannot get out of a receipt
/// by ending the item alone: see `IBatches`.
enum State {
    None,
    Requested,
    Offered,
    Active,
    Removed,
    Paid,
    Released
}

/// @notice Where an item stands. For one with a receipt, `checkReceipt` has the state that binds.
/// @param paidAt The time of the latest payout, or zero.
/// @param reduced Whether it counts at a quarter of its weight towards the floor.
struct Item {
    State state;
    uint16 payouts;
    uint40 paidAt;
    bool reduced;
}

/// @dev Zero is the harmless value, so that an empty report never pays.
enum Verdict {
    Inconclusive,
    Gone,
    Found
}

/// @notice An oracle's EIP-712 signature (in EIP-2098 form) over
/// `Report(bytes32 item,uint8 verdict,uint40 observedAt,bytes32 contentHash)`. For a keeper's claim
/// it is over `KeeperReport`, which has the same fields and then `address keeper,uint16 share`.
/// @param observedAt The timestamp of the head block that the oracle read just before its probe.
/// @param contentHash `keccak256(salt, sha256(body))`, or zero if no whole body arrived.
struct SignedReport {
    Verdict verdict;
    uint40 observedAt;
    bytes32 contentHash;
    bytes32 r;
    bytes32 vs;
}

/// @notice Lets a keeper claim for any item of one owner, for a share of the penalty.
/// @param share In basis points, at most 5,000.
/// @param deadline It is good for reports that were observed before this time.
/// @param signature The owner's, as in `countersignItem`, over
/// `Mandate(address owner,address keeper,uint16 share,uint40 deadline)`.
struct Mandate {
    address keeper;
    uint16 share;
    uint40 deadline;
    bytes signature;
}

/// @dev `Proven`: this check led to a payout. `Superseded`: another proof was paid while it ran.
enum CheckState {
    None,
    Open,
    Proven,
    NotProven,
    Superseded
}

/// @notice The latest public check that one requester opened for one item: one slot.
/// @dev `answered`, `found` and `gone` have one bit for each seat of the committee.
/// @param tip What the requester adds to each member's fee, at its own cost.
struct Check {
    CheckState state;
    uint40 openedAt;
    uint40 deadline;
    uint32 answered;
    uint32 found;
    uint32 gone;
    uint72 tip;
}

/// @notice The conditions that were deployed with the contract. Like it, they have no admin.
struct Conditions {
    address onDemand;
    address attestedEvent;
    address weeklyHours;
    address inactivity;
}

/// @title Promises to delete content on time, backed by a reserve
/// @notice One contract serves every provider. It has no admin, no upgrade path and no pause.
/// @dev Assumes that fewer than `threshold` members of an item's committee collude. Every period
/// includes its first second and excludes its last.
interface IRevocation is ICommittees, IReserves {
    /// @notice The first party agreed. `state` says which one.
    event ItemProposed(
        bytes32 indexed id,
        address indexed owner,
        address indexed provider,
        State state,
        Terms terms
    );
    event ItemActivated(bytes32 indexed id);
    event ItemRemoved(bytes32 indexed id, address by);
    event ItemReduced(bytes32 indexed id);
    /// @notice A reduced item counts in full again.
    event ItemRestored(bytes32 indexed id);
    event ItemReleased(bytes32 indexed id);
    /// @notice Carries the terms, so that an oracle needs no older logs.
    event CheckOpened(
        bytes32 indexed id,
        address indexed requester,
        uint40 deadline,
        Terms terms,
        bytes sealedOpening
    );
    /// @param oracle The member, also if its signing key posted the report.
    event ReportPosted(
        bytes32 indexed id,
        address indexed requester,
        address indexed oracle,
        SignedReport report
    );
    event CheckClosed(
        bytes32 indexed id,
        address indexed requester,
        CheckState state,
        uint256 refund
    );
    /// @param seats One bit for each member whose report proved it.
    /// @param covered The part of the penalty that the reserve paid, a keeper's share included. The
    /// rest is a debt. The owner's debt is logged just before this event, and all others after it.
    event ViolationProven(bytes32 indexed id, uint16 payout, uint32 seats, uint256 covered);
    /// @notice Follows `ViolationProven`, and comes just before the keeper's debt if there is one.
    /// @param covered The keeper's share of what the reserve paid.
    event KeeperPaid(bytes32 indexed id, address indexed keeper, uint256 share, uint256 covered);

    error NotOwner(address owner);
    error NotProvider(address provider);
    error NotParty();
    error WrongState(bytes32 id, State state);
    error ExpiryNotInFuture(uint256 expiry);
    error ZeroTerm(string field);
    /// @dev The condition has no code, or there is data without a condition.
    error ConditionUnsupported();
    error TooLittleGasForCondition(uint256 needed);
    error SignatureExpired(uint256 deadline);
    error InvalidSignature(address signer);
    error ShareTooLarge(uint256 share, uint256 limit);
    error NotDue(uint256 dueAt);
    error ClaimWindowClosed(uint256 closedAt);
    error NotReleasable(bytes32 id, uint256 releasableAt);
    error WrongEscrow(uint256 sent, uint256 escrow);
    error SealedOpeningTooLong(uint256 length, uint256 limit);
    error CheckStillOpen(uint256 deadline);
    error CheckNotOpen();
    error CheckExpired(uint256 deadline);
    error NotSigner(address signer);
    error ReportOutOfTime(uint256 observedAt, uint256 earliest, uint256 latest);
    error ContentHashMissing();
    error VerdictNotFound(address oracle);
    error DuplicateReport(address oracle);
    error TooFewReports(uint256 count, uint256 threshold);

    /// @notice The owner agrees to the terms, before or after the provider and before expiry.
    function addItem(Terms calldata terms) external returns (bytes32 id);

    /// @notice The provider agrees to the terms, before or after the owner and before expiry.
    /// Ether sent along is deposited.
    /// @dev Exposure counts from this call on, so the owner's later agreement needs no check.
    function confirmItem(Terms calldata terms) external payable returns (bytes32 id);

    /// @notice Either party makes the item active in one call, with the other party's EIP-712
    /// signature over `Agreement(Terms terms,uint40 deadline)`. Ether that the provider sends along
    /// is deposited.
    /// @dev A signature needs no nonce: it fits one id, and an id becomes active only once.
    /// @param signature 65 bytes from the signer's own key, even if it has delegated its code under
    /// EIP-7702, or else whatever the signer accepts under ERC-1271.
    function countersignItem(
        Terms calldata terms,
        uint40 deadline,
        bytes calldata signature
    ) external payable returns (bytes32 id);

    /// @notice Either party ends an item that is not on chain, which voids every signature for it.
    function declineItem(Terms calldata terms) external;

    /// @notice Cancels an item for good. The owner may do so at any time, the provider only while
    /// the owner has not agreed. Debts for earlier payouts remain.
    function removeItem(Terms calldata terms) external;

    /// @notice Cancels or declines an item with its owner's signature, as in `countersignItem`, over
    /// `Cancellation(bytes32 item,uint40 deadline)`. Anyone may submit it.
    function removeItemBySig(
        Terms calldata terms,
        uint40 deadline,
        bytes calldata signature
    ) external;

    /// @notice Frees exposure. An item ends two days after its claim window has closed, or once it
    /// has expired without the owner's agreement. Below a ratio of 100%, it drops to a quarter of
    /// its weight if it is released after a third of the window has passed without a payout.
    /// @dev Only the provider may call this, unless it has debts. Then anyone may end its items,
    /// and nobody may reduce them.
    function release(Terms[] calldata items) external;

    /// @notice Settles a violation from at least `threshold` reports that say "found". Anyone may
    /// submit them. The provider pays the penalty to the owner and a fee to each signer, unless a
    /// public check has paid for that report.
    /// @dev Each report must have been observed while the item was due. If it was due for good,
    /// the report can be filed for two days, also after the window has closed. If a condition
    /// could still make the content valid, it can be filed for an hour, while the item stays due.
    function itemFound(Terms calldata terms, SignedReport[] calldata reports) external;

    /// @notice `itemFound` for reports that name the mandate's keeper and share. Whoever submits
    /// them, that keeper gets that share of what is paid and of the debt.
    function itemFoundByKeeper(
        Terms calldata terms,
        SignedReport[] calldata reports,
        Mandate calldata mandate
    ) external;

    /// @notice Asks the committee in public to look at a due item, escrowing one fee per member.
    /// Ether above that is a tip, and must divide evenly among the members.
    /// @dev Checks are kept per requester, so that nobody's check can stand in another's way. A
    /// committee's fee never changes, so tips are what keeps it answering when gas gets dear.
    /// @param sealedOpening The opening, sealed to the members' keys. The contract cannot read it.
    function verifyAccess(Terms calldata terms, bytes calldata sealedOpening) external payable;

    /// @notice A member answers a check. The check closes, and settles if it is proven, as soon as
    /// `threshold` members have said "found" or all have answered.
    /// @dev Only the signer may post. Otherwise a report made for one check could be used to spend
    /// its signer's one answer in another.
    function postReport(
        Terms calldata terms,
        address requester,
        SignedReport calldata report
    ) external;

    /// @notice Closes a check that can no longer prove anything. Anyone may call this.
    /// @dev Each member who answered earns its fee and tip, and the rest goes back. So does a
    /// fee for "found" that the member has earned from the last payout meanwhile.
    function closeCheck(Terms calldata terms, address requester) external;

    /// @dev It knows nothing of receipts: for an item that has one, call `checkReceipt`.
    /// @return due Whether a violation can be observed now.
    /// @return dueAt When the item is due, or due again after a payout or in a recurring period.
    /// @return closesAt When its claim window closes. Only the owner's revocation brings this forward.
    function checkExpiry(
        Terms calldata terms
    ) external view returns (bool due, uint256 dueAt, uint256 closesAt);

    /// @notice The id of the item with these terms, on this chain and contract.
    function itemId(Terms calldata terms) external view returns (bytes32);

    function getItem(bytes32 id) external view returns (Item memory);

    function getCheck(bytes32 id, address requester) external view returns (Check memory);

    function getConditions() external view returns (Conditions memory);

    /// @notice Rises when a later contract adds functions, so that clients can tell them apart.
    function revision() external pure returns (uint256);
}
