//! Turns an addition into proposals, for one account on one chain.

use std::sync::Arc;

use alloy::primitives::Address;

use super::addition::{Addition, Calldata, Source};
use super::describe::describe;
use crate::account::require_delegate;
use crate::chain::{Contract, Names, Node, ens};
use crate::decode::Signature;
use crate::flow::Task;
use crate::flow::error::TaskError;
use crate::simulate::Fork;
use crate::store::Session;
use crate::types::{
    Call, Error, Origin, Payload, Proposal, Provenance, Result, Untrusted, parse_address,
};

/// In characters.
const LONGEST_DESCRIPTION: usize = 500;

pub struct Proposed {
    pub proposals: Vec<Proposal>,
    /// The addresses that the user gave as arguments.
    pub named: Vec<Address>,
}

/// What is to be signed, with the function's signature where the input has one.
struct Item {
    payload: Payload,
    signature: Option<String>,
}

impl From<Payload> for Item {
    fn from(payload: Payload) -> Self {
        Self {
            payload,
            signature: None,
        }
    }
}

pub async fn compose(task: &Task, addition: Addition) -> Result<Proposed> {
    let session = if task.settings.new_session {
        Session::default()
    } else {
        task.session()?.unwrap_or_default()
    };
    let file = match &addition.source {
        Source::Batch(file) => Some(file),
        _ => None,
    };
    let node = choose_node(task, &session, file.and_then(|file| file.chain_id)).await?;
    let chain_id = node.chain.id;
    let own_account = task.account(&session, Some(chain_id)).await?;
    let from = file.and_then(|file| file.from).or(own_account);

    let provenance = Provenance::without_intent(origin_of(task, &addition));
    let mut named = Vec::new();
    let items = read_source(task, &node, from, addition.source, &mut named).await?;

    let names = Names::new(node.chain.clone());
    let mut proposals = Vec::new();
    for Item { payload, signature } in items {
        // Also where the user gave a description, because this checks typed data.
        let own_description = describe(&names, &payload, signature.as_deref())?;
        let description = addition.description.as_ref().unwrap_or(&own_description);
        let description = Untrusted::excerpt(description, LONGEST_DESCRIPTION);
        proposals.push(Proposal {
            signature,
            trusted: addition.trusted,
            provenance: Some(provenance.clone()),
            ..Proposal::new(chain_id, from, payload, description)
        });
    }
    Ok(Proposed { proposals, named })
}

/// A file is the user's own only if the user vouches for it.
fn origin_of(task: &Task, addition: &Addition) -> Origin {
    let is_file = matches!(addition.source, Source::Batch(_) | Source::TypedData(_));
    if is_file && !addition.trusted {
        return Origin::Foreign;
    }
    task.origin()
}

/// A file's chain outranks the session's and a variable's. A flag must agree with it.
async fn choose_node(task: &Task, session: &Session, file_chain: Option<u64>) -> Result<Arc<Node>> {
    if let Some(given) = task.given_chain()?
        && task.settings.chain_is_flag
        && let Some(written) = file_chain
        && written != given
    {
        return Err(TaskError::FileForOtherChain { written, given }.into());
    }
    let own_chain = task.chain_id(session)?;
    task.networks()?
        .node_or_default(file_chain.or(own_chain))
        .await
}

/// Adds the addresses that the user typed to `named`.
async fn read_source(
    task: &Task,
    node: &Arc<Node>,
    from: Option<Address>,
    source: Source,
    named: &mut Vec<Address>,
) -> Result<Vec<Item>> {
    match source {
        Source::Call { to, value, data } => {
            let to = resolve_address(task, node, &to).await;
            let to = to.map_err(|error| error.within("--to"))?;
            named.push(to);
            let (data, signature) = match data {
                Calldata::Raw(data) => (data, None),
                Calldata::Function {
                    signature,
                    arguments,
                } => {
                    let (data, addresses) = signature.parse::<Signature>()?.encode(&arguments)?;
                    named.extend(addresses);
                    (data, Some(signature))
                }
            };
            let payload = Payload::Call(Call { to, value, data });
            Ok(vec![Item { payload, signature }])
        }
        Source::Batch(file) => {
            let items = file.calls.into_iter().map(|entry| Item {
                payload: Payload::Call(entry.call),
                signature: entry.signature,
            });
            Ok(items.collect())
        }
        Source::TypedData(document) => Ok(vec![Payload::TypedData(document).into()]),
        Source::Message(bytes) => Ok(vec![Payload::Message(bytes).into()]),
        Source::Delegation(role) => Ok(vec![delegation(task, node, from, role).await?.into()]),
    }
}

async fn delegation(
    task: &Task,
    node: &Arc<Node>,
    account: Option<Address>,
    role: Option<Contract>,
) -> Result<Payload> {
    if task.settings.sending.smart_account.is_some() {
        return Err(TaskError::SmartAccountCannotDelegate.into());
    }
    task.require_no_permission("change an account's code")?;
    let code = match role {
        Some(role) => node.chain.contract(role)?,
        None => Address::ZERO,
    };
    let carrier = Call::idle(account.ok_or_else(Error::no_wallet)?);
    let mut fork = Fork::open(node.clone()).await?;
    require_delegate(&mut fork, code).await?;
    Ok(Payload::Delegation { code, carrier })
}

/// `word` is a contact, a listed token, an ENS name or an address.
pub async fn resolve_address(task: &Task, node: &Arc<Node>, word: &str) -> Result<Address> {
    if let Some(address) = task.contacts()?.by_name.get(&word.to_lowercase()) {
        return Ok(*address);
    }
    if let Some(token) = node.chain.token_named(word)
        && let Some(address) = token.asset.address()
    {
        return Ok(address);
    }
    if ens::Name::is_meant_by(word) {
        return ens::resolve(task.networks()?, node, &word.parse()?).await;
    }
    parse_address(word)
}
