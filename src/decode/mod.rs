//! Reads calldata and typed data as named fields, and as claims about where assets would go.
//!
//! Each app lists the functions and the typed messages that it knows. What no app knows is reported
//! as undecoded; nothing here fails or trusts its input.

mod catalog;
mod errors;
pub mod lending;
mod message;
mod reader;
mod signature;
mod typed_data;
mod unpack;

use std::fmt;

use alloy::hex;
use alloy::primitives::{Address, Bytes, I256, U256};

pub use catalog::{Catalog, Decoders};
pub use message::{SignIn, message_bytes, read_message};
pub use reader::{Decoder, Reader};
pub use signature::Signature;
pub use typed_data::TypedData;

use crate::types::{Asset, GrantKind, Untrusted};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Leaf {
    Address(Address),
    Uint(U256),
    Int(I256),
    Bool(bool),
    Bytes(Bytes),
    Text(Untrusted),
}

impl fmt::Display for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Address(address) => write!(f, "{address}"),
            Self::Uint(number) => write!(f, "{number}"),
            Self::Int(number) => write!(f, "{number}"),
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Bytes(bytes) if bytes.len() > 256 => {
                write!(
                    f,
                    "0x{}… ({} bytes)",
                    hex::encode(&bytes[..256]),
                    bytes.len()
                )
            }
            Self::Bytes(bytes) => write!(f, "{bytes}"),
            Self::Text(text) => write!(f, "\"{text}\""),
        }
    }
}

/// What a field's value means, where an app knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Plain,
    Amount(Asset),
    /// Seconds since 1970.
    Time,
    /// It stands for this address: a router's shorthand, or an address padded to 32 bytes.
    StandsFor(Address),
    /// What it holds is shown in its place: as an `inner` call, or as further fields.
    Unfolded,
}

/// One value, under its path: `recipient`, `calls[0].target`.
#[derive(Clone, Debug)]
pub struct Field {
    pub path: String,
    pub leaf: Leaf,
    pub sense: Sense,
}

/// A right that `owner` gives to `spender`. An amount of zero takes it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grant {
    pub kind: GrantKind,
    pub asset: Asset,
    pub owner: Address,
    pub spender: Address,
    pub amount: U256,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// The protocol pays or credits this address, which should be the signer.
    Payee(Address),
    /// The same, on another chain, where no simulation can follow. `exact` is false where the
    /// field holds more than an address.
    BridgePayee {
        to: Address,
        exact: bool,
    },
    /// Someone is paid where no simulation can follow, and the call does not show who.
    HiddenPayee,
    /// Proceeds stay in the router that is called.
    Parks,
    /// The router pays out or trades what it holds.
    Collects,
    Transfer {
        asset: Asset,
        from: Address,
        to: Address,
        amount: U256,
    },
    Grant(Grant),
    /// The agent may call a function of this contract as the account, with any arguments.
    OpenScope {
        agent: Address,
        contract: Address,
    },
    /// A signed order lets this much leave.
    Sells {
        asset: Asset,
        amount: U256,
    },
    /// The least that a signed order gets for that.
    Buys {
        asset: Asset,
        amount: U256,
    },
    /// What is signed is the hash of something that cannot be seen.
    Blind,
    NoMinimum,
    /// Until when a signature or an allowance can be used, in seconds since 1970.
    Expiry(U256),
    /// If the called contract is an account, this changes who or what controls it.
    ChangesAccount(Option<Address>),
    /// The account takes this code as its own. Zero clears it.
    Delegates(Address),
    /// The called contract makes the inner calls only on its owners' word, so it stands in for them.
    ActsForOwners,
}

/// A call, a router's command or a typed message.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub caller: Address,
    /// `None` for typed data that names no verifying contract.
    pub to: Option<Address>,
    pub value: U256,
    /// The function, command or type. `None` for a plain payment and for unknown calldata.
    pub name: Option<String>,
    pub fields: Vec<Field>,
    /// Each with the path of the field that makes it.
    pub claims: Vec<(String, Claim)>,
    pub inner: Vec<Reading>,
    /// Why the meaning is not known in full.
    pub gap: Option<String>,
}

impl Reading {
    /// An EIP-7702 authorisation, which is no call.
    pub fn of_delegation(account: Address, code: Address) -> Self {
        Self {
            caller: account,
            to: Some(account),
            name: Some(
                if code.is_zero() {
                    "clear the code"
                } else {
                    "set the code"
                }
                .into(),
            ),
            fields: vec![Field {
                path: "delegate".into(),
                leaf: Leaf::Address(code),
                sense: Sense::Plain,
            }],
            claims: vec![("delegate".into(), Claim::Delegates(code))],
            ..Self::default()
        }
    }

    /// This reading and all that it wraps, in the order that they run.
    pub fn flatten(&self) -> Vec<&Self> {
        [self]
            .into_iter()
            .chain(self.inner.iter().flat_map(Self::flatten))
            .collect()
    }

    pub fn is_plain_payment(&self) -> bool {
        self.name.is_none() && self.gap.is_none()
    }

    /// Every address in this reading's own fields, with the field's path.
    pub fn addresses(&self) -> impl Iterator<Item = (&str, Address)> {
        let fields = self
            .fields
            .iter()
            .filter_map(|field| match (field.sense, &field.leaf) {
                (Sense::StandsFor(address), _) | (_, &Leaf::Address(address)) => {
                    Some((field.path.as_str(), address))
                }
                _ => None,
            });
        self.to.map(|to| ("to", to)).into_iter().chain(fields)
    }
}
