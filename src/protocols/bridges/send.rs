//! Sends funds into a bridge.

use std::fmt;

use alloy::primitives::{B256, Bytes, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contracts::{BASE_BRIDGE, CCTP_DOMAIN, OPTIMISM_BRIDGE, TOKEN_MESSENGER};
use super::message::attestation_time;
use crate::chain::{Chain, Contract};
use crate::protocol::arguments::{ChainArg, Party, Quantity};
use crate::protocol::cross_chain::Destination;
use crate::protocol::output::{Labelled, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Calls, Composed, Placement, Spec, allowances};
use crate::types::{Amount, Asset, Call, Code, Error, Result};

sol! {
    function depositETHTo(address to, uint32 minGasLimit, bytes extraData) payable;
    function depositForBurn(
        uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, address burnToken,
        bytes32 destinationCaller, uint256 maxFee, uint32 minFinalityThreshold
    );
}

/// A standard bridge's own default for a plain deposit.
const MIN_GAS_LIMIT: u32 = 200_000;
/// By the id of the chain that each leads to.
const STANDARD_BRIDGES: [(u64, Contract); 2] = [(8453, BASE_BRIDGE), (10, OPTIMISM_BRIDGE)];
/// CCTP's standard transfer: Circle waits for finality, and takes no fee.
const FINALIZED: u32 = 2000;

pub struct Bridge;

#[derive(Deserialize, JsonSchema)]
pub struct BridgeArgs {
    #[serde(flatten)]
    quantity: Quantity,
    to_chain: ChainArg,
    #[serde(default)]
    to: Party,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Bridging {
    amount: TokenAmount,
    from_chain: String,
    to_chain: String,
    recipient: Labelled,
    is_to_self: bool,
    /// How long Circle's attestation takes. Null for a standard bridge, which needs none.
    attestation_time: Option<&'static str>,
    caution: Option<String>,
}

impl Action for Bridge {
    type Args = BridgeArgs;
    type Output = Bridging;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Bridge),
        examples: &["bridge 0.1 ETH to Base", "bridge 100 USDC to Base"],
        identified_by: Some(&["to_chain"]),
        placement: Placement::AmongLast(
            "A bridge takes minutes to settle, so it must be the last step. \
             Ask for the rest once the funds have arrived.",
        ),
        ..Spec::composes(
            "bridge",
            "Stage bridging USDC, or ETH from Ethereum to Base or Optimism. \
             It takes minutes, so it is a batch's last step.",
        )
    };

    async fn run(args: BridgeArgs, context: &mut ActionContext<'_>) -> Result<Composed<Bridging>> {
        let node = context.node.clone();
        let destination = Destination::resolve(context, &args.to_chain, &args.to).await?;
        let amount = args.quantity.resolve(context).await?;
        let is_usdc = node.chain.token_named("USDC").as_ref() == Some(&amount.token);
        let calls = match amount.token.asset {
            Asset::Native => deposit(context, &amount, &destination).await?,
            Asset::Contract(_) if is_usdc => burn(context, &amount, &destination).await?,
            Asset::Contract(_) => return Err(no_bridge(&node.chain, &amount, &destination.chain)),
        };
        let output = Bridging {
            amount: amount.into(),
            from_chain: context.chain_name(),
            to_chain: destination.chain.name.clone(),
            is_to_self: destination.recipient.address == context.account()?,
            attestation_time: is_usdc.then(|| attestation_time(&node.chain)),
            caution: destination.caution(&node).await?,
            recipient: destination.recipient,
        };
        Ok(Composed::new(output, calls))
    }
}

/// ETH into the standard bridge of the other chain.
async fn deposit(
    context: &mut ActionContext<'_>,
    amount: &Amount,
    destination: &Destination,
) -> Result<Calls> {
    let chain = context.node.chain.clone();
    let target = &destination.chain;
    let role = STANDARD_BRIDGES.iter().find(|(id, _)| *id == target.id);
    let Some(bridge) = role.and_then(|(_, role)| chain.contract(*role).ok()) else {
        return Err(no_bridge(&chain, amount, target));
    };
    context.spend(amount).await?;
    let deposit = depositETHToCall {
        to: destination.recipient.address,
        minGasLimit: MIN_GAS_LIMIT,
        extraData: Bytes::new(),
    };
    let call = Call::new(bridge, deposit.abi_encode()).paying(amount.units);
    Ok(vec![(call, description(amount, &chain.name, &target.name))])
}

/// USDC into CCTP, which burns it here.
async fn burn(
    context: &mut ActionContext<'_>,
    amount: &Amount,
    destination: &Destination,
) -> Result<Calls> {
    let chain = context.node.chain.clone();
    let target = &destination.chain;
    let missing = || no_bridge(&chain, amount, target);
    let own_domain = chain.setting(CCTP_DOMAIN).ok_or_else(missing)?;
    let domain = target.setting(CCTP_DOMAIN).ok_or_else(missing)?;
    let messenger = chain.contract(TOKEN_MESSENGER).map_err(|_| missing())?;
    if domain == own_domain {
        return Err(missing());
    }
    context.spend(amount).await?;
    let burn = depositForBurnCall {
        amount: amount.units,
        destinationDomain: domain,
        mintRecipient: destination.recipient.address.into_word(),
        burnToken: allowances::contract_of(&amount.token)?,
        destinationCaller: B256::ZERO,
        maxFee: U256::ZERO,
        minFinalityThreshold: FINALIZED,
    };
    let mut calls = allowances::for_spending(context, amount, messenger).await?;
    let call = Call::new(messenger, burn.abi_encode());
    calls.push((call, description(amount, &chain.name, &target.name)));
    Ok(calls)
}

fn description(amount: &Amount, from_chain: &str, to_chain: &str) -> String {
    format!("Bridge {amount} from {from_chain} to {to_chain}")
}

fn no_bridge(from: &Chain, amount: &Amount, to: &Chain) -> Error {
    Error::new(
        Code::Unsupported,
        format!("I have no bridge for {} from {from} to {to}", amount.token),
        "Nothing was queued. ETH goes from Ethereum to Base or Optimism; \
         USDC goes between those, Arbitrum and Polygon. For other routes, add \"via Khalani\".",
    )
}

impl fmt::Display for Bridging {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            to_chain,
            recipient,
            ..
        } = self;
        f.write_str(&description(&self.amount.0, &self.from_chain, to_chain))?;
        match self.attestation_time {
            Some(time) => writeln!(
                f,
                ", through Circle's CCTP, with no fee.\n\
                 This burns it here, and Circle's attestation takes {time}. \
                 Then say \"finish the bridge\" to queue the mint, which needs gas on {to_chain}."
            )?,
            None => writeln!(
                f,
                ", through its standard bridge.\n\
                 It arrives by itself, usually in 1 to 3 minutes. The way back takes 7 days."
            )?,
        }
        match &self.caution {
            Some(caution) => f.write_str(caution),
            None if self.is_to_self => Ok(()),
            None => write!(
                f,
                "It goes to {recipient}, not to you, so signing takes --allow {}.",
                recipient.address
            ),
        }
    }
}
