//! `history.json`: the lines typed at the prompt.

use serde::{Deserialize, Serialize};

use super::disk::{Folder, Version};
use crate::types::Result;

const FILE: &str = "history.json";
const LINES_KEPT: usize = 1000;

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct History {
    format_version: Version,
    pub lines: Vec<String>,
}

impl History {
    pub fn load(state: &Folder) -> Result<Self> {
        Ok(state.read_json(FILE)?.unwrap_or_default())
    }

    pub fn append(state: &Folder, line: &str) -> Result<()> {
        state.update_json(FILE, |history: &mut Self| {
            history.lines.push(line.to_owned());
            let excess = history.lines.len().saturating_sub(LINES_KEPT);
            history.lines.drain(..excess);
            Ok(())
        })
    }
}
