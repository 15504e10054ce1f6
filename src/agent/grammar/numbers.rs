//! Numbers, in digits or in words.

use super::words::{is_address_like, is_numeral};

const BELOW_TWENTY: &str = "zero one two three four five six seven eight nine ten eleven twelve \
    thirteen fourteen fifteen sixteen seventeen eighteen nineteen";
const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";
/// As in "nine hundred and ninety nine".
const MOST_WORDS_AFTER_THOUSAND: usize = 5;

/// A number in words, and how many words it takes.
struct Spelled {
    value: usize,
    length: usize,
}

/// How many of the first `words` make a number, and its digits. Words go up to the thousands.
/// Anything longer leaves two numbers, which no request takes.
pub fn leading_number(words: &[String]) -> Option<(usize, String)> {
    let first = words.first()?;
    if is_numeral(first) && !is_address_like(first) {
        return Some((1, first.clone()));
    }
    if first == "thousand" {
        return Some((1, "1000".into()));
    }
    let number = thousands(words)?;
    Some((number.length, number.value.to_string()))
}

/// The power of ten that this word stands for after a number.
pub fn scale(word: &str) -> Option<i8> {
    match word {
        "hundred" => Some(2),
        "k" | "thousand" => Some(3),
        "m" | "mil" | "million" => Some(6),
        _ => None,
    }
}

/// A "thousand" with nothing after it is left for `scale`.
fn thousands(words: &[String]) -> Option<Spelled> {
    let count = hundreds(words)?;
    let Some(start) = after_unit(words, count.length, "thousand") else {
        return Some(count);
    };
    let end = words.len().min(start + MOST_WORDS_AFTER_THOUSAND);
    let following = &words[start..end];
    if following.iter().any(|word| word == "thousand") {
        return Some(count);
    }
    let Some(rest) = hundreds(following) else {
        return Some(count);
    };
    Some(Spelled {
        value: count.value * 1000 + rest.value,
        length: start + rest.length,
    })
}

fn hundreds(words: &[String]) -> Option<Spelled> {
    let count = if words.first()? == "hundred" {
        Spelled {
            value: 1,
            length: 0,
        }
    } else {
        below_hundred(words)?
    };
    let Some(start) = after_unit(words, count.length, "hundred") else {
        return Some(count);
    };
    Some(match below_hundred(&words[start..]) {
        Some(rest) => Spelled {
            value: count.value * 100 + rest.value,
            length: start + rest.length,
        },
        None => Spelled {
            value: count.value * 100,
            length: count.length + 1,
        },
    })
}

/// If `unit` stands at `index`: where the words go on after it, and after any "and".
fn after_unit(words: &[String], index: usize, unit: &str) -> Option<usize> {
    if words.get(index)? != unit {
        return None;
    }
    let has_and = words.get(index + 1).is_some_and(|word| word == "and");
    Some(index + 1 + usize::from(has_and))
}

fn below_hundred(words: &[String]) -> Option<Spelled> {
    if let [first, second, ..] = words
        && let Some(value) = tens_and_digit(first, second)
    {
        return Some(Spelled { value, length: 2 });
    }
    let word = words.first()?;
    let value = match word.split_once('-') {
        Some((first, second)) => tens_and_digit(first, second)?,
        None => below_twenty(word).or(tens(word))?,
    };
    Some(Spelled { value, length: 1 })
}

fn tens_and_digit(first: &str, second: &str) -> Option<usize> {
    let digit = below_twenty(second).filter(|digit| (1..10).contains(digit))?;
    Some(tens(first)? + digit)
}

fn below_twenty(word: &str) -> Option<usize> {
    BELOW_TWENTY.split(' ').position(|known| known == word)
}

fn tens(word: &str) -> Option<usize> {
    let index = TENS.split(' ').position(|known| known == word)?;
    Some(20 + 10 * index)
}
