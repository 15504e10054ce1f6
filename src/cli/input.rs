//! What a command reads from a file, from stdin or from a hidden prompt.

use std::fs::File;
use std::path::Path;

use alloy::primitives::Bytes;
use serde_json::Value;
use zeroize::Zeroizing;

use crate::decode::message_bytes;
use crate::flow::Task;
use crate::store::{parse_json, read_input};
use crate::types::{Error, MAX_FILE, MAX_MESSAGE, Result, Secret, Untrusted};

/// The input's name for errors, and its text. `-` is stdin.
pub fn read_path(path: &Path) -> Result<(String, Zeroizing<String>)> {
    if path.as_os_str() == "-" {
        return Ok((
            "stdin".into(),
            Zeroizing::new(read_input(std::io::stdin(), MAX_FILE, "stdin")?),
        ));
    }
    let name = Untrusted::excerpt(&path.to_string_lossy(), 200).to_string();
    let file = File::open(path)
        .map_err(|error| Error::input(format!("cannot open {name}: {error}"), "Check the path."))?;
    read_input(file, MAX_FILE, &name).map(|text| (name, Zeroizing::new(text)))
}

pub fn read_secret(task: &Task, what: &str) -> Result<Secret> {
    match task.terminal.is_attended() {
        true => task.terminal.ask_hidden(&format!("{what}: ")),
        false => Ok(Secret::new(
            Zeroizing::new(read_input(std::io::stdin(), MAX_MESSAGE, "stdin")?)
                .trim_end_matches(['\r', '\n']),
        )),
    }
}

pub fn read_document(path: &Path) -> Result<(String, Value)> {
    let (name, text) = read_path(path)?;
    parse_json(&text, &name).map(|document| (name, document))
}

/// eth_signTypedData_v4 carries the document as text.
pub fn read_typed_data(path: &Path) -> Result<Value> {
    let (name, document) = read_document(path)?;
    document
        .as_str()
        .map_or_else(|| Ok(document.clone()), |text| parse_json(text, &name))
}

/// From stdin every byte counts, a last line break too.
pub fn read_message(text: &str) -> Result<Bytes> {
    if text == "-" {
        message_bytes(&read_input(std::io::stdin(), MAX_MESSAGE, "the message")?)
    } else {
        message_bytes(text)
    }
}
