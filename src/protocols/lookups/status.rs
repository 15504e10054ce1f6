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
pub struct TransactionReport {
    chain: String,
    transaction: Inclusion,
}

#[derive(Serialize, JsonSchema)]
#[serde(tag = "status", rename_all = "camelCase")]
enum Inclusion {
    /// The hash is not repeated: one that no node knows may be a key.
    Unknown,
    Pending {
        hash: Text<B256>,
    },
    Mined(MinedTransaction),
}

#[derive(Serialize, JsonSchema)]
struct MinedTransaction {
    hash: Text<B256>,
    succeeded: bool,
    block: u64,
    confirmations: u64,
    fee: TokenAmount,
    link: Option<String>,
}

impl Action for TransactionStatus {
    type Args = StatusArgs;
    type Output = TransactionReport;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::TransactionStatus),
        examples: &["status of <hash>"],
        is_in_every_app: true,
        ..Spec::reads("transaction_status", "What became of a transaction.")
    };

    async fn run(
        args: StatusArgs,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<TransactionReport>> {
        let TxHash(hash) = args.hash;
        let node = &context.node;
        let transaction = match node.receipt(hash).await? {
            Some(receipt) => {
                let head = node.head().await?.number;
                Inclusion::Mined(MinedTransaction {
                    hash: Text(hash),
                    succeeded: receipt.succeeded(),
                    block: receipt.block_number,
                    confirmations: head.saturating_sub(receipt.block_number).saturating_add(1),
                    fee: node.chain.native.amount(receipt.fee()).into(),
                    link: node.chain.transaction_link(hash),
                })
            }
            None if node.knows(hash).await? => Inclusion::Pending { hash: Text(hash) },
            None => Inclusion::Unknown,
        };
        Ok(Composed::answer(TransactionReport {
            chain: context.chain_name(),
            transaction,
        }))
    }
}

impl fmt::Display for TransactionReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chain = &self.chain;
        match &self.transaction {
            Inclusion::Unknown => write!(
                f,
                "The node does not know that hash on {chain}. \
                 It may be on another chain, or not have arrived yet."
            ),
            Inclusion::Pending { hash } => write!(f, "{hash} is pending on {chain}."),
            Inclusion::Mined(MinedTransaction {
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
