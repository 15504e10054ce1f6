//! Calls in plain words: a decoded request, and a trace.

use alloy::primitives::U256;
use serde_json::{Value, json};

use crate::chain::Names;
use crate::decode::{Field, Leaf, Reading, Sense};
use crate::protocols::registry;
use crate::simulate::signatures::digest;
use crate::simulate::{Frame, FrameKind};
use crate::types::{FollowUp, Payout, Quoted, Request, Timestamp, Untrusted};

const MAX_TRACE_LINES: usize = 2000;

/// Lines that start with a line break, indented by `indent`.
pub fn request_text(names: &Names, request: &Request, reading: &Reading, indent: usize) -> String {
    let mut text = reading_text(names, reading, indent, request.call().is_none());
    let mut lines = Vec::new();
    if let Ok((digest, typed)) = digest(&request.proposal.payload) {
        let domain = typed.iter().flat_map(|typed| &typed.domain);
        lines.extend(
            domain.map(|field| format!("domain.{}: {}", field.path, value_text(names, field))),
        );
        lines.push(format!("digest: {digest}"));
    }
    if let Some(FollowUp::PostOrder { app_data }) = &request.proposal.follow_up {
        lines.push(format!(
            "appData is the hash of: {}",
            Untrusted::new(app_data)
        ));
    }
    lines.extend(request.route().map(|quote| quote_text(names, quote)));
    text.extend(lines.iter().map(|line| format!("\n{:indent$}  {line}", "")));
    text
}

fn quote_text(names: &Names, quote: &Quoted) -> String {
    let fee = (!quote.fee.is_zero())
        .then(|| format!(" and a fee of {}", names.chain.native.amount(quote.fee)));
    let payout = match &quote.payout {
        Payout::Here { asset, least } => format!(
            "and at least {} must arrive",
            names.token(*asset).amount(*least)
        ),
        Payout::Far { what, .. } => format!("for {what}"),
    };
    let most = names.token(quote.pays).amount(quote.most);
    format!(
        "held to {}'s quote: at most {most}{} may leave, {payout}",
        quote.provider,
        fee.unwrap_or_default()
    )
}

/// With `is_whole` no value is cut short: a signature has no simulation to go by.
fn reading_text(names: &Names, reading: &Reading, indent: usize, is_whole: bool) -> String {
    let mut text = format!("\n{:indent$}{}", "", headline(names, reading));
    for field in reading
        .fields
        .iter()
        .filter(|field| field.sense != Sense::Unfolded)
    {
        let value = match &field.leaf {
            Leaf::Bytes(bytes) if is_whole && field.sense == Sense::Plain => bytes.to_string(),
            _ => value_text(names, field),
        };
        text += &format!("\n{:indent$}  {}: {value}", "", field.path);
    }
    text.extend(
        reading
            .inner
            .iter()
            .map(|inner| reading_text(names, inner, indent + 2, is_whole)),
    );
    text.extend(
        reading
            .gap
            .iter()
            .map(|gap| format!("\n{:indent$}  (undecoded: {gap})", "")),
    );
    text
}

fn headline(names: &Names, reading: &Reading) -> String {
    let value = names.chain.native.amount(reading.value);
    let Some(to) = reading.to.map(|to| names.label(to)) else {
        return reading.name.clone().unwrap_or_default();
    };
    let paying = if reading.value.is_zero() {
        String::new()
    } else {
        format!(", paying {value}")
    };
    match &reading.name {
        _ if reading.is_plain_payment() => format!("send {value} to {to}"),
        Some(name) => format!("{name} on {to}{paying}"),
        None => format!("an undecoded call to {to}{paying}"),
    }
}

fn value_text(names: &Names, field: &Field) -> String {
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

pub fn reading_json(names: &Names, reading: &Reading) -> Value {
    let argument = |field: &Field| {
        let value = match &field.leaf {
            Leaf::Bool(flag) => json!(flag),
            Leaf::Text(text) => json!(text),
            Leaf::Bytes(bytes) if bytes.len() <= 256 => json!(bytes),
            Leaf::Bytes(_) => Value::Null,
            number_or_address => json!(number_or_address.to_string()),
        };
        json!({"name": field.path, "value": value, "text": value_text(names, field)})
    };
    json!({
        "function": reading.name,
        "to": reading.to.map(|to| to.to_string()),
        "value": reading.value.to_string(),
        "args": reading.fields.iter().filter(|field| field.sense != Sense::Unfolded).map(argument).collect::<Vec<_>>(),
        "calls": reading.inner.iter().map(|inner| reading_json(names, inner)).collect::<Vec<_>>(),
        "undecoded": reading.gap,
    })
}

pub fn trace_text(names: &Names, frames: &[Frame]) -> String {
    let line = |frame: &Frame| {
        let failure = if frame.failed {
            format!(" ✗ {}", registry().explain_revert(&frame.output))
        } else {
            String::new()
        };
        let indent = 4 + 2 * frame.depth.min(40);
        format!(
            "\n{:indent$}[{} gas] {}{failure}",
            "",
            frame.gas_used,
            frame_text(names, frame)
        )
    };
    let mut text: String = frames.iter().take(MAX_TRACE_LINES).map(line).collect();
    text.extend(
        frames
            .len()
            .checked_sub(MAX_TRACE_LINES + 1)
            .map(|more| format!("\n    … and {} more calls", more + 1)),
    );
    text
}

fn frame_text(names: &Names, frame: &Frame) -> String {
    let to = names.label(frame.to);
    let value = names.chain.native.amount(frame.value);
    let paying = if frame.value.is_zero() {
        String::new()
    } else {
        format!(", paying {value}")
    };
    let reading = registry()
        .decoders()
        .read_frame(&names.chain, frame.from, &frame.call());
    let function = match (&reading.name, frame.input.get(..4)) {
        (Some(name), _) => {
            let fields = reading
                .fields
                .iter()
                .filter(|field| !matches!(field.leaf, Leaf::Bytes(_)))
                .take(10);
            let arguments: Vec<String> = fields
                .map(|field| format!("{}: {}", field.path, value_text(names, field)))
                .collect();
            format!("{name}({})", arguments.join(", "))
        }
        (None, Some(selector)) => format!("0x{}", alloy::hex::encode(selector)),
        (None, None) => "a plain call".into(),
    };
    match frame.kind {
        FrameKind::Call => format!("{function} on {to}{paying}"),
        FrameKind::Static => format!("{function} on {to} (read only)"),
        FrameKind::Delegate(code) => format!("{function} by the code of {}", names.label(code)),
        FrameKind::Create => format!("create {to}{paying}"),
        FrameKind::SelfDestruct => format!("self-destruct to {to}{paying}"),
    }
}

pub fn trace_json(names: &Names, frames: &[Frame]) -> Value {
    let entry = |frame: &Frame| {
        json!({
            "depth": frame.depth,
            "from": frame.from.to_string(),
            "to": frame.to.to_string(),
            "value": frame.value.to_string(),
            "gasUsed": frame.gas_used,
            "success": !frame.failed,
            "text": frame_text(names, frame),
        })
    };
    frames.iter().take(MAX_TRACE_LINES).map(entry).collect()
}
