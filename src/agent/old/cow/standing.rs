//! How far an order has got, and why it gets no further.

use std::fmt;

use alloy::primitives::{Address, U256};
use futures_util::future::try_join_all;

use super::book::{Book, Entry};
use super::contracts::{SETTLEMENT, VAULT_RELAYER};
use super::order::{Order, Side, Uid, filledAmountCall};
use super::place::now;
use crate::agent::old::uniswap::market_worth;
use crate::chain::{Networks, Node, TokenRef};
use crate::standards::erc20::{allowanceCall, balanceOfCall};
use crate::standards::erc7528::asset;
use crate::types::{Amount, Asset, Result, Timestamp, Token, scale};

/// How many are looked into at once.
const WIDTH: usize = 8;

pub struct OrderState {
    pub uid: Uid,
    /// `open`, `fulfilled`, `cancelled`, `expired`, `presignaturePending`, or `unknown` where the book lacks it.
    pub status: String,
    pub progress: Option<Progress>,
}

pub struct Progress {
    pub order: Order,
    /// What is sold and what is bought: as signed, and so far.
    pub limits: [Amount; 2],
    pub executed: [Amount; 2],
    /// How much better than its limit it has done.
    pub surplus: Amount,
    /// Each a code and its words.
    pub obstacles: Vec<(&'static str, String)>,
}

pub async fn standings(networks: &Networks, node: &Node, uids: &[Uid]) -> Result<Vec<OrderState>> {
    let book = Book::open(networks, node)?;
    let mut all = Vec::new();
    let look = async |uid: Uid| match book.order(uid).await? {
        Some((order, entry)) => assess(node, order, entry).await,
        None => Ok(OrderState {
            uid,
            status: "unknown".into(),
            progress: None,
        }),
    };
    for some in uids.chunks(WIDTH) {
        all.extend(try_join_all(some.iter().copied().map(&look)).await?);
    }
    Ok(all)
}

/// The account's orders, the newest first.
pub async fn list(networks: &Networks, node: &Node, owner: Address) -> Result<Vec<OrderState>> {
    let mut all = Vec::new();
    for (order, entry) in Book::open(networks, node)?.orders_of(owner).await? {
        all.push(assess(node, order, entry).await?);
    }
    Ok(all)
}

pub(super) async fn token(node: &Node, asset: Asset) -> Result<Token> {
    asset
        .address()
        .map_or(TokenRef::Native, TokenRef::Address)
        .resolve(node)
        .await
}

/// The owner's balance of what the order sells, and the relayer's allowance for it.
pub(super) async fn funds(node: &Node, order: &Order, owner: Address) -> Result<[U256; 2]> {
    let balance = balanceOfCall { owner };
    let allowance = allowanceCall {
        owner,
        spender: node.chain.contract(VAULT_RELAYER)?,
    };
    let (held, allowed) = tokio::try_join!(
        node.view(order.sell_token, &balance),
        node.view(order.sell_token, &allowance)
    )?;
    Ok([held, allowed].map(Option::unwrap_or_default))
}

/// The most that it can still sell.
pub(super) fn remaining(order: &Order, entry: &Entry) -> U256 {
    match order.kind {
        Side::Sell => order.sell_amount.saturating_sub(entry.executed_sell_amount),
        Side::Buy => share(
            order.sell_amount,
            order.buy_amount.saturating_sub(entry.executed_buy_amount),
            order.buy_amount,
        ),
    }
}

fn share(units: U256, part: U256, whole: U256) -> U256 {
    scale(units, part, whole.max(U256::ONE))
}

async fn assess(node: &Node, order: Order, entry: Entry) -> Result<OrderState> {
    let (sell, buy) = tokio::try_join!(
        token(node, asset(order.sell_token)),
        token(node, asset(order.buy_token))
    )?;
    let sold = entry.executed_sell_amount;
    let bought = entry.executed_buy_amount;
    let surplus = match order.kind {
        Side::Sell => {
            buy.amount(bought.saturating_sub(share(order.buy_amount, sold, order.sell_amount)))
        }
        Side::Buy => {
            sell.amount(share(order.sell_amount, bought, order.buy_amount).saturating_sub(sold))
        }
    };
    let mut status = entry.status.to_string();
    let mut obstacles = Vec::new();
    // The chain knows first.
    if status == "open" {
        let filled = node
            .view(
                node.chain.contract(SETTLEMENT)?,
                &filledAmountCall {
                    orderUid: entry.uid.0.into(),
                },
            )
            .await?;
        match () {
            () if filled == Some(U256::MAX) => status = "cancelled".into(),
            () if u64::from(order.valid_to) < now(node).await? => status = "expired".into(),
            () => obstacles = self::obstacles(node, &order, &entry, [&sell, &buy]).await?,
        }
    }
    obstacles.extend((status == "expired").then(|| {
        (
            "expiry",
            format!(
                "it expired at {}",
                Timestamp::from_seconds(order.valid_to.into())
            ),
        )
    }));
    let limits = [sell.amount(order.sell_amount), buy.amount(order.buy_amount)];
    let executed = [sell.amount(sold), buy.amount(bought)];
    Ok(OrderState {
        uid: entry.uid,
        status,
        progress: Some(Progress {
            order,
            limits,
            executed,
            surplus,
            obstacles,
        }),
    })
}

async fn obstacles(
    node: &Node,
    order: &Order,
    entry: &Entry,
    [sell, buy]: [&Token; 2],
) -> Result<Vec<(&'static str, String)>> {
    let rest = sell.amount(remaining(order, entry));
    let [held, allowed] = funds(node, order, entry.uid.owner()).await?;
    let wanted = buy.amount(share(order.buy_amount, rest.units, order.sell_amount));
    let worth = market_worth(node, &rest, buy)
        .await?
        .filter(|worth| *worth < wanted.units);
    let found = [
        (held < rest.units).then(|| {
            (
                "balance",
                format!(
                    "it needs {rest}, and the account holds {}",
                    sell.amount(held)
                ),
            )
        }),
        (allowed < rest.units).then(|| {
            (
                "allowance",
                format!(
                    "it needs {rest}, and CoW's relayer may take {}",
                    sell.amount(allowed)
                ),
            )
        }),
        worth.map(|worth| {
            (
                "price",
                format!(
                    "it asks {wanted} for {rest}, which on Uniswap is worth {}",
                    buy.amount(worth)
                ),
            )
        }),
    ];
    Ok(found.into_iter().flatten().collect())
}

impl fmt::Display for OrderState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  {}", self.uid, self.status)?;
        let Some(Progress {
            order,
            limits: [sell, buy],
            executed: [sold, bought],
            surplus,
            obstacles,
        }) = &self.progress
        else {
            return f
                .write_str(": the order book does not have it. If you signed it, the same `aomi tx sign` posts it");
        };
        match order.kind {
            Side::Sell => write!(f, ": sell {sell} for at least {buy}")?,
            Side::Buy => write!(f, ": buy {buy} for at most {sell}")?,
        }
        write!(
            f,
            ", until {}",
            Timestamp::from_seconds(order.valid_to.into())
        )?;
        if !sold.units.is_zero() {
            write!(
                f,
                "\n  sold {sold} for {bought}, with a surplus of {surplus}"
            )?;
        }
        if self.status == "open" && obstacles.is_empty() {
            f.write_str("\n  nothing is known to stand in its way; a solver must still cover its gas from the price")?;
        }
        obstacles
            .iter()
            .try_for_each(|(_, words)| write!(f, "\n  not filling: {words}"))
    }
}
