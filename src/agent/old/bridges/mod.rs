//! Bridges: USDC through Circle's CCTP, and ETH through the standard bridges of Base and Optimism.

mod calls;
mod cctp;
pub mod contracts;

use std::sync::Arc;

use alloy::eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;
use alloy::primitives::{Address, Bytes};
use alloy::sol;
use alloy::sol_types::SolCall;

pub(super) use cctp::follow;

use self::contracts::BASE_BRIDGE;
use self::contracts::OPTIMISM_BRIDGE;
use super::{ActionContext, Party, Quantity, ToolOutput};
use crate::chain::{Chain, Contract, Node};
use crate::decode::Decoders;
use crate::protocol::{Info, Protocol};
use crate::types::{Amount, Asset, Call, Code, Error, Result};

sol! {
    function depositETHTo(address to, uint32 minGasLimit, bytes extraData) payable;
}

/// The bridge's own default for a plain deposit.
const MIN_GAS_LIMIT: u32 = 200_000;
const STANDARD_BRIDGES: [(u64, Contract); 2] = [(8453, BASE_BRIDGE), (10, OPTIMISM_BRIDGE)];

pub(super) async fn bridge(
    context: &mut ActionContext<'_>,
    quantity: &Quantity,
    chain_id: u64,
    to: &Party,
) -> Result<ToolOutput> {
    let node = context.node.clone();
    let (target, to, label) = destination(context, chain_id, to).await?;
    let amount = quantity.resolve(context).await?;
    let output = match amount.token.asset {
        Asset::Native => deposit(context, &amount, &target, to).await?,
        _ if node.chain.token_named("USDC").as_ref() == Some(&amount.token) => {
            cctp::burn(context, &amount, &target, to).await?
        }
        _ => return Err(no_bridge(&node.chain, &amount, &target)),
    };
    Ok(
        output.adding(match caution(&node, to, &label, &target).await? {
            Some(caution) => caution,
            None if to != context.account()? => {
                format!("It goes to {label}, not to you, so signing takes --allow {to}.")
            }
            None => String::new(),
        }),
    )
}

/// The other chain, the recipient there, and how that reads.
pub(super) async fn destination(
    context: &mut ActionContext<'_>,
    chain_id: u64,
    to: &Party,
) -> Result<(Arc<Chain>, Address, String)> {
    let node = context.node.clone();
    let target = context.networks.chains.find(chain_id)?;
    if target.id == node.chain.id {
        return Err(Error::input(
            format!("you are on {target} already"),
            "Say where it comes from, as in \"from Ethereum to Base\".",
        ));
    }
    // A name can have another address on the other chain.
    context.node = context.networks.beside(
        &node,
        if matches!(to, Party::Name(_)) {
            chain_id
        } else {
            node.chain.id
        },
    )?;
    let recipient = to.resolve(context).await;
    context.node = node;
    recipient.map(|(to, label)| (target, to, label))
}

pub(super) async fn caution(
    node: &Node,
    to: Address,
    label: &str,
    target: &Chain,
) -> Result<Option<String>> {
    let code = node.code(to).await?;
    Ok((!code.is_empty() && !code.starts_with(&EIP7702_DELEGATION_DESIGNATOR)).then(|| {
        format!("Careful: {label} is a contract here. Unless it also exists on {}, the funds are lost.", target.name)
    }))
}

async fn deposit(
    context: &mut ActionContext<'_>,
    amount: &Amount,
    target: &Chain,
    to: Address,
) -> Result<ToolOutput> {
    let chain = context.node.chain.clone();
    let bridge = STANDARD_BRIDGES
        .iter()
        .find(|(id, _)| *id == target.id)
        .and_then(|(_, role)| chain.contract(*role).ok());
    let bridge = bridge.ok_or_else(|| no_bridge(&chain, amount, target))?;
    context.spend(amount).await?;
    let call = Call::new(
        bridge,
        depositETHToCall {
            to,
            minGasLimit: MIN_GAS_LIMIT,
            extraData: Bytes::new(),
        }
        .abi_encode(),
    );
    let description = format!("Bridge {amount} from {} to {}", chain.name, target.name);
    let reply = format!(
        "{description}, through its standard bridge.\nIt arrives by itself, usually in 1 to 3 minutes. The way back takes 7 days."
    );
    Ok(ToolOutput {
        reply,
        calls: vec![(call.paying(amount.units), description)],
        ..ToolOutput::default()
    })
}

fn no_bridge(from: &Chain, amount: &Amount, to: &Chain) -> Error {
    Error::new(
        Code::Unsupported,
        format!("I have no bridge for {} from {from} to {to}", amount.token),
        "Nothing was queued. ETH goes from Ethereum to Base or Optimism; USDC goes between those, Arbitrum and Polygon. For other routes, add \"via Khalani\".",
    )
}

pub struct Bridges;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    spender: Some(contracts::TOKEN_MESSENGER),
    ..Info::new(
        "bridge",
        "the bridge",
        "USDC through CCTP; ETH from Ethereum to Base and Optimism",
    )
};

impl Protocol for Bridges {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            bridge_functions: calls::FUNCTIONS,
            ..Decoders::NONE
        }
    }
}
