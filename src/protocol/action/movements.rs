//! What a step asks for, by its action's `Meaning` or patterns.

use alloy::primitives::U256;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::trades;
use crate::protocol::arguments::{ChainArg, Party, Quantity, Size, Spender, WholeNumber};
use crate::protocol::phrase::{Meaning, Pattern, PatternPart, Placeholder, ValueKind};
use crate::protocol::schema::{misfit, not_text};
use crate::protocol::{ActionContext, PositionKind, Registered, Step};
use crate::types::{Amount, Asset, Holding, Movement, Result, Token};

impl Step {
    /// What it asks for, in place of running it. Later steps see what it may leave them.
    pub async fn movements(&self, context: &mut ActionContext<'_>) -> Result<Vec<Movement>> {
        context.resolved = Default::default();
        context.begin_step();
        self.declared_movements(context).await
    }

    /// What it asks for, right after it has run. What that looked up is not looked up again.
    pub async fn movements_as_run(&self, context: &mut ActionContext<'_>) -> Result<Vec<Movement>> {
        context.resolved.has_run = true;
        self.declared_movements(context).await
    }

    async fn declared_movements(&self, context: &mut ActionContext<'_>) -> Result<Vec<Movement>> {
        let registry = context.env.registry;
        let listing = registry.listing_of(self);
        let step = listing.as_ref().unwrap_or(self);
        let action = registry.require_action(&step.action)?.action;
        action.movements(step, context).await
    }

    /// What `Action::movements` gives unless the action says otherwise.
    pub async fn default_movements(
        &self,
        context: &mut ActionContext<'_>,
    ) -> Result<Vec<Movement>> {
        let entry = context.env.registry.require_action(&self.action)?;
        let Some(meaning) = entry.action.spec().wording.meaning else {
            return by_patterns(self, entry, context).await;
        };
        let movement = match meaning {
            Meaning::Swap | Meaning::Order | Meaning::Quote => {
                trades::movement(&self.arguments_as()?, context).await?
            }
            Meaning::Send => payment(self, context).await?,
            Meaning::SendNft => nft_transfer(self, context).await?,
            Meaning::Approve => approval(self, context).await?,
            Meaning::Wrap | Meaning::Unwrap | Meaning::Stake | Meaning::Unstake => {
                conversion(self, meaning, context).await?
            }
            Meaning::Claim => claim(entry, context)?,
            Meaning::Supply => supply(self, context).await?,
            Meaning::Borrow => loan(self, context).await?,
            Meaning::Withdraw => return withdrawals(self, entry, context).await,
            Meaning::Repay => return repayments(self, entry, context).await,
            Meaning::Bridge | Meaning::Routes | Meaning::TakeRoute => bridge(self, context).await?,
            Meaning::CallContract => return Err(misfit("a call's effects cannot be foreseen")),
            _ => return Ok(Vec::new()),
        };
        Ok(vec![movement])
    }

    /// An argument that may be left out is read as an `Option`.
    fn argument<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let value = self.arguments.get(name).unwrap_or(&Value::Null);
        T::deserialize(value).map_err(|_| not_text(name))
    }
}

async fn payment(step: &Step, context: &mut ActionContext<'_>) -> Result<Movement> {
    let to = step.argument::<Party>("to")?.resolve(context).await?;
    let paid = context.paid_amount(&step.arguments_as()?).await?;
    Ok(Movement::Pay {
        to: to.address,
        what: Holding::Wallet(paid.asset()),
        most: paid.most,
    })
}

async fn nft_transfer(step: &Step, context: &mut ActionContext<'_>) -> Result<Movement> {
    let collection: Party = step.argument("collection")?;
    let collection = collection.resolve(context).await?.address;
    let to = step.argument::<Party>("to")?.resolve(context).await?;
    let WholeNumber(id) = step.argument("id")?;
    let count: Option<WholeNumber> = step.argument("count")?;
    Ok(Movement::Pay {
        to: to.address,
        what: Holding::Nft { collection, id },
        most: count.map_or(U256::ONE, |count| count.0),
    })
}

