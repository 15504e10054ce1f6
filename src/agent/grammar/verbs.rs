//! Which action a clause asks for. Words such as "put" and "move" take their meaning from their object.

use super::clauses::Clause;
use super::terms::{Prep, Term, Topic, Verb};
use super::{Gap, Hole, Lexicon, unclear};
use crate::agent::old::App;

pub fn of(clause: &Clause, lexicon: &Lexicon<'_>) -> Result<Verb, Gap> {
    use Verb::*;
    let mut verbs: Vec<Verb> = clause.verbs().collect();
    verbs.sort_unstable_by(|a, b| b.cmp(a));
    verbs.dedup();
    let is_demand = clause
        .items
        .iter()
        .any(|item| ["request", "ask for"].contains(&item.text.to_lowercase().as_str()));
    let verb = match verbs[..] {
        [Send | Give | Move | Approve | Repay, Request] if is_demand => {
            return unclear("I cannot ask anyone for money. To pay, begin with \"send\".");
        }
        [Finish, Bridge] | [Bridge, Claim] | [Finish, Bridge, Claim | Send] => Finish,
        [Bridge, Send | Move] => Bridge,
        [_, Request] | [Approve, Give | Set] | [_] => verbs[0],
        [Supply | Stake, Put] | [Unstake, Take] | [Borrow, Take] => verbs[0],
        // "repay the USDC borrow", "withdraw my USDC supply" and "withdraw my deposit".
        [Repay, Borrow] => Repay,
        [Unwrap | Wrap, Swap] => verbs[0],
        [Supply | Stake, Take] | [Take, Put] if clause.verbs().next() == Some(Take) => Take,
        _ => {
            return unclear(
                "That names two actions at once. Put \"and\" or \"then\" between them, each with its own amount.",
            );
        }
    };
    let nouns: Vec<_> = clause
        .nouns()
        .filter(|(_, noun)| noun.size.is_none())
        .collect();
    let after = |preps: &[Prep], fits: &dyn Fn(&str) -> bool| {
        nouns.iter().any(|(prep, noun)| {
            prep.is_some_and(|prep| preps.contains(&prep)) && noun.name.as_deref().is_some_and(fits)
        })
    };
    let names = |fits: &dyn Fn(&str) -> bool| {
        clause
            .terms()
            .any(|term| matches!(term, Term::Name(name) if fits(name)))
    };
    let at = |app: App| {
        lexicon.app == app
            || nouns
                .iter()
                .any(|(_, noun)| noun.name.as_deref().and_then(Lexicon::venue) == Some(app))
    };
    let is_aave = |name: &str| Lexicon::venue(name) == Some(App::AAVE);
    let to_party = after(&[Prep::To], &|name| lexicon.is_party(name));
    let to_chain = !to_party
        && after(&[Prep::To], &|name| {
            lexicon.is_chain(name) && !name.eq_ignore_ascii_case("eth")
        });
    let to_token = after(&[Prep::To, Prep::Into, Prep::In], &|name| {
        lexicon.symbol(name).is_some() && !is_aave(name) && !name.eq_ignore_ascii_case("ethereum")
    });
    let is_staked = names(&|name| name.to_lowercase().ends_with("steth"));
    let about = |topic| clause.is_about(topic);
    Ok(match verb {
        Repay if !about(Topic::Debt) && clause.has(&Term::By) => {
            return unclear("I did not understand what to reduce.");
        }
        Put if clause.has(&Term::By) && about(Topic::Debt) => Borrow,
        Cancel | Take if about(Topic::Approvals) => Revoke,
        Give | Set if about(Topic::Approvals) => Approve,
        Take | Get | Request if about(Topic::Debt) => Borrow,
        Send | Cancel | Put if about(Topic::Debt) && !clause.has(&Term::By) => Repay,
        Finish | Get if about(Topic::Withdrawals) => Claim,
        Claim if clause.terms().any(|term| matches!(term, Term::Hash(_))) => Finish,
        Take if is_staked && at(App::LIDO) => Unstake,
        Take | Request if at(App::AAVE) && (verb == Take || about(Topic::Withdrawals)) => Withdraw,
        Take if at(App::LIDO) => Unstake,
        Request if about(Topic::Withdrawals) && (is_staked || at(App::LIDO)) => Unstake,
        Get | Move if after(&[Prep::From], &is_aave) => Withdraw,
        Send | Move | Put | Get if to_chain => Bridge,
        Put | Move if to_token => Swap,
        Put | Move if !to_party && at(App::AAVE) => Supply,
        Put if at(App::LIDO) => Stake,
        Give | Move => Send,
        Get => Buy,
        Put => {
            return Err(Gap::Question(
                "Where to? I know Aave and Lido.".into(),
                Some(Hole::Venue),
            ));
        }
        Take => {
            return Err(Gap::Question(
                "From where? I know Aave and Lido.".into(),
                Some(Hole::Venue),
            ));
        }
        Cancel => {
            return unclear(
                "From here I can cancel only an approval. For an order there is `aomi order cancel`, and for a sent transaction `aomi tx cancel`.",
            );
        }
        Request | Set => return unclear("I did not understand what to do."),
        verb => verb,
    })
}
