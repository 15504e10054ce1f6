//! Routes that an aggregator composes. They are listed first, and the one that is taken is queued with its quote.

mod khalani;
mod offers;
mod orders;
mod zerox;

use std::sync::Arc;

use alloy::primitives::{Address, Bytes, U256};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use offers::{Offers, Pick};
pub use orders::announce;
pub(super) use orders::track;
pub use zerox::FUNCTIONS;

use self::offers::Route;
use super::uniswap::{Swap, market_worth};
use super::{ActionContext, App, Party, Quantity, Tool, ToolOutput, allowances};
use crate::chain::{Chain, TokenRef, number_in};
use crate::types::{
    Amount, Call, Payout, Quoted, Result, Ticket, Timestamp, Token, TokenStatus, Untrusted,
    power_of_ten, scale,
};

const EXPIRED: &str = "That quote has expired.";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Wish {
    /// Through 0x.
    Swap(Swap),
    /// Through Khalani.
    Crossing(Crossing),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Crossing {
    pub quantity: Quantity,
    pub chain_id: u64,
    /// On that chain. By default the token with the same symbol.
    pub token: Option<TokenRef>,
    pub to: Party,
}

impl Wish {
    pub fn app(&self) -> App {
        match self {
            Self::Swap(_) => App::ZEROX,
            Self::Crossing(_) => App::KHALANI,
        }
    }

    pub fn quantity(&self) -> &Quantity {
        match self {
            Self::Swap(swap) => swap.trade.quantity(),
            Self::Crossing(crossing) => &crossing.quantity,
        }
    }
}

/// A wish with all of it looked up.
struct Leg {
    /// The same wish, fixed so that it no longer moves with a balance, a price or a name.
    wish: Wish,
    paid: Amount,
    wanted: Token,
    target: Arc<Chain>,
    /// With how it reads. `None` on the same chain.
    recipient: Option<(Address, String)>,
}

impl Leg {
    async fn of(context: &mut ActionContext<'_>, wish: &Wish) -> Result<Self> {
        match wish {
            Wish::Swap(swap) => zerox::leg(context, swap).await,
            Wish::Crossing(crossing) => khalani::leg(context, crossing).await,
        }
    }

    fn provider(&self) -> &'static str {
        if matches!(self.wish, Wish::Swap(_)) {
            "0x"
        } else {
            "Khalani"
        }
    }

    /// What is paid, in the wanted token at Uniswap's price here. It is the one check on a provider's price.
    async fn worth(&self, context: &ActionContext<'_>) -> Result<Option<U256>> {
        let is_here = self.target.id == context.node.chain.id;
        let namesake = context.node.chain.token_named(&self.wanted.symbol);
        let unit = if is_here {
            Some(self.wanted.clone())
        } else {
            namesake.filter(|_| self.wanted.standing == TokenStatus::Listed)
        };
        let Some((unit, (here, there))) =
            unit.and_then(|unit| Some((unit.clone(), unit.decimals.zip(self.wanted.decimals)?)))
        else {
            return Ok(None);
        };
        let worth = market_worth(&context.node, &self.paid, &unit).await?;
        Ok(worth.map(|units| scale(units, power_of_ten(there), power_of_ten(here))))
    }
}

