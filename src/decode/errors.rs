//! Revert data, in words.

use alloy::hex;
use alloy::primitives::Bytes;
use alloy::sol_types::{Panic, Revert, SolError};

use super::unpack::{Budget, unpack};
use super::{Catalog, Signature};

impl Catalog {
    /// The text may hold anything that a contract returned.
    pub fn describe_revert(&self, output: &Bytes) -> String {
        if let Ok(Revert { reason }) = Revert::abi_decode(output) {
            return match self.meaning_of(&reason) {
                Some(meaning) => format!("{reason} ({meaning})"),
                None => reason,
            };
        }
        if let Ok(panic) = Panic::abi_decode(output) {
            let kind = panic
                .kind()
                .map_or("of an unknown kind", |kind| kind.as_str());
            return format!("panic {:#04x}: {kind}", panic.code);
        }
        let Some(selector) = output.get(..4) else {
            return "it reverted and gave no reason".into();
        };
        self.custom_error(selector, &output.slice(4..))
            .unwrap_or_else(|| {
                let selector = hex::encode_prefixed(selector);
                format!("it reverted with the undecoded error {selector}")
            })
    }

    fn meaning_of(&self, reason: &str) -> Option<&'static str> {
        self.decoders
            .iter()
            .flat_map(|set| set.revert_reasons)
            .find(|(known, _)| *known == reason)
            .map(|(_, meaning)| *meaning)
    }

    fn custom_error(&self, selector: &[u8], data: &Bytes) -> Option<String> {
        let error = self
            .decoders
            .iter()
            .flat_map(|set| set.errors)
            .filter_map(|text| text.parse::<Signature>().ok())
            .find(|error| error.selector() == *selector)?;
        let unpacked = unpack(&error, data, &mut Budget::new()).ok()?;
        let arguments: Vec<String> = unpacked
            .fields
            .iter()
            .map(|field| format!("{}: {}", field.path, field.leaf))
            .collect();
        Some(format!("{}({})", error.name, arguments.join(", ")))
    }
}
