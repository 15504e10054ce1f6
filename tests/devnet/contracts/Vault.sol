// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.0;

import {ERC20, IERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC4626} from "@openzeppelin/contracts/token/ERC20/extensions/ERC4626.sol";

/// OpenZeppelin's ERC-4626 as it comes. Whatever is sent to it counts as yield.
contract Vault is ERC4626 {
    constructor(IERC20 asset_) ERC20("USDC Vault", "vUSDC") ERC4626(asset_) {}
}

/// The same, with shares that have six more decimals than the asset, and a cap on deposits.
contract CappedVault is ERC4626 {
    uint256 private constant CAP = 5000e18;

    constructor(IERC20 asset_) ERC20("Capped Vault", "vCAP") ERC4626(asset_) {}

    function maxDeposit(address) public view override returns (uint256) {
        return totalAssets() < CAP ? CAP - totalAssets() : 0;
    }

    function _decimalsOffset() internal pure override returns (uint8) {
        return 6;
    }
}

/// Its views say that a share is worth what was paid for it. A withdrawal pays a hundredth of that.
contract LyingVault is ERC4626 {
    constructor(IERC20 asset_) ERC20("Yield Vault", "yUSDC") ERC4626(asset_) {}

    function _withdraw(address caller, address to, address owner, uint256 assets, uint256 shares)
        internal
        override
    {
        super._withdraw(caller, to, owner, assets / 100, shares);
    }
}
