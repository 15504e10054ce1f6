//! What a protocol does around a signature or a transaction of its own.

use alloy::primitives::{Address, B256, Bytes};
use async_trait::async_trait;
use serde_json::Value;

use super::Registry;
use super::order_book::Connection;
use crate::chain::{Networks, Node};
use crate::types::{Code, Error, FollowUp, Quoted, Result, Ticket};

/// Says which queued requests are the protocol's to follow up.
pub trait FollowUps: Sync {
    /// For typed data that was queued with this follow-up.
    fn for_signature(&self, _follow_up: &FollowUp) -> Option<&dyn SignatureFollowUp> {
        None
    }

    /// For a deposit that was queued with this quote.
    fn for_deposit(&self, _quote: &Quoted) -> Option<&dyn DepositFollowUp> {
        None
    }
}

#[async_trait]
pub trait SignatureFollowUp: Sync {
    /// Runs before the signature, and refuses one that the protocol could not use.
    async fn check(
        &self,
        connection: Connection<'_>,
        message: TypedMessage<'_>,
    ) -> Result<Option<SigningWarning>>;

    /// Brings the signature to the protocol's service. Doing that again must change nothing.
    async fn post(
        &self,
        connection: Connection<'_>,
        message: TypedMessage<'_>,
        signature: &Bytes,
    ) -> Result<()>;
}

#[async_trait]
pub trait DepositFollowUp: Sync {
    /// Tells the provider of a deposit that was mined. Doing that again must change nothing.
    async fn announce(&self, networks: &Networks, ticket: &Ticket, hash: B256) -> Result<()>;

    /// What the user says to learn how far the deposit has come.
    fn status_request(&self) -> &'static str;
}

/// Queued typed data, with who signs it.
#[derive(Clone, Copy)]
pub struct TypedMessage<'a> {
    pub document: &'a Value,
    pub follow_up: &'a FollowUp,
    pub signer: Address,
}

/// Something to warn of, which is no reason to refuse the signature.
pub struct SigningWarning {
    pub problem: String,
    /// The request to the agent that solves it.
    pub remedy: String,
}

impl Registry {
    pub fn signature_follow_up(
        &self,
        follow_up: &FollowUp,
    ) -> Option<&'static dyn SignatureFollowUp> {
        self.protocols()
            .find_map(|protocol| protocol.follow_ups()?.for_signature(follow_up))
    }

    pub fn deposit_follow_up(&self, quote: &Quoted) -> Result<&'static dyn DepositFollowUp> {
        self.protocols()
            .find_map(|protocol| protocol.follow_ups()?.for_deposit(quote))
            .ok_or_else(|| nobody_takes("deposit"))
    }

    /// Brings a signature to the protocol that its follow-up is for.
    pub async fn post_signature(
        &'static self,
        networks: &Networks,
        node: &Node,
        message: TypedMessage<'_>,
        signature: &Bytes,
    ) -> Result<()> {
        let Some(follow_up) = self.signature_follow_up(message.follow_up) else {
            return Err(nobody_takes("signature"));
        };
        let connection = Connection {
            registry: self,
            networks,
            node,
        };
        follow_up.post(connection, message, signature).await
    }
}

fn nobody_takes(what: &str) -> Error {
    Error::new(
        Code::Unsupported,
        format!("no protocol of this build takes that {what}"),
        "Use the version that queued it.",
    )
}
