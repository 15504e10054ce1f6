//! The apps that `--app` can name: a protocol, a manifest, or all of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::manifest::Manifest;
use super::{AppError, DEFAULT_APP, Info, Registered, Registry};
use crate::types::{Error, Result, Untrusted};

const DEFAULT_DESCRIPTION: &str = "All of the apps below";

/// A manifest's name without `.toml`, its path, and its text.
pub type ManifestFile = (String, String, Result<String>);

/// What an agent may use in one turn.
#[derive(Clone)]
pub struct Toolset {
    pub name: String,
    pub registry: &'static Registry,
    pub manifests: Vec<Arc<Manifest>>,
    selection: Selection,
}

#[derive(Clone, Copy)]
enum Selection {
    Everything,
    Protocol(&'static Info),
    /// No action that composes belongs to it, so nothing can be queued.
    Manifest,
}

impl Toolset {
    /// Every protocol, and no manifest.
    pub fn everything(registry: &'static Registry) -> Self {
        Self {
            name: DEFAULT_APP.into(),
            registry,
            manifests: Vec::new(),
            selection: Selection::Everything,
        }
    }

    pub fn is_default(&self) -> bool {
        matches!(self.selection, Selection::Everything)
    }

    pub fn is_read_only(&self) -> bool {
        matches!(self.selection, Selection::Manifest)
    }

    /// The protocol that the agent is narrowed to, if any.
    pub fn protocol(&self) -> Option<&'static Info> {
        match self.selection {
            Selection::Protocol(info) => Some(info),
            Selection::Everything | Selection::Manifest => None,
        }
    }

    pub fn offers(&self, entry: &Registered) -> bool {
        let is_own = self
            .protocol()
            .is_some_and(|info| info.name == entry.info().name);
        self.is_default() || is_own || entry.action.spec().is_in_every_app
    }

    pub fn actions(&self) -> impl Iterator<Item = Registered> + '_ {
        self.registry.actions().filter(|entry| self.offers(entry))
    }
}

#[derive(Clone)]
pub struct Apps {
    registry: &'static Registry,
    manifests: BTreeMap<String, Arc<Manifest>>,
    /// The user's manifests that have a mistake, by name.
    refused: BTreeMap<String, Error>,
}

impl Apps {
    /// No manifest may have one of the `reserved` names. One that has the name of any other
    /// protocol keeps it, so that a new protocol never shuts out a manifest that a user has.
    pub fn new(registry: &'static Registry, reserved: &[&str], files: Vec<ManifestFile>) -> Self {
        let mut apps = Self {
            registry,
            manifests: BTreeMap::new(),
            refused: BTreeMap::new(),
        };
        for (name, path, text) in files {
            let manifest = apps
                .require_free(&name, reserved)
                .map_err(|error| error.within(&path))
                .and(text)
                .and_then(|text| Manifest::parse(&name, &path, &text));
            match manifest {
                Ok(manifest) => {
                    apps.manifests.insert(name, Arc::new(manifest));
                }
                Err(error) => {
                    apps.refused.insert(name.to_lowercase(), error);
                }
            }
        }
        apps
    }

    fn require_free(&self, name: &str, reserved: &[&str]) -> Result<()> {
        let is_plain = (2..=24).contains(&name.len())
            && name.starts_with(|c: char| c.is_ascii_lowercase())
            && name
                .bytes()
                .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        if !is_plain {
            return Err(Error::input(
                "an app's name is 2 to 24 small letters, digits and dashes, a letter first",
                "Rename the file.",
            ));
        }
        if reserved.contains(&name) || self.manifests.contains_key(name) || name.ends_with("-api") {
            return Err(Error::input("that name is taken", "Rename the file."));
        }
        Ok(())
    }

    pub fn mistakes(&self) -> impl Iterator<Item = &Error> {
        self.refused.values()
    }

    /// Each name, with its description.
    pub fn list(&self) -> Vec<(&str, &str)> {
        let mut list = vec![(DEFAULT_APP, DEFAULT_DESCRIPTION)];
        for info in self.registry.apps() {
            if !self.manifests.contains_key(info.name) {
                list.push((info.name, info.description));
            }
        }
        for (name, manifest) in &self.manifests {
            list.push((name, &manifest.description));
        }
        list
    }

    /// Also one whose manifest is refused: the user meant it.
    pub fn has(&self, name: &str) -> bool {
        let name = name.to_lowercase();
        self.registry.is_app(&name)
            || self.manifests.contains_key(&name)
            || self.refused.contains_key(&name)
    }

    pub fn toolset(&self, given: &str) -> Result<Toolset> {
        let name = given.to_lowercase();
        let (selection, manifests) = if name == DEFAULT_APP {
            (
                Selection::Everything,
                self.manifests.values().cloned().collect(),
            )
        } else if let Some(manifest) = self.manifests.get(&name) {
            (Selection::Manifest, vec![manifest.clone()])
        } else if let Some(info) = self.registry.apps().find(|info| info.name == name) {
            (Selection::Protocol(info), Vec::new())
        } else if let Some(mistake) = self.refused.get(&name) {
            return Err(mistake.clone());
        } else {
            let known = self.list().into_iter().map(|(name, _)| name.to_owned());
            return Err(AppError::Unknown {
                name: Untrusted::excerpt(given, 80),
                known: known.collect(),
            }
            .into());
        };
        Ok(Toolset {
            name,
            registry: self.registry,
            manifests,
            selection,
        })
    }
}
