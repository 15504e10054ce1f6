//! From a whole message to its steps, or to what must be asked first.

use serde::{Deserialize, Serialize};

use super::clauses::{self, Clause};
use super::lexicon::Lexicon;
use super::patterns::{self, Match};
use super::sequence::{self, ClauseStep};
use super::terms::{Hazard, Item, Prep, Term, Topic, Verb};
use super::unclear::{Answer, Slot, Unclear, Understood, quoted, unclear};
use super::{invocation, questions, requests, routes, scan, suggestions};
use crate::protocol::Step;
use crate::types::Result;

const MAX_STEPS: usize = 10;
/// A message with this many terms is no answer.
const MAX_FRAGMENT: usize = 30;

/// A request, with the answers that later messages gave to it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Script {
    pub message: String,
    /// Each with its clause, from 0.
    pub answers: Vec<(usize, Slot, String)>,
}

impl From<&str> for Script {
    fn from(message: &str) -> Self {
        Self {
            message: message.to_owned(),
            answers: Vec::new(),
        }
    }
}

impl Script {
    /// Adds the answer to a question. A bare number that led to this very question is what the
    /// answer puts right, so that goes.
    pub fn answer(&mut self, clause: usize, slot: Slot, answer: String) {
        self.answers.pop_if(|(last_clause, last_slot, text)| {
            *last_clause == clause && *last_slot == slot && !text.contains(char::is_alphabetic)
        });
        self.answers.push((clause, slot, answer));
    }

    /// The message and its answers. `None` for a script that no message began.
    pub fn words(&self) -> Option<String> {
        if self.message.is_empty() {
            return None;
        }
        let mut words = self.message.clone();
        for (_, _, answer) in &self.answers {
            words += &format!(" … {answer}");
        }
        Some(words)
    }

    fn answers_to(&self, clause: usize, lexicon: &Lexicon<'_>) -> Vec<Answer> {
        let mut answers = Vec::new();
        for (answered, slot, text) in &self.answers {
            if *answered == clause {
                let items = scan::items(text, lexicon);
                answers.push(Answer { slot: *slot, items });
            }
        }
        answers
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Interpretation {
    Steps(Vec<Step>),
    /// With the clause and the slot that the next message may fill.
    Question(String, Option<(usize, Slot)>),
    /// The request that may have been meant.
    Suggestion(String),
    Help,
    Unknown,
}

impl Interpretation {
    fn of_unclear(unclear: Unclear, clause: usize) -> Result<Self> {
        match unclear {
            Unclear::Question(question, slot) => {
                Ok(Self::Question(question, slot.map(|slot| (clause, slot))))
            }
            Unclear::Invalid(error) => Err(error),
        }
    }
}

/// Whether a message can only be an answer, because it has no verb and asks nothing.
pub fn is_fragment(message: &str, lexicon: &Lexicon<'_>) -> bool {
    let clause = Clause::new(scan::items(message, lexicon));
    // "Half my balance" is an amount, and "my balance" a question.
    let has_share = clause.terms().any(|term| matches!(term, Term::Share(_)));
    let is_head = |term: &Term| match term {
        Term::Topic(Topic::Balance) => !has_share,
        Term::Topic(_) | Term::Verb(_) | Term::Hazard(_) | Term::Hash(_) => true,
        term => term.opens_a_question(),
    };
    clause.items.len() < MAX_FRAGMENT
        && !clause.terms().any(is_head)
        && !patterns::match_any(&clause.items, lexicon)
}

/// An error means a value that is plainly wrong, such as a negative amount or a mistyped address.
pub fn interpret(script: &Script, lexicon: &Lexicon<'_>) -> Result<Interpretation> {
    match invocation::step(&script.message, lexicon) {
        Some(Ok(step)) => return Ok(Interpretation::Steps(vec![step])),
        Some(Err(unclear)) => return Interpretation::of_unclear(unclear, 0),
        None => {}
    }
    let whole = Clause::new(scan::items(&script.message, lexicon));
    let clauses = clauses::split(&whole.items, lexicon);
    if clauses.len() > MAX_STEPS {
        let question =
            format!("That is more than {MAX_STEPS} steps. Give them in several messages.");
        return Ok(Interpretation::Question(question, None));
    }
    let message = Utterance::new(script, whole, clauses, lexicon);
    if let Some(objection) = message.objection() {
        return Ok(Interpretation::Question(objection, None));
    }
    if let Some(other) = message.suggestion_or_help() {
        return Ok(other);
    }
    message.steps()
}

struct Utterance<'a> {
    script: &'a Script,
    lexicon: &'a Lexicon<'a>,
    whole: Clause,
    clauses: Vec<Clause>,
    /// For each clause, the patterns that it fits best.
    matches: Vec<Vec<Match<'a>>>,
    /// Whether some clause asks for more than an answer.
    acts: bool,
}

impl<'a> Utterance<'a> {
    fn new(
        script: &'a Script,
        whole: Clause,
        clauses: Vec<Clause>,
        lexicon: &'a Lexicon<'a>,
    ) -> Self {
        let mut matches = Vec::new();
        let mut acts = false;
        for clause in &clauses {
            let found = patterns::best_matches(&clause.items, lexicon);
            acts |= !clause.is_question() || found.iter().any(Match::composes);
            matches.push(found);
        }
        Self {
            script,
            lexicon,
            whole,
            clauses,
            matches,
            acts,
        }
    }

