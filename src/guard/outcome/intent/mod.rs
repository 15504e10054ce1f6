//! Holds what leaves an account to what was asked.
//!
//! Every unit that has left must be accounted for: by a payment that was asked for, by what came
//! back for it at the rate that was asked, or by a bridge to the chain that was asked.

mod repayments;
mod report;

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};

use super::holdings::{self, normalised};
use super::payments::PayeeKind;
use super::review::{AccountReview, Breach, Case};
use super::tally::Tally;
use super::{mentions, rights, stated};
use crate::chain::Names;
use crate::guard::finding::{FindingKind, Remedy};
use crate::types::{Asset, Dollars, Holding, Millionths, Movement, Tallied, scale};

/// How far below the minimum of our own quote another composer's trade may come out.
const QUOTE_ROOM: Millionths = Millionths(10_000);

/// What a bridge may take in the native coin, on top of what it carries.
const BRIDGE_FEE_DOLLARS: u64 = 50;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Minimum {
    /// What follows from the user's words.
    Asked,
    /// That, or about what our own quote would set.
    Quoted,
}

pub(super) fn breaches(review: &AccountReview<'_>, case: Case, names: &Names) -> Vec<Breach> {
    if !review.asked.has_words() {
        return Vec::new();
    }
    let tally = Tally::of_steps(review, case).with_earlier(review);
    let mut breaches = rights::breaches(review, &tally, names);
    let by_words = Audit::run(review, &tally, case, Minimum::Asked, names);
    if by_words.is_empty() && review.is_foreign() && review.trust.mandate.bounds.max_loss.is_none()
    {
        breaches.extend(Audit::run(review, &tally, case, Minimum::Quoted, names));
    }
    breaches.extend(by_words);
    breaches
}

struct Audit<'a> {
    review: &'a AccountReview<'a>,
    names: &'a Names,
    case: Case,
    minimum: Minimum,
    /// As it was before anything was accounted for.
    done: &'a Tally,
    /// A deficit here is not accounted for yet.
    open: Tally,
    /// The most of each holding that the steps give.
    asked: BTreeMap<Holding, U256>,
    /// By the holding that was given.
    shortfalls: BTreeMap<Holding, Shortfall>,
    breaches: Vec<Breach>,
}

#[derive(Clone, Copy)]
struct Exchange {
    gives: Holding,
    most: U256,
    gets: Holding,
    least: U256,
}

/// An exchange that brings less than its minimum.
struct Shortfall {
    exchange: Exchange,
    got: U256,
}

impl<'a> Audit<'a> {
    fn run(
        review: &'a AccountReview<'a>,
        done: &'a Tally,
        case: Case,
        minimum: Minimum,
        names: &'a Names,
    ) -> Vec<Breach> {
        let mut audit = Self {
            review,
            names,
            case,
            minimum,
            done,
            open: done.clone(),
            asked: BTreeMap::new(),
            shortfalls: BTreeMap::new(),
            breaches: Vec::new(),
        };
        for (key, _) in done.entries() {
            match key {
                Tallied::Paid { to, what } => audit.payment(to, what, done.positive(key)),
                Tallied::Bridged { asset, to_chain } => {
                    audit.bridged(asset, to_chain, done.positive(key));
                }
                Tallied::Held(_) | Tallied::Approved { .. } => {}
            }
        }
        audit.movements();
        audit.fund_from_deposits();
        mentions::credit(review, &mut audit.open);
        repayments::credit_interest(review, done, &mut audit.open);
        audit.report_deficits();
        audit.breaches
    }

    /// `most`, or more where the user stated that more of it may leave.
    fn widened(&self, holding: Holding, most: U256) -> U256 {
        let stated = stated::max_out(self.review.trust, holding.asset());
        most.max(stated.unwrap_or_default())
    }

    fn payment(&mut self, to: Address, what: Holding, paid: U256) {
        let review = self.review;
        let by_step = self.asked_for_payee(to, what);
        let most = by_step.saturating_add(mentions::most_for_payee(review, to, what));
        let mut payments = review.payments.iter();
        let payment = payments.find(|one| {
            let mut parts = one.item.parts.iter();
            one.to == to && parts.any(|(holding, _)| holding.asset() == what.asset())
        });
        let open_allowance = self.done.positive(Tallied::Approved {
            spender: to,
            asset: what.asset(),
        });
        let most = most.saturating_add(self.asked_allowance(to, what.asset()).min(open_allowance));
        // What a trader takes is accounted for by what comes back.
        let only_takes = payment.filter(|payment| payment.payee == PayeeKind::Named);
        let payment = match only_takes {
            Some(payment) if paid.saturating_add(open_allowance) > most => payment,
            _ => {
                // What is within the upper bounds is left for those, which all payees share.
                self.open.credit(what, paid.min(by_step));
                return;
            }
        };

        self.open.credit(what, paid);
        let label = self.names.label(to);
        let text = self.text(what, paid);
        let has_amount = !matches!(what, Holding::Nft { .. });
        let is_in_the_words = !most.is_zero() || review.asked.mentions_with(to).next().is_some();
        let remedy = if is_in_the_words && has_amount {
            self.max_out_for(what, self.done.deficit(what).max(paid))
        } else {
            Remedy::Allow
        };
        let message = if most.is_zero() {
            format!("{label} gets {text}, and you did not ask for that")
        } else if paid <= most {
            format!("{label} gets {text}, and has an allowance for the same payment")
        } else {
            format!(
                "{label} gets {text} in all, and you asked for {}",
                self.text(what, most)
            )
        };
        self.breach(
            FindingKind::NotAsked,
            payment.item.step,
            to,
            message,
            remedy,
        );
    }

