//! The price of gas, the status of a hash, and names.

use alloy::primitives::{Address, B256, U256};

use super::{ActionContext, Party, ToolOutput};
use crate::chain::{Prices, ens};
use crate::protocol::{Info, Protocol};
use crate::types::{Result, decimal_text};

pub(super) async fn gas_price(context: &ActionContext<'_>) -> Result<ToolOutput> {
    let node = &context.node;
    let native = &context.node.chain.native;
    let prices = Prices::current(node, &node.head().await?).await?;
    let [price, base, tip] = [prices.expected, prices.base_fee(), prices.tip]
        .map(|wei| decimal_text(U256::from(wei), 9));
    let payment = native.amount(U256::from(prices.expected) * U256::from(21_000));
    let value = context
        .registry
        .dollar_prices(node, std::slice::from_ref(native))
        .await?
        .pop()
        .flatten();
    let value = value
        .map(|price| format!(" ({})", price.times(&payment)))
        .unwrap_or_default();
    Ok(ToolOutput::reply(format!(
        "Gas on {} costs {price} gwei: a base fee of {base} and a tip of {tip}.\nThe 21,000 gas of a plain payment are {payment}{value}.",
        node.chain.name
    )))
}

pub(super) async fn status(context: &ActionContext<'_>, hash: B256) -> Result<ToolOutput> {
    let node = &context.node;
    let chain = &context.node.chain;
    let Some(receipt) = node.receipt(hash).await? else {
        // The hash is not repeated: one that no node knows may be a key.
        return Ok(ToolOutput::reply(match node.knows(hash).await? {
            true => format!("{hash} is pending on {}.", chain.name),
            false => format!(
                "The node does not know that hash on {}. It may be on another chain, or not have arrived yet.",
                chain.name
            ),
        }));
    };
    let confirmations = node
        .head()
        .await?
        .number
        .saturating_sub(receipt.block_number)
        .saturating_add(1);
    let reply = format!(
        "{hash} {} on {}, in block {}, with {confirmations} confirmation(s). Its fee was {}.",
        if receipt.succeeded() {
            "is confirmed"
        } else {
            "reverted"
        },
        chain.name,
        receipt.block_number,
        chain.native.amount(receipt.fee())
    );
    Ok(ToolOutput::reply(reply).adding(chain.transaction_link(hash).unwrap_or_default()))
}

pub(super) async fn resolve(context: &mut ActionContext<'_>, party: &Party) -> Result<ToolOutput> {
    let (address, label) = party.resolve(context).await?;
    if let Party::Name(name) = party {
        return Ok(ToolOutput::reply(format!(
            "{name} is {address} on {}.",
            context.node.chain.name
        )));
    }
    let name = ens::names_of(&*context.networks.for_names(&context.node)?, &[address])
        .await?
        .pop();
    Ok(ToolOutput::reply(name.map_or_else(
        || format!("{label} has no ENS name."),
        |(_, name)| format!("{address} is {name}."),
    )))
}

/// An account, with its ENS name beside it where this chain has one.
pub(super) async fn with_name(
    context: &mut ActionContext<'_>,
    party: &Party,
) -> Result<(Address, String)> {
    let (address, label) = party.resolve(context).await?;
    let name = if label == address.to_string() {
        ens::names_of(&context.node, &[address]).await?.pop()
    } else {
        None
    };
    Ok((
        address,
        name.map_or(label, |(_, name)| format!("{name} ({address})")),
    ))
}

pub struct Lookups;

const INFO: Info = Info::new(
    "lookups",
    "look-ups",
    "Balances, prices, gas, transactions and names",
);

impl Protocol for Lookups {
    fn info(&self) -> &'static Info {
        &INFO
    }
}
