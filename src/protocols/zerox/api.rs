//! Requests to 0x, and what is read from its replies.

use alloy::primitives::{Address, U256};
use serde::Deserialize;
use serde_json::Value;

use crate::chain::{Api, ApiRequest, KeyPlace, number_in};
use crate::protocol::ActionContext;
use crate::protocol::routes::{Leg, Route, call_in};
use crate::standards::erc7528::NATIVE;
use crate::types::{Amount, Call, Result, Token, Untrusted, scale};

const URL: &str = "https://api.0x.org";
const WHOLE_BPS: u64 = 10_000;
/// The first slippage is worked out from the listed price, and the second from the fresh one.
const QUOTE_ATTEMPTS: usize = 2;

/// A token as 0x names it.
pub fn address_of(token: &Token) -> Address {
    token.asset.address().unwrap_or(NATIVE)
}

/// `None` where 0x has no liquidity.
pub async fn price(context: &ActionContext<'_>, leg: &Leg) -> Result<Option<Reply>> {
    ask(context, leg, "price", None).await
}

/// Asks for a slippage that puts the calldata's own minimum at or above the one that was shown.
/// `None` where the price no longer allows that.
pub async fn call_with_minimum(
    context: &ActionContext<'_>,
    leg: &Leg,
    route: &Route,
) -> Result<Option<Call>> {
    let mut expected = route.expected;
    for _ in 0..QUOTE_ATTEMPTS {
        let Some(room) = expected.checked_sub(route.least) else {
            break;
        };
        let slippage_bps = scale(room, U256::from(WHOLE_BPS), expected);
        let Some(quote) = ask(context, leg, "quote", Some(slippage_bps)).await? else {
            break;
        };
        expected = quote.buy_amount()?;
        if quote.amount("minBuyAmount")? >= route.least {
            return quote.transaction().map(Some);
        }
    }
    Ok(None)
}

/// A reply for this very amount, or `None` where 0x has no liquidity.
async fn ask(
    context: &ActionContext<'_>,
    leg: &Leg,
    endpoint: &str,
    slippage_bps: Option<U256>,
) -> Result<Option<Reply>> {
    let api = context.env.networks.api("zerox", URL)?;
    let key = api.key(context.env.secrets)?;
    let request = ApiRequest {
        query: query(context, leg, slippage_bps),
        headers: vec![("0x-version", "v2")],
        key: Some((&key, KeyPlace::Header("0x-api-key", ""))),
        ..ApiRequest::get(&["swap", "allowance-holder", endpoint], &[])
    };
    let answer = api.ask(&request).await?;
    let body = answer.map_err(|declined| api.refusal(&declined))?;
    let Some(has_liquidity) = body["liquidityAvailable"].as_bool() else {
        return Err(api.misshapen("liquidityAvailable"));
    };
    if !has_liquidity {
        return Ok(None);
    }
    if number_in(&body["sellAmount"]) != Some(leg.paid.units) {
        return Err(api.misshapen("sellAmount"));
    }
    Ok(Some(Reply { api, body }))
}

fn query(
    context: &ActionContext<'_>,
    leg: &Leg,
    slippage_bps: Option<U256>,
) -> Vec<(String, String)> {
    let mut query = vec![
        ("chainId".into(), context.node.chain.id.to_string()),
        ("sellToken".into(), address_of(&leg.paid.token).to_string()),
        ("buyToken".into(), address_of(&leg.wanted).to_string()),
        ("sellAmount".into(), leg.paid.units.to_string()),
    ];
    if let Some(taker) = context.env.account {
        query.push(("taker".into(), taker.to_string()));
    }
    if let Some(slippage_bps) = slippage_bps {
        query.push(("slippageBps".into(), slippage_bps.to_string()));
    }
    query
}

/// A price or a quote.
pub struct Reply {
    api: Api,
    body: Value,
}

impl Reply {
    pub fn buy_amount(&self) -> Result<U256> {
        self.amount("buyAmount")
    }

    fn amount(&self, field: &str) -> Result<U256> {
        match number_in(&self.body[field]) {
            Some(units) if !units.is_zero() => Ok(units),
            _ => Err(self.api.misshapen(field)),
        }
    }

    fn transaction(&self) -> Result<Call> {
        call_in(&self.body["transaction"]).ok_or_else(|| self.api.misshapen("transaction"))
    }

    /// The exchanges that it goes through, as the route's name.
    pub fn sources(&self) -> Untrusted {
        let fills = self.body["route"]["fills"].as_array().into_iter().flatten();
        let mut sources: Vec<&str> = fills.filter_map(|fill| fill["source"].as_str()).collect();
        sources.dedup();
        if sources.is_empty() {
            sources.push("0x");
        }
        Untrusted::excerpt(&sources.join("+"), 60)
    }

    /// Each fee that it names, in words.
    pub fn fees(&self, leg: &Leg, native: &Token) -> Vec<String> {
        let mut fees = Vec::new();
        if let Some(fee) = self.fee("zeroExFee", leg) {
            fees.push(format!("0x's fee is {fee}"));
        }
        if let Some(fee) = self.fee("integratorFee", leg) {
            fees.push(format!("a partner's fee is {fee}"));
        }
        if let Some(wei) = number_in(&self.body["totalNetworkFee"]) {
            fees.push(format!("gas is about {}", native.amount(wei)));
        }
        fees
    }

    fn fee(&self, field: &str, leg: &Leg) -> Option<Amount> {
        let fee = &self.body["fees"][field];
        let address = Address::deserialize(&fee["token"]).ok()?;
        let token = [&leg.paid.token, &leg.wanted]
            .into_iter()
            .find(|token| address_of(token) == address)?;
        Some(token.amount(number_in(&fee["amount"])?))
    }
}