/// What a provider gave for a route.
enum Built {
    Call(Deposit),
    /// Its terms no longer hold, for this reason.
    Stale(&'static str),
}

struct Deposit {
    call: Call,
    /// Whether the callee takes the token by allowance.
    pulls: bool,
    expires_at: Option<Timestamp>,
    ticket: Option<Ticket>,
}

/// A transaction as 0x and Khalani write it.
fn call_in(transaction: &Value) -> Option<Call> {
    let value = &transaction["value"];
    let data = &transaction["data"];
    Some(Call {
        to: Address::deserialize(&transaction["to"]).ok()?,
        value: if value.is_null() {
            U256::ZERO
        } else {
            number_in(value)?
        },
        data: if data.is_null() {
            Bytes::new()
        } else {
            Bytes::deserialize(data).ok()?
        },
    })
}

/// Lists the routes. With `pick` it goes on to that one, unless its price needs a look first.
pub(super) async fn find(
    context: &mut ActionContext<'_>,
    wish: &Wish,
    pick: Option<&Pick>,
) -> Result<ToolOutput> {
    let leg = Leg::of(context, wish).await?;
    if pick.is_some() {
        context.require(&leg.paid).await?;
    }
    let offers = Offers::fetch(context, &leg).await?;
    let Some(pick) = pick else {
        return Ok(offers.shown(context, &leg, ""));
    };
    match offers.only(pick) {
        Ok(picked) if !picked.needs_a_look() => queue(context, &leg, &picked).await,
        Ok(_) => Ok(offers.shown(context, &leg, "")),
        Err(why) => Ok(offers.shown(context, &leg, &why)),
    }
}

/// `picked` holds one route.
pub(super) async fn take(context: &mut ActionContext<'_>, picked: &Offers) -> Result<ToolOutput> {
    let leg = Leg::of(context, &picked.wish).await?;
    context.require(&leg.paid).await?;
    queue(context, &leg, picked).await
}

async fn queue(context: &mut ActionContext<'_>, leg: &Leg, picked: &Offers) -> Result<ToolOutput> {
    let account = context.account()?;
    let native = context.node.chain.native.clone();
    let built = match (picked.routes.first(), &leg.wish) {
        (Some(_), _) if picked.account != Some(account) => {
            Built::Stale("That quote was not for this account.")
        }
        (Some(route), Wish::Swap(_)) if route.is_fresh() => {
            zerox::build(context, leg, route).await?
        }
        (Some(route), Wish::Crossing(_)) if route.is_fresh() => {
            khalani::build(context, leg, route).await?
        }
        _ => Built::Stale(EXPIRED),
    };
    let (
        Deposit {
            call,
            pulls,
            expires_at,
            ticket,
        },
        route,
    ) = match (built, picked.routes.first()) {
        (Built::Call(deposit), Some(route)) => (deposit, route),
        (built, _) => {
            let why = if let Built::Stale(why) = built {
                why
            } else {
                EXPIRED
            };
            return Ok(Offers::fetch(context, leg).await?.shown(context, leg, why));
        }
    };
    let fee = call.value.saturating_sub(if leg.paid.token == native {
        leg.paid.units
    } else {
        U256::ZERO
    });
    if fee > route.native_fee {
        let question = format!(
            "{}\nOn top of that it takes a fee of {}, which its quote did not show. Nothing is queued yet. Go ahead? Answer yes or no.",
            picked.line(context, leg, route),
            native.amount(fee)
        );
        let routes = vec![Route {
            native_fee: fee,
            ..route.clone()
        }];
        return Ok(ToolOutput::offer(
            question,
            Tool::TakeRoute(
                Offers {
                    routes,
                    ..picked.clone()
                }
                .into(),
            ),
        ));
    }
    context.spend(&leg.paid).await?;
    if !fee.is_zero() {
        context.spend(&native.amount(fee)).await?;
    }
    let least = leg.wanted.amount(route.least);
    let provider = leg.provider();
    let (payout, description) = match &leg.recipient {
        None => (
            Payout::Here {
                asset: least.token.asset,
                least: least.units,
            },
            format!("Swap {} for at least {least} through {provider}", leg.paid),
        ),
        Some((recipient, _)) => {
            let what = format!("at least {least} on {}", leg.target.name);
            let description = format!(
                "Send {} through {provider}'s route {}, for {what}",
                leg.paid, route.name
            );
            (
                Payout::Far {
                    recipient: *recipient,
                    what: Untrusted::new(what),
                },
                description,
            )
        }
    };
    let mut reply = format!("{description}.\n{}", picked.line(context, leg, route));
    reply.extend(leg.recipient.as_ref().map(|(_, label)| {
        format!(
            "\nIt goes to {label}. What happens on {} cannot be checked here; afterwards, say \"khalani status\".",
            leg.target.name
        )
    }));
    reply.extend(expires_at.map(|time| format!("\nSign it by {time}.")));
    let mut calls = if pulls {
        allowances::for_spending(context, &leg.paid, call.to).await?
    } else {
        Vec::new()
    };
    calls.push((call, description));
    let pays = leg.paid.token.asset;
    let most = leg.paid.units;
    let quote = Quoted {
        provider: Untrusted::new(provider),
        is_approval: false,
        pays,
        most,
        fee,
        payout,
        expires_at,
        ticket,
    };
    Ok(ToolOutput {
        reply,
        calls,
        quote: Some(quote),
        ..ToolOutput::default()
    }
    .adding(&picked.caution))
}
