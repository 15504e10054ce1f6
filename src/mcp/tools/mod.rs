//! The tools: a call's arguments, the flow behind it, and its result.

mod arguments;
mod listing;
mod schema;

use rmcp::ErrorData;
use rmcp::model::CallToolResult;
use serde::Deserialize;
use serde_json::{Value, json};

use self::arguments::{
    AddArguments, BatchArguments, ChatArguments, IdArguments, NoArguments, SignArguments,
};
pub use self::listing::list;
use crate::flow::{self, Settings, Task, sending, sessions, stage, sync};
use crate::report::consent::Confirmation;
use crate::report::{self, Report, queue, queueing};
use crate::types::{Error, Overrides, RequestId, Result, Untrusted, parse_ids, require_shallow};

#[derive(Deserialize)]
#[serde(tag = "name", content = "arguments", rename_all = "snake_case")]
pub enum ToolRequest {
    Chat(ChatArguments),
    TxList(NoArguments),
    TxShow(IdArguments),
    TxAdd(Box<AddArguments>),
    TxSimulate(BatchArguments),
    TxStatus(IdArguments),
    TxReject(BatchArguments),
    TxSign(SignArguments),
}

impl ToolRequest {
    pub fn parse(name: &str, arguments: Value) -> Result<Self> {
        require_shallow(&arguments, "the arguments")?;
        // From text, so that a large number keeps every digit.
        let text = json!({"name": name, "arguments": arguments}).to_string();
        serde_json::from_str(&text).map_err(|error| {
            let reason = Untrusted::excerpt(&error.to_string(), 300);
            let message = format!("the arguments do not fit {name}: {reason}");
            Error::input(message, "Follow the tool's input schema.")
        })
    }

    pub fn queues(&self) -> bool {
        matches!(self, Self::Chat(_) | Self::TxAdd(_))
    }

    /// Lays the arguments that are options on the command line over the server's own.
    pub fn adjust(&self, settings: &mut Settings) {
        let chain = match self {
            Self::Chat(chat) => chat.chain.as_ref(),
            Self::TxAdd(add) => add.chain.as_ref(),
            _ => None,
        };
        if let Some(chain) = chain {
            settings.chain_is_flag = true;
            settings.chain = Some(chain.word());
        }
        if matches!(self, Self::Chat(chat) if chat.new_session) {
            settings.new_session = true;
            settings.session = None;
        }
    }

    pub async fn run(self, task: &Task) -> Result<Report> {
        match self {
            Self::Chat(arguments) => chat(task, &arguments).await,
            Self::TxList(_) => tx_list(task).await,
            Self::TxShow(arguments) => tx_show(task, &arguments),
            Self::TxAdd(arguments) => tx_add(task, &arguments).await,
            Self::TxSimulate(arguments) => tx_simulate(task, &arguments).await,
            Self::TxStatus(arguments) => tx_status(task, &arguments).await,
            Self::TxReject(arguments) => tx_reject(task, &arguments).await,
            Self::TxSign(arguments) => tx_sign(task, &arguments).await,
        }
    }
}

/// The object that `--json` would print, with the notes that would go to stderr.
pub fn result(report: Report, notes: Vec<String>) -> Result<CallToolResult, ErrorData> {
    let has_failed = report.error.is_some();
    let Ok(object) = serde_json::to_value(report.with_notes(notes)) else {
        let message = "the result could not be encoded; look at tx_list";
        return Err(ErrorData::internal_error(message, None));
    };
    if has_failed {
        Ok(CallToolResult::structured_error(object))
    } else {
        Ok(CallToolResult::structured(object))
    }
}

async fn chat(task: &Task, arguments: &ChatArguments) -> Result<Report> {
    let key = arguments.idempotency_key.as_deref();
    let answered = flow::ask(task, &arguments.message, key).await?;
    Ok(queueing::answered(task, &answered))
}

async fn tx_list(task: &Task) -> Result<Report> {
    let Some(session) = task.session()? else {
        return Ok(queue::list(None));
    };
    let session = sync::refresh(task, session).await?;
    Ok(queue::list(Some(&session)))
}

fn tx_show(task: &Task, arguments: &IdArguments) -> Result<Report> {
    let id = arguments.id.parse()?;
    let shown = sending::show(task, id)?;
    Ok(queue::show(id, &shown))
}

async fn tx_add(task: &Task, arguments: &AddArguments) -> Result<Report> {
    let key = arguments.idempotency_key.as_deref();
    let staged = stage::add(task, arguments.addition()?, key).await?;
    Ok(queueing::staged(task, &staged))
}

async fn tx_simulate(task: &Task, arguments: &BatchArguments) -> Result<Report> {
    let ids = require_ids(&arguments.ids)?;
    let overrides = Overrides::default();
    let review = sending::review(task, &ids, &overrides).await?;
    Ok(report::review::report(task, &overrides, &review, false))
}

async fn tx_status(task: &Task, arguments: &IdArguments) -> Result<Report> {
    let id = arguments.id.parse()?;
    let state = sending::status(task, id).await?;
    Ok(report::status::report(task, id, &state))
}

async fn tx_reject(task: &Task, arguments: &BatchArguments) -> Result<Report> {
    let ids = require_ids(&arguments.ids)?;
    sessions::reject(task, &ids).await?;
    Ok(queue::rejected(&ids))
}

async fn tx_sign(task: &Task, arguments: &SignArguments) -> Result<Report> {
    let ids = require_ids(&arguments.ids)?;
    let waits = !arguments.no_wait;
    let consent = Confirmation { task, asks: false };
    // No tool lifts a finding or widens a bound.
    let overrides = Overrides::default();
    let signing = sending::sign(task, &ids, &overrides, waits, &consent).await?;
    Ok(report::signing::report(task, &overrides, signing))
}

fn require_ids(words: &[String]) -> Result<Vec<RequestId>> {
    if words.is_empty() {
        return Err(Error::input(
            "no id was given",
            "tx_list shows what is pending.",
        ));
    }
    parse_ids(words)
}
