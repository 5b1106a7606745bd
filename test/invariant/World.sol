// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Conditions, IRevocation} from "../../contracts/interfaces/IRevocation.sol";
import {Hostile} from "./Hostile.sol";
import {VM} from "./IVm.sol";

/// @title The contract and everybody who uses it
/// @dev No account has two roles, so that what each is worth can be predicted.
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
    address internal constant SINK = address(0xdead);

    IRevocation internal _bond;
    Conditions internal _conditions;
    bytes32 internal _domain;

    address[3] internal _providers;
    address[4] internal _owners;
    address[2] internal _requesters;
    Panel[3] internal _panels;
    Hostile[] internal _hostiles;
    address[] internal _accounts;
    mapping(address account => uint256) internal _keyOf;

    uint256 private _entropy;
    string[] private _tallyNames;
    mapping(string name => uint256) private _tallies;

    error Broken(string rule);

    /// @dev Every choice in a step follows from its one argument, so forge can replay and shrink it.
    modifier seeded(uint256 seed) {
        _entropy = uint256(keccak256(abi.encode(seed, _entropy)));
        _;
    }

    constructor() {
        VM.warp(2_000_000_000);
        bytes memory code = VM.envBytes("FUZZ_BYTECODE");
        address deployed;
        // solhint-disable-next-line no-inline-assembly
        assembly {
            deployed := create(0, add(code, 32), mload(code))
        }
        _bond = IRevocation(deployed);
        _conditions = _bond.getConditions();
        _domain = keccak256(
            abi.encode(
                keccak256(
                    "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
                ),
                keccak256("forgetbond"),
                keccak256("1"),
                block.chainid,
                deployed
            )
        );

        for (uint256 key = 1; key <= ORACLES; ++key) _plain(key);
        _providers = [_plain(11), _plain(12), _hostile()];
        _owners = [_plain(21), _delegated(22), _hostile(), _hostile()];
        _requesters = [_plain(31), _hostile()];
        _panels[0] = _panel(3, 2, 0.001 ether);
        _panels[1] = _panel(1, 1, 0);
        _panels[2] = _panel(4, 3, 0.1 ether + 1);
        uint16[3] memory ratios = [10_000, 100, 1000];
        for (uint256 i = 0; i < 3; ++i) {
            VM.prank(_providers[i]);
            _bond.setRatio(ratios[i]);
        }
    }

    /// @dev Calls the contract. Any call may be refused, but none may panic or fail without a reason.
    function _call(address from, uint256 value, bytes memory data) internal returns (bool) {
        VM.deal(from, from.balance + value);
        VM.prank(from);
        // solhint-disable-next-line avoid-low-level-calls
        (bool success, bytes memory result) = address(_bond).call{value: value}(data);
        if (!success) VM.deal(from, from.balance - value);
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

    function _digest(bytes32 structHash) internal view returns (bytes32) {
        return keccak256(abi.encodePacked(hex"1901", _domain, structHash));
    }

    function _check(bool holds, string memory rule) internal pure {
        require(holds, Broken(rule));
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
        for (uint256 i = 0; i < size; ++i) {
            uint256 seat = i;
            address member = VM.addr(i + 1);
            for (; seat > 0 && members[seat - 1] > member; --seat)
                members[seat] = members[seat - 1];
            members[seat] = member;
        }
        return Panel(_bond.createCommittee(members, threshold, fee), size, threshold, fee);
    }
}
