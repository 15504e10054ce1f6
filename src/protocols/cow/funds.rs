//! What an owner has for an order to sell.

use alloy::primitives::{Address, U256};

use super::api::BookApi;
use super::contracts::VAULT_RELAYER;
use crate::chain::{Node, TokenRef};
use crate::protocol::order_book::OrderStatus;
use crate::standards::erc20::{allowanceCall, balanceOfCall};
use crate::standards::erc7528::asset;
use crate::types::{Asset, Result, Token};

/// In base units. Each is zero where the token does not answer.
pub struct Backing {
    pub balance: U256,
    /// The vault relayer's.
    pub allowance: U256,
}

impl Backing {
    pub async fn read(node: &Node, token: Address, owner: Address) -> Result<Self> {
        let spender = node.chain.contract(VAULT_RELAYER)?;
        let balance = balanceOfCall { owner };
        let allowance = allowanceCall { owner, spender };
        let (balance, allowance) =
            tokio::try_join!(node.view(token, &balance), node.view(token, &allowance))?;
        Ok(Self {
            balance: balance.unwrap_or_default(),
            allowance: allowance.unwrap_or_default(),
        })
    }
}

/// What the owner's open orders can still sell of this token.
pub async fn reserved(book: &BookApi<'_>, token: Address, owner: Address) -> Result<U256> {
    let mut total = U256::ZERO;
    for listed in book.orders_of(owner).await? {
        if listed.order.sell_token == token && listed.status() == OrderStatus::Open {
            total = total.saturating_add(listed.remaining());
        }
    }
    Ok(total)
}

/// The token or the native coin that an order names by this address.
pub async fn token_at(node: &Node, address: Address) -> Result<Token> {
    match asset(address) {
        Asset::Native => Ok(node.chain.native.clone()),
        Asset::Contract(address) => TokenRef::Address(address).resolve(node).await,
    }
}
