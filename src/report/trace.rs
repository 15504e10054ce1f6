//! Every call that a step makes: `tx simulate --trace`.

use schemars::JsonSchema;
use serde::Serialize;

use super::decoded::{paying_text, value_text};
use crate::chain::Names;
use crate::decode::Leaf;
use crate::protocols::registry;
use crate::simulate::{Frame, FrameKind};

const MAX_CALLS: usize = 2000;
const MAX_ARGUMENTS: usize = 10;
/// Deeper calls are indented no further.
const MAX_DEPTH: usize = 40;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct TracedCallJson {
    /// 0 for the step's own call.
    depth: usize,
    /// The caller.
    from: String,
    /// The account that is called.
    to: String,
    /// In wei.
    value: String,
    /// With the calls inside it.
    gas_used: u64,
    /// Whether it returned without reverting.
    success: bool,
    /// The call in words.
    text: String,
}

pub(super) fn trace_json(names: &Names, frames: &[Frame]) -> Vec<TracedCallJson> {
    let mut calls = Vec::new();
    for frame in frames.iter().take(MAX_CALLS) {
        calls.push(TracedCallJson {
            depth: frame.depth,
            from: frame.from.to_string(),
            to: frame.to.to_string(),
            value: frame.value.to_string(),
            gas_used: frame.gas_used,
            success: !frame.failed,
            text: call_text(names, frame),
        });
    }
    calls
}

/// Lines that start with a line break.
pub(super) fn trace_text(names: &Names, frames: &[Frame]) -> String {
    let mut text = String::new();
    for frame in frames.iter().take(MAX_CALLS) {
        let indent = 4 + 2 * frame.depth.min(MAX_DEPTH);
        let call = call_text(names, frame);
        text += &format!("\n{:indent$}[{} gas] {call}", "", frame.gas_used);
        if frame.failed {
            text += &format!(" ✗ {}", registry().explain_revert(&frame.output));
        }
    }
    if frames.len() > MAX_CALLS {
        text += &format!("\n    … and {} more calls", frames.len() - MAX_CALLS);
    }
    text
}

fn call_text(names: &Names, frame: &Frame) -> String {
    let function = function_text(names, frame);
    let to = names.label(frame.to);
    let paying = paying_text(names, frame.value);
    match frame.kind {
        FrameKind::Call => format!("{function} on {to}{paying}"),
        FrameKind::Static => format!("{function} on {to} (read only)"),
        FrameKind::Delegate(code) => format!("{function} by the code of {}", names.label(code)),
        FrameKind::Create => format!("create {to}{paying}"),
        FrameKind::SelfDestruct => format!("self-destruct to {to}{paying}"),
    }
}

/// The function with its arguments, or its selector where it is unknown.
fn function_text(names: &Names, frame: &Frame) -> String {
    let decoders = registry().decoders();
    let reading = decoders.read_frame(&names.chain, frame.from, &frame.call());
    let Some(name) = &reading.name else {
        return match frame.input.get(..4) {
            Some(selector) => alloy::hex::encode_prefixed(selector),
            None => "a plain call".into(),
        };
    };
    let fields = reading.fields.iter();
    let short_fields = fields.filter(|field| !matches!(field.leaf, Leaf::Bytes(_)));
    let mut arguments = Vec::new();
    for field in short_fields.take(MAX_ARGUMENTS) {
        arguments.push(format!("{}: {}", field.path, value_text(names, field)));
    }
    format!("{name}({})", arguments.join(", "))
}
