//! What a decoder uses to read the fields of a call or a message, and to say what they mean.

use std::collections::HashMap;

use alloy::primitives::{Address, Bytes, U256};

use super::catalog::Decoding;
use super::fields::{FieldList, item_path};
use super::{Catalog, Claim, Decoder, Field, Grant, Leaf, Reading, Sense};
use crate::chain::{Chain, Contract};
use crate::types::{Asset, Call, GrantKind};

/// The fields of one call or message, by their paths.
///
/// A path is made of the names in the decoder's signature, or in the message's types: `amount`,
/// `key.fee`, `calls[0].target`. If a function's only parameter is a struct, the paths start at its
/// members.
///
/// No method fails. If a field is absent or has another type, `address`, `uint`, `flag`, `bytes`
/// and the methods built on them return zero and note the path. The call is then reported as
/// undecoded, and a message goes to the next decoder of that name. So ask `has` before reading a
/// field that only some of a decoder's functions have.
pub struct Reader<'a> {
    reading: Reading,
    /// The last field that the decoder asked for in vain.
    missing: Option<String>,
    /// Where in `reading.fields` each path is.
    positions: HashMap<String, usize>,
    array_lengths: HashMap<String, usize>,
    decoding: Decoding<'a>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(base: Reading, input: FieldList, decoding: Decoding<'a>) -> Self {
        let mut positions = HashMap::new();
        for (position, field) in input.fields.iter().enumerate() {
            positions.insert(field.path.clone(), position);
        }
        let reading = Reading {
            fields: input.fields,
            gap: input.anomaly.map(str::to_owned),
            ..base
        };
        Self {
            reading,
            missing: None,
            positions,
            array_lengths: input.array_lengths,
            decoding,
        }
    }

    pub(super) fn found_all_fields(&self) -> bool {
        self.missing.is_none()
    }

    pub(super) fn finish(mut self) -> Reading {
        if let Some(path) = self.missing.take() {
            self.leave_undecoded(format!("it lacks {path}"));
        }
        self.reading
    }

    fn note_missing<T: Default>(&mut self, path: &str) -> T {
        self.missing = Some(path.to_owned());
        T::default()
    }
}

/// Reading the input. None of these tells the guard or the review anything.
impl<'a> Reader<'a> {
    /// For the name of a function whose selector is among the fields.
    pub fn catalog(&self) -> &'a Catalog {
        self.decoding.catalog
    }

    /// For its address book, and for the other chains in the table.
    pub fn chain(&self) -> &'a Chain {
        self.decoding.chain
    }

    /// The native coin that comes with the call, in wei.
    pub fn value(&self) -> U256 {
        self.reading.value
    }

    /// The wrapped token for the native coin, and any other asset as it is.
    pub fn wrapped(&self, asset: Asset) -> Asset {
        match (asset, self.chain().contract(Contract::WRAPPED_NATIVE)) {
            (Asset::Native, Ok(wrapper)) => Asset::Contract(wrapper),
            _ => asset,
        }
    }

    /// The contract that is called, or that verifies the message. Zero if the message names none.
    pub fn contract(&self) -> Address {
        self.reading.to.unwrap_or_default()
    }

    /// That contract, as a token.
    pub fn itself(&self) -> Asset {
        Asset::Contract(self.contract())
    }

    /// `msg.sender`, or the signer of the message. In a wrapped call it need not be the user.
    pub fn caller(&self) -> Address {
        self.reading.caller
    }

    /// Whether there is a value or an array at `path`. A struct does not count: ask for a member.
    pub fn has(&self, path: &str) -> bool {
        self.positions.contains_key(path) || self.array_lengths.contains_key(path)
    }

    /// Whether `path` holds `bytes`, or one of `bytes1` to `bytes32`.
    pub fn has_bytes(&self, path: &str) -> bool {
        matches!(self.leaf(path), Some(Leaf::Bytes(_)))
    }

    /// The value, of whatever type. An absent one is not noted as missing.
    pub fn leaf(&self, path: &str) -> Option<&Leaf> {
        let position = *self.positions.get(path)?;
        let field = self.reading.fields.get(position)?;
        Some(&field.leaf)
    }

    /// The paths of an array's items, and none if there is no such array.
    pub fn items(&self, path: &str) -> Vec<String> {
        let length = self.array_lengths.get(path).copied().unwrap_or_default();
        (0..length).map(|index| item_path(path, index)).collect()
    }

    /// The paths of all values with this name, however deep.
    pub fn all_named(&self, name: &str) -> Vec<String> {
        let mut paths = Vec::new();
        for field in &self.reading.fields {
            if field.path.rsplit('.').next() == Some(name) {
                paths.push(field.path.clone());
            }
        }
        paths
    }

    pub fn address(&mut self, path: &str) -> Address {
        match self.leaf(path) {
            Some(Leaf::Address(address)) => *address,
            _ => self.note_missing(path),
        }
    }

    /// The address at `path`, as a token. No address is taken for the native coin.
    pub fn token(&mut self, path: &str) -> Asset {
        Asset::Contract(self.address(path))
    }

    /// An unsigned integer of any width.
    pub fn uint(&mut self, path: &str) -> U256 {
        match self.leaf(path) {
            Some(Leaf::Uint(number)) => *number,
            _ => self.note_missing(path),
        }
    }

    pub fn flag(&mut self, path: &str) -> bool {
        match self.leaf(path) {
            Some(Leaf::Bool(flag)) => *flag,
            _ => self.note_missing(path),
        }
    }

    /// `bytes`, or one of `bytes1` to `bytes32`.
    pub fn bytes(&mut self, path: &str) -> Bytes {
        match self.leaf(path) {
            Some(Leaf::Bytes(bytes)) => bytes.clone(),
            _ => self.note_missing(path),
        }
    }
}

