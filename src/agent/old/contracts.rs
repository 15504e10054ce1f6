//! Reads or calls any contract, by a function's signature.

use alloy::dyn_abi::{DynSolType, DynSolValue};
use alloy::hex;
use alloy::primitives::U256;
use serde::{Deserialize, Serialize};

use super::{ActionContext, Party, Quantity, ToolOutput};
use crate::chain::{Answer, Query, TokenRef};
use crate::decode::Signature;
use crate::protocol::{Info, Protocol};
use crate::protocols::registry;
use crate::types::{Asset, Call, Error, Result, Untrusted};

/// More of a result than this is not decoded: nested offsets can make a small one unfold into gigabytes.
const MAX_DECODED: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Invocation {
    /// A listed token's symbol, or else `contract`.
    pub token: Option<TokenRef>,
    pub contract: Party,
    pub signature: String,
    /// The result's types, in parentheses.
    pub returns: Option<String>,
    /// As `cast` takes them.
    pub arguments: Vec<String>,
    pub value: Option<Quantity>,
}

impl Invocation {
    async fn compose(&self, context: &mut ActionContext<'_>) -> Result<(Call, String)> {
        let contract = match &self.token {
            Some(token) => Party::Address(crate::agent::old::allowances::contract_of(
                &token.resolve(&context.node).await?,
            )?),
            None => self.contract.clone(),
        };
        let (to, label) = contract.resolve(context).await?;
        let signature = self.signature.parse::<Signature>()?;
        if context.node.code(to).await?.is_empty() {
            return Err(Error::input(
                format!("{label} has no code on {}", context.node.chain),
                "Check the address and the chain.",
            ));
        }
        let mut value = U256::ZERO;
        if let Some(quantity) = &self.value {
            let amount = quantity.resolve(context).await?;
            if amount.token.asset != Asset::Native {
                return Err(Error::input(
                    format!(
                        "a call can carry only the native coin, not {}",
                        amount.token
                    ),
                    "Approve the token instead.",
                ));
            }
            context.spend(&amount).await?;
            value = amount.units;
        }
        Ok((
            Call::new(to, signature.encode(&self.arguments)?.0).paying(value),
            format!("{} on {label}", signature.name),
        ))
    }
}

pub(super) async fn call(
    context: &mut ActionContext<'_>,
    invocation: &Invocation,
) -> Result<ToolOutput> {
    let (call, what) = invocation.compose(context).await?;
    let paying = if call.value.is_zero() {
        String::new()
    } else {
        format!(" with {}", context.node.chain.native.amount(call.value))
    };
    let description = format!("Call {what}{paying}");
    Ok(ToolOutput {
        reply: format!("{description}."),
        calls: vec![(call, description)],
        ..ToolOutput::default()
    })
}

pub(super) async fn read(
    context: &mut ActionContext<'_>,
    invocation: &Invocation,
) -> Result<ToolOutput> {
    let (call, what) = invocation.compose(context).await?;
    let types = invocation
        .returns
        .as_ref()
        .map(|list| format!("result{list}").parse::<Signature>())
        .transpose()?;
    let data = match context
        .node
        .query(Query {
            from: context.account().ok(),
            ..call.into()
        })
        .await?
    {
        Answer::Reverted(data) => {
            return Ok(ToolOutput::reply(format!(
                "{what} reverts: {}",
                registry().explain_revert(&data)
            )));
        }
        Answer::Returned(data) => data,
    };
    let shown = data.get(..MAX_DECODED).unwrap_or(&data);
    // Without types, a string is told by its shape, and anything else is shown word by word.
    let is_text = shown.len() > 64 && U256::from_be_slice(&shown[..32]) == U256::from(32);
    let types = types
        .map(|signature| signature.types)
        .or(is_text.then(|| vec![DynSolType::String]));
    let decoded = types
        .filter(|types| types.iter().all(|kind| kind.nesting_depth() < 3))
        .and_then(|types| DynSolType::Tuple(types).abi_decode_sequence(shown).ok());
    let lines: Vec<String> = match decoded.as_ref().and_then(DynSolValue::as_tuple) {
        Some(values) => values.iter().map(value_text).collect(),
        None => shown
            .chunks(32)
            .map(|word| format!("0x{} ({})", hex::encode(word), U256::from_be_slice(word)))
            .collect(),
    };
    Ok(ToolOutput::reply(format!(
        "{what} returns:\n  {}",
        if lines.is_empty() {
            "nothing".into()
        } else {
            lines.join("\n  ")
        }
    )))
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
        list => format!(
            "[{}]",
            list.as_fixed_seq()
                .or(list.as_array())
                .into_iter()
                .flatten()
                .map(value_text)
                .collect::<Vec<_>>()
                .join(", ")
        ),
    }
}

pub struct Contracts;

const INFO: Info = Info::new(
    "contracts",
    "contracts",
    "Read or call any contract by a function's signature",
);

impl Protocol for Contracts {
    fn info(&self) -> &'static Info {
        &INFO
    }
}
