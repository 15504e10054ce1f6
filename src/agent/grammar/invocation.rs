//! `read` and `call` with a function's signature, whose arguments are taken as they are written.
//!
//! ```text
//! ("read" | "call") contract? signature returns? ("on" contract)?
//!     "with"? argument* ("sending" amount)? ("on" chain)?
//! ```

use alloy::dyn_abi::DynSolType;

use super::clauses::Clause;
use super::lexicon::Lexicon;
use super::nouns::Noun;
use super::roles::Roles;
use super::scan;
use super::terms::{Term, Verb};
use super::unclear::{Slot, Understood, unclear};
use super::values::{party, quantity};
use super::words::is_among;
use crate::decode::Signature;
use crate::protocol::Step;
use crate::protocol::phrase::Meaning;

const FORM: &str = "Write it as in \"read balanceOf(address)(uint256) on 0x… with 0x…\" \
    or \"call deposit() on 0x… sending 1 ETH\".";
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
pub fn step(message: &str, lexicon: &Lexicon<'_>) -> Option<Understood<Step>> {
    let words = split_outside_brackets(message.trim().trim_end_matches(['.', '!']));
    let function_index = words.iter().position(|word| is_function(word))?;
    let is_verb = |word: &&str| is_among("read|call|query|invoke", word);
    let verb_index = words[..function_index].iter().position(is_verb)?;
    let opening = scan::items(&words[..verb_index].join(" "), lexicon);
    let mut terms = opening.iter().map(|item| &item.term);
    if !terms.all(|term| matches!(term, Term::Filler | Term::Polite)) {
        return None;
    }
    let invocation = Invocation {
        says_read: is_among("read|query", words[verb_index]),
        before: &words[verb_index + 1..function_index],
        function: words[function_index],
        rest: &words[function_index + 1..],
        lexicon,
    };
    Some(invocation.step())
}

fn is_function(word: &str) -> bool {
    word.find('(').is_some_and(|index| index > 0) && word.ends_with(')')
}

struct Invocation<'a> {
    says_read: bool,
    /// The words between the verb and the function.
    before: &'a [&'a str],
    function: &'a str,
    /// The words after the function that are not read yet.
    rest: &'a [&'a str],
    lexicon: &'a Lexicon<'a>,
}

impl<'a> Invocation<'a> {
    fn step(mut self) -> Understood<Step> {
        let lexicon = self.lexicon;
        let (text, mut returns) = split_returns(self.function);
        let signature: Signature = text.parse()?;
        if self.skip("returns") {
            returns = self.rest.split_off_first().copied();
        }
        let Some(contract) = self.contract() else {
            return unclear(format!("On which contract? {FORM}"));
        };
        let arguments = self.arguments(&signature)?;
        let roles = self.value_and_chain()?;
        let contract = match lexicon.symbol(contract) {
            Some(symbol) => symbol.to_owned(),
            None => party(&Noun::named(contract), lexicon)?.to_string(),
        };

        let is_view = self.says_read || returns.is_some() || VIEWS.contains(&&*signature.name);
        let meaning = if is_view {
            Meaning::ReadContract
        } else {
            Meaning::CallContract
        };
        let mut step = lexicon.venues.default_for(meaning)?.step();
        if roles.object != Noun::default() {
            let value = quantity(&roles.object, false, Slot::Paid, lexicon)?;
            step = step
                .with("value", value.amount)
                .with("value_token", value.token);
        }
        Ok(step
            .with("contract", contract)
            .with("signature", text)
            .with("arguments", arguments)
            .with("returns", returns)
            .with("is_literal", true)
            .on_chain(roles.chain_id()?))
    }

    /// Passes over any run of these words, and says whether there was one.
    fn skip(&mut self, words: &str) -> bool {
        let run = self.rest.iter().take_while(|word| is_among(words, word));
        let count = run.count();
        self.rest = &self.rest[count..];
        count > 0
    }

    /// It is named before the function, or after it with a preposition.
    fn contract(&mut self) -> Option<&'a str> {
        let mut names = self.before.to_vec();
        names.retain(|word| !is_among("the|function|method|contract|on|token", word));
        match names[..] {
            [only] => Some(only),
            [] if self.skip("on|of|at|from|the|contract|token") => {
                self.rest.split_off_first().copied()
            }
            _ => None,
        }
    }

    fn arguments(&mut self, signature: &Signature) -> Understood<Vec<String>> {
        let count = signature.types.len();
        if count > 0 {
            self.skip("with|for|the|args|arguments|argument|params|parameters");
        }
        let mut arguments = Vec::new();
        for kind in &signature.types {
            self.skip("and");
            let Some(word) = self.rest.split_off_first() else {
                let name = &signature.name;
                return unclear(format!("{name} takes {count} argument(s). {FORM}"));
            };
            arguments.push(self.argument(word, kind));
        }
        Ok(arguments)
    }

    /// An address may be given as "me" or as a contact.
    fn argument(&self, word: &str, kind: &DynSolType) -> String {
        let address = match self.lexicon.account {
            Some(account) if is_among("me|myself", word) => Some(account),
            _ => self.lexicon.contact(word),
        };
        match address {
            Some(address) if *kind == DynSolType::Address => address.to_string(),
            _ => word.trim_matches('"').to_owned(),
        }
    }

    /// What follows the arguments reads as the object of "wrap" does: an amount, and a chain.
    fn value_and_chain(&mut self) -> Understood<Roles<'a>> {
        let announces_value = self.skip("and|with|sending|paying|value");
        let clause = Clause::new(scan::items(&self.rest.join(" "), self.lexicon));
        let roles = Roles::read(Verb::Wrap, &clause, self.lexicon)?;
        let has_value = roles.object != Noun::default();
        let has_more = roles.received != Noun::default() || roles.venue.is_some();
        let is_question = self.rest.iter().any(|word| word.ends_with('?'));
        if has_value != announces_value || has_more || is_question {
            return unclear(format!(
                "I did not understand what follows the arguments. {FORM}"
            ));
        }
        Ok(roles)
    }
}

/// `f(address)(uint256)` is a signature and what it returns.
fn split_returns(function: &str) -> (&str, Option<&str>) {
    match function.rfind(")(") {
        Some(index) => (&function[..=index], Some(&function[index + 1..])),
        None => (function, None),
    }
}

/// Splits at blanks, and at a comma before one, outside brackets and quotes.
fn split_outside_brackets(text: &str) -> Vec<&str> {
    let mut depth = 0usize;
    let mut is_quoted = false;
    let is_separator = |c: char| {
        match c {
            '"' => is_quoted = !is_quoted,
            '(' | '[' if !is_quoted => depth += 1,
            ')' | ']' if !is_quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        c.is_whitespace() && depth == 0 && !is_quoted
    };
    text.split(is_separator)
        .map(|word| word.trim_end_matches(',').trim_matches('`'))
        .filter(|word| !word.is_empty())
        .collect()
}
