// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.0;

/// Uses up gas and changes nothing. A call that halts burns its gas at once, where a loop is slow.
contract GasBurner {
    function burn(uint256 amount) external view {
        require(gasleft() > (amount * 64) / 63 + 5000, "too little gas");
        (bool survived,) = address(this).staticcall{gas: amount}(abi.encodeCall(this.halt, ()));
        require(!survived);
    }

    function halt() external pure {
        assembly {
            invalid()
        }
    }
}
