//! Supply, withdraw, borrow and repay. The native coin goes in and out through its wrapped form.

use alloy::primitives::U256;
use alloy::sol;
use alloy::sol_types::SolCall;

use super::market::{Health, Market, Reserve};
use crate::agent::old::arguments::share_of;
use crate::agent::old::context::Calls;
use crate::agent::old::{ActionContext, Quantity, Tool, ToolOutput, allowances, weth};
use crate::chain::Contract;
use crate::types::{Amount, Asset, Call, Code, Decimal, Error, Result};

sol! {
    function supply(address asset, uint256 amount, address onBehalfOf, uint16 referralCode);
    function withdraw(address asset, uint256 amount, address to);
    function borrow(address asset, uint256 amount, uint256 interestRateMode, uint16 referralCode, address onBehalfOf);
    function repay(address asset, uint256 amount, uint256 interestRateMode, address onBehalfOf);
}

const VARIABLE_RATE: U256 = U256::from_limbs([2, 0, 0, 0]);
/// Health factors in hundredths.
const LIQUIDATION: u64 = 100;
const RISKY: u64 = 110;

/// An amount in one reserve. Its token is the native coin where the user named that.
struct Part {
    reserve: Reserve,
    amount: Amount,
    is_whole: bool,
}

impl Part {
    fn in_reserve(&self, units: U256) -> Amount {
        self.reserve.token.amount(units)
    }

    fn is_native(&self) -> bool {
        self.amount.token.asset == Asset::Native
    }
}

async fn open(context: &mut ActionContext<'_>) -> Result<(Market, Health)> {
    let market = match context.aave.take() {
        Some(market) => market,
        None => Market::open(&context.node, context.account()?).await?,
    };
    let health = market.health();
    Ok((market, health))
}

fn close(
    context: &mut ActionContext<'_>,
    market: Market,
    before: Health,
    reply: String,
    calls: Calls,
) -> ToolOutput {
    let after = market.health();
    context.aave = Some(market);
    let warning = if after.is_below(RISKY) {
        " Below 1 your collateral is liquidated."
    } else {
        ""
    };
    ToolOutput {
        reply: format!("{reply}\nHealth factor: {before} now, {after} after.{warning}"),
        calls,
        ..ToolOutput::default()
    }
}

/// `quantity`, with a share taken of `whole`; or with none, each reserve's whole that is not zero.
async fn parts(
    context: &mut ActionContext<'_>,
    market: &mut Market,
    quantity: Option<&Quantity>,
    (what, whole): (&str, fn(&Market, &Reserve) -> U256),
) -> Result<Vec<Part>> {
    let node = context.node.clone();
    let owner = context.account()?;
    let lacks = |cause: String| {
        Error::new(
            Code::InsufficientBalance,
            cause,
            "Nothing was queued. \"aave position\" shows the figures.",
        )
    };
    let (amount, reserve) = match quantity {
        None => {
            market.load_all(&node).await?;
            let all = |reserve: &Reserve| Part {
                amount: reserve.token.amount(whole(market, reserve)),
                reserve: reserve.clone(),
                is_whole: true,
            };
            let parts: Vec<Part> = market
                .reserves
                .iter()
                .map(all)
                .filter(|part| !part.amount.units.is_zero())
                .collect();
            return if parts.is_empty() {
                Err(lacks(format!(
                    "{owner} {what} nothing at Aave on {}",
                    node.chain
                )))
            } else {
                Ok(parts)
            };
        }
        Some(Quantity::Share(percent, token)) => {
            let token = token.resolve(&node).await?;
            let reserve = market.reserve(&node, &token).await?;
            (
                token.amount(share_of(whole(market, &reserve), percent)?),
                reserve,
            )
        }
        Some(quantity) => {
            let amount = quantity.resolve(context).await?;
            (amount.clone(), market.reserve(&node, &amount.token).await?)
        }
    };
    let most = amount.token.amount(whole(market, &reserve));
    if amount.units > most.units || amount.units.is_zero() {
        return Err(lacks(format!(
            "{owner} {what} only {most} at Aave on {}",
            node.chain
        )));
    }
    let is_whole =
        matches!(quantity, Some(Quantity::Share(percent, _)) if *percent == Decimal::hundred());
    Ok(vec![Part {
        reserve,
        amount,
        is_whole,
    }])
}

