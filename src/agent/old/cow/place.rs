//! Composes an order from the user's words. A quote gives only the price of the open side, and can only tighten a limit.

use alloy::primitives::{Address, U256, keccak256};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::book::Book;
use super::contracts::VAULT_RELAYER;
use super::order::{Order, Side, erc20};
use super::standing::{funds, remaining};
use crate::agent::old::context::{Calls, Signable};
use crate::agent::old::uniswap::{Exact, Pair, Swap, Wishes, market_worth};
use crate::agent::old::{ActionContext, Quantity, Tool, ToolOutput, allowances, weth};
use crate::chain::{Networks, Node};
use crate::standards::erc7528::{NATIVE, asset};
use crate::types::{Amount, Code, Error, FollowUp, Result, Timestamp, scale};

/// In seconds.
const MARKET_LIFETIME: u64 = 30 * 60;
const LIMIT_LIFETIME: u64 = 24 * 3600;
const LIFETIMES: std::ops::RangeInclusive<u64> = 120..=365 * 24 * 3600;
const APP_DATA_VERSION: &str = "1.3.0";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Wish {
    pub swap: Swap,
    /// In seconds.
    pub lifetime: Option<u64>,
    pub is_partial: bool,
}

pub async fn place(context: &mut ActionContext<'_>, wish: &Wish) -> Result<ToolOutput> {
    let node = context.node.clone();
    let owner = context.account()?;
    let is_limit = wish.swap.limit.is_some();
    let book = Book::open(context.networks, &node)?;
    let pair = wish.swap.trade.resolve(context).await?;
    let wishes = Wishes::read(context, &wish.swap, &pair).await?;
    let [sell_token, pooled] = pair.pooled(&node)?;
    let lifetime = wish.lifetime.unwrap_or(if is_limit {
        LIMIT_LIFETIME
    } else {
        MARKET_LIFETIME
    });
    if sell_token == pooled {
        return Err(Error::input(
            format!(
                "there is nothing to trade between {} and {}",
                pair.sell, pair.buy
            ),
            "Name two different tokens.",
        ));
    }
    if !LIFETIMES.contains(&lifetime) {
        return Err(Error::input(
            "an order lasts from 2 minutes to 365 days",
            "Nothing was queued. Give a time in between.",
        ));
    }
    let (Exact::In(exact) | Exact::Out(exact)) = pair.exact;
    let app_data = json!({"appCode": "aomi", "metadata": {"orderClass": {"orderClass": if is_limit { "limit" } else { "market" }}}, "version": APP_DATA_VERSION}).to_string();
    let mut order = Order {
        sell_token,
        buy_token: pair.buy.asset.address().unwrap_or(NATIVE),
        receiver: Some(owner),
        sell_amount: exact,
        buy_amount: exact,
        valid_to: now(&node)
            .await?
            .saturating_add(lifetime)
            .try_into()
            .unwrap_or(u32::MAX),
        app_data: keccak256(&app_data),
        // Solvers take their fee out of the price, within the limit.
        fee_amount: U256::ZERO,
        kind: if matches!(pair.exact, Exact::In(_)) {
            Side::Sell
        } else {
            Side::Buy
        },
        partially_fillable: wish.is_partial,
        sell_token_balance: erc20(),
        buy_token_balance: erc20(),
    };
    let quoted = match book.quote(&order, owner).await {
        // A limit stands without a market.
        Err(error) if error.code == Code::NoRoute && !wishes.needs_quote() => None,
        quoted => quoted?,
    };
    let no_route = || {
        Error::new(
            Code::NoRoute,
            format!("no solver can trade {} for {}", pair.sell, pair.buy),
            "Try a limit order, or another amount.",
        )
    };
    let limit = wishes
        .strictest(pair.exact, quoted)
        .filter(|_| quoted.is_some() || !wishes.needs_quote())
        .ok_or_else(no_route)?;
    *(if order.kind == Side::Sell {
        &mut order.buy_amount
    } else {
        &mut order.sell_amount
    }) = limit;
    let [paid, received] = [
        pair.sell.amount(order.sell_amount),
        pair.buy.amount(order.buy_amount),
    ];
    let terms = match order.kind {
        Side::Sell => format!("Sell {paid} for at least {received}"),
        Side::Buy => format!("Buy {received} for at most {paid}"),
    };
    if !is_limit && let Some(doubt) = doubt(&node, &paid, &received).await? {
        let swap = Swap {
            trade: pair.as_trade()?,
            limit: Some(Quantity::fixed(&pair.open_side().amount(limit))?),
            slippage: None,
            accepted_limit: None,
        };
        let on_yes = Tool::Order(Wish {
            swap,
            lifetime: Some(lifetime),
            ..wish.clone()
        });
        return Ok(ToolOutput::offer(
            format!(
                "{terms} on CoW Protocol. {doubt}\nNothing is queued yet. Go ahead? Answer yes or no."
            ),
            on_yes,
        ));
    }

    let calls = fund(context, &book, &pair, &order).await?;
    let until = Timestamp::from_seconds(order.valid_to.into());
    let fills = if wish.is_partial {
        "in parts or whole"
    } else {
        "whole or not at all"
    };
    let mut reply = format!(
        "{terms} on CoW Protocol, {fills}, until {until}. That is the worst case, with all fees."
    );
    reply.extend(quoted.map(|quoted| {
        format!(
            "\nThe present quote is {}.",
            pair.open_side().amount(quoted)
        )
    }));
    let is_loose = |quoted: U256| {
        (order.kind == Side::Sell) == (limit < quoted)
            && limit.abs_diff(quoted) > quoted / U256::from(10)
    };
    if quoted.is_some_and(is_loose) {
        reply += "\nCareful: your limit is more than 10% worse than that, and a solver may fill it at the limit.";
    }
    reply += &format!(
        "\nThe order's id is {}. It is posted when you sign it.",
        order.uid(&node.chain, owner)?
    );
    let description = format!("{terms} on CoW Protocol, until {until}");
    let signable = Signable {
        document: order.document(&node.chain)?,
        follow_up: FollowUp::PostOrder { app_data },
        description,
    };
    Ok(ToolOutput {
        reply,
        calls,
        signable: Some(signable),
        ..ToolOutput::default()
    })
}

