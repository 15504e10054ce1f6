//! How an action tells the grammar which requests are for it. There are two ways.
//!
//! **A shared meaning.** The grammar knows the common verbs and questions in many wordings and in
//! any word order. An action registers for one, takes the arguments that [`Meaning`] lists for it,
//! and is then reached with its protocol as the venue: "supply 100 USDC to VENUE".
//!
//! ```text
//! wording: Wording::shared(Meaning::Supply),
//! ```
//!
//! **Patterns**, for anything else. [`Pattern`] describes their language.
//!
//! ```text
//! wording: Wording {
//!     patterns: &["deposit|supply {amount:amount} to|into|in farm {farm:address}"],
//!     ..Wording::NONE
//! },
//! ```
//!
//! Either way the grammar adds "on Base", steps joined by "and", "make it 50", and a question for
//! whatever is missing. `cargo test --lib grammar` checks that each pattern is valid, that each
//! example leads to its action, and that the action takes every argument that it may be given.

mod meaning;
mod pattern;

pub use meaning::Meaning;
pub use pattern::{Pattern, PatternPart, Placeholder, ValueKind};

#[derive(Clone, Copy, Debug)]
pub struct Wording {
    pub meaning: Option<Meaning>,
    /// Whether a request that has this meaning and names no venue is for this action. Where a
    /// meaning has several actions and no default, the user is asked.
    pub is_default: bool,
    pub patterns: &'static [&'static str],
    /// For wrapping and staking: each symbol that the action takes, and the one that it gives.
    pub conversions: &'static [(&'static str, &'static str)],
    /// The symbols of the protocol's own tokens, each with its other names in lower case.
    pub token_names: &'static [(&'static str, &'static [&'static str])],
    /// For `Meaning::TakeRoute`: the routes that a request may ask for, as in "via NAME".
    pub route_names: &'static [&'static str],
}

impl Wording {
    /// For an action that no typed request leads to.
    pub const NONE: Self = Self {
        meaning: None,
        is_default: false,
        patterns: &[],
        conversions: &[],
        token_names: &[],
        route_names: &[],
    };

    /// For requests with this meaning that name the action's protocol.
    pub const fn shared(meaning: Meaning) -> Self {
        Self {
            meaning: Some(meaning),
            ..Self::NONE
        }
    }

    /// Also for those that name no protocol. A meaning has one default at most.
    pub const fn default_for(meaning: Meaning) -> Self {
        Self {
            is_default: true,
            ..Self::shared(meaning)
        }
    }
}

/// One of `Spec::examples` as a user is shown it, with `0x…` for each `<name>`.
pub fn shown_example(example: &str) -> String {
    let mut shown = String::new();
    let mut rest = example;
    while let Some((before, after)) = rest.split_once('<')
        && let Some((_, after)) = after.split_once('>')
    {
        shown.push_str(before);
        shown.push_str("0x…");
        rest = after;
    }
    shown + rest
}
