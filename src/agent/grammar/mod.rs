//! Reads a message as tool calls. Every word of an action must be accounted for: a message that is
//! understood only in part gives a question, never a guess.
//!
//! `words`, `terms` and `senses` read the text, `clauses` and `phrases` find its shape, `verbs` and `frame` give
//! each part its role, and `actions` and `questions` make the tools.

mod actions;
mod clauses;
#[cfg(test)]
mod corpus;
mod frame;
mod invocation;
mod lexicon;
mod phrases;
mod questions;
mod remarks;
mod routes;
mod senses;
mod terms;
#[cfg(test)]
mod tests;
mod values;
mod verbs;
mod vocabulary;
mod words;

use serde::{Deserialize, Serialize};

pub use lexicon::Lexicon;
pub use remarks::{Remark, read as remark};
pub use routes::{asks_again, pick};

use self::clauses::Clause;
use self::frame::Frame;
use self::terms::{Hazard, Item, Prep, Term, Topic, Verb};
use crate::agent::old::{Quantity, Tool};
use crate::types::{Error, Result, Untrusted};

const MAX_STEPS: usize = 10;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Step {
    pub tool: Tool,
    pub chain_id: Option<u64>,
}

impl Step {
    /// Whether `other` may be this step said again, or with its amount put right.
    pub fn is_like(&self, other: &Self) -> bool {
        let tokens = [self, other].map(|step| step.tool.quantity().and_then(Quantity::token));
        let is_same_way = match (&self.tool, &other.tool) {
            (Tool::Send { to: one, .. }, Tool::Send { to: another, .. }) => one == another,
            (Tool::Swap(one), Tool::Swap(another)) => {
                one.trade.other_token() == another.trade.other_token()
            }
            (Tool::Order(one), Tool::Order(another)) => {
                one.swap.trade.other_token() == another.swap.trade.other_token()
            }
            (
                Tool::Bridge { chain_id: one, .. },
                Tool::Bridge {
                    chain_id: another, ..
                },
            ) => one == another,
            (one, another) if one.routed_wish().is_some() => {
                one.app() == another.app() && !one.only_reads()
            }
            (one, another) => one == another && !one.only_reads(),
        };
        is_same_way
            && tokens[0].is_some()
            && tokens[0] == tokens[1]
            && self.chain_id == other.chain_id
    }
}

/// The part of a clause that a question is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Hole {
    Amount,
    /// The token that leaves, or that the verb acts on.
    Paid,
    Received,
    Party,
    Target,
    Venue,
}

/// A request, with the answers that later messages gave to it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Script {
    pub message: String,
    /// Each with its clause, from 0.
    pub answers: Vec<(usize, Hole, String)>,
}

