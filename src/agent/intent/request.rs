//! A request in the user's words, with what later messages added to it.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::context;
use crate::agent::grammar::{self, Interpretation, Lexicon, Mentioned, Script, Slot};
use crate::protocol::Step;
use crate::protocol::phrase::Meaning;

/// After this many, the request must be said anew.
const MOST_AMENDMENTS: usize = 20;

/// A question that starts so is a request in all but its form.
const LEAVE: [&str; 3] = ["can i ", "could i ", "may i "];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct OpenRequest {
    pub id: Uuid,
    script: Script,
    amendments: Vec<Amendment>,
    /// The plain statements before it.
    pub statements: Vec<String>,
    /// The statement in its own message, as in "The price is 0.05 ETH".
    aside: String,
    /// The user's message before it.
    pub previous: String,
    /// The script has no place for one of the amendments, so it no longer says what is asked.
    is_outdated: bool,
    /// It is a quote or only wonders, and asks for nothing until a yes.
    pub needs_yes: bool,
    /// A bare yes may answer something else, so that yes must say "send it".
    pub needs_verb: bool,
    pub has_batch: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Amendment {
    words: String,
    is_correction: bool,
}

impl OpenRequest {
    pub fn new(id: Uuid, text: &str) -> Self {
        Self {
            id,
            script: text.into(),
            ..Self::default()
        }
    }

    /// `text` asks for something, and `aside` is stated beside it.
    pub fn read(id: Uuid, text: &str, aside: &str, lexicon: &Lexicon<'_>) -> Self {
        let mut request = Self::new(id, text);
        request.aside = aside.to_owned();
        // A typo or a missing verb stops our own agent, and no other.
        if let Some(Interpretation::Suggestion(meant)) = request.interpretation(lexicon) {
            let mended = Self::new(id, &meant);
            if mended.composes(lexicon) {
                return mended;
            }
        }
        if request.is_about(Meaning::Quote, lexicon) {
            // The grammar passes over unknown words in a question, and one may be the verb.
            request.is_outdated = grammar::mentioned(text, lexicon).unknown_words > 0;
            request.needs_yes = !request.is_outdated;
        }
        request
    }

    /// What a yes to this question asks for: a quote's trade, or "wrap 1 ETH?".
    pub fn offered_by(id: Uuid, question: &str, lexicon: &Lexicon<'_>) -> Option<Self> {
        let mut offer = Self::new(id, question);
        if let Interpretation::Suggestion(meant) = offer.interpretation(lexicon)? {
            offer = Self::new(id, &meant);
        }
        offer.steps(lexicon)?;
        offer.needs_yes = true;
        Some(offer)
    }

    /// The same for a question about an action, as in "how long does it take to bridge 5 USDC?".
    pub fn wondered_about(id: Uuid, question: &str, lexicon: &Lexicon<'_>) -> Option<Self> {
        if grammar::warns(question, lexicon) {
            return None;
        }
        let mut offer = Self::new(id, &grammar::action_in(question, lexicon)?);
        let lowercase = question.to_lowercase();
        let asks_leave = LEAVE.iter().any(|start| lowercase.starts_with(start));
        offer.needs_yes = true;
        offer.needs_verb = !asks_leave && !offer.said(lexicon).parties.is_empty();
        Some(offer)
    }

    fn interpretation(&self, lexicon: &Lexicon<'_>) -> Option<Interpretation> {
        if self.is_outdated {
            return None;
        }
        grammar::interpret(&self.script, lexicon).ok()
    }

    /// Its steps that compose calls, or its lone quote. `None` if the grammar reads neither.
    pub fn steps(&self, lexicon: &Lexicon<'_>) -> Option<Vec<Step>> {
        let Interpretation::Steps(mut steps) = self.interpretation(lexicon)? else {
            return None;
        };
        if let [only] = &steps[..]
            && matches!(
                lexicon.registry.meaning_of(only),
                Some(Meaning::Quote | Meaning::Routes)
            )
        {
            return Some(steps);
        }
        steps.retain(|step| !lexicon.registry.only_reads(step));
        (!steps.is_empty()).then_some(steps)
    }

    /// The trade that it is, once the words for a venue that the grammar does not know are left
    /// out.
    pub fn trade_elsewhere(&self, lexicon: &Lexicon<'_>) -> Option<Step> {
        let mut plain = self.clone();
        plain.script.message = grammar::without_means(&self.script.message, lexicon)?;
        let [step] = <[Step; 1]>::try_from(plain.steps(lexicon)?).ok()?;
        let meaning = lexicon.registry.meaning_of(&step);
        matches!(meaning, Some(Meaning::Swap | Meaning::Order)).then_some(step)
    }

    pub fn composes(&self, lexicon: &Lexicon<'_>) -> bool {
        let steps = self.steps(lexicon).unwrap_or_default();
        steps.iter().any(|step| !lexicon.registry.only_reads(step))
    }

    fn is_about(&self, meaning: Meaning, lexicon: &Lexicon<'_>) -> bool {
        let steps = self.steps(lexicon).unwrap_or_default();
        let mut meanings = steps.iter().map(|step| lexicon.registry.meaning_of(step));
        meanings.any(|found| found == Some(meaning))
    }

    pub fn words(&self) -> String {
        let mut words = self.script.message.clone();
        for amendment in &self.amendments {
            words += &format!(" … {}", amendment.words);
        }
        // The grammar has set every mark apart.
        for (spaced, mark) in [
            (" , ", ", "),
            (" . ", ". "),
            (" : ", ": "),
            (" / ", "/"),
            ("# ", "#"),
        ] {
            words = words.replace(spaced, mark);
        }
        words.trim_end_matches(" .").to_owned()
    }

    /// What stands in its own words.
    fn said(&self, lexicon: &Lexicon<'_>) -> Mentioned {
        let mut said = grammar::mentioned(&self.script.message, lexicon);
        for amendment in &self.amendments {
            let later = grammar::mentioned(&amendment.words, lexicon);
            said.amend(later, amendment.is_correction);
        }
        said
    }

    /// The same, with what the statements add to it.
    pub fn mentioned(&self, lexicon: &Lexicon<'_>) -> Mentioned {
        let mut mentioned = self.said(lexicon);
        context::add_aside(&mut mentioned, &self.aside, lexicon);
        context::add_previous(&mut mentioned, &self.previous, lexicon);
        if mentioned.is_payment && !mentioned.parties.is_empty() {
            return mentioned;
        }
        for statement in &self.statements {
            for party in grammar::mentioned(statement, lexicon).parties {
                if !mentioned.parties.contains(&party) {
                    mentioned.parties.push(party);
                }
            }
        }
        mentioned
    }

    /// Whether `later` gives the amount or the party that this request waits for, and nothing that
    /// it has already.
    pub fn lacks_what_is_in(&self, later: &Mentioned, lexicon: &Lexicon<'_>) -> bool {
        if self.has_batch || self.steps(lexicon).is_some() {
            return false;
        }
        let said = self.said(lexicon);
        let gives_party = !later.parties.is_empty();
        let repeats_party = later.parties.iter().all(|one| said.parties.contains(one));
        let has_other_party = !said.parties.is_empty() && !repeats_party;
        let has_other_amount = said.has_amount() && later.has_amount();
        (gives_party || later.has_amount()) && !has_other_party && !has_other_amount
    }

    pub fn is_answered_by(&self, text: &str, later: &Mentioned, lexicon: &Lexicon<'_>) -> bool {
        if self.has_batch || self.steps(lexicon).is_some() {
            return false;
        }
        if !grammar::is_fragment(text, lexicon) {
            // "Send 5 USDC" answers "pay bob". Any other request takes its place.
            let are_payments = later.is_payment && self.said(lexicon).is_payment;
            return are_payments && self.lacks_what_is_in(later, lexicon);
        }
        let is_whole = later.has_amount() && !later.parties.is_empty();
        if is_whole || later.unknown_words > 1 {
            return self.lacks_what_is_in(later, lexicon);
        }
        let names_venue = text.split_whitespace().any(|word| lexicon.is_venue(word));
        later.has_values() || later.has_amount() || names_venue
    }

    /// "50 USDC", "yes, but half" and "with 1% slippage" correct a request without saying so.
    pub fn is_adjusted_by(&self, later: &Mentioned) -> bool {
        let is_plain = !later.has_verb && later.unknown_words == 0 && later.parties.is_empty();
        let has_size = later.has_amount() && later.has_values();
        !self.has_batch && is_plain && (has_size || later.slippage.is_some())
    }

    /// False if the request takes no more amendments.
    pub fn amend(&mut self, words: &str, is_correction: bool, lexicon: &Lexicon<'_>) -> bool {
        if self.amendments.len() == MOST_AMENDMENTS {
            return false;
        }
        let words = without_yes(words);
        match self.interpretation(lexicon) {
            Some(Interpretation::Question(_, Some((clause, slot))))
                if grammar::is_fragment(&words, lexicon) =>
            {
                self.script.answer(clause, slot, words.clone());
            }
            Some(Interpretation::Steps(steps)) => {
                match corrected_slot(&steps, &grammar::mentioned(&words, lexicon)) {
                    Some((clause, slot)) => self.script.answers.push((clause, slot, words.clone())),
                    None => self.is_outdated = true,
                }
            }
            _ => self.is_outdated = true,
        }
        self.amendments.push(Amendment {
            words,
            is_correction,
        });
        true
    }
}

fn without_yes(text: &str) -> String {
    let is_yes = |word: &&str| ["yes", "yeah", "yep", ","].contains(&&*word.to_lowercase());
    let words: Vec<&str> = text.split_whitespace().skip_while(is_yes).collect();
    words.join(" ")
}

/// The step and the slot that a correction is for, where only one can be meant.
fn corrected_slot(steps: &[Step], later: &Mentioned) -> Option<(usize, Slot)> {
    let has_own_amount = |step: &Step| step.quantity().is_some_and(|one| !one.amount.is_linked());
    let mut candidates = steps
        .iter()
        .enumerate()
        .filter(|(_, step)| has_own_amount(step));
    let (Some((clause, step)), None) = (candidates.next(), candidates.next()) else {
        return None;
    };
    match (later.has_amount(), &later.parties[..]) {
        // A limit was for the old amount.
        (true, []) if !step.has_limit() => Some((clause, Slot::Amount)),
        (false, []) if later.slippage.is_some() => Some((clause, Slot::Amount)),
        (false, [_]) if steps.len() == 1 => Some((clause, Slot::Party)),
        _ => None,
    }
}
