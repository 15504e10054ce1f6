//! Khalani's orders: opening one for a deposit that was mined, and how far they have come.

use alloy::primitives::B256;
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::khalani::{api, asset_in};
use crate::agent::old::{ActionContext, ToolOutput};
use crate::chain::{Ask, Networks, number_in};
use crate::types::{Asset, Result, Ticket, Untrusted};

const MOST_ORDERS: usize = 30;
/// How many of a session's last deposits are looked for among the orders.
const MOST_DEPOSITS: usize = 5;

/// Tells Khalani of a deposit. Telling it again changes nothing.
pub async fn announce(networks: &Networks, ticket: &Ticket, hash: B256) -> Result<()> {
    let api = api(networks)?;
    let request = json!({"quoteId": ticket.quote_id, "routeId": ticket.route_id, "txHash": hash});
    match api
        .ask(&Ask::send(
            Method::PUT,
            &["v1", "deposit", "submit"],
            request,
        ))
        .await?
    {
        Ok(reply) if reply["orderId"].is_string() => Ok(()),
        Ok(_) => Err(api.misshapen("orderId")),
        Err(declined) if declined.body["name"] == "DuplicateRecordException" => Ok(()),
        Err(declined) => Err(api.refusal(&declined)),
    }
}

async fn list(context: &ActionContext<'_>, hash: Option<B256>) -> Result<Vec<Value>> {
    let api = api(context.networks)?;
    let account = context.account()?.to_string();
    let mut ask = Ask::get(&["v1", "orders", &account], &[("limit", "20")]);
    ask.query
        .extend(hash.map(|hash| ("txHashSearch".to_owned(), hash.to_string())));
    let next = |page: &Value, _| {
        page["cursor"]
            .as_str()
            .or(page["cursor"].as_number().map(|number| number.as_str()))
            .map(str::to_owned)
    };
    let count = |pages: &[Value]| {
        pages
            .iter()
            .filter_map(|page| page["data"].as_array())
            .map(Vec::len)
            .sum::<usize>()
    };
    let pages = api
        .pages(&ask, "cursor", next, |pages| count(pages) >= MOST_ORDERS)
        .await?;
    let mut orders = Vec::new();
    for page in pages.map_err(|declined| api.refusal(&declined))? {
        orders.extend_from_slice(
            page["data"]
                .as_array()
                .ok_or_else(|| api.misshapen("data"))?,
        );
    }
    orders.truncate(MOST_ORDERS);
    Ok(orders)
}

/// A deposit of this session that Khalani has not heard of is announced first.
pub async fn track(context: &ActionContext<'_>, hash: Option<B256>) -> Result<ToolOutput> {
    let mut orders = list(context, hash).await?;
    let mut lines = Vec::new();
    let mut has_news = false;
    let deposits = context
        .sent
        .iter()
        .rev()
        .filter(|sent| hash.is_none_or(|hash| hash == sent.hash));
    for (ticket, hash) in deposits
        .filter_map(|sent| Some((sent.ticket.as_ref()?, sent.hash)))
        .take(MOST_DEPOSITS)
    {
        if orders
            .iter()
            .all(|order| B256::deserialize(&order["depositTxHash"]).ok() != Some(hash))
        {
            let outcome = announce(context.networks, ticket, hash).await;
            has_news |= outcome.is_ok();
            lines.extend(outcome.err().map(|error| {
                format!("Your deposit {hash} has no order, so do not send it again: {error}.")
            }));
        }
    }
    if has_news {
        orders = list(context, hash).await?;
    }
    let read: Vec<Option<String>> = orders
        .iter()
        .map(|order| line(context.networks, order))
        .collect();
    if lines.is_empty() && !read.is_empty() && read.iter().all(Option::is_none) {
        return Err(api(context.networks)?.misshapen("order"));
    }
    lines.extend(
        read.into_iter()
            .map(|line| line.unwrap_or_else(|| "One more order could not be read.".into())),
    );
    Ok(ToolOutput::reply(if lines.is_empty() {
        "Khalani has no such order of yours.".into()
    } else {
        lines.join("\n")
    }))
}

fn line(networks: &Networks, order: &Value) -> Option<String> {
    let side = |chain: &str, token: &str, amount: &str| {
        let id = order[chain].as_u64()?;
        let units = number_in(&order[amount])?;
        let chain = networks.chains.find(id).ok();
        let listed = chain
            .as_ref()
            .zip(asset_in(&order[token]))
            .and_then(|(chain, asset)| match asset {
                Asset::Native => Some(chain.native.clone()),
                Asset::Contract(address) => chain.token_at(address),
            });
        let unlisted = || {
            format!(
                "{units} base units of {}",
                Untrusted::excerpt(order[token].as_str().unwrap_or("a token"), 44)
            )
        };
        let place = chain.map_or_else(|| format!("chain {id}"), |chain| chain.name.clone());
        Some(format!(
            "{} on {place}",
            listed.map_or_else(unlisted, |token| token.amount(units).to_string())
        ))
    };
    let status = match order["status"].as_str()? {
        "created" => "waiting for the deposit".into(),
        "deposited" | "published" => "on its way".into(),
        "refund_pending" => "not filled, and being refunded".into(),
        status => Untrusted::excerpt(status, 30).to_string(),
    };
    let paid = side("fromChainId", "fromToken", "srcAmount")?;
    let received = side("toChainId", "toToken", "destAmount")?;
    let hash = |name: &str| {
        Some(format!(
            "\n  {name}: {}",
            B256::deserialize(&order["transactions"][name]["txHash"]).ok()?
        ))
    };
    let hashes: String = ["deposit", "fill", "refund"]
        .into_iter()
        .filter_map(hash)
        .collect();
    Some(format!(
        "Order {}, {paid} for {received}: {status}, says Khalani.{hashes}",
        Untrusted::excerpt(order["id"].as_str()?, 40)
    ))
}
