//! Borrows and repays.

use std::fmt;

use alloy::primitives::U256;
use alloy::sol;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::reserve::Rate;
use super::update::{Ceiling, HealthChange, Moved, Part, Update, closed, in_words, is_everything};
use crate::chain::Contract;
use crate::protocol::arguments::{Quantity, Size};
use crate::protocol::output::{Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Prompt, Spec, Step};
use crate::types::{Movement, Result};

sol! {
    function borrow(
        address asset, uint256 amount, uint256 interestRateMode, uint16 referralCode,
        address onBehalfOf
    );
    function repay(address asset, uint256 amount, uint256 interestRateMode, address onBehalfOf);
}

const VARIABLE_RATE: U256 = U256::from_limbs([2, 0, 0, 0]);

pub struct Borrow;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct BorrowArgs {
    #[serde(flatten)]
    quantity: Quantity,
    /// The user said yes to a health factor below 1.1.
    #[serde(default)]
    #[schemars(skip)]
    is_risk_accepted: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct Loan {
    chain: String,
    amount: TokenAmount,
    apy: Text<Rate>,
    health: HealthChange,
}

impl Action for Borrow {
    type Args = BorrowArgs;
    type Output = Loan;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Borrow),
        examples: &["borrow 20 DAI"],
        ..Spec::composes("aave_borrow", "Stage a loan from Aave.")
    };

    async fn run(args: BorrowArgs, context: &mut ActionContext<'_>) -> Result<Composed<Loan>> {
        let mut update = Update::begin(context).await?;
        let mut part = update
            .part(context, &args.quantity, Ceiling::Borrowable)
            .await?;
        // The very limit would be exceeded by the next block.
        if part.is_whole {
            part.amount.units -= part.amount.units / U256::from(100);
        }
        let reserve = &part.reserve;
        let units = part.amount.units;
        if !reserve.configuration.can_be_borrowed() {
            return Err(closed(reserve, "borrowing"));
        }
        let debt = reserve.debt.saturating_add(units);
        update.market.set(reserve.address, reserve.supplied, debt);
        let loan = Loan {
            chain: context.chain_name(),
            amount: part.amount.clone().into(),
            apy: Text(reserve.borrow_rate),
            health: update.health(),
        };
        if update.market.health().is_risky() && !args.is_risk_accepted {
            let step = Step::of::<Self>(&BorrowArgs {
                quantity: Quantity::fixed(&part.amount)?,
                is_risk_accepted: true,
            });
            let prompt = Prompt::Confirm {
                step,
                invites_new_amount: false,
            };
            return Ok(Composed::prompting(loan, prompt));
        }
        let borrow = borrowCall {
            asset: reserve.address,
            amount: units,
            interestRateMode: VARIABLE_RATE,
            referralCode: 0,
            onBehalfOf: context.account()?,
        };
        let description = format!("Borrow {} from Aave", part.in_reserve(units));
        update.call_pool(&borrow, description);
        update.take_payout(context, &part, units).await?;
        Ok(update.finish(context, loan))
    }

    /// A share is of what can be borrowed, which only the market knows.
    async fn movements(step: &Step, context: &mut ActionContext<'_>) -> Result<Vec<Movement>> {
        let quantity: Quantity = step.arguments_as()?;
        if matches!(quantity.amount, Size::Share(_)) && !context.resolved.has_run {
            let mut update = Update::begin(context).await?;
            update.part(context, &quantity, Ceiling::Borrowable).await?;
        }
        step.default_movements(context).await
    }
}

impl fmt::Display for Loan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            chain,
            amount,
            apy,
            health,
        } = self;
        writeln!(
            f,
            "Borrow {amount} from Aave on {chain}, at a variable {apy} a year."
        )?;
        health.fmt(f)
    }
}

pub struct Repay;

#[derive(Serialize, JsonSchema)]
pub struct Repaid {
    chain: String,
    repaid: Vec<Moved>,
    health: HealthChange,
}

impl Action for Repay {
    type Args = Quantity;
    type Output = Repaid;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Repay),
        examples: &["repay all my DAI"],
        ..Spec::composes(
            "aave_repay",
            "Stage a repayment to Aave. A share is of the debt.",
        )
    };

    async fn run(quantity: Quantity, context: &mut ActionContext<'_>) -> Result<Composed<Repaid>> {
        let mut update = Update::begin(context).await?;
        let mut repaid = Vec::new();
        for mut part in update.parts(context, &quantity, Ceiling::Debt).await? {
            if is_everything(&quantity) && needs_native_coin(context, &part).await? {
                part.amount = context.node.chain.native.amount(part.amount.units);
            }
            repaid.push(repay(context, &mut update, part).await?);
        }
        let output = Repaid {
            chain: context.chain_name(),
            repaid,
            health: update.health(),
        };
        Ok(update.finish(context, output))
    }
}

/// A loan that was paid out in the native coin is owed in its wrapped form, of which the account
/// may hold too little.
async fn needs_native_coin(context: &mut ActionContext<'_>, part: &Part) -> Result<bool> {
    if context.node.chain.role_of(part.reserve.address) != Some(Contract::WRAPPED_NATIVE) {
        return Ok(false);
    }
    Ok(context.funds(&part.amount.token).await?.left <= part.amount.units)
}

async fn repay(context: &mut ActionContext<'_>, update: &mut Update, part: Part) -> Result<Moved> {
    let reserve = &part.reserve;
    let units = part.amount.units;
    // A debt grows until it is repaid: 0.1% is over a day's interest at 30% a year.
    let interest = if part.is_whole {
        units / U256::from(1000) + U256::ONE
    } else {
        U256::ZERO
    };
    update
        .prepare_payment(context, &part, units.saturating_add(interest))
        .await?;
    context.spend(&part.in_reserve(units)).await?;
    let repay = repayCall {
        asset: reserve.address,
        amount: if part.is_whole { U256::MAX } else { units },
        interestRateMode: VARIABLE_RATE,
        onBehalfOf: context.account()?,
    };
    let description = if part.is_whole {
        format!("your whole {} debt (about {})", reserve.token, part.amount)
    } else {
        part.amount.to_string()
    };
    update.call_pool(&repay, format!("Repay {description} to Aave"));
    update
        .market
        .set(reserve.address, reserve.supplied, reserve.debt - units);
    Ok(Moved {
        description,
        is_whole: part.is_whole,
        amount: part.amount.into(),
    })
}

impl fmt::Display for Repaid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let amounts = in_words(&self.repaid);
        writeln!(f, "Repay {amounts} to Aave on {}.", self.chain)?;
        self.health.fmt(f)
    }
}
