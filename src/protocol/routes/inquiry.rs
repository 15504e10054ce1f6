//! Lists an aggregator's routes, and composes the one that is taken.

use std::cmp::Reverse;

use alloy::primitives::U256;

use super::report::{Outcome, RouteReport, RouteSummary};
use super::{Aggregator, Built, Deposit, EXPIRED, Leg, Offers, Pick, Route};
use crate::protocol::output::Text;
use crate::protocol::{Action, ActionContext, Calls, Composed, Prompt, Step, allowances};
use crate::types::{
    Asset, Code, Error, FarArrival, Payout, Quoted, Result, Token, Untrusted, power_of_ten, scale,
};

const MOST_ROUTES: usize = 10;

pub async fn list<A: Aggregator>(
    context: &mut ActionContext<'_>,
    args: &A::Args,
) -> Result<Composed<RouteReport>> {
    let inquiry = Inquiry::<A>::resolve(context, args).await?;
    let offers = inquiry.fetch(context).await?;
    Ok(inquiry.show(context, offers, None))
}

/// Goes on to the route that is picked, unless its price needs a look first.
pub async fn list_and_take<A: Aggregator>(
    context: &mut ActionContext<'_>,
    args: &A::Args,
    pick: &Pick,
) -> Result<Composed<RouteReport>> {
    let inquiry = Inquiry::<A>::resolve(context, args).await?;
    context.require(&inquiry.leg.paid).await?;
    let offers = inquiry.fetch(context).await?;
    match offers.only(pick) {
        Ok(picked) if !picked.needs_a_look() => inquiry.take(context, picked).await,
        Ok(_) => Ok(inquiry.show(context, offers, None)),
        Err(reason) => Ok(inquiry.show(context, offers, Some(reason))),
    }
}

/// `picked` holds the one route, and `args` are those of its listing.
pub async fn take<A: Aggregator>(
    context: &mut ActionContext<'_>,
    args: &A::Args,
    picked: Offers,
) -> Result<Composed<RouteReport>> {
    let inquiry = Inquiry::<A>::resolve(context, args).await?;
    context.require(&inquiry.leg.paid).await?;
    inquiry.take(context, picked).await
}

/// A request for routes, with all of it looked up.
struct Inquiry<A: Aggregator> {
    fixed_args: A::Args,
    leg: Leg,
}

impl<A: Aggregator> Inquiry<A> {
    async fn resolve(context: &mut ActionContext<'_>, args: &A::Args) -> Result<Self> {
        let (fixed_args, leg) = A::resolve(context, args).await?;
        Ok(Self { fixed_args, leg })
    }

    async fn fetch(&self, context: &mut ActionContext<'_>) -> Result<Offers> {
        let leg = &self.leg;
        let mut routes = A::routes(context, &self.fixed_args, leg).await?;
        tracing::debug!(provider = A::NAME, count = routes.len(), "got routes");
        if routes.is_empty() {
            let target = leg.target(&context.node.chain);
            return Err(Error::new(
                Code::NoRoute,
                format!(
                    "{} has no route from {} to {} on {target}",
                    A::NAME,
                    leg.paid,
                    leg.wanted
                ),
                "Nothing was queued. Try another amount or another token.",
            ));
        }
        routes.sort_by_key(|route| Reverse(route.expected));
        routes.truncate(MOST_ROUTES);
        let caution = match leg.destination() {
            Some(destination) => destination.caution(&context.node).await?,
            None => None,
        };
        let worth = market_worth(context, leg).await?;
        let chain_id = context.node.chain.id;
        Ok(Offers {
            listing: Step::of::<A::Listing>(&self.fixed_args).on_chain(Some(chain_id)),
            take_action: A::Taking::SPEC.name.to_owned(),
            account: context.env.account,
            chain_id,
            routes,
            worth,
            is_minimum_users_own: A::IS_MINIMUM_USERS_OWN,
            caution: caution.unwrap_or_default(),
        })
    }

    /// `reason` says why the list is shown in place of what was asked for.
    fn show(
        &self,
        context: &ActionContext<'_>,
        offers: Offers,
        reason: Option<String>,
    ) -> Composed<RouteReport> {
        let routes = offers
            .routes
            .iter()
            .map(|route| RouteSummary::new(route, &offers, &self.leg.wanted))
            .collect();
        let report = self.report(context, &offers, Outcome::Listed { reason, routes });
        Composed::prompting(report, Prompt::Routes(Box::new(offers)))
    }

    async fn show_afresh(
        &self,
        context: &mut ActionContext<'_>,
        reason: &str,
    ) -> Result<Composed<RouteReport>> {
        tracing::debug!(provider = A::NAME, reason, "the route is stale");
        let offers = self.fetch(context).await?;
        Ok(self.show(context, offers, Some(reason.to_owned())))
    }

    async fn take(
        &self,
        context: &mut ActionContext<'_>,
        picked: Offers,
    ) -> Result<Composed<RouteReport>> {
        let account = context.account()?;
        let Some(route) = picked.routes.first() else {
            return self.show_afresh(context, EXPIRED).await;
        };
        if picked.account != Some(account) {
            let reason = "That quote was not for this account.";
            return self.show_afresh(context, reason).await;
        }
        if !route.is_fresh() {
            return self.show_afresh(context, EXPIRED).await;
        }
        let deposit = match A::build(context, &self.leg, route).await? {
            Built::Deposit(deposit) => deposit,
            Built::Stale(reason) => return self.show_afresh(context, reason).await,
        };
        let fee = self.native_fee(&deposit);
        if fee > route.native_fee {
            return Ok(self.ask_about_fee(context, &picked, route, fee));
        }
        self.compose(context, &picked, route, deposit).await
    }

