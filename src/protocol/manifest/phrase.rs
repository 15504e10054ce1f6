//! The phrases that call a tool, and the message that is held against them.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::argument::{Argument, Kind, Values};
use super::{Lookup, Manifest};

const MOST_PARTS: usize = 12;
const MOST_WORDS: usize = 60;
/// Words that open or close a question and say nothing.
const OPENERS: &str = "please hey hi can could you show tell give get check list me what what's whats is are the a current latest";
const CLOSERS: &str = "please now right today currently thanks";
const BEFORE_A_NAME: &str = "on from at via in using with";

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ')
        .any(|known| known.eq_ignore_ascii_case(word))
}

enum Part {
    /// Any one of these words, or with `true` also none.
    Word(Vec<String>, bool),
    Argument(String),
}

/// `price of|for [the] {symbol}`.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Phrase(Vec<Part>);

impl TryFrom<String> for Phrase {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let part = |piece: &str| {
            let between = |open, close| piece.strip_prefix(open)?.strip_suffix(close);
            let (words, is_optional) =
                between('[', ']').map_or((piece, false), |words| (words, true));
            match between('{', '}') {
                Some(name) => Ok(Part::Argument(name.to_owned())),
                None if words.contains(['{', '}', '[', ']']) => Err(format!(
                    "`{piece}` is none of word, one|other, [optional] and {{argument}}"
                )),
                None => Ok(Part::Word(
                    words.split('|').map(str::to_lowercase).collect(),
                    is_optional,
                )),
            }
        };
        let parts: Vec<Part> = text
            .split_whitespace()
            .map(part)
            .collect::<Result<_, _>>()?;
        if (1..=MOST_PARTS).contains(&parts.len()) {
            Ok(Self(parts))
        } else {
            Err(format!("a phrase has 1 to {MOST_PARTS} parts"))
        }
    }
}

impl Phrase {
    pub fn arguments(&self) -> Vec<&str> {
        self.0
            .iter()
            .filter_map(|part| {
                if let Part::Argument(name) = part {
                    Some(name.as_str())
                } else {
                    None
                }
            })
            .collect()
    }

    pub fn check(&self, arguments: &BTreeMap<String, Spanned<Argument>>) -> Result<(), String> {
        let own = self.arguments();
        let all = || {
            arguments
                .iter()
                .map(|(name, argument)| (name.as_str(), argument.get_ref()))
        };
        if let Some((name, _)) =
            all().find(|(name, argument)| argument.default.is_none() && !own.contains(name))
        {
            return Err(format!(
                "this phrase lacks {{{name}}}, which has no default"
            ));
        }
        let is_text = |name: &&&str| {
            arguments
                .get(**name)
                .is_some_and(|argument| argument.get_ref().kind == Kind::Text)
        };
        if own.iter().filter(is_text).count() > 1 {
            Err("a phrase can hold only one text".into())
        } else {
            Ok(())
        }
    }
}

/// The words of each argument, if all the words fit all the parts. A text takes as few words as it can.
fn fit(parts: &[Part], words: &[&str], tool: &Lookup) -> Option<BTreeMap<String, String>> {
    match parts {
        [] => words
            .iter()
            .all(|word| is_among(CLOSERS, word))
            .then(BTreeMap::new),
        [Part::Word(known, is_optional), rest @ ..] => {
            match words
                .split_first()
                .filter(|(word, _)| known.contains(&word.to_lowercase()))
            {
                Some((_, words)) => fit(rest, words, tool),
                None => is_optional.then(|| fit(rest, words, tool)).flatten(),
            }
        }
        [Part::Argument(name), rest @ ..] => {
            let argument = tool.arguments.get(name)?.get_ref();
            (1..=if argument.kind == Kind::Text {
                words.len()
            } else {
                words.len().min(1)
            })
                .find_map(|count| {
                    let own = words[..count].join(" ");
                    let mut given = fit(rest, &words[count..], tool)
                        .filter(|_| argument.read(&own).is_some())?;
                    given.insert(name.clone(), own);
                    Some(given)
                })
        }
    }
}

pub enum Heard<'a> {
    Request(&'a Lookup, Values),
    /// It names the app, and fits no phrase.
    Named,
    Nothing,
}

impl Manifest {
    /// Unless the session `is_narrowed` to this app, the message must name it.
    pub fn hear(&self, message: &str, is_narrowed: bool) -> Heard<'_> {
        let message = message.replace('’', "'");
        let words = message
            .split_whitespace()
            .map(|word| word.trim_matches(|c| "\"“”?!,.:;".contains(c)));
        let mut words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let is_name = |word: &&str| {
            let word = word.strip_suffix("'s").unwrap_or(word);
            self.aliases
                .iter()
                .chain([&self.name])
                .any(|name| name.eq_ignore_ascii_case(word))
        };
        let place = words.iter().rposition(is_name);
        let Some(at) = place else {
            return self
                .request(&words)
                .filter(|_| is_narrowed)
                .unwrap_or(Heard::Nothing);
        };
        let start = at
            .checked_sub(1)
            .filter(|before| is_among(BEFORE_A_NAME, words[*before]))
            .unwrap_or(at);
        // Where the name is not needed, it may be part of an argument, unless it stands as in "search NAME for" or "on NAME".
        let is_inside = is_narrowed && start == at && at > 0 && words.get(at + 1) != Some(&"for");
        let whole = self.request(&words).filter(|_| is_inside);
        words.drain(start..=at);
        whole
            .or_else(|| self.request(&words))
            .unwrap_or(Heard::Named)
    }

    fn request(&self, words: &[&str]) -> Option<Heard<'_>> {
        let openers = words
            .iter()
            .take_while(|word| is_among(OPENERS, word))
            .count();
        // An opener is passed over, or taken by a word of the phrase. It never becomes an argument.
        let fits = |tool: &Lookup, Phrase(parts): &Phrase| {
            let first = if matches!(parts.first(), Some(Part::Word(_, false))) {
                0
            } else {
                openers
            };
            (first..=openers)
                .rev()
                .find_map(|start| tool.values(&fit(parts, &words[start..], tool)?).ok())
        };
        let tools = self.tools.iter().filter(|_| words.len() <= MOST_WORDS);
        let mut phrases = tools.flat_map(|tool| {
            tool.phrases
                .iter()
                .map(move |phrase| (tool, phrase.get_ref()))
        });
        phrases.find_map(|(tool, phrase)| Some(Heard::Request(tool, fits(tool, phrase)?)))
    }
}
