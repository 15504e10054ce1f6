//! Text that came from outside: a contract, a node, a file or an agent.

use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

/// A run of this many hex digits may be a private key, even a mistyped one.
const SHORTEST_KEY: usize = 48;

/// Outside text. `Display` gives one line with every control and invisible character spelled
/// out, so it can neither drive the terminal nor forge a line of our own output.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Untrusted(String);

impl Untrusted {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    /// For quoting in a message: cut to `limit` characters, and with anything like a key masked.
    pub fn excerpt(text: &str, limit: usize) -> Self {
        let text = mask_keys(text);
        match text.char_indices().nth(limit) {
            Some((end, _)) => Self(format!("{}…", &text[..end])),
            None => Self(text),
        }
    }

    pub fn contains(&self, part: &Self) -> bool {
        self.0.contains(&part.0)
    }

    /// The text line by line, for the few places that show more than one.
    pub fn lines(&self) -> impl Iterator<Item = Self> + '_ {
        self.0.lines().map(Self::new)
    }
}

impl fmt::Display for Untrusted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for c in self.0.chars() {
            if is_unprintable(c) {
                write!(f, "{}", c.escape_default())?;
            } else {
                f.write_char(c)?;
            }
        }
        Ok(())
    }
}

/// Control codes, and characters that reorder or hide the text around them.
pub fn is_unprintable(c: char) -> bool {
    let is_invisible = matches!(
        c,
        '\u{ad}'
            | '\u{61c}'
            | '\u{180e}'
            | '\u{200b}'..='\u{200f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}'
            | '\u{feff}'
            | '\u{fff9}'..='\u{fffb}'
            | '\u{e0000}'..='\u{e007f}'
    );
    c.is_control() || is_invisible
}

/// Hides what may be a key: all of a URL but its host, and every run of hex digits that is long
/// enough to be a private key.
pub fn mask_keys(text: &str) -> String {
    let without_urls: String = text.split_inclusive(ends_a_url).map(mask_url).collect();
    mask_hex(&without_urls)
}

/// `text`, without whatever in `message` may be a private key. An agent may repeat what it was
/// told.
pub fn without_keys_of(message: &str, text: &str) -> String {
    let mut text = text.to_owned();
    for digits in message.split(|c: char| !c.is_ascii_hexdigit()) {
        if digits.len() >= SHORTEST_KEY {
            text = text.replace(digits, "[hidden]");
        }
    }
    text
}

fn ends_a_url(c: char) -> bool {
    c.is_whitespace() || c == '"' || c == '\''
}

fn mask_url(word: &str) -> String {
    let Some((scheme, rest)) = word.split_once("://") else {
        return word.to_owned();
    };
    let url = rest.trim_end_matches(ends_a_url);
    let after_url = &rest[url.len()..];
    let (authority, path) = url.split_once(['/', '?', '#']).unwrap_or((url, ""));
    let host = authority.rsplit('@').next().unwrap_or_default();
    let masked_path = if path.is_empty() { "" } else { "/…" };
    format!("{scheme}://{host}{masked_path}{after_url}")
}

fn mask_hex(text: &str) -> String {
    let mut masked = String::with_capacity(text.len());
    for piece in text.split_inclusive(|c: char| !c.is_ascii_hexdigit()) {
        let digits = piece.bytes().take_while(u8::is_ascii_hexdigit).count();
        if digits >= SHORTEST_KEY {
            masked.push_str("[hidden]");
            masked.push_str(&piece[digits..]);
        } else {
            masked.push_str(piece);
        }
    }
    masked
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_and_direction_marks_are_spelled_out() {
        let shown = Untrusted::new("a\u{1b}[2J\nb\u{202e}c é").to_string();
        assert_eq!(shown, r"a\u{1b}[2J\nb\u{202e}c é");
    }

    #[test]
    fn keys_are_masked_and_addresses_are_not() {
        let key = "1".repeat(63);
        let address = "2".repeat(40);
        assert_eq!(
            mask_keys(&format!("0x{key}, 0x{address}")),
            format!("0x[hidden], 0x{address}")
        );
    }

    #[test]
    fn an_excerpt_is_cut_between_characters() {
        assert_eq!(Untrusted::excerpt("ééé", 2).to_string(), "éé…");
    }
}
