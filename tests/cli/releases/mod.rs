//! Holds this build to every release in `tests/releases/`, whose README has the method.

mod interface;
mod state;

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::support::{Aomi, ROOT, Ran};

fn root() -> PathBuf {
    Path::new(ROOT).join("tests/releases")
}

/// The folder of each pinned release.
fn releases() -> Vec<PathBuf> {
    let mut folders: Vec<PathBuf> = fs::read_dir(root())
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
        .collect();
    folders.sort();
    assert!(!folders.is_empty(), "no release is pinned");
    folders
}

/// The folder to record this build into, if `PIN_RELEASE` names one.
fn release_to_pin() -> Option<PathBuf> {
    std::env::var_os("PIN_RELEASE").map(|name| root().join(name))
}

fn read_json<T: DeserializeOwned>(path: &Path) -> T {
    let text = fs::read_to_string(path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    serde_json::from_str(&text).unwrap_or_else(|error| panic!("{path:?}: {error}"))
}

fn write_json(path: &Path, value: &impl Serialize) {
    assert!(!path.exists(), "{path:?} is pinned already");
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, serde_json::to_string_pretty(value).unwrap() + "\n").unwrap();
}

/// Runs a command line, quoted as in a shell, with `--json`.
fn run(aomi: &Aomi, line: &str) -> Ran {
    let words = shlex::split(line).unwrap();
    let mut args: Vec<&str> = words.iter().map(String::as_str).collect();
    args.push("--json");
    aomi.run(&args)
}

#[track_caller]
fn assert_no_breaks(release: &Path, breaks: &[String]) {
    assert!(
        breaks.is_empty(),
        "this build breaks {}:\n{}",
        release.display(),
        breaks.join("\n")
    );
}

fn typed_data() -> serde_json::Value {
    serde_json::json!({
        "domain": {"name": "Shop", "chainId": 31337},
        "primaryType": "Visit",
        "types": {"Visit": [{"name": "count", "type": "uint8"}]},
        "message": {"count": 1},
    })
}
