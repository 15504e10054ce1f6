//! CCTP V2's standard transfer: USDC is burned, Circle attests to that, and the attestation mints it elsewhere.

use std::sync::Arc;

use alloy::primitives::{Address, B256, Bytes, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::Deserialize;

use super::contracts::{CCTP_DOMAIN, MESSAGE_TRANSMITTER, TOKEN_MESSENGER};
use super::no_bridge;
use crate::agent::old::{ActionContext, ToolOutput, allowances};
use crate::chain::{Chain, Family};
use crate::types::{Amount, Call, Error, Result};

sol! {
    function depositForBurn(
        uint256 amount, uint32 destinationDomain, bytes32 mintRecipient, address burnToken,
        bytes32 destinationCaller, uint256 maxFee, uint32 minFinalityThreshold
    );
    function receiveMessage(bytes message, bytes attestation);
    function usedNonces(bytes32 nonce) returns (uint256);
}

const API: &str = "https://iris-api.circle.com";
/// Circle waits for finality, and takes no fee.
const STANDARD: u32 = 2000;

/// What a message says.
pub(super) struct Burn {
    destination: u32,
    nonce: B256,
    pub recipient: Address,
    minted: U256,
}

impl Burn {
    pub fn read(message: &[u8]) -> Option<Self> {
        let word = |at: usize| message.get(at..at + 32).map(B256::from_slice);
        let number = |at: usize| Some(u32::from_be_bytes(*message.get(at..)?.first_chunk()?));
        let [amount, fee] = [word(216)?, word(312)?].map(|word| U256::from_be_bytes(word.0));
        let burn = Self {
            destination: number(8)?,
            nonce: word(12)?,
            recipient: Address::from_word(word(184)?),
            minted: amount.checked_sub(fee)?,
        };
        (number(0)? == 1).then_some(burn)
    }
}

fn wait(source: &Chain) -> &'static str {
    if source.family == Family::Polygon {
        "under a minute"
    } else {
        "about 15 to 19 minutes"
    }
}

pub(super) async fn burn(
    context: &mut ActionContext<'_>,
    amount: &Amount,
    target: &Chain,
    to: Address,
) -> Result<ToolOutput> {
    let chain = context.node.chain.clone();
    let domain = target
        .setting(CCTP_DOMAIN)
        .filter(|domain| chain.setting(CCTP_DOMAIN).is_some_and(|own| own != *domain));
    let (domain, messenger) = domain
        .zip(chain.contract(TOKEN_MESSENGER).ok())
        .ok_or_else(|| no_bridge(&chain, amount, target))?;
    context.spend(amount).await?;
    let call = depositForBurnCall {
        amount: amount.units,
        destinationDomain: domain,
        mintRecipient: to.into_word(),
        burnToken: allowances::contract_of(&amount.token)?,
        destinationCaller: B256::ZERO,
        maxFee: U256::ZERO,
        minFinalityThreshold: STANDARD,
    };
    let mut calls = allowances::for_spending(context, amount, messenger).await?;
    let description = format!("Bridge {amount} from {} to {}", chain.name, target.name);
    let reply = format!(
        "{description}, through Circle's CCTP, with no fee.\nThis burns it here, and Circle's attestation takes {}. \
         Then say \"finish the bridge\" to queue the mint, which needs gas on {}.",
        wait(&chain),
        target.name
    );
    calls.push((Call::new(messenger, call.abi_encode()), description));
    Ok(ToolOutput {
        reply,
        calls,
        ..ToolOutput::default()
    })
}

#[derive(Deserialize)]
struct Attested {
    message: Bytes,
    attestation: Bytes,
}

