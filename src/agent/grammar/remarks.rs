//! Messages that answer the last turn, and near misses.

use super::Lexicon;
use super::terms::{Item, Term};
use super::vocabulary::VOCABULARY;
use super::words::split;

const YES: &str = "yes|y|yeah|yea|ya|yep|yup|ok|okay|k|sure|go ahead|go for it|go|proceed|confirm|confirmed|do it|do that|let's do it|\
    lets do it|let's go|lets go|lfg|sounds good|looks good|that works|fine|that's fine|great|perfect|alright|correct|accept|i accept|\
    execute|execute it|queue it|swap it|make the swap|do the swap|with that|with it|with the swap|and|take it|i'll take it";
const NO: &str = "no|n|nope|nah|cancel|cancel that|cancel it|cancel this|cancel the swap|stop|abort|never mind|nevermind|nvm|forget it|\
    forget that|scratch that|undo|undo that|drop it|drop that|don't do it|not now|actually|wait|i changed my mind";
/// Beside thanks, these only acknowledge.
const NODS: &str = "ok|okay|k|great|perfect|alright|fine|cool|nice|sounds good|looks good|got it";
const THANKS: &str = "thanks|thank|thx|ty|cheers";
const GREETING: &str = "hi|hello|hey|yo|gm|there|good morning|good afternoon|good evening|aomi|who are you|what are you|start|menu";
const COURTESY: &str = "please|pls|thanks|thank you|thx|,|.|!";
const CHANGES: &str = "make it|make that|change it to|change that to|change the amount to|change to|let's do|lets do|do|try|use|how about|what about";
const ORDINALS: [&str; 5] = ["first", "second", "third", "fourth", "fifth"];

#[derive(Debug, PartialEq, Eq)]
pub enum Remark {
    Yes,
    No,
    Greeting,
    Thanks,
    /// Another amount for the last request.
    Change(String),
    /// One of the listed approvals, from 0.
    Revoke(usize),
}

/// Only as the whole message: "yes, but half" is not a yes.
pub fn read(message: &str) -> Option<Remark> {
    let words: Vec<String> = split(&message.to_lowercase());
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let is_all = |phrases: &str| {
        let rest = past(&words, COURTESY);
        !rest.is_empty() && past(rest, &format!("{phrases}|{COURTESY}")).is_empty()
    };
    let has = |phrases: &str| {
        words
            .iter()
            .any(|word| phrases.split('|').any(|known| known == *word))
    };
    match () {
        () if is_all(NO) && past(&words, "actually|wait|,|.|!") != [""; 0] => Some(Remark::No),
        () if matches!(
            past(&words, &format!("no|{COURTESY}")),
            ["don't" | "dont"] | ["don't" | "dont", "." | "!"]
        ) =>
        {
            Some(Remark::No)
        }
        () if has(THANKS) && past(&words, &format!("{NODS}|{THANKS}|{COURTESY}")).is_empty() => {
            Some(Remark::Thanks)
        }
        () if is_all(YES) && words != ["and"] => Some(Remark::Yes),
        () if is_all(&format!("{GREETING}|?")) || words == ["?"] => Some(Remark::Greeting),
        () if words.first() == Some(&"revoke") && !has("to|for") => {
            pick(past(&words[1..], "the|number|#|approval"))
        }
        () => change(&words),
    }
}

/// What follows a run of these phrases.
fn past<'w>(mut words: &'w [&'w str], phrases: &str) -> &'w [&'w str] {
    let fits = |words: &[&str], phrase: &&str| {
        phrase
            .split(' ')
            .enumerate()
            .all(|(at, word)| words.get(at) == Some(&word))
    };
    while let Some(length) = phrases
        .split('|')
        .filter(|phrase| fits(words, phrase))
        .map(|phrase| phrase.split(' ').count())
        .max()
    {
        words = &words[length..];
    }
    words
}

/// In a list, from 0.
pub(super) fn place(word: &str) -> Option<usize> {
    word.parse::<usize>()
        .ok()
        .and_then(|number| number.checked_sub(1))
        .or(ORDINALS.iter().position(|known| *known == word))
}

fn pick(words: &[&str]) -> Option<Remark> {
    let (first, rest) = words.split_first()?;
    place(first)
        .filter(|_| past(rest, &format!("one|approval|{COURTESY}")).is_empty())
        .map(Remark::Revoke)
}

fn change(words: &[&str]) -> Option<Remark> {
    let start = past(
        words,
        &format!("actually|no|wait|ok|okay|hmm|sorry|oops|just|{COURTESY}"),
    );
    let amount = past(start, CHANGES);
    let is_led = amount.len() < start.len()
        || (start.len() < words.len()
            && ["actually", "no", "sorry", "oops"]
                .iter()
                .any(|word| words.contains(word)))
        || words.contains(&"instead");
    let amount: Vec<&str> = amount
        .iter()
        .copied()
        .filter(|word| !["instead", "?"].contains(word))
        .collect();
    (is_led && (1..=8).contains(&amount.len())).then(|| Remark::Change(amount.join(" ")))
}

/// The message with its first unknown word mended, if that is one slip away from a verb.
pub fn near_miss(message: &str, items: &[Item], lexicon: &Lexicon<'_>) -> Option<String> {
    let word = items
        .iter()
        .find(|item| !matches!(item.term, Term::Filler | Term::Polite | Term::Join))?;
    let Term::Name(slip) = &word.term else {
        return None;
    };
    if lexicon.symbol(slip).is_some()
        || lexicon.is_chain(slip)
        || lexicon.is_party(slip)
        || Lexicon::venue(slip).is_some()
    {
        return None;
    }
    let known = VOCABULARY
        .iter()
        .filter(|(term, _)| matches!(term, Term::Verb(_) | Term::Topic(_)));
    let mut words = known
        .flat_map(|(_, phrases)| phrases.split('|').take(3))
        .filter(|word| word.len() > 3);
    let meant = words
        .find(|word| slip.len() < 16 && strsim::osa_distance(word, &slip.to_lowercase()) == 1)?;
    Some(message.trim().replacen(slip, meant, 1))
}
