//! The types of an action's arguments.
//!
//! Each is written as text, the same by the grammar and by a model. Amounts are in tokens, since
//! only this side knows their decimals.

/// Makes a type with `FromStr` and `Display` an argument, with this description in its schema.
macro_rules! text_argument {
    ($name:ident, $description:expr) => {
        impl serde::Serialize for $name {
            fn serialize<S>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error>
            where
                S: serde::Serializer,
            {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D>(deserializer: D) -> std::result::Result<Self, D::Error>
            where
                D: serde::Deserializer<'de>,
            {
                let text = String::deserialize(deserializer)?;
                text.parse().map_err(serde::de::Error::custom)
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({"type": "string", "description": $description})
            }
        }
    };
}

pub(crate) use text_argument;

mod party;
mod quantity;
mod scalars;

pub use party::{Party, Spender};
pub use quantity::{Quantity, Size, share_of};
pub use scalars::{ChainArg, Flag, Number, Percent, TokenArg, TxHash, WholeNumber};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The arguments of an action that takes none.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct NoArgs {}
