//! Which verb a clause has. Words such as "put" and "move" take their meaning from their object.

use super::clauses::Clause;
use super::lexicon::Lexicon;
use super::nouns::Noun;
use super::terms::{Prep, Term, Topic, Verb};
use super::unclear::{Understood, unclear};
use super::venues::Venue;
use crate::protocol::phrase::Meaning;

/// The clause's one verb, which is none of the weak ones.
pub fn of(clause: &Clause, lexicon: &Lexicon<'_>) -> Understood<Verb> {
    let verb = main_verb(clause)?;
    let nouns = clause.nouns().filter(|(_, noun)| noun.measure.is_none());
    let cues = Cues {
        clause,
        lexicon,
        nouns: nouns.collect(),
    };
    if verb == Verb::Repay && !clause.is_about(Topic::Debt) && clause.has(&Term::By) {
        return unclear("I did not understand what to reduce.");
    }
    let settled = cues
        .by_topic(verb)
        .or_else(|| cues.by_source(verb))
        .or_else(|| cues.by_destination(verb));
    match settled {
        Some(verb) => Ok(verb),
        None => by_itself(verb, lexicon),
    }
}

/// Two verbs may make one, as in "finish the bridge" and "request a transfer".
fn main_verb(clause: &Clause) -> Understood<Verb> {
    use Verb::*;
    let mut verbs: Vec<Verb> = clause.verbs().collect();
    let begins_with_take = verbs.first() == Some(&Take);
    verbs.sort_unstable_by(|first, second| second.cmp(first));
    verbs.dedup();
    match verbs[..] {
        [Send | Give | Move | Approve | Repay, Request] if clause.says("request|ask for") => {
            unclear("I cannot ask anyone for money. To pay, begin with \"send\".")
        }
        [Finish, Bridge] | [Bridge, Claim] | [Finish, Bridge, Claim | Send] => Ok(Finish),
        [strongest]
        | [strongest, Request]
        | [strongest @ Bridge, Send | Move]
        | [strongest @ Approve, Give | Set]
        | [strongest @ (Supply | Stake), Put]
        | [strongest @ (Unstake | Borrow), Take]
        | [strongest @ (Unwrap | Wrap), Swap] => Ok(strongest),
        // "Repay the USDC borrow".
        [Repay, Borrow] => Ok(Repay),
        // "Withdraw my USDC supply", "withdraw my deposit".
        [Supply | Stake, Take] | [Take, Put] if begins_with_take => Ok(Take),
        _ => unclear(
            "That names two actions at once. \
             Put \"and\" or \"then\" between them, each with its own amount.",
        ),
    }
}

/// What a verb means where the clause gives no cue.
fn by_itself(verb: Verb, lexicon: &Lexicon<'_>) -> Understood<Verb> {
    let venues = &lexicon.venues;
    match verb {
        Verb::Give | Verb::Move => Ok(Verb::Send),
        Verb::Get => Ok(Verb::Buy),
        Verb::Put => venues.ask_which("Where to?", &[Meaning::Supply, Meaning::Stake]),
        Verb::Take => venues.ask_which("From where?", &[Meaning::Withdraw, Meaning::Unstake]),
        Verb::Cancel => unclear(
            "From here I can cancel only an approval. For an order there is `aomi order cancel`, \
             and for a sent transaction `aomi tx cancel`.",
        ),
        Verb::Request | Verb::Set => unclear("I did not understand what to do."),
        verb => Ok(verb),
    }
}

struct Cues<'a> {
    clause: &'a Clause,
    lexicon: &'a Lexicon<'a>,
    /// Those that have no amount.
    nouns: Vec<(Option<Prep>, Noun)>,
}

impl Cues<'_> {
    /// "Cancel my approval", "take a loan", "increase my debt by".
    fn by_topic(&self, verb: Verb) -> Option<Verb> {
        use Verb::*;
        let about = |topic| self.clause.is_about(topic);
        let has_by = self.clause.has(&Term::By);
        Some(match verb {
            Cancel | Take if about(Topic::Approvals) => Revoke,
            Give | Set if about(Topic::Approvals) => Approve,
            Put if about(Topic::Debt) && has_by => Borrow,
            Take | Get | Request if about(Topic::Debt) => Borrow,
            Send | Cancel | Put if about(Topic::Debt) && !has_by => Repay,
            Finish | Get if about(Topic::Withdrawals) => Claim,
            Claim if self.clause.hash().is_some() => Finish,
            _ => return None,
        })
    }

    /// Taking something out is a withdrawal at a lender, and unstaking at a staking protocol.
    fn by_source(&self, verb: Verb) -> Option<Verb> {
        use Verb::*;
        let is_at_lender = self.is_at(Meaning::Withdraw);
        let is_at_staking = self.is_at(Meaning::Unstake);
        let is_withdrawal = self.clause.is_about(Topic::Withdrawals);
        Some(match verb {
            Take if is_at_staking && (self.names_staked_token() || !is_at_lender) => Unstake,
            Take if is_at_lender => Withdraw,
            Request if is_withdrawal && is_at_lender => Withdraw,
            Request if is_withdrawal && (is_at_staking || self.names_staked_token()) => Unstake,
            Get | Move if self.is_from_lender() => Withdraw,
            _ => return None,
        })
    }

    /// Moving something is a bridge, a swap or a deposit, by where it goes.
    fn by_destination(&self, verb: Verb) -> Option<Verb> {
        use Verb::*;
        let lexicon = self.lexicon;
        let to_party = self.has_name_after(&[Prep::To], |name| lexicon.is_party(name));
        // "To ETH" is a token, and "to Ethereum" a chain.
        let to_chain = self.has_name_after(&[Prep::To], |name| {
            lexicon.is_chain(name) && !name.eq_ignore_ascii_case("eth")
        });
        let to_token = self.has_name_after(&[Prep::To, Prep::Into, Prep::In], |name| {
            lexicon.is_token(name)
                && !lexicon.is_venue(name)
                && !name.eq_ignore_ascii_case("ethereum")
        });
        Some(match verb {
            Send | Move | Put | Get if to_chain && !to_party => Bridge,
            Put | Move if to_token => Swap,
            Put | Move if !to_party && self.is_at(Meaning::Supply) => Supply,
            Put if self.is_at(Meaning::Stake) => Stake,
            _ => return None,
        })
    }

    fn has_name_after(&self, preps: &[Prep], fits: impl Fn(&str) -> bool) -> bool {
        self.nouns.iter().any(|(prep, noun)| {
            prep.is_some_and(|prep| preps.contains(&prep)) && noun.is_named_by(&fits)
        })
    }

    /// Whether a venue that is named, or that the agent is narrowed to, serves this meaning.
    fn is_at(&self, meaning: Meaning) -> bool {
        let mut names = self.nouns.iter().filter_map(|(_, noun)| noun.name.as_ref());
        self.serves(self.lexicon.venues.narrowed, meaning)
            || names.any(|name| self.serves(self.lexicon.venue(name), meaning))
    }

    fn is_from_lender(&self) -> bool {
        self.has_name_after(&[Prep::From], |name| {
            self.serves(self.lexicon.venue(name), Meaning::Withdraw)
        })
    }

    fn serves(&self, venue: Option<Venue>, meaning: Meaning) -> bool {
        venue.is_some_and(|venue| self.lexicon.venues.serves(venue, meaning))
    }

    fn names_staked_token(&self) -> bool {
        let mut handlers = self.lexicon.venues.handlers(Meaning::Unstake);
        handlers.any(|handler| self.clause.names().any(|name| handler.takes(name)))
    }
}
