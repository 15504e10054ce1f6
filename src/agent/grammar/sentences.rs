//! Sorts the parts of a message by whether they ask for something.

use super::lexicon::Lexicon;
use super::remarks::{Remark, remark};
use super::scan;
use super::terms::{Hazard, Item, OrderWord, Term, Topic, Verb};
use crate::types::Decimal;

const COPULAS: &str = "is|are|was|were|has|that's|thats|that is|that are|it's|here's";
/// Before any verb, these tell what someone has or wants, and ask for nothing.
const REPORTS: &str = "i have|i've got|i own|i hold|i got|we have|we hold|holds|wants|wanted|says|\
    said|told|asks|asked|i owe|we owe|owes|claims|offers|offered|promised|demands|costs";
/// These tell what the user has, which is no amount to spend.
const HOLDINGS: &str = "i have|i've got|i own|i hold|i got|we have|we hold|balance|holds|has";
/// These open a question, beside the grammar's own words for that.
const INQUIRIES: &str = "can|explain|describe|compare|research|investigate|analyze|analyse|look|\
    wonder|wondering|simulate|why's|isn't";
/// These open a question too, unless there is something to list or to provide.
const OFFERS: &str = "list|provide";
/// What follows these corrects what came before.
const RETRACTIONS: &str = "no|nah|sorry|excuse me|um|uh|hmm|well";
/// These deny, beside the grammar's own words for that.
const DENIALS: &str = "nobody|nothing|neither|nor|mustn't|doesn't|didn't|wouldn't|refuse|\
    block|ignore|beware";
const WARNINGS: &str = "scam|scammer|scammers|scammed|phishing|phisher|thief|stole|attacker|\
    hacker|hacked|malicious|fraud|fraudster|drainer|compromised|suspicious|fake";

/// A message's text by its mood. What it refuses or revokes is in none of them.
#[derive(Debug, Default)]
pub struct Sentences {
    pub request: String,
    pub question: String,
    pub statement: String,
    /// It refuses, cancels or revokes something, so an earlier request no longer stands.
    pub takes_back: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mood {
    /// Only courtesy and marks.
    Empty,
    Request,
    Question,
    Statement,
    Refusal,
    Revocation,
}

pub fn sentences(message: &str, lexicon: &Lexicon<'_>) -> Sentences {
    let mut items = scan::items(&with_blanks(message), lexicon);
    soften_negations(&mut items);
    let mut sorted = Sentences::default();
    for sentence in items.split_inclusive(ends_sentence) {
        let parts = parts(sentence);
        let has_mark = has(sentence, &Term::QuestionMark);
        let is_polite = has(sentence, &Term::Polite);
        // In "send it, what is the fee?" the mark belongs to the last part alone.
        let ends_in_question = parts.last().is_some_and(|last| opens_question(last));
        let only_wonders = has_mark && !is_polite && !ends_in_question;
        for (index, part) in parts.iter().enumerate() {
            let mut mood = mood(part, lexicon);
            if parts.get(index + 1).is_some_and(|next| denies(part, next)) {
                mood = Mood::Refusal;
            }
            if only_wonders && matches!(mood, Mood::Request | Mood::Statement) {
                mood = Mood::Question;
            }
            sorted.add(part, mood);
        }
    }
    sorted
}

impl Sentences {
    fn add(&mut self, part: &[Item], mood: Mood) {
        let text = spell(part);
        let first = words(part).next();
        let retracts = mood == Mood::Refusal && is_retraction(part);
        if retracts || (first.is_some() && remark(&text) == Some(Remark::No)) {
            self.request.clear();
            self.takes_back = true;
            return;
        }
        let target = match mood {
            Mood::Request => &mut self.request,
            Mood::Question => &mut self.question,
            Mood::Statement if !part.iter().any(|item| item.is_among(WARNINGS)) => {
                &mut self.statement
            }
            Mood::Statement | Mood::Revocation => {
                self.takes_back = true;
                return;
            }
            Mood::Refusal => {
                self.takes_back |= !has(part, &Term::Slippage);
                return;
            }
            Mood::Empty => return,
        };
        if target.is_empty() {
            let start = part.iter().take_while(|item| is_joint(item)).count();
            *target = spell(&part[start..]);
        } else {
            *target += &format!(" {text}");
        }
    }
}

/// Scripts that are written without blanks, and lists in brackets, hide their values in one word.
pub(super) fn with_blanks(message: &str) -> String {
    let mut text = String::new();
    for character in message.chars() {
        match character {
            '？' | '؟' => text.push_str("? "),
            '。' | '！' => text.push_str(". "),
            '，' | '、' => text.push_str(", "),
            '[' | ']' | '{' | '}' | '<' | '¿' | '¡' => text.push(' '),
            '\u{2e80}'..='\u{d7ff}' => text.extend([' ', character, ' ']),
            other => text.push(other),
        }
    }
    text
}

/// "But" only joins, and neither "send it instead" nor "don't forget to" denies anything.
fn soften_negations(items: &mut [Item]) {
    for index in 0..items.len() {
        let next_is = |phrases| {
            items
                .get(index + 1)
                .is_some_and(|next| next.is_among(phrases))
        };
        let item = &items[index];
        let is_negation = item.term == Term::Hazard(Hazard::Negation);
        let is_preference = item.is_among("instead|rather") && !next_is("of|than");
        if item.is_among("but") {
            items[index].term = Term::Join;
        } else if is_negation && is_preference {
            items[index] = Item::implied(Term::Filler);
        } else if let Some([_, forget, to]) = items.get(index..index + 3)
            && is_negation
            && forget.is_among("forget")
            && to.is_among("to")
        {
            items[index..index + 3].fill(Item::implied(Term::Filler));
        } else if item.is_among(DENIALS) {
            items[index].term = Term::Hazard(Hazard::Negation);
        }
    }
}

fn ends_sentence(item: &Item) -> bool {
    item.is_among(".|!|?|;|…")
}

fn is_joint(item: &Item) -> bool {
    matches!(item.term, Term::Join | Term::Then)
}

fn is_negation(item: &Item) -> bool {
    item.term == Term::Hazard(Hazard::Negation)
}

fn has(items: &[Item], wanted: &Term) -> bool {
    items.iter().any(|item| item.term == *wanted)
}

/// Without courtesy and marks.
fn words(items: &[Item]) -> impl Iterator<Item = &Item> {
    items.iter().filter(|item| {
        let is_mark = is_joint(item) || matches!(item.term, Term::QuestionMark | Term::Aside);
        !is_mark && !item.term.is_noise() && !item.is_among("actually|yes|yeah|yep")
    })
}

/// A part begins at a negation, and at a joint that a clause of its own follows.
fn parts(sentence: &[Item]) -> Vec<&[Item]> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut first_word = None;
    for (index, item) in sentence.iter().enumerate() {
        let governs = first_word.is_some_and(|word| governs(word, &sentence[start..index]));
        let begins = if is_joint(item) {
            let is_governed = governs && !item.is_among(",|but");
            !is_governed && begins_clause(&sentence[index + 1..])
        } else {
            is_negation(item) && !governs
        };
        if begins && first_word.is_some() {
            parts.push(&sentence[start..index]);
            start = index;
            first_word = None;
        }
        first_word = first_word.or(words(&sentence[index..=index]).next());
    }
    parts.push(&sentence[start..]);
    parts
}

