//! The built-in agent. The grammar reads a message as steps, and this keeps the conversation.

mod choosing;
mod dialogue;
mod memory;
mod replies;

use async_trait::async_trait;

pub(super) use self::memory::MEMORY_SPAN;

use self::dialogue::{Dialogue, say};
use self::memory::Open;
use super::{Agent, Response, Turn};
use crate::chain::Networks;
use crate::protocol::Toolset;
use crate::protocol::manifest::Heard;
use crate::types::Result;

pub struct Embedded<'a> {
    pub networks: &'a Networks,
    pub toolset: Toolset,
}

#[async_trait]
impl Agent for Embedded<'_> {
    async fn respond(&self, turn: Turn<'_>) -> Result<Response> {
        if let Some(reply) = self.ask_a_manifest(&turn).await? {
            return Ok(say(reply));
        }
        let open = Open::recall(&turn.memory);
        let dialogue = Dialogue::new(self.networks, &self.toolset, &turn, open.as_ref());
        if let Some(response) = dialogue.about_routes(open.as_ref()).await? {
            return Ok(response);
        }
        dialogue.reply(open).await
    }
}

impl Embedded<'_> {
    /// `None` if the message fits no manifest's phrases.
    async fn ask_a_manifest(&self, turn: &Turn<'_>) -> Result<Option<String>> {
        let is_narrowed = self.toolset.is_read_only();
        for manifest in &self.toolset.manifests {
            if let Heard::Request(lookup, values) = manifest.hear(turn.message, is_narrowed) {
                turn.progress.activity(&format!("Asking {}", manifest.name));
                let reply = manifest.run(lookup, &values, self.networks, turn.secrets);
                return reply.await.map(Some);
            }
        }
        Ok(None)
    }
}
