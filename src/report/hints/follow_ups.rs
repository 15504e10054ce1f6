//! Hints for the errors of trades, orders and follow-ups.

use std::any::Any;

use crate::flow::follow_ups::FollowUpError;
use crate::protocol::order_book::OrderBookError;
use crate::protocol::trade::TradeError;

pub(super) fn hint(cause: &dyn Any) -> Option<String> {
    if let Some(error) = cause.downcast_ref() {
        return Some(trade_hint(error));
    }
    if let Some(error) = cause.downcast_ref() {
        return Some(order_book_hint(error));
    }
    cause.downcast_ref().map(follow_up_hint)
}

fn trade_hint(error: &TradeError) -> String {
    match error {
        TradeError::NeedsWrapping { .. } => {
            "Name two different tokens, or wrap or unwrap it with --app default.".into()
        }
    }
}

fn order_book_hint(error: &OrderBookError) -> String {
    match error {
        OrderBookError::NotAnId { hex_digits, .. } => format!(
            "Give its request, as in tx-2, or the 0x and {hex_digits} hex digits from \
             `aomi order list`."
        ),
        OrderBookError::OrderRefused { id, expires_at, .. } => format!(
            "Mend that and run the same command. The book has seen the signature, which holds \
             until {expires_at}: before you ask anew, run `aomi order cancel --on-chain {id}`."
        ),
        OrderBookError::CancellationRefused { .. } => {
            "See `aomi order list`. To cancel on the chain, add --on-chain.".into()
        }
    }
}

fn follow_up_hint(error: &FollowUpError) -> String {
    match error {
        FollowUpError::QuoteEnded { id, .. } => format!(
            "It may still run. Stop it with `aomi tx cancel {id}` before you ask for it anew."
        ),
        FollowUpError::PostUnconfirmed { id, .. } => format!(
            "Run `aomi tx sign {id}` again. It posts the same signature, so nothing is ordered \
             twice."
        ),
        FollowUpError::NotAnOrder { .. } => {
            "`aomi tx list` shows what is signed. `aomi tx reject` drops what is not.".into()
        }
        FollowUpError::NotTheOwner { .. } => {
            "Use its owner's key, with the --account that placed it.".into()
        }
        FollowUpError::OrderIsOver { .. } => {
            "Nothing was queued. `aomi order status` shows what it did.".into()
        }
    }
}
