//! Sends ERC-721 and ERC-1155 tokens, and looks up who holds one.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize};

use super::{ActionContext, Party, ToolOutput, lookups};
use crate::protocol::{Info, Protocol};
use crate::standards::nft::{
    balanceOfCall, ownerOfCall, safeTransferFrom_0Call, safeTransferFrom_1Call,
};
use crate::types::{Call, Code, Error, Result};

pub struct Nfts;

const INFO: Info = Info::new(
    "nft",
    "NFTs",
    "Send ERC-721 and ERC-1155 tokens, and see who holds one",
);

impl Protocol for Nfts {
    fn info(&self) -> &'static Info {
        &INFO
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Collectible {
    pub collection: Party,
    pub id: U256,
}

enum Holding {
    /// ERC-721.
    Owner(Address),
    /// ERC-1155: how many the account has.
    Count(U256),
}

impl Collectible {
    /// Its contract, how it reads, and who holds it.
    async fn find(&self, context: &mut ActionContext<'_>) -> Result<(Address, String, Holding)> {
        let (contract, label) = self.collection.resolve(context).await?;
        let id = self.id;
        let name = format!("#{id} of {label}");
        if let Some(owner) = context.node.view(contract, &ownerOfCall { id }).await? {
            return Ok((contract, name, Holding::Owner(owner)));
        }
        let count = context
            .node
            .view(
                contract,
                &balanceOfCall {
                    owner: context.account()?,
                    id,
                },
            )
            .await?
            .ok_or_else(|| {
                let cause = format!(
                    "{name} is no ERC-721 or ERC-1155 token on {}",
                    context.node.chain
                );
                Error::new(
                    Code::UnknownToken,
                    cause,
                    "Check the collection's address and the id.",
                )
            })?;
        Ok((contract, name, Holding::Count(count)))
    }
}

pub async fn owner(context: &mut ActionContext<'_>, nft: &Collectible) -> Result<ToolOutput> {
    Ok(ToolOutput::reply(match nft.find(context).await? {
        (_, name, Holding::Owner(owner)) => {
            format!(
                "{name} belongs to {}.",
                lookups::with_name(context, &Party::Address(owner)).await?.1
            )
        }
        (_, name, Holding::Count(count)) => {
            format!("{name} is an ERC-1155 token, and you hold {count} of it.")
        }
    }))
}

pub async fn send(
    context: &mut ActionContext<'_>,
    nft: &Collectible,
    count: Option<U256>,
    to: &Party,
) -> Result<ToolOutput> {
    let (contract, name, holding) = nft.find(context).await?;
    let (to, label) = to.resolve(context).await?;
    let from = context.account()?;
    let id = nft.id;
    let amount = count.unwrap_or(U256::ONE);
    let (held, data, what) = match holding {
        Holding::Owner(owner) => (
            U256::from(owner == from),
            safeTransferFrom_0Call { from, to, id }.abi_encode(),
            name.clone(),
        ),
        Holding::Count(held) => (
            held,
            safeTransferFrom_1Call {
                from,
                to,
                id,
                amount,
                data: Bytes::new(),
            }
            .abi_encode(),
            format!("{amount} of {name}"),
        ),
    };
    if amount > held || amount.is_zero() {
        let cause = format!("this sends {amount} of {name}, and {from} holds {held}");
        return Err(Error::new(
            Code::InsufficientBalance,
            cause,
            "Nothing was queued. Check the id and the count.",
        ));
    }
    Ok(ToolOutput::of(
        context,
        vec![(Call::new(contract, data), format!("Send {what} to {label}"))],
    ))
}
