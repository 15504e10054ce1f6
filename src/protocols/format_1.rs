//! Reads what an agent remembered in a session of format 1, where a step was a tagged "tool".
//!
//! Such a memory may hold a question that the user is about to answer, so it is rewritten into
//! steps and not dropped. Whatever does not fit is left as it is, and then fails to load.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::chain::TokenRef;
use crate::protocol::Step;
use crate::protocol::arguments::{Party, Quantity, Size, TokenArg};
use crate::types::Decimal;

/// Rewrites each step, list of routes and list of approvals in `memory`, however deep.
pub fn upgrade_memory(memory: &Value) -> Value {
    match memory {
        Value::Array(items) => items.iter().map(upgrade_memory).collect(),
        Value::Object(fields) => upgrade_object(fields).unwrap_or_else(|| {
            let upgraded = fields
                .iter()
                .map(|(name, value)| (name.clone(), upgrade_field(name, value)));
            Value::Object(upgraded.collect())
        }),
        plain => plain.clone(),
    }
}

/// A model's tool calls are kept as it wrote them, and must never be taken for steps.
fn upgrade_field(name: &str, value: &Value) -> Value {
    if name == "exchanges" {
        value.clone()
    } else {
        upgrade_memory(value)
    }
}

fn upgrade_object(fields: &Map<String, Value>) -> Option<Value> {
    let chain_id = fields.get("chainId")?.as_u64();
    if let Some(tool) = fields.get("tool") {
        return Some(json!(step(tool)?.on_chain(chain_id)));
    }
    if fields.contains_key("wish") {
        return offers(fields);
    }
    let rights = fields.get("rights")?.as_array()?;
    let revocations: Vec<Step> = rights
        .iter()
        .map(|right| revocation(right).on_chain(chain_id))
        .collect();
    let mut fields = fields.clone();
    fields.shift_remove("rights");
    fields.insert("revocations".into(), json!(revocations));
    Some(Value::Object(fields))
}

/// The name and the content of an externally tagged enum.
fn variant(value: &Value) -> Option<(&str, &Value)> {
    match value {
        Value::String(name) => Some((name, &Value::Null)),
        Value::Object(fields) => fields
            .iter()
            .next()
            .map(|(name, content)| (name.as_str(), content)),
        _ => None,
    }
}

fn step(tool: &Value) -> Option<Step> {
    let (name, content) = variant(tool)?;
    Some(match name {
        "balance" => Step::new("balance")
            .with("token", token(&content["token"]))
            .with("owner", party(&content["owner"])?),
        "price" => Step::new("price")
            .with("token", token(&content["token"])?)
            .with("unit", token(&content["unit"])),
        "gasPrice" => Step::new("gas_price"),
        "status" => Step::new("transaction_status").with("hash", content),
        "resolve" => Step::new("resolve_name").with("owner", party(content)?),
        "send" => with_quantity("send", &content["quantity"])?.with("to", party(&content["to"])?),
        "wrap" | "unwrap" => wrapping(name, content)?,
        "approve" => approval(&content["allowance"])?.with("spender", party(&content["spender"])?),
        "revoke" => approval_filter("revoke", content),
        "approvals" => approval_filter("list_approvals", content),
        "revokeListed" => revocation(content),
        "quote" | "swap" => swap(name, content)?,
        "order" => order(content)?,
        "orders" => Step::new("cow_orders"),
        "routes" => routes(&content[0], &content[1])?,
        "takeRoute" => take_route(content.as_object()?)?,
        "routeStatus" => Step::new("khalani_orders").with("hash", content),
        "supply" => with_quantity("aave_supply", content)?,
        "withdraw" => with_quantity_or_all("aave_withdraw", content)?,
        "borrow" => with_quantity("aave_borrow", &content["quantity"])?
            .with("is_risk_accepted", accepted_risk(content)),
        "repay" => with_quantity_or_all("aave_repay", content)?,
        "position" => Step::new("aave_position").with("owner", party(content)?),
        "rates" => Step::new("aave_rates").with("token", token(content)),
        "stake" => with_quantity("lido_stake", content)?,
        "unstake" => with_quantity("lido_unstake", content)?,
        "claim" => Step::new("lido_claim").with("id", content),
        "withdrawals" => Step::new("lido_withdrawals"),
        "bridge" => bridge(content)?,
        "bridgeStatus" => Step::new("bridge_status").with("hash", content),
        "finishBridge" => Step::new("bridge_finish").with("hash", content),
        "sendNft" => nft("send_nft", &content["nft"])?
            .with("count", &content["count"])
            .with("to", party(&content["to"])?),
        "nftOwner" => nft("nft_owner", content)?,
        "read" => function_call("read_contract", content)?.with("returns", &content["returns"]),
        "call" => function_call("stage_call", content)?,
        _ => return None,
    })
}

fn token(value: &Value) -> Option<TokenArg> {
    TokenRef::deserialize(value).ok().map(TokenArg)
}

/// "me", an address, an ENS name, or the key of a role.
fn party(value: &Value) -> Option<Party> {
    match variant(value)? {
        ("me", _) => Some(Party::Me),
        (_, content) => Party::deserialize(content).ok(),
    }
}

fn quantity(value: &Value) -> Option<Quantity> {
    let (name, content) = variant(value)?;
    if name == "rest" {
        return Some(Quantity {
            amount: Size::Rest,
            token: token(content),
        });
    }
    let number = Decimal::deserialize(&content[0]).ok()?;
    let amount = match name {
        "exact" => Size::Exact(number),
        "dollars" => Size::Dollars(number),
        "share" => Size::Share(number),
        "result" => Size::Previous(number),
        _ => return None,
    };
    Some(Quantity {
        amount,
        token: token(&content[1]),
    })
}

