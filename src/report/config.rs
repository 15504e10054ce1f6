//! The backend, the endpoints and the folders. Of a URL only the origin shows: it may hold a key.

use schemars::JsonSchema;
use serde::Serialize;

use super::{Fields, OrderedMap, Report, or_placeholder};
use crate::chain::{Chain, Endpoint};
use crate::flow::{Host, Task};
use crate::types::{Result, Untrusted};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ConfigJson {
    /// That of new sessions: a URL, or `embedded`.
    backend: String,
    /// That of the active session.
    session_backend: Option<String>,
    /// The agent's app.
    app: String,
    /// The agent's model.
    model: String,
    /// The chain for new requests, where one is chosen.
    chain_id: Option<u64>,
    /// The node that is used in place of a chain's own endpoints.
    rpc_url: Option<String>,
    /// Where the sessions and the journal are.
    state_dir: String,
    /// Where the config is.
    config_dir: String,
    /// The endpoints, by chain id.
    rpc: OrderedMap<Vec<String>>,
    /// The endpoints for sending, by chain id. Absent where no chain has any.
    #[serde(skip_serializing_if = "OrderedMap::is_empty")]
    send: OrderedMap<Vec<String>>,
}

impl Fields for ConfigJson {}

pub fn current(task: &Task) -> Result<Report> {
    let mut json = ConfigJson::without_endpoints(task)?;
    let mut text = json.settings_text();
    text += "endpoints:";
    for chain in task.networks()?.chains.all() {
        let endpoints = origins(&chain.endpoints);
        text += &format!("\n  {chain}: {}", endpoints.join(", "));
        json.rpc.insert(chain.id.to_string(), endpoints);
        let relays = origins(&chain.relays);
        if !relays.is_empty() {
            text += &format!("\n    for sending: {}", relays.join(", "));
            json.send.insert(chain.id.to_string(), relays);
        }
    }
    Ok(Report::new(text, json))
}

impl ConfigJson {
    fn without_endpoints(task: &Task) -> Result<Self> {
        let session = task.session_or_blank()?;
        let backend = task.default_host()?.to_string();
        let session_backend = if session.is_stored() {
            Some(session.host()?.to_string())
        } else {
            None
        };
        Ok(Self {
            backend,
            session_backend,
            app: task.app(&session)?,
            model: task.model(&session)?,
            chain_id: task.chain_id(&session)?,
            rpc_url: task.settings.rpc_url.as_ref().map(ToString::to_string),
            state_dir: task.engine.state.to_string(),
            config_dir: task.engine.config_folder.to_string(),
            rpc: OrderedMap::default(),
            send: OrderedMap::default(),
        })
    }

    fn settings_text(&self) -> String {
        let chain_id = self.chain_id.map(|id| id.to_string());
        let rows = [
            ("backend:", Some(&self.backend)),
            ("this session's:", self.session_backend.as_ref()),
            ("app:", Some(&self.app)),
            ("model:", Some(&self.model)),
            ("chain:", chain_id.as_ref()),
            ("--rpc-url:", self.rpc_url.as_ref()),
            ("state folder:", Some(&self.state_dir)),
            ("config folder:", Some(&self.config_dir)),
        ];
        let mut text = String::new();
        for (label, value) in rows {
            if let Some(value) = value {
                text += &format!("{label:<16}{}\n", Untrusted::new(value));
            }
        }
        text
    }
}

fn origins(endpoints: &[Endpoint]) -> Vec<String> {
    endpoints.iter().map(ToString::to_string).collect()
}

#[derive(Serialize, JsonSchema)]
struct BackendJson {
    /// That of new sessions: a URL, or `embedded`.
    backend: String,
}

impl Fields for BackendJson {}

pub fn backend_set(host: &Host) -> Report {
    let backend = host.to_string();
    Report::new(format!("Backend set to {host}"), BackendJson { backend })
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct EndpointsJson {
    /// The chain that they serve.
    chain_id: u64,
    /// In the order that they are tried. Empty for the chain's public ones.
    rpc: Vec<String>,
}

impl Fields for EndpointsJson {}

pub fn endpoints_set(chain: &Chain, endpoints: &[Endpoint]) -> Report {
    let json = EndpointsJson {
        chain_id: chain.id,
        rpc: origins(endpoints),
    };
    let list = or_placeholder(json.rpc.join(", "), "its public ones");
    Report::new(format!("Endpoints of {chain} set to {list}"), json)
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct RelaysJson {
    /// The chain that they serve.
    chain_id: u64,
    /// Where transactions go. Empty for the endpoints that are read from.
    send: Vec<String>,
}

impl Fields for RelaysJson {}

pub fn relays_set(chain: &Chain, relays: &[Endpoint]) -> Report {
    let json = RelaysJson {
        chain_id: chain.id,
        send: origins(relays),
    };
    let list = or_placeholder(json.send.join(", "), "those for reading");
    let text = format!("Endpoints for sending on {chain} set to {list}");
    Report::new(text, json)
}
