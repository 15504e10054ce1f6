//! Adds up spends against one limit.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256, U512};

use crate::types::{AllowanceSource, Dollars, Limit, Spend, SpendKind};

/// Amounts are summed at this many decimals, since one symbol can have different decimals on two
/// chains.
pub(super) const SCALE: u8 = 36;

/// What has left, plus the allowances that are still open. Using an allowance moves its amount
/// from the second to the first.
pub(super) struct Tally<'a> {
    limit: &'a Limit,
    sent: U512,
    allowances: BTreeMap<AllowanceKey, OpenAllowance>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct AllowanceKey {
    chain_id: u64,
    token: Option<Address>,
    via: Option<Address>,
    spender: Address,
    source: AllowanceSource,
}

#[derive(Default)]
struct OpenAllowance {
    units: U256,
    counted: U512,
}

impl OpenAllowance {
    fn lower(&mut self, units: U256, size: U512) {
        self.units = self.units.saturating_sub(units);
        self.counted = self.counted.saturating_sub(size);
        // The price may have been higher when it was given.
        if self.units.is_zero() {
            self.counted = U512::ZERO;
        }
    }
}

impl<'a> Tally<'a> {
    pub fn new(limit: &'a Limit) -> Self {
        Self {
            limit,
            sent: U512::ZERO,
            allowances: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, spend: &Spend) {
        let size = size_of(self.limit, spend);
        match spend.way {
            SpendKind::Left => self.sent = self.sent.saturating_add(size),
            SpendKind::Opened(spender) => {
                let allowance = self.allowance(spend, spender, spend.source);
                allowance.units = allowance.units.saturating_add(spend.units);
                allowance.counted = allowance.counted.saturating_add(size);
            }
            SpendKind::Released(spender) => self.release(spend, spender),
        }
    }

    fn release(&mut self, spend: &Spend, spender: Address) {
        let size = size_of(self.limit, spend);
        let allowance = self.allowance(spend, spender, spend.source);
        let rest = spend.resized(spend.units.saturating_sub(allowance.units));
        allowance.lower(spend.units, size);
        // What was used may have come from a permit. A revocation does not end one.
        if !spend.is_revocation && !rest.units.is_zero() {
            let size = size_of(self.limit, &rest);
            let permit = self.allowance(spend, spender, AllowanceSource::Signature);
            permit.lower(rest.units, size);
        }
    }

    fn allowance(
        &mut self,
        spend: &Spend,
        spender: Address,
        source: AllowanceSource,
    ) -> &mut OpenAllowance {
        let key = AllowanceKey {
            chain_id: spend.chain_id,
            token: spend.token,
            via: spend.via,
            spender,
            source,
        };
        self.allowances.entry(key).or_default()
    }

    pub fn total(&self) -> U512 {
        let open = self.allowances.values().map(|allowance| allowance.counted);
        open.fold(self.sent, U512::saturating_add)
    }
}

/// What the spend counts against this limit, at `SCALE` decimals.
pub(super) fn size_of(limit: &Limit, spend: &Spend) -> U512 {
    if limit.scope.is_in_dollars() {
        let dollars = spend.dollars.unwrap_or_default();
        return scaled(dollars.0, Dollars::DECIMALS);
    }
    if is_token_of(limit, spend) {
        return scaled(spend.units, spend.decimals);
    }
    U512::ZERO
}

/// A limit names a listed symbol or a token's address.
fn is_token_of(limit: &Limit, spend: &Spend) -> bool {
    let name = &limit.scope.token;
    let symbol = spend.symbol.as_deref();
    symbol.is_some_and(|symbol| symbol.eq_ignore_ascii_case(name))
        || spend.token.is_some_and(|token| name.parse() == Ok(token))
}

/// Rounded up.
fn scaled(units: U256, decimals: u8) -> U512 {
    let power_of_ten = |exponent: u8| U512::from(10).saturating_pow(U512::from(exponent));
    U512::from(units)
        .saturating_mul(power_of_ten(SCALE))
        .div_ceil(power_of_ten(decimals))
}
