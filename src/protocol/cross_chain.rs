//! The recipient of funds that go to another chain.

use std::sync::Arc;

use alloy::eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;

use super::ActionContext;
use super::arguments::{ChainArg, Party};
use super::output::Labelled;
use crate::chain::{Chain, Node};
use crate::types::{Error, Result};

#[derive(Clone, Debug)]
pub struct Destination {
    pub chain: Arc<Chain>,
    pub recipient: Labelled,
}

impl Destination {
    pub async fn resolve(
        context: &mut ActionContext<'_>,
        chain: &ChainArg,
        recipient: &Party,
    ) -> Result<Self> {
        let here = context.node.clone();
        let chain = chain.resolve(context.env.networks)?;
        if chain.id == here.chain.id {
            return Err(Error::input(
                format!("you are on {chain} already"),
                "Say where it comes from, as in \"from Ethereum to Base\".",
            ));
        }
        // An ENS name can have another address on the other chain.
        if matches!(recipient, Party::Name(_)) {
            context.node = context.env.networks.beside(&here, chain.id)?;
        }
        let recipient = recipient.resolve(context).await;
        context.node = here;
        Ok(Self {
            chain,
            recipient: recipient?,
        })
    }

    /// A warning where the recipient is a contract here, and so may not exist there.
    pub async fn caution(&self, here: &Node) -> Result<Option<String>> {
        let code = here.code(self.recipient.address).await?;
        if code.is_empty() || code.starts_with(&EIP7702_DELEGATION_DESIGNATOR) {
            return Ok(None);
        }
        Ok(Some(format!(
            "Careful: {} is a contract here. Unless it also exists on {}, the funds are lost.",
            self.recipient, self.chain.name
        )))
    }
}
