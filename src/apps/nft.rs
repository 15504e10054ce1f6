//! ERC-721 and ERC-1155. ERC-721's `transferFrom` and `approve` have ERC-20's selectors, and read as those.

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize};

use super::decode::{Entry, Reader};
use super::{Party, ToolContext, ToolOutput, lookups};
use crate::types::{Call, Code, Error, GrantKind, Result};

sol! {
    function ownerOf(uint256 id) returns (address);
    function safeTransferFrom(address from, address to, uint256 id);
    function safeTransferFrom(address from, address to, uint256 id, uint256 amount, bytes data);
    function getApproved(uint256 id) returns (address);
    function isApprovedForAll(address owner, address operator) returns (bool);
    function balanceOf(address owner, uint256 id) returns (uint256);

    event Transfer(address indexed from, address indexed to, uint256 indexed id);
    event Approval(address indexed owner, address indexed approved, uint256 indexed id);
    event TransferSingle(address indexed operator, address indexed from, address indexed to, uint256 id, uint256 value);
    event TransferBatch(address indexed operator, address indexed from, address indexed to, uint256[] ids, uint256[] values);
}

pub(super) const FUNCTIONS: &[Entry] = &[
    Entry(
        "safeTransferFrom(address from, address to, uint256 tokenId)",
        moves,
    ),
    Entry(
        "safeTransferFrom(address from, address to, uint256 tokenId, bytes data)",
        moves,
    ),
    Entry(
        "safeTransferFrom(address from, address to, uint256 id, uint256 amount, bytes data)",
        moves,
    ),
    Entry(
        "safeBatchTransferFrom(address from, address to, uint256[] ids, uint256[] amounts, bytes data)",
        moves,
    ),
    Entry("setApprovalForAll(address operator, bool approved)", |r| {
        let approved = U256::from(r.flag("approved"));
        r.grant(GrantKind::Operator, r.itself(), "operator", approved);
    }),
];

fn moves(r: &mut Reader<'_>) {
    let from = r.address("from");
    r.transfer(r.itself(), from, "to", U256::ONE);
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
    async fn find(&self, context: &mut ToolContext<'_>) -> Result<(Address, String, Holding)> {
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

pub(super) async fn owner(context: &mut ToolContext<'_>, nft: &Collectible) -> Result<ToolOutput> {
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

pub(super) async fn send(
    context: &mut ToolContext<'_>,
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
