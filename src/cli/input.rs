//! What a command reads from its arguments, a file, stdin or a hidden prompt.

use std::fs::File;
use std::io::{Read, stdin};
use std::path::Path;

use alloy::primitives::Bytes;
use serde_json::Value;
use zeroize::Zeroizing;

use crate::decode::message_bytes;
use crate::flow::Task;
use crate::store::{parse_json, read_input};
use crate::types::{Error, MAX_FILE, MAX_MESSAGE, Result, Secret, Untrusted};

pub struct TextFile {
    /// What errors call it.
    pub name: String,
    /// It may hold a key or a passphrase.
    pub text: Zeroizing<String>,
}

pub struct JsonFile {
    /// What errors call it.
    pub name: String,
    pub json: Value,
}

/// `-` is stdin.
pub fn read_text(path: &Path) -> Result<TextFile> {
    if path.as_os_str() == "-" {
        return read_file(stdin(), "stdin".into());
    }
    let name = Untrusted::excerpt(&path.to_string_lossy(), 200).to_string();
    match File::open(path) {
        Ok(file) => read_file(file, name),
        Err(error) => Err(Error::input(
            format!("cannot open {name}: {error}"),
            "Check the path.",
        )),
    }
}

fn read_file(source: impl Read, name: String) -> Result<TextFile> {
    let text = Zeroizing::new(read_input(source, MAX_FILE, &name)?);
    Ok(TextFile { name, text })
}

/// From a hidden prompt on a terminal, and otherwise from stdin.
pub fn read_secret(task: &Task, what: &str) -> Result<Secret> {
    if task.terminal.is_attended() {
        return task.terminal.ask_hidden(&format!("{what}: "));
    }
    let text = Zeroizing::new(read_input(stdin(), MAX_MESSAGE, "stdin")?);
    Ok(Secret::new(text.trim_end_matches(['\r', '\n'])))
}

pub fn read_document(path: &Path) -> Result<JsonFile> {
    let TextFile { name, text } = read_text(path)?;
    let json = parse_json(&text, &name)?;
    Ok(JsonFile { name, json })
}

pub fn read_typed_data(path: &Path) -> Result<Value> {
    let document = read_document(path)?;
    match document.json {
        // eth_signTypedData_v4 carries the document as text.
        Value::String(text) => parse_json(&text, &document.name),
        json => Ok(json),
    }
}

/// From stdin every byte counts, a last line break too.
pub fn read_message(text: &str) -> Result<Bytes> {
    if text == "-" {
        message_bytes(&read_input(stdin(), MAX_MESSAGE, "the message")?)
    } else {
        message_bytes(text)
    }
}
