//! Asks Khalani for routes, and reads them.

use alloy::primitives::U256;
use reqwest::Method;
use serde_json::{Value, json};

use super::api::{self, BY_CALL, BY_TRANSFER, time_in};
use crate::chain::{ApiRequest, number_in};
use crate::protocol::ActionContext;
use crate::protocol::routes::{Leg, Route};
use crate::types::{Code, Result, Ticket, Untrusted};

const LONGEST_ID: usize = 200;

/// The name of a field that is missing or cannot be used.
type BadField = &'static str;

pub async fn fetch(context: &ActionContext<'_>, leg: &Leg) -> Result<Vec<Route>> {
    let api = api::open(context.env.networks)?;
    let request = ApiRequest::send(Method::POST, &["v1", "quotes"], body(context, leg)?);
    let reply = match api.ask(&request).await? {
        Ok(reply) => reply,
        Err(declined) if declined.body["name"] == "CannotFillException" => {
            return Err(api.refusal(&declined).with_code(Code::NoRoute));
        }
        Err(declined) => return Err(api.refusal(&declined).with_code(Code::InvalidInput)),
    };
    routes_in(&reply, leg.paid.units).map_err(|field| api.misshapen(field))
}

fn body(context: &ActionContext<'_>, leg: &Leg) -> Result<Value> {
    let account = context.account()?;
    let here = &context.node.chain;
    let recipient = leg.destination().map(|there| there.recipient.address);
    Ok(json!({
        "tradeType": "EXACT_INPUT",
        "amount": leg.paid.units.to_string(),
        "fromChainId": here.id,
        "fromToken": leg.paid.token.asset.address().unwrap_or_default(),
        "toChainId": leg.target(here).id,
        "toToken": leg.wanted.asset.address().unwrap_or_default(),
        "fromAddress": account,
        "refundTo": account,
        "recipient": recipient,
    }))
}

/// A route that cannot be read is left out, unless none can be.
fn routes_in(reply: &Value, paid: U256) -> Result<Vec<Route>, BadField> {
    let mut routes = Vec::new();
    let mut first_flaw = None;
    for route in reply["routes"].as_array().ok_or("routes")? {
        if !takes(route, BY_CALL) && !takes(route, BY_TRANSFER) {
            continue;
        }
        match route_in(reply, route, paid) {
            Ok(route) => routes.push(route),
            Err(field) => {
                tracing::debug!(field, "left out a route that cannot be read");
                first_flaw = first_flaw.or(Some(field));
            }
        }
    }
    match first_flaw {
        Some(field) if routes.is_empty() => Err(field),
        _ => Ok(routes),
    }
}

/// Whether the route's deposit can be paid in this way.
fn takes(route: &Value, method: &str) -> bool {
    match route["depositMethods"].as_array() {
        Some(methods) => methods.iter().any(|listed| listed == method),
        None => method == BY_CALL,
    }
}

fn route_in(reply: &Value, route: &Value, paid: U256) -> Result<Route, BadField> {
    let ticket = Ticket {
        quote_id: id_in(reply, "quoteId")?,
        route_id: id_in(route, "routeId")?,
    };
    let quote = &route["quote"];
    if amount_in(quote, "amountIn")? != paid {
        return Err("amountIn");
    }
    let expected = amount_in(quote, "amountOut")?;
    let deadline = time_in(&quote["validBefore"]).ok_or("validBefore")?;
    let least = if quote["minAmountOut"].is_null() {
        expected
    } else {
        amount_in(quote, "minAmountOut")?.min(expected)
    };
    let seconds = quote["expectedDurationSeconds"].as_f64();
    let seconds = seconds.ok_or("expectedDurationSeconds")?;
    let quote_expiry = time_in(&quote["quoteExpiresAt"]).unwrap_or(deadline);
    Ok(Route {
        name: Untrusted::excerpt(&ticket.route_id, 30),
        expected,
        least,
        seconds: Some(seconds.ceil() as u64),
        expires_at: quote_expiry.min(deadline),
        deadline: Some(deadline),
        ticket: Some(ticket),
        is_transfer: !takes(route, BY_CALL),
        ..Route::default()
    })
}

fn id_in(object: &Value, field: &'static str) -> Result<String, BadField> {
    match object[field].as_str() {
        Some(id) if (1..=LONGEST_ID).contains(&id.len()) => Ok(id.to_owned()),
        _ => Err(field),
    }
}

fn amount_in(object: &Value, field: &'static str) -> Result<U256, BadField> {
    match number_in(&object[field]) {
        Some(units) if !units.is_zero() => Ok(units),
        _ => Err(field),
    }
}