/// How the review shows the fields. None of these makes a claim.
impl Reader<'_> {
    /// Does nothing if there is no such field.
    pub fn mark(&mut self, path: &str, sense: Sense) {
        if let Some(&position) = self.positions.get(path)
            && let Some(field) = self.reading.fields.get_mut(position)
        {
            field.sense = sense;
        }
    }

    /// Shows the number as an amount of `asset`, with its decimals and symbol, and returns it.
    pub fn amount(&mut self, path: &str, asset: Asset) -> U256 {
        self.mark(path, Sense::Amount(asset));
        self.uint(path)
    }

    /// Shows one more field, such as a value that was packed into `bytes`. It cannot be read back.
    pub fn derive(&mut self, path: String, leaf: Leaf, sense: Sense) {
        self.reading.fields.push(Field { path, leaf, sense });
    }
}

/// What the guard is told. [`Claim`] says what it does with each.
impl Reader<'_> {
    /// For a claim that has no method of its own. `path` is the field that a finding points to.
    pub fn claim(&mut self, path: &str, claim: Claim) {
        self.reading.claims.push((path.to_owned(), claim));
    }

    /// Has the guard report the input as undecoded. `why` follows "is not decoded in full: ".
    /// The claims still count.
    pub fn leave_undecoded(&mut self, why: String) {
        self.reading.gap = Some(why);
        self.reading.explained = None;
    }

    /// The least that a trade must give, in `asset` if known. Claims `NoMinimum` for 0 or 1.
    pub fn minimum(&mut self, path: &str, asset: Option<Asset>) {
        self.mark(path, asset.map_or(Sense::Plain, Sense::Amount));
        if self.uint(path) <= U256::ONE {
            self.claim(path, Claim::NoMinimum);
        }
    }

    /// The most that a trade may take. Claims `NoMinimum` for 2^128 or more.
    pub fn maximum(&mut self, path: &str, asset: Asset) {
        if self.amount(path, asset).bit_len() > 128 {
            self.claim(path, Claim::NoMinimum);
        }
    }

    /// Claims what a trade `Trades`. A `most` of 2^128 or more is no real maximum.
    pub fn trades(&mut self, sold: Asset, most: Option<U256>, bought: Asset, least: U256) {
        let trades = Claim::Trades {
            sold: self.wrapped(sold),
            most: most.map(|most| {
                if most.bit_len() > 128 {
                    U256::MAX
                } else {
                    most
                }
            }),
            bought: self.wrapped(bought),
            least,
        };
        self.claim("to", trades);
    }

    /// Shows the number as a time, and claims it as the `Expiry` of a signature or an allowance.
    pub fn expiry(&mut self, path: &str) {
        self.mark(path, Sense::Time);
        let time = self.uint(path);
        self.claim(path, Claim::Expiry(time));
    }

    /// Claims the address at `path` as a `Payee`: it gets the proceeds, and must be the user.
    pub fn payee(&mut self, path: &str) {
        let payee = self.address(path);
        self.claim(path, Claim::Payee(payee));
    }

    /// Claims a `Transfer` to the address at `to_path`, who may be anyone that the user named.
    pub fn transfer(&mut self, asset: Asset, from: Address, to_path: &str, amount: U256) {
        let to = self.address(to_path);
        let transfer = Claim::Transfer {
            asset,
            from,
            to,
            amount,
        };
        self.claim(to_path, transfer);
    }

    /// Claims a `Grant` by the caller, or the signer of the message, to the address at
    /// `spender_path`.
    pub fn grant(&mut self, kind: GrantKind, asset: Asset, spender_path: &str, amount: U256) {
        self.grant_by(self.caller(), kind, asset, spender_path, amount);
    }

    /// As `grant`, where the input names the owner, as a `permit` does.
    pub fn grant_by(
        &mut self,
        owner: Address,
        kind: GrantKind,
        asset: Asset,
        spender_path: &str,
        amount: U256,
    ) {
        let spender = self.address(spender_path);
        let grant = Grant {
            kind,
            asset,
            owner,
            spender,
            amount,
        };
        self.claim(spender_path, Claim::Grant(grant));
    }
}

/// Wrapped calls. Each is shown in place of its field, and the guard judges its claims too.
impl Reader<'_> {
    /// Decodes a call that this one makes, whose calldata is the field at `path`. `caller` is its
    /// `msg.sender`: `contract()` for a call, and `caller()` for a delegatecall to itself.
    pub fn wraps(&mut self, path: &str, caller: Address, call: &Call) {
        self.unfold(path, |decoding| decoding.call(caller, call, None));
    }

    /// Decodes one of a router's commands: the `bytes` at `path` are the arguments of `decoder`,
    /// with no selector.
    pub fn runs(&mut self, path: &str, decoder: &Decoder) {
        let arguments = self.bytes(path);
        let base = Reading {
            caller: self.caller(),
            to: self.reading.to,
            ..Reading::default()
        };
        self.unfold(path, |decoding| decoding.command(base, decoder, &arguments));
    }

    /// Says that the last wrapped call can fail without reverting this one, so that its trades
    /// guarantee nothing.
    pub fn last_may_fail(&mut self) {
        self.reading.catches_failures = true;
        if let Some(inner) = self.reading.inner.last_mut() {
            inner.drop_guarantees();
        }
    }

    fn unfold(&mut self, path: &str, decode: impl FnOnce(Decoding<'_>) -> Reading) {
        let Some(nested) = self.decoding.nested() else {
            self.leave_undecoded("it wraps too many calls, or wraps them too deep".into());
            return;
        };
        let inner = decode(nested);
        self.reading.inner.push(inner);
        self.mark(path, Sense::Unfolded);
    }
}
