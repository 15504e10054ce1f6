//! What a message does, by the remark that it is and by what the last turn left open.

use super::dialogue::{Dialogue, dropped, say};
use super::memory::{ApprovalList, Open, RouteList};
use crate::agent::grammar::{self, Remark, Script, Slot};
use crate::agent::{LastBatch, Response, help};
use crate::protocol::Step;
use crate::protocol::phrase::Meaning;
use crate::types::Result;

const WELCOME: &str = "You are welcome.";
const WELCOME_BUT_NO_YES: &str = "You are welcome. I queue that only after a yes.";
const MORE_THAN_A_YES: &str = "I need more than a yes. Answer my last question, or say \"cancel\".";
const QUEUED_ALREADY: &str = "It is queued already. I never sign: `aomi tx sign` does.";
const NOTHING_OPEN: &str = "There is no open question. \
    To sign what is queued use `aomi tx sign`; to drop it, `aomi tx reject`.";
const ALL_OR_NOTHING: &str = "I can drop only all of my last request, with \"cancel that\". \
    `aomi tx reject` drops single ids.";
const EARLIER_STAYS: &str =
    "All right. What I queued before that stays queued; `aomi tx reject` drops it.";
const NOTHING_QUEUED: &str = "All right. Nothing was queued.";
const SIGNED_ALREADY: &str =
    "That is signed already. While it is pending, `aomi tx cancel` can try to stop it.";
const NO_LONGER_QUEUED: &str = "That is no longer in the queue.";
const LIST_FIRST: &str = "Say \"list approvals\" first, and then which one to revoke.";
const WHICH_AMOUNT: &str =
    "I do not know which amount you mean. Nothing was changed. Say the whole request again.";
const LIMIT_IS_STALE: &str =
    "Your limit was for the old amount, so nothing was changed. Say the whole request again.";

