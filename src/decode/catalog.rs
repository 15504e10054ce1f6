//! Finds the decoder for a call or a typed message, and runs it.

use std::collections::HashMap;

use alloy::primitives::{Address, Bytes, Selector};

use super::unpack::{Budget, unpack};
use super::{Claim, Decoder, Field, Leaf, Reader, Reading, Sense, Signature, TypedData};
use crate::chain::{Chain, Contract};
use crate::types::Call;

/// How deep calls that wrap other calls are unfolded.
const MAX_WRAPPERS: usize = 32;

/// What one protocol or standard can decode.
#[derive(Clone, Copy)]
pub struct Decoders {
    /// Recognised by their selector, on any contract.
    pub functions: &'static [&'static [Decoder]],
    /// Recognised only on the addresses of a role. They outrank `functions`.
    pub bound_functions: &'static [(Contract, &'static [Decoder])],
    /// As `functions`, for those that pay out on another chain. If the arguments of one are
    /// malformed, the guard is told that its recipient is hidden.
    pub bridge_functions: &'static [Decoder],
    /// EIP-712 messages, by their primary type.
    pub messages: &'static [Decoder],
    /// Custom errors, as signatures with the parameters' names.
    pub errors: &'static [&'static str],
    /// Terse revert strings, each with its meaning.
    pub revert_reasons: &'static [(&'static str, &'static str)],
}

impl Decoders {
    pub const NONE: Self = Self {
        functions: &[],
        bound_functions: &[],
        bridge_functions: &[],
        messages: &[],
        errors: &[],
        revert_reasons: &[],
    };
}

struct Function<'a> {
    decoder: &'a Decoder,
    is_bridge: bool,
}

/// All decoders, indexed.
pub struct Catalog {
    pub(super) decoders: Vec<Decoders>,
    /// By selector, and by the key of the role that a function is bound to.
    functions: HashMap<(Selector, Option<&'static str>), Function<'static>>,
}

impl Catalog {
    pub fn new(decoders: Vec<Decoders>) -> Self {
        let mut functions = HashMap::new();
        let mut add = |list: &'static [Decoder], role: Option<&'static str>, is_bridge: bool| {
            for decoder in list {
                if let Ok(signature) = decoder.0.parse::<Signature>() {
                    let function = Function { decoder, is_bridge };
                    functions.insert((signature.selector(), role), function);
                }
            }
        };
        for set in &decoders {
            for list in set.functions {
                add(list, None, false);
            }
            for (role, list) in set.bound_functions {
                add(list, Some(role.key), false);
            }
            add(set.bridge_functions, None, true);
        }
        Self {
            decoders,
            functions,
        }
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
        Decoding::new(self, chain, &mut Budget::new()).call(caller, call, hint, MAX_WRAPPERS)
    }

    /// A call from a trace. What it wraps is not unfolded, since the trace has that too.
    pub fn read_frame(&self, chain: &Chain, caller: Address, call: &Call) -> Reading {
        Decoding::new(self, chain, &mut Budget::new()).call(caller, call, None, 0)
    }

    pub fn read_typed_data(&self, chain: &Chain, signer: Address, typed: &TypedData) -> Reading {
        let base = Reading {
            caller: signer,
            to: typed.verifying_contract(),
            name: Some(typed.primary_type.clone()),
            ..Reading::default()
        };
        // Several kinds of message share a name, and are told apart by their fields.
        let messages = self.decoders.iter().flat_map(|set| set.messages);
        for decoder in messages.filter(|decoder| decoder.0 == typed.primary_type) {
            let mut budget = Budget::new();
            let mut decoding = Decoding::new(self, chain, &mut budget);
            let mut reader = Reader::new(
                base.clone(),
                typed.message.clone(),
                &mut decoding,
                MAX_WRAPPERS,
            );
            decoder.1(&mut reader);
            if reader.missing.is_none() {
                return reader.reading;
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
        let function = self.functions.get(&(selector, None))?;
        function.decoder.0.split('(').next()
    }

    fn function(&self, selector: Selector, role: Option<Contract>) -> Option<&Function<'static>> {
        let bound = role.and_then(|role| self.functions.get(&(selector, Some(role.key))));
        bound.or_else(|| self.functions.get(&(selector, None)))
    }
}

/// The decoding of one call with all that it wraps, which share one budget.
pub(super) struct Decoding<'a> {
    pub catalog: &'a Catalog,
    pub chain: &'a Chain,
    pub budget: &'a mut Budget,
}

impl<'a> Decoding<'a> {
    pub fn new(catalog: &'a Catalog, chain: &'a Chain, budget: &'a mut Budget) -> Self {
        Self {
            catalog,
            chain,
            budget,
        }
    }

    /// `depth` is how many more wrappers to unfold.
    pub fn call(
        &mut self,
        caller: Address,
        call: &Call,
        hint: Option<&Signature>,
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
            return undecoded(base, &call.data, "its data is too short to name a function");
        };
        let data = call.data.slice(4..);
        if let Some(function) = self.catalog.function(selector, self.chain.role_of(call.to)) {
            return self.known_function(base, function, &data, depth);
        }
        if let Some(hint) = hint
            && hint.selector() == selector
            && let Ok(unpacked) = unpack(hint, &data, self.budget)
        {
            let gap = "its names come from the signature that it was added with, \
                       and what it does is not known";
            return Reading {
                name: Some(hint.name.clone()),
                fields: unpacked.fields,
                gap: Some(gap.into()),
                ..base
            };
        }
        undecoded(
            base,
            &call.data,
            &format!("the function {selector} is not known"),
        )
    }

    /// Arguments that come with no selector, as a router's commands do.
    pub fn arguments(
        &mut self,
        base: Reading,
        decoder: &Decoder,
        data: &Bytes,
        depth: usize,
    ) -> Reading {
        let function = Function {
            decoder,
            is_bridge: false,
        };
        self.known_function(base, &function, data, depth)
    }

    fn known_function(
        &mut self,
        mut base: Reading,
        function: &Function<'_>,
        data: &Bytes,
        depth: usize,
    ) -> Reading {
        let Decoder(signature, decode) = function.decoder;
        let Ok(signature) = signature.parse::<Signature>() else {
            return undecoded(base, data, "it is not known");
        };
        base.name = Some(signature.name.clone());
        let unpacked = match unpack(&signature, data, self.budget) {
            Ok(unpacked) => unpacked,
            Err(why) => {
                if function.is_bridge {
                    base.claims.push(("data".into(), Claim::HiddenPayee));
                }
                return undecoded(base, data, why);
            }
        };
        let mut reader = Reader::new(base, unpacked, self, depth);
        decode(&mut reader);
        let mut reading = reader.reading;
        if let Some(path) = reader.missing {
            reading.gap = Some(format!("it lacks {path}"));
        }
        reading
    }
}

fn undecoded(base: Reading, data: &Bytes, why: &str) -> Reading {
    let field = Field {
        path: "data".into(),
        leaf: Leaf::Bytes(data.clone()),
        sense: Sense::Plain,
    };
    Reading {
        fields: vec![field],
        gap: Some(why.to_owned()),
        ..base
    }
}
