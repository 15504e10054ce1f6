//! What to do after an error, in the words of the command line.
//!
//! The layers below say what went wrong, as a `Cause`. Each file here words the next step for the
//! causes of one of them.

mod agent;
mod chain;
mod flow;
mod follow_ups;
mod guard;
mod model;
mod protocol;
mod remedies;
mod send;
mod store;

use std::any::Any;

pub use self::guard::of_finding;
pub(super) use self::remedies::{GivenFlags, account_flags, arguments_for};
use crate::store::Selector;
use crate::types::{Error, Hint};

/// Each words the causes that it knows, and gives `None` for any other.
const AREAS: &[fn(&dyn Any) -> Option<String>] = &[
    agent::hint,
    chain::hint,
    flow::hint,
    follow_ups::hint,
    guard::hint,
    model::hint,
    protocol::hint,
    send::hint,
    store::hint,
];

/// The error's hints, as one text.
pub fn of(error: &Error) -> String {
    after(error, &GivenFlags::default())
}

/// The same, after a command with these flags.
pub(super) fn after(error: &Error, given: &GivenFlags) -> String {
    let hints = error.hints().iter();
    let parts: Vec<String> = hints.filter_map(|hint| word(hint, given)).collect();
    parts.join(" ")
}

fn word(hint: &Hint, given: &GivenFlags) -> Option<String> {
    let cause: &dyn Any = match hint {
        Hint::Advice(advice) => return Some(advice.clone()),
        Hint::For(cause) => cause.as_ref(),
    };
    if let Some(refusal) = cause.downcast_ref() {
        return Some(guard::refusal_hint(refusal, given));
    }
    AREAS.iter().find_map(|area| area(cause))
}

/// Adds `--session` to each command about the queue that `text` suggests, unless it has one.
/// Every text puts such a command between backticks, wherever it was worded.
pub(super) fn in_session(text: &str, session: Selector) -> String {
    let flag = match session {
        Selector::Number(number) => format!(" --session {number}"),
        Selector::Id(id) => format!(" --session {id}"),
    };
    let mut pieces = Vec::new();
    for piece in text.split('`') {
        let needs_flag = piece.starts_with("aomi tx ") && !piece.contains("--session");
        if needs_flag {
            pieces.push(format!("{piece}{flag}"));
        } else {
            pieces.push(piece.to_owned());
        }
    }
    pieces.join("`")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_commands_about_the_queue_get_the_session() {
        for (text, expected) in [
            (
                "See `aomi tx list`, or `aomi tx reject tx-1`.",
                "See `aomi tx list --session 3`, or `aomi tx reject tx-1 --session 3`.",
            ),
            ("`aomi tx list --session 2`", "`aomi tx list --session 2`"),
            ("Run `aomi wallet new`.", "Run `aomi wallet new`."),
            ("To go on: aomi tx sign tx-1", "To go on: aomi tx sign tx-1"),
        ] {
            assert_eq!(in_session(text, Selector::Number(3)), expected);
        }
    }
}