    /// What the call sends of the native coin on top of what is paid.
    fn native_fee(&self, deposit: &Deposit) -> U256 {
        let paid = &self.leg.paid;
        match paid.token.asset {
            Asset::Native => deposit.call.value.saturating_sub(paid.units),
            Asset::Contract(_) => deposit.call.value,
        }
    }

    /// A yes takes the same route, with this fee agreed to.
    fn ask_about_fee(
        &self,
        context: &ActionContext<'_>,
        picked: &Offers,
        route: &Route,
        fee: U256,
    ) -> Composed<RouteReport> {
        let outcome = Outcome::UnquotedFee {
            route: RouteSummary::new(route, picked, &self.leg.wanted),
            fee: context.node.chain.native.amount(fee).into(),
        };
        let agreed = Offers {
            routes: vec![Route {
                native_fee: fee,
                ..route.clone()
            }],
            ..picked.clone()
        };
        let prompt = Prompt::Confirm {
            step: agreed.into_step(),
            invites_new_amount: false,
        };
        Composed::prompting(self.report(context, picked, outcome), prompt)
    }

    async fn compose(
        &self,
        context: &mut ActionContext<'_>,
        picked: &Offers,
        route: &Route,
        deposit: Deposit,
    ) -> Result<Composed<RouteReport>> {
        let paid = &self.leg.paid;
        let fee = context.node.chain.native.amount(self.native_fee(&deposit));
        context.spend(paid).await?;
        if !fee.units.is_zero() {
            context.spend(&fee).await?;
        }
        let mut calls = if deposit.needs_allowance {
            allowances::for_spending(context, paid, deposit.call.to).await?
        } else {
            Calls::new()
        };
        let (payout, description) = self.payout(context, route);
        calls.push((deposit.call, description.clone()));
        let outcome = Outcome::Taken {
            route: RouteSummary::new(route, picked, &self.leg.wanted),
            description,
            sign_by: deposit.expires_at.map(Text),
        };
        let mut composed = Composed::new(self.report(context, picked, outcome), calls);
        composed.quote = Some(Quoted {
            provider: Untrusted::new(A::NAME),
            is_approval: false,
            pays: paid.token.asset,
            most: paid.units,
            fee: fee.units,
            payout,
            expires_at: deposit.expires_at,
            ticket: deposit.ticket,
        });
        Ok(composed)
    }

    /// What the route must pay out, and the description of its call.
    fn payout(&self, context: &ActionContext<'_>, route: &Route) -> (Payout, String) {
        let provider = A::NAME;
        let paid = &self.leg.paid;
        let least = self.leg.wanted.amount(route.least);
        let Some(destination) = self.leg.destination() else {
            let description = format!("Swap {paid} for at least {least} through {provider}");
            let payout = Payout::Here {
                asset: least.token.asset,
                least: least.units,
            };
            return (payout, description);
        };
        let what = format!("at least {least} on {}", destination.chain.name);
        let name = &route.name;
        let description = format!("Send {paid} through {provider}'s route {name}, for {what}");
        let payout = Payout::Far {
            recipient: destination.recipient.address,
            what: Untrusted::new(what),
            arrival: Some(FarArrival {
                chain_id: destination.chain.id,
                least: least_here(context, &self.leg, route.least),
            }),
        };
        (payout, description)
    }

    fn report(
        &self,
        context: &ActionContext<'_>,
        offers: &Offers,
        outcome: Outcome,
    ) -> RouteReport {
        RouteReport::new(A::NAME, context.chain_name(), &self.leg, offers, outcome)
    }
}

/// What is paid, in the wanted token at this chain's market price. It is the one check on a
/// provider's price.
async fn market_worth(context: &ActionContext<'_>, leg: &Leg) -> Result<Option<U256>> {
    let Some(unit) = wanted_here(context, leg) else {
        return Ok(None);
    };
    let (Some(decimals_here), Some(decimals_there)) = (unit.decimals, leg.wanted.decimals) else {
        return Ok(None);
    };
    let registry = context.env.registry;
    let worth = registry
        .market_worth(&context.node, &leg.paid, &unit)
        .await?;
    let one_there = power_of_ten(decimals_there);
    let one_here = power_of_ten(decimals_here);
    Ok(worth.map(|units| scale(units, one_there, one_here)))
}

/// `units` of the wanted token, in its namesake on this chain.
fn least_here(context: &ActionContext<'_>, leg: &Leg, units: U256) -> Option<(Asset, U256)> {
    let token = wanted_here(context, leg)?;
    let one_here = power_of_ten(token.decimals?);
    let one_there = power_of_ten(leg.wanted.decimals?);
    Some((token.asset, scale(units, one_here, one_there)))
}

/// The wanted token, or its namesake on this chain. Only a listed token's symbol can be believed.
fn wanted_here(context: &ActionContext<'_>, leg: &Leg) -> Option<Token> {
    if leg.crossing.is_none() {
        return Some(leg.wanted.clone());
    }
    if !leg.wanted.is_listed() {
        return None;
    }
    context.node.chain.token_named(&leg.wanted.symbol)
}
