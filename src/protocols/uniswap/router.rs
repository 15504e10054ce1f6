//! The calldata of a swap through SwapRouter02.

use alloy::primitives::aliases::{U24, U160};
use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolCall;

use super::abi;
use super::path::{Hop, Path};
use crate::protocol::trade::{Exact, Trade};
use crate::types::Asset;

pub struct RouterSwap<'a> {
    pub trade: &'a Trade,
    pub path: &'a Path,
    /// The least to receive in a sale, or the most to pay in a purchase.
    pub limit: U256,
    pub account: Address,
}

impl RouterSwap<'_> {
    pub fn calldata(&self, deadline: u64) -> Vec<u8> {
        let mut steps = Vec::new();
        if self.trade.buy.asset == Asset::Native {
            steps.push(self.swap(abi::ROUTER_ITSELF));
            steps.push(self.unwrap_proceeds());
        } else {
            steps.push(self.swap(self.account));
        }
        // The router keeps whatever ETH the swap did not use, for anyone to take.
        if self.trade.sell.asset == Asset::Native {
            steps.push(abi::refundETHCall {}.abi_encode());
        }
        let multicall = abi::multicallCall {
            deadline: U256::from(deadline),
            data: steps.into_iter().map(Bytes::from).collect(),
        };
        multicall.abi_encode()
    }

    fn swap(&self, recipient: Address) -> Vec<u8> {
        match self.path.hops.as_slice() {
            [hop] => self.swap_in_one_pool(hop, recipient),
            _ => self.swap_along_path(recipient),
        }
    }

    fn swap_in_one_pool(&self, hop: &Hop, recipient: Address) -> Vec<u8> {
        match self.trade.exact {
            Exact::In(amount) => {
                let params = abi::ExactInputSingle {
                    tokenIn: hop.token_in,
                    tokenOut: hop.token_out,
                    fee: U24::from(hop.fee),
                    recipient,
                    amountIn: amount,
                    amountOutMinimum: self.limit,
                    sqrtPriceLimitX96: U160::ZERO,
                };
                abi::exactInputSingleCall { params }.abi_encode()
            }
            Exact::Out(amount) => {
                let params = abi::ExactOutputSingle {
                    tokenIn: hop.token_in,
                    tokenOut: hop.token_out,
                    fee: U24::from(hop.fee),
                    recipient,
                    amountOut: amount,
                    amountInMaximum: self.limit,
                    sqrtPriceLimitX96: U160::ZERO,
                };
                abi::exactOutputSingleCall { params }.abi_encode()
            }
        }
    }

    fn swap_along_path(&self, recipient: Address) -> Vec<u8> {
        let path = self.path.encode(self.trade.exact);
        match self.trade.exact {
            Exact::In(amount) => {
                let params = abi::ExactInput {
                    path,
                    recipient,
                    amountIn: amount,
                    amountOutMinimum: self.limit,
                };
                abi::exactInputCall { params }.abi_encode()
            }
            Exact::Out(amount) => {
                let params = abi::ExactOutput {
                    path,
                    recipient,
                    amountOut: amount,
                    amountInMaximum: self.limit,
                };
                abi::exactOutputCall { params }.abi_encode()
            }
        }
    }

    fn unwrap_proceeds(&self) -> Vec<u8> {
        let least = match self.trade.exact {
            Exact::In(_) => self.limit,
            Exact::Out(amount) => amount,
        };
        let unwrap = abi::unwrapWETH9Call {
            amountMinimum: least,
            recipient: self.account,
        };
        unwrap.abi_encode()
    }
}