async fn approval(step: &Step, context: &mut ActionContext<'_>) -> Result<Movement> {
    let spender: Spender = step.argument("spender")?;
    let spender = spender.resolve(context).await?.address;
    let allowance = if step.argument::<String>("amount")? == "unlimited" {
        let token = context.token(&step.argument("token")?).await?;
        token.amount(U256::MAX)
    } else {
        let quantity: Quantity = step.arguments_as()?;
        match &quantity.amount {
            // Unlike any other amount, an allowance may be zero.
            Size::Exact(number) => Amount::new(number, &quantity.token_in(context).await?)?,
            _ => {
                let asked = context.asked_amount(&quantity).await?;
                asked.amount.token.amount(asked.most)
            }
        }
    };
    Ok(Movement::Approve {
        spender,
        asset: allowance.token.asset,
        most: allowance.units,
    })
}

async fn conversion(
    step: &Step,
    meaning: Meaning,
    context: &mut ActionContext<'_>,
) -> Result<Movement> {
    let paid = context.paid_amount(&step.arguments_as()?).await?;
    let gives = Holding::Wallet(paid.asset());
    let outcome = outcome_of(step, meaning, &paid.amount.token, context)?;
    if meaning == Meaning::Unstake {
        let waiting = Holding::Deposit(outcome.asset);
        return Ok(Movement::at_any_rate(gives, paid.most, waiting));
    }
    let gets = Holding::Wallet(outcome.asset);
    if context.as_token(paid.asset()) == context.as_token(outcome.asset) {
        context.expect_proceeds(outcome.amount(paid.most));
        return Ok(Movement::one_for_one(gives, paid.most, gets));
    }
    context.expect_worth_of(&paid.amount, &outcome).await;
    Ok(Movement::at_any_rate(gives, paid.most, gets))
}

/// What `token` becomes by the step's own action, or else by another with the same meaning.
fn outcome_of(
    step: &Step,
    meaning: Meaning,
    token: &Token,
    context: &ActionContext<'_>,
) -> Result<Token> {
    let chain = &context.node.chain;
    let actions = context.env.registry.actions();
    let mut specs: Vec<_> = actions.map(|entry| entry.action.spec()).collect();
    specs.retain(|spec| spec.wording.meaning == Some(meaning));
    specs.sort_by_key(|spec| spec.name != step.action);
    for (from, to) in specs.iter().flat_map(|spec| spec.wording.conversions) {
        if chain.token_named(from).as_ref() == Some(token)
            && let Some(outcome) = chain.token_named(to)
        {
            return Ok(outcome);
        }
    }
    Err(misfit(format!("it is not known what {token} becomes")))
}

fn claim(entry: Registered, context: &ActionContext<'_>) -> Result<Movement> {
    let conversion = entry.action.spec().wording.conversions.first();
    let coin = conversion.and_then(|(_, coin)| context.node.chain.token_named(coin));
    let coin = coin.ok_or_else(|| misfit("it is not known what is claimed"))?;
    let waiting = Holding::Deposit(coin.asset);
    let gets = Holding::Wallet(coin.asset);
    Ok(Movement::at_any_rate(waiting, U256::MAX, gets))
}

async fn supply(step: &Step, context: &mut ActionContext<'_>) -> Result<Movement> {
    let paid = context.paid_amount(&step.arguments_as()?).await?;
    let deposit = Holding::Deposit(context.as_token(paid.asset()));
    context.book(deposit, paid.most);
    let gives = Holding::Wallet(paid.asset());
    Ok(Movement::one_for_one(gives, paid.most, deposit))
}

async fn loan(step: &Step, context: &mut ActionContext<'_>) -> Result<Movement> {
    let quantity: Quantity = step.arguments_as()?;
    let is_share = matches!(quantity.amount, Size::Share(_));
    if is_share && context.resolved.amounts_of(&quantity).is_empty() {
        return Err(misfit("only the lender knows how much can be borrowed"));
    }
    let borrowed = context.asked_amount(&quantity).await?;
    let debt = Holding::Debt(context.as_token(borrowed.asset()));
    context.book(debt, borrowed.most);
    context.expect_proceeds(borrowed.amount.token.amount(borrowed.most));
    let gets = Holding::Wallet(borrowed.asset());
    Ok(Movement::one_for_one(debt, borrowed.most, gets))
}

