//! Queues requests without an agent, and writes them out for another wallet.

use std::sync::Arc;

use alloy::primitives::{Address, Bytes, U256};
use serde_json::{Value, json};

use super::Task;
use super::once::{Idempotent, Ticket, once};
use super::sending::review::{check_ids, composed_for};
use crate::chain::{Contract, Names, Node, ens};
use crate::decode::{SignIn, Signature, TypedData};
use crate::protocols::registry;
use crate::send::require_delegate;
use crate::simulate::Fork;
use crate::store::BatchFile;
use crate::types::{
    Call, Code, Error, Payload, Proposal, Request, RequestId, Result, Untrusted, list_ids,
    parse_address,
};

pub enum Calldata {
    Raw(Bytes),
    Function {
        signature: String,
        arguments: Vec<String>,
    },
}

impl Calldata {
    pub fn from_hex(text: &str) -> Result<Self> {
        let bytes = alloy::hex::decode(text.trim()).map_err(|_| {
            Error::input(
                "--data is not hex",
                "Give 0x and an even number of hex digits.",
            )
        })?;
        Ok(Self::Raw(bytes.into()))
    }
}

pub enum Source {
    /// `to` is an address, a contact, an ENS name or a listed token.
    Call {
        to: String,
        value: U256,
        data: Calldata,
    },
    Batch(BatchFile),
    TypedData(Value),
    Message(Bytes),
    /// New code for the key's own address. `None` clears it.
    Delegation(Option<Contract>),
}

pub struct Addition {
    pub source: Source,
    /// Vouches for every address inside the input.
    pub trusted: bool,
    pub description: Option<String>,
}

impl Addition {
    /// What an idempotency key stands for. Its hash is stored, so this form must not change.
    fn content(&self) -> Value {
        let source = match &self.source {
            Source::Call {
                to,
                value,
                data: Calldata::Raw(data),
            } => json!(["call", to.to_lowercase(), value, data]),
            Source::Call {
                to,
                value,
                data:
                    Calldata::Function {
                        signature,
                        arguments,
                    },
            } => {
                json!(["call", to.to_lowercase(), value, signature, arguments])
            }
            Source::Batch(file) => {
                let calls: Vec<_> = file
                    .calls
                    .iter()
                    .map(|(call, _)| (call.to, call.value, &call.data))
                    .collect();
                json!(["batch", file.chain_id, file.from, calls])
            }
            Source::TypedData(document) => json!(["typed data", document]),
            Source::Message(bytes) => json!(["message", bytes]),
            Source::Delegation(role) => json!(["delegation", role.map(|role| format!("{role:?}"))]),
        };
        json!({"add": source, "trusted": self.trusted, "description": self.description})
    }
}

pub struct Staged {
    pub session: u32,
    pub reply: String,
    pub queued: Vec<Request>,
}

pub async fn add(task: &Task, addition: Addition, key: Option<&str>) -> Result<Idempotent<Staged>> {
    let content = key.map(|_| addition.content()).unwrap_or_default();
    once(task, key, content, async |ticket| {
        queue(task, addition, ticket).await
    })
    .await
}

async fn queue(task: &Task, addition: Addition, ticket: &Ticket<'_>) -> Result<Staged> {
    let Addition {
        source,
        trusted,
        description,
    } = addition;
    // Everything is checked before a session is started for it.
    let session = if task.settings.new_session {
        None
    } else {
        task.session()?
    }
    .unwrap_or_default();
    let given_chain = task.given_chain()?;
    let file = if let Source::Batch(file) = &source {
        Some(file)
    } else {
        None
    };
    let file_chain = file.and_then(|file| file.chain_id);
    if let Some((flagged, written)) = given_chain
        .filter(|_| task.settings.chain_is_flag)
        .zip(file_chain)
        .filter(|(a, b)| a != b)
    {
        let cause = format!("the file is for chain {written}, but --chain says {flagged}");
        return Err(Error::new(
            Code::WrongChain,
            cause,
            "Nothing was queued. Leave --chain out, or use a file for that chain.",
        ));
    }
    let node = task
        .networks()?
        .node_or_default(file_chain.or(task.chain_id(&session)?))
        .await?;
    let chain = node.chain.clone();
    let from = file
        .and_then(|file| file.from)
        .or(task.account(&session, Some(chain.id)).await?);

    let mut named = Vec::new();
    let payloads = match source {
        Source::Call { to, value, data } => {
            let to = target(task, &node, &to)
                .await
                .map_err(|error| error.within("--to"))?;
            let (data, signature) = match data {
                Calldata::Raw(data) => (data, None),
                Calldata::Function {
                    signature,
                    arguments,
                } => {
                    let (data, addresses) = signature.parse::<Signature>()?.encode(&arguments)?;
                    named = addresses;
                    (data, Some(signature))
                }
            };
            named.push(to);
            vec![(Payload::Call(Call { to, value, data }), signature)]
        }
        Source::Batch(file) => file
            .calls
            .into_iter()
            .map(|(call, signature)| (Payload::Call(call), signature))
            .collect(),
        Source::TypedData(document) => vec![(Payload::TypedData(document), None)],
        Source::Message(bytes) => vec![(Payload::Message(bytes), None)],
        Source::Delegation(_) if task.settings.sending.smart_account.is_some() => {
            return Err(Error::new(
                Code::Usage,
                "only the key's own address can delegate",
                "Leave --account out.",
            ));
        }
        Source::Delegation(role) => {
            task.require_no_permission("change an account's code")?;
            let code = role.map_or(Ok(Address::ZERO), |role| chain.contract(role))?;
            let carrier = Call::idle(from.ok_or_else(Error::no_wallet)?);
            require_delegate(&mut Fork::open(node).await?, code).await?;
            vec![(Payload::Delegation { code, carrier }, None)]
        }
    };
    let names = Names::new(chain.clone());
    let propose = |(payload, signature): (Payload, Option<String>)| {
        let summary = summary(&names, &payload, signature.as_deref())?;
        let description = Untrusted::excerpt(description.as_ref().unwrap_or(&summary), 500);
        Ok(Proposal {
            signature,
            trusted,
            ..Proposal::new(chain.id, from, payload, description)
        })
    };
    let proposals = payloads
        .into_iter()
        .map(propose)
        .collect::<Result<Vec<_>>>()?;

    let number = task.session_to_write()?;
    ticket
        .claim(&task.engine.sessions.load(number)?, false)
        .await?;
    task.engine.sessions.update(number, |session| {
        task.remember_options(session)?;
        session
            .named
            .extend(named.into_iter().filter(|_| !task.settings.is_relayed));
        let queued = session.queue(proposals)?;
        let reply = format!(
            "Queued {}, not simulated.",
            list_ids(queued.iter().map(|request| request.id))
        );
        ticket.fulfil(session, &reply, &queued);
        Ok(Staged {
            session: number,
            reply,
            queued,
        })
    })
}

