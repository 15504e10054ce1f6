//! Sets an ERC-20 allowance on request.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::protocol::arguments::{Quantity, Size, Spender, TokenArg, text_argument};
use crate::protocol::output::{Labelled, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::schema::not_text;
use crate::protocol::{Action, ActionContext, Composed, Spec, allowances};
use crate::types::{Amount, Error, Result};

pub struct Approve;

#[derive(Deserialize, JsonSchema)]
pub struct ApproveArgs {
    amount: Allowance,
    #[schemars(required)]
    token: Option<TokenArg>,
    /// "uniswap", "aave", a contact or an address
    spender: Spender,
}

enum Allowance {
    Unlimited,
    Limited(Size),
}

text_argument!(Allowance, Size::DESCRIPTION);

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Approval {
    chain: String,
    allowance: TokenAmount,
    spender: Labelled,
    /// The allowance is that already, so nothing was composed.
    is_unchanged: bool,
}

impl Action for Approve {
    type Args = ApproveArgs;
    type Output = Approval;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Approve),
        examples: &["approve 100 DAI for Uniswap"],
        ..Spec::composes(
            "approve",
            "Stage an allowance. The amount \"unlimited\" is only for a user who asked for that. \
             Tools other than stage_call add their own.",
        )
    };

    async fn run(args: ApproveArgs, context: &mut ActionContext<'_>) -> Result<Composed<Approval>> {
        let wanted = match (args.amount, args.token) {
            (Allowance::Unlimited, None) => return Err(not_text("token")),
            (Allowance::Unlimited, Some(token)) => context.token(&token).await?.amount(U256::MAX),
            // Unlike any other amount, an allowance may be zero.
            (Allowance::Limited(Size::Exact(number)), Some(token)) => {
                Amount::new(&number, &context.token(&token).await?)?
            }
            (Allowance::Limited(amount), token) => {
                Quantity { amount, token }.resolve(context).await?
            }
        };
        set(context, wanted, &args.spender).await
    }
}

pub async fn set(
    context: &mut ActionContext<'_>,
    wanted: Amount,
    spender: &Spender,
) -> Result<Composed<Approval>> {
    let spender = spender.resolve(context).await?;
    let calls = allowances::set_exactly(context, &wanted, &spender).await?;
    let approval = Approval {
        chain: context.chain_name(),
        allowance: wanted.into(),
        spender,
        is_unchanged: calls.is_empty(),
    };
    Ok(Composed::new(approval, calls))
}

impl fmt::Display for Approval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { chain, spender, .. } = self;
        let TokenAmount(amount) = &self.allowance;
        let allowance = amount.as_allowance();
        if self.is_unchanged {
            write!(
                f,
                "The allowance of {spender} is already {allowance}. \
                 Nothing to do, unless a pending request changes it."
            )
        } else if amount.units.is_zero() {
            write!(
                f,
                "Revoke the {} allowance of {spender} on {chain}.",
                amount.token
            )
        } else {
            write!(f, "Approve {allowance} for {spender} on {chain}.")
        }
    }
}

impl FromStr for Allowance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "unlimited" => Ok(Self::Unlimited),
            size => size.parse().map(Self::Limited),
        }
    }
}

impl fmt::Display for Allowance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unlimited => f.write_str("unlimited"),
            Self::Limited(size) => size.fmt(f),
        }
    }
}
