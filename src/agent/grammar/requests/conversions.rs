//! Wrapping, staking and claiming: the verbs whose tokens an action declares as `conversions`.

use super::VerbRequest;
use crate::agent::grammar::nouns::Measure;
use crate::agent::grammar::terms::Topic;
use crate::agent::grammar::unclear::{Understood, listed, quoted, unclear};
use crate::agent::grammar::values::{symbol_of, token, whole_number};
use crate::chain::TokenRef;
use crate::protocol::Step;
use crate::protocol::arguments::{Quantity, Size, TokenArg};
use crate::protocol::phrase::Meaning;

impl VerbRequest<'_> {
    /// `meaning` is to wrap or to unwrap.
    pub(super) fn wrap(&self, meaning: Meaning) -> Understood<Step> {
        let quantity = self.quantity()?;
        let from = symbol_of(quantity.token.as_ref());
        self.require_outcome(|to| self.can_wrap(meaning, from, to))?;
        self.wrapping_step(meaning, &quantity)
    }

    pub(super) fn can_wrap(&self, meaning: Meaning, from: &str, to: &str) -> bool {
        let mut handlers = self.lexicon.venues.handlers(meaning);
        handlers.any(|handler| handler.converts(from, to))
    }

    /// The token chooses the action. The default takes the rest, and finds out on the chain.
    pub(super) fn wrapping_step(&self, meaning: Meaning, quantity: &Quantity) -> Understood<Step> {
        let venues = &self.lexicon.venues;
        if let Some(TokenArg(TokenRef::Symbol(symbol))) = &quantity.token {
            let mut handlers = venues.handlers(meaning);
            if let Some(handler) = handlers.find(|one| one.takes(symbol)) {
                return Ok(handler.step().with_quantity(quantity));
            }
        }
        Ok(venues.default_for(meaning)?.step().with_quantity(quantity))
    }

    pub(super) fn stake(&self) -> Understood<Step> {
        let quantity = self.quantity()?;
        let handler = self.handler(Meaning::Stake)?;
        self.require_outcome(|to| handler.gives(to))?;
        Ok(handler.step().with_quantity(&quantity))
    }

    pub(super) fn unstake(&self) -> Understood<Step> {
        let mut quantity = self.quantity()?;
        let handler = self.handler(Meaning::Unstake)?;
        self.require_outcome(|to| handler.gives(to))?;
        // A stake is counted in its coin, so people unstake "1 ETH" and mean the staked token.
        if let Some((staked, coin)) = handler.wording().conversions.first()
            && symbol_of(quantity.token.as_ref()) == *coin
            && matches!(quantity.amount, Size::Exact(_) | Size::Share(_))
        {
            quantity.token = Some(TokenArg(TokenRef::Symbol((*staked).into())));
        }
        Ok(handler.step().with_quantity(&quantity))
    }

    pub(super) fn claim(&self) -> Understood<Step> {
        let venues = &self.lexicon.venues;
        let object = &self.roles.object;
        let token = self.token()?;
        let symbol = symbol_of(token.as_ref());
        let handler = self.handler(Meaning::Claim)?;
        let is_withdrawal = venues.chosen(self.roles.venue, Meaning::Claim).is_some()
            || self.roles.is_about(Topic::Withdrawals);
        let is_its_token = token.is_none() || handler.takes(symbol) || handler.gives(symbol);
        if !is_withdrawal || !is_its_token {
            return unclear(format!(
                "I can claim only {} withdrawals. Say \"claim my {} withdrawals\".",
                listed(&venues.titles(&[Meaning::Claim]), "and"),
                handler.venue.0.title
            ));
        }
        let digits = object.measure.as_ref().and_then(Measure::plain_digits);
        let id = match &self.roles.id {
            Some(id) if object.measure.is_none() => Some(id.as_str()),
            None if object.measure.is_none() || object.is_all() => None,
            None if digits.is_some() && token.is_none() => digits,
            _ => {
                return unclear(
                    "A withdrawal is claimed whole. \
                     Give its number, or none for all that are ready.",
                );
            }
        };
        Ok(handler.step().with("id", id.map(whole_number).transpose()?))
    }

    /// What the token becomes may be named, without an amount, and must then be right.
    fn require_outcome(&self, is_right: impl Fn(&str) -> bool) -> Understood<()> {
        let received = &self.roles.received;
        let token = token(received, self.lexicon)?;
        let fits = token.is_none() || is_right(symbol_of(token.as_ref()));
        if fits && received.measure.is_none() {
            return Ok(());
        }
        let name = quoted(received.name.as_deref().unwrap_or("that amount"));
        unclear(format!(
            "That does not become {name} that way. Is it a swap?"
        ))
    }
}
