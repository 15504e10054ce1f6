//! Owner-only folders, and versioned files that are replaced in one synced step.

use std::fmt::Display;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Lock;
use super::text::decode;
use crate::types::{Code, Error, Result, Untrusted};

/// The `formatVersion` of a file. A file without one is from the npm client, and reads as the first.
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
        Err(Error::new(
            Code::NewerFormat,
            format!(
                "{} has format version {}, which is newer than this aomi knows",
                shown(path),
                self.0
            ),
            "Upgrade aomi. The file was left as it is.",
        ))
    }
}

/// A folder that is created when something is first written to it.
#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

impl Display for Folder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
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
        let list = || {
            fs::read_dir(&self.0)?
                .map(|entry| Ok(entry?.file_name()))
                .collect::<io::Result<Vec<_>>>()
        };
        let names = unless_missing(list())
            .map_err(|error| failed("read", &self.0, &error))?
            .unwrap_or_default();
        let mut names: Vec<String> = names
            .into_iter()
            .filter_map(|name| name.into_string().ok())
            .collect();
        names.sort();
        Ok(names)
    }

    pub fn read_text(&self, name: &str) -> Result<Option<String>> {
        let path = self.path(name);
        let bytes =
            unless_missing(fs::read(&path)).map_err(|error| failed("read", &path, &error))?;
        if bytes.is_none() && path.is_symlink() {
            return Err(self.damaged(name, "it is a link to nothing"));
        }
        bytes
            .map(|bytes| {
                decode(&bytes).ok_or_else(|| self.damaged(name, "it is not UTF-8 or UTF-16 text"))
            })
            .transpose()
    }

    pub fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Head {
            #[serde(default)]
            format_version: Version,
        }
        let Some(text) = self.read_text(name)? else {
            return Ok(None);
        };
        // The version first: a newer file need not fit today's fields.
        let head: Head = serde_json::from_str(&text).map_err(|error| self.damaged(name, error))?;
        head.format_version.require_known(&self.path(name))?;
        serde_json::from_str(&text)
            .map(Some)
            .map_err(|error| self.damaged(name, error))
    }

    /// After a crash the file holds either all of the old text or all of the new.
    pub fn write_text(&self, name: &str, text: &str) -> Result<()> {
        self.replace(name, text, true)
            .map_err(|error| failed("write", &self.path(name), &error))
    }

    pub(super) fn replace(&self, name: &str, text: &str, is_durable: bool) -> io::Result<()> {
        self.create()?;
        let mut file = tempfile::Builder::new()
            .prefix(".new-")
            .tempfile_in(&self.0)?;
        file.write_all(text.as_bytes())?;
        is_durable.then(|| file.as_file().sync_all()).transpose()?;
        file.persist(self.path(name))?;
        is_durable.then(|| self.sync()).transpose().map(drop)
    }

    pub fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string_pretty(value)
            .map_err(|error| failed("write", &self.path(name), &error))?;
        self.write_text(name, &(text + "\n"))
    }

    /// Changes a file under its lock. If `change` fails, the file stays as it was.
    pub fn update_json<F, T>(
        &self,
        name: &str,
        change: impl FnOnce(&mut F) -> Result<T>,
    ) -> Result<T>
    where
        F: Default + Serialize + DeserializeOwned,
    {
        let _lock = Lock::brief(self, name.trim_end_matches(".json"))?;
        let mut file = self.read_json(name)?.unwrap_or_default();
        let outcome = change(&mut file)?;
        self.write_json(name, &file)?;
        Ok(outcome)
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        let path = self.path(name);
        let removed = fs::remove_file(&path).and_then(|()| self.sync());
        unless_missing(removed)
            .map(drop)
            .map_err(|error| failed("remove", &path, &error))
    }

    /// Opens a file, and creates it if need be.
    pub fn touch(&self, name: &str) -> Result<File> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let path = self.path(name);
        let opened = self
            .create()
            .and_then(|()| options.write(true).create(true).truncate(false).open(&path));
        opened.map_err(|error| failed("write", &path, &error))
    }

    pub fn damaged(&self, name: &str, cause: impl Display) -> Error {
        Error::new(
            Code::DamagedFile,
            format!(
                "{} is damaged: {}",
                shown(&self.path(name)),
                Untrusted::excerpt(&cause.to_string(), 200)
            ),
            "Repair the file or restore it from a backup. It was left as it is.",
        )
    }

    /// For a folder that another program made.
    pub(super) fn make_private(&self) -> Result<()> {
        #[cfg(unix)]
        std::fs::set_permissions(&self.0, std::os::unix::fs::PermissionsExt::from_mode(0o700))
            .map_err(|error| failed("protect", &self.0, &error))?;
        Ok(())
    }

    fn create(&self) -> io::Result<()> {
        if self.0.is_dir() {
            return Ok(());
        }
        let parent = self
            .0
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .map(Self::new);
        parent.as_ref().map(Self::create).transpose()?;
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&self.0)?;
        parent.as_ref().map_or(Ok(()), Self::sync)
    }

    /// A new name survives a power cut only once its folder is synced. Windows cannot open one.
    fn sync(&self) -> io::Result<()> {
        if cfg!(unix) {
            File::open(&self.0)?.sync_all()
        } else {
            Ok(())
        }
    }
}

fn unless_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

fn shown(path: &Path) -> Untrusted {
    Untrusted::new(path.to_string_lossy())
}

pub(super) fn failed(action: &str, path: &Path, cause: &dyn Display) -> Error {
    Error::new(
        Code::Storage,
        format!("cannot {action} {}: {cause}", shown(path)),
        "Check the folder's permissions and free space, or choose another with AOMI_STATE_DIR.",
    )
}

pub(super) fn io_failure(action: &str, path: &Path, source: io::Error) -> Error {
    failed(action, path, &source)
}
