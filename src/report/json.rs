//! What the JSON of every result shares: the envelope, the error, and the forms of plain values.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Serialize, Serializer};
use serde_json::value::{RawValue, to_raw_value};

use super::hints::{self, GivenFlags};
use crate::types::{Code, Error, Timestamp};

/// A struct that holds one command's JSON. Each opts in, so an untyped `Value` is no result.
///
/// Scripts depend on the fields' names and types, and on whether a field is null or absent. One
/// that can be absent has `skip_serializing_if`, and `schemars(with)` to keep null from its schema.
/// `schemars(extend("x-detail" = true))` leaves a field out of MCP's tool list, for its length.
pub trait Fields: Serialize + JsonSchema + Send + Sync + 'static {
    /// An error that the fields tell of, although the command succeeded.
    fn inner_error(&mut self) -> Option<&mut ErrorReport> {
        None
    }
}

#[derive(Serialize, JsonSchema)]
pub(super) struct NoFields {}

impl Fields for NoFields {}

/// The object that `--json` prints, and that an MCP tool returns.
#[derive(Serialize, JsonSchema)]
pub struct Envelope<'a, F> {
    /// False exactly where there is an `error`.
    ok: bool,
    /// A failure may have none of them.
    #[serde(flatten)]
    fields: &'a F,
    /// What went wrong.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "ErrorReport")]
    error: Option<&'a ErrorReport>,
    /// Only over MCP: what the command line writes to stderr.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Vec<String>")]
    notes: Option<&'a [String]>,
}

/// `Fields` as a trait object, which `Serialize` and `JsonSchema` do not allow.
pub(super) trait AnyFields: Send + Sync {
    fn inner_error(&mut self) -> Option<&mut ErrorReport>;

    fn encode(
        &self,
        error: Option<&ErrorReport>,
        notes: Option<&[String]>,
    ) -> serde_json::Result<Box<RawValue>>;
}

impl<F: Fields> AnyFields for F {
    fn inner_error(&mut self) -> Option<&mut ErrorReport> {
        Fields::inner_error(self)
    }

    fn encode(
        &self,
        error: Option<&ErrorReport>,
        notes: Option<&[String]>,
    ) -> serde_json::Result<Box<RawValue>> {
        to_raw_value(&Envelope {
            ok: error.is_none(),
            fields: self,
            error,
            notes,
        })
    }
}

/// An error as it is shown, and as `--json` has it.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct ErrorReport {
    /// The stable name of the failure.
    #[schemars(with = "String")]
    pub code: Code,
    /// What went wrong.
    pub message: String,
    /// What to do next.
    pub hint: String,
}

impl ErrorReport {
    /// The command that a refusal's hint offers keeps the flags that were given.
    pub(super) fn after(error: &Error, given: &GivenFlags) -> Self {
        Self {
            hint: hints::after(error, given),
            ..Self::from(error)
        }
    }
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

/// Gives a schema to a lower layer's type that serialises as a string: an id, a hash, a status.
///
/// An address and an amount go into a result as a `String`, because alloy would write the one
/// without its checksum and the other in hex.
#[derive(Serialize, JsonSchema)]
#[serde(transparent)]
#[schemars(bound = "")]
pub struct AsText<T>(#[schemars(with = "String")] pub T);

/// Milliseconds since 1970.
#[derive(Serialize, JsonSchema)]
#[serde(transparent)]
pub struct Millis(#[schemars(with = "u64")] pub Timestamp);

/// An object whose keys stay in the order in which they were inserted.
#[derive(Default, JsonSchema)]
#[schemars(transparent, bound = "V: JsonSchema")]
pub(super) struct OrderedMap<V>(#[schemars(with = "BTreeMap<String, V>")] Vec<(String, V)>);

impl<V> OrderedMap<V> {
    /// The key must be new.
    pub(super) fn insert(&mut self, key: String, value: V) {
        self.0.push((key, value));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<V: Serialize> Serialize for OrderedMap<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}