/// Says how far a burn has come. With `finishes`, it queues the mint once that is possible.
pub async fn follow(
    context: &mut ActionContext<'_>,
    hash: Option<B256>,
    finishes: bool,
) -> Result<ToolOutput> {
    let networks = context.networks;
    let here = context.node.chain.clone();
    let own = context
        .sent
        .iter()
        .rev()
        .filter(|sent| hash.is_none_or(|hash| hash == sent.hash))
        .find_map(|sent| {
            let chain = networks.chains.find(sent.chain_id).ok()?;
            chain
                .role_of(sent.to)
                .filter(|role| role.is_bridge())
                .map(|role| (sent.hash, chain, role))
        });
    let (hash, sources) = match (own, hash) {
        (Some((hash, chain, TOKEN_MESSENGER)), _) => (hash, vec![chain]),
        (Some((hash, ..)), _) => {
            return Ok(ToolOutput::reply(format!(
                "{hash} went through a standard bridge. That ETH arrives by itself, usually in 1 to 3 minutes."
            )));
        }
        (None, Some(hash)) => {
            let others = networks
                .chains
                .all()
                .iter()
                .filter(|chain| chain.setting(CCTP_DOMAIN) != here.setting(CCTP_DOMAIN))
                .cloned();
            (hash, [here.clone()].into_iter().chain(others).collect())
        }
        (None, None) => {
            return Err(Error::input(
                "this session has sent nothing to a bridge",
                "Give the hash of the burn's transaction.",
            ));
        }
    };
    let api = networks.api("cctp", API)?;
    let query = hash.to_string();
    for (source, domain) in sources
        .iter()
        .filter_map(|chain| Some((chain, chain.setting(CCTP_DOMAIN)?.to_string())))
    {
        let reply = api
            .get(&["v2", "messages", &domain], &[("transactionHash", &query)])
            .await?
            .unwrap_or_default();
        let mut output = ToolOutput::default();
        for entry in reply["messages"].as_array().into_iter().flatten().take(20) {
            let attested = Attested::deserialize(entry)
                .ok()
                .filter(|one| entry["status"] == "complete" && !one.attestation.is_empty());
            let line = match attested {
                Some(attested) => {
                    let burn = Burn::read(&attested.message)
                        .ok_or_else(|| api.unusable("its message is no burn of CCTP V2"))?;
                    mint(context, &burn, attested, finishes, &mut output).await?
                }
                None => format!(
                    "The attestation is pending. From {} it takes {}.",
                    source.name,
                    wait(source)
                ),
            };
            output.reply = format!("{}\n{line}", output.reply).trim_start().to_owned();
        }
        if !output.reply.is_empty() {
            return Ok(output);
        }
    }
    Ok(ToolOutput::reply(
        "Circle has not seen that burn yet. If the hash is right and it was mined, ask again in a few minutes.".into(),
    ))
}

async fn mint(
    context: &ActionContext<'_>,
    burn: &Burn,
    attested: Attested,
    finishes: bool,
    output: &mut ToolOutput,
) -> Result<String> {
    let has_domain = |chain: &&Arc<Chain>| chain.setting(CCTP_DOMAIN) == Some(burn.destination);
    let target = [&context.node.chain]
        .into_iter()
        .chain(context.networks.chains.all())
        .find(has_domain);
    let Some((target, usdc)) = target.and_then(|chain| Some((chain, chain.token_named("USDC")?)))
    else {
        return Ok(format!(
            "It is attested, for CCTP's domain {}, which is no chain that I know.",
            burn.destination
        ));
    };
    let transmitter = target.contract(MESSAGE_TRANSMITTER)?;
    let what = format!(
        "{} to {} on {}",
        usdc.amount(burn.minted),
        burn.recipient,
        target.name
    );
    // Where that chain cannot be asked, a second mint is caught by its simulation.
    let node = context.networks.beside(&context.node, target.id)?;
    if node
        .view(transmitter, &usedNoncesCall { nonce: burn.nonce })
        .await
        .ok()
        .flatten()
        .is_some_and(|used| !used.is_zero())
    {
        return Ok(format!("It is complete: it has minted {what}."));
    }
    if !finishes || *output.chain_id.get_or_insert(target.id) != target.id {
        return Ok(format!(
            "The attestation is ready. Say \"finish the bridge\", with its hash if it is not your last, to mint {what}."
        ));
    }
    let call = receiveMessageCall {
        message: attested.message,
        attestation: attested.attestation,
    };
    output.calls.push((
        Call::new(transmitter, call.abi_encode()),
        format!("Mint {what}"),
    ));
    Ok(format!("The attestation is ready. Mint {what}."))
}