pub(super) async fn now(node: &Node) -> Result<u64> {
    Ok(node.head().await?.timestamp.max(Timestamp::now().seconds()))
}

/// A market order's price comes from the book, so it is held against the chain's own.
async fn doubt(node: &Node, paid: &Amount, received: &Amount) -> Result<Option<String>> {
    Ok(match market_worth(node, paid, &received.token).await? {
        None => Some("No pool on the chain can confirm that price.".into()),
        Some(worth) if received.units < scale(worth, U256::from(965), U256::from(1000)) => {
            Some(format!(
                "On Uniswap that is worth {}, so fees and price impact could take more than 3%.",
                received.token.amount(worth)
            ))
        }
        Some(_) => None,
    })
}

/// The native coin is wrapped first. The allowance must also cover the orders that are still open.
async fn fund(
    context: &mut ActionContext<'_>,
    book: &Book<'_>,
    pair: &Pair,
    order: &Order,
) -> Result<Calls> {
    let node = context.node.clone();
    let mut calls = Calls::new();
    if pair.sell.asset.address().is_none() {
        calls.push(weth::wrapping(context, order.sell_amount).await?);
    }
    let token = node
        .chain
        .token_at(order.sell_token)
        .unwrap_or_else(|| pair.sell.clone());
    context.spend(&token.amount(order.sell_amount)).await?;
    let reserved = reserved(book, order, context.account()?).await?;
    // The book could make up such orders, so they count only as far as the present allowance goes.
    let needed = order
        .sell_amount
        .saturating_add(reserved.min(funds(&node, order, context.account()?).await?[1]));
    calls.extend(
        allowances::for_spending(
            context,
            &token.amount(needed),
            node.chain.contract(VAULT_RELAYER)?,
        )
        .await?,
    );
    Ok(calls)
}

/// What the owner's open orders can still sell of this order's token.
async fn reserved(book: &Book<'_>, order: &Order, owner: Address) -> Result<U256> {
    let others = book.orders_of(owner).await?;
    let open = others.iter().filter(|(other, entry)| {
        other.sell_token == order.sell_token && entry.status.to_string() == "open"
    });
    Ok(open.fold(U256::ZERO, |sum, (other, entry)| {
        sum.saturating_add(remaining(other, entry))
    }))
}

/// Before the signature: the book would refuse the order, and would have a signature that holds all the same.
/// Returns a warning if it can fill only at the cost of another order.
pub async fn require_fillable(
    networks: &Networks,
    node: &Node,
    order: &Order,
    owner: Address,
    app_data: &str,
) -> Result<Option<String>> {
    let book = Book::open(networks, node)?;
    let [held, allowed] = funds(node, order, owner).await?;
    let token = super::standing::token(node, asset(order.sell_token)).await?;
    let (cause, hint) = match () {
        () if order.app_data != keccak256(app_data) => (
            "its app data is not what its hash says".into(),
            "Reject it, and ask again.",
        ),
        () if u64::from(order.valid_to) <= now(node).await? => {
            ("it has expired".into(), "Reject it, and ask again.")
        }
        () if held < order.sell_amount => (
            format!("the account holds only {}", token.amount(held)),
            "Sign the requests before it first.",
        ),
        () if allowed < order.sell_amount => (
            format!("CoW's relayer may take only {}", token.amount(allowed)),
            "Sign its approval first.",
        ),
        () => {
            let needed = order
                .sell_amount
                .saturating_add(reserved(&book, order, owner).await.unwrap_or_default());
            let [needed, allowed] = [needed, allowed].map(|units| token.amount(units));
            return Ok((allowed.units < needed.units).then(|| {
                format!("With your other open orders this needs {needed}, and CoW's relayer may take {allowed}. Not all can fill until you approve more: aomi chat \"approve {needed} for CoW\"")
            }));
        }
    };
    Err(Error::new(
        Code::SimulationFailed,
        format!("the order could not be filled: {cause}"),
        format!("Nothing was signed. {hint}"),
    ))
}