impl Dialogue<'_> {
    pub async fn reply(&self, open: Option<Open>) -> Result<Response> {
        match grammar::remark(self.turn.message) {
            Some(Remark::Greeting) => Ok(say(help::text(self.toolset))),
            Some(Remark::Thanks) => Ok(self.on_thanks(open)),
            Some(Remark::Yes) => self.on_yes(open).await,
            Some(Remark::No) => Ok(self.on_no(open)),
            Some(Remark::Revoke(index)) => self.on_revoke(index, open).await,
            Some(Remark::Change(amount)) => self.on_change(amount, open).await,
            None => self.on_other(None, open).await,
        }
    }

    fn keeping(&self, open: Open, reply: &str) -> Response {
        self.remembering(open, say(reply))
    }

    fn on_thanks(&self, open: Option<Open>) -> Response {
        match open {
            Some(open @ (Open::Offer { .. } | Open::Suggestion(_))) => {
                self.keeping(open, WELCOME_BUT_NO_YES)
            }
            Some(open) => self.keeping(open, WELCOME),
            None => say(WELCOME),
        }
    }

    async fn on_yes(&self, open: Option<Open>) -> Result<Response> {
        let is_pending = matches!(self.turn.last_batch, LastBatch::Pending(_));
        match open {
            Some(Open::Offer {
                script,
                steps,
                replaces,
            }) => self.run(script, steps, replaces).await,
            Some(Open::Suggestion(meant)) => self.read(meant.as_str().into(), false).await,
            Some(open @ Open::Question { .. }) => Ok(self.keeping(open, MORE_THAN_A_YES)),
            Some(open @ (Open::Queued { .. } | Open::Routes(_))) if is_pending => {
                Ok(self.keeping(open, QUEUED_ALREADY))
            }
            _ => Ok(say(NOTHING_OPEN)),
        }
    }

    fn on_no(&self, open: Option<Open>) -> Response {
        let Some(open) = open else {
            return say(NOTHING_OPEN);
        };
        match &open {
            Open::Queued { steps, .. } if self.cancels_only_a_swap_of(steps) => {
                self.keeping(open, ALL_OR_NOTHING)
            }
            open if open.has_queued() => self.drop_last_batch(),
            Open::Offer { replaces: true, .. } | Open::Question { replaces: true, .. } => {
                say(EARLIER_STAYS)
            }
            _ => say(NOTHING_QUEUED),
        }
    }

    /// "Cancel the swap", where what is queued is not just one plain swap.
    fn cancels_only_a_swap_of(&self, steps: &[Step]) -> bool {
        let is_one_swap = matches!(steps, [only]
            if self.registry.meaning_of(only) == Some(Meaning::Swap)
                && self.registry.listing_of(only).is_none());
        self.turn.message.to_lowercase().contains("swap") && !is_one_swap
    }

    fn drop_last_batch(&self) -> Response {
        match &self.turn.last_batch {
            LastBatch::Pending(ids) => Response {
                withdrawn: ids.clone(),
                ..say(dropped(ids))
            },
            LastBatch::Signed => say(SIGNED_ALREADY),
            LastBatch::Gone => say(NO_LONGER_QUEUED),
        }
    }

    async fn on_revoke(&self, index: usize, open: Option<Open>) -> Result<Response> {
        let Some(Open::Approvals(list)) = open else {
            return Ok(say(LIST_FIRST));
        };
        let Some(revocation) = list.revocations.get(index) else {
            let count = list.revocations.len();
            return Ok(say(format!(
                "The list has only {count} approval(s). Nothing was queued."
            )));
        };
        let step = revocation.clone().on_chain(Some(list.chain_id));
        let response = self.run(Script::default(), vec![step], false).await?;
        let has_queued = !response.proposals.is_empty();
        let list = ApprovalList { has_queued, ..list };
        Ok(self.remembering(Open::Approvals(list), response))
    }

    async fn on_change(&self, amount: String, open: Option<Open>) -> Result<Response> {
        if !grammar::is_fragment(&amount, &self.lexicon) {
            return self.on_other(Some(amount), open).await;
        }
        match open {
            Some(Open::Offer {
                script,
                steps,
                replaces,
            }) => self.change(script, &steps, amount, replaces).await,
            Some(Open::Queued { script, steps }) => self.change(script, &steps, amount, true).await,
            Some(Open::Routes(RouteList {
                script,
                offers,
                is_taken,
            })) => {
                self.change(script, &[offers.listing], amount, is_taken)
                    .await
            }
            open => self.on_other(Some(amount), open).await,
        }
    }

    /// Reads the request anew with `amount` in the one step that has an amount of its own.
    async fn change(
        &self,
        mut script: Script,
        steps: &[Step],
        amount: String,
        replaces: bool,
    ) -> Result<Response> {
        let mut with_amount = (0..steps.len()).filter(|index| self.has_own_amount(&steps[*index]));
        let (Some(clause), None) = (with_amount.next(), with_amount.next()) else {
            return Ok(say(WHICH_AMOUNT));
        };
        if steps[clause].has_limit() {
            return Ok(say(LIMIT_IS_STALE));
        }
        script.answers.push((clause, Slot::Amount, amount));
        self.read(script, replaces).await
    }

    fn has_own_amount(&self, step: &Step) -> bool {
        let Some(quantity) = step.quantity() else {
            return false;
        };
        // With a shared verb, no token means every token, as in "repay all my debt".
        let is_every_token = quantity.token.is_none() && self.registry.meaning_of(step).is_some();
        !quantity.amount.is_linked() && !is_every_token
    }

    /// The answer to an open question, or else a new request. `changed_amount` is the amount in a
    /// message such as "make it 50".
    async fn on_other(
        &self,
        changed_amount: Option<String>,
        open: Option<Open>,
    ) -> Result<Response> {
        let message = self.turn.message;
        match open {
            Some(Open::Question {
                mut script,
                clause,
                slot,
                replaces,
            }) if grammar::is_fragment(message, &self.lexicon) => {
                let answer = match changed_amount {
                    Some(amount) if slot == Slot::Amount => amount,
                    _ => message.to_owned(),
                };
                script.answer(clause, slot, answer);
                self.read(script, replaces).await
            }
            _ => self.read(message.into(), false).await,
        }
    }
}
