//! What to do after an error, in the words of the command line.
//!
//! The layers below say what went wrong, as a `Cause`. Each file here words the next step for the
//! causes of one of them.

mod agent;
mod chain;
mod flow;
mod follow_ups;
mod guard;
mod protocol;
mod send;
mod store;

use std::any::Any;

use crate::types::{Error, Hint};

const AREAS: &[fn(&dyn Any) -> Option<String>] = &[
    agent::hint,
    chain::hint,
    flow::hint,
    follow_ups::hint,
    guard::hint,
    protocol::hint,
    send::hint,
    store::hint,
];

pub fn of(error: &Error) -> String {
    let parts: Vec<String> = error.hints().iter().filter_map(word).collect();
    parts.join(" ")
}

fn word(hint: &Hint) -> Option<String> {
    match hint {
        Hint::Advice(advice) => Some(advice.clone()),
        Hint::For(cause) => AREAS.iter().find_map(|area| area(cause.as_ref())),
    }
}
