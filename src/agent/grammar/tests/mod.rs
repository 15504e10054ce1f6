//! The grammar's tests, and what they share.

mod answers;
mod corpus;
mod declarations;
mod new_protocols;
mod properties;
mod refusals;
mod routes;
mod wordings;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use alloy::primitives::{Address, B256};

use super::{Interpretation, Lexicon, Script, interpret};
use crate::chain::{Chains, Tables};
use crate::protocol::{Step, Toolset};
use crate::protocols::registry;
use crate::types::Result;

const ACCOUNT: Address = Address::repeat_byte(0x11);

static CHAINS: LazyLock<Chains> = LazyLock::new(|| registry().chains(&Tables::default()).unwrap());
static CONTACTS: LazyLock<BTreeMap<String, Address>> =
    LazyLock::new(|| contacts(&["bob", "mom", "treasury"]));
static LEXICON: LazyLock<Lexicon<'static>> =
    LazyLock::new(|| lexicon(&Toolset::everything(registry()), &CONTACTS));

fn contacts(names: &[&str]) -> BTreeMap<String, Address> {
    let mut contacts = BTreeMap::new();
    for (byte, name) in (0x61..).zip(names) {
        contacts.insert((*name).to_owned(), Address::repeat_byte(byte));
    }
    contacts
}

fn lexicon<'a>(toolset: &Toolset, contacts: &'a BTreeMap<String, Address>) -> Lexicon<'a> {
    Lexicon::new(&CHAINS, contacts, Some(ACCOUNT), toolset)
}

/// `$A` is the account, `$B` another, `$T` a token, `$N` a collection and `$H` a hash.
fn filled(text: &str) -> String {
    text.replace("$A", &ACCOUNT.to_string())
        .replace("$B", &Address::repeat_byte(0x22).to_string())
        .replace("$T", &Address::repeat_byte(0x33).to_string())
        .replace("$N", &Address::repeat_byte(0x44).to_string())
        .replace("$H", &B256::repeat_byte(0x55).to_string())
}

fn read(sentence: &str) -> Result<Interpretation> {
    read_with(&LEXICON, sentence, &[])
}

/// Each of the `answers` is given to the question that is open by then, if there is one.
fn read_with(lexicon: &Lexicon<'_>, sentence: &str, answers: &[&str]) -> Result<Interpretation> {
    let mut script = Script::from(filled(sentence).as_str());
    for answer in answers {
        if let Interpretation::Question(_, Some((clause, slot))) = interpret(&script, lexicon)? {
            script.answers.push((clause, slot, filled(answer)));
        }
    }
    interpret(&script, lexicon)
}

/// From `action: name=value, name=value`.
fn step(text: &str) -> Step {
    let text = filled(text);
    let (action, arguments) = text.split_once(": ").unwrap_or((&text, ""));
    let mut step = Step::new(action);
    for argument in arguments.split_terminator(", ") {
        let (name, value) = argument.split_once('=').unwrap();
        step = step.with(name, value);
    }
    step
}

fn steps(texts: &[&str], chain_id: Option<u64>) -> Interpretation {
    let steps = texts.iter().map(|text| step(text).on_chain(chain_id));
    Interpretation::Steps(steps.collect())
}

#[track_caller]
fn assert_asks(interpretation: Result<Interpretation>, expected: &str) {
    let Ok(Interpretation::Question(question, _)) = &interpretation else {
        panic!("no question with {expected:?}: {interpretation:?}");
    };
    assert!(question.contains(expected), "no {expected:?}: {question}");
}