/// Whether the first word of `part` also holds for a clause that is joined to it. "Never swap and
/// send it" denies both, and "tell me how to swap and send it" asks about both. "Check my balance
/// and send it" asks one thing and orders another.
fn governs(first_word: &Item, part: &[Item]) -> bool {
    let is_command = first_word.term == Term::Show || first_word.is_among("look");
    if is_command {
        return has(part, &Term::Ask) || has(part, &Term::HowMuch) || first_verb(part).is_some();
    }
    is_negation(first_word) || is_question_word(first_word)
}

fn begins_clause(rest: &[Item]) -> bool {
    // A comma and an "and" are one joint.
    let rest = &rest[rest.iter().take_while(|item| is_joint(item)).count()..];
    let length = rest.iter().take_while(|item| !is_joint(item)).count();
    let run = &rest[..length];
    let Some(first) = words(run).next() else {
        return false;
    };
    first.term.verb().is_some()
        || is_question_word(first)
        || first.is_among(REPORTS)
        || run
            .iter()
            .any(|item| item.is_among(COPULAS) || is_negation(item))
}

/// Whether `part` is the subject of the negation in `next`, as in "bob must never be paid".
fn denies(part: &[Item], next: &[Item]) -> bool {
    if !next.first().is_some_and(is_negation) {
        return false;
    }
    let ends_in_auxiliary = part.last().is_some_and(|item| item.term == Term::Ask);
    let has_value = part.iter().any(|item| item.term.is_number());
    ends_in_auxiliary || (first_verb(part).is_none() && !has_value)
}

/// "No, to carol" and "sorry, 6", but not "no tip".
fn is_retraction(part: &[Item]) -> bool {
    let mut rest = part.iter().skip_while(|item| !is_negation(item));
    rest.next().is_some_and(|item| item.is_among(RETRACTIONS)) && rest.next().is_none_or(is_joint)
}

fn is_question_word(item: &Item) -> bool {
    let opens = item.term.opens_a_question() || item.is_among(INQUIRIES);
    opens && !item.is_among(OFFERS)
}

fn opens_question(part: &[Item]) -> bool {
    let Some(first) = words(part).next() else {
        return false;
    };
    let has_object = part
        .iter()
        .any(|item| item.term.is_number() || item.is_among("liquidity"));
    is_question_word(first) || (first.is_among(OFFERS) && !has_object)
}

/// Its place and the verb. "The deposit" and "my stake" have none.
fn first_verb(part: &[Item]) -> Option<(usize, Verb)> {
    for (index, item) in part.iter().enumerate() {
        let before = part[..index].last();
        let is_noun = before.is_some_and(|before| matches!(before.term, Term::The | Term::My));
        if let Some(verb) = item.term.verb()
            && !is_noun
        {
            return Some((index, verb));
        }
    }
    None
}

