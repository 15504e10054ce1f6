//! The names of secrets and of providers' keys. No value is ever shown.

use schemars::JsonSchema;
use serde::Serialize;

use super::{Fields, Report};
use crate::flow::secrets::SecretNames;
use crate::types::Untrusted;

#[derive(Clone, Copy)]
pub enum SecretKind {
    /// For the agent's tools.
    Secret,
    /// For a model's provider.
    ProviderKey,
}

#[derive(Serialize, JsonSchema)]
struct SecretsJson {
    #[serde(flatten)]
    names: NamesJson,
    /// The backend that holds them. Null for the vault.
    backend: Option<String>,
}

impl Fields for SecretsJson {}

/// One field, which has the variant's name.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
enum NamesJson {
    /// The names that were added.
    Added(Vec<String>),
    /// The names that were removed.
    Removed(Vec<String>),
    /// The names of all secrets.
    Secrets(Vec<String>),
    /// The providers that have a key.
    Providers(Vec<String>),
}

pub fn added(kind: SecretKind, secrets: SecretNames) -> Report {
    report("Added", kind, secrets, NamesJson::Added)
}

pub fn removed(kind: SecretKind, secrets: SecretNames) -> Report {
    report("Removed", kind, secrets, NamesJson::Removed)
}

pub fn list(kind: SecretKind, secrets: SecretNames) -> Report {
    match kind {
        SecretKind::Secret => report("Secrets", kind, secrets, NamesJson::Secrets),
        SecretKind::ProviderKey => report("Provider keys", kind, secrets, NamesJson::Providers),
    }
}

fn report(
    heading: &str,
    kind: SecretKind,
    secrets: SecretNames,
    field: fn(Vec<String>) -> NamesJson,
) -> Report {
    let text = names_text(heading, kind, &secrets);
    let json = SecretsJson {
        names: field(secrets.names),
        backend: secrets.backend,
    };
    Report::new(text, json)
}

fn names_text(heading: &str, kind: SecretKind, secrets: &SecretNames) -> String {
    let place = match &secrets.backend {
        Some(backend) => format!("for this session at {backend}"),
        None => "in the vault".into(),
    };
    if secrets.names.is_empty() {
        return match kind {
            SecretKind::Secret => format!("No secrets {place}"),
            SecretKind::ProviderKey => format!("No provider keys {place}"),
        };
    }
    let mut text = format!("{heading}, {place}:");
    for name in &secrets.names {
        text += &format!("\n  {}", Untrusted::new(name));
    }
    text
}
