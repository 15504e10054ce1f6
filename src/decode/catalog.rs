//! Finds the decoder for a call or a typed message, and runs it.

use std::collections::HashMap;

use alloy::primitives::{Address, Bytes, Selector};

use super::fields::ValueBudget;
use super::unpack::unpack;
use super::{Claim, Decoder, Decoders, Field, Leaf, Reader, Reading, Signature, TypedData};
use crate::chain::{Chain, Contract};
use crate::types::Call;

/// How deep calls that wrap other calls are unfolded.
const MAX_WRAPPER_DEPTH: usize = 32;

#[derive(PartialEq, Eq, Hash)]
struct FunctionKey {
    selector: Selector,
    /// The key of the role that the function is bound to, if it is bound.
    role: Option<&'static str>,
}

struct KnownFunction<'a> {
    decoder: &'a Decoder,
    is_bridge: bool,
}

/// All decoders, indexed.
pub struct Catalog {
    pub(super) decoders: Vec<Decoders>,
    functions: HashMap<FunctionKey, KnownFunction<'static>>,
}

impl Catalog {
    pub fn new(decoders: Vec<Decoders>) -> Self {
        let mut catalog = Self {
            decoders: Vec::new(),
            functions: HashMap::new(),
        };
        for set in decoders {
            catalog.add(set);
        }
        catalog
    }

    fn add(&mut self, set: Decoders) {
        for decoder in set.functions.iter().copied().flatten() {
            self.index(KnownFunction::ordinary(decoder), None);
        }
        for &(role, decoders) in set.bound_functions {
            for decoder in decoders {
                self.index(KnownFunction::ordinary(decoder), Some(role.key));
            }
        }
        for decoder in set.bridge_functions {
            self.index(KnownFunction::bridge(decoder), None);
        }
        self.decoders.push(set);
    }

    fn index(&mut self, function: KnownFunction<'static>, role: Option<&'static str>) {
        let Decoder(text, _) = *function.decoder;
        let Ok(signature) = text.parse::<Signature>() else {
            tracing::warn!(signature = text, "a decoder's signature does not parse");
            return;
        };
        let selector = signature.selector();
        let key = FunctionKey { selector, role };
        self.functions.insert(key, function);
    }

    /// `hint` is a signature that the call's author gave. It names the arguments of a function
    /// that has no decoder.
    pub fn read_call(
        &self,
        chain: &Chain,
        caller: Address,
        call: &Call,
        hint: Option<&Signature>,
    ) -> Reading {
        let mut budget = ValueBudget::new();
        Decoding::new(self, chain, &mut budget, MAX_WRAPPER_DEPTH).call(caller, call, hint)
    }

    /// A call from a trace. What it wraps is not unfolded, since the trace has that too.
    pub fn read_frame(&self, chain: &Chain, caller: Address, call: &Call) -> Reading {
        let mut budget = ValueBudget::new();
        Decoding::new(self, chain, &mut budget, 0).call(caller, call, None)
    }

    pub fn read_typed_data(&self, chain: &Chain, signer: Address, typed: &TypedData) -> Reading {
        let base = Reading {
            caller: signer,
            to: typed.verifying_contract(),
            name: Some(typed.primary_type.clone()),
            ..Reading::default()
        };
        // Several kinds of message share a name, and are told apart by their fields.
        for Decoder(name, decode) in self.decoders.iter().flat_map(|set| set.messages) {
            if *name != typed.primary_type {
                continue;
            }
            let mut budget = ValueBudget::new();
            let decoding = Decoding::new(self, chain, &mut budget, MAX_WRAPPER_DEPTH);
            let mut reader = Reader::new(base.clone(), typed.message.clone(), decoding);
            decode(&mut reader);
            if reader.found_all_fields() {
                return reader.finish();
            }
        }
        Reading {
            fields: typed.message.fields.clone(),
            gap: Some("what a signature over this type allows is not known".into()),
            ..base
        }
    }