    fn asked_for_payee(&self, payee: Address, holding: Holding) -> U256 {
        let mut total = U256::ZERO;
        for movement in self.review.asked.movements() {
            if let Movement::Pay { to, what, most } = movement {
                let (what, most) = normalised(self.review.trust, what, most);
                if to == payee && what == holding {
                    total = total
                        .saturating_add(most.saturating_add(self.deposit_rounding(what, most)));
                }
            }
        }
        if total.is_zero() {
            return total;
        }
        self.widened(holding, total)
    }

    fn asked_allowance(&self, payee: Address, token: Asset) -> U256 {
        let mut total = U256::ZERO;
        for movement in self.review.asked.movements() {
            if let Movement::Approve {
                spender,
                asset,
                most,
            } = movement
                && spender == payee
                && asset == token
            {
                total = total.saturating_add(most);
            }
        }
        total
    }

    fn bridged(&mut self, asset: Asset, to_chain: Option<u64>, units: U256) {
        let review = self.review;
        let trust = review.trust;
        let mut mentions = review.asked.mentions();
        let mut is_asked = to_chain.is_some_and(|id| mentions.any(|one| one.chains.contains(&id)));
        let mut left = units;
        for movement in review.asked.movements() {
            if let Movement::Bridge {
                asset: asked,
                most,
                to_chain: asked_chain,
            } = movement
                && to_chain.is_none_or(|id| id == asked_chain)
                && trust.is_same_coin(asked, asset)
            {
                let holding = Holding::Wallet(asked);
                let carried = left.min(self.widened(holding, most));
                self.open.credit(holding, carried);
                left -= carried;
                is_asked = true;
            }
        }

        let crossings = holdings::crossings(review);
        let crossing = crossings.iter().find(|one| one.to_chain == to_chain);
        // Another rule refuses a destination that is not known.
        if let Some(crossing) = crossing
            && let Some(id) = to_chain
            && !is_asked
        {
            self.open.credit(Holding::Wallet(asset), units);
            self.open
                .credit(Holding::Wallet(Asset::Native), self.bridge_fee());
            let listed = trust.chain().others().find(|chain| chain.id == id);
            let chain = listed.map_or(format!("chain {id}"), ToString::to_string);
            let sent = &crossing.sent;
            let message = format!("{sent} goes to {chain}, and you did not ask for that");
            self.breach(
                FindingKind::NotAsked,
                crossing.step,
                crossing.bridge,
                message,
                Remedy::Allow,
            );
        } else if !trust.is_same_coin(asset, Asset::Native) {
            self.open
                .credit(Holding::Wallet(Asset::Native), self.bridge_fee());
        }
    }

    fn bridge_fee(&self) -> U256 {
        let deficit = self.open.deficit(Holding::Wallet(Asset::Native));
        let valuation = &self.review.trust.evidence.valuation;
        match valuation.value(Asset::Native, deficit) {
            Some(value) if value <= Dollars::whole(BRIDGE_FEE_DOLLARS) => deficit,
            _ => U256::ZERO,
        }
    }

    fn movements(&mut self) {
        let trust = self.review.trust;
        let mut exchanges = Vec::new();
        let mut spends = Vec::new();
        for movement in self.review.asked.movements() {
            let (holding, most) = match movement {
                Movement::Approve { .. } => continue,
                Movement::Pay { what, most, .. } | Movement::Spend { what, most } => (what, most),
                Movement::Bridge { asset, most, .. } => (Holding::Wallet(asset), most),
                Movement::Exchange { gives, most, .. } => (gives, most),
            };
            let (gives, most) = normalised(trust, holding, most);
            let asked = self.asked.entry(gives).or_default();
            *asked = asked.saturating_add(most);
            if let Movement::Spend { .. } = movement {
                spends.push((gives, most));
            }
            if let Movement::Exchange {
                gets,
                least,
                quoted,
                ..
            } = movement
            {
                let (gets, least) = normalised(trust, gets, self.least(gets, least, quoted));
                exchanges.push(Exchange {
                    gives,
                    most,
                    gets,
                    least,
                });
            }
        }

        for (what, most) in spends {
            // It may have come from an earlier step, which is then judged with it.
            let is_proceeds = exchanges.iter().any(|one| one.gets == what);
            let most = self.widened(what, most);
            let spent = if is_proceeds {
                most
            } else {
                most.min(self.open.deficit(what))
            };
            self.open.credit(what, spent);
        }
        if !self.exchange_all(&exchanges) {
            // Backwards, since a step may spend what the one before it brings.
            for exchange in exchanges.into_iter().rev() {
                self.exchange_in_part(exchange);
            }
        }
    }

