//! Orders that rest in an order book.

pub trait OrderBook: Sync {}
