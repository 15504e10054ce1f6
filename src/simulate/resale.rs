//! Tries to get rid of a token that was just bought, on a copy of the fork.

use alloy::primitives::{Address, U256, address};
use alloy::sol_types::SolCall;

use super::holdings::Change;
use super::world::World;
use crate::protocol::{ContractInfo, Sale};
use crate::protocols::registry;
use crate::standards::erc20::{approveCall, transferCall};
use crate::types::{Call, Result, is_small_share};

/// Some account that no token has heard of.
const STRANGER: Address = address!("0x5d1f0c2a9b7e4386a0c4d2e8f1b3a7c69e04d58b");

/// What is wrong with the token, if anything. `seller` is the one whose balance paid for `bought`.
pub fn flaw(
    world: &World<'_>,
    bought: &Change,
    seller: &Change,
    pool: Option<&ContractInfo>,
    arrived: U256,
) -> Result<Option<String>> {
    let (Some(token), owner, amount) = (bought.token.asset.address(), bought.holder, bought.gain())
    else {
        return Ok(None);
    };
    if !is_small_share(seller.loss().saturating_sub(arrived), seller.loss()) {
        return Ok(Some(format!(
            "only {} of the {seller} that were paid out arrive",
            bought.token.amount(arrived)
        )));
    }
    let transfer = |to: Address| vec![Call::new(token, transferCall { to, amount }.abi_encode())];
    let sale = match pool.and_then(|pool| {
        registry().sale(
            world.chain,
            pool,
            Sale {
                token,
                amount,
                seller: owner,
            },
        )
    }) {
        Some(sale) => vec![
            Call::new(
                token,
                approveCall {
                    spender: sale.to,
                    amount,
                }
                .abi_encode(),
            ),
            sale,
        ],
        None => transfer(seller.holder),
    };
    for (deed, calls, receiver) in [
        ("selling it back", sale, seller.holder),
        ("sending it on", transfer(STRANGER), STRANGER),
    ] {
        let mut world = world.clone();
        let held = world
            .balance(bought.token.asset, receiver)
            .unwrap_or_default();
        for call in &calls {
            if let Some(reason) = world.transact(&world.attempt(owner, call))?.failure {
                return Ok(Some(format!("{deed} fails: {reason}")));
            }
        }
        let received = world
            .balance(bought.token.asset, receiver)
            .unwrap_or_default()
            .saturating_sub(held);
        if !is_small_share(amount.saturating_sub(received), amount) {
            return Ok(Some(format!(
                "{deed} delivers only {} of {bought}",
                bought.token.amount(received)
            )));
        }
    }
    Ok(None)
}
