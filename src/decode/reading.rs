//! The result of decoding: a call or a message as named fields, claims and inner calls.

use std::fmt;

use alloy::hex;
use alloy::primitives::{Address, Bytes, I256, U256};

use super::Claim;
use crate::types::{Asset, Untrusted};

/// Longer `bytes` are cut short where they are displayed.
const MAX_SHOWN_BYTES: usize = 256;

/// An ABI value that is neither a tuple nor an array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Leaf {
    Address(Address),
    Uint(U256),
    Int(I256),
    Bool(bool),
    /// `bytes`, and `bytes1` to `bytes32`.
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
            Self::Bytes(bytes) if bytes.len() > MAX_SHOWN_BYTES => {
                let start = hex::encode(&bytes[..MAX_SHOWN_BYTES]);
                write!(f, "0x{start}… ({} bytes)", bytes.len())
            }
            Self::Bytes(bytes) => write!(f, "{bytes}"),
            Self::Text(text) => write!(f, "\"{text}\""),
        }
    }
}

/// What a field's value means, where a decoder knows. It decides how the review shows the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Plain,
    /// Base units of this asset.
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

impl Field {
    pub(super) fn plain(path: impl Into<String>, leaf: Leaf) -> Self {
        Self {
            path: path.into(),
            leaf,
            sense: Sense::Plain,
        }
    }

    /// The address that it holds or stands for.
    fn address(&self) -> Option<Address> {
        if let Sense::StandsFor(address) = self.sense {
            return Some(address);
        }
        match self.leaf {
            Leaf::Address(address) => Some(address),
            _ => None,
        }
    }
}

/// A call, a router's command or a signed message, decoded as far as it is known.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// `msg.sender`, or the signer of a message.
    pub caller: Address,
    /// `None` for a message that names no verifying contract.
    pub to: Option<Address>,
    pub value: U256,
    /// The function, command or type. `None` for a plain payment and for unknown calldata.
    pub name: Option<String>,
    pub fields: Vec<Field>,
    /// Each with the path of the field that it is about.
    pub claims: Vec<(String, Claim)>,
    /// The calls that it wraps.
    pub inner: Vec<Reading>,
    /// One of those can fail without reverting this call.
    pub catches_failures: bool,
    /// Why its meaning is not known in full. The guard reports that as `Undecoded`.
    pub gap: Option<String>,
    /// The calldata, where a decoder explained it. Stray bits or bytes may still leave a `gap`.
    pub explained: Option<Bytes>,
}

impl Reading {
    /// An EIP-7702 authorisation, which is not a call.
    pub fn of_delegation(account: Address, code: Address) -> Self {
        let name = if code.is_zero() {
            "clear the code"
        } else {
            "set the code"
        };
        Self {
            caller: account,
            to: Some(account),
            name: Some(name.into()),
            fields: vec![Field::plain("delegate", Leaf::Address(code))],
            claims: vec![("delegate".into(), Claim::Delegates(code))],
            ..Self::default()
        }
    }

    /// This reading and all that it wraps, in the order that they run.
    pub fn flatten(&self) -> Vec<&Self> {
        let mut readings = vec![self];
        for inner in &self.inner {
            readings.extend(inner.flatten());
        }
        readings
    }

    pub(super) fn drop_guarantees(&mut self) {
        for (_, claim) in &mut self.claims {
            if let Claim::Trades { least, .. } = claim {
                *least = U256::ZERO;
            }
        }
        for inner in &mut self.inner {
            inner.drop_guarantees();
        }
    }

    /// Whether it is a Safe's transaction.
    pub fn acts_for_owners(&self) -> bool {
        let mut claims = self.claims.iter();
        claims.any(|(_, claim)| *claim == Claim::ActsForOwners)
    }

    /// The id of the position that it acts on.
    pub fn position_id(&self) -> Option<U256> {
        self.claims.iter().find_map(|(_, claim)| match claim {
            Claim::NamesPosition(id) => Some(*id),
            _ => None,
        })
    }

    /// Whether a call in it, at any depth, can fail while the rest goes on.
    pub fn may_fail_in_part(&self) -> bool {
        self.flatten().iter().any(|one| one.catches_failures)
    }

    /// Whether it makes this claim, or a call that it wraps does.
    pub fn claims_anywhere(&self, wanted: Claim) -> bool {
        let readings = self.flatten();
        let mut claims = readings.iter().flat_map(|reading| &reading.claims);
        claims.any(|(_, claim)| *claim == wanted)
    }

    /// Whether it is a call with no calldata.
    pub fn is_plain_payment(&self) -> bool {
        self.name.is_none() && self.gap.is_none()
    }

    /// The target and every address in this reading's own fields, each with its path.
    pub fn addresses(&self) -> impl Iterator<Item = (&str, Address)> {
        let target = self.to.map(|to| ("to", to));
        let in_fields = self.fields.iter().filter_map(|field| {
            let address = field.address()?;
            Some((field.path.as_str(), address))
        });
        target.into_iter().chain(in_fields)
    }
}
