//! Finds the tool that a user's message asks for.

use super::phrase::{ToolPhrase, is_among};
use super::{ArgumentValues, Lookup, Manifest};

/// A longer message calls no tool.
const MAX_WORDS: usize = 60;
const PUNCTUATION: &str = "\"“”?!,.:;";
/// Words that may open a question, and say nothing.
const OPENING_WORDS: &str = "please hey hi can could you show tell give get check list me \
                             what what's whats is are the a current latest";
/// Words that introduce the name of an app, as in "on NAME".
const PREPOSITIONS: &str = "on from at via in using with";

/// What a message is to one manifest.
pub enum Heard<'a> {
    /// It fits a phrase of this tool.
    Request(&'a Lookup, ArgumentValues),
    /// It names the app, and fits no phrase.
    Named,
    Nothing,
}

impl Manifest {
    /// Unless the session `is_narrowed` to this app, the message must name it.
    pub fn hear(&self, message: &str, is_narrowed: bool) -> Heard<'_> {
        let message = message.replace('’', "'");
        let words = words_of(&message);
        match words.iter().rposition(|word| self.is_own_name(word)) {
            Some(name_at) => self.hear_named(words, name_at, is_narrowed),
            None if is_narrowed => self.find_request(&words).unwrap_or(Heard::Nothing),
            None => Heard::Nothing,
        }
    }

    fn is_own_name(&self, word: &str) -> bool {
        let word = word.strip_suffix("'s").unwrap_or(word);
        let mut names = self.aliases.iter().chain([&self.name]);
        names.any(|name| name.eq_ignore_ascii_case(word))
    }

    /// For a message whose word at `name_at` is the app's name.
    fn hear_named(&self, mut words: Vec<&str>, name_at: usize, is_narrowed: bool) -> Heard<'_> {
        let has_preposition = name_at > 0 && is_among(PREPOSITIONS, words[name_at - 1]);
        let is_before_for = words.get(name_at + 1) == Some(&"for");
        // In a narrowed session the name is not needed, so it may be part of an argument. It is not
        // where it comes first, or as in "on NAME" and "search NAME for".
        let may_be_argument = is_narrowed && name_at > 0 && !has_preposition && !is_before_for;
        if may_be_argument && let Some(request) = self.find_request(&words) {
            return request;
        }

        words.remove(name_at);
        if has_preposition {
            words.remove(name_at - 1);
        }
        self.find_request(&words).unwrap_or(Heard::Named)
    }

    /// The first tool that has a phrase which the words fit.
    fn find_request(&self, words: &[&str]) -> Option<Heard<'_>> {
        if words.len() > MAX_WORDS {
            return None;
        }
        for tool in &self.tools {
            for phrase in &tool.phrases {
                if let Some(values) = tool.fit(phrase.get_ref(), words) {
                    return Some(Heard::Request(tool, values));
                }
            }
        }
        None
    }
}

impl Lookup {
    /// An opening word is skipped, or taken by a word of the phrase. It never starts an argument at
    /// the front of the phrase.
    fn fit(&self, phrase: &ToolPhrase, words: &[&str]) -> Option<ArgumentValues> {
        let is_opening = |word: &&&str| is_among(OPENING_WORDS, word);
        let opening_words = words.iter().take_while(is_opening).count();
        let fewest_skipped = if phrase.starts_with_required_word() {
            0
        } else {
            opening_words
        };
        for skipped in (fewest_skipped..=opening_words).rev() {
            if let Some(captures) = phrase.capture(&words[skipped..], &self.arguments)
                && let Ok(values) = self.values(&captures)
            {
                return Some(values);
            }
        }
        None
    }
}

/// Without the punctuation around them.
fn words_of(message: &str) -> Vec<&str> {
    message
        .split_whitespace()
        .map(|word| word.trim_matches(|c| PUNCTUATION.contains(c)))
        .filter(|word| !word.is_empty())
        .collect()
}
