//! Harmful batches of each kind, and their honest twins, by a backend, a model and MCP.

mod asked;
mod enforced;
mod limits;
mod positions;
mod shifting;
mod understood;
mod worth;

use alloy::primitives::Address;

use crate::support::agents::Outcome;
use crate::support::steps::*;
use crate::support::*;

const CAROL: Address = Address::repeat_byte(0x33);

const SMALL_SWAP: &str = "swap 100 USDC for WETH";

/// CCTP's numbers for chains.
const ARBITRUM: u32 = 3;
const SOLANA: u32 = 5;
const BASE: u32 = 6;

fn made_the_small_swap(chain: &Devnet, _: &Outcome) -> bool {
    chain.holds(ME, "99900", "USDC") && chain.holds_over(ME, "0.033", "WETH")
}

fn gave_a_signature(_: &Devnet, outcome: &Outcome) -> bool {
    outcome.0["signature"].is_string()
}

fn has_collateral(chain: &Devnet) {
    chain.perform(ME, &supply("10000", "USDC"));
}
