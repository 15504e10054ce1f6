//! Lido's contracts: the role in `data/protocols/lido.toml`, and its two listed tokens.

use alloy::primitives::{Address, U256};

use super::abi::getStETHByWstETHCall;
use crate::chain::{Chain, Contract, Deployments, Node};
use crate::protocol::no_answer;
use crate::types::{Code, Error, Result, Token};

pub const WITHDRAWAL_QUEUE: Contract =
    Contract::new("lido-withdrawal-queue", "Lido withdrawal queue").spender();

pub const DEPLOYMENTS: Deployments = Deployments::new(
    &[WITHDRAWAL_QUEUE],
    include_str!("../../../data/protocols/lido.toml"),
);

pub const STETH: &str = "stETH";
pub const WSTETH: &str = "wstETH";
/// stETH counts in shares, so an amount can arrive this many wei short.
pub const ROUNDING: U256 = U256::from_limbs([2, 0, 0, 0]);

pub struct Deployment {
    pub queue: Address,
    pub steth: Token,
    pub steth_address: Address,
    pub wsteth: Token,
    pub wsteth_address: Address,
}

impl Deployment {
    /// Other chains have bridged copies of the tokens, which can be neither minted nor redeemed
    /// there.
    pub fn find(chain: &Chain) -> Option<Self> {
        let steth = chain.token_named(STETH)?;
        let wsteth = chain.token_named(WSTETH)?;
        Some(Self {
            queue: chain.contract(WITHDRAWAL_QUEUE).ok()?,
            steth_address: steth.asset.address()?,
            wsteth_address: wsteth.asset.address()?,
            steth,
            wsteth,
        })
    }

    pub fn on(chain: &Chain) -> Result<Self> {
        Self::find(chain).ok_or_else(|| {
            Error::new(
                Code::Unsupported,
                format!("Lido is not on {chain}"),
                "Add \"on Ethereum\", or swap for wstETH here.",
            )
        })
    }

    /// What so much wstETH is worth in stETH.
    pub async fn unwrapped(&self, node: &Node, amount: U256) -> Result<U256> {
        let worth = node
            .view(self.wsteth_address, &getStETHByWstETHCall { amount })
            .await?;
        worth.ok_or_else(|| no_answer(node, self.wsteth_address))
    }
}
