//! The errors of follow-ups and orders whose next step depends on the front end.

use alloy::primitives::Address;

use crate::protocol::order_book::{OrderId, OrderStatus};
use crate::types::{Cause, Code, Error, RequestId, Timestamp};

#[derive(Debug, thiserror::Error)]
pub enum FollowUpError {
    #[error("{id} is signed and not mined, and its quote ended at {end}, so it was not sent again")]
    QuoteEnded { id: RequestId, end: Timestamp },
    #[error("{id} is signed, and whether the order book has it is not known: {source}")]
    PostUnconfirmed { id: RequestId, source: Error },
    #[error("{id} is not a signed order")]
    NotAnOrder { id: RequestId },
    #[error("that order is {owner}'s, and the account is {account}")]
    NotTheOwner { owner: Address, account: Address },
    #[error("the order {id} is {status} already")]
    OrderIsOver { id: OrderId, status: OrderStatus },
}

impl Cause for FollowUpError {
    fn code(&self) -> Code {
        match self {
            Self::QuoteEnded { .. } | Self::PostUnconfirmed { .. } => Code::Pending,
            Self::NotAnOrder { .. } => Code::UnknownRequest,
            Self::NotTheOwner { .. } => Code::WrongKey,
            Self::OrderIsOver { .. } => Code::TooLate,
        }
    }
}
