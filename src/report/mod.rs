//! How a flow's result reads, as text and as JSON. The front ends share it, and it prints nothing.

pub mod consent;
pub mod hints;
pub mod permission;
pub mod queue;
pub mod queueing;
mod reading;
pub mod receipt;
pub mod review;
pub mod signing;

use serde::ser::{Error as _, Serialize, SerializeMap, Serializer};
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::store::Selector;
use crate::types::{Code, Error};

pub const NO_SESSION: &str = "No active session";

type Encoder = Box<dyn Fn() -> serde_json::Result<Box<RawValue>> + Send + Sync>;

/// An error as it is shown, and as `--json` has it.
#[derive(Clone, Debug, serde::Serialize)]
pub struct ErrorReport {
    pub code: Code,
    pub message: String,
    pub hint: String,
}

impl From<&Error> for ErrorReport {
    fn from(error: &Error) -> Self {
        Self {
            code: error.code,
            message: error.message.clone(),
            hint: hints::of(error),
        }
    }
}

/// A command's result in both of its forms. It can also be a failure that has something to show.
pub struct Report {
    pub text: String,
    json: Value,
    /// A field that is too long to build as a `Value`, or to encode for a reader who wants the text.
    long: Option<(&'static str, Encoder)>,
    pub error: Option<ErrorReport>,
    /// The text is a file's content or is laid out already, so its lines must not be broken.
    pub is_verbatim: bool,
}

impl Report {
    /// `json` is an object. `ok` and `error` are added to it.
    pub fn new(text: impl Into<String>, json: Value) -> Self {
        Self {
            text: text.into(),
            json,
            long: None,
            error: None,
            is_verbatim: false,
        }
    }

    pub fn with(mut self, name: &str, value: Value) -> Self {
        self.json[name] = value;
        self
    }

    pub fn with_long(
        self,
        name: &'static str,
        value: impl Serialize + Send + Sync + 'static,
    ) -> Self {
        Self {
            long: Some((
                name,
                Box::new(move || serde_json::value::to_raw_value(&value)),
            )),
            ..self
        }
    }

    pub fn verbatim(self) -> Self {
        Self {
            is_verbatim: true,
            ..self
        }
    }

    pub fn failing(self, error: Option<Error>) -> Self {
        let error = error.as_ref().map(ErrorReport::from);
        Self { error, ..self }
    }

    /// Ids count within a session. So where that need not be the active one, every command in a hint names it.
    pub fn in_session(mut self, session: Option<Selector>) -> Self {
        let Some(session) = session else { return self };
        let flag = match session {
            Selector::Number(number) => format!(" --session {number}"),
            Selector::Id(id) => format!(" --session {id}"),
        };
        self.text = with_flag(&self.text, &flag);
        self.error
            .iter_mut()
            .for_each(|error| error.hint = with_flag(&error.hint, &flag));
        if let Some(Value::String(hint)) = self.json.pointer_mut("/simulation/error/hint") {
            *hint = with_flag(hint, &flag);
        }
        self
    }
}

/// The object that `--json` prints.
impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = json!({"ok": self.error.is_none()});
        for (name, value) in self.json.as_object().into_iter().flatten() {
            fields[name] = value.clone();
        }
        if let Some(error) = &self.error {
            fields["error"] = json!(error);
        }
        let mut object = serializer.serialize_map(None)?;
        for (name, value) in fields.as_object().into_iter().flatten() {
            object.serialize_entry(name, value)?;
        }
        if let Some((name, encode)) = &self.long {
            object.serialize_entry(name, &encode().map_err(S::Error::custom)?)?;
        }
        object.end()
    }
}

fn with_flag(text: &str, flag: &str) -> String {
    let complete = |part: &str| match part.starts_with("aomi tx ") && !part.contains("--session") {
        true => format!("{part}{flag}"),
        false => part.to_owned(),
    };
    text.split('`').map(complete).collect::<Vec<_>>().join("`")
}

impl From<Error> for Report {
    fn from(error: Error) -> Self {
        Self::new("", json!({})).failing(Some(error))
    }
}
