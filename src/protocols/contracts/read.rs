//! Calls a view function, and shows what it returns.

use std::fmt;

use alloy::dyn_abi::{DynSolType, DynSolValue};
use alloy::hex;
use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::function::{FunctionArgs, ValueArgs};
use crate::chain::{Answer, Query};
use crate::decode::Signature;
use crate::protocol::output::{Labelled, Text};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::{Result, Untrusted};

/// No more of a result is decoded: nested offsets can make a small one unfold into gigabytes.
const MAX_DECODED: usize = 4096;
const MAX_NESTING: usize = 2;

pub struct ReadContract;

#[derive(Deserialize, JsonSchema)]
pub struct ReadArgs {
    #[serde(flatten)]
    function: FunctionArgs,
    /// The result's types: "(uint256,bool)"
    returns: Option<String>,
    #[serde(flatten)]
    #[schemars(skip)]
    value: ValueArgs,
}

#[derive(Serialize, JsonSchema)]
pub struct ReadResult {
    function: String,
    contract: Labelled,
    result: Returned,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
enum Returned {
    Values(Vec<String>),
    Reverted(Text<Untrusted>),
}

impl Action for ReadContract {
    type Args = ReadArgs;
    type Output = ReadResult;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::ReadContract),
        examples: &["read totalSupply() on DAI"],
        ..Spec::reads("read_contract", "Call a view function.")
    };

    async fn run(args: ReadArgs, context: &mut ActionContext<'_>) -> Result<Composed<ReadResult>> {
        let composed = args.function.compose(&args.value, context).await?;
        let types = match args.returns {
            Some(list) => Some(format!("result{list}").parse::<Signature>()?.types),
            None => None,
        };
        let query = Query {
            from: context.env.account,
            ..composed.call.into()
        };
        let result = match context.node.query(query).await? {
            Answer::Returned(data) => Returned::Values(values(&data, types)),
            Answer::Reverted(data) => {
                Returned::Reverted(Text(context.env.registry.explain_revert(&data)))
            }
        };
        Ok(Composed::answer(ReadResult {
            function: composed.function,
            contract: composed.contract,
            result,
        }))
    }
}

/// Without types, a string is told by its shape, and anything else is shown word by word.
fn values(data: &[u8], types: Option<Vec<DynSolType>>) -> Vec<String> {
    let data = data.get(..MAX_DECODED).unwrap_or(data);
    let is_text = data.len() > 64 && U256::from_be_slice(&data[..32]) == U256::from(32);
    let types = types.or_else(|| is_text.then(|| vec![DynSolType::String]));
    if let Some(types) = types
        && types.iter().all(|kind| kind.nesting_depth() <= MAX_NESTING)
        && let Ok(DynSolValue::Tuple(values)) = DynSolType::Tuple(types).abi_decode_sequence(data)
    {
        return values.iter().map(value_text).collect();
    }
    data.chunks(32).map(word_text).collect()
}

fn word_text(word: &[u8]) -> String {
    format!("0x{} ({})", hex::encode(word), U256::from_be_slice(word))
}

fn value_text(value: &DynSolValue) -> String {
    match value {
        DynSolValue::Address(address) => address.to_string(),
        DynSolValue::Bool(flag) => flag.to_string(),
        DynSolValue::Int(number, _) => number.to_string(),
        DynSolValue::Uint(number, _) => number.to_string(),
        DynSolValue::FixedBytes(word, size) => {
            hex::encode_prefixed(word.get(..*size).unwrap_or_default())
        }
        DynSolValue::Bytes(bytes) => hex::encode_prefixed(bytes),
        DynSolValue::String(text) => format!("\"{}\"", Untrusted::excerpt(text, 500)),
        list => {
            let items = list.as_fixed_seq().or(list.as_array()).unwrap_or_default();
            let items: Vec<String> = items.iter().map(value_text).collect();
            format!("[{}]", items.join(", "))
        }
    }
}

impl fmt::Display for ReadResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {} ", self.function, self.contract)?;
        match &self.result {
            Returned::Reverted(reason) => write!(f, "reverts: {reason}"),
            Returned::Values(values) if values.is_empty() => f.write_str("returns:\n  nothing"),
            Returned::Values(values) => write!(f, "returns:\n  {}", values.join("\n  ")),
        }
    }
}
