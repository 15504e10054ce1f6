//! Collects one signature's spends, each with its value in dollars.

use alloy::primitives::U256;

use super::SignatureSpending;
use super::receipts;
use crate::decode::Grant;
use crate::guard::trust::Trust;
use crate::simulate::Change;
use crate::types::{Amount, Asset, Dollars, Spend, SpendKind};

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

    /// Counts the asset as itself, and as all that it stands for.
    pub fn add(&mut self, asset: Asset, units: U256, way: SpendKind) {
        let amount = self.trust.evidence.names.token(asset).amount(units);
        self.add_amount(amount, way);
    }

    pub fn add_amount(&mut self, amount: Amount, way: SpendKind) {
        let spends = self.spends_of_layers(amount, way);
        self.spending.spends.extend(spends);
    }

    /// `way` releases an allowance that the account itself takes back.
    pub fn add_revocation(&mut self, amount: Amount, way: SpendKind) {
        for mut spend in self.spends_of_layers(amount, way) {
            spend.is_revocation = true;
            self.push(spend);
        }
    }

    /// A right that stays open in full.
    pub fn add_grant(&mut self, grant: Grant) {
        if grant.kind.has_amount() {
            self.add(grant.asset, grant.amount, SpendKind::Opened(grant.spender));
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
