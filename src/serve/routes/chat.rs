//! A conversation's turns, its state, and what its client reports.

use std::convert::Infallible;

use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::stream;
use serde_json::{Value, json};
use tokio::sync::broadcast::error::RecvError;

use crate::chain::number_in;
use crate::protocol::DEFAULT_APP;
use crate::protocols::cow;
use crate::report::hints;
use crate::serve::conversation::{Content, Conversation};
use crate::serve::gate::{Visit, owner_of};
use crate::serve::refusal::{Outcome, Refusal, Reply};
use crate::serve::turns::Slot;
use crate::serve::wire::{self, Wallet};
use crate::store::parse_json;
use crate::types::{Code, MAX_MESSAGE, Timestamp};
use crate::wallet::holds_mnemonic;

/// In bytes. Every poll reads all of it.
const LARGEST_CONVERSATION: usize = 2 << 20;

fn shown(visit: &Visit, conversation: &Conversation) -> Reply {
    Reply(wire::state(
        conversation,
        conversation
            .turn
            .and_then(|lease| visit.server.turns.draft(lease)),
    ))
}

/// A session that is not stored yet is blank, and stays unstored: these routes come without a key.
async fn amend<T: Default>(
    visit: &Visit,
    change: impl Fn(&mut Conversation) -> T,
) -> Outcome<(T, Conversation)> {
    let stored = visit.read(visit.session()?).await?;
    let mut changed = stored.clone().unwrap_or_default();
    let outcome = change(&mut changed);
    match stored.map_or(
        visit.owner.is_some() && changed != Conversation::default(),
        |stored| stored != changed,
    ) {
        true => {
            visit
                .change(visit.session()?, |conversation| Ok(change(conversation)))
                .await
        }
        false => Ok((outcome, changed)),
    }
}

pub async fn chat(visit: Visit) -> Outcome<Reply> {
    let owner = visit.require_key()?;
    let id = visit.session()?;
    let message = visit.required("message")?;
    let wallet = visit.wallet()?;
    let toolset = visit
        .server
        .options
        .apps
        .toolset(visit.given("app").unwrap_or(DEFAULT_APP))?;
    let too_large = |cause: &str| Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, cause);
    match () {
        () if message.len() > MAX_MESSAGE => {
            return Err(too_large("the message is over the limit of 64 KiB"));
        }
        () if message.trim().is_empty() => return Err(Refusal::bad("the message is empty")),
        () if holds_mnemonic(message) => {
            return Err(Refusal::bad(
                "the message holds a seed phrase, and was not stored",
            ));
        }
        () => {}
    }
    let is_api_key = |word: &str| {
        visit.server.owners.contains(&owner_of(
            word.trim_matches(|c| "\"'.,;:()".contains(c)).as_bytes(),
        ))
    };
    let secrets = visit
        .server
        .safe
        .of_client(owner, visit.client_id()?)
        .await?;
    if message.split_whitespace().any(is_api_key)
        || secrets.values().any(|secret| secret.is_in(message))
    {
        return Err(Refusal::bad(
            "the message holds an API key or one of your secrets, and was not stored",
        ));
    }
    let slot = Slot::take(&visit.server, id, owner)?;
    let begin = |conversation: &mut Conversation| {
        if conversation.turn.is_some() {
            return Err(Refusal::new(
                StatusCode::CONFLICT,
                "a turn is still running in this session",
            ));
        }
        if json!(conversation).to_string().len() > LARGEST_CONVERSATION {
            return Err(too_large(
                "this session is over the limit of 2 MiB; start another",
            ));
        }
        let is_untitled = conversation.title.is_none();
        wallet.apply(conversation);
        conversation.begin_turn(message, slot.lease);
        Ok(is_untitled)
    };
    let (was_untitled, conversation) = visit.change(id, begin).await?;
    if was_untitled {
        visit.server.turns.announce(
            id,
            json!({"type": "title_changed", "new_title": conversation.title}),
        );
    }
    let reply = shown(&visit, &conversation);
    slot.run(conversation, message.to_owned(), toolset);
    Ok(reply)
}

pub async fn state(visit: Visit) -> Outcome<Reply> {
    let wallet = visit.wallet()?;
    Ok(shown(
        &visit,
        &amend(&visit, |conversation| wallet.apply(conversation))
            .await?
            .1,
    ))
}

pub async fn interrupt(visit: Visit) -> Outcome<Reply> {
    let stop = |conversation: &mut Conversation| {
        let lease = conversation.turn;
        conversation.abandon_turn("The turn was stopped, and nothing was queued.");
        lease
    };
    let (lease, conversation) = amend(&visit, stop).await?;
    lease
        .into_iter()
        .for_each(|lease| visit.server.turns.stop(lease));
    Ok(shown(&visit, &conversation))
}

