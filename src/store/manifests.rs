//! The user's own apps: `apps/NAME.toml` in the config folder.

use super::disk::{Folder, shown};
use crate::protocol::Apps;
use crate::protocols;
use crate::types::Result;

/// The user's manifests as they are on disk, not parsed yet.
#[derive(PartialEq)]
pub struct ManifestTexts(Vec<ManifestText>);

struct ManifestText {
    /// The file's name without `.toml`.
    name: String,
    path: String,
    text: Result<String>,
}

/// A file that could not be read equals none, so its error is never an old one.
impl PartialEq for ManifestText {
    fn eq(&self, other: &Self) -> bool {
        match (&self.text, &other.text) {
            (Ok(text), Ok(other_text)) => self.name == other.name && text == other_text,
            _ => false,
        }
    }
}

impl ManifestTexts {
    /// A file that cannot be read costs only its own app.
    pub fn read(config: &Folder) -> Self {
        let folder = config.child("apps");
        let file_names = match folder.names() {
            Ok(file_names) => file_names,
            Err(error) => {
                return Self(vec![ManifestText {
                    name: "apps".to_owned(),
                    path: folder.to_string(),
                    text: Err(error),
                }]);
            }
        };
        let files = file_names.iter().filter_map(|name| read_one(&folder, name));
        Self(files.collect())
    }

    /// These apps, together with those that are built in.
    pub fn parse(&self) -> Apps {
        let mut files = Vec::new();
        for file in &self.0 {
            files.push((file.name.clone(), file.path.clone(), file.text.clone()));
        }
        protocols::apps(files)
    }
}

/// `None` for a file that is no manifest, or is gone.
fn read_one(folder: &Folder, file_name: &str) -> Option<ManifestText> {
    let name = file_name.strip_suffix(".toml")?;
    if name.starts_with('.') {
        return None;
    }
    Some(ManifestText {
        name: name.to_owned(),
        path: shown(&folder.path(file_name)).to_string(),
        text: folder.read_text(file_name).transpose()?,
    })
}
