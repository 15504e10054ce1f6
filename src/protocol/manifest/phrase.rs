//! The phrases that call a tool.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::argument::Argument;

const MAX_PARTS: usize = 12;
/// Words that may follow a phrase, and say nothing.
const CLOSING_WORDS: &str = "please now right today currently thanks";

/// A tool's arguments, by their names.
type DeclaredArguments = BTreeMap<String, Spanned<Argument>>;
/// The words of a message that each argument took, by its name.
type Captures = BTreeMap<String, String>;

/// `price of|for [the] {symbol}`.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct ToolPhrase {
    parts: Vec<PhrasePart>,
}

enum PhrasePart {
    Word {
        /// In lower case.
        choices: Vec<String>,
        is_optional: bool,
    },
    Argument(String),
}

impl TryFrom<String> for ToolPhrase {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let mut parts = Vec::new();
        for part in text.split_whitespace() {
            parts.push(parse_part(part)?);
        }
        if !(1..=MAX_PARTS).contains(&parts.len()) {
            return Err(format!("a phrase has 1 to {MAX_PARTS} parts"));
        }
        Ok(Self { parts })
    }
}

fn parse_part(text: &str) -> Result<PhrasePart, String> {
    if let Some(name) = between(text, '{', '}') {
        return Ok(PhrasePart::Argument(name.to_owned()));
    }
    let in_brackets = between(text, '[', ']');
    let words = in_brackets.unwrap_or(text);
    if words.contains(['{', '}', '[', ']']) {
        return Err(format!(
            "`{text}` is none of word, one|other, [optional] and {{argument}}"
        ));
    }
    Ok(PhrasePart::Word {
        choices: words.split('|').map(str::to_lowercase).collect(),
        is_optional: in_brackets.is_some(),
    })
}

fn between(text: &str, open: char, close: char) -> Option<&str> {
    text.strip_prefix(open)?.strip_suffix(close)
}

impl ToolPhrase {
    /// The names of the arguments that it holds.
    pub fn arguments(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for part in &self.parts {
            if let PhrasePart::Argument(name) = part {
                names.push(name.as_str());
            }
        }
        names
    }

    pub fn check(&self, declared: &DeclaredArguments) -> Result<(), String> {
        let held = self.arguments();
        let mut texts = 0;
        for (name, argument) in declared {
            let argument = argument.get_ref();
            let uses = held.iter().filter(|held| **held == name.as_str()).count();
            if uses == 0 && argument.is_required() {
                return Err(format!(
                    "this phrase lacks {{{name}}}, which has no default"
                ));
            }
            if argument.is_text() {
                texts += uses;
            }
        }
        if texts > 1 {
            return Err("a phrase can hold only one text".into());
        }
        Ok(())
    }

    pub fn starts_with_required_word(&self) -> bool {
        match self.parts.first() {
            Some(PhrasePart::Word { is_optional, .. }) => !is_optional,
            _ => false,
        }
    }

    /// `None` unless all the words fit the whole phrase.
    pub fn capture(&self, words: &[&str], declared: &DeclaredArguments) -> Option<Captures> {
        capture(&self.parts, words, declared)
    }
}

fn capture(parts: &[PhrasePart], words: &[&str], declared: &DeclaredArguments) -> Option<Captures> {
    let Some((part, later_parts)) = parts.split_first() else {
        let is_complete = words.iter().all(|word| is_among(CLOSING_WORDS, word));
        return is_complete.then(Captures::new);
    };
    match part {
        PhrasePart::Word {
            choices,
            is_optional,
        } => match words.split_first() {
            Some((word, later_words)) if choices.contains(&word.to_lowercase()) => {
                capture(later_parts, later_words, declared)
            }
            _ if *is_optional => capture(later_parts, words, declared),
            _ => None,
        },
        PhrasePart::Argument(name) => capture_argument(name, later_parts, words, declared),
    }
}

/// A text takes as few words as it can, and any other argument takes one.
fn capture_argument(
    name: &str,
    later_parts: &[PhrasePart],
    words: &[&str],
    declared: &DeclaredArguments,
) -> Option<Captures> {
    let argument = declared.get(name)?.get_ref();
    let most_words = if argument.is_text() {
        words.len()
    } else {
        words.len().min(1)
    };
    for count in 1..=most_words {
        let (own_words, later_words) = words.split_at(count);
        let text = own_words.join(" ");
        if let Some(mut captures) = capture(later_parts, later_words, declared)
            && argument.read(&text).is_some()
        {
            captures.insert(name.to_owned(), text);
            return Some(captures);
        }
    }
    None
}

/// `list` is words with spaces between them.
pub(super) fn is_among(list: &str, word: &str) -> bool {
    list.split(' ')
        .any(|known| known.eq_ignore_ascii_case(word))
}
