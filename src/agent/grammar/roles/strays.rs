//! The words of a clause that belong to no noun. Each must be harmless under the verb.

use std::mem::discriminant;

use super::{Roles, Section, set_once};
use crate::agent::grammar::terms::{Item, OrderWord, Prep, Term, Topic, Verb};
use crate::agent::grammar::unclear::{Understood, given_twice, not_understood, unclear};
use crate::protocol::phrase::Meaning;

/// What a debt, an approval or a withdrawal is anyway.
const REDUNDANT_ADJECTIVES: &str = "outstanding|current|open|active|existing|pending|given|\
    granted|finished|ready|completed|matured|claimable|finalized|finalised|ever";
/// How many items a reply repeats, from the first one that was not understood.
const ITEMS_TO_QUOTE: usize = 6;

impl Roles<'_> {
    /// Words that say nothing that the verb does not.
    pub(super) fn is_spare(&self, item: &Item) -> bool {
        use Verb::*;
        match item.term {
            Term::Purpose => matches!(self.verb, Supply | Stake),
            Term::Chatter => {
                matches!(self.verb, Repay | Revoke | Claim | Finish)
                    && item.is_among(REDUNDANT_ADJECTIVES)
            }
            // "NFT" stays, to be read with its id.
            Term::Topic(topic) => topic != Topic::Nft && self.is_on_topic(topic, item),
            ref term => term.is_noise(),
        }
    }

    fn is_on_topic(&self, topic: Topic, item: &Item) -> bool {
        use Verb::*;
        match topic {
            Topic::Balance => true,
            // These two spend from the wallet, and never a deposit.
            Topic::Position if matches!(self.verb, Swap | Repay) => item.is_among("position"),
            Topic::Position => matches!(self.verb, Withdraw | Unstake | Supply | Borrow),
            Topic::Debt => matches!(self.verb, Borrow | Repay),
            Topic::Approvals => self.is_approval(),
            Topic::Withdrawals => matches!(self.verb, Claim | Unstake | Withdraw),
            Topic::Status => self.verb == Finish,
            Topic::Nft => self.verb == Send,
            _ => false,
        }
    }

    pub(super) fn take_stray(
        &mut self,
        items: &[&Item],
        index: usize,
        section: Section,
    ) -> Understood<()> {
        match items[index].term {
            Term::Hash(hash) if self.verb == Verb::Finish => {
                set_once(&mut self.hash, hash, "hashes")
            }
            Term::Order(word) if self.is_trade() && word != OrderWord::Within => {
                self.take_order_word(word)
            }
            Term::Route(_) => {
                let aggregator = self.lexicon.venues.example_title(Meaning::Routes);
                unclear(format!(
                    "Only {aggregator} has routes to choose from. \
                     For those, add \"via {aggregator}\"."
                ))
            }
            Term::My => {
                self.object.is_mine = true;
                Ok(())
            }
            Term::Then if index == 0 || section == Section::BeforeVerb => Ok(()),
            _ if self.is_harmless(items[index], items.get(index + 1).copied()) => Ok(()),
            _ => {
                let quoted = items[index..].iter().take(ITEMS_TO_QUOTE);
                let words: Vec<&str> = quoted.map(|item| item.text.as_str()).collect();
                not_understood(&words.join(" "))
            }
        }
    }

    fn take_order_word(&mut self, word: OrderWord) -> Understood<()> {
        let mut earlier = self.order_words.iter();
        if earlier.any(|other| discriminant(other) == discriminant(&word)) {
            return given_twice("terms for the order");
        }
        self.order_words.push(word);
        Ok(())
    }

    fn is_harmless(&self, item: &Item, next: Option<&Item>) -> bool {
        match item.term {
            // These only part one group from the next, or are left over from a topic.
            Term::Verb(_)
            | Term::Join
            | Term::QuestionMark
            | Term::Aside
            | Term::The
            | Term::Of
            | Term::Account => true,
            Term::ToSpend | Term::Prep(Prep::With) if self.is_approval() => true,
            // "Increase my deposit by", "reduce my debt by".
            Term::By => matches!(self.verb, Verb::Supply | Verb::Repay | Verb::Borrow),
            Term::Topic(topic) => self.is_on_topic(topic, item),
            // It is doubled, or what follows it is no noun.
            Term::Prep(_) => next.is_none_or(|next| {
                next.term == item.term
                    || matches!(
                        next.term,
                        Term::Verb(_) | Term::Hash(_) | Term::Topic(_) | Term::My | Term::The
                    )
            }),
            _ => false,
        }
    }
}
