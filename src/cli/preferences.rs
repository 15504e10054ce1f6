//! `aomi app`, `aomi model`, `aomi chain` and `aomi config`.

use serde_json::{Value, json};

use super::block_on;
use crate::chain::{Chain, Endpoint};
use crate::flow::{Host, Task, preferences};
use crate::report::Report;
use crate::types::{Result, Untrusted};

#[derive(clap::Subcommand)]
pub enum Choice {
    /// Show what there is to choose from
    List,
    /// Show the one in use
    Current,
    /// Use this one in the active session, and by default in new ones
    Set {
        /// One of those that `list` shows
        name: String,
    },
}

impl Choice {
    pub fn app(&self, task: &Task) -> Result<Report> {
        let current = || task.app(&task.session_or_blank()?);
        match self {
            Self::List => Ok(listing(
                "apps",
                &block_on(preferences::apps(task))?,
                &current()?,
            )),
            Self::Current => Ok(chosen("app", "", &current()?)),
            Self::Set { name } => {
                preferences::set_app(task, name).map(|()| chosen("app", "App set to ", name))
            }
        }
    }

    pub fn model(&self, task: &Task) -> Result<Report> {
        let current = || task.model(&task.session_or_blank()?);
        match self {
            Self::List => {
                let models: Vec<_> = block_on(preferences::models(task))?
                    .into_iter()
                    .map(|name| (name, ""))
                    .collect();
                Ok(listing("models", &models, &current()?))
            }
            Self::Current => Ok(chosen("model", "", &current()?)),
            Self::Set { name } => block_on(preferences::set_model(task, name))
                .map(|()| chosen("model", "Model set to ", name)),
        }
    }

    pub fn chain(&self, task: &Task) -> Result<Report> {
        let about =
            |lead: &str, chain: &Chain| Report::new(format!("{lead}{chain}"), chain_json(chain));
        match self {
            Self::List => {
                let chains = task.networks()?.chains.all();
                let current = task.chain_id(&task.session_or_blank()?)?;
                let line = |chain: &std::sync::Arc<Chain>| {
                    format!(
                        "{} {:<9} {}\n",
                        marker(Some(chain.id) == current),
                        chain.id,
                        chain.name
                    )
                };
                Ok(Report::new(
                    chains.iter().map(line).collect::<String>(),
                    json!({"chains": chains.iter().map(|chain| chain_json(chain)).collect::<Vec<_>>()}),
                ))
            }
            Self::Current => Ok(about("", &*block_on(preferences::chain(task))?)),
            Self::Set { name } => Ok(about(
                "Chain set to ",
                &*block_on(preferences::set_chain(task, name))?,
            )),
        }
    }
}

fn marker(is_current: bool) -> char {
    if is_current { '*' } else { ' ' }
}

fn listing(field: &str, choices: &[(Untrusted, &str)], current: &str) -> Report {
    let line = |(name, about): &(Untrusted, &str)| {
        format!(
            "{} {:<10} {about}",
            marker(*name == Untrusted::new(current)),
            name.to_string()
        )
        .trim_end()
        .to_owned()
            + "\n"
    };
    let (text, names): (String, Vec<_>) = choices
        .iter()
        .map(|choice| (line(choice), &choice.0))
        .unzip();
    let described = choices.iter().filter(|(_, about)| !about.is_empty());
    let descriptions: serde_json::Map<_, _> = described
        .map(|(name, about)| (name.to_string(), json!(about)))
        .collect();
    Report::new(
        if text.is_empty() {
            format!("The backend lists no {field}")
        } else {
            text
        },
        json!({field: names, "current": current, "descriptions": descriptions}),
    )
}

fn chosen(field: &str, lead: &str, name: &str) -> Report {
    Report::new(
        format!("{lead}{}", Untrusted::new(name)),
        json!({field: name}),
    )
}

fn chain_json(chain: &Chain) -> Value {
    json!({"chainId": chain.id, "name": chain.name})
}

