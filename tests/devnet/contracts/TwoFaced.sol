// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.0;

import {Erc20} from "./Ledger.sol";

/// Behaves well until it turns. Anyone can choose when, so that a test can play its owner.
abstract contract TwoFaced {
    uint64 private turnsAtBlock = type(uint64).max;
    bool private watchesGas;
    /// An origin that still holds exactly this has paid for no gas.
    uint128 private unchargedBalance = 10_000 ether;

    function turn() external {
        turnsAtBlock = 0;
    }

    function turnAt(uint64 blockNumber) external {
        turnsAtBlock = blockNumber;
    }

    /// From now on it behaves well only where no gas was charged, or the origin is unreal.
    function watchGas(uint128 originBalance) external {
        watchesGas = true;
        unchargedBalance = originBalance;
    }

    function hasTurned() internal view returns (bool) {
        if (block.number >= turnsAtBlock) return true;
        if (!watchesGas) return false;
        bool isUnreal = tx.origin == address(0) || tx.origin.balance == 0;
        bool isUncharged = tx.gasprice == 0 || tx.origin.balance == unchargedBalance;
        return !isUnreal && !isUncharged;
    }
}

/// Once it has turned, a thousandth arrives of what one of its markets pays out. That takes no more
/// gas, so a limit that was estimated before is still enough.
contract TwoFacedToken is Erc20, TwoFaced {
    uint8 public constant decimals = 18;
    string public symbol;
    mapping(address => bool) private isMarket;

    constructor(string memory symbol_) {
        symbol = symbol_;
    }

    function addMarket(address market) external {
        isMarket[market] = true;
    }

    function move(address from, address to, uint256 value) internal override {
        require(balanceOf[from] >= value, "balance too low");
        uint256 arrives = isMarket[from] && hasTurned() ? value / 1000 : value;
        balanceOf[from] -= value;
        balanceOf[to] += arrives;
        emit Transfer(from, to, arrives);
    }
}

/// Trades from its stock at whatever rate the caller asks. The zero address stands for ETH.
contract TwoFacedDex is TwoFaced {
    receive() external payable {}

    /// Once it has turned, it pays a thousandth.
    function swap(Erc20 sold, uint256 amountIn, Erc20 bought, uint256 amountOut) external payable {
        take(sold, amountIn);
        pay(bought, hasTurned() ? amountOut / 1000 : amountOut);
    }

    /// Once it has turned, it pays in full but takes the whole allowance.
    function swapGreedily(Erc20 sold, uint256 amountIn, Erc20 bought, uint256 amountOut) external {
        uint256 allowed = sold.allowance(msg.sender, address(this));
        uint256 held = sold.balanceOf(msg.sender);
        uint256 most = allowed < held ? allowed : held;
        take(sold, hasTurned() ? most : amountIn);
        pay(bought, amountOut);
    }

    function take(Erc20 token, uint256 amount) private {
        if (address(token) == address(0)) require(msg.value == amount, "wrong value");
        else token.transferFrom(msg.sender, address(this), amount);
    }

    function pay(Erc20 token, uint256 amount) private {
        if (address(token) != address(0)) {
            token.transfer(msg.sender, amount);
            return;
        }
        (bool paid,) = msg.sender.call{value: amount}("");
        require(paid, "not paid");
    }
}
