//! Reads a message as steps. Every word of a request that queues must be accounted for: one that
//! is understood only in part gives a question, never a guess.
//!
//! - `words`, `numbers`, `scan` and `senses` turn the text into `terms`, by the `vocabulary` and
//!   the `lexicon`.
//! - `clauses` and `nouns` find its shape, and `values` gives nouns their types.
//! - A clause is then a request with a shared verb (`verbs`, `roles`, `requests`), a question
//!   (`questions`), an aggregator's route (`routes`), or fits an action's own `patterns`.
//! - `venues` says which action that is for, from what the actions declare. The grammar itself
//!   knows no protocol.
//! - For a message that another agent answers, `sentences` finds the parts that ask for something,
//!   `means` the venues that only that agent knows, and `mentions` what stands in a request that
//!   cannot be read.

mod clauses;
mod interpret;
mod invocation;
mod lexicon;
mod means;
mod mentions;
mod nouns;
mod numbers;
mod patterns;
mod picks;
mod questions;
mod remarks;
mod requests;
mod roles;
mod routes;
mod scan;
mod senses;
mod sentences;
mod sequence;
mod suggestions;
mod terms;
#[cfg(test)]
mod tests;
mod unclear;
mod values;
mod venues;
mod verbs;
mod vocabulary;
mod words;

pub use interpret::{Interpretation, Script, interpret, is_fragment};
pub use lexicon::Lexicon;
pub use means::without_means;
pub use mentions::{Extent, Mentioned, MentionedAmount, mentioned};
pub use picks::{asks_again, pick};
pub use remarks::{Remark, remark};
pub use sentences::{Sentences, action_in, sentences, tells_holdings, warns};
pub use unclear::Slot;
