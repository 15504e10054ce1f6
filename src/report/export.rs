//! Files for other programs: `tx export` and `permission export`.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::{Fields, Report};
use crate::standards::permissions::Permission;
use crate::store::BatchFile;

/// The file's own fields. Its format is another program's, and is written where it is also read.
#[derive(Serialize, JsonSchema)]
#[serde(transparent)]
struct FileJson(#[schemars(with = "Map<String, Value>")] Value);

impl Fields for FileJson {}

/// The params of EIP-5792's `wallet_sendCalls`.
pub fn send_calls(batch: &BatchFile) -> Report {
    file(batch.to_send_calls())
}

/// A file for Safe's Transaction Builder.
pub fn safe(batch: &BatchFile, name: &str) -> Report {
    file(batch.to_safe(name))
}

/// A signed grant, for its agent.
pub fn grant(permission: &Permission) -> Report {
    file(permission.export())
}

fn file(document: Value) -> Report {
    Report::new(format!("{document:#}"), FileJson(document)).verbatim()
}
