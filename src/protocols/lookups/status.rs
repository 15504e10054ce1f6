//! What became of a transaction.

use std::fmt;

use alloy::primitives::B256;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::protocol::arguments::TxHash;
use crate::protocol::output::{Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::Result;

pub struct TransactionStatus;

#[derive(Deserialize, JsonSchema)]
pub struct StatusArgs {
    hash: TxHash,
}

#[derive(Serialize, JsonSchema)]
pub struct Sighting {
    chain: String,
    transaction: Progress,
}

#[derive(Serialize, JsonSchema)]
#[serde(tag = "status", rename_all = "camelCase")]
enum Progress {
    /// The hash is not repeated: one that no node knows may be a key.
    Unknown,
    Pending {
        hash: Text<B256>,
    },
    Mined(Mined),
}

#[derive(Serialize, JsonSchema)]
struct Mined {
    hash: Text<B256>,
    succeeded: bool,
    block: u64,
    confirmations: u64,
    fee: TokenAmount,
    link: Option<String>,
}

impl Action for TransactionStatus {
    type Args = StatusArgs;
    type Output = Sighting;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::TransactionStatus),
        examples: &["status of <hash>"],
        is_in_every_app: true,
        ..Spec::reads("transaction_status", "What became of a transaction.")
    };

    async fn run(args: StatusArgs, context: &mut ActionContext<'_>) -> Result<Composed<Sighting>> {
        let TxHash(hash) = args.hash;
        let node = &context.node;
        let transaction = match node.receipt(hash).await? {
            Some(receipt) => {
                let head = node.head().await?.number;
                Progress::Mined(Mined {
                    hash: Text(hash),
                    succeeded: receipt.succeeded(),
                    block: receipt.block_number,
                    confirmations: head.saturating_sub(receipt.block_number).saturating_add(1),
                    fee: node.chain.native.amount(receipt.fee()).into(),
                    link: node.chain.transaction_link(hash),
                })
            }
            None if node.knows(hash).await? => Progress::Pending { hash: Text(hash) },
            None => Progress::Unknown,
        };
        Ok(Composed::answer(Sighting {
            chain: context.chain_name(),
            transaction,
        }))
    }
}

impl fmt::Display for Sighting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chain = &self.chain;
        match &self.transaction {
            Progress::Unknown => write!(
                f,
                "The node does not know that hash on {chain}. \
                 It may be on another chain, or not have arrived yet."
            ),
            Progress::Pending { hash } => write!(f, "{hash} is pending on {chain}."),
            Progress::Mined(Mined {
                hash,
                succeeded,
                block,
                confirmations,
                fee,
                link,
            }) => {
                let outcome = if *succeeded {
                    "is confirmed"
                } else {
                    "reverted"
                };
                writeln!(
                    f,
                    "{hash} {outcome} on {chain}, in block {block}, \
                     with {confirmations} confirmation(s). Its fee was {fee}."
                )?;
                f.write_str(link.as_deref().unwrap_or_default())
            }
        }
    }
}
