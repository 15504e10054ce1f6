//! Follows a CCTP burn: Circle attests to it, and the attestation mints the USDC elsewhere.

use std::fmt;
use std::sync::Arc;

use alloy::primitives::{Address, B256, Bytes};
use alloy::sol;
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::contracts::{CCTP_DOMAIN, MESSAGE_TRANSMITTER, TOKEN_MESSENGER};
use super::message::{Burn, attestation_time};
use crate::chain::Chain;
use crate::protocol::arguments::TxHash;
use crate::protocol::output::{Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::{Call, Error, Result};

sol! {
    function receiveMessage(bytes message, bytes attestation);
    function usedNonces(bytes32 nonce) returns (uint256);
}

const API: &str = "https://iris-api.circle.com";
/// Of one transaction.
const MOST_BURNS: usize = 20;

#[derive(Deserialize, JsonSchema)]
pub struct FollowArgs {
    hash: Option<TxHash>,
}

#[derive(Serialize, JsonSchema)]
pub struct Transfers {
    /// One for each burn in the transaction. Empty while Circle has not seen it.
    transfers: Vec<Stage>,
}

#[derive(Serialize, JsonSchema)]
#[serde(tag = "status", rename_all = "camelCase")]
enum Stage {
    /// It went through a standard bridge, and arrives by itself.
    Standard {
        hash: Text<B256>,
    },
    Pending {
        source: String,
        takes: &'static str,
    },
    UnknownDomain {
        domain: u32,
    },
    Ready(Mint),
    /// The mint is among the calls.
    Composed(Mint),
    Complete(Mint),
}

#[derive(Serialize, JsonSchema)]
struct Mint {
    amount: TokenAmount,
    recipient: Text<Address>,
    chain: String,
}

pub struct BridgeStatus;

impl Action for BridgeStatus {
    type Args = FollowArgs;
    type Output = Transfers;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::BridgeStatus),
        examples: &["bridge status"],
        ..Spec::reads(
            "bridge_status",
            "How far a USDC bridge is; by default the last one.",
        )
    };

    async fn run(args: FollowArgs, context: &mut ActionContext<'_>) -> Result<Composed<Transfers>> {
        follow(context, args, Goal::Report).await
    }
}

pub struct FinishBridge;

impl Action for FinishBridge {
    type Args = FollowArgs;
    type Output = Transfers;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::FinishBridge),
        examples: &["finish the bridge"],
        ..Spec::composes(
            "bridge_finish",
            "Stage the mint that ends a USDC bridge. `chain` is where it began.",
        )
    };

    async fn run(args: FollowArgs, context: &mut ActionContext<'_>) -> Result<Composed<Transfers>> {
        follow(context, args, Goal::Mint).await
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Report,
    Mint,
}

enum Origin {
    StandardBridge(B256),
    /// With the chains that it may be on, the likeliest first.
    Burn(B256, Vec<Arc<Chain>>),
}

#[derive(Deserialize)]
struct Attested {
    message: Bytes,
    attestation: Bytes,
}

async fn follow(
    context: &ActionContext<'_>,
    args: FollowArgs,
    goal: Goal,
) -> Result<Composed<Transfers>> {
    let mut composed = Composed::answer(Transfers {
        transfers: Vec::new(),
    });
    let (hash, sources) = match origin(context, args.hash.map(|hash| hash.0))? {
        Origin::Burn(hash, sources) => (hash.to_string(), sources),
        Origin::StandardBridge(hash) => {
            let hash = Text(hash);
            composed.output.transfers.push(Stage::Standard { hash });
            return Ok(composed);
        }
    };
    let api = context.env.networks.api("cctp", API)?;
    for source in sources {
        let Some(domain) = source.setting(CCTP_DOMAIN) else {
            continue;
        };
        let domain = domain.to_string();
        let path = ["v2", "messages", &domain];
        let reply = api
            .get(&path, &[("transactionHash", &hash)])
            .await?
            .unwrap_or_default();
        let entries = reply["messages"].as_array().into_iter().flatten();
        for entry in entries.take(MOST_BURNS) {
            let stage = match attested(entry) {
                Some(attested) => {
                    let Some(burn) = Burn::read(&attested.message) else {
                        return Err(api.unusable("its message is no burn of CCTP V2"));
                    };
                    mint(context, &burn, attested, goal, &mut composed).await?
                }
                None => Stage::Pending {
                    source: source.name.clone(),
                    takes: attestation_time(&source),
                },
            };
            composed.output.transfers.push(stage);
        }
        if !composed.output.transfers.is_empty() {
            break;
        }
    }
    Ok(composed)
}

