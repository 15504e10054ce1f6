//! A state folder that a release wrote opens whole, and keeps its meaning.

mod checks;
mod recorder;
mod restore;
mod subset;
mod views;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use alloy::primitives::Address;
use serde::{Deserialize, Serialize};
use serde_json::Value;

const PASSPHRASE: &str = "test passphrase";
const SERVER_KEY: &str = "test-server-key-0123456789abcdef";
const WEATHER_KEY: &str = "test-weather-key";
/// On the policy's allow list, and named nowhere else.
const ALLOWED: Address = Address::repeat_byte(0x44);
const STRANGER: Address = Address::repeat_byte(0x33);
const KHALANI_REQUEST: &str = "bridge 100 USDC to Base via Khalani";

/// `recording.json`: what it takes to bring the state folder back to life.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Recording {
    /// In milliseconds, like `ended_at`.
    started_at: u64,
    ended_at: u64,
    /// The `validTo` of the order that is not signed yet, in seconds.
    order_deadline: u64,
    server_url: String,
    bundler_url: String,
    /// Each session's number, by what it holds.
    sessions: BTreeMap<String, u64>,
    blocks: Vec<Block>,
}

#[derive(Serialize, Deserialize)]
struct Block {
    hash: String,
    transactions: Vec<Transaction>,
}

#[derive(Serialize, Deserialize)]
struct Transaction {
    from: Address,
    raw: Value,
    /// Its receipt's.
    status: Value,
}

fn now_in_milliseconds() -> u64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_millis()
        .try_into()
        .unwrap()
}

/// Every file below `folder`, relative to it.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            files.extend(files_in(&entry.path()).iter().map(|file| name.join(file)));
        } else {
            files.push(name);
        }
    }
    files
}