async fn withdrawals(
    step: &Step,
    entry: Registered,
    context: &mut ActionContext<'_>,
) -> Result<Vec<Movement>> {
    let quantity = step.arguments_as()?;
    let parts = context.parts_of_positions(entry.protocol, PositionKind::Deposit, &quantity);
    let mut movements = Vec::new();
    for part in parts.await? {
        let deposit = Holding::Deposit(context.as_token(part.asset()));
        let gets = Holding::Wallet(part.asset());
        context.expect_proceeds(part.amount.token.amount(part.most));
        movements.push(Movement::one_for_one(deposit, part.most, gets));
    }
    Ok(movements)
}

async fn repayments(
    step: &Step,
    entry: Registered,
    context: &mut ActionContext<'_>,
) -> Result<Vec<Movement>> {
    let quantity: Quantity = step.arguments_as()?;
    let parts = context.parts_of_positions(entry.protocol, PositionKind::Debt, &quantity);
    let mut movements = Vec::new();
    for part in parts.await? {
        let owed = context.as_token(part.asset());
        let debt = Holding::Debt(owed);
        let is_native = part.asset() == Asset::Native;
        if !is_native {
            let gives = Holding::Wallet(owed);
            movements.push(Movement::one_for_one(gives, part.most, debt));
        }
        let is_any_token = quantity.token.is_none() && !quantity.amount.is_linked();
        if is_native || (is_any_token && owed == context.as_token(Asset::Native)) {
            // What is wrapped for interest that never accrues repays nothing.
            movements.push(Movement::Exchange {
                gives: Holding::Wallet(Asset::Native),
                most: part.most,
                gets: debt,
                least: part.amount.units,
                quoted: None,
            });
        }
    }
    Ok(movements)
}

async fn bridge(step: &Step, context: &mut ActionContext<'_>) -> Result<Movement> {
    let to_chain: ChainArg = step.argument("to_chain")?;
    let to_chain = to_chain.resolve(context.env.networks)?.id;
    if let Some(recipient) = step.argument::<Option<Party>>("to")?
        && recipient != Party::Me
    {
        recipient.resolve(context).await?;
    }
    let paid = context.paid_amount(&step.arguments_as()?).await?;
    Ok(Movement::Bridge {
        asset: paid.asset(),
        most: paid.most,
        to_chain,
    })
}

/// Each amount may leave the wallet or a deposit, for whatever keeps the account's worth.
async fn by_patterns(
    step: &Step,
    entry: Registered,
    context: &mut ActionContext<'_>,
) -> Result<Vec<Movement>> {
    let mut movements = Vec::new();
    for placeholder in placeholders(entry) {
        let name = &placeholder.argument;
        if !step.arguments.contains_key(name) {
            continue;
        }
        if placeholder.kind == ValueKind::Address {
            step.argument::<Party>(name)?.resolve(context).await?;
        }
        if !placeholder.is_amount() {
            continue;
        }
        let quantity = Quantity {
            amount: step.argument(name)?,
            token: step.argument(&placeholder.token_argument())?,
        };
        let is_portion = placeholder.kind == ValueKind::Portion;
        if is_portion && matches!(quantity.amount, Size::Share(_)) {
            return Err(misfit("only the protocol knows what that is a share of"));
        }
        let asked = context.asked_amount(&quantity).await?;
        let what = if is_portion {
            Holding::Deposit(asked.asset())
        } else {
            Holding::Wallet(asked.asset())
        };
        let most = asked.most;
        movements.push(Movement::Spend { what, most });
    }
    if movements.is_empty() {
        return Err(misfit("the action does not say what it moves"));
    }
    Ok(movements)
}

fn placeholders(entry: Registered) -> Vec<Placeholder> {
    let texts = entry.action.spec().wording.patterns.iter();
    let patterns = texts.filter_map(|text| text.parse::<Pattern>().ok());
    let mut placeholders = Vec::new();
    for part in patterns.flat_map(|pattern| pattern.forms).flatten() {
        if let PatternPart::Value(placeholder) = part
            && !placeholders.contains(&placeholder)
        {
            placeholders.push(placeholder);
        }
    }
    placeholders
}
