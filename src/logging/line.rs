//! One event as a line of text or of JSON, with every value made safe to show.

use std::fmt;
use std::time::Duration;

use alloy::primitives::B256;
use serde_json::{Map, Value, json};
use tracing::field::{Field, Visit};
use tracing::{Event, Level};

use crate::types::{Timestamp, Untrusted};

/// In characters.
const LONGEST_VALUE: usize = 500;
/// The field in which `tracing` passes an event's message.
const MESSAGE: &str = "message";

pub(super) struct LogLine {
    pub level: Level,
    pub target: &'static str,
    message: String,
    /// In the order of the event. One whose value is `None` is null.
    fields: Map<String, Value>,
}

impl LogLine {
    pub fn of(event: &Event<'_>) -> Self {
        let mut line = Self {
            level: *event.metadata().level(),
            target: event.metadata().target(),
            message: String::new(),
            fields: Map::new(),
        };
        for field in event.fields() {
            if field.name() != MESSAGE {
                line.set(&field, Value::Null);
            }
        }
        event.record(&mut line);
        line
    }

    /// Adds the level and the module as fields.
    pub fn with_origin(mut self) -> Self {
        let level = self.level.as_str().to_lowercase();
        self.fields.insert("level".into(), level.into());
        self.fields.insert("module".into(), self.module().into());
        self
    }

    /// `elapsed` is the time since the process began to log.
    pub fn text(&self, elapsed: Duration) -> String {
        let seconds = elapsed.as_secs_f64();
        let module = self.module();
        let mut text = format!("{seconds:7.3}s {:5} {module}: {}", self.level, self.message);
        for (name, value) in &self.fields {
            match value {
                Value::Null => {}
                Value::String(word) if is_one_word(word) => text += &format!(" {name}={word}"),
                other => text += &format!(" {name}={other}"),
            }
        }
        text
    }

    pub fn json(self) -> String {
        let mut object = Map::new();
        object.insert("time".into(), json!(Timestamp::now()));
        object.insert("event".into(), self.message.into());
        for (name, value) in self.fields {
            object.entry(name).or_insert(value);
        }
        Value::Object(object).to_string()
    }

    /// The top-level module, such as `chain`.
    fn module(&self) -> &'static str {
        self.target.split("::").nth(1).unwrap_or(self.target)
    }

    fn set(&mut self, field: &Field, value: impl Into<Value>) {
        self.fields.insert(field.name().into(), value.into());
    }
}

impl Visit for LogLine {
    fn record_str(&mut self, field: &Field, value: &str) {
        let value = safe_text(field.name(), value);
        if field.name() == MESSAGE {
            self.message = value;
        } else {
            self.set(field, value);
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.set(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.set(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field, value);
    }

    fn record_u128(&mut self, field: &Field, value: u128) {
        self.set(field, json!(value));
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.set(field, value);
    }
}

fn is_one_word(text: &str) -> bool {
    !text.is_empty() && !text.contains([' ', '"'])
}

/// One line that cannot drive a terminal, without long runs of hex or the paths of URLs.
///
/// A hash cannot be told from a private key, so only a field whose name ends in `hash` shows one.
fn safe_text(field: &str, value: &str) -> String {
    if field.ends_with("hash") && value.parse::<B256>().is_ok() {
        return value.to_owned();
    }
    Untrusted::excerpt(value, LONGEST_VALUE).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_urls_and_control_codes_never_pass() {
        let word = format!("0x{}", "ab".repeat(32));
        let signed = format!("0x{}", "ab".repeat(110));
        let url = "https://user:password@node.example/v2/key?apikey=key";
        for (field, value, shown) in [
            ("cause", word.as_str(), "0x[hidden]"),
            ("tx_hash", word.as_str(), word.as_str()),
            ("tx_hash", signed.as_str(), "0x[hidden]"),
            ("cause", url, "https://node.example/…"),
            ("cause", "a\u{1b}[2J\nb\u{202e}", r"a\u{1b}[2J\nb\u{202e}"),
        ] {
            assert_eq!(safe_text(field, value), shown, "{field}");
        }
    }
}
