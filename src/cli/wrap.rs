//! Breaks lines at words for a terminal, which would otherwise break them inside an amount or an
//! address.

use console::{Term, measure_text_width};

/// Below this, an address does not fit on a line anyway.
const NARROWEST: usize = 50;

/// How a command starts, or a flag that a hint offers. Either runs to the end of its line.
const COMMAND_STARTS: [&str; 4] = ["aomi ", "--allow ", "--max-", "--min-"];

/// Through a pipe the text stays as it is.
pub fn fitted(text: &str, screen: &Term) -> String {
    let Some((_, columns)) = screen.size_checked() else {
        return text.to_owned();
    };
    let width = usize::from(columns);
    if !screen.is_term() || width < NARROWEST {
        return text.to_owned();
    }
    let lines: Vec<String> = text.split('\n').map(|line| wrapped(line, width)).collect();
    lines.join("\n")
}

/// What is carried over is indented, so that no outside text can pass for a line of ours.
fn wrapped(line: &str, width: usize) -> String {
    let own_indent = line.len() - line.trim_start().len();
    let indent = (own_indent + 2).min(width / 4);
    let mut text = String::new();
    let mut rest = line;
    let mut column = 0;
    while !rest.is_empty() {
        let gap_length = rest.len() - rest.trim_start_matches(' ').len();
        let (gap, after_gap) = rest.split_at(gap_length);
        let (word, after_word) = after_gap.split_at(unbroken_length(after_gap));
        let word_width = measure_text_width(word);
        let overflows = column + gap_length + word_width > width;
        if overflows && column > indent {
            text += &format!("\n{:indent$}{word}", "");
            column = indent + word_width;
        } else {
            text += &format!("{gap}{word}");
            column += gap_length + word_width;
        }
        rest = after_word;
    }
    text
}

/// A number stays with the word after it, which may be its token.
fn unbroken_length(text: &str) -> usize {
    let length = word_length(text);
    let (word, rest) = text.split_at(length);
    let is_number = word
        .chars()
        .all(|c| c.is_ascii_digit() || "+-,.…".contains(c));
    match rest.strip_prefix(' ') {
        Some(next) if is_number && next.starts_with(char::is_alphabetic) => {
            length + 1 + word_length(next)
        }
        _ => length,
    }
}

/// A command is one word: half of one, pasted, would sign half of a batch.
fn word_length(text: &str) -> usize {
    let is_bare_command = COMMAND_STARTS.iter().any(|start| text.starts_with(start));
    if is_bare_command {
        return text.len();
    }
    let quoted_length = match text.strip_prefix('`') {
        Some(quoted) => quoted.find('`').unwrap_or_default(),
        None => 0,
    };
    let mut after_quote = text.bytes().skip(quoted_length);
    match after_quote.position(|byte| byte == b' ') {
        Some(length) => quoted_length + length,
        None => text.len(),
    }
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
            ("it may now spend 100 USDC", "it may now spend\n  100 USDC"),
            (
                "If so, add --max-out \"50 USDC\"",
                "If so, add\n  --max-out \"50 USDC\"",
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
