//! `aomi skill`: the agent's instructions, which the binary carries.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};

use crate::report::{Report, program};
use crate::types::{Code, Error, Result, Untrusted};

const SKILL: &str = include_str!("../../SKILL.md");
static FOLDERS: [(&str, Dir<'_>); 2] = [
    ("references", include_dir!("$CARGO_MANIFEST_DIR/references")),
    ("templates", include_dir!("$CARGO_MANIFEST_DIR/templates")),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write SKILL.md, its references and its templates to DIR/aomi
    Install {
        /// Where the agent looks for skills; by default ~/.agents/skills
        dir: Option<PathBuf>,
    },
}

impl Command {
    pub fn run(&self) -> Result<Report> {
        let Self::Install { dir } = self;
        let root = skill_folder(dir.as_deref())?;
        let mut paths = Vec::new();
        let mut backups = Vec::new();
        for (path, content) in files(&root) {
            let backup = install(&path, content).map_err(|error| unwritable(&path, &error))?;
            if let Some(backup) = backup {
                backups.push(backup);
            }
            paths.push(path);
        }
        Ok(program::skill_installed(&root, &paths, &backups))
    }
}

fn skill_folder(given: Option<&Path>) -> Result<PathBuf> {
    let folder = match given {
        Some(folder) => folder.to_owned(),
        None => default_folder()?,
    };
    // A skill's folder must bear its name.
    if folder.ends_with("aomi") {
        return Ok(folder);
    }
    Ok(folder.join("aomi"))
}

fn default_folder() -> Result<PathBuf> {
    let Some(home) = dirs::home_dir() else {
        return Err(Error::input(
            "there is no home folder",
            "Give the folder for skills.",
        ));
    };
    Ok(home.join(".agents/skills"))
}

/// Where each file goes, and its content.
fn files(root: &Path) -> Vec<(PathBuf, &'static [u8])> {
    let mut files = vec![(root.join("SKILL.md"), SKILL.as_bytes())];
    for (name, folder) in &FOLDERS {
        for file in folder.files() {
            files.push((root.join(name).join(file.path()), file.contents()));
        }
    }
    files
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    let path = Untrusted::new(path.to_string_lossy());
    let message = format!("cannot write {path}: {error}");
    Error::new(Code::Storage, message, "Give another folder.")
}

/// A file with other content may hold the user's edits, so it is moved aside. Returns where to.
fn install(path: &Path, content: &[u8]) -> io::Result<Option<PathBuf>> {
    let backup = match fs::read(path) {
        Ok(present) if present == content => return Ok(None),
        Ok(_) => free_backup_path(path),
        Err(_) => None,
    };
    if let Some(backup) = &backup {
        fs::rename(path, backup)?;
    }
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    create(path, content)?;
    Ok(backup)
}

fn free_backup_path(path: &Path) -> Option<PathBuf> {
    (1..)
        .map(|number| path.with_added_extension(format!("~{number}~")))
        .find(|backup| !backup.exists())
}

fn create(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut options = fs::File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    {
        use std::os::unix::fs::OpenOptionsExt;
        let is_script = content.starts_with(b"#!");
        options.mode(if is_script { 0o755 } else { 0o644 });
    }
    options.open(path)?.write_all(content)
}
