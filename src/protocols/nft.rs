//! Sends ERC-721 and ERC-1155 tokens, and looks up who holds one.

use std::fmt;

use alloy::primitives::{Address, Bytes, U256};
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::protocol::arguments::{Party, WholeNumber};
use crate::protocol::output::{Labelled, Text};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, DynAction, Info, Protocol, Spec};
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

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[&SendNft, &NftOwner]
    }
}

#[derive(Deserialize, JsonSchema)]
struct NftArgs {
    /// An address, a contact or an ENS name
    collection: Party,
    id: WholeNumber,
}

#[derive(Serialize, JsonSchema)]
struct Nft {
    collection: Labelled,
    id: Text<U256>,
}

enum Holding {
    Erc721 {
        owner: Address,
    },
    /// How many of it the account has.
    Erc1155 {
        count: U256,
    },
}

impl NftArgs {
    async fn find(&self, context: &mut ActionContext<'_>) -> Result<(Nft, Holding)> {
        let WholeNumber(id) = self.id;
        let collection = self.collection.resolve(context).await?;
        let contract = collection.address;
        let nft = Nft {
            collection,
            id: Text(id),
        };
        let node = &context.node;
        if let Some(owner) = node.view(contract, &ownerOfCall { id }).await? {
            return Ok((nft, Holding::Erc721 { owner }));
        }
        let owner = context.account()?;
        match node.view(contract, &balanceOfCall { owner, id }).await? {
            Some(count) => Ok((nft, Holding::Erc1155 { count })),
            None => Err(Error::new(
                Code::UnknownToken,
                format!("{nft} is no ERC-721 or ERC-1155 token on {}", node.chain),
                "Check the collection's address and the id.",
            )),
        }
    }
}

impl fmt::Display for Nft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{} of {}", self.id, self.collection)
    }
}

struct SendNft;

#[derive(Deserialize, JsonSchema)]
struct SendNftArgs {
    #[serde(flatten)]
    nft: NftArgs,
    to: Party,
    count: Option<WholeNumber>,
}

#[derive(Serialize, JsonSchema)]
struct NftTransfer {
    chain: String,
    nft: Nft,
    /// Null for ERC-721.
    count: Option<Text<U256>>,
    to: Labelled,
}

impl Action for SendNft {
    type Args = SendNftArgs;
    type Output = NftTransfer;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::SendNft),
        examples: &["send NFT 1 of <collection> to <friend>"],
        ..Spec::composes("send_nft", "Stage sending an ERC-721 or ERC-1155 token.")
    };

    async fn run(
        args: SendNftArgs,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<NftTransfer>> {
        let (nft, holding) = args.nft.find(context).await?;
        let recipient = args.to.resolve(context).await?;
        let from = context.account()?;
        let to = recipient.address;
        let id = nft.id.0;
        let amount = args.count.map_or(U256::ONE, |count| count.0);
        let held = match holding {
            Holding::Erc721 { owner } => U256::from(owner == from),
            Holding::Erc1155 { count } => count,
        };
        if amount > held || amount.is_zero() {
            return Err(Error::new(
                Code::InsufficientBalance,
                format!("this sends {amount} of {nft}, and {from} holds {held}"),
                "Nothing was queued. Check the id and the count.",
            ));
        }
        let (data, count) = match holding {
            Holding::Erc721 { .. } => (safeTransferFrom_0Call { from, to, id }.abi_encode(), None),
            Holding::Erc1155 { .. } => {
                let data = Bytes::new();
                let call = safeTransferFrom_1Call {
                    from,
                    to,
                    id,
                    amount,
                    data,
                };
                (call.abi_encode(), Some(Text(amount)))
            }
        };
        let call = Call::new(nft.collection.address, data);
        let transfer = NftTransfer {
            chain: context.chain_name(),
            nft,
            count,
            to: recipient,
        };
        let calls = vec![(call, transfer.description())];
        Ok(Composed::new(transfer, calls))
    }
}

impl NftTransfer {
    fn description(&self) -> String {
        match self.count {
            Some(count) => format!("Send {count} of {} to {}", self.nft, self.to),
            None => format!("Send {} to {}", self.nft, self.to),
        }
    }
}

impl fmt::Display for NftTransfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}.", self.description(), self.chain)
    }
}

struct NftOwner;

#[derive(Serialize, JsonSchema)]
struct Ownership {
    nft: Nft,
    holder: Holder,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
enum Holder {
    /// For ERC-721.
    Owner(Labelled),
    /// For ERC-1155: how many the account holds.
    OwnCount(Text<U256>),
}

impl Action for NftOwner {
    type Args = NftArgs;
    type Output = Ownership;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::NftOwner),
        examples: &["who owns NFT 1 of <collection>"],
        ..Spec::reads("nft_owner", "Who holds an NFT.")
    };

    async fn run(args: NftArgs, context: &mut ActionContext<'_>) -> Result<Composed<Ownership>> {
        let (nft, holding) = args.find(context).await?;
        let holder = match holding {
            Holding::Erc721 { owner } => {
                Holder::Owner(Party::Address(owner).resolve_with_name(context).await?)
            }
            Holding::Erc1155 { count } => Holder::OwnCount(Text(count)),
        };
        Ok(Composed::answer(Ownership { nft, holder }))
    }
}

impl fmt::Display for Ownership {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nft = &self.nft;
        match &self.holder {
            Holder::Owner(owner) => write!(f, "{nft} belongs to {owner}."),
            Holder::OwnCount(count) => {
                write!(f, "{nft} is an ERC-1155 token, and you hold {count} of it.")
            }
        }
    }
}
