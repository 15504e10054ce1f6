//! The choices of app, model and chain.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::{AsText, Fields, OrderedMap, Report, marker, or_placeholder};
use crate::chain::Chain;
use crate::types::Untrusted;

#[derive(Serialize, JsonSchema)]
struct AppsJson {
    /// The names that `--app` takes.
    apps: Vec<AsText<Untrusted>>,
    /// The one in use.
    current: String,
    /// By name, for those that have one.
    descriptions: OrderedMap<String>,
}

impl Fields for AppsJson {}

/// `choices` has each app's name, with its description or an empty one.
pub fn apps(choices: Vec<(Untrusted, &str)>, current: String) -> Report {
    let mut text = String::new();
    let mut apps = Vec::new();
    let mut descriptions = OrderedMap::default();
    for (name, description) in choices {
        text += &choice_line(&name, description, &current);
        if !description.is_empty() {
            descriptions.insert(name.to_string(), description.to_owned());
        }
        apps.push(AsText(name));
    }
    let json = AppsJson {
        apps,
        current,
        descriptions,
    };
    Report::new(or_placeholder(text, "The backend lists no apps"), json)
}

#[derive(Serialize, JsonSchema)]
struct ModelsJson {
    /// The names that `--model` takes.
    models: Vec<AsText<Untrusted>>,
    /// The one in use.
    current: String,
    /// Always empty: no model has one.
    descriptions: OrderedMap<String>,
}

impl Fields for ModelsJson {}

pub fn models(names: Vec<Untrusted>, current: String) -> Report {
    let mut text = String::new();
    for name in &names {
        text += &choice_line(name, "", &current);
    }
    let json = ModelsJson {
        models: names.into_iter().map(AsText).collect(),
        current,
        descriptions: OrderedMap::default(),
    };
    Report::new(or_placeholder(text, "The backend lists no models"), json)
}

fn choice_line(name: &Untrusted, description: &str, current: &str) -> String {
    let marker = marker(*name == Untrusted::new(current));
    let line = format!("{marker} {:<10} {description}", name.to_string());
    format!("{}\n", line.trim_end())
}

#[derive(Serialize, JsonSchema)]
struct AppJson {
    /// The one in use.
    app: String,
}

impl Fields for AppJson {}

pub fn app(app: String) -> Report {
    Report::new(Untrusted::new(&app).to_string(), AppJson { app })
}

pub fn app_set(app: String) -> Report {
    let text = format!("App set to {}", Untrusted::new(&app));
    Report::new(text, AppJson { app })
}

#[derive(Serialize, JsonSchema)]
struct ModelJson {
    /// The one in use.
    model: String,
}

impl Fields for ModelJson {}

pub fn model(model: String) -> Report {
    Report::new(Untrusted::new(&model).to_string(), ModelJson { model })
}

pub fn model_set(model: String) -> Report {
    let text = format!("Model set to {}", Untrusted::new(&model));
    Report::new(text, ModelJson { model })
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ChainJson {
    /// As in EIP-155.
    chain_id: u64,
    /// As it is written in a sentence.
    name: String,
}

impl Fields for ChainJson {}

impl From<&Chain> for ChainJson {
    fn from(chain: &Chain) -> Self {
        Self {
            chain_id: chain.id,
            name: chain.name.clone(),
        }
    }
}

pub fn chain(chain: &Chain) -> Report {
    Report::new(chain.to_string(), ChainJson::from(chain))
}

pub fn chain_set(chain: &Chain) -> Report {
    Report::new(format!("Chain set to {chain}"), ChainJson::from(chain))
}

#[derive(Serialize, JsonSchema)]
struct ChainsJson {
    /// The built-in ones, and those of the config.
    chains: Vec<ChainJson>,
}

impl Fields for ChainsJson {}

pub fn chains(known: &[Arc<Chain>], current: Option<u64>) -> Report {
    let mut text = String::new();
    let mut chains = Vec::new();
    for chain in known {
        let marker = marker(current == Some(chain.id));
        text += &format!("{marker} {:<9} {}\n", chain.id, chain.name);
        chains.push(ChainJson::from(chain.as_ref()));
    }
    Report::new(text, ChainsJson { chains })
}
