// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Conditions, IRevocation} from "../../contracts/interfaces/IRevocation.sol";
import {Hostile} from "./Hostile.sol";
import {VM} from "./IVm.sol";

// solhint-disable max-states-count

/// @title The contract and everybody who uses it
abstract contract World {
    /// @dev The oracles with keys from 1 to `size`.
    struct Panel {
        bytes32 id;
        uint256 size;
        uint256 threshold;
        uint256 fee;
    }

    /// @dev One more oracle than any committee has.
    uint256 internal constant ORACLES = 5;
    /// @dev The keys after the oracles' own are spare ones, for them to name.
    uint256 internal constant KEYS = 8;
    /// @dev The panel through which a provider pays itself a huge fee.
    uint256 internal constant PUPPETS = 3;
    uint256 internal constant WHOLE = 10_000;
    address internal constant SINK = address(0xdead);

    IRevocation internal _bond;
    Conditions internal _conditions;
    bytes32 internal _domain;

    address[3] internal _providers;
    address[4] internal _owners;
    address[2] internal _requesters;
    address[2] internal _keepers;
    address[KEYS + 1] internal _signers;
    Panel[4] internal _panels;
    Hostile[] internal _hostiles;
    address[] internal _accounts;
    mapping(address account => uint256) internal _keyOf;

    /// @dev Whether a call of the latest step succeeded. One that is refused changes nothing.
    bool internal _hasChanged;

    bool private _isBehind;
    uint256 private _entropy;
    string[] private _tallyNames;
    mapping(string name => uint256) private _tallies;

    error Broken(string rule);

    /// @dev Every choice in a step follows from its one argument, so forge can replay and shrink it.
    modifier seeded(uint256 seed) {
        _entropy = uint256(keccak256(abi.encode(seed, _entropy)));
        _hasChanged = false;
        _;
        _catchUp();
    }

    constructor() {
        VM.warp(2_000_000_000);
        bytes memory code = VM.parseBytes(VM.readFile(VM.envString("FUZZ_BYTECODE")));
        address deployed;
        // solhint-disable-next-line no-inline-assembly
        assembly {
            deployed := create(0, add(code, 32), mload(code))
        }
        _bond = IRevocation(deployed);
        _conditions = _bond.getConditions();
        _domain = _domainOf(deployed, block.chainid);

        _keepers = [_plain(41), _hostile()];
        for (uint256 key = 1; key <= KEYS; ++key) {
            _signers[key] = key <= ORACLES ? _plain(key) : VM.addr(key);
        }
        _providers = [_plain(11), _plain(12), _hostile()];
        _owners = [_plain(21), _delegated(22), _hostile(), _hostile()];
        _requesters = [_plain(31), _hostile()];
        _panels[0] = _panel(3, 2, 0.001 ether);
        _panels[1] = _panel(1, 1, 0);
        _panels[2] = _panel(4, 3, 0.1 ether + 1);
        _panels[PUPPETS] = _panel(1, 1, 3 ether);
    }

    /// @dev Books the repayments of the last call. A wallet that re-enters can make any call repay.
    function _followRepayments() internal virtual;

    function _catchUp() internal {
        if (_isBehind) _followRepayments();
        _isBehind = false;
    }

    /// @dev Calls the contract. Any call may be refused, but none may panic or fail without a reason.
    function _call(address from, uint256 value, bytes memory data) internal returns (bool) {
        _catchUp();
        if (value != 0) VM.deal(from, from.balance + value);
        VM.prank(from);
        // solhint-disable-next-line avoid-low-level-calls
        (bool success, bytes memory result) = address(_bond).call{value: value}(data);
        if (success) (_hasChanged, _isBehind) = (true, true);
        else if (value != 0) VM.deal(from, from.balance - value);
        bytes4 panic = bytes4(keccak256("Panic(uint256)"));
        _check(success || (result.length >= 4 && bytes4(result) != panic), "errors are named");
        _tally("calls");
        if (!success) _tally("refused");
        return success;
    }

    /// @dev A number below `bound`.
    function _roll(uint256 bound) internal returns (uint256) {
        _entropy = uint256(keccak256(abi.encode(_entropy)));
        return _entropy % bound;
    }

    function _tally(string memory name) internal {
        if (_tallies[name]++ == 0) _tallyNames.push(name);
    }

    /// @dev Forge forgets each run's state, so the counts of what happened go to a file.
    function _writeTallies() internal {
        string memory line;
        for (uint256 i = 0; i < _tallyNames.length; ++i) {
            string memory name = _tallyNames[i];
            line = string.concat(line, name, "=", VM.toString(_tallies[name]), ";");
        }
        VM.writeLine(VM.envString("FUZZ_TALLIES"), line);
    }

    /// @dev A party's signature for `target`. One in `odds` is by another key, or for another chain
    /// or contract. A hostile wallet accepts even those.
    function _sign(
        address signer,
        address target,
        bytes32 structHash,
        uint256 odds
    ) internal returns (bytes memory signature, bool isValid) {
        if (_keyOf[signer] == 0) return ("", true);
        uint256 flaw = _roll(3 * odds);
        bytes32 domain = _domainOf(flaw == 0 ? SINK : target, block.chainid + (flaw == 1 ? 1 : 0));
        signature = _signWith(_keyOf[signer] + (flaw == 2 ? 1 : 0), domain, structHash);
        isValid = flaw > 2 || signer.code.length != 0;
    }

    function _signWith(
        uint256 key,
        bytes32 domain,
        bytes32 structHash
    ) internal pure returns (bytes memory) {
        (uint8 v, bytes32 r, bytes32 s) = VM.sign(
            key,
            keccak256(abi.encodePacked(hex"1901", domain, structHash))
        );
        return abi.encodePacked(r, s, v);
    }

    function _digest(bytes32 structHash) internal view returns (bytes32) {
        return keccak256(abi.encodePacked(hex"1901", _domain, structHash));
    }

    function _check(bool holds, string memory rule) internal pure {
        require(holds, Broken(rule));
    }

    function _min(uint256 a, uint256 b) internal pure returns (uint256) {
        return a < b ? a : b;
    }

    function _max(uint256 a, uint256 b) internal pure returns (uint256) {
        return a > b ? a : b;
    }

    function _has(uint256 bits, uint256 key) internal pure returns (bool) {
        return (bits >> key) & 1 == 1;
    }

    function _count(uint256 bits) internal pure returns (uint256 total) {
        for (; bits != 0; bits >>= 1) total += bits & 1;
    }

    function _plain(uint256 key) private returns (address account) {
        account = VM.addr(key);
        _keyOf[account] = key;
        _accounts.push(account);
    }

    /// @dev An account with both a key and code, as under EIP-7702.
    function _delegated(uint256 key) private returns (address account) {
        account = _plain(key);
        VM.etch(account, type(Hostile).runtimeCode);
        _hostiles.push(Hostile(payable(account)));
    }

    function _hostile() private returns (address) {
        Hostile wallet = new Hostile();
        _hostiles.push(wallet);
        _accounts.push(address(wallet));
        return address(wallet);
    }

    function _panel(uint256 size, uint8 threshold, uint96 fee) private returns (Panel memory) {
        address[] memory members = new address[](size);
        for (uint256 key = 1; key <= size; ++key) {
            uint256 seat = 0;
            for (uint256 other = 1; other <= size; ++other) {
                if (_signers[other] < _signers[key]) ++seat;
            }
            members[seat] = _signers[key];
        }
        return Panel(_bond.createCommittee(members, threshold, fee), size, threshold, fee);
    }

    function _domainOf(address target, uint256 chain) private pure returns (bytes32) {
        bytes32 typeHash = keccak256(
            "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
        );
        return
            keccak256(abi.encode(typeHash, keccak256("forgetbond"), keccak256("1"), chain, target));
    }
}
