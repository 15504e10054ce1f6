//! Gets the call that pays into a route, and checks it against the quote.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::api::{self, BY_CALL, BY_TRANSFER, asset_in, time_in};
use crate::chain::{ApiRequest, Declined, number_in};
use crate::protocol::ActionContext;
use crate::protocol::routes::{Built, Deposit, EXPIRED, Leg, Route, call_in};
use crate::standards::erc20::{approveCall, transferCall};
use crate::types::{Amount, Asset, Call, Code, Error, Result};

/// How a deposit departs from its quote.
type Flaw = &'static str;

pub async fn build(context: &ActionContext<'_>, leg: &Leg, route: &Route) -> Result<Built> {
    let api = api::open(context.env.networks)?;
    let Some(ticket) = &route.ticket else {
        return Ok(Built::Stale(EXPIRED));
    };
    let method = if route.is_transfer {
        BY_TRANSFER
    } else {
        BY_CALL
    };
    let body = json!({
        "quoteId": ticket.quote_id,
        "routeId": ticket.route_id,
        "from": context.account()?,
        "depositMethod": method,
    });
    let request = ApiRequest::send(Method::POST, &["v1", "deposit", "build"], body);
    let reply = match api.ask(&request).await? {
        Ok(reply) => reply,
        Err(declined) if is_quote_gone(&declined) => return Ok(Built::Stale(EXPIRED)),
        Err(declined) => return Err(api.refusal(&declined)),
    };
    let chain_id = U256::from(context.node.chain.id);
    let call = match reply["kind"].as_str() {
        Some(BY_CALL) => contract_call(&reply, &leg.paid, chain_id).map_err(refusal)?,
        Some(BY_TRANSFER) => transfer(&reply, &leg.paid, chain_id).map_err(refusal)?,
        _ => return Err(api.misshapen("kind")),
    };
    Ok(Built::Deposit(deposit(&reply, &leg.paid, route, call)))
}

fn deposit(reply: &Value, paid: &Amount, route: &Route, call: Call) -> Deposit {
    let needs_allowance = match paid.token.asset {
        Asset::Native => false,
        Asset::Contract(token) => token != call.to,
    };
    let deadlines = [route.deadline, time_in(&reply["expiresAt"])];
    let has_order = !reply["orderId"].is_null() && reply["submitTxHashRequested"] != true;
    Deposit {
        call,
        needs_allowance,
        expires_at: deadlines.into_iter().flatten().min(),
        ticket: if has_order {
            None
        } else {
            route.ticket.clone()
        },
    }
}

fn is_quote_gone(declined: &Declined) -> bool {
    let name = &declined.body["name"];
    name == "QuoteExpiredException" || name == "QuoteNotFoundException"
}

fn refusal(flaw: Flaw) -> Error {
    Error::new(
        Code::Refused,
        format!("Khalani's deposit does not keep to its quote: {flaw}"),
        "Nothing was queued. Ask again, and take another route.",
    )
}

/// Khalani's approval, which may be unlimited, is left out for an exact one of ours.
fn contract_call(reply: &Value, paid: &Amount, chain_id: U256) -> Result<Call, Flaw> {
    let mut calls = transactions_in(reply, chain_id)?;
    let deposit = calls.pop().ok_or("it has no transaction")?;
    for call in &calls {
        let approval = approveCall::abi_decode(&call.data);
        let is_for_deposit = approval.is_ok_and(|approval| approval.spender == deposit.to);
        if Asset::Contract(call.to) != paid.token.asset || !is_for_deposit {
            return Err("it needs more than an approval for the contract that it calls");
        }
    }
    Ok(deposit)
}

/// The reply lists requests for a wallet. The last transaction among them is the deposit.
fn transactions_in(reply: &Value, chain_id: U256) -> Result<Vec<Call>, Flaw> {
    let mut calls = Vec::new();
    for step in reply["approvals"].as_array().into_iter().flatten() {
        let request = &step["request"];
        let params = &request["params"][0];
        if !params["chainId"].is_null() && number_in(&params["chainId"]) != Some(chain_id) {
            return Err("it is for another chain");
        }
        match request["method"].as_str() {
            Some("wallet_switchEthereumChain") => {}
            Some("eth_sendTransaction") => {
                calls.push(call_in(params).ok_or("a transaction of it cannot be read")?);
            }
            _ => return Err("it asks for more than transactions"),
        }
    }
    Ok(calls)
}

fn transfer(reply: &Value, paid: &Amount, chain_id: U256) -> Result<Call, Flaw> {
    let amount = paid.units;
    let asset = paid.token.asset;
    let Ok(to) = Address::deserialize(&reply["depositAddress"]) else {
        return Err("it has no deposit address");
    };
    if number_in(&reply["chainId"]) != Some(chain_id) {
        return Err("it is for another chain");
    }
    if number_in(&reply["amount"]) != Some(amount) || asset_in(&reply["token"]) != Some(asset) {
        return Err("it asks for another amount or token");
    }
    if reply["memo"].as_str().is_some_and(|memo| !memo.is_empty()) {
        return Err("it needs a memo, which a transfer here cannot carry");
    }
    Ok(match asset {
        Asset::Native => Call::new(to, []).paying(amount),
        Asset::Contract(token) => Call::new(token, transferCall { to, amount }.abi_encode()),
    })
}
