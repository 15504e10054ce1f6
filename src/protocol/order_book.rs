//! Signed orders that rest in an order book until they are filled.

use std::fmt;

use alloy::primitives::{Address, Bytes};
use async_trait::async_trait;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::output::{Text, TokenAmount};
use super::{Registry, Signable};
use crate::chain::{Chain, Networks, Node};
use crate::types::{Call, Cause, Code, Error, Result, Timestamp, Untrusted};

/// What `aomi order` works with.
#[async_trait]
pub trait OrderBook: Sync {
    /// The protocol's full name.
    fn name(&self) -> &'static str;

    /// How many orders one cancellation can hold.
    fn most_per_cancellation(&self) -> usize;

    fn parse_id(&self, text: &str) -> Result<OrderId>;

    /// The id of the order that this typed data is. An error if it is no order.
    fn id_of(&self, chain: &Chain, document: &Value, owner: Address) -> Result<OrderId>;

    /// The newest first.
    async fn list(&self, connection: Connection<'_>, owner: Address) -> Result<Vec<OrderState>>;

    /// One for each id, in the same order.
    async fn status(&self, connection: Connection<'_>, ids: &[OrderId]) -> Result<Vec<OrderState>>;

    /// Typed data that asks the book to drop the orders. It binds nobody who has them already.
    fn cancellation(&self, chain: &Chain, ids: &[OrderId]) -> Result<Signable>;

    /// The call after which the contract itself refuses the order, and its description.
    fn invalidation(&self, chain: &Chain, id: &OrderId) -> Result<(Call, String)>;
}

impl Registry {
    pub fn order_book(&self) -> Result<&'static dyn OrderBook> {
        let book = self.protocols().find_map(|protocol| protocol.order_book());
        book.ok_or_else(|| {
            let cause = "no protocol of this build has an order book";
            Error::new(Code::Unsupported, cause, "Ask for a swap.")
        })
    }
}

/// What a protocol reaches its chain and its web service through, outside an action.
#[derive(Clone, Copy)]
pub struct Connection<'a> {
    pub registry: &'static Registry,
    pub networks: &'a Networks,
    pub node: &'a Node,
}

/// It reads as its bytes, in hex.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OrderId {
    pub bytes: Bytes,
    pub owner: Address,
}

impl fmt::Display for OrderId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bytes.fmt(f)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OrderStatus {
    Open,
    Fulfilled,
    Cancelled,
    Expired,
    /// The book does not have it.
    Unknown,
    /// In the book's own word.
    Other(Untrusted),
}

impl fmt::Display for OrderStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open => f.write_str("open"),
            Self::Fulfilled => f.write_str("fulfilled"),
            Self::Cancelled => f.write_str("cancelled"),
            Self::Expired => f.write_str("expired"),
            Self::Unknown => f.write_str("unknown"),
            Self::Other(word) => word.fmt(f),
        }
    }
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct OrderState {
    pub id: Text<OrderId>,
    pub status: Text<OrderStatus>,
    /// Null where the book does not have the order.
    pub details: Option<OrderDetails>,
}

#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct OrderDetails {
    /// The fields that were signed, under the protocol's own names.
    pub signed: Map<String, Value>,
    /// Whether `sell` is the exact amount and `buy` the limit, or the other way round.
    pub is_sale: bool,
    pub sell: TokenAmount,
    pub buy: TokenAmount,
    pub expires_at: Text<Timestamp>,
    /// So far.
    pub sold: TokenAmount,
    pub bought: TokenAmount,
    /// How much better than its limit it has done.
    pub surplus: TokenAmount,
    pub obstacles: Vec<Obstacle>,
}

/// A reason why an order is not filling.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Obstacle {
    /// `balance`, `allowance`, `price` or `expiry`.
    pub code: &'static str,
    pub message: String,
}

impl fmt::Display for OrderState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  {}: ", self.id, self.status)?;
        let Some(details) = &self.details else {
            return f.write_str("the order book does not have it");
        };
        if details.is_sale {
            write!(f, "sell {} for at least {}", details.sell, details.buy)?;
        } else {
            write!(f, "buy {} for at most {}", details.buy, details.sell)?;
        }
        write!(f, ", until {}", details.expires_at)?;
        if !details.sold.0.units.is_zero() {
            write!(
                f,
                "\n  sold {} for {}, with a surplus of {}",
                details.sold, details.bought, details.surplus
            )?;
        }
        if self.status.0 == OrderStatus::Open && details.obstacles.is_empty() {
            f.write_str(
                "\n  nothing is known to stand in its way; \
                 a solver must still cover its gas from the price",
            )?;
        }
        for obstacle in &details.obstacles {
            write!(f, "\n  not filling: {}", obstacle.message)?;
        }
        Ok(())
    }
}

#[derive(Debug, thiserror::Error)]
pub enum OrderBookError {
    #[error("\"{text}\" is not an order's id")]
    NotAnId { text: Untrusted, hex_digits: usize },
    /// The book has seen the signature all the same.
    #[error("the order book did not take the order: {reason}")]
    OrderRefused {
        reason: String,
        id: OrderId,
        expires_at: Timestamp,
    },
    #[error("the order book did not cancel: {reason}")]
    CancellationRefused { reason: String, is_too_late: bool },
}

impl Cause for OrderBookError {
    fn code(&self) -> Code {
        match self {
            Self::NotAnId { .. } => Code::InvalidInput,
            Self::CancellationRefused {
                is_too_late: true, ..
            } => Code::TooLate,
            Self::OrderRefused { .. } | Self::CancellationRefused { .. } => Code::OrderRefused,
        }
    }
}
