//! Values an account before and after, at prices that the batch does not choose.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, U256};

use super::holdings::{self, Item};
use super::payments::{self, PayeeKind, Payment};
use super::review::{AccountReview, Breach, Case};
use crate::guard::assessment::Worth;
use crate::guard::finding::{FindingKind, Findings, Grade, Location, Remedy};
use crate::guard::recipients::is_transfer_fee;
use crate::simulate::Change;
use crate::types::{Amount, Asset, Dollars, Holding, Millionths, scale};

/// A loss blocks only above this many dollars, and above `USUAL_LOSS` of what is at stake.
const LEAST_LOSS_DOLLARS: u64 = 10;
const USUAL_LOSS: Millionths = Millionths(30_000);
/// Where the words give no token and no amount, the simulation may lose only a pool's fee.
const UNASKED_LOSS: Millionths = Millionths(10_000);
/// A worst case that is further below the market gets a warning, however small the trade.
const LOOSE_LIMIT: Millionths = Millionths(100_000);

pub(super) fn least_loss() -> Dollars {
    Dollars::whole(LEAST_LOSS_DOLLARS)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Prices {
    Sound,
    /// Also those of a pool that is too shallow for the amount.
    Estimated,
}

impl Prices {
    fn of(self, item: &Item) -> Option<Dollars> {
        match self {
            Self::Sound => item.value,
            Self::Estimated => item.value.or(item.estimate),
        }
    }
}

#[derive(Default)]
struct Sums {
    leaves: Dollars,
    arrives: Dollars,
    paid: Dollars,
    /// What is taken to be well spent: on named proceeds that have no price, or on a token's tax.
    presumed: Dollars,
    /// What leaves, without what is only paid away or converted at par.
    at_stake: Dollars,
    /// What has no price and is not paid away.
    unpriced: Vec<Item>,
}

impl Sums {
    fn of(review: &AccountReview<'_>, case: Case, prices: Prices) -> Self {
        let mut sums = Self::default();
        let items = review.items(case);
        let hidden = payments::steps_with_hidden_payee(review);
        let mut stakes = Stakes::default();
        for item in &items {
            let value = prices.of(item);
            let is_paid_away = !item.is_gain && hidden.contains(&item.step);
            match value {
                Some(value) if item.is_gain => sums.arrives = sums.arrives.plus(value),
                Some(value) => sums.leaves = sums.leaves.plus(value),
                None if is_paid_away || is_paid(review, item) => {}
                None => sums.unpriced.push(item.clone()),
            }
            if is_paid_away {
                sums.paid = sums.paid.plus(value.unwrap_or_default());
            } else {
                stakes.add(review, item, value.unwrap_or_default());
            }
        }
        sums.add_payments(review, prices, &mut stakes);
        sums.add_crossings(review);
        sums.add_transfer_fees(review);
        if case == Case::Worst {
            sums.add_conceded(review);
        }
        sums.presume_named_proceeds(review, case);
        sums.at_stake = stakes.total();
        sums
    }

    fn loss(&self) -> Dollars {
        self.leaves
            .minus(self.arrives)
            .minus(self.paid)
            .minus(self.presumed)
    }

    fn loses_more_than(&self, share: Millionths) -> bool {
        self.loss().0 > share.of(self.at_stake.max(self.loss()).0)
    }

    /// Rounded up to a tenth of a percent.
    fn share_lost(&self) -> Millionths {
        let stake = self.at_stake.max(self.loss()).0.max(U256::ONE);
        let thousandths = self
            .loss()
            .0
            .saturating_mul(U256::from(1000))
            .div_ceil(stake);
        Millionths(thousandths.saturating_to::<u32>().saturating_mul(1000))
    }

    /// A payee who gives something back is paid the difference.
    fn add_payments(&mut self, review: &AccountReview<'_>, prices: Prices, stakes: &mut Stakes) {
        let mut by_payee: BTreeMap<Address, (Dollars, Dollars)> = BTreeMap::new();
        for payment in review
            .payments
            .iter()
            .filter(|one| is_paid_away(review, one))
        {
            let value = prices.of(&payment.item).unwrap_or_default();
            let (gets, gives) = by_payee.entry(payment.to).or_default();
            if payment.item.is_gain {
                *gets = gets.plus(value);
                stakes.add(review, &payment.item, value);
            } else {
                *gives = gives.plus(value);
            }
        }
        for (gets, gives) in by_payee.into_values() {
            self.paid = self.paid.plus(gets.minus(gives));
        }
    }

    fn add_crossings(&mut self, review: &AccountReview<'_>) {
        let valuation = &review.trust.evidence.valuation;
        let value = |amount: &Amount| valuation.value(amount.token.asset, amount.units);
        for crossing in holdings::crossings(review) {
            let sent = value(&crossing.sent).unwrap_or_default();
            match crossing.arrives.as_ref().and_then(value) {
                // Whatever the call asks for, nobody delivers more than was paid in.
                Some(arrives) => self.arrives = self.arrives.plus(arrives.min(sent)),
                // The user has seen the provider's word for what arrives.
                None if holdings::is_route(review, crossing.step) => {
                    self.presumed = self.presumed.plus(sent);
                }
                None => {}
            }
        }
    }

    fn add_conceded(&mut self, review: &AccountReview<'_>) {
        let valuation = &review.trust.evidence.valuation;
        for balance in &review.balances {
            let value = valuation.value(balance.token.asset, balance.conceded);
            self.presumed = self.presumed.plus(value.unwrap_or_default());
        }
    }

    /// The small tax of a token that the user holds or chose is part of that token's price.
    fn add_transfer_fees(&mut self, review: &AccountReview<'_>) {
        let trust = review.trust;
        for gain in review.effects.changes.iter().filter(|one| !one.is_loss()) {
            let asset = gain.token.asset;
            let own = review.effects.change(review.account, asset, None);
            let is_chosen = own.is_some_and(Change::is_loss)
                || asset
                    .address()
                    .is_some_and(|token| trust.is_counterparty(token, gain.step));
            let is_counted = review.payments.iter().any(|one| one.item.source == asset);
            if is_chosen
                && !is_counted
                && gain.holder != review.account
                && is_transfer_fee(trust, review.effects, gain)
            {
                let value = trust.evidence.valuation.value(asset, gain.gain());
                self.presumed = self.presumed.plus(value.unwrap_or_default());
            }
        }
    }

    /// Proceeds with no price count as nothing, unless the user named their token or the contract
    /// that gives them. Then they are taken to be worth what their step spends.
    fn presume_named_proceeds(&mut self, review: &AccountReview<'_>, case: Case) {
        let mut steps = BTreeSet::new();
        for item in self.unpriced.iter().filter(|item| item.is_gain) {
            if !is_named(review, item) || !steps.insert(item.step) {
                continue;
            }
            let spent = spent_in_step(review, item.step);
            let mut balances = review.balances.iter();
            let balance = balances.find(|one| one.token.asset == item.source && one.id.is_none());
            let presumed = match balance {
                Some(one) => scale(
                    spent.0,
                    one.change(case).unsigned_abs(),
                    one.simulated.unsigned_abs(),
                ),
                None => spent.0,
            };
            self.presumed = self.presumed.plus(Dollars(presumed));
        }
    }
}

/// What leaves, by underlying asset. A wrap or a deposit at par nets out, so that it cannot make a
/// loss beside it look small.
#[derive(Default)]
struct Stakes {
    at_par: BTreeMap<Asset, (Dollars, Dollars)>,
    others: Dollars,
}

impl Stakes {
    fn add(&mut self, review: &AccountReview<'_>, item: &Item, value: Dollars) {
        let ([(holding, _)], true) = (&item.parts[..], item.is_at_par) else {
            if !item.is_gain {
                self.others = self.others.plus(value);
            }
            return;
        };
        let mut asset = holding.asset();
        if review.trust.is_same_coin(asset, Asset::Native) {
            asset = Asset::Native;
        }
        let (leaves, stays) = self.at_par.entry(asset).or_default();
        if item.is_gain {
            *stays = stays.plus(value);
        } else {
            *leaves = leaves.plus(value);
        }
    }

    fn total(&self) -> Dollars {
        let nets = self
            .at_par
            .values()
            .map(|(leaves, stays)| leaves.minus(*stays));
        nets.fold(self.others, Dollars::plus)
    }
}

/// Whether the amount was right to pay is for `intent`.
fn is_paid_away(review: &AccountReview<'_>, payment: &Payment) -> bool {
    match payment.payee {
        PayeeKind::Allowed => true,
        PayeeKind::Named => !review
            .asked
            .mentions_with(payment.to)
            .any(|one| one.is_trade),
        PayeeKind::Trader => false,
    }
}

fn is_paid(review: &AccountReview<'_>, loss: &Item) -> bool {
    let mut payments = review.payments.iter();
    !loss.is_gain && payments.any(|one| one.item.source == loss.source && is_paid_away(review, one))
}

fn is_named(review: &AccountReview<'_>, proceeds: &Item) -> bool {
    let trust = review.trust;
    let step = proceeds.step;
    let Asset::Contract(token) = proceeds.source else {
        return true;
    };
    let callee = holdings::callee(review, step).filter(|callee| !trust.is_known(*callee));
    // A share of a real pool stands for tokens that the user may have named.
    let is_backed_by_named = proceeds.parts.iter().all(|(holding, _)| match holding {
        Holding::Deposit(Asset::Contract(part)) => {
            trust.is_listed_token(*part) || trust.is_counterparty(*part, step)
        }
        _ => false,
    });
    trust.is_listed_token(token)
        || trust.is_counterparty(token, step)
        || callee.is_some_and(|callee| trust.is_counterparty(callee, step))
        || (is_backed_by_named && !proceeds.parts.is_empty())
}

/// What the step's transfers take less what they bring, or by the balances where it has none.
fn spent_in_step(review: &AccountReview<'_>, step: usize) -> Dollars {
    let valuation = &review.trust.evidence.valuation;
    let mut sent = Dollars::default();
    let mut received = Dollars::default();
    for transfer in &review.effects.transfers {
        if transfer.step != step || transfer.id.is_some() {
            continue;
        }
        let value = valuation
            .value(transfer.asset, transfer.units)
            .unwrap_or_default();
        if transfer.from == review.account {
            sent = sent.plus(value);
        }
        if transfer.to == review.account {
            received = received.plus(value);
        }
    }
    if sent > Dollars::default() {
        return sent.minus(received);
    }
    let items = review.items(Case::Simulated);
    let losses = items
        .iter()
        .filter(|item| !item.is_gain && item.step == step);
    losses
        .filter_map(|item| item.value)
        .fold(Dollars::default(), Dollars::plus)
}

pub(super) fn breach(review: &AccountReview<'_>, case: Case) -> Option<Breach> {
    let sums = Sums::of(review, case, Prices::Sound);
    let stated = review.trust.mandate.bounds.max_loss;
    let is_over = match stated {
        Some(most) => sums.loss() > one_cent() && sums.loses_more_than(most),
        None => sums.loss() > least_loss() && sums.loses_more_than(usual_loss(review, case)),
    };
    if !is_over {
        return None;
    }
    let mut message = loss_text(&sums);
    if let Some(most) = stated {
        message += &format!(", and your bound is {most}");
    }
    if let Some(item) = sums.unpriced.iter().find(|item| item.is_gain) {
        let why = if item.is_disbelieved {
            "counts as nothing, since your request does not name the contract that vouches for it"
        } else {
            "has no price"
        };
        message += &format!("; {} {why}", item.text);
    }
    Some(Breach {
        kind: FindingKind::ValueLoss,
        step: review.last_step(),
        subject: review.account,
        message,
        remedy: Remedy::MaxLoss(sums.share_lost()),
        is_stated: stated.is_some(),
    })
}

fn one_cent() -> Dollars {
    Dollars(Dollars::whole(1).0 / U256::from(100))
}

fn usual_loss(review: &AccountReview<'_>, case: Case) -> Millionths {
    if review.asked.is_blank() && case == Case::Simulated {
        return UNASKED_LOSS;
    }
    let Millionths(slippage) = review.asked.slippage().unwrap_or(Millionths(0));
    Millionths(USUAL_LOSS.0.saturating_add(slippage))
}

fn loss_text(sums: &Sums) -> String {
    let loss = sums.loss();
    if loss.is_unlimited() {
        return "you lose all that it can take, which nothing bounds".to_owned();
    }
    let stake = sums.at_stake.max(loss);
    format!(
        "you lose {loss} of the {stake} that you put in, or {}",
        sums.share_lost()
    )
}

/// What blocks nothing, and a person should know: a price that is poor for its size, or a limit far
/// under the market.
pub(super) fn warn(review: &AccountReview<'_>, findings: &mut Findings<'_>) {
    let at = Location::step(review.last_step());
    let is_told = findings.has(FindingKind::ValueLoss)
        || findings.has(FindingKind::NotEnforced)
        || review.trust.mandate.bounds.max_loss.is_some();
    if !is_told && let Some(message) = poor_price(review, findings) {
        let grade = Grade::blocking_if(false, Remedy::Allow);
        findings.add_graded(&at, FindingKind::ValueLoss, review.account, message, grade);
    }
}

fn poor_price(review: &AccountReview<'_>, findings: &Findings<'_>) -> Option<String> {
    let simulated = Sums::of(review, Case::Simulated, Prices::Estimated);
    if simulated.loss() > one_cent() && simulated.loses_more_than(USUAL_LOSS) {
        return Some(format!(
            "by the prices before it, {}",
            loss_text(&simulated)
        ));
    }
    let worst = Sums::of(review, Case::Worst, Prices::Estimated);
    let is_loose = worst.loss() > one_cent() && worst.loses_more_than(LOOSE_LIMIT);
    if is_loose && !findings.has(FindingKind::NoMinimum) {
        return Some(format!(
            "its limit is far under the market: at worst {}",
            loss_text(&worst)
        ));
    }
    None
}

/// `None` where nothing that moves has a price.
pub(super) fn summary(review: &AccountReview<'_>) -> Option<Worth> {
    let sums = Sums::of(review, Case::Simulated, Prices::Sound);
    if sums.leaves.0.is_zero() && sums.arrives.0.is_zero() {
        return None;
    }
    Some(Worth {
        leaves: sums.leaves,
        arrives: sums.arrives,
        paid: sums.paid.min(sums.leaves),
        worst_loss: Sums::of(review, Case::Worst, Prices::Sound).loss(),
    })
}
