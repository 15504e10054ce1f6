//! What a protocol uses to say what the fields of one of its functions or messages mean.

use std::collections::HashMap;

use alloy::primitives::{Address, Bytes, U256};

use super::catalog::Decoding;
use super::unpack::{Budget, Unpacked};
use super::{Catalog, Claim, Field, Grant, Leaf, Reading, Sense};
use crate::chain::Chain;
use crate::types::{Asset, Call, GrantKind};

/// A function's signature, or a typed message's primary type, and how to read it.
pub struct Decoder(pub &'static str, pub fn(&mut Reader<'_>));

pub struct Reader<'a> {
    pub(super) reading: Reading,
    /// A field that the decoder asked for and the input does not have in that type.
    pub(super) missing: Option<String>,
    index: HashMap<String, usize>,
    lengths: HashMap<String, usize>,
    catalog: &'a Catalog,
    chain: &'a Chain,
    budget: &'a mut Budget,
    /// How many more wrappers to open.
    depth: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        reading: Reading,
        unpacked: Unpacked,
        decoding: &'a mut Decoding<'_>,
        depth: usize,
    ) -> Self {
        let index = unpacked
            .fields
            .iter()
            .enumerate()
            .map(|(at, field)| (field.path.clone(), at))
            .collect();
        let reading = Reading {
            fields: unpacked.fields,
            gap: unpacked.oddity.map(str::to_owned),
            ..reading
        };
        Self {
            reading,
            missing: None,
            index,
            lengths: unpacked.lengths,
            catalog: decoding.catalog,
            chain: decoding.chain,
            budget: decoding.budget,
            depth,
        }
    }

    pub fn catalog(&self) -> &'a Catalog {
        self.catalog
    }

    /// The contract that is called, or that verifies the message.
    pub fn contract(&self) -> Address {
        self.reading.to.unwrap_or_default()
    }

    /// That contract, as a token.
    pub fn itself(&self) -> Asset {
        Asset::Contract(self.contract())
    }

    pub fn caller(&self) -> Address {
        self.reading.caller
    }

    pub fn has(&self, path: &str) -> bool {
        self.index.contains_key(path) || self.lengths.contains_key(path)
    }

    pub fn leaf(&self, path: &str) -> Option<&Leaf> {
        Some(&self.reading.fields.get(*self.index.get(path)?)?.leaf)
    }

    pub fn has_bytes(&self, path: &str) -> bool {
        matches!(self.leaf(path), Some(Leaf::Bytes(_)))
    }

    /// The paths of a list's items.
    pub fn items(&self, path: &str) -> Vec<String> {
        (0..self.lengths.get(path).copied().unwrap_or_default())
            .map(|index| format!("{path}[{index}]"))
            .collect()
    }

    /// The paths of all fields with this name, however deep.
    pub fn all_named(&self, name: &str) -> Vec<String> {
        let paths = self.reading.fields.iter().map(|field| &field.path);
        paths
            .filter(|path| path.rsplit('.').next() == Some(name))
            .cloned()
            .collect()
    }

    fn get<T: Default>(&mut self, path: &str, pick: impl Fn(&Leaf) -> Option<T>) -> T {
        self.leaf(path).and_then(pick).unwrap_or_else(|| {
            self.missing = Some(path.to_owned());
            T::default()
        })
    }

    pub fn address(&mut self, path: &str) -> Address {
        self.get(path, |leaf| {
            if let Leaf::Address(address) = leaf {
                Some(*address)
            } else {
                None
            }
        })
    }

    pub fn token(&mut self, path: &str) -> Asset {
        Asset::Contract(self.address(path))
    }

    pub fn uint(&mut self, path: &str) -> U256 {
        self.get(path, |leaf| {
            if let Leaf::Uint(number) = leaf {
                Some(*number)
            } else {
                None
            }
        })
    }

    pub fn flag(&mut self, path: &str) -> bool {
        self.get(path, |leaf| {
            if let Leaf::Bool(flag) = leaf {
                Some(*flag)
            } else {
                None
            }
        })
    }

    pub fn bytes(&mut self, path: &str) -> Bytes {
        self.get(path, |leaf| {
            if let Leaf::Bytes(bytes) = leaf {
                Some(bytes.clone())
            } else {
                None
            }
        })
    }

    pub fn mark(&mut self, path: &str, sense: Sense) {
        if let Some(field) = self
            .index
            .get(path)
            .and_then(|at| self.reading.fields.get_mut(*at))
        {
            field.sense = sense;
        }
    }

    /// Shows something that follows from the fields.
    pub fn derive(&mut self, path: String, leaf: Leaf, sense: Sense) {
        self.reading.fields.push(Field { path, leaf, sense });
    }

    pub fn claim(&mut self, path: &str, claim: Claim) {
        self.reading.claims.push((path.to_owned(), claim));
    }

    pub fn leave_undecoded(&mut self, why: String) {
        self.reading.gap = Some(why);
    }

    pub fn amount(&mut self, path: &str, asset: Asset) -> U256 {
        self.mark(path, Sense::Amount(asset));
        self.uint(path)
    }

    /// The least that a trade must give.
    pub fn minimum(&mut self, path: &str, asset: Option<Asset>) {
        self.mark(path, asset.map_or(Sense::Plain, Sense::Amount));
        if self.uint(path) <= U256::ONE {
            self.claim(path, Claim::NoMinimum);
        }
    }

    /// The most that a trade may take.
    pub fn maximum(&mut self, path: &str, asset: Asset) {
        if self.amount(path, asset).bit_len() > 128 {
            self.claim(path, Claim::NoMinimum);
        }
    }

    pub fn expiry(&mut self, path: &str) {
        self.mark(path, Sense::Time);
        let time = self.uint(path);
        self.claim(path, Claim::Expiry(time));
    }

    pub fn payee(&mut self, path: &str) {
        let payee = self.address(path);
        self.claim(path, Claim::Payee(payee));
    }

    pub fn transfer(&mut self, asset: Asset, from: Address, to_path: &str, amount: U256) {
        let to = self.address(to_path);
        self.claim(
            to_path,
            Claim::Transfer {
                asset,
                from,
                to,
                amount,
            },
        );
    }

    /// A right that the caller, or the signer of the message, gives to the address at `path`.
    pub fn grant(&mut self, kind: GrantKind, asset: Asset, path: &str, amount: U256) {
        self.grant_by(self.caller(), kind, asset, path, amount);
    }

    pub fn grant_by(
        &mut self,
        owner: Address,
        kind: GrantKind,
        asset: Asset,
        path: &str,
        amount: U256,
    ) {
        let spender = self.address(path);
        self.claim(
            path,
            Claim::Grant(Grant {
                kind,
                asset,
                owner,
                spender,
                amount,
            }),
        );
    }

    /// Unfolds a call that this one makes, from the field at `path`.
    pub fn wraps(&mut self, path: &str, caller: Address, call: &Call) {
        self.nest(path, |decoding, depth| {
            decoding.call(caller, call, None, depth)
        });
    }

    /// Unfolds one of a router's commands: arguments with no selector.
    pub fn runs(&mut self, path: &str, decoder: &Decoder) {
        let data = self.bytes(path);
        let base = Reading {
            caller: self.caller(),
            to: self.reading.to,
            ..Reading::default()
        };
        self.nest(path, |decoding, depth| {
            decoding.arguments(base, decoder, &data, depth)
        });
    }

    fn nest(&mut self, path: &str, read: impl FnOnce(&mut Decoding<'_>, usize) -> Reading) {
        match (self.depth.checked_sub(1), self.budget.spend()) {
            (Some(depth), Ok(())) => {
                self.mark(path, Sense::Unfolded);
                let mut decoding = Decoding::new(self.catalog, self.chain, self.budget);
                self.reading.inner.push(read(&mut decoding, depth));
            }
            _ => self.leave_undecoded("it wraps too many calls, or wraps them too deep".into()),
        }
    }
}
