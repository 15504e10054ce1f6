//! Cuts a message into words and marks.

use crate::protocols::registry;

/// Quotes, emphasis and parentheses around a word.
const ENCLOSERS: &[char] = &['"', '\'', '`', '*', '“', '”', '‘', '’', '(', ')'];
const MARKS: &[char] = &[',', '.', ';', ':', '!', '?', '…'];
const ARROWS: [&str; 4] = ["->", "=>", "→", "➡"];
/// What may be written onto a number besides a word of three letters or more: `1.5k`, `25%`.
/// Other endings leave the word whole, as in `1e18`.
const SHORT_ENDINGS: &str = "k|m|%|$|op|bp";

/// An opening parenthesis stays as a word, since it marks an aside. A line break is a semicolon.
pub fn split(message: &str) -> Vec<String> {
    let mut text = message
        .replace('’', "'")
        .replace('\n', " ; ")
        .replace('(', " ( ");
    for arrow in ARROWS {
        text = text.replace(arrow, " to ");
    }
    let mut words = Vec::new();
    for piece in text.split(|c: char| c.is_whitespace() || c == '=') {
        if piece == "(" {
            words.push(piece.to_owned());
            continue;
        }
        let word = piece.trim_end_matches(|c| ENCLOSERS.contains(&c) || MARKS.contains(&c));
        for part in parts(word.trim_start_matches(ENCLOSERS)) {
            if !part.is_empty() {
                words.push(part.to_owned());
            }
        }
        let marks = piece[word.len()..].chars().filter(|c| MARKS.contains(c));
        words.extend(marks.map(String::from));
    }
    words
}

/// Takes apart what was written as one word: `$50`, `#7`, `ETH/USDC`, `0.1eth`.
fn parts(word: &str) -> Vec<&str> {
    if let Some(rest) = word.strip_prefix(['$', '#', '~']) {
        let is_cashtag = word.starts_with('$') && rest.starts_with(char::is_alphabetic);
        if is_cashtag {
            return vec![rest];
        }
        let mut parts = vec![&word[..1]];
        parts.extend(number_and_ending(rest));
        return parts;
    }
    if let Some((base, unit)) = word.split_once('/')
        && base.len() > 1
        && is_letters(base)
        && is_letters(unit)
    {
        return vec![base, "/", unit];
    }
    number_and_ending(word)
}

fn number_and_ending(word: &str) -> Vec<&str> {
    let end_of_number = word.find(|c: char| !c.is_ascii_digit() && !",.-−".contains(c));
    let (number, ending) = word.split_at(end_of_number.unwrap_or(0));
    let is_unit = (ending.len() >= 3 && is_letters(ending)) || is_among(SHORT_ENDINGS, ending);
    let is_name = is_address_like(word) || is_protocol_name(word);
    if is_unit && !is_name && number.ends_with(|c: char| c.is_ascii_digit()) {
        vec![number, ending]
    } else {
        vec![word]
    }
}

/// Such a name may look like a number and its unit.
fn is_protocol_name(word: &str) -> bool {
    let mut names = registry().protocols().map(|protocol| protocol.info().name);
    names.any(|name| name.eq_ignore_ascii_case(word))
}

fn is_letters(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphabetic())
}

/// Whether `word` is one of the `phrases`, which have `|` between them. Case does not matter.
pub fn is_among(phrases: &str, word: &str) -> bool {
    phrases
        .split('|')
        .any(|phrase| phrase.eq_ignore_ascii_case(word))
}

/// Whether it was meant as an address, even a mistyped one.
pub fn is_address_like(word: &str) -> bool {
    let is_bare_hex =
        (38..=42).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    word.starts_with("0x") || word.starts_with("0X") || is_bare_hex
}

/// Digits with any signs, dots and commas. Whether they make a valid number is decided later.
pub fn is_numeral(word: &str) -> bool {
    let digits = word.trim_start_matches(['-', '−']);
    digits.contains(|c: char| c.is_ascii_digit())
        && digits
            .chars()
            .all(|c| c.is_ascii_digit() || ",.".contains(c))
}
