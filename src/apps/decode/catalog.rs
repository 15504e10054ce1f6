//! The registry of what the apps can read.

use std::collections::HashMap;
use std::sync::LazyLock;

use alloy::primitives::{Address, Bytes, Selector};

use super::unpack::{Budget, unpack};
use super::{Claim, Entry, Field, Leaf, Reader, Reading, Sense, Signature, TypedData};
use crate::apps::{
    account, bridges, cow, erc20, lending, lido, multicall, nft, oneinch, permissions, permit2,
    routes, uniswap, weth,
};
use crate::types::Call;

pub(super) const FUNCTIONS: &[&[Entry]] = &[
    account::FUNCTIONS,
    bridges::FUNCTIONS,
    cow::FUNCTIONS,
    erc20::FUNCTIONS,
    lending::FUNCTIONS,
    lido::FUNCTIONS,
    multicall::FUNCTIONS,
    nft::FUNCTIONS,
    oneinch::FUNCTIONS,
    permissions::FUNCTIONS,
    permit2::FUNCTIONS,
    routes::FUNCTIONS,
    uniswap::UNIVERSAL_FUNCTIONS,
    uniswap::V2_FUNCTIONS,
    uniswap::V3_FUNCTIONS,
    weth::FUNCTIONS,
];

const MESSAGES: &[&[Entry]] = &[
    account::MESSAGES,
    cow::MESSAGES,
    erc20::MESSAGES,
    lending::MESSAGES,
    permissions::MESSAGES,
    permit2::MESSAGES,
];

const MAX_WRAPPERS: usize = 32;

static BY_SELECTOR: LazyLock<HashMap<Selector, &'static Entry>> = LazyLock::new(|| {
    let entries = FUNCTIONS.iter().copied().flatten();
    entries
        .filter_map(|entry| Some((entry.0.parse::<Signature>().ok()?.selector(), entry)))
        .collect()
});

/// `hint` is a signature that the call's author gave. It names the arguments of a function that no app knows.
pub fn read_call(caller: Address, call_made: &Call, hint: Option<&Signature>) -> Reading {
    call(caller, call_made, hint, &mut Budget::new(), MAX_WRAPPERS)
}

/// A call from a trace. What it wraps is not unfolded, since the trace has that too.
pub fn read_frame(caller: Address, call_made: &Call) -> Reading {
    call(caller, call_made, None, &mut Budget::new(), 0)
}

pub(super) fn call(
    caller: Address,
    call: &Call,
    hint: Option<&Signature>,
    budget: &mut Budget,
    depth: usize,
) -> Reading {
    let base = Reading {
        caller,
        to: Some(call.to),
        value: call.value,
        ..Reading::default()
    };
    if call.data.is_empty() {
        return base;
    }
    let Some(selector) = call.data.first_chunk().map(Selector::from) else {
        return undecoded(
            base,
            &call.data,
            "its data is too short to name a function".into(),
        );
    };
    let data = call.data.slice(4..);
    if let Some(entry) = BY_SELECTOR.get(&selector) {
        return arguments(base, entry, &data, budget, depth);
    }
    let hinted = hint.filter(|hint| hint.selector() == selector);
    match hinted.and_then(|hint| Some((hint, unpack(hint, &data, budget).ok()?))) {
        Some((hint, unpacked)) => Reading {
            name: Some(hint.name.clone()),
            fields: unpacked.fields,
            gap: Some("its names come from the signature that it was added with, and what it does is not known".into()),
            ..base
        },
        None => undecoded(base, &call.data, format!("the function {selector} is not known")),
    }
}

pub(super) fn arguments(
    base: Reading,
    entry: &Entry,
    data: &Bytes,
    budget: &mut Budget,
    depth: usize,
) -> Reading {
    let Ok(signature) = entry.0.parse::<Signature>() else {
        return undecoded(base, data, "it is not known".into());
    };
    let base = Reading {
        name: Some(signature.name.clone()),
        ..base
    };
    match unpack(&signature, data, budget) {
        Ok(unpacked) => {
            let mut reader = Reader::new(base, unpacked, budget, depth);
            entry.1(&mut reader);
            let gap = reader
                .missing
                .map(|path| format!("it lacks {path}"))
                .or(reader.reading.gap);
            Reading {
                gap,
                ..reader.reading
            }
        }
        Err(why) => {
            let is_bridge = bridges::FUNCTIONS.iter().any(|bridge| bridge.0 == entry.0);
            let claims = is_bridge
                .then(|| ("data".to_owned(), Claim::HiddenPayee))
                .into_iter()
                .collect();
            Reading {
                claims,
                ..undecoded(base, data, why.into())
            }
        }
    }
}

fn undecoded(base: Reading, data: &Bytes, why: String) -> Reading {
    let field = Field {
        path: "data".into(),
        leaf: Leaf::Bytes(data.clone()),
        sense: Sense::Plain,
    };
    Reading {
        fields: vec![field],
        gap: Some(why),
        ..base
    }
}

pub fn read_typed_data(signer: Address, typed: &TypedData) -> Reading {
    let name = Some(typed.primary_type.clone());
    let base = Reading {
        caller: signer,
        to: typed.verifying_contract(),
        name,
        ..Reading::default()
    };
    // Several kinds share a name, and are told apart by their fields.
    let known = MESSAGES
        .iter()
        .copied()
        .flatten()
        .filter(|entry| entry.0 == typed.primary_type)
        .find_map(|entry| {
            let mut budget = Budget::new();
            let mut reader = Reader::new(
                base.clone(),
                typed.message.clone(),
                &mut budget,
                MAX_WRAPPERS,
            );
            entry.1(&mut reader);
            reader.missing.is_none().then_some(reader.reading)
        });
    known.unwrap_or_else(|| Reading {
        fields: typed.message.fields.clone(),
        gap: Some("what a signature over this type allows is not known".into()),
        ..base
    })
}