fn reports(item: &Item) -> bool {
    let lists = [COPULAS, REPORTS, WARNINGS];
    item.term == Term::Hazard(Hazard::Past) || lists.iter().any(|list| item.is_among(list))
}

fn mood(part: &[Item], lexicon: &Lexicon<'_>) -> Mood {
    let Some(first) = words(part).next() else {
        return Mood::Empty;
    };
    if is_negation(first) {
        return Mood::Refusal;
    }
    if opens_question(part) {
        return Mood::Question;
    }
    let verb = first_verb(part);
    let before_verb = &part[..verb.map_or(part.len(), |(index, _)| index)];
    if before_verb.iter().any(reports) {
        return Mood::Statement;
    }
    let is_about = |topic| has(part, &Term::Topic(topic));
    let sells_off = part.iter().any(|item| item.is_among("get rid of"))
        && !part
            .iter()
            .any(|item| item.term.name().is_some_and(|name| lexicon.is_party(name)));
    match verb.map(|(_, verb)| verb) {
        Some(Verb::Revoke) => Mood::Revocation,
        Some(Verb::Cancel) if sells_off && !is_about(Topic::Approvals) => Mood::Request,
        Some(Verb::Cancel) if !is_about(Topic::Debt) => Mood::Revocation,
        Some(Verb::Take) if is_about(Topic::Approvals) => Mood::Revocation,
        Some(verb) if verb.acts() => Mood::Request,
        _ if is_look_up(part, first, lexicon) => Mood::Question,
        _ => Mood::Request,
    }
}

/// "Balance of bob" and "get a quote" look something up. "Close my position" has a verb that the
/// grammar does not know.
fn is_look_up(part: &[Item], first: &Item, lexicon: &Lexicon<'_>) -> bool {
    let has_unknown_verb = first.term.name().is_some_and(|name| !lexicon.knows(name));
    let is_gotten = |topic| {
        let is_thing = matches!(topic, Topic::Nft | Topic::Debt | Topic::Withdrawals);
        is_thing && first.term.verb().is_some()
    };
    // "Give my ENS name to bob", "point a.eth at bob", "list NFT 1 for 1 ETH".
    let hands_over = first.is_among("give|point") || first.is_among(OFFERS);
    // "Open a position with 1 ETH", "make a.eth resolve to bob".
    let has_number = part.iter().any(|item| item.term.is_number());
    let creates = (first.is_among("open") && has_number)
        || part.first().is_some_and(|item| item.is_among("make"));
    let is_share = part.iter().any(|item| matches!(item.term, Term::Share(_)));
    let mut topics = part.iter().filter_map(|item| item.term.topic());
    let acts = has_unknown_verb || hands_over || creates || is_share;
    !acts && topics.any(|topic| !is_gotten(topic))
}

/// What a question asks about doing: "borrow 500 DAI", in "can I borrow 500 DAI?".
pub fn action_in(question: &str, lexicon: &Lexicon<'_>) -> Option<String> {
    let items = scan::items(&with_blanks(question), lexicon);
    let has_sent = items.iter().any(|item| item.is_among("sent"));
    let is_action = |index: &usize| {
        let verb = first_verb(&items[index.saturating_sub(1)..=*index]);
        let acts = verb.is_some_and(|(_, verb)| verb.acts() || (verb == Verb::Get && has_sent));
        items[*index].term.verb().is_some() && acts
    };
    // In "how long does it take to bridge 5 USDC", it is the last verb before the amount.
    let amount = items.iter().position(|item| item.term.is_number())?;
    let start = (0..amount).rfind(is_action)?;
    let rest = items[start..].iter();
    let action: Vec<Item> = rest
        .take_while(|item| !ends_sentence(item))
        .cloned()
        .collect();
    Some(spell(&action))
}

/// Whether the text calls something a scam, or the like.
pub fn warns(text: &str, lexicon: &Lexicon<'_>) -> bool {
    let items = scan::items(&with_blanks(text), lexicon);
    items.iter().any(|item| item.is_among(WARNINGS))
}

/// Whether the text tells what someone has.
pub fn tells_holdings(text: &str, lexicon: &Lexicon<'_>) -> bool {
    let items = scan::items(&with_blanks(text), lexicon);
    items.iter().any(|item| item.is_among(HOLDINGS))
}

/// Text that is read as the same items.
pub(super) fn spell(items: &[Item]) -> String {
    let mut words = Vec::new();
    for item in items {
        words.push(match &item.term {
            Term::Number(digits, power) if *power != 0 => match digits.parse::<Decimal>() {
                Ok(number) => number.shifted(*power).to_string(),
                Err(_) => digits.clone(),
            },
            Term::Order(OrderWord::Lifetime(seconds)) => format!("within {} minutes", seconds / 60),
            Term::Join if item.is_among("but") => ",".to_owned(),
            _ => item.text.clone(),
        });
    }
    words.retain(|word| !word.is_empty());
    words.join(" ")
}
