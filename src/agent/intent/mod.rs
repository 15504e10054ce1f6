//! What the user asked for, by our own grammar's reading of their messages.
//!
//! - `thread` follows the messages, and says which `request` stands.
//! - A request that the grammar reads gives the movements that its steps declare.
//! - Any other gives the upper bounds in `mentions`, or in `calls` for a typed contract call.
//! - `context` fills in what such a request points back at.

mod calls;
mod context;
mod mentions;
mod request;
#[cfg(test)]
mod tests;
mod thread;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{Address, U256};
use serde::Deserialize;
use uuid::Uuid;

pub use self::thread::Thread;

use self::mentions::Facts;
use self::request::OpenRequest;
use super::grammar::Lexicon;
use crate::chain::{Chain, Node};
use crate::protocol::arguments::{Party, Percent};
use crate::protocol::phrase::Meaning;
use crate::protocol::trade::read_slippage;
use crate::protocol::{ActionContext, Environment, Step, Toolset};
use crate::types::{Intent, IntentStep, Movement, Result, Timestamp, Untrusted, mask_keys};

/// In characters.
const LONGEST_WORDS: usize = 200;
/// A slow node may not hold up a message for longer than this.
const TIME_LIMIT: Duration = Duration::from_secs(10);

/// An intent that asks for nothing yet.
pub(super) fn blank(id: Uuid, words: &str) -> Intent {
    Intent {
        id,
        words: Untrusted::excerpt(words.trim(), LONGEST_WORDS),
        ..Intent::default()
    }
}

/// Adds the movements of `step`, which `context` has just worked on.
pub(super) fn add_step(
    intent: &mut Intent,
    step: &Step,
    movements: Vec<Movement>,
    context: &ActionContext<'_>,
) {
    if movements.is_empty() {
        return;
    }
    let chain_id = context.node.chain.id;
    for movement in movements {
        intent.steps.push(IntentStep { chain_id, movement });
    }
    intent.addresses.extend(context.resolved.addresses());
    if let Some(value) = step.arguments.get("slippage_percent")
        && let Ok(percent) = Percent::deserialize(value)
    {
        intent.slippage = intent.slippage.max(read_slippage(&percent).ok());
    }
}

fn forget_quotes(intent: &mut Intent) {
    for step in &mut intent.steps {
        if let Movement::Exchange { quoted, .. } = &mut step.movement {
            *quoted = None;
        }
    }
}

/// Reads the messages that a backend or a model answers.
pub struct IntentReader<'a> {
    env: Environment<'a>,
    lexicon: Lexicon<'a>,
    /// The chain of a request that names none.
    chain_id: Option<u64>,
}

impl<'a> IntentReader<'a> {
    pub fn new(env: Environment<'a>, chain_id: Option<u64>) -> Self {
        let toolset = Toolset::everything(env.registry);
        Self {
            env,
            lexicon: Lexicon::new(&env.networks.chains, env.contacts, env.account, &toolset),
            chain_id,
        }
    }

    /// Moves the thread on by one message. A new request in it gets `id`.
    pub fn hear(&self, thread: &mut Thread, message: &str, id: Uuid, at: Timestamp) {
        // The thread is stored, and so may hold nothing like a key.
        thread.hear(&mask_keys(message), id, at, &self.lexicon);
    }

    /// What stands after `message`, which the thread has heard with `id`. It never fails: what the
    /// node cannot tell in time is left out.
    pub async fn intent(&self, thread: &mut Thread, message: &str, id: Uuid) -> Arc<Intent> {
        let request = match &thread.request {
            Some(request) if thread.is_asked => request,
            _ => return Arc::new(blank(id, message)),
        };
        // Once there is a batch, a new quote or balance would renew the bounds.
        if let Some(intent) = &thread.intent
            && request.has_batch
        {
            return intent.clone();
        }
        let time_limit = TIME_LIMIT.min(self.env.networks.timeout);
        let intent = match tokio::time::timeout(time_limit, self.derive(request)).await {
            Ok(Ok(intent)) => Arc::new(intent),
            _ => match &thread.intent {
                Some(earlier) => earlier.clone(),
                None => Arc::new(self.without_node(request, &Facts::default())),
            },
        };
        thread.intent = Some(intent.clone());
        intent
    }

