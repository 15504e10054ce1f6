//! `aomi skill`: the agent's instructions, which the binary carries.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use serde_json::json;

use crate::report::Report;
use crate::types::{Code, Error, Result, Untrusted};

const SKILL: &str = include_str!("../../SKILL.md");
const FOLDERS: [(&str, Dir<'_>); 2] = [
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
        let dir = dir
            .clone()
            .or_else(|| Some(dirs::home_dir()?.join(".agents/skills")));
        let dir = dir.ok_or_else(|| {
            Error::input("there is no home folder", "Give the folder for skills.")
        })?;
        // A skill's folder must bear its name.
        let root = if dir.ends_with("aomi") {
            dir
        } else {
            dir.join("aomi")
        };
        let mut files = vec![(root.join("SKILL.md"), SKILL.as_bytes())];
        for (name, folder) in &FOLDERS {
            files.extend(
                folder
                    .files()
                    .map(|file| (root.join(name).join(file.path()), file.contents())),
            );
        }
        let mut kept = Vec::new();
        for (path, content) in &files {
            kept.extend(install(path, content).map_err(|error| {
                Error::new(
                    Code::Storage,
                    format!("cannot write {}: {error}", shown(path)),
                    "Give another folder.",
                )
            })?);
        }
        let mut text = format!(
            "Installed the skill in {} ({} files)",
            shown(&root),
            files.len()
        );
        text.extend(
            kept.iter()
                .map(|path| format!("\n  The earlier file is kept as {}", shown(path))),
        );
        let names: Vec<_> = files
            .iter()
            .map(|(path, _)| path.to_string_lossy())
            .collect();
        Ok(Report::new(
            text,
            json!({"path": root.to_string_lossy(), "files": names}),
        ))
    }
}

fn shown(path: &Path) -> Untrusted {
    Untrusted::new(path.to_string_lossy())
}

/// A file with other content may hold the user's edits, so it is moved aside. Returns where to.
fn install(path: &Path, content: &[u8]) -> io::Result<Option<PathBuf>> {
    let aside = match fs::read(path) {
        Ok(present) if present == content => return Ok(None),
        Ok(_) => (1..)
            .map(|number| path.with_added_extension(format!("~{number}~")))
            .find(|aside| !aside.exists()),
        Err(_) => None,
    };
    aside.iter().try_for_each(|aside| fs::rename(path, aside))?;
    path.parent().map(fs::create_dir_all).transpose()?;
    let mut options = fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(
        &mut options,
        if content.starts_with(b"#!") {
            0o755
        } else {
            0o644
        },
    );
    options
        .write(true)
        .create_new(true)
        .open(path)?
        .write_all(content)?;
    Ok(aside)
}