fn with_quantity(action: &str, value: &Value) -> Option<Step> {
    Some(Step::new(action).with_quantity(&quantity(value)?))
}

fn with_quantity_or_all(action: &str, value: &Value) -> Option<Step> {
    if value.is_null() {
        return Some(Step::new(action).with("amount", Size::all()));
    }
    with_quantity(action, value)
}

fn accepted_risk(borrow: &Value) -> Option<bool> {
    (borrow["is_risk_accepted"] == true).then_some(true)
}

fn wrapping(verb: &str, value: &Value) -> Option<Step> {
    let quantity = quantity(value)?;
    let symbol = quantity.token.as_ref().map(ToString::to_string);
    let action = match (verb, symbol.as_deref()) {
        ("wrap", Some("stETH")) => "lido_wrap",
        ("unwrap", Some("wstETH")) => "lido_unwrap",
        _ => verb,
    };
    Some(Step::new(action).with_quantity(&quantity))
}

fn approval(allowance: &Value) -> Option<Step> {
    match variant(allowance)? {
        ("unlimited", content) => Some(
            Step::new("approve")
                .with("amount", "unlimited")
                .with("token", token(content)?),
        ),
        (_, content) => with_quantity("approve", content),
    }
}

fn approval_filter(action: &str, content: &Value) -> Step {
    Step::new(action)
        .with("token", token(&content["token"]))
        .with("spender", party(&content["spender"]))
}

fn revocation(right: &Value) -> Step {
    Step::new("revoke_listed").with("approval", right)
}

fn swap(action: &str, swap: &Value) -> Option<Step> {
    let (side, trade) = variant(&swap["trade"])?;
    let fixed = quantity(&trade[0])?;
    let open_token = token(&trade[1])?;
    let mut step = match side {
        "sell" => Step::new(action)
            .with("sell_amount", fixed.amount)
            .with("sell_token", fixed.token)
            .with("buy_token", &open_token),
        "buy" => Step::new(action)
            .with("buy_amount", fixed.amount)
            .with("buy_token", fixed.token)
            .with("sell_token", &open_token),
        _ => return None,
    };
    if !swap["limit"].is_null() {
        let limit = quantity(&swap["limit"])?;
        let is_plain = matches!(limit.amount, Size::Exact(_));
        let own_token = limit
            .token
            .filter(|token| *token != open_token || !is_plain);
        step = step
            .with("limit", limit.amount)
            .with("limit_token", own_token);
    }
    Some(
        step.with("slippage_percent", &swap["slippage"])
            .with("accepted_limit", &swap["acceptedLimit"]),
    )
}

fn order(order: &Value) -> Option<Step> {
    let seconds = order["lifetime"]
        .as_u64()
        .map(|seconds| seconds.to_string());
    let partially_fillable = order["isPartial"].as_bool()?.then_some("true");
    let step = swap("cow_order", &order["swap"])?;
    Some(
        step.with("seconds", seconds)
            .with("partially_fillable", partially_fillable),
    )
}

fn bridge(bridge: &Value) -> Option<Step> {
    let step = with_quantity("bridge", &bridge["quantity"])?;
    let to_chain = bridge["chain_id"].as_u64()?.to_string();
    Some(
        step.with("to_chain", to_chain)
            .with("to", party(&bridge["to"])?),
    )
}

/// With a pick, the step takes that route at once.
fn routes(request: &Value, pick: &Value) -> Option<Step> {
    match variant(request)? {
        ("swap", trade) if pick.is_null() => swap("zerox_quote", trade),
        ("swap", trade) => swap("zerox_swap", trade),
        (_, crossing) => {
            let action = if pick.is_null() {
                "khalani_routes"
            } else {
                "khalani_send"
            };
            let step = with_quantity(action, &crossing["quantity"])?
                .with("to_chain", crossing["chainId"].as_u64()?.to_string())
                .with("to_token", token(&crossing["token"]))
                .with("to", party(&crossing["to"])?);
            Some(step.with("route", pick))
        }
    }
}

fn offers(fields: &Map<String, Value>) -> Option<Value> {
    let mut fields = fields.clone();
    let request = fields.shift_remove("wish")?;
    let is_swap = variant(&request)?.0 == "swap";
    let listing = routes(&request, &Value::Null)?.on_chain(fields.get("chainId")?.as_u64());
    let take_action = if is_swap {
        "zerox_take"
    } else {
        "khalani_take"
    };
    fields.insert("listing".into(), json!(listing));
    fields.insert("takeAction".into(), json!(take_action));
    fields.insert("isMinimumUsersOwn".into(), json!(is_swap));
    Some(Value::Object(fields))
}

fn take_route(picked: &Map<String, Value>) -> Option<Step> {
    let offers = offers(picked)?;
    let mut step = Step::deserialize(&offers["listing"]).ok()?;
    step.action = offers["takeAction"].as_str()?.to_owned();
    Some(step.with("offers", offers))
}

fn nft(action: &str, nft: &Value) -> Option<Step> {
    Some(
        Step::new(action)
            .with("collection", party(&nft["collection"])?)
            .with("id", &nft["id"]),
    )
}

fn function_call(action: &str, call: &Value) -> Option<Step> {
    let contract = match token(&call["token"]) {
        Some(token) => token.to_string(),
        None => party(&call["contract"])?.to_string(),
    };
    let mut step = Step::new(action)
        .with("contract", contract)
        .with("signature", &call["signature"])
        .with("arguments", &call["arguments"])
        .with("is_literal", true);
    if !call["value"].is_null() {
        let value = quantity(&call["value"])?;
        step = step
            .with("value", value.amount)
            .with("value_token", value.token);
    }
    Some(step)
}
