//! Puts the answers to earlier questions into a clause's roles.

use super::{Roles, Section};
use crate::agent::grammar::terms::{Item, Prep, Term, Verb};
use crate::agent::grammar::unclear::{Answer, Slot, Understood};
use crate::agent::grammar::values::clear_amount;

impl Roles<'_> {
    /// An answer takes the place of whatever its slot held.
    pub fn fill(&mut self, answers: &[Answer]) -> Understood<()> {
        for Answer { slot, items } in answers {
            let implied = match slot {
                Slot::Amount => self.clear_number(items)?,
                Slot::Paid => {
                    self.object.name = None;
                    self.is_trade().then_some(Prep::Of)
                }
                Slot::Received => {
                    self.received.name = None;
                    Some(Prep::Into)
                }
                Slot::Party => {
                    self.party = None;
                    Some(Prep::To)
                }
                Slot::Target => {
                    // Here "op" is the chain, and not the token.
                    self.is_route = false;
                    Some(Prep::To)
                }
                // A venue joins the clause before its verb is chosen, and a value is a pattern's.
                Slot::Venue | Slot::Value(_) => continue,
            };
            self.take(items, implied, Section::AfterVerb)?;
        }
        Ok(())
    }

    /// Clears the amount or the slippage that `answer` replaces, and gives the preposition that
    /// leads the answer to that role.
    fn clear_number(&mut self, answer: &[Item]) -> Understood<Option<Prep>> {
        if answer.iter().any(|item| item.term == Term::Slippage) {
            self.slippage = None;
            return Ok(None);
        }
        let prep = if self.counts_what_is_received(answer) {
            clear_amount(&mut self.received, answer)?;
            Prep::Into
        } else {
            clear_amount(&mut self.object, answer)?;
            Prep::Of
        };
        Ok(self.is_trade().then_some(prep))
    }

    fn counts_what_is_received(&self, answer: &[Item]) -> bool {
        let is_buying =
            self.received.is_exact() || (self.verb == Verb::Buy && self.object.measure.is_none());
        let asked = if is_buying {
            &self.received
        } else {
            &self.object
        };
        // "Buy ETH", and then "100 USDC", counts the other side.
        let symbol = |name| self.lexicon.symbol(name);
        if self.is_trade()
            && asked.measure.is_none()
            && let Some(own) = asked.name.as_deref().and_then(symbol)
        {
            let names = answer.iter().filter_map(|item| item.term.name());
            if names.filter_map(symbol).any(|other| other != own) {
                return !is_buying;
            }
        }
        is_buying
    }
}
