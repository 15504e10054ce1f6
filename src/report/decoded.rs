//! A decoded request in plain words.

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::Serialize;

use super::AsText;
use crate::chain::Names;
use crate::decode::{Field, Leaf, Reading, Sense};
use crate::simulate::signatures::digest;
use crate::types::{FollowUp, Payout, Quoted, Request, Timestamp, Untrusted};

/// An argument with more bytes than this has only its `text` in the JSON.
const MAX_ARGUMENT_BYTES: usize = 256;

/// A call or a signed message, decoded.
#[derive(Serialize, JsonSchema)]
pub(super) struct DecodedJson {
    /// The function, or the type of the message, where it is known.
    function: Option<String>,
    /// The contract or account that is called.
    to: Option<String>,
    /// In wei.
    value: String,
    /// Those that are not unfolded into `calls`.
    args: Vec<ArgumentJson>,
    /// The calls that this one wraps.
    calls: Vec<DecodedJson>,
    /// What could not be decoded.
    undecoded: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct ArgumentJson {
    /// Its path, as in `params.recipient`.
    name: String,
    /// Null for more than 256 bytes.
    value: Option<ArgumentValue>,
    /// The value as the review words it.
    text: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum ArgumentValue {
    Bool(bool),
    Text(AsText<Untrusted>),
    /// A decimal number, an address, or bytes in hex.
    Formatted(String),
}

impl DecodedJson {
    pub(super) fn new(names: &Names, reading: &Reading) -> Self {
        let args = shown_fields(reading).map(|field| ArgumentJson::new(names, field));
        let calls = reading.inner.iter().map(|inner| Self::new(names, inner));
        Self {
            function: reading.name.clone(),
            to: reading.to.map(|to| to.to_string()),
            value: reading.value.to_string(),
            args: args.collect(),
            calls: calls.collect(),
            undecoded: reading.gap.clone(),
        }
    }
}

impl ArgumentJson {
    fn new(names: &Names, field: &Field) -> Self {
        let value = match &field.leaf {
            Leaf::Bool(flag) => Some(ArgumentValue::Bool(*flag)),
            Leaf::Text(text) => Some(ArgumentValue::Text(AsText(text.clone()))),
            Leaf::Bytes(bytes) if bytes.len() > MAX_ARGUMENT_BYTES => None,
            Leaf::Bytes(bytes) => Some(ArgumentValue::Formatted(bytes.to_string())),
            number_or_address => Some(ArgumentValue::Formatted(number_or_address.to_string())),
        };
        Self {
            name: field.path.clone(),
            value,
            text: value_text(names, field),
        }
    }
}

/// A field that was unfolded shows as the calls inside it.
fn shown_fields(reading: &Reading) -> impl Iterator<Item = &Field> {
    let fields = reading.fields.iter();
    fields.filter(|field| field.sense != Sense::Unfolded)
}

/// Lines that start with a line break, indented by `indent`.
pub(super) fn request_text(
    names: &Names,
    request: &Request,
    reading: &Reading,
    indent: usize,
) -> String {
    let is_signature = request.call().is_none();
    let mut text = reading_text(names, reading, indent, is_signature);
    for line in terms(names, request) {
        text += &format!("\n{:indent$}  {line}", "");
    }
    text
}

/// What binds the request besides its arguments: a signature's domain and digest, or a quote.
fn terms(names: &Names, request: &Request) -> Vec<String> {
    let mut lines = Vec::new();
    if let Ok((digest, typed_data)) = digest(&request.proposal.payload) {
        if let Some(typed_data) = typed_data {
            for field in &typed_data.domain {
                let value = value_text(names, field);
                lines.push(format!("domain.{}: {value}", field.path));
            }
        }
        lines.push(format!("digest: {digest}"));
    }
    if let Some(FollowUp::PostOrder { app_data }) = &request.proposal.follow_up {
        let app_data = Untrusted::new(app_data);
        lines.push(format!("appData is the hash of: {app_data}"));
    }
    if let Some(quote) = request.route() {
        lines.push(quote_text(names, quote));
    }
    lines
}

fn quote_text(names: &Names, quote: &Quoted) -> String {
    let mut most = names.token(quote.pays).amount(quote.most).to_string();
    if !quote.fee.is_zero() {
        most += &format!(" and a fee of {}", names.chain.native.amount(quote.fee));
    }
    let payout = match &quote.payout {
        Payout::Here { asset, least } => {
            let least = names.token(*asset).amount(*least);
            format!("and at least {least} must arrive")
        }
        Payout::Far { what, .. } => format!("for {what}"),
    };
    let provider = &quote.provider;
    format!("held to {provider}'s quote: at most {most} may leave, {payout}")
}

/// No value of a signature is cut short, because it has no simulation to go by.
fn reading_text(names: &Names, reading: &Reading, indent: usize, is_signature: bool) -> String {
    let mut text = format!("\n{:indent$}{}", "", headline(names, reading));
    for field in shown_fields(reading) {
        let value = match &field.leaf {
            Leaf::Bytes(bytes) if is_signature && field.sense == Sense::Plain => bytes.to_string(),
            _ => value_text(names, field),
        };
        text += &format!("\n{:indent$}  {}: {value}", "", field.path);
    }
    for inner in &reading.inner {
        text += &reading_text(names, inner, indent + 2, is_signature);
    }
    if let Some(gap) = &reading.gap {
        text += &format!("\n{:indent$}  (undecoded: {gap})", "");
    }
    text
}

fn headline(names: &Names, reading: &Reading) -> String {
    let Some(to) = reading.to else {
        return reading.name.clone().unwrap_or_default();
    };
    let to = names.label(to);
    if reading.is_plain_payment() {
        let value = names.chain.native.amount(reading.value);
        return format!("send {value} to {to}");
    }
    let paying = paying_text(names, reading.value);
    match &reading.name {
        Some(name) => format!("{name} on {to}{paying}"),
        None => format!("an undecoded call to {to}{paying}"),
    }
}

/// The end of a call's line, if the call carries a value.
pub(super) fn paying_text(names: &Names, value: U256) -> String {
    if value.is_zero() {
        return String::new();
    }
    format!(", paying {}", names.chain.native.amount(value))
}

pub(super) fn value_text(names: &Names, field: &Field) -> String {
    match (field.sense, &field.leaf) {
        (Sense::StandsFor(meant), leaf) => format!("{}, written as {leaf}", names.label(meant)),
        (_, Leaf::Address(address)) => names.label(*address),
        (Sense::Amount(asset), Leaf::Uint(units)) => {
            names.token(asset).amount(*units).as_allowance()
        }
        (Sense::Time, Leaf::Uint(seconds)) if *seconds > U256::ZERO => {
            Timestamp::from_seconds(seconds.saturating_to()).to_string()
        }
        (_, leaf) => leaf.to_string(),
    }
}