/// The session's last transaction to a bridge, or the one with this hash.
fn origin(context: &ActionContext<'_>, hash: Option<B256>) -> Result<Origin> {
    let chains = &context.env.networks.chains;
    for sent in context.env.sent.iter().rev() {
        if hash.is_none_or(|hash| hash == sent.hash)
            && let Ok(chain) = chains.find(sent.chain_id)
            && let Some(role) = chain.role_of(sent.to)
            && role.is_bridge()
        {
            if role == TOKEN_MESSENGER {
                return Ok(Origin::Burn(sent.hash, vec![chain]));
            }
            return Ok(Origin::StandardBridge(sent.hash));
        }
    }
    let Some(hash) = hash else {
        return Err(Error::input(
            "this session has sent nothing to a bridge",
            "Give the hash of the burn's transaction.",
        ));
    };
    let here = &context.node.chain;
    let mut sources = vec![here.clone()];
    for chain in chains.all() {
        if chain.setting(CCTP_DOMAIN) != here.setting(CCTP_DOMAIN) {
            sources.push(chain.clone());
        }
    }
    Ok(Origin::Burn(hash, sources))
}

fn attested(entry: &Value) -> Option<Attested> {
    let attested = Attested::deserialize(entry).ok()?;
    let is_complete = entry["status"] == "complete" && !attested.attestation.is_empty();
    is_complete.then_some(attested)
}

/// Adds the mint to `composed` if that is the goal and it is still to be done.
async fn mint(
    context: &ActionContext<'_>,
    burn: &Burn,
    attested: Attested,
    goal: Goal,
    composed: &mut Composed<Transfers>,
) -> Result<Stage> {
    let networks = context.env.networks;
    let domain = burn.destination;
    let mut chains = std::iter::once(&context.node.chain).chain(networks.chains.all());
    let Some(target) = chains.find(|chain| chain.setting(CCTP_DOMAIN) == Some(domain)) else {
        return Ok(Stage::UnknownDomain { domain });
    };
    let Some(usdc) = target.token_named("USDC") else {
        return Ok(Stage::UnknownDomain { domain });
    };
    let transmitter = target.contract(MESSAGE_TRANSMITTER)?;
    let mint = Mint {
        amount: usdc.amount(burn.minted).into(),
        recipient: Text(burn.recipient),
        chain: target.name.clone(),
    };
    // Where that chain cannot be asked, a second mint is caught by its simulation.
    let node = networks.beside(&context.node, target.id)?;
    let used = node
        .view(transmitter, &usedNoncesCall { nonce: burn.nonce })
        .await;
    if matches!(used, Ok(Some(used)) if !used.is_zero()) {
        return Ok(Stage::Complete(mint));
    }
    // The calls of one step are all on one chain.
    let is_on_another_chain = composed
        .chain_id
        .is_some_and(|chain_id| chain_id != target.id);
    if goal == Goal::Report || is_on_another_chain {
        return Ok(Stage::Ready(mint));
    }
    let receive = receiveMessageCall {
        message: attested.message,
        attestation: attested.attestation,
    };
    let call = Call::new(transmitter, receive.abi_encode());
    composed.chain_id = Some(target.id);
    composed.calls.push((call, format!("Mint {mint}")));
    Ok(Stage::Composed(mint))
}

impl fmt::Display for Mint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {} on {}", self.amount, self.recipient, self.chain)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Standard { hash } => write!(
                f,
                "{hash} went through a standard bridge. \
                 That ETH arrives by itself, usually in 1 to 3 minutes."
            ),
            Self::Pending { source, takes } => write!(
                f,
                "The attestation is pending. From {source} it takes {takes}."
            ),
            Self::UnknownDomain { domain } => write!(
                f,
                "It is attested, for CCTP's domain {domain}, which is no chain that I know."
            ),
            Self::Ready(mint) => write!(
                f,
                "The attestation is ready. Say \"finish the bridge\", \
                 with its hash if it is not your last, to mint {mint}."
            ),
            Self::Composed(mint) => write!(f, "The attestation is ready. Mint {mint}."),
            Self::Complete(mint) => write!(f, "It is complete: it has minted {mint}."),
        }
    }
}

impl fmt::Display for Transfers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.transfers.is_empty() {
            return f.write_str(
                "Circle has not seen that burn yet. \
                 If the hash is right and it was mined, ask again in a few minutes.",
            );
        }
        for stage in &self.transfers {
            writeln!(f, "{stage}")?;
        }
        Ok(())
    }
}
