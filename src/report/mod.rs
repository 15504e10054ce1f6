//! How a flow's result reads, as text and as JSON. The front ends share it, and it prints nothing.
//!
//! Each file has the structs of some commands' JSON, and the functions that make their `Report`.

mod approvals;
mod assessment;
mod changes;
mod checks;
pub mod config;
pub mod consent;
pub mod conversation;
mod decoded;
mod effects;
pub mod export;
mod fee;
mod figures;
mod findings;
pub mod hints;
mod json;
mod moved;
pub mod orders;
pub mod permissions;
pub mod preferences;
mod preview;
pub mod program;
pub mod queue;
pub mod queueing;
mod receipt;
mod request;
pub mod review;
pub mod rules;
pub mod secrets;
pub mod sessions;
pub mod signatures;
pub mod signing;
pub mod status;
mod summary;
mod trace;
pub mod wallets;

use std::iter::repeat;

use serde::ser::{Error as _, Serialize, Serializer};

use self::hints::GivenFlags;
use self::json::{AnyFields, NoFields, OrderedMap};
pub use self::json::{AsText, Envelope, ErrorReport, Fields, Millis};
use crate::store::Selector;
use crate::types::{Error, Page, Tone};

const NO_SESSION: &str = "No active session";

/// A command's result in both of its forms. It can also be a failure that has something to show.
pub struct Report {
    pub text: String,
    /// One for each of the text's first lines. The rest are plain.
    tones: Vec<Tone>,
    /// Encoded only for a reader who wants the JSON.
    fields: Box<dyn AnyFields>,
    pub error: Option<ErrorReport>,
    notes: Option<Vec<String>>,
    /// The text is a file's content or is laid out already, so its lines must not be broken.
    pub is_verbatim: bool,
}

impl Report {
    pub fn new(text: impl Into<String>, fields: impl Fields) -> Self {
        Self {
            text: text.into(),
            tones: Vec::new(),
            fields: Box::new(fields),
            error: None,
            notes: None,
            is_verbatim: false,
        }
    }

    fn of_page(page: &Page, fields: impl Fields) -> Self {
        let mut report = Self::new(page.to_string(), fields);
        report.tones = page.lines().map(|(tone, _)| tone).collect();
        report
    }

    /// The text, without blanks at its end.
    pub fn lines(&self) -> impl Iterator<Item = (Tone, &str)> {
        let tones = self.tones.iter().copied().chain(repeat(Tone::Plain));
        tones.zip(self.text.trim_end().split('\n'))
    }

    /// A success with nothing to show.
    pub fn empty() -> Self {
        Self::new("", NoFields {})
    }

    pub fn verbatim(mut self) -> Self {
        self.is_verbatim = true;
        self
    }

    pub fn failing(mut self, error: Option<Error>) -> Self {
        self.error = error.as_ref().map(ErrorReport::from);
        self
    }

    /// As `failing`, for a command that the guard may have refused.
    fn failing_after(mut self, error: Option<Error>, given: &GivenFlags) -> Self {
        self.error = error.map(|error| ErrorReport::after(&error, given));
        self
    }

    /// For a front end with no stderr: what a person would have been told on the way.
    pub fn with_notes(mut self, notes: Vec<String>) -> Self {
        self.notes = Some(notes);
        self
    }

    /// Ids count within a session. So where that need not be the active one, every command that
    /// the text or an error's hint suggests names it.
    pub fn in_session(mut self, session: Option<Selector>) -> Self {
        let Some(session) = session else {
            return self;
        };
        self.text = hints::in_session(&self.text, session);
        let errors = [self.error.as_mut(), self.fields.inner_error()];
        for error in errors.into_iter().flatten() {
            error.hint = hints::in_session(&error.hint, session);
        }
        self
    }
}

impl From<Error> for Report {
    fn from(error: Error) -> Self {
        Self::empty().failing(Some(error))
    }
}

/// As its `Envelope`.
impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let encoded = self
            .fields
            .encode(self.error.as_ref(), self.notes.as_deref());
        encoded.map_err(S::Error::custom)?.serialize(serializer)
    }
}

/// What starts a line of a list, to show which entry is in use.
fn marker(is_current: bool) -> char {
    if is_current { '*' } else { ' ' }
}

/// A list's text, or what stands in for an empty one.
fn or_placeholder(text: String, placeholder: &str) -> String {
    if text.is_empty() {
        return placeholder.to_owned();
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn json(report: &Report) -> String {
        serde_json::to_string(report).unwrap()
    }

    #[test]
    fn the_fields_stand_between_ok_and_the_error() {
        let report = sessions::closed(None);
        assert_eq!(json(&report), r#"{"ok":true,"closed":null}"#);

        let report = report
            .failing(Some(Error::input("no", "`aomi tx list`")))
            .with_notes(Vec::new())
            .in_session(Some(Selector::Number(2)));
        let hint = "`aomi tx list --session 2`";
        let error = format!(r#"{{"code":"invalid-input","message":"no","hint":"{hint}"}}"#);
        let expected = format!(r#"{{"ok":false,"closed":null,"error":{error},"notes":[]}}"#);
        assert_eq!(json(&report), expected);
    }
}