/// Queues what a command of ours has composed. `named` holds the addresses that the user gave it.
pub(super) fn queue_composed(
    task: &Task,
    reply: String,
    proposals: Vec<Proposal>,
    named: &[Address],
) -> Result<Staged> {
    let number = task.session_to_write()?;
    task.engine.sessions.update(number, |session| {
        task.remember_options(session)?;
        session.named.extend(named);
        Ok(Staged {
            session: number,
            reply,
            queued: session.queue(proposals)?,
        })
    })
}

/// An address, a contact, an ENS name or a listed token.
pub(super) async fn target(task: &Task, node: &Arc<Node>, word: &str) -> Result<Address> {
    let contact = task.contacts()?.by_name.get(&word.to_lowercase()).copied();
    let token = node
        .chain
        .token_named(word)
        .and_then(|token| token.asset.address());
    match contact.or(token) {
        Some(address) => Ok(address),
        None if ens::Name::is_meant_by(word) => {
            ens::resolve(task.networks()?, node, &word.parse()?).await
        }
        None => parse_address(word),
    }
}

fn summary(names: &Names, payload: &Payload, signature: Option<&str>) -> Result<String> {
    let call = match payload {
        Payload::Call(call) => call,
        Payload::Delegation { code, .. } if code.is_zero() => {
            return Ok("Clear the account's code".into());
        }
        Payload::Delegation { code, .. } => {
            return Ok(format!(
                "Give the account the code of {}",
                names.label(*code)
            ));
        }
        Payload::Message(bytes) => {
            return Ok(SignIn::read(bytes)
                .flatten()
                .map_or("Sign a message".into(), |sign_in| {
                    format!("Sign in to {}", sign_in.domain())
                }));
        }
        Payload::TypedData(document) => {
            let typed = TypedData::parse(document)?;
            let contract = typed
                .verifying_contract()
                .map(|contract| format!(" for {}", names.label(contract)));
            return Ok(format!(
                "Sign {}{}",
                typed.primary_type,
                contract.unwrap_or_default()
            ));
        }
    };
    let to = names.label(call.to);
    let value = names.chain.native.amount(call.value);
    let paying = if call.value.is_zero() {
        String::new()
    } else {
        format!(" with {value}")
    };
    Ok(
        match registry()
            .decoders()
            .read_call(
                &names.chain,
                Address::ZERO,
                call,
                signature.and_then(|text| text.parse().ok()).as_ref(),
            )
            .name
        {
            _ if call.data.is_empty() => format!("Send {value} to {to}"),
            Some(function) => format!("Call {function} on {to}{paying}"),
            None => format!("Call {to}{paying}"),
        },
    )
}

pub fn export(task: &Task, ids: &[RequestId]) -> Result<BatchFile> {
    check_ids(ids)?;
    let session = task.require_session()?;
    let requests = ids
        .iter()
        .map(|id| session.request(*id).cloned())
        .collect::<Result<Vec<_>>>()?;
    let chain_id = requests.first().map(|request| request.proposal.chain_id);
    if requests
        .iter()
        .any(|request| Some(request.proposal.chain_id) != chain_id)
    {
        return Err(Error::input(
            "these ids are on several chains, and a file is for one",
            "Export each chain's ids apart.",
        ));
    }
    if let Some(Request { id, .. }) = requests
        .iter()
        .find(|request| request.delegation().is_some())
    {
        return Err(Error::input(
            format!("{id} changes the account's code, which no batch file can say"),
            "Leave it out.",
        ));
    }
    let calls = requests
        .iter()
        .map(|request| Ok((request.require_call()?.clone(), None)))
        .collect::<Result<_>>()?;
    Ok(BatchFile {
        chain_id,
        from: composed_for(&requests)?,
        calls,
    })
}

pub(super) use queue_composed as own; // TEMPORARY
