//! What the program says about itself: its version, its help, its manual and its skill.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Serialize;

use super::{Fields, Report};
use crate::types::Untrusted;

#[derive(Serialize, JsonSchema)]
struct VersionJson {
    /// As in 0.2.0.
    version: &'static str,
}

impl Fields for VersionJson {}

pub fn version() -> Report {
    let version = env!("CARGO_PKG_VERSION");
    Report::new(version, VersionJson { version })
}

#[derive(Serialize, JsonSchema)]
struct HelpJson {
    /// The text, as a terminal shows it.
    help: String,
}

impl Fields for HelpJson {}

pub fn help(text: &str) -> Report {
    let help = text.to_owned();
    Report::new(text, HelpJson { help })
}

#[derive(Serialize, JsonSchema)]
struct CompletionsJson {
    /// For the shell to source.
    script: String,
}

impl Fields for CompletionsJson {}

pub fn completions(script: String) -> Report {
    Report::new(script.clone(), CompletionsJson { script }).verbatim()
}

#[derive(Serialize, JsonSchema)]
struct ManPageJson {
    /// In roff.
    page: String,
}

impl Fields for ManPageJson {}

pub fn man_page(page: String) -> Report {
    Report::new(page.clone(), ManPageJson { page }).verbatim()
}

#[derive(Serialize, JsonSchema)]
struct SkillJson {
    /// The skill's folder.
    path: String,
    /// The path of every file of the skill.
    files: Vec<String>,
}

impl Fields for SkillJson {}

/// `backups` are where files with other content were moved to.
pub fn skill_installed(folder: &Path, files: &[PathBuf], backups: &[PathBuf]) -> Report {
    let json = SkillJson {
        path: path_text(folder),
        files: files.iter().map(|file| path_text(file)).collect(),
    };
    let folder = Untrusted::new(&json.path);
    let mut text = format!("Installed the skill in {folder} ({} files)", files.len());
    for backup in backups {
        let backup = Untrusted::new(path_text(backup));
        text += &format!("\n  The earlier file is kept as {backup}");
    }
    Report::new(text, json)
}

fn path_text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}