/// The calls that let the pool take up to `units`.
async fn paying(
    context: &mut ActionContext<'_>,
    market: &Market,
    part: &Part,
    units: U256,
) -> Result<Calls> {
    let mut calls = Calls::new();
    if part.is_native() {
        calls.push(weth::wrapping(context, units).await?);
        context.begin_step();
    }
    calls.extend(allowances::for_spending(context, &part.in_reserve(units), market.pool).await?);
    Ok(calls)
}

async fn paid_out(
    context: &mut ActionContext<'_>,
    part: &Part,
    units: U256,
) -> Result<Option<(Call, String)>> {
    context.receive(part.in_reserve(units));
    Ok(if part.is_native() {
        Some(weth::unwrapping(context, units).await?)
    } else {
        None
    })
}

fn closed(reserve: &Reserve, to_what: &str) -> Error {
    Error::new(
        Code::Unsupported,
        format!("Aave's {} market is closed to {to_what}", reserve.token),
        "Nothing was queued. See \"aave rates\".",
    )
}

pub async fn supply(context: &mut ActionContext<'_>, quantity: &Quantity) -> Result<ToolOutput> {
    let (mut market, before) = open(context).await?;
    let amount = quantity.resolve(context).await?;
    let part = Part {
        reserve: market.reserve(&context.node, &amount.token).await?,
        amount,
        is_whole: false,
    };
    let Part {
        reserve, amount, ..
    } = &part;
    if !reserve.is_open() {
        return Err(closed(reserve, "deposits"));
    }
    let mut calls = paying(context, &market, &part, amount.units).await?;
    context.spend(&part.in_reserve(amount.units)).await?;
    let call = supplyCall {
        asset: reserve.address,
        amount: amount.units,
        onBehalfOf: context.account()?,
        referralCode: 0,
    };
    calls.push((
        Call::new(market.pool, call.abi_encode()),
        format!("Supply {} to Aave", part.in_reserve(amount.units)),
    ));
    market.set(
        reserve.address,
        reserve.supplied.saturating_add(amount.units),
        reserve.debt,
    );
    let reply = format!(
        "Supply {amount} to Aave on {}. It earns {} a year at present.",
        context.node.chain.name, reserve.supply_rate
    );
    Ok(close(context, market, before, reply, calls))
}

pub async fn withdraw(
    context: &mut ActionContext<'_>,
    quantity: Option<&Quantity>,
) -> Result<ToolOutput> {
    let (mut market, before) = open(context).await?;
    let mut calls = Calls::new();
    let mut words = Vec::new();
    let parts = parts(
        context,
        &mut market,
        quantity,
        ("has supplied", |_, reserve| reserve.supplied),
    )
    .await?;
    for part in &parts {
        let Part {
            reserve,
            amount,
            is_whole,
        } = part;
        let units = part.amount.units;
        let call = withdrawCall {
            asset: reserve.address,
            amount: if *is_whole { U256::MAX } else { units },
            to: context.account()?,
        };
        let [own, shown] = [part.in_reserve(units), amount.clone()].map(|one| {
            if *is_whole {
                format!("all your {} (about {one})", one.token)
            } else {
                one.to_string()
            }
        });
        calls.push((
            Call::new(market.pool, call.abi_encode()),
            format!("Withdraw {own} from Aave"),
        ));
        // A deposit that was made in this very message can round down.
        calls.extend(
            paid_out(
                context,
                part,
                units - U256::from(*is_whole && context.steps > 1),
            )
            .await?,
        );
        market.set(reserve.address, reserve.supplied - units, reserve.debt);
        words.push(shown);
    }
    if parts.len() > 1 {
        context.begin_step();
    }
    if market.health().is_below(LIQUIDATION) {
        let cause = format!(
            "that would take the health factor from {before} to {}, and Aave allows none below 1",
            market.health()
        );
        return Err(Error::new(
            Code::InsufficientBalance,
            cause,
            "Nothing was queued. Repay first, or withdraw less.",
        ));
    }
    let reply = format!(
        "Withdraw {} from Aave on {}.",
        words.join(" and "),
        context.node.chain.name
    );
    Ok(close(context, market, before, reply, calls))
}

