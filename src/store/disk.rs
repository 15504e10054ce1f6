//! Owner-only folders, and versioned files that are replaced in one synced step.

use std::fmt::{self, Display};
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::file_error::FileError;
use super::text::decode;
use crate::types::{Error, Result, Untrusted};

#[cfg(unix)]
const OWNER_ONLY_FOLDER: u32 = 0o700;
#[cfg(unix)]
const OWNER_ONLY_FILE: u32 = 0o600;

/// A file's `formatVersion`. A file without one is from the npm client, and reads as the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Version(u64);

impl Default for Version {
    fn default() -> Self {
        Self(1)
    }
}

impl Version {
    pub(super) fn require_known(self, path: &Path) -> Result<()> {
        if self <= Self::default() {
            return Ok(());
        }
        let path = shown(path);
        let version = self.0;
        Err(FileError::NewerFormat { path, version }.into())
    }
}

/// The one field that a JSON file of any version has.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct VersionedFile {
    #[serde(default)]
    format_version: Version,
}

/// Whether a write must survive a power cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Durability {
    Synced,
    Unsynced,
}

/// A folder that is created when something is first written to it.
#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

impl Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        shown(&self.0).fmt(f)
    }
}

impl Folder {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    pub fn child(&self, name: impl AsRef<Path>) -> Self {
        Self(self.0.join(name))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// The names in the folder, sorted.
    pub fn names(&self) -> Result<Vec<String>> {
        match self.list() {
            Ok(names) => Ok(names),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            Err(error) => Err(io_failure("read", &self.0, error)),
        }
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(&self.0)? {
            if let Ok(name) = entry?.file_name().into_string() {
                names.push(name);
            }
        }
        names.sort();
        Ok(names)
    }

    pub fn read_text(&self, name: &str) -> Result<Option<String>> {
        let path = self.path(name);
        let bytes = match fs::read(&path) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(io_failure("read", &path, error));
            }
            Err(_) if path.is_symlink() => {
                return Err(self.damaged(name, "it is a link to nothing"));
            }
            Err(_) => return Ok(None),
        };
        match decode(&bytes) {
            Some(text) => Ok(Some(text)),
            None => Err(self.damaged(name, "it is not UTF-8 or UTF-16 text")),
        }
    }

    pub fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let Some(text) = self.read_text(name)? else {
            return Ok(None);
        };
        let damaged = |error: serde_json::Error| self.damaged(name, error);
        // The version first: a newer file need not fit today's fields.
        let versioned: VersionedFile = serde_json::from_str(&text).map_err(damaged)?;
        versioned.format_version.require_known(&self.path(name))?;
        let value = serde_json::from_str(&text).map_err(damaged)?;
        Ok(Some(value))
    }

    /// After a crash the file holds either all of the old text or all of the new.
    pub fn write_text(&self, name: &str, text: &str) -> Result<()> {
        self.replace(name, text, Durability::Synced)
            .map_err(|error| io_failure("write", &self.path(name), error))
    }

    pub(super) fn replace(&self, name: &str, text: &str, durability: Durability) -> io::Result<()> {
        self.create()?;
        let mut file = tempfile::Builder::new()
            .prefix(".new-")
            .tempfile_in(&self.0)?;
        file.write_all(text.as_bytes())?;
        if durability == Durability::Synced {
            file.as_file().sync_all()?;
        }
        file.persist(self.path(name))?;
        if durability == Durability::Synced {
            self.sync()?;
        }
        Ok(())
    }

    pub fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let mut text = serde_json::to_string_pretty(value)
            .map_err(|error| io_failure("write", &self.path(name), error.into()))?;
        text.push('\n');
        self.write_text(name, &text)
    }

    /// A file that is not there is no error.
    pub fn remove(&self, name: &str) -> Result<()> {
        let path = self.path(name);
        match fs::remove_file(&path).and_then(|()| self.sync()) {
            Ok(()) => Ok(()),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            Err(error) => Err(io_failure("remove", &path, error)),
        }
    }

    /// Opens a file, and creates it if need be.
    pub fn touch(&self, name: &str) -> Result<File> {
        let mut options = OpenOptions::new();
        options.write(true).create(true).truncate(false);
        #[cfg(unix)]
        options.mode(OWNER_ONLY_FILE);
        let path = self.path(name);
        let opened = self.create().and_then(|()| options.open(&path));
        opened.map_err(|error| io_failure("write", &path, error))
    }

    pub fn damaged(&self, name: &str, reason: impl Display) -> Error {
        let path = shown(&self.path(name));
        let reason = Untrusted::excerpt(&reason.to_string(), 200);
        FileError::Damaged { path, reason }.into()
    }

    /// For a folder that another program made.
    pub(super) fn make_private(&self) -> Result<()> {
        #[cfg(unix)]
        fs::set_permissions(&self.0, fs::Permissions::from_mode(OWNER_ONLY_FOLDER))
            .map_err(|error| io_failure("protect", &self.0, error))?;
        Ok(())
    }

    fn create(&self) -> io::Result<()> {
        if self.0.is_dir() {
            return Ok(());
        }
        let parent = self.parent();
        if let Some(parent) = &parent {
            parent.create()?;
        }
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        builder.mode(OWNER_ONLY_FOLDER);
        // With `recursive`, a folder that another process has just made is no error.
        builder.recursive(true).create(&self.0)?;
        if let Some(parent) = &parent {
            parent.sync()?;
        }
        Ok(())
    }

    fn parent(&self) -> Option<Self> {
        let parent = self.0.parent()?;
        if parent.as_os_str().is_empty() {
            return None;
        }
        Some(Self::new(parent))
    }

    /// A new name survives a power cut only once its folder is synced. Windows cannot open one.
    fn sync(&self) -> io::Result<()> {
        if cfg!(unix) {
            File::open(&self.0)?.sync_all()?;
        }
        Ok(())
    }
}

pub(super) fn shown(path: &Path) -> Untrusted {
    Untrusted::new(path.to_string_lossy())
}

/// `action` follows "cannot".
pub(super) fn io_failure(action: &'static str, path: &Path, source: io::Error) -> Error {
    let path = shown(path);
    FileError::Io {
        action,
        path,
        source,
    }
    .into()
}