#[derive(clap::Subcommand)]
pub enum ConfigCommand {
    /// Show the backend, the defaults, the endpoints and the folders
    Current,
    /// Choose the backend of new sessions
    SetBackend {
        /// Its URL, or "embedded" for the built-in agent
        url: String,
    },
    /// Choose a chain's endpoints, to be tried in order
    SetRpc {
        /// Its id or name
        #[arg(id = "for_chain", value_name = "CHAIN")]
        chain: String,
        /// With none, the chain goes back to its public ones
        #[arg(value_name = "URL")]
        urls: Vec<String>,
        /// Send transactions to all of these and to no others, as for private relays
        #[arg(long)]
        send: bool,
    },
}

impl ConfigCommand {
    pub fn run(&self, task: &Task) -> Result<Report> {
        match self {
            Self::Current => current(task),
            Self::SetBackend { url } => {
                let host: Host = url.parse()?;
                if let Some(session) = preferences::set_backend(task, &host)? {
                    let number = session.number;
                    let own = Host::of(&session)?;
                    task.terminal.note(&format!(
                        "session-{number} stays with its own backend ({own}). Add --new-session to your next chat."
                    ));
                }
                Ok(Report::new(
                    format!("Backend set to {host}"),
                    json!({"backend": host.to_string()}),
                ))
            }
            Self::SetRpc { chain, urls, send } => {
                let endpoints = urls
                    .iter()
                    .map(|url| url.parse())
                    .collect::<Result<Vec<Endpoint>>>()?;
                let chain = preferences::set_rpc(task, chain, &endpoints, *send)?;
                let shown = masked(&endpoints);
                let (field, what, default) = match send {
                    true => ("send", "Endpoints for sending on", "those for reading"),
                    false => ("rpc", "Endpoints of", "its public ones"),
                };
                let list = if shown.is_empty() {
                    default.into()
                } else {
                    shown.join(", ")
                };
                Ok(Report::new(
                    format!("{what} {chain} set to {list}"),
                    json!({"chainId": chain.id, field: shown}),
                ))
            }
        }
    }
}

fn masked(endpoints: &[Endpoint]) -> Vec<String> {
    endpoints.iter().map(ToString::to_string).collect()
}

fn current(task: &Task) -> Result<Report> {
    let session = task.session_or_blank()?;
    let settings = &task.settings;
    let mut json = json!({
        "backend": task.default_host()?.to_string(),
        "sessionBackend": session.is_stored().then(|| Host::of(&session)).transpose()?.map(|host| host.to_string()),
        "app": task.app(&session)?,
        "model": task.model(&session)?,
        "chainId": task.chain_id(&session)?,
        "rpcUrl": settings.rpc_url.as_ref().map(ToString::to_string),
        "stateDir": task.engine.state.to_string(),
        "configDir": task.engine.config_folder.to_string(),
    });
    let labels = [
        "backend",
        "this session's",
        "app",
        "model",
        "chain",
        "--rpc-url",
        "state folder",
        "config folder",
    ];
    let values = json
        .as_object()
        .into_iter()
        .flat_map(|fields| fields.values());
    let shown = labels
        .iter()
        .zip(values)
        .filter(|(_, value)| !value.is_null());
    let line = |(label, value): (&&str, &Value)| {
        format!(
            "{:<16}{}\n",
            format!("{label}:"),
            Untrusted::new(
                value
                    .as_str()
                    .map_or_else(|| value.to_string(), str::to_owned)
            )
        )
    };
    let mut text: String = shown.map(line).collect();
    text += "endpoints:";
    for chain in task.networks()?.chains.all() {
        text += &format!("\n  {chain}: {}", masked(&chain.endpoints).join(", "));
        json["rpc"][chain.id.to_string()] = json!(masked(&chain.endpoints));
        if !chain.relays.is_empty() {
            text += &format!("\n    for sending: {}", masked(&chain.relays).join(", "));
            json["send"][chain.id.to_string()] = json!(masked(&chain.relays));
        }
    }
    Ok(Report::new(text, json))
}