impl From<&str> for Script {
    fn from(message: &str) -> Self {
        Self {
            message: message.to_owned(),
            answers: Vec::new(),
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Reading {
    Steps(Vec<Step>),
    /// With the clause and the hole that the next message may fill.
    Question(String, Option<(usize, Hole)>),
    /// The request that may have been meant.
    Suggestion(String),
    Help,
    Unknown,
}

/// Why a clause gave no tool.
enum Gap {
    Question(String, Option<Hole>),
    Invalid(Error),
}

impl From<Error> for Gap {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

fn unclear<T>(question: impl Into<String>) -> Result<T, Gap> {
    Err(Gap::Question(question.into(), None))
}

fn quoted(words: &str) -> String {
    format!("\"{}\"", Untrusted::excerpt(words, 80))
}

/// Whether a message can only be an answer, because it has no verb and asks nothing.
pub fn is_fragment(message: &str, lexicon: &Lexicon<'_>) -> bool {
    let is_head = |item: &Item| match item.term {
        Term::Topic(topic) => topic != Topic::Balance,
        ref term => {
            matches!(
                term,
                Term::Verb(_)
                    | Term::Ask
                    | Term::HowMuch
                    | Term::Show
                    | Term::Hazard(_)
                    | Term::Hash(_)
            )
        }
    };
    let items = terms::read(message, lexicon);
    let is_balance = items
        .iter()
        .any(|item| item.term == Term::Topic(Topic::Balance))
        && items
            .iter()
            .all(|item| !matches!(item.term, Term::Share(_)));
    !items.iter().any(is_head) && !is_balance && items.len() < 30
}

/// An error means a value that is plainly wrong, such as a negative amount or a mistyped address.
pub fn read(script: &Script, lexicon: &Lexicon<'_>) -> Result<Reading> {
    let answer = |gap, clause: usize| match gap {
        Gap::Question(question, hole) => {
            Ok(Reading::Question(question, hole.map(|hole| (clause, hole))))
        }
        Gap::Invalid(error) => Err(error),
    };
    if let Some(step) = invocation::step(&script.message, lexicon) {
        return step.map_or_else(|gap| answer(gap, 0), |step| Ok(Reading::Steps(vec![step])));
    }
    let items = terms::read(&script.message, lexicon);
    let mut clauses = clauses::split(&items, lexicon);
    if clauses.len() > MAX_STEPS {
        return Ok(Reading::Question(
            format!("That is more than {MAX_STEPS} steps. Give them in several messages."),
            None,
        ));
    }
    let acts = clauses.iter().any(|clause| !questions::is_one(clause));
    if let Some(objection) = objection(&items).filter(|_| {
        acts || items
            .iter()
            .any(|item| matches!(item.term, Term::Number(..)))
    }) {
        return Ok(Reading::Question(objection, None));
    }
    if !acts
        && let Some(meant) = remarks::near_miss(&script.message, &items, lexicon)
            .or_else(|| verbless(&script.message, &clauses, lexicon))
    {
        return Ok(Reading::Suggestion(meant));
    }
    if !acts && clauses.iter().any(|clause| clause.is_about(Topic::Help)) {
        return Ok(Reading::Help);
    }

    let mut steps: Vec<(Step, bool)> = Vec::new();
    for (index, clause) in clauses.iter_mut().enumerate() {
        let answers = script
            .answers
            .iter()
            .filter(|(own, ..)| *own == index)
            .map(|(_, hole, text)| (*hole, terms::read(text, lexicon)));
        let follows = steps.iter().any(|(step, _)| !step.tool.only_reads());
        match step(clause, answers.collect(), (acts, follows), lexicon) {
            Ok(Some(step)) => steps.push(step),
            Ok(None) if clause.verbs().any(|verb| verb > Verb::Get) => {
                return Ok(Reading::Question(
                    "That reads as a question, and I act only on a request.".into(),
                    None,
                ));
            }
            Ok(None) if acts => {
                return Ok(Reading::Question(
                    "I did not understand one part of that.".into(),
                    None,
                ));
            }
            Ok(None) => {}
            Err(gap) => return answer(gap, index),
        }
    }
    steps.dedup_by(|next, (first, _)| first.tool.only_reads() && *first == next.0);
    if (1..steps.len()).any(|at| {
        steps[..at]
            .iter()
            .any(|(earlier, _)| earlier.is_like(&steps[at].0))
    }) {
        let question = "Two of those steps are alike. If one corrects the other, say it once; if you want both, ask for one after the other.";
        return Ok(Reading::Question(question.into(), None));
    }
    let has = |term: Term| items.iter().any(|item| item.term == term);
    Ok(match on_one_chain(steps) {
        None => Reading::Question(
            "Is that chain for every step? Put it first, as in \"on Base, …\", or on each step."
                .into(),
            None,
        ),
        Some(steps) if steps.is_empty() => Reading::Unknown,
        Some(_)
            if acts
                && has(Term::QuestionMark)
                && !has(Term::Polite)
                && script.answers.is_empty() =>
        {
            Reading::Suggestion(script.message.replace('?', "").trim().to_owned())
        }
        Some(steps) => Reading::Steps(steps),
    })
}

fn objection(items: &[Item]) -> Option<String> {
    items.iter().find_map(|item| {
        let Term::Hazard(hazard) = item.term else { return None };
        let word = quoted(&item.text);
        Some(match hazard {
            Hazard::Negation => format!("With {word} in it, I cannot be sure that you want this."),
            Hazard::Condition => format!("{word} sets a condition or a choice, and I can only do one thing now."),
            Hazard::Time if items.iter().any(|item| matches!(item.term, Term::AtLeast | Term::AtMost | Term::Order(_))) => {
                format!("I did not understand {word}. An order takes a total and a whole number of minutes, hours, days or weeks, as in \"sell 2 WETH for at least 6000 USDC within 90 minutes\".")
            }
            Hazard::Time => format!("{word} is a time, and I cannot act later."),
            Hazard::Past => format!("{word} is about the past. `aomi tx list` shows what was sent."),
            Hazard::Vague => format!("{word} leaves the amount open. Give an exact one."),
        })
    })
}

/// "5 USDC to bob" is most likely a payment.
fn verbless(message: &str, clauses: &[Clause], lexicon: &Lexicon<'_>) -> Option<String> {
    let [clause] = clauses else { return None };
    let is_bare = !clause.asks()
        && clause.verbs().next().is_none()
        && !clause.terms().any(|term| matches!(term, Term::Topic(_)));
    let is_payee = |(prep, noun): (_, phrases::Noun)| {
        prep == Some(Prep::To) && noun.name.is_some_and(|name| lexicon.is_party(&name))
    };
    (is_bare && clause.nouns().any(|(_, noun)| noun.size.is_some()) && clause.nouns().any(is_payee))
        .then(|| format!("send {}", message.trim()))
        .filter(|meant| matches!(read(&meant.as_str().into(), lexicon), Ok(Reading::Steps(_))))
}

/// The clause's step, and whether its chain stands before its verb.
fn step(
    clause: &mut Clause,
    answers: Vec<(Hole, Vec<Item>)>,
    (acts, follows): (bool, bool),
    lexicon: &Lexicon<'_>,
) -> Result<Option<(Step, bool)>, Gap> {
    if let Some(step) = routes::khalani(clause, &answers, lexicon)? {
        return Ok(Some((step, false)));
    }
    if questions::is_one(clause) {
        return Ok(questions::step(clause, &answers, acts, lexicon)?.map(|step| (step, false)));
    }
    for (_, answer) in answers.iter().filter(|(hole, _)| *hole == Hole::Venue) {
        clause.items.push(Item {
            term: Term::Prep(Prep::On),
            text: String::new(),
        });
        clause.items.extend(
            answer
                .iter()
                .filter(|item| !matches!(item.term, Term::Prep(_)))
                .cloned(),
        );
    }
    let mut frame = Frame::read(verbs::of(clause, lexicon)?, clause, lexicon)?;
    answers
        .iter()
        .try_for_each(|(hole, answer)| frame.fill(*hole, answer, lexicon))?;
    let chain_id = frame
        .chain
        .as_deref()
        .map(|name| lexicon.chain(name))
        .transpose()?;
    let leads = frame.leads_with_chain;
    Ok(Some((
        Step {
            tool: actions::tool(frame, follows, lexicon)?,
            chain_id,
        },
        leads,
    )))
}

/// A chain holds for the steps after it if it leads its clause, and for those that hand it their result or
/// take it. `None` where that leaves some steps on the named chain and others on none.
fn on_one_chain(steps: Vec<(Step, bool)>) -> Option<Vec<Step>> {
    let (mut steps, leads): (Vec<Step>, Vec<bool>) = steps.into_iter().unzip();
    let is_linked = |step: &Step| {
        matches!(
            step.tool.quantity(),
            Some(Quantity::Result(..) | Quantity::Rest(_))
        )
    };
    let mut standing = None;
    for at in 0..steps.len() {
        standing = if leads[at] {
            steps[at].chain_id
        } else {
            standing
        };
        let before = at
            .checked_sub(1)
            .filter(|_| is_linked(&steps[at]))
            .and_then(|before| steps[before].chain_id);
        steps[at].chain_id = steps[at].chain_id.or(before).or(standing);
    }
    for at in (1..steps.len())
        .rev()
        .filter(|at| is_linked(&steps[*at]))
        .collect::<Vec<_>>()
    {
        steps[at - 1].chain_id = steps[at - 1].chain_id.or(steps[at].chain_id);
    }
    let placed = steps.iter().filter(|step| step.chain_id.is_some()).count();
    (placed == 0 || placed == steps.len() || steps.iter().all(|step| step.tool.only_reads()))
        .then_some(steps)
}
