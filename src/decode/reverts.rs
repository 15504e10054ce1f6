//! Revert data, in words.

use alloy::primitives::{Bytes, Selector};
use alloy::sol_types::{Panic, Revert, SolError};

use super::fields::ValueBudget;
use super::unpack::unpack;
use super::{Catalog, Signature};

impl Catalog {
    /// The text may hold anything that a contract returned.
    pub fn describe_revert(&self, output: &Bytes) -> String {
        if let Ok(Revert { reason }) = Revert::abi_decode(output) {
            return self.describe_reason(reason);
        }
        if let Ok(panic) = Panic::abi_decode(output) {
            return describe_panic(&panic);
        }
        let Some(selector) = output.first_chunk().map(Selector::from) else {
            return "it reverted and gave no reason".into();
        };
        match self.describe_custom_error(selector, &output.slice(4..)) {
            Some(description) => description,
            None => format!("it reverted with the undecoded error {selector}"),
        }
    }

    fn describe_reason(&self, reason: String) -> String {
        for (known, meaning) in self.decoders.iter().flat_map(|set| set.revert_reasons) {
            if *known == reason {
                return format!("{reason} ({meaning})");
            }
        }
        reason
    }

    fn describe_custom_error(&self, selector: Selector, data: &Bytes) -> Option<String> {
        let error = self.custom_error(selector)?;
        let unpacked = unpack(&error, data, &mut ValueBudget::new()).ok()?;
        let mut arguments = Vec::new();
        for field in &unpacked.fields {
            arguments.push(format!("{}: {}", field.path, field.leaf));
        }
        Some(format!("{}({})", error.name, arguments.join(", ")))
    }

    fn custom_error(&self, selector: Selector) -> Option<Signature> {
        for text in self.decoders.iter().flat_map(|set| set.errors) {
            if let Ok(error) = text.parse::<Signature>()
                && error.selector() == selector
            {
                return Some(error);
            }
        }
        None
    }
}

fn describe_panic(panic: &Panic) -> String {
    let kind = match panic.kind() {
        Some(kind) => kind.as_str(),
        None => "of an unknown kind",
    };
    format!("panic {:#04x}: {kind}", panic.code)
}
