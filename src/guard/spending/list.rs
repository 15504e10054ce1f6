//! Collects one signature's spends, each with its value in dollars.

use alloy::primitives::{Address, U256};

use super::SignatureSpending;
use super::receipts;
use crate::decode::Grant;
use crate::guard::trust::Trust;
use crate::simulate::Change;
use crate::types::{AllowanceSource, Amount, Asset, Dollars, Spend, SpendKind};

#[derive(Clone, Copy)]
pub(super) struct AllowanceId {
    pub asset: Asset,
    pub spender: Address,
    pub source: AllowanceSource,
}

pub(super) struct SpendList<'a> {
    trust: &'a Trust<'a>,
    spending: SignatureSpending,
}

impl<'a> SpendList<'a> {
    pub fn new(trust: &'a Trust<'a>) -> Self {
        let spending = SignatureSpending::default();
        Self { trust, spending }
    }

    pub fn finish(self, last_step: usize) -> SignatureSpending {
        SignatureSpending {
            last_step,
            ..self.spending
        }
    }

    /// A spend of the amount that leaves, at its full value.
    pub fn spend_of(&self, amount: &Amount) -> Spend {
        let token = &amount.token;
        let valuation = &self.trust.evidence.valuation;
        let dollars = if amount.is_unlimited() {
            Some(Dollars(U256::MAX))
        } else {
            valuation.value(token.asset, amount.units)
        };
        Spend {
            chain_id: self.trust.chain().id,
            token: token.asset.address(),
            symbol: token.is_listed().then(|| token.symbol.clone()),
            decimals: token.decimals.unwrap_or_default(),
            units: amount.units,
            dollars,
            ..Spend::default()
        }
    }

    pub fn push(&mut self, spend: Spend) {
        self.spending.spends.push(spend);
    }

    /// Counts the asset as leaving, as itself and as all that it stands for.
    pub fn add_outflow(&mut self, asset: Asset, units: U256) {
        let amount = self.trust.evidence.names.token(asset).amount(units);
        let spends = self.spends_of_layers(amount, SpendKind::Left);
        self.spending.spends.extend(spends);
    }

    pub fn open(&mut self, allowance: AllowanceId, units: U256) {
        let spends = self.spends_of_allowance(allowance, units, SpendKind::Opened);
        self.spending.spends.extend(spends);
    }

    /// The spender uses this much of it.
    pub fn release(&mut self, allowance: AllowanceId, units: U256) {
        let spends = self.spends_of_allowance(allowance, units, SpendKind::Released);
        self.spending.spends.extend(spends);
    }

    /// The account itself takes this much of it back.
    pub fn revoke(&mut self, allowance: AllowanceId, units: U256) {
        for mut spend in self.spends_of_allowance(allowance, units, SpendKind::Released) {
            spend.is_revocation = true;
            self.push(spend);
        }
    }

    /// A right that stays open in full.
    pub fn add_grant(&mut self, grant: Grant, source: AllowanceSource) {
        if grant.kind.has_amount() {
            let allowance = AllowanceId {
                asset: grant.asset,
                spender: grant.spender,
                source,
            };
            self.open(allowance, grant.amount);
        } else if !grant.amount.is_zero() && !grant.spender.is_zero() {
            self.note_keeper(grant.asset);
            self.spending.rights.push(grant);
        }
    }

    pub fn add_nft(&mut self, loss: &Change) {
        self.note_keeper(loss.token.asset);
        self.spending.nfts.push(loss.clone());
    }

    fn note_keeper(&mut self, asset: Asset) {
        if let Some(collection) = asset.address()
            && self.trust.evidence.valuation.keeps_positions(collection)
        {
            self.spending.keepers.insert(collection);
        }
    }

    pub fn add_fee(&mut self, fee: &Amount) {
        if fee.units.is_zero() {
            return;
        }
        let mut spend = self.spend_of(fee);
        spend.is_fee = true;
        if fee.token.asset == Asset::Native {
            spend.symbol = None;
        }
        self.push(spend);
    }

    fn spends_of_allowance(
        &self,
        allowance: AllowanceId,
        units: U256,
        way: fn(Address) -> SpendKind,
    ) -> Vec<Spend> {
        let token = self.trust.evidence.names.token(allowance.asset);
        let mut spends = self.spends_of_layers(token.amount(units), way(allowance.spender));
        for spend in &mut spends {
            spend.source = allowance.source;
        }
        spends
    }

    fn spends_of_layers(&self, amount: Amount, way: SpendKind) -> Vec<Spend> {
        let mut spends = Vec::new();
        for layer in receipts::layers(self.trust, amount) {
            if layer.amount.units.is_zero() {
                continue;
            }
            let mut spend = self.spend_of(&layer.amount);
            spend.way = way;
            spend.via = layer.via;
            if !layer.is_last {
                spend.dollars = Some(Dollars::default());
            }
            spends.push(spend);
        }
        spends
    }
}