    /// The same for words from a session's log. Balances and prices are no longer what they were,
    /// so an amount that rests on one has no bound. `names` stand in for its ENS names.
    pub fn past_intent(
        &self,
        thread: &Thread,
        message: &str,
        id: Uuid,
        names: &[Address],
    ) -> Intent {
        let request = match &thread.request {
            Some(request) if thread.is_asked => request,
            _ => return blank(id, message),
        };
        let mut facts = Facts {
            unknown_amount: U256::MAX,
            ..Facts::default()
        };
        let parties = request.mentioned(&self.lexicon).parties;
        if parties.iter().any(|party| matches!(party, Party::Name(_))) {
            facts.names = names.to_vec();
        }
        self.without_node(request, &facts)
    }

    async fn derive(&self, request: &OpenRequest) -> Result<Intent> {
        let mut intent = blank(request.id, &request.words());
        if let Some(call) = self.typed_call(request) {
            let node = self.node(call.chain_id).await?;
            let mut contract = calls::contract(&call, &node.chain);
            if let Some(Ok(name @ Party::Name(_))) =
                call.arguments.get("contract").map(Party::deserialize)
            {
                let mut context = ActionContext::new(self.env, node.clone());
                contract = Some(name.resolve(&mut context).await?.address);
            }
            calls::bound(&mut intent, &call, contract, &node.chain);
            return Ok(intent);
        }
        if let Some(steps) = request.steps(&self.lexicon) {
            match self.of_steps(intent.clone(), &steps).await {
                Ok(intent) if !self.pays_itself(&intent) => return Ok(intent),
                Ok(_) => {}
                Err(error) => tracing::debug!(code = ?error.code, "the steps give no intent"),
            }
        }
        let mentioned = request.mentioned(&self.lexicon);
        let node = self.node(mentioned.source_chain).await?;
        let facts = Facts::fetch(self.env, &node, &mentioned).await;
        if let Some(trade) = request.trade_elsewhere(&self.lexicon)
            && let Ok(mut read) = self.of_steps(intent.clone(), &[trade]).await
        {
            read.addresses.extend(facts.addresses(&mentioned));
            // Unless they name a way to approve, the words name a venue with its own price.
            if !mentioned.grants_rights {
                forget_quotes(&mut read);
            }
            return Ok(read);
        }
        mentions::bound(&mut intent, &mentioned, &node.chain, &facts);
        Ok(intent)
    }

    /// "Send it to my wallet on Base" reads so, and means a bridge.
    fn pays_itself(&self, intent: &Intent) -> bool {
        let [step] = &intent.steps[..] else {
            return false;
        };
        matches!(step.movement, Movement::Pay { to, .. } if Some(to) == self.env.account)
    }

    async fn of_steps(&self, mut intent: Intent, steps: &[Step]) -> Result<Intent> {
        let mut contexts = BTreeMap::new();
        for step in steps {
            let node = self.node(step.chain_id).await?;
            let context = contexts
                .entry(node.chain.id)
                .or_insert_with(|| ActionContext::new(self.env, node));
            context.steps = steps.len();
            let movements = step.movements(context).await?;
            add_step(&mut intent, step, movements, context);
        }
        Ok(intent)
    }

    fn without_node(&self, request: &OpenRequest, facts: &Facts) -> Intent {
        let mut intent = blank(request.id, &request.words());
        if let Some(call) = self.typed_call(request) {
            if let Some(chain) = self.chain(call.chain_id) {
                calls::bound(&mut intent, &call, calls::contract(&call, &chain), &chain);
            }
            return intent;
        }
        let mentioned = request.mentioned(&self.lexicon);
        let steps = request.steps(&self.lexicon);
        let only_revokes = steps.is_some_and(|steps| {
            let mut meanings = steps.iter().map(|step| self.env.registry.meaning_of(step));
            meanings.all(|meaning| meaning == Some(Meaning::Revoke))
        });
        if !only_revokes && let Some(chain) = self.chain(mentioned.source_chain) {
            mentions::bound(&mut intent, &mentioned, &chain, facts);
        }
        intent
    }

    fn typed_call(&self, request: &OpenRequest) -> Option<Step> {
        let step = request.steps(&self.lexicon)?.pop()?;
        let is_call = self.env.registry.meaning_of(&step) == Some(Meaning::CallContract);
        is_call.then_some(step)
    }

    async fn node(&self, named: Option<u64>) -> Result<Arc<Node>> {
        let chain_id = named.or(self.chain_id);
        self.env.networks.node_or_default(chain_id).await
    }

    fn chain(&self, named: Option<u64>) -> Option<Arc<Chain>> {
        self.env.networks.chains.find(named.or(self.chain_id)?).ok()
    }
}