pub async fn system(visit: Visit) -> Outcome<Reply> {
    let report = parse_json(visit.required("message")?, "the message")?;
    let payload = &report["payload"];
    let said = match report["type"].as_str() {
        Some("wallet:tx_complete") => settle(&visit, payload).await?,
        Some("wallet:state_changed") => {
            let wallet = Wallet::read(payload)?;
            amend(&visit, |conversation| wallet.apply(conversation))
                .await
                .map(|_| None)?
        }
        Some("wallet_eip712_response") => settle_signature(&visit, payload).await?,
        Some(_) => None,
        None => return Err(Refusal::bad("the message has no type")),
    };
    Ok(Reply(json!({"res": said})))
}

async fn settle(visit: &Visit, payload: &Value) -> Outcome<Option<Value>> {
    let listed = payload["pending_tx_ids"].as_array().into_iter().flatten();
    let numbers: Vec<u32> = listed
        .filter_map(|number| u32::try_from(number_in(number)?).ok())
        .collect();
    let hash = payload["txHash"]
        .as_str()
        .and_then(|hash| hash.parse().ok());
    let has_succeeded = payload["status"] == "success";
    let fate = match hash {
        Some(hash) => format!(
            "{}, {hash}",
            if has_succeeded { "confirmed" } else { "failed" }
        ),
        None => if has_succeeded {
            "confirmed"
        } else {
            "not sent"
        }
        .to_owned(),
    };
    let record = |conversation: &mut Conversation| {
        let entries = conversation.settle(&numbers, hash, has_succeeded);
        let what: Vec<String> = entries
            .iter()
            .take(10)
            .map(|entry| entry.label.to_string())
            .collect();
        let words = format!(
            "{}, chain {}, {fate}: {}",
            Timestamp::now(),
            entries.first()?.chain_id,
            what.join("; ")
        );
        conversation.say("system", words.clone());
        Some((entries.first()?.from, words))
    };
    let (Some((from, words)), conversation) = amend(visit, record).await? else {
        return Ok(None);
    };
    if hash.is_some() {
        visit
            .server
            .database
            .add_outcome(&conversation, from, &words)
            .await?;
    }
    Ok(conversation.messages.last().map(wire::message))
}

/// While the order book cannot be reached the entry stays, and the client reports again.
async fn settle_signature(visit: &Visit, payload: &Value) -> Outcome<Option<Value>> {
    let number = number_in(&payload["pending_eip712_id"])
        .and_then(|number| u32::try_from(number).ok())
        .unwrap_or_default();
    let signature = payload["signature"]
        .as_str()
        .and_then(|text| text.parse().ok())
        .filter(|_| payload["status"] == "success");
    let Some(entry) = visit
        .read(visit.session()?)
        .await?
        .and_then(|mut conversation| conversation.pending.remove(&number))
    else {
        return Ok(None);
    };
    let networks = &visit.server.networks;
    let mut fate = if signature.is_some() {
        "signed"
    } else {
        "not signed"
    }
    .to_owned();
    if let (
        Content::TypedData {
            document,
            follow_up: Some(follow_up),
        },
        Some(owner),
        Some(signature),
    ) = (&entry.content, entry.from, &signature)
    {
        match cow::deliver(
            networks,
            &*networks.node(entry.chain_id)?,
            owner,
            (document, follow_up),
            signature,
        )
        .await
        {
            Err(error) if error.code == Code::Unreachable => return Err(error.into()),
            Err(error) => fate = format!("{error}. {}", hints::of(&error)),
            Ok(()) => fate = "posted to the order book".into(),
        }
    }
    let record = |conversation: &mut Conversation| {
        if !conversation
            .settle(&[number], None, signature.is_some())
            .is_empty()
        {
            conversation.say("system", format!("{}: {fate}", entry.label));
        }
    };
    Ok(amend(visit, record)
        .await?
        .1
        .messages
        .last()
        .map(wire::message))
}

pub async fn events(visit: Visit) -> Outcome<Reply> {
    let count = visit
        .given("count")
        .map_or(Ok(usize::MAX), str::parse)
        .map_err(|_| Refusal::bad("count is not a whole number"))?;
    let events = visit
        .read(visit.session()?)
        .await?
        .unwrap_or_default()
        .events;
    Ok(Reply(
        events
            .iter()
            .skip(events.len().saturating_sub(count))
            .map(wire::event)
            .collect(),
    ))
}

pub async fn updates(visit: Visit) -> Outcome<impl IntoResponse> {
    let id = visit.session()?;
    visit.read(id).await?;
    let updates = stream::unfold(
        (visit.server.turns.listen(id), visit),
        move |(mut listener, visit)| async move {
            loop {
                match listener.recv().await {
                    // The session may have been made since, under another key.
                    Ok(_) if visit.read(id).await.is_err() => return None,
                    Ok(update) => {
                        return Some((
                            Ok::<_, Infallible>(Event::default().data(update.to_string())),
                            (listener, visit),
                        ));
                    }
                    Err(RecvError::Lagged(_)) => {}
                    Err(RecvError::Closed) => return None,
                }
            }
        },
    );
    Ok(Sse::new(updates).keep_alive(KeepAlive::default()))
}
