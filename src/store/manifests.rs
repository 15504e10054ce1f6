//! The user's own apps: `apps/NAME.toml` in the config folder.

use super::Folder;
use crate::protocol::Apps;
use crate::protocols;
use crate::types::{Result, Untrusted};

/// A file that cannot be read costs only its own app.
pub fn load_apps(config: &Folder) -> Apps {
    let folder = config.child("apps");
    let file = |file: &String| -> Option<(String, String, Result<String>)> {
        let name = file
            .strip_suffix(".toml")
            .filter(|name| !name.starts_with('.'))?;
        let path = Untrusted::new(folder.path(file).to_string_lossy()).to_string();
        Some((name.to_owned(), path, folder.read_text(file).transpose()?))
    };
    protocols::apps(match folder.names() {
        Ok(names) => names.iter().filter_map(file).collect(),
        Err(error) => vec![("apps".into(), folder.to_string(), Err(error))],
    })
}