    /// Whether the account ends at least as well as after all of the exchanges at their limits.
    /// That also holds where one step brings back what another spends.
    fn exchange_all(&mut self, exchanges: &[Exchange]) -> bool {
        let before = self.open.clone();
        for exchange in exchanges {
            self.open
                .credit(exchange.gives, self.widened(exchange.gives, exchange.most));
        }
        for exchange in exchanges {
            let got = self.take_proceeds(*exchange);
            if !self.is_whole(*exchange, got) {
                self.open = before;
                return false;
            }
        }
        true
    }

    fn least(&self, gets: Holding, least: U256, quoted: Option<U256>) -> U256 {
        if stated::min_in(self.review.trust, gets.asset()).is_some() {
            return U256::ZERO;
        }
        match (self.minimum, quoted) {
            (Minimum::Quoted, Some(quoted)) => least.max(quoted - QUOTE_ROOM.of(quoted)),
            _ => least,
        }
    }

    fn exchange_in_part(&mut self, exchange: Exchange) {
        let Exchange {
            gives, most, least, ..
        } = exchange;
        let got = self.take_proceeds(exchange);
        // The review of all the command's steps has shown what the later ones bring.
        let accounted = if self.is_whole(exchange, got) || self.review.trust.mandate.has_later_steps
        {
            self.widened(gives, most)
        } else {
            self.shortfalls.insert(gives, Shortfall { exchange, got });
            scale(most, got, least)
        };
        self.open.credit(gives, accounted);
    }

    /// Sets its minimum aside, so that no other step counts it. Returns all that was there.
    fn take_proceeds(&mut self, exchange: Exchange) -> U256 {
        let mut got = U256::ZERO;
        for form in self.forms_of(exchange.gets, exchange.gives) {
            let surplus = self.open.surplus(form);
            self.open
                .debit(form, surplus.min(exchange.least.saturating_sub(got)));
            got = got.saturating_add(surplus);
        }
        got
    }

    fn is_whole(&self, exchange: Exchange, got: U256) -> bool {
        let Exchange { gets, least, .. } = exchange;
        let lacks_proceeds = matches!(gets, Holding::Wallet(_)) && got.is_zero();
        !lacks_proceeds && got.saturating_add(self.rounding(gets, least)) >= least
    }

    /// The native coin and its wrapped token are as good as each other, unless one is traded for
    /// the other.
    fn forms_of(&self, gets: Holding, gives: Holding) -> Vec<Holding> {
        let trust = self.review.trust;
        let Some(twin) = trust.other_form(gets.asset()) else {
            return vec![gets];
        };
        let twin = match gets {
            Holding::Wallet(_) => Holding::Wallet(twin),
            Holding::Deposit(_) => Holding::Deposit(twin),
            Holding::Debt(_) => Holding::Debt(twin),
            Holding::Nft { .. } => return vec![gets],
        };
        if twin == gives {
            vec![gets]
        } else {
            vec![gets, twin]
        }
    }

    /// A token that counts in shares moves a few base units more or less than it is asked to.
    fn rounding(&self, holding: Holding, units: U256) -> U256 {
        match holding {
            Holding::Wallet(asset) if self.review.trust.is_staking_token(asset) => U256::from(4),
            _ => self.deposit_rounding(holding, units),
        }
    }

    fn deposit_rounding(&self, holding: Holding, units: U256) -> U256 {
        match holding {
            Holding::Deposit(_) | Holding::Debt(_) => Millionths(1).of(units) + U256::from(4),
            Holding::Wallet(_) | Holding::Nft { .. } => U256::ZERO,
        }
    }

    /// What may leave the wallet may be withdrawn from a deposit on its way.
    fn fund_from_deposits(&mut self) {
        for (key, _) in self.open.entries() {
            let Tallied::Held(deposit @ Holding::Deposit(asset)) = key else {
                continue;
            };
            let wallet = Holding::Wallet(asset);
            let unused = self
                .open
                .surplus(wallet)
                .saturating_sub(self.done.surplus(wallet));
            self.open
                .credit(deposit, unused.min(self.open.deficit(deposit)));
        }
    }
}
