//! Cuts a message into words and marks.

const WRAPPERS: &[char] = &['"', '\'', '`', '*', '“', '”', '‘', '’', '(', ')'];
const MARKS: &[char] = &[',', '.', ';', ':', '!', '?', '…'];
/// What may be written onto a number: `1.5k`, `25%`, `0.1eth`. Other endings leave the word whole, as in `1e18`.
const SHORT_ENDINGS: [&str; 6] = ["k", "m", "%", "$", "op", "bp"];

/// An opening parenthesis stays as a word, since it marks an aside. A line break is a semicolon.
pub fn split(message: &str) -> Vec<String> {
    let mut text = message
        .replace('’', "'")
        .replace('\n', " ; ")
        .replace('(', " ( ");
    for arrow in ["->", "=>", "→", "➡"] {
        text = text.replace(arrow, " to ");
    }
    let mut words = Vec::new();
    for piece in text
        .split(|c: char| c.is_whitespace() || c == '=')
        .filter(|piece| !piece.is_empty())
    {
        let word = piece.trim_end_matches(|c| WRAPPERS.contains(&c) || MARKS.contains(&c));
        let marks = piece[word.len()..]
            .chars()
            .filter(|c| MARKS.contains(c))
            .map(String::from);
        words.extend((piece == "(").then(|| piece.to_owned()));
        words.extend(
            parts(word.trim_start_matches(WRAPPERS))
                .into_iter()
                .filter(|part| !part.is_empty())
                .map(str::to_owned),
        );
        words.extend(marks);
    }
    words
}

fn parts(word: &str) -> Vec<&str> {
    let is_letters =
        |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphabetic());
    match (word.strip_prefix(['$', '#', '~']), word.split_once('/')) {
        // A cashtag is only a symbol.
        (Some(rest), _) if word.starts_with('$') && rest.starts_with(char::is_alphabetic) => {
            vec![rest]
        }
        (Some(rest), _) => [&word[..1]]
            .into_iter()
            .chain(number_and_ending(rest))
            .collect(),
        (_, Some((base, unit))) if is_letters(base) && is_letters(unit) && base.len() > 1 => {
            vec![base, "/", unit]
        }
        _ => number_and_ending(word),
    }
}

fn number_and_ending(word: &str) -> Vec<&str> {
    let (number, ending) = word.split_at(
        word.find(|c: char| !c.is_ascii_digit() && !",.-−".contains(c))
            .unwrap_or(0),
    );
    let is_unit = ending.len() >= 3 && ending.bytes().all(|byte| byte.is_ascii_alphabetic());
    let is_ending = is_unit
        || SHORT_ENDINGS
            .iter()
            .any(|short| short.eq_ignore_ascii_case(ending));
    let is_name = is_address_like(word) || word.eq_ignore_ascii_case("1inch");
    if is_ending && !is_name && number.ends_with(|c: char| c.is_ascii_digit()) {
        vec![number, ending]
    } else {
        vec![word]
    }
}

pub fn is_address_like(word: &str) -> bool {
    word.starts_with("0x")
        || word.starts_with("0X")
        || ((38..=42).contains(&word.len()) && word.bytes().all(|b| b.is_ascii_hexdigit()))
}

/// Digits with any signs, dots and commas. Whether they make a valid number is decided later.
pub fn is_numeral(word: &str) -> bool {
    let digits = word.trim_start_matches(['-', '−']);
    digits.contains(|c: char| c.is_ascii_digit())
        && digits
            .chars()
            .all(|c| c.is_ascii_digit() || ",.".contains(c))
}
