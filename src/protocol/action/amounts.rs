//! The most that a quantity can come to, where someone else may work it out.

use std::collections::BTreeMap;

use alloy::primitives::U256;

use crate::chain::{Contract, TokenRef};
use crate::protocol::arguments::{Quantity, Size, share_of};
use crate::protocol::{ActionContext, PositionKind, Protocol, dollars, read_positions};
use crate::types::{
    Amount, Asset, Decimal, Holding, Millionths, Movement, Result, Token, power_of_ten, scale,
};

/// An amount as it stands now, and the most that it may come to.
pub struct AskedAmount {
    pub amount: Amount,
    pub most: U256,
}

impl AskedAmount {
    fn with_room(amount: Amount, room: Millionths) -> Self {
        let most = amount.units.saturating_add(room.of(amount.units));
        Self { amount, most }
    }

    pub fn asset(&self) -> Asset {
        self.amount.token.asset
    }
}

/// What the steps so far may add to deposits and debts.
#[derive(Clone, Default)]
struct Booked(BTreeMap<Holding, U256>);

impl ActionContext<'_> {
    /// Unlike `Quantity::resolve`, it keeps nothing back for gas and takes an empty balance.
    pub async fn asked_amount(&mut self, quantity: &Quantity) -> Result<AskedAmount> {
        let amount = match &quantity.amount {
            Size::Share(percent) if self.resolved.amounts_of(quantity).is_empty() => {
                self.share_of_balance(quantity, percent).await?
            }
            _ => quantity.resolve(self).await?,
        };
        let room = match quantity.amount {
            _ if self.resolved.has_run => Millionths(0),
            Size::Share(_) | Size::Rest => Movement::BALANCE_ROOM,
            Size::Dollars(_) if !dollars::is_pegged(&amount.token) => Movement::PRICE_ROOM,
            Size::Dollars(_) | Size::Exact(_) | Size::Previous(_) => Millionths(0),
        };
        Ok(AskedAmount::with_room(amount, room))
    }

    /// The same, for an amount that leaves the wallet before the next step.
    pub async fn paid_amount(&mut self, quantity: &Quantity) -> Result<AskedAmount> {
        let paid = self.asked_amount(quantity).await?;
        if !self.resolved.has_run {
            self.deduct(&paid.amount);
        }
        Ok(paid)
    }

    async fn share_of_balance(&mut self, quantity: &Quantity, percent: &Decimal) -> Result<Amount> {
        let token = quantity.token_in(self).await?;
        let funds = self.funds(&token).await?;
        let units = share_of(funds.total, percent)?.min(funds.left);
        self.results.rest = Some(token.amount(funds.left - units));
        let amount = token.amount(units);
        self.resolved.note_amount(quantity, &amount);
        Ok(amount)
    }

    /// Records the most that this step gives, for a later step that takes "it".
    pub fn expect_proceeds(&mut self, most: Amount) {
        if !self.resolved.has_run {
            self.receive(most);
        }
    }

    /// The same where only dollar prices tell. Without them, no later step can take "it".
    pub(super) async fn expect_worth_of(&mut self, paid: &Amount, received: &Token) {
        if self.resolved.has_run || self.steps == 1 {
            return;
        }
        let tokens = [paid.token.clone(), received.clone()];
        let prices = self.env.registry.dollar_prices(&self.node, &tokens).await;
        if let Ok([Some(paid_price), Some(received_price)]) = prices.as_deref()
            && let Some(decimals) = received.decimals
        {
            let worth = paid_price.times(paid);
            let units = scale(worth.0, power_of_ten(decimals), received_price.0);
            self.expect_proceeds(received.amount(Movement::with_price_room(units)));
        }
    }

    /// The native coin is deposited and owed in its wrapped form.
    pub(super) fn as_token(&self, asset: Asset) -> Asset {
        match (asset, self.node.chain.contract(Contract::WRAPPED_NATIVE)) {
            (Asset::Native, Ok(wrapped)) => Asset::Contract(wrapped),
            _ => asset,
        }
    }

    /// Records that this step may add `units` to a deposit or a debt.
    pub(super) fn book(&mut self, holding: Holding, units: U256) {
        let mut booked = self.kept::<Booked>().unwrap_or_default();
        let total = booked.0.entry(holding).or_default();
        *total = total.saturating_add(units);
        self.keep(booked);
    }

    /// A share is of the position. With no token, there is an amount for each position.
    pub(super) async fn parts_of_positions(
        &mut self,
        protocol: &dyn Protocol,
        kind: PositionKind,
        quantity: &Quantity,
    ) -> Result<Vec<AskedAmount>> {
        let Size::Share(percent) = &quantity.amount else {
            return Ok(vec![self.asked_amount(quantity).await?]);
        };
        let mut amounts = self.resolved.amounts_of(quantity);
        if amounts.is_empty() {
            for whole in self.whole_positions(protocol, kind, quantity).await? {
                amounts.push(whole.token.amount(share_of(whole.units, percent)?));
            }
        }
        let with_interest = |amount| AskedAmount::with_room(amount, Movement::INTEREST_ROOM);
        Ok(amounts.into_iter().map(with_interest).collect())
    }

    async fn whole_positions(
        &mut self,
        protocol: &dyn Protocol,
        kind: PositionKind,
        quantity: &Quantity,
    ) -> Result<Vec<Amount>> {
        let mut totals = BTreeMap::<Asset, U256>::new();
        for (holding, units) in self.kept::<Booked>().unwrap_or_default().0 {
            let is_debt = matches!(holding, Holding::Debt(_));
            if is_debt == (kind == PositionKind::Debt) {
                totals.insert(holding.asset(), units);
            }
        }
        for position in read_positions(&self.node, protocol, self.account()?, &[]).await? {
            if position.kind == kind {
                let total = totals.entry(self.as_token(position.asset)).or_default();
                *total = total.saturating_add(position.units);
            }
        }

        if quantity.token.is_some() {
            let token = quantity.token_in(self).await?;
            let total = totals.get(&self.as_token(token.asset));
            return Ok(vec![token.amount(total.copied().unwrap_or_default())]);
        }
        let mut amounts = Vec::new();
        for (asset, units) in totals {
            let token = asset.address().map_or(TokenRef::Native, TokenRef::Address);
            amounts.push(token.resolve(&self.node).await?.amount(units));
        }
        Ok(amounts)
    }
}
