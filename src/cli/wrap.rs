//! Breaks lines at words for a terminal, which would otherwise break them inside an amount or an address.

use console::{Term, measure_text_width};

/// Below this, an address does not fit on a line anyway.
const NARROWEST: usize = 50;

/// Through a pipe the text stays as it is.
pub fn fitted(text: &str, screen: &Term) -> String {
    match screen
        .size_checked()
        .map(|(_, columns)| usize::from(columns))
        .filter(|width| screen.is_term() && *width >= NARROWEST)
    {
        Some(width) => text
            .split('\n')
            .map(|line| wrapped(line, width))
            .collect::<Vec<_>>()
            .join("\n"),
        None => text.to_owned(),
    }
}

/// What is carried over is indented, so that no outside text can pass for a line of ours.
fn wrapped(line: &str, width: usize) -> String {
    let indent = (line.len() - line.trim_start().len() + 2).min(width / 4);
    let mut text = String::new();
    let mut rest = line;
    let mut used = 0;
    while !rest.is_empty() {
        let word = rest.trim_start_matches(' ');
        let gap = &rest[..rest.len() - word.len()];
        let (word, after) = word.split_at(word_length(word));
        let size = measure_text_width(word);
        if used > indent && used + gap.len() + size > width {
            text += &format!("\n{:indent$}{word}", "");
            used = indent + size;
        } else {
            text += &format!("{gap}{word}");
            used += gap.len() + size;
        }
        rest = after;
    }
    text
}

/// A command is one word: half of one, pasted, would sign half of a batch.
fn word_length(text: &str) -> usize {
    let start = match text.strip_prefix('`') {
        _ if text.starts_with("aomi ") || text.starts_with("--allow ") => return text.len(),
        Some(quoted) => quoted.find('`').unwrap_or_default(),
        None => 0,
    };
    text.bytes()
        .skip(start)
        .position(|byte| byte == b' ')
        .map_or(text.len(), |length| start + length)
}

#[cfg(test)]
mod tests {
    use super::wrapped;

    #[test]
    fn lines_break_between_words_and_never_inside_a_command() {
        for (line, expected) in [
            ("  short  and kept ", "  short  and kept "),
            (
                "  router may spend 100.25 USDC é",
                "  router may spend\n    100.25 USDC é",
            ),
            (
                "To go on: aomi tx sign tx-1 tx-2 tx-3",
                "To go on:\n  aomi tx sign tx-1 tx-2 tx-3",
            ),
            (
                "Drop it with `aomi tx reject tx-1`. Ask.",
                "Drop it with\n  `aomi tx reject tx-1`.\n  Ask.",
            ),
        ] {
            assert_eq!(wrapped(line, 20), expected);
        }
    }
}
