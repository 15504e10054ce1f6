//! Khalani's Hyperstream API: routes to another chain, and the deposit that starts one.

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::offers::Route;
use super::{Built, Crossing, Deposit, EXPIRED, Leg, Wish, call_in};
use crate::agent::old::{ActionContext, Party, Quantity, bridges};
use crate::chain::{Api, Ask, Networks, TokenRef, number_in};
use crate::standards::erc20::{approveCall, transferCall};
use crate::standards::erc7528::NATIVE;
use crate::types::{Asset, Call, Code, Error, Result, Ticket, Timestamp, TokenStatus, Untrusted};

const API: &str = "https://api.hyperstream.dev";
const BY_CALL: &str = "CONTRACT_CALL";
const BY_TRANSFER: &str = "TRANSFER";

pub(super) fn api(networks: &Networks) -> Result<Api> {
    networks.api("khalani", API)
}

/// The native coin goes by several names.
pub(super) fn asset_in(value: &Value) -> Option<Asset> {
    let address = if value == "native" {
        Address::ZERO
    } else {
        Address::deserialize(value).ok()?
    };
    Some(if address.is_zero() || address == NATIVE {
        Asset::Native
    } else {
        Asset::Contract(address)
    })
}

fn time_in(value: &Value) -> Option<Timestamp> {
    value.as_u64().map(Timestamp::from_seconds)
}

pub(super) async fn leg(context: &mut ActionContext<'_>, crossing: &Crossing) -> Result<Leg> {
    let (target, to, label) =
        bridges::destination(context, crossing.chain_id, &crossing.to).await?;
    let paid = crossing.quantity.resolve(context).await?;
    let wanted = match &crossing.token {
        Some(token) => token.clone(),
        None if paid.token.standing == TokenStatus::Listed => {
            TokenRef::Symbol(paid.token.symbol.clone())
        }
        None => {
            let cause = format!("it is not known what {} is on {target}", paid.token);
            return Err(Error::input(
                cause,
                "Name the token to get, as in \"for USDC on Base\".",
            ));
        }
    };
    let wanted = wanted
        .resolve(&*context.networks.beside(&context.node, target.id)?)
        .await?;
    let token = Some(
        wanted
            .asset
            .address()
            .map_or(TokenRef::Native, TokenRef::Address),
    );
    // "Me" stays so, since the account may be another by the time that a route is taken.
    let party = if crossing.to == Party::Me {
        Party::Me
    } else {
        Party::Address(to)
    };
    let wish = Wish::Crossing(Crossing {
        quantity: Quantity::fixed(&paid)?,
        chain_id: target.id,
        token,
        to: party,
    });
    Ok(Leg {
        wish,
        paid,
        wanted,
        target,
        recipient: Some((to, label)),
    })
}

pub(super) async fn routes(context: &ActionContext<'_>, leg: &Leg) -> Result<Vec<Route>> {
    let api = api(context.networks)?;
    let account = context.account()?;
    let [from, to] =
        [&leg.paid.token, &leg.wanted].map(|token| token.asset.address().unwrap_or_default());
    let request = json!({
        "tradeType": "EXACT_INPUT", "amount": leg.paid.units.to_string(),
        "fromChainId": context.node.chain.id, "fromToken": from, "toChainId": leg.target.id, "toToken": to,
        "fromAddress": account, "refundTo": account, "recipient": leg.recipient.as_ref().map(|(to, _)| to),
    });
    let reply = api
        .ask(&Ask::send(Method::POST, &["v1", "quotes"], request))
        .await?
        .map_err(|declined| {
            let code = if declined.body["name"] == "CannotFillException" {
                Code::NoRoute
            } else {
                Code::InvalidInput
            };
            api.refusal(&declined).with_code(code)
        })?;
    let listed = reply["routes"]
        .as_array()
        .ok_or_else(|| api.misshapen("routes"))?;
    // The others are paid by a Permit2 signature, which no fork could hold to the quote.
    let payable = listed
        .iter()
        .filter(|route| takes(route, BY_CALL) || takes(route, BY_TRANSFER));
    let read: Vec<_> = payable
        .map(|route| route_in(&reply, route, leg.paid.units))
        .collect();
    match read.first() {
        Some(Err(lacking)) if read.iter().all(Result::is_err) => Err(api.misshapen(lacking)),
        _ => Ok(read.into_iter().flatten().collect()),
    }
}

fn takes(route: &Value, method: &str) -> bool {
    route["depositMethods"]
        .as_array()
        .map_or(method == BY_CALL, |methods| {
            methods.contains(&json!(method))
        })
}