pub async fn borrow(
    context: &mut ActionContext<'_>,
    quantity: &Quantity,
    is_risk_accepted: bool,
) -> Result<ToolOutput> {
    let (mut market, before) = open(context).await?;
    let mut calls = Calls::new();
    let mut reply = String::new();
    for mut part in parts(
        context,
        &mut market,
        Some(quantity),
        ("can borrow", Market::borrowable),
    )
    .await?
    {
        // The very limit would be over it by the next block.
        part.amount.units -= if part.is_whole {
            part.amount.units / U256::from(100)
        } else {
            U256::ZERO
        };
        let Part {
            reserve, amount, ..
        } = &part;
        let units = part.amount.units;
        if !reserve.can_be_borrowed() {
            return Err(closed(reserve, "borrowing"));
        }
        market.set(
            reserve.address,
            reserve.supplied,
            reserve.debt.saturating_add(units),
        );
        reply = format!(
            "Borrow {amount} from Aave on {}, at a variable {} a year.",
            context.node.chain.name, reserve.borrow_rate
        );
        if market.health().is_below(RISKY) && !is_risk_accepted {
            let question = close(context, market, before, reply, calls)
                .adding("Nothing is queued yet. Go ahead? Answer yes or no.");
            return Ok(ToolOutput::offer(
                question.reply,
                Tool::Borrow {
                    quantity: Quantity::fixed(amount)?,
                    is_risk_accepted: true,
                },
            ));
        }
        let asset = reserve.address;
        let owner = context.account()?;
        let call = borrowCall {
            asset,
            amount: units,
            interestRateMode: VARIABLE_RATE,
            referralCode: 0,
            onBehalfOf: owner,
        };
        calls.push((
            Call::new(market.pool, call.abi_encode()),
            format!("Borrow {} from Aave", part.in_reserve(units)),
        ));
        calls.extend(paid_out(context, &part, units).await?);
    }
    Ok(close(context, market, before, reply, calls))
}

pub async fn repay(
    context: &mut ActionContext<'_>,
    quantity: Option<&Quantity>,
) -> Result<ToolOutput> {
    let (mut market, before) = open(context).await?;
    let mut calls = Calls::new();
    let mut words = Vec::new();
    for mut part in parts(
        context,
        &mut market,
        quantity,
        ("owes", |_, reserve| reserve.debt),
    )
    .await?
    {
        // A loan that was paid out in the native coin is owed in its wrapped form.
        let is_wrapped =
            context.node.chain.role_of(part.reserve.address) == Some(Contract::WRAPPED_NATIVE);
        if quantity.is_none()
            && is_wrapped
            && context.funds(&part.amount.token).await?.1 <= part.amount.units
        {
            part.amount = context.node.chain.native.amount(part.amount.units);
        }
        let Part {
            reserve,
            amount,
            is_whole,
        } = &part;
        let units = part.amount.units;
        // A debt grows until it is repaid: 0.1% is over a day's interest at 30% a year.
        let most = if *is_whole {
            units.saturating_add(units / U256::from(1000) + U256::ONE)
        } else {
            units
        };
        calls.extend(paying(context, &market, &part, most).await?);
        context.spend(&part.in_reserve(units)).await?;
        let asset = reserve.address;
        let owner = context.account()?;
        let call = repayCall {
            asset,
            amount: if *is_whole { U256::MAX } else { units },
            interestRateMode: VARIABLE_RATE,
            onBehalfOf: owner,
        };
        let shown = if *is_whole {
            format!("your whole {} debt (about {amount})", reserve.token)
        } else {
            amount.to_string()
        };
        calls.push((
            Call::new(market.pool, call.abi_encode()),
            format!("Repay {shown} to Aave"),
        ));
        market.set(reserve.address, reserve.supplied, reserve.debt - units);
        words.push(shown);
    }
    let reply = format!(
        "Repay {} to Aave on {}.",
        words.join(" and "),
        context.node.chain.name
    );
    Ok(close(context, market, before, reply, calls))
}
