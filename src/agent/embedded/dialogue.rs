//! One turn of the conversation: reads a request, runs its steps, and says what stays open.

use super::memory::{ApprovalList, Open, RouteList};
use crate::agent::grammar::{self, Interpretation, Lexicon, Script};
use crate::agent::steps::{self, Ending, Ran};
use crate::agent::{LastBatch, Response, Turn, help};
use crate::chain::Networks;
use crate::protocol::manifest::{Heard, Manifest};
use crate::protocol::{Registry, Step, Toolset};
use crate::types::{RequestId, Result, Untrusted, list_ids};

const NOT_UNDERSTOOD: &str = "I did not understand that, so nothing was queued.";
/// After this many, the request must be said anew.
const MAX_ANSWERS: usize = 20;
/// A longer one could not be shown whole, and so cannot be agreed to.
const MAX_SUGGESTION: usize = 300;

pub fn say(reply: impl Into<String>) -> Response {
    Response {
        reply: reply.into(),
        ..Response::default()
    }
}

pub struct Dialogue<'a> {
    networks: &'a Networks,
    pub toolset: &'a Toolset,
    pub registry: &'static Registry,
    pub turn: &'a Turn<'a>,
    pub lexicon: Lexicon<'a>,
    /// What the last message queued.
    queued: Vec<Step>,
}

impl<'a> Dialogue<'a> {
    pub fn new(
        networks: &'a Networks,
        toolset: &'a Toolset,
        turn: &'a Turn<'a>,
        open: Option<&Open>,
    ) -> Self {
        let queued = match open {
            Some(Open::Queued { steps, .. }) => steps.clone(),
            _ => Vec::new(),
        };
        Self {
            networks,
            toolset,
            registry: toolset.registry,
            turn,
            lexicon: Lexicon::new(&networks.chains, turn.contacts, turn.account, toolset),
            queued,
        }
    }

    /// The same response, with `open` left for the next message.
    pub fn remembering(&self, open: Open, response: Response) -> Response {
        Response {
            memory: open.into_stored(self.registry),
            ..response
        }
    }

    /// With `replaces`, what it queues takes the place of the last batch.
    pub async fn read(&self, script: Script, replaces: bool) -> Result<Response> {
        let interpretation = grammar::interpret(&script, &self.lexicon);
        let queues = match &interpretation {
            Ok(Interpretation::Steps(steps)) => {
                steps.iter().any(|step| !self.registry.only_reads(step))
            }
            _ => false,
        };
        // The grammar passes over words in a question, and would answer one that is meant for a
        // manifest from its own sources.
        if !queues && let Some(manifest) = self.manifest_named_in(&script.message) {
            let help = help::of_manifest(manifest);
            return Ok(say(format!("{NOT_UNDERSTOOD}\n{help}")));
        }
        Ok(match interpretation? {
            Interpretation::Steps(steps) => self.run(script, steps, replaces).await?,
            Interpretation::Question(question, Some((clause, slot)))
                if script.answers.len() < MAX_ANSWERS =>
            {
                let open = Open::Question {
                    script,
                    clause,
                    slot,
                    replaces,
                };
                self.remembering(open, say(format!("{question} Nothing is queued yet.")))
            }
            Interpretation::Question(question, _) => say(format!(
                "{question} Nothing was queued. \
                 Say the whole request again; \"help\" has examples."
            )),
            Interpretation::Suggestion(meant) => self.suggest(meant),
            Interpretation::Help => say(help::text(self.toolset)),
            Interpretation::Unknown => {
                say(format!("{NOT_UNDERSTOOD}\n{}", help::text(self.toolset)))
            }
        })
    }

    fn manifest_named_in(&self, message: &str) -> Option<&Manifest> {
        let mut manifests = self.toolset.manifests.iter().map(|manifest| &**manifest);
        manifests.find(|manifest| {
            !self.turn.contacts.contains_key(&manifest.name)
                && matches!(manifest.hear(message, false), Heard::Named)
        })
    }

    fn suggest(&self, meant: String) -> Response {
        if meant.len() > MAX_SUGGESTION {
            return say(NOT_UNDERSTOOD);
        }
        let shown = Untrusted::excerpt(&meant, MAX_SUGGESTION);
        let question = format!("Do you mean \"{shown}\"? Nothing is queued yet. Answer yes or no.");
        self.remembering(Open::Suggestion(meant), say(question))
    }

    pub async fn run(&self, script: Script, steps: Vec<Step>, replaces: bool) -> Result<Response> {
        let replaced = match &self.turn.last_batch {
            LastBatch::Signed if replaces => {
                return Ok(say(
                    "That is signed already, so it cannot be changed. Nothing was queued.",
                ));
            }
            LastBatch::Pending(ids) if replaces => ids.clone(),
            _ => Vec::new(),
        };
        let words = script.words().unwrap_or(self.turn.message.to_owned());
        let Ran { reply, ending } =
            steps::run(self.networks, self.toolset, self.turn, &words, steps).await?;
        let mut response = say(reply);
        let open = match ending {
            Ending::Refused => return Ok(response),
            Ending::Offer(steps) => Open::Offer {
                script,
                steps,
                replaces,
            },
            Ending::Approvals {
                revocations,
                chain_id,
            } => Open::Approvals(ApprovalList {
                revocations,
                chain_id,
                has_queued: false,
            }),
            Ending::Routes { offers, named } => {
                // What the new list is to replace must not stay to be signed, whether or not a
                // pick follows.
                if !replaced.is_empty() {
                    response.reply = format!("{}\n{}", dropped(&replaced), response.reply);
                }
                response.withdrawn = replaced;
                response.named = named;
                Open::Routes(RouteList {
                    script,
                    offers,
                    is_taken: false,
                })
            }
            Ending::Composed {
                steps,
                proposals,
                intent,
                named,
            } => {
                response.named = named;
                if proposals.is_empty() {
                    return Ok(response);
                }
                response.reply += &self.note_on_last_batch(&steps, replaces);
                response.proposals = proposals;
                response.intent = intent.map(|intent| *intent);
                response.withdrawn = replaced;
                Open::Queued { script, steps }
            }
        };
        Ok(self.remembering(open, response))
    }

    /// A line on how new steps stand to the pending batch, or nothing.
    fn note_on_last_batch(&self, steps: &[Step], replaces: bool) -> String {
        let LastBatch::Pending(pending) = &self.turn.last_batch else {
            return String::new();
        };
        let ids = list_ids(pending.iter().copied());
        let is_repeated = |step: &Step| {
            let mut queued = self.queued.iter();
            queued.any(|earlier| self.registry.are_alike(earlier, step))
        };
        if replaces && !pending.is_empty() {
            format!("\nIt replaces {ids}.")
        } else if !replaces && steps.iter().any(is_repeated) {
            format!(
                "\nThis is in addition to {ids}, which is like it. \
                 If you want only one: aomi tx reject {ids}"
            )
        } else {
            String::new()
        }
    }
}

pub fn dropped(ids: &[RequestId]) -> String {
    format!("Dropped {}.", list_ids(ids.iter().copied()))
}