/// An error names the field.
fn route_in(reply: &Value, route: &Value, paid: U256) -> Result<Route, &'static str> {
    let id = |holder: &Value, name| {
        holder[name]
            .as_str()
            .filter(|id| (1..=200).contains(&id.len()))
            .map(str::to_owned)
            .ok_or(name)
    };
    let quote = &route["quote"];
    let ticket = Ticket {
        quote_id: id(reply, "quoteId")?,
        route_id: id(route, "routeId")?,
    };
    let amount = |name| {
        number_in(&quote[name])
            .filter(|units| !units.is_zero())
            .ok_or(name)
    };
    amount("amountIn")
        .ok()
        .filter(|units| *units == paid)
        .ok_or("amountIn")?;
    let expected = amount("amountOut")?;
    let deadline = time_in(&quote["validBefore"]).ok_or("validBefore")?;
    Ok(Route {
        name: Untrusted::excerpt(&ticket.route_id, 30),
        least: if quote["minAmountOut"].is_null() {
            expected
        } else {
            amount("minAmountOut")?.min(expected)
        },
        expected,
        seconds: Some(
            quote["expectedDurationSeconds"]
                .as_f64()
                .ok_or("expectedDurationSeconds")?
                .ceil() as u64,
        ),
        expires_at: time_in(&quote["quoteExpiresAt"]).map_or(deadline, |time| time.min(deadline)),
        deadline: Some(deadline),
        is_transfer: !takes(route, BY_CALL),
        ticket: Some(ticket),
        ..Route::default()
    })
}

pub(super) async fn build(context: &ActionContext<'_>, leg: &Leg, route: &Route) -> Result<Built> {
    let (api, Some(ticket)) = (api(context.networks)?, &route.ticket) else {
        return Ok(Built::Stale(EXPIRED));
    };
    let method = if route.is_transfer {
        BY_TRANSFER
    } else {
        BY_CALL
    };
    let request = json!({"quoteId": ticket.quote_id, "routeId": ticket.route_id, "from": context.account()?, "depositMethod": method});
    let reply = match api
        .ask(&Ask::send(
            Method::POST,
            &["v1", "deposit", "build"],
            request,
        ))
        .await?
    {
        Ok(reply) => reply,
        Err(declined) => {
            let is_gone = matches!(
                declined.body["name"].as_str(),
                Some("QuoteExpiredException" | "QuoteNotFoundException")
            );
            return if is_gone {
                Ok(Built::Stale(EXPIRED))
            } else {
                Err(api.refusal(&declined))
            };
        }
    };
    let chain_id = U256::from(context.node.chain.id);
    let call = match reply["kind"].as_str() {
        Some(BY_CALL) => contract_call(&reply, leg, chain_id),
        Some(BY_TRANSFER) => transfer(&reply, leg, chain_id),
        _ => return Err(api.misshapen("kind")),
    };
    let call = call.map_err(|flaw| {
        let cause = format!("Khalani's deposit does not keep to its quote: {flaw}");
        Error::new(
            Code::Refused,
            cause,
            "Nothing was queued. Ask again, and take another route.",
        )
    })?;
    let has_order = !reply["orderId"].is_null() && reply["submitTxHashRequested"] != true;
    Ok(Built::Call(Deposit {
        pulls: leg
            .paid
            .token
            .asset
            .address()
            .is_some_and(|token| token != call.to),
        call,
        expires_at: route
            .deadline
            .into_iter()
            .chain(time_in(&reply["expiresAt"]))
            .min(),
        ticket: (!has_order).then(|| ticket.clone()),
    }))
}

/// Its approval, which may be unlimited, is left out for an exact one of ours.
fn contract_call(reply: &Value, leg: &Leg, chain_id: U256) -> Result<Call, &'static str> {
    let mut calls = Vec::new();
    for request in reply["approvals"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|step| &step["request"])
    {
        let params = &request["params"][0];
        if !params["chainId"].is_null() && number_in(&params["chainId"]) != Some(chain_id) {
            return Err("it is for another chain");
        }
        match request["method"].as_str() {
            Some("wallet_switchEthereumChain") => {}
            Some("eth_sendTransaction") => {
                calls.push(call_in(params).ok_or("a transaction of it cannot be read")?)
            }
            _ => return Err("it asks for more than transactions"),
        }
    }
    let deposit = calls.pop().ok_or("it has no transaction")?;
    let is_approval = |call: &Call| {
        Asset::Contract(call.to) == leg.paid.token.asset
            && approveCall::abi_decode(&call.data)
                .is_ok_and(|approval| approval.spender == deposit.to)
    };
    if calls.iter().all(is_approval) {
        Ok(deposit)
    } else {
        Err("it needs more than an approval for the contract that it calls")
    }
}

fn transfer(reply: &Value, leg: &Leg, chain_id: U256) -> Result<Call, &'static str> {
    let amount = leg.paid.units;
    let asset = leg.paid.token.asset;
    let to =
        Address::deserialize(&reply["depositAddress"]).map_err(|_| "it has no deposit address")?;
    match asset {
        _ if number_in(&reply["chainId"]) != Some(chain_id) => Err("it is for another chain"),
        _ if (number_in(&reply["amount"]), asset_in(&reply["token"]))
            != (Some(amount), Some(asset)) =>
        {
            Err("it asks for another amount or token")
        }
        _ if reply["memo"].as_str().is_some_and(|memo| !memo.is_empty()) => {
            Err("it needs a memo, which a transfer here cannot carry")
        }
        Asset::Native => Ok(Call::new(to, []).paying(amount)),
        Asset::Contract(token) => Ok(Call::new(token, transferCall { to, amount }.abi_encode())),
    }
}
