//! Values that outputs have in common. Each reads as it does in a sentence, and encodes as data.

use std::borrow::Cow;
use std::fmt;

use alloy::primitives::Address;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use crate::types::{Amount, decimal_text};

/// An amount of a token or of the native coin.
#[derive(Clone, Debug)]
pub struct TokenAmount(pub Amount);

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct AmountFields<'a> {
    symbol: &'a str,
    /// Null for the native coin.
    token: Option<String>,
    /// In tokens. Null where the token gives no decimals.
    amount: Option<String>,
    base_units: String,
}

impl From<Amount> for TokenAmount {
    fn from(amount: Amount) -> Self {
        Self(amount)
    }
}

impl fmt::Display for TokenAmount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for TokenAmount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Amount { token, units } = &self.0;
        let fields = AmountFields {
            symbol: &token.symbol,
            token: token.asset.address().map(|address| address.to_string()),
            amount: token
                .decimals
                .map(|decimals| decimal_text(*units, decimals)),
            base_units: units.to_string(),
        };
        fields.serialize(serializer)
    }
}

impl JsonSchema for TokenAmount {
    fn schema_name() -> Cow<'static, str> {
        "TokenAmount".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        AmountFields::json_schema(generator)
    }
}

/// An address, and how it reads in a sentence.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Labelled {
    #[schemars(with = "String")]
    pub address: Address,
    /// The address, with its name where it has one.
    pub label: String,
}

impl fmt::Display for Labelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

/// Any value that encodes as the text that it displays: a hash, an id, a time, a rate.
#[derive(Clone, Copy, Debug)]
pub struct Text<T>(pub T);

impl<T: fmt::Display> fmt::Display for Text<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T: fmt::Display> Serialize for Text<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<T> JsonSchema for Text<T> {
    fn schema_name() -> Cow<'static, str> {
        String::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        String::json_schema(generator)
    }
}
