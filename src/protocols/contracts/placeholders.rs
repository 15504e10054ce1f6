//! The placeholders in a model's arguments: `{1.5 USDC}` for base units, and `{me}`, `{alice}` or
//! `{USDC}` for an address. A model may not write an amount in base units itself.

use alloy::primitives::Address;

use crate::decode::Signature;
use crate::protocol::ActionContext;
use crate::protocol::arguments::{Number, Party, TokenArg};
use crate::protocol::output::Labelled;
use crate::protocol::schema::misfit;
use crate::types::{Amount, Result};

/// One argument, with its placeholders replaced.
#[derive(Default)]
struct Filled {
    text: String,
    /// The same with zero for each amount, so that any amount left in it was written bare.
    without_amounts: String,
}

impl Filled {
    fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.without_amounts.push_str(text);
    }
}

/// An account, or a listed token's contract.
pub async fn address(word: &str, context: &mut ActionContext<'_>) -> Result<Labelled> {
    let is_contact = context.env.contacts.contains_key(&word.to_lowercase());
    let listed = context.node.chain.token_named(word);
    match listed.and_then(|token| token.asset.address()) {
        Some(address) if !is_contact => Ok(context.labelled(address)),
        _ => word.parse::<Party>()?.resolve(context).await,
    }
}

pub async fn fill_all(
    arguments: &[String],
    signature: &Signature,
    contract: Address,
    context: &mut ActionContext<'_>,
) -> Result<Vec<String>> {
    let only_token = signature.moves_own_token().then_some(contract);
    let mut all = Vec::new();
    for (index, argument) in arguments.iter().enumerate() {
        let filled = fill(argument, only_token, context).await?;
        if signature.has_amount_in(index, &filled.without_amounts) {
            let number = index + 1;
            return Err(misfit(format!(
                "argument {number} is an amount, or holds one: \
                 write it in tokens, as in {{1.5 USDC}}"
            )));
        }
        all.push(filled.text);
    }
    Ok(all)
}

/// With `only_token`, amounts must be in that token.
async fn fill(
    mut rest: &str,
    only_token: Option<Address>,
    context: &mut ActionContext<'_>,
) -> Result<Filled> {
    let mut filled = Filled::default();
    while let Some((before, opened)) = rest.split_once('{')
        && let Some((inside, after)) = opened.split_once('}')
    {
        let starts_value = match before.trim_end().chars().last() {
            Some(last) => "([,".contains(last),
            None => filled.text.is_empty(),
        };
        let ends_value = after
            .trim_start()
            .chars()
            .next()
            .is_none_or(|next| ")],".contains(next));
        if !starts_value || !ends_value {
            return Err(misfit(
                "what is in {} is a whole value, and nothing can be joined to it",
            ));
        }
        filled.push(before);
        match inside.trim().split_once(' ') {
            Some((number, token)) => {
                let amount = amount(number, token.trim(), only_token, context).await?;
                filled.text.push_str(&amount.units.to_string());
                filled.without_amounts.push('0');
            }
            None => {
                let party = address(inside.trim(), context).await?;
                filled.push(&party.address.to_string());
            }
        }
        rest = after;
    }
    filled.push(rest);
    Ok(filled)
}

async fn amount(
    number: &str,
    token: &str,
    only_token: Option<Address>,
    context: &ActionContext<'_>,
) -> Result<Amount> {
    let token = token.parse::<TokenArg>()?.resolve(&context.node).await?;
    if only_token.is_some() && token.asset.address() != only_token {
        let cause = format!("the amount is in {token}, and the contract is another token's");
        return Err(misfit(cause));
    }
    let Number(number) = number.parse()?;
    Amount::new(&number, &token)
}