    /// Why nothing may come of it. A question with a number counts, since it may end in an offer.
    fn objection(&self) -> Option<String> {
        if !self.acts && !self.whole.terms().any(Term::is_number) {
            return None;
        }
        self.whole.items.iter().find_map(|item| match item.term {
            Term::Hazard(hazard) => Some(self.explain(hazard, &quoted(&item.text))),
            _ => None,
        })
    }

    fn explain(&self, hazard: Hazard, word: &str) -> String {
        let mut terms = self.whole.terms();
        let is_order =
            terms.any(|term| matches!(term, Term::AtLeast | Term::AtMost | Term::Order(_)));
        match hazard {
            Hazard::Negation => format!("With {word} in it, I cannot be sure that you want this."),
            Hazard::Condition => {
                format!("{word} sets a condition or a choice, and I can only do one thing now.")
            }
            Hazard::Time if is_order => format!(
                "I did not understand {word}. An order takes a total and a whole number of \
                 minutes, hours, days or weeks, as in \
                 \"sell 2 WETH for at least 6000 USDC within 90 minutes\"."
            ),
            Hazard::Time => format!("{word} is a time, and I cannot act later."),
            Hazard::Past => {
                format!("{word} is about the past. `aomi tx list` shows what was sent.")
            }
            Hazard::Vague => format!("{word} leaves the amount open. Give an exact one."),
        }
    }

    /// Only for a message that neither acts nor fits a pattern.
    fn suggestion_or_help(&self) -> Option<Interpretation> {
        if self.acts || self.matches.iter().any(|found| !found.is_empty()) {
            return None;
        }
        let text = &self.script.message;
        if let Some(meant) = suggestions::mended_typo(text, &self.whole.items, self.lexicon) {
            return Some(Interpretation::Suggestion(meant));
        }
        if let [only] = &self.clauses[..]
            && suggestions::is_verbless_payment(only, self.lexicon)
        {
            let meant = format!("send {}", text.trim());
            let interpretation = interpret(&meant.as_str().into(), self.lexicon);
            if matches!(interpretation, Ok(Interpretation::Steps(_))) {
                return Some(Interpretation::Suggestion(meant));
            }
        }
        let asks_for_help = self.whole.is_about(Topic::Help);
        asks_for_help.then_some(Interpretation::Help)
    }

    fn steps(&self) -> Result<Interpretation> {
        let registry = self.lexicon.registry;
        let mut steps: Vec<ClauseStep> = Vec::new();
        for index in 0..self.clauses.len() {
            let follows = steps.iter().any(|one| !registry.only_reads(&one.step));
            match self.clause_step(index, follows) {
                Ok(Some(step)) => steps.push(step),
                Ok(None) => {}
                Err(unclear) => return Interpretation::of_unclear(unclear, index),
            }
        }
        let steps = match sequence::join(steps, registry) {
            Ok(steps) => steps,
            Err(unclear) => return Interpretation::of_unclear(unclear, 0),
        };
        if steps.is_empty() {
            return Ok(Interpretation::Unknown);
        }
        // "Wrap 1 ETH?" may only wonder. "Can you wrap 1 ETH?" is a request.
        let wonders = self.whole.has(&Term::QuestionMark) && !self.whole.has(&Term::Polite);
        if self.acts && wonders && self.script.answers.is_empty() {
            let meant = self.script.message.replace('?', "");
            return Ok(Interpretation::Suggestion(meant.trim().to_owned()));
        }
        Ok(Interpretation::Steps(steps))
    }

    /// `None` for a clause that can be passed over. `follows` says whether an earlier step
    /// composes calls.
    fn clause_step(&self, index: usize, follows: bool) -> Understood<Option<ClauseStep>> {
        let clause = &self.clauses[index];
        let answers = self.script.answers_to(index, self.lexicon);
        let shared = self.shared_step(clause, &answers, follows);
        let step = patterns::decide(&self.matches[index], shared, &answers, follows)?;
        match step {
            None if clause.verbs().any(Verb::acts) => {
                unclear("That reads as a question, and I act only on a request.")
            }
            None if self.acts => unclear("I did not understand one part of that."),
            step => Ok(step),
        }
    }

    /// The clause as one of the grammar's own verbs and questions.
    fn shared_step(
        &self,
        clause: &Clause,
        answers: &[Answer],
        follows: bool,
    ) -> Understood<Option<ClauseStep>> {
        let lexicon = self.lexicon;
        if let Some(step) = routes::step(clause, answers, lexicon)? {
            return Ok(Some(step.into()));
        }
        let placed = with_answered_venues(clause, answers);
        if clause.is_question() {
            let step = questions::step(&placed, answers, self.acts, lexicon)?;
            return Ok(step.map(ClauseStep::from));
        }
        requests::step(&placed, answers, follows, lexicon).map(Some)
    }
}

/// A venue can decide what the verb means, so it joins the clause itself, as "on VENUE".
fn with_answered_venues(clause: &Clause, answers: &[Answer]) -> Clause {
    let mut clause = clause.clone();
    for answer in answers.iter().filter(|answer| answer.slot == Slot::Venue) {
        clause.items.push(Item::implied(Term::Prep(Prep::On)));
        for item in &answer.items {
            if !matches!(item.term, Term::Prep(_)) {
                clause.items.push(item.clone());
            }
        }
    }
    clause
}
