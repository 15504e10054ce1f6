//! Messages that answer the last turn.

use super::words::{is_among, split};

const YES: &str = "yes|y|yeah|yea|ya|yep|yup|ok|okay|k|sure|go ahead|go for it|go|proceed|confirm|\
    confirmed|do it|do that|let's do it|lets do it|let's go|lets go|lfg|sounds good|looks good|\
    that works|fine|that's fine|great|perfect|alright|correct|accept|i accept|execute|execute it|\
    queue it|swap it|make the swap|do the swap|with that|with it|with the swap|and|take it|\
    i'll take it";
const NO: &str = "no|n|nope|nah|cancel|cancel that|cancel it|cancel this|cancel the swap|stop|\
    abort|never mind|nevermind|nvm|forget it|forget that|scratch that|undo|undo that|drop it|\
    drop that|don't do it|not now|actually|wait|i changed my mind";
/// These are part of a no, and not one by themselves.
const HESITATIONS: &str = "actually|wait|,|.|!";
/// Beside thanks, these only acknowledge.
const NODS: &str = "ok|okay|k|great|perfect|alright|fine|cool|nice|sounds good|looks good|got it";
const THANKS: &str = "thanks|thank|thx|ty|cheers";
const GREETING: &str = "hi|hello|hey|yo|gm|there|good morning|good afternoon|good evening|aomi|\
    who are you|what are you|start|menu|?";
const COURTESY: &str = "please|pls|thanks|thank you|thx|,|.|!";
const CHANGES: &str = "make it|make that|change it to|change that to|change the amount to|\
    change to|let's do|lets do|do|try|use|how about|what about";
/// A bare amount after one of these is a change.
const CORRECTIONS: &str = "actually|no|sorry|oops";
const BEFORE_A_CHANGE: &str = "wait|ok|okay|hmm|just";
const MOST_WORDS_IN_AN_AMOUNT: usize = 8;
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
pub fn remark(message: &str) -> Option<Remark> {
    let words: Vec<String> = split(&message.to_lowercase());
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    if is_no(&words) {
        return Some(Remark::No);
    }
    if has_any(&words, THANKS) && after(&words, &[NODS, THANKS, COURTESY]).is_empty() {
        return Some(Remark::Thanks);
    }
    if is_only(&words, YES) && words != ["and"] {
        return Some(Remark::Yes);
    }
    if is_only(&words, GREETING) {
        return Some(Remark::Greeting);
    }
    match words.split_first() {
        Some((&"revoke", rest)) if !has_any(rest, "to|for") => listed_approval(rest),
        _ => change(&words),
    }
}

fn is_no(words: &[&str]) -> bool {
    let is_refusal = is_only(words, NO) && !after(words, &[HESITATIONS]).is_empty();
    let is_dont = matches!(
        after(words, &["no", COURTESY]),
        ["don't" | "dont"] | ["don't" | "dont", "." | "!"]
    );
    is_refusal || is_dont
}

fn has_any(words: &[&str], wanted: &str) -> bool {
    words.iter().any(|word| is_among(wanted, word))
}

/// Whether the words are some of these phrases, and courtesy.
fn is_only(words: &[&str], phrases: &str) -> bool {
    let rest = after(words, &[COURTESY]);
    !rest.is_empty() && after(rest, &[phrases, COURTESY]).is_empty()
}

/// What follows a run of phrases from these lists. The longest phrase is taken each time.
fn after<'w>(mut words: &'w [&'w str], lists: &[&str]) -> &'w [&'w str] {
    loop {
        let mut longest = 0;
        for phrase in lists.iter().flat_map(|list| list.split('|')) {
            let phrase: Vec<&str> = phrase.split(' ').collect();
            if words.starts_with(&phrase) {
                longest = longest.max(phrase.len());
            }
        }
        if longest == 0 {
            return words;
        }
        words = &words[longest..];
    }
}

/// "2" and "second" are both 1.
pub(super) fn index_in_list(word: &str) -> Option<usize> {
    match word.parse::<usize>() {
        Ok(number) => number.checked_sub(1),
        Err(_) => ORDINALS.iter().position(|ordinal| *ordinal == word),
    }
}

fn listed_approval(words: &[&str]) -> Option<Remark> {
    let (which, rest) = after(words, &["the|number|#|approval"]).split_first()?;
    if !after(rest, &["one|approval", COURTESY]).is_empty() {
        return None;
    }
    index_in_list(which).map(Remark::Revoke)
}

/// "Make it 50", "no, 50" or "50 instead".
fn change(words: &[&str]) -> Option<Remark> {
    let opened = after(words, &[CORRECTIONS, BEFORE_A_CHANGE, COURTESY]);
    let mut amount = after(opened, &[CHANGES]).to_vec();
    let says_change = amount.len() < opened.len();
    let corrects = opened.len() < words.len() && has_any(words, CORRECTIONS);
    if !says_change && !corrects && !words.contains(&"instead") {
        return None;
    }
    amount.retain(|word| !is_among("instead|?", word));
    let fits = (1..=MOST_WORDS_IN_AN_AMOUNT).contains(&amount.len());
    fits.then(|| Remark::Change(amount.join(" ")))
}
