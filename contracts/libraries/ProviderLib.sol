// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Storage} from "../Storage.sol";
import {ReserveMath} from "./ReserveMath.sol";

/// @title What follows from a provider's books
library ProviderLib {
    function relief(Storage.Provider storage books) internal view returns (uint256) {
        return ReserveMath.relief(books.quiet, books.ratio);
    }

    function exposure(Storage.Provider storage books) internal view returns (uint256) {
        return books.weighted + relief(books);
    }

    function largest(Storage.Provider storage books) internal view returns (uint256) {
        return Math.min(books.largestPayout, exposure(books));
    }

    function floor(Storage.Provider storage books) internal view returns (uint256) {
        return ReserveMath.floor(books.weighted, books.ratio);
    }

    function required(Storage.Provider storage books) internal view returns (uint256) {
        return ReserveMath.required(books.weighted, books.ratio, largest(books));
    }
}
