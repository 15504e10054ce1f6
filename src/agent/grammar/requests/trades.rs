//! Swaps and orders.

use super::VerbRequest;
use crate::agent::grammar::lexicon::Lexicon;
use crate::agent::grammar::nouns::{Measure, Noun};
use crate::agent::grammar::roles::Roles;
use crate::agent::grammar::terms::OrderWord;
use crate::agent::grammar::unclear::{Slot, Understood, ask, unclear};
use crate::agent::grammar::values::{decimal, quantity, symbol_of, token};
use crate::protocol::Step;
use crate::protocol::arguments::{Flag, Percent, Quantity, Size, TokenArg};
use crate::protocol::phrase::Meaning;

/// One side has an exact amount. The other is open, and may have a limit.
pub struct TradeTerms {
    /// Whether the exact side is the one that is sold.
    is_sale: bool,
    exact: Quantity,
    open_token: TokenArg,
    limit: Option<Quantity>,
    slippage: Option<Percent>,
}

impl TradeTerms {
    pub fn read(roles: &Roles<'_>, follows: bool, lexicon: &Lexicon<'_>) -> Understood<Self> {
        let sold = Side {
            noun: &roles.object,
            slot: Slot::Paid,
            question: "Which token do you want to pay with?",
        };
        let bought = Side {
            noun: &roles.received,
            slot: Slot::Received,
            question: "Which token do you want to receive?",
        };
        let is_sale = is_sale(sold.noun, bought.noun)?;
        let (exact, open) = if is_sale {
            (sold, bought)
        } else {
            (bought, sold)
        };
        let exact = quantity(exact.noun, follows && is_sale, exact.slot, lexicon)?;
        let Some(open_token) = token(open.noun, lexicon)? else {
            return ask(open.question, open.slot);
        };
        let limit = match open.noun.bound {
            Some(_) => Some(quantity(open.noun, false, open.slot, lexicon)?),
            None => None,
        };
        let slippage = roles.slippage.as_ref().map(decimal).transpose()?;
        Ok(Self {
            is_sale,
            exact,
            open_token,
            limit,
            slippage: slippage.map(Percent),
        })
    }

    /// Sets the arguments of `Meaning::Swap`.
    pub fn put_into(&self, step: Step) -> Step {
        let mut step = if self.is_sale {
            step.with("sell_token", &self.exact.token)
                .with("buy_token", &self.open_token)
                .with("sell_amount", &self.exact.amount)
        } else {
            step.with("sell_token", &self.open_token)
                .with("buy_token", &self.exact.token)
                .with("buy_amount", &self.exact.amount)
        };
        if let Some(limit) = &self.limit {
            step = step.with("limit", &limit.amount);
            let is_in_open_token = matches!(limit.amount, Size::Exact(_))
                && limit.token.as_ref() == Some(&self.open_token);
            if !is_in_open_token {
                step = step.with("limit_token", &limit.token);
            }
        }
        step.with("slippage_percent", &self.slippage)
    }
}

struct Side<'a> {
    noun: &'a Noun,
    /// With the question that asks for its token.
    slot: Slot,
    question: &'static str,
}

/// A trade with no amount at all counts as a sale, whose amount is then asked for.
fn is_sale(sold: &Noun, bought: &Noun) -> Understood<bool> {
    if sold.is_exact() && bought.is_exact() {
        return unclear(
            "Only one of the two amounts can be exact. \
             Put \"at least\" or \"at most\" before the other.",
        );
    }
    if bought.is_exact() {
        if !bought.measure.as_ref().is_some_and(Measure::is_absolute) {
            return unclear("A share goes with what you sell, as in \"swap all my USDC for ETH\".");
        }
        return Ok(false);
    }
    if sold.bound.is_some() {
        return unclear("How much? One of the two amounts must be exact.");
    }
    Ok(true)
}

impl VerbRequest<'_> {
    pub(super) fn trade(&self) -> Understood<Step> {
        let trade = TradeTerms::read(&self.roles, self.follows, self.lexicon)?;
        let venues = &self.lexicon.venues;
        let named = self.roles.venue;
        let swaps_here = venues.chosen(named, Meaning::Swap);
        let has_only_orders =
            swaps_here.is_none() && venues.chosen(named, Meaning::Order).is_some();
        if has_only_orders || !self.roles.order_words.is_empty() {
            return self.order(&trade);
        }
        let wants_this_market =
            swaps_here.is_some_and(|handler| named.is_some() || !handler.wording().is_default);
        if !wants_this_market && let Some(step) = self.conversion_for(&trade)? {
            return Ok(step);
        }
        Ok(trade.put_into(self.begin(Meaning::Swap)?))
    }

    fn order(&self, trade: &TradeTerms) -> Understood<Step> {
        let words = &self.roles.order_words;
        let contradiction = match trade.limit {
            Some(_) => OrderWord::Market,
            None => OrderWord::Limit,
        };
        if words.contains(&contradiction) {
            return unclear(
                "A limit order has a limit, as in \"for at least 3000 USDC\", \
                 and a market order has none.",
            );
        }
        let seconds = words.iter().find_map(|word| match word {
            OrderWord::Lifetime(seconds) => Some(seconds.to_string()),
            _ => None,
        });
        let venues = &self.lexicon.venues;
        let is_at_order_book = venues.chosen(self.roles.venue, Meaning::Order).is_some();
        if seconds.is_some() && trade.limit.is_none() && !is_at_order_book {
            return unclear(format!(
                "I cannot act later. For an order that lasts that long, add a limit or \"on {}\".",
                venues.example_title(Meaning::Order)
            ));
        }
        let is_partial = words.contains(&OrderWord::Partial(true));
        Ok(trade
            .put_into(self.begin(Meaning::Order)?)
            .with("seconds", seconds)
            .with("partially_fillable", is_partial.then_some(Flag(true))))
    }

    /// "Turn ETH into WETH" is no trade. Nor is a swap into the staked token of the named venue.
    fn conversion_for(&self, trade: &TradeTerms) -> Understood<Option<Step>> {
        if !trade.is_sale || trade.limit.is_some() || trade.slippage.is_some() {
            return Ok(None);
        }
        let from = symbol_of(trade.exact.token.as_ref());
        let to = symbol_of(Some(&trade.open_token));
        for meaning in [Meaning::Wrap, Meaning::Unwrap] {
            if self.can_wrap(meaning, from, to) {
                return self.wrapping_step(meaning, &trade.exact).map(Some);
            }
        }
        if let Some(venue) = self.roles.venue
            && let Some(staking) = self.lexicon.venues.handler_at(venue, Meaning::Stake)
            && staking.converts(from, to)
        {
            return Ok(Some(staking.step().with_quantity(&trade.exact)));
        }
        Ok(None)
    }
}