    /// The name of the function that has this selector on any contract.
    pub fn function_name(&self, selector: Selector) -> Option<&'static str> {
        let Decoder(signature, _) = *self.function(selector, None)?.decoder;
        signature.split('(').next()
    }

    /// The function that is bound to `role`, or else the one that is known on any contract.
    fn function(
        &self,
        selector: Selector,
        role: Option<Contract>,
    ) -> Option<&KnownFunction<'static>> {
        let find = |role| self.functions.get(&FunctionKey { selector, role });
        if let Some(role) = role
            && let Some(bound) = find(Some(role.key))
        {
            return Some(bound);
        }
        find(None)
    }
}

impl<'a> KnownFunction<'a> {
    fn ordinary(decoder: &'a Decoder) -> Self {
        Self {
            decoder,
            is_bridge: false,
        }
    }

    fn bridge(decoder: &'a Decoder) -> Self {
        Self {
            decoder,
            is_bridge: true,
        }
    }
}

/// The decoding of one call. It shares its budget with the calls around it and inside it.
pub(super) struct Decoding<'a> {
    pub catalog: &'a Catalog,
    pub chain: &'a Chain,
    budget: &'a mut ValueBudget,
    /// How many more levels of wrapped calls may be unfolded.
    depth_left: usize,
}

impl<'a> Decoding<'a> {
    fn new(
        catalog: &'a Catalog,
        chain: &'a Chain,
        budget: &'a mut ValueBudget,
        depth_left: usize,
    ) -> Self {
        Self {
            catalog,
            chain,
            budget,
            depth_left,
        }
    }

    /// For a call that this one wraps. `None` if the budget or the depth is used up.
    pub fn nested(&mut self) -> Option<Decoding<'_>> {
        self.budget.spend_one().ok()?;
        let depth_left = self.depth_left.checked_sub(1)?;
        Some(Decoding {
            catalog: self.catalog,
            chain: self.chain,
            budget: self.budget,
            depth_left,
        })
    }

    pub fn call(self, caller: Address, call: &Call, hint: Option<&Signature>) -> Reading {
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
            return undecoded(base, &call.data, "its data is too short to name a function");
        };
        let arguments = call.data.slice(4..);
        let role = self.chain.role_of(call.to);
        if let Some(function) = self.catalog.function(selector, role) {
            let explained = Some(call.data.clone());
            return self.known_function(Reading { explained, ..base }, function, &arguments);
        }
        if let Some(hint) = hint
            && hint.selector() == selector
            && let Ok(unpacked) = unpack(hint, &arguments, self.budget)
        {
            return named_by_hint(base, hint, unpacked.fields);
        }
        let why = format!("the function {selector} is not known");
        undecoded(base, &call.data, &why)
    }

    /// One of a router's commands, whose arguments come with no selector.
    pub fn command(self, base: Reading, decoder: &Decoder, arguments: &Bytes) -> Reading {
        self.known_function(base, &KnownFunction::ordinary(decoder), arguments)
    }

    fn known_function(
        self,
        mut base: Reading,
        function: &KnownFunction<'_>,
        arguments: &Bytes,
    ) -> Reading {
        let Decoder(signature, decode) = function.decoder;
        let Ok(signature) = signature.parse::<Signature>() else {
            return undecoded(base, arguments, "it is not known");
        };
        base.name = Some(signature.name.clone());
        let unpacked = match unpack(&signature, arguments, self.budget) {
            Ok(unpacked) => unpacked,
            Err(why) => {
                tracing::debug!(function = %signature.name, why, "cannot unpack the arguments");
                if function.is_bridge {
                    base.claims.push(("data".into(), Claim::HiddenPayee));
                }
                return undecoded(base, arguments, why);
            }
        };
        let mut reader = Reader::new(base, unpacked, self);
        decode(&mut reader);
        reader.finish()
    }
}

/// The call's author is not trusted, so the call still counts as undecoded.
fn named_by_hint(base: Reading, hint: &Signature, fields: Vec<Field>) -> Reading {
    let gap = "its names come from the signature that it was added with, \
               and what it does is not known";
    Reading {
        name: Some(hint.name.clone()),
        fields,
        gap: Some(gap.into()),
        ..base
    }
}

fn undecoded(base: Reading, data: &Bytes, why: &str) -> Reading {
    Reading {
        fields: vec![Field::plain("data", Leaf::Bytes(data.clone()))],
        gap: Some(why.to_owned()),
        explained: None,
        ..base
    }
}
