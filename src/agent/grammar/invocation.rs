//! `read` and `call` with a function's signature, whose arguments are taken as they are written.
//!
//! ```text
//! ("read" | "call") contract? signature returns? ("on" contract)? "with"? argument* ("sending" amount)? ("on" chain)?
//! ```

use alloy::dyn_abi::DynSolType;

use super::clauses::Clause;
use super::frame::Frame;
use super::phrases::Noun;
use super::terms::{self, Term, Verb};
use super::values::{party, quantity};
use super::{Gap, Hole, Lexicon, Step, unclear};
use crate::agent::old::{Invocation, Party, Tool};
use crate::chain::TokenRef;
use crate::decode::Signature;

const FORM: &str = "Write it as in \"read balanceOf(address)(uint256) on 0x… with 0x…\" or \"call deposit() on 0x… sending 1 ETH\".";
/// People say "call" for these too, and a transaction would only waste gas.
const VIEWS: [&str; 8] = [
    "balanceOf",
    "totalSupply",
    "name",
    "symbol",
    "decimals",
    "owner",
    "ownerOf",
    "allowance",
];

/// `None` for a message of another kind.
pub fn step(message: &str, lexicon: &Lexicon<'_>) -> Option<Result<Step, Gap>> {
    let words = arguments(message.trim().trim_end_matches(['.', '!']));
    let at = words.iter().position(|word| {
        word.split_once('(')
            .is_some_and(|(name, _)| !name.is_empty())
            && word.ends_with(')')
    })?;
    let verb = words[..at].iter().position(|word| {
        ["read", "call", "query", "invoke"]
            .iter()
            .any(|verb| verb.eq_ignore_ascii_case(word))
    })?;
    let is_courtesy = terms::read(&words[..verb].join(" "), lexicon)
        .iter()
        .all(|item| matches!(item.term, Term::Filler | Term::Polite));
    let reads = ["read", "query"]
        .iter()
        .any(|read| read.eq_ignore_ascii_case(words[verb]));
    is_courtesy.then(|| {
        invocation(
            reads,
            &words[verb + 1..at],
            words[at],
            &words[at + 1..],
            lexicon,
        )
    })
}

fn invocation(
    reads: bool,
    before: &[&str],
    function: &str,
    mut after: &[&str],
    lexicon: &Lexicon<'_>,
) -> Result<Step, Gap> {
    let is_any = |word: &str, choices: &str| {
        choices
            .split('|')
            .any(|choice| choice.eq_ignore_ascii_case(word))
    };
    let skip = |words: &mut &[&str], choices: &str| {
        let count = words
            .iter()
            .take_while(|word| is_any(word, choices))
            .count();
        *words = &words[count..];
        count > 0
    };
    let (text, mut returns) = function
        .rsplit_once(")(")
        .map_or((function.to_owned(), None), |(text, list)| {
            (format!("{text})"), Some(format!("({list}")))
        });
    let signature: Signature = text.parse()?;
    if skip(&mut after, "returns") {
        returns = after.split_off_first().map(|list| (*list).to_owned());
    }
    let mut named = before
        .iter()
        .filter(|word| !is_any(word, "the|function|method|contract|on|token"));
    let contract = match (named.next(), named.next()) {
        (Some(word), None) => Some(word),
        (None, _) if skip(&mut after, "on|of|at|from|the|contract|token") => {
            after.split_off_first()
        }
        _ => None,
    };
    let Some(contract) = contract else {
        return unclear(format!("On which contract? {FORM}"));
    };
    if !signature.types.is_empty() {
        skip(
            &mut after,
            "with|for|the|args|arguments|argument|params|parameters",
        );
    }
    let mut values = Vec::new();
    for kind in &signature.types {
        skip(&mut after, "and");
        let Some(word) = after.split_off_first() else {
            return unclear(format!(
                "{} takes {} argument(s). {FORM}",
                signature.name,
                signature.types.len()
            ));
        };
        let own = lexicon
            .account
            .filter(|_| is_any(word, "me|myself"))
            .or_else(|| lexicon.contacts.get(&word.to_lowercase()).copied());
        values.push(own.filter(|_| *kind == DynSolType::Address).map_or_else(
            || word.trim_matches('"').to_owned(),
            |address| address.to_string(),
        ));
    }
    let pays = skip(&mut after, "and|with|sending|paying|value");
    let frame = Frame::read(
        Verb::Wrap,
        &Clause {
            items: terms::read(&after.join(" "), lexicon),
            implied: None,
        },
        lexicon,
    )?;
    let has_value = frame.what != Noun::default();
    if has_value != pays
        || frame.other != Noun::default()
        || frame.venue.is_some()
        || after.iter().any(|word| word.ends_with('?'))
    {
        return unclear(format!(
            "I did not understand what follows the arguments. {FORM}"
        ));
    }
    let token = lexicon
        .symbol(contract)
        .map(|symbol| TokenRef::Symbol(symbol.into()));
    let invocation = Invocation {
        contract: if token.is_some() {
            Party::Me
        } else {
            party(
                &Noun {
                    name: Some((*contract).into()),
                    ..Noun::default()
                },
                lexicon,
            )?
        },
        token,
        value: has_value
            .then(|| quantity(&frame.what, false, Hole::Paid, lexicon))
            .transpose()?,
        arguments: values,
        signature: text,
        returns,
    };
    let is_view = reads || invocation.returns.is_some() || VIEWS.contains(&signature.name.as_str());
    let chain_id = frame
        .chain
        .as_deref()
        .map(|name| lexicon.chain(name))
        .transpose()?;
    Ok(Step {
        tool: if is_view {
            Tool::Read(invocation)
        } else {
            Tool::Call(invocation)
        },
        chain_id,
    })
}

/// Splits at blanks, and at a comma before one, outside brackets and quotes.
fn arguments(text: &str) -> Vec<&str> {
    let mut depth = 0usize;
    let mut is_quoted = false;
    let is_gap = |c: char| {
        match c {
            '"' => is_quoted = !is_quoted,
            '(' | '[' if !is_quoted => depth += 1,
            ')' | ']' if !is_quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        c.is_whitespace() && depth == 0 && !is_quoted
    };
    text.split(is_gap)
        .map(|word| word.trim_end_matches(',').trim_matches('`'))
        .filter(|word| !word.is_empty())
        .collect()
}
