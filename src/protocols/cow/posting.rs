//! The check before an order is signed, and bringing a signed order or cancellation to the book.

use alloy::primitives::{Address, Bytes, keccak256};
use async_trait::async_trait;

use super::api::BookApi;
use super::funds::{Backing, reserved, token_at};
use super::order::Order;
use crate::protocol::follow_up::{SignatureFollowUp, SigningWarning, TypedMessage};
use crate::protocol::order_book::Connection;
use crate::protocol::trade::now;
use crate::types::{Code, Error, FollowUp, Result};

const ASK_AGAIN: &str = "Reject it, and ask again.";

pub struct Posting;

#[async_trait]
impl SignatureFollowUp for Posting {
    async fn check(
        &self,
        connection: Connection<'_>,
        message: TypedMessage<'_>,
    ) -> Result<Option<SigningWarning>> {
        let FollowUp::PostOrder { app_data } = message.follow_up else {
            return Ok(None);
        };
        let order = Order::in_document(message.document)?;
        require_fillable(connection, &order, message.signer, app_data).await
    }

    async fn post(
        &self,
        connection: Connection<'_>,
        message: TypedMessage<'_>,
        signature: &Bytes,
    ) -> Result<()> {
        let book = BookApi::open(connection.networks, connection.node)?;
        let FollowUp::PostOrder { app_data } = message.follow_up else {
            let uids = &message.document["message"]["orderUids"];
            return book.cancel(uids, signature).await;
        };
        let order = Order::in_document(message.document)?;
        book.post(&order, message.signer, app_data, signature).await
    }
}

/// The book would refuse an order that cannot fill, and would keep a signature that is valid all
/// the same. The caveat is for an order that can fill only at the cost of another.
async fn require_fillable(
    connection: Connection<'_>,
    order: &Order,
    owner: Address,
    app_data: &str,
) -> Result<Option<SigningWarning>> {
    let node = connection.node;
    let book = BookApi::open(connection.networks, node)?;
    let backing = Backing::read(node, order.sell_token, owner).await?;
    let token = token_at(node, order.sell_token).await?;
    let balance = token.amount(backing.balance);
    let allowance = token.amount(backing.allowance);

    if order.app_data != keccak256(app_data) {
        let cause = "its app data is not what its hash says";
        return Err(unfillable(cause, ASK_AGAIN));
    }
    if u64::from(order.valid_to) <= now(node).await? {
        return Err(unfillable("it has expired", ASK_AGAIN));
    }
    if balance.units < order.sell_amount {
        let cause = format!("the account holds only {balance}");
        return Err(unfillable(&cause, "Sign the requests before it first."));
    }
    if allowance.units < order.sell_amount {
        let cause = format!("CoW's relayer may take only {allowance}");
        return Err(unfillable(&cause, "Sign its approval first."));
    }

    let for_others = reserved(&book, order.sell_token, owner).await;
    let needed = order
        .sell_amount
        .saturating_add(for_others.unwrap_or_default());
    if allowance.units >= needed {
        return Ok(None);
    }
    let needed = token.amount(needed);
    Ok(Some(SigningWarning {
        problem: format!(
            "With your other open orders this needs {needed}, and CoW's relayer may take \
             {allowance}. Not all can fill until you approve more"
        ),
        remedy: format!("approve {needed} for CoW"),
    }))
}

fn unfillable(cause: &str, advice: &str) -> Error {
    Error::new(
        Code::SimulationFailed,
        format!("the order could not be filled: {cause}"),
        format!("Nothing was signed. {advice}"),
    )
}
