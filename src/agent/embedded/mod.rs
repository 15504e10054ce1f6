//! The built-in agent: the grammar reads a message as steps, and each step is a tool. This keeps the conversation.

mod choosing;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use self::choosing::Choosing;
use super::grammar::{self, Hole, Lexicon, Reading, Remark, Script, Step};
use super::steps::{self, Done};
use super::{Agent, LastBatch, Response, Turn, help};
use crate::agent::old::{Quantity, Right, Tool};
use crate::chain::Networks;
use crate::protocol::Toolset;
use crate::protocol::manifest::Heard;
use crate::types::{Result, Timestamp, Untrusted, list_ids, mask_keys};

/// In seconds. An answer that comes later may be meant for something else.
pub(super) const MEMORY_SPAN: u64 = 3600;

pub struct Embedded<'a> {
    pub networks: &'a Networks,
    pub toolset: Toolset,
}

/// What the next message may refer to. It lapses with that message.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
enum Open {
    Question {
        script: Script,
        clause: usize,
        hole: Hole,
        replaces: bool,
    },
    /// A yes runs `steps`.
    Offer {
        script: Script,
        steps: Vec<Step>,
        replaces: bool,
    },
    Suggestion(String),
    Queued {
        script: Script,
        steps: Vec<Step>,
    },
    Approvals {
        rights: Vec<Right>,
        chain_id: u64,
        /// One of them was picked, so the last batch revokes it.
        has_queued: bool,
    },
    Routes(Choosing),
}

#[derive(Serialize, Deserialize)]
struct Memory {
    open: Open,
    at: Timestamp,
}

fn say(reply: impl Into<String>) -> Result<Response> {
    Ok(Response {
        reply: reply.into(),
        ..Response::default()
    })
}

/// Whatever may be a key stays out of the session's file.
fn remembering(open: Open, response: Response) -> Response {
    // A provider's id can look like a key, and is none.
    let is_route = |steps: &[Step]| steps.iter().all(|step| step.tool.routed_wish().is_some());
    let text = match &open {
        Open::Routes(Choosing { script, .. }) => json!(script),
        Open::Offer { script, steps, .. } | Open::Queued { script, steps } if is_route(steps) => {
            json!(script)
        }
        open => json!(open),
    }
    .to_string();
    let memory = json!(Memory {
        open,
        at: Timestamp::now()
    });
    Response {
        memory: if mask_keys(&text) == text {
            memory
        } else {
            Value::Null
        },
        ..response
    }
}

#[async_trait]
impl Agent for Embedded<'_> {
    async fn respond(&self, turn: Turn<'_>) -> Result<Response> {
        let is_fresh = |memory: &Memory| {
            Timestamp::now().seconds().abs_diff(memory.at.seconds()) < MEMORY_SPAN
        };
        let open = Memory::deserialize(&turn.memory)
            .ok()
            .filter(is_fresh)
            .map(|memory| memory.open);
        let lexicon = Lexicon::new(
            &self.networks.chains,
            turn.contacts,
            turn.account,
            self.toolset.app(),
        );
        let queued = if let Some(Open::Queued { steps, .. }) = &open {
            steps.clone()
        } else {
            Vec::new()
        };
        let talk = Talk {
            agent: self,
            turn: &turn,
            lexicon: &lexicon,
            queued,
        };
        let is_fragment = |text: &str| grammar::is_fragment(text, &lexicon);
        let heard = self.toolset.manifests.iter().map(|manifest| {
            (
                manifest,
                manifest.hear(turn.message, self.toolset.is_read_only()),
            )
        });
        for (manifest, heard) in heard {
            let Heard::Request(tool, values) = heard else {
                continue;
            };
            turn.progress.activity(&format!("Asking {}", manifest.name));
            return say(manifest
                .run(tool, &values, self.networks, turn.secrets)
                .await?);
        }
        if let Some(response) = talk.about_routes(open.as_ref()).await? {
            return Ok(response);
        }
        match (grammar::remark(turn.message), open) {
            (Some(Remark::Greeting), _) => say(help::text(&self.toolset)),
            (Some(Remark::Thanks), Some(open @ (Open::Offer { .. } | Open::Suggestion(_)))) => {
                Ok(remembering(
                    open,
                    say("You are welcome. I queue that only after a yes.")?,
                ))
            }
            (Some(Remark::Thanks), Some(open)) => Ok(remembering(open, say("You are welcome.")?)),
            (Some(Remark::Thanks), None) => say("You are welcome."),
            (
                Some(Remark::Yes),
                Some(Open::Offer {
                    script,
                    steps,
                    replaces,
                }),
            ) => talk.run(script, steps, replaces).await,
            (Some(Remark::Yes), Some(Open::Suggestion(meant))) => {
                talk.read(meant.as_str().into(), false).await
            }
            (Some(Remark::Yes), Some(open @ Open::Question { .. })) => Ok(remembering(
                open,
                say("I need more than a yes. Answer my last question, or say \"cancel\".")?,
            )),
            (Some(Remark::Yes), Some(open @ (Open::Queued { .. } | Open::Routes(_))))
                if matches!(turn.last_batch, LastBatch::Pending(_)) =>
            {
                Ok(remembering(
                    open,
                    say("It is queued already. I never sign: `aomi tx sign` does.")?,
                ))
            }
            (Some(Remark::No), Some(Open::Queued { script, steps }))
                if turn.message.to_lowercase().contains("swap")
                    && !matches!(
                        steps[..],
                        [Step {
                            tool: Tool::Swap(_),
                            ..
                        }]
                    ) =>
            {
                let reply = "I can drop only all of my last request, with \"cancel that\". `aomi tx reject` drops single ids.";
                Ok(remembering(Open::Queued { script, steps }, say(reply)?))
            }
            (
                Some(Remark::No),
                Some(
                    Open::Queued { .. }
                    | Open::Approvals {
                        has_queued: true, ..
                    }
                    | Open::Routes(Choosing { is_taken: true, .. }),
                ),
            ) => talk.withdraw(),
            (
                Some(Remark::No),
                Some(Open::Offer { replaces: true, .. } | Open::Question { replaces: true, .. }),
            ) => {
                say("All right. What I queued before that stays queued; `aomi tx reject` drops it.")
            }
            (Some(Remark::No), Some(_)) => say("All right. Nothing was queued."),
            (Some(Remark::Yes | Remark::No), _) => say(
                "There is no open question. To sign what is queued use `aomi tx sign`; to drop it, `aomi tx reject`.",
            ),
            (
                Some(Remark::Revoke(index)),
                Some(Open::Approvals {
                    rights, chain_id, ..
                }),
            ) => match rights.get(index) {
                Some(right) => {
                    let response = talk
                        .run(
                            Script::default(),
                            vec![Step {
                                tool: Tool::RevokeListed(*right),
                                chain_id: Some(chain_id),
                            }],
                            false,
                        )
                        .await?;
                    Ok(remembering(
                        Open::Approvals {
                            rights,
                            chain_id,
                            has_queued: !response.proposals.is_empty(),
                        },
                        response,
                    ))
                }
                None => say(format!(
                    "The list has only {} approval(s). Nothing was queued.",
                    rights.len()
                )),
            },
            (Some(Remark::Revoke(_)), _) => {
                say("Say \"list approvals\" first, and then which one to revoke.")
            }
            (
                Some(Remark::Change(amount)),
                Some(Open::Offer {
                    script,
                    steps,
                    replaces,
                }),
            ) if is_fragment(&amount) => talk.change(script, &steps, amount, replaces).await,
            (Some(Remark::Change(amount)), Some(Open::Queued { script, steps }))
                if is_fragment(&amount) =>
            {
                talk.change(script, &steps, amount, true).await
            }
            (
                Some(Remark::Change(amount)),
                Some(Open::Routes(Choosing {
                    script,
                    offers,
                    is_taken,
                })),
            ) if is_fragment(&amount) => {
                talk.change(
                    script,
                    &[Step {
                        tool: Tool::TakeRoute(offers),
                        chain_id: None,
                    }],
                    amount,
                    is_taken,
                )
                .await
            }
            (
                remark,
                Some(Open::Question {
                    mut script,
                    clause,
                    hole,
                    replaces,
                }),
            ) if is_fragment(turn.message) => {
                let answer =
                    if let Some(Remark::Change(answer)) = remark.filter(|_| hole == Hole::Amount) {
                        answer
                    } else {
                        turn.message.to_owned()
                    };
                // A bare number that led to this very question is what it puts right.
                script.answers.pop_if(|(own, filled, text)| {
                    (*own, *filled) == (clause, hole) && !text.contains(char::is_alphabetic)
                });
                script.answers.push((clause, hole, answer));
                talk.read(script, replaces).await
            }
            _ => talk.read(turn.message.into(), false).await,
        }
    }
}

struct Talk<'a> {
    agent: &'a Embedded<'a>,
    turn: &'a Turn<'a>,
    lexicon: &'a Lexicon<'a>,
    /// What the last message queued.
    queued: Vec<Step>,
}

impl Talk<'_> {
    /// With `replaces`, what it queues takes the place of the last batch.
    async fn read(&self, script: Script, replaces: bool) -> Result<Response> {
        let reading = grammar::read(&script, self.lexicon);
        // The grammar passes over words in a question, and would answer one for another app from its own sources.
        let queues = matches!(&reading, Ok(Reading::Steps(steps)) if steps.iter().any(|step| !step.tool.only_reads()));
        let mut manifests = self
            .agent
            .toolset
            .manifests
            .iter()
            .filter(|manifest| !queues && !self.turn.contacts.contains_key(&manifest.name));
        if let Some(meant) =
            manifests.find(|manifest| matches!(manifest.hear(&script.message, false), Heard::Named))
        {
            return say(format!(
                "I did not understand that, so nothing was queued.\n{}",
                help::of_manifest(meant)
            ));
        }
        match reading? {
            Reading::Steps(steps) => self.run(script, steps, replaces).await,
            Reading::Question(question, Some((clause, hole))) if script.answers.len() < 20 => {
                Ok(remembering(
                    Open::Question {
                        script,
                        clause,
                        hole,
                        replaces,
                    },
                    say(format!("{question} Nothing is queued yet."))?,
                ))
            }
            Reading::Question(question, _) => say(format!(
                "{question} Nothing was queued. Say the whole request again; \"help\" has examples."
            )),
            Reading::Suggestion(meant) => {
                let question = format!(
                    "Do you mean \"{}\"? Nothing is queued yet. Answer yes or no.",
                    Untrusted::excerpt(&meant, 300)
                );
                Ok(if meant.len() > 300 {
                    say("I did not understand that, so nothing was queued.")?
                } else {
                    remembering(Open::Suggestion(meant), say(question)?)
                })
            }
            Reading::Help => say(help::text(&self.agent.toolset)),
            Reading::Unknown => say(format!(
                "I did not understand that, so nothing was queued.\n{}",
                help::text(&self.agent.toolset)
            )),
        }
    }

    async fn change(
        &self,
        mut script: Script,
        steps: &[Step],
        amount: String,
        replaces: bool,
    ) -> Result<Response> {
        let has_own = |step: &Step| {
            step.tool
                .quantity()
                .is_some_and(|one| !matches!(one, Quantity::Result(..) | Quantity::Rest(_)))
        };
        let [clause] = steps
            .iter()
            .enumerate()
            .filter(|(_, step)| has_own(step))
            .map(|(clause, _)| clause)
            .collect::<Vec<_>>()[..]
        else {
            return say(
                "I do not know which amount you mean. Nothing was changed. Say the whole request again.",
            );
        };
        if steps[clause]
            .tool
            .swap()
            .is_some_and(|swap| swap.limit.is_some())
        {
            return say(
                "Your limit was for the old amount, so nothing was changed. Say the whole request again.",
            );
        }
        script.answers.push((clause, Hole::Amount, amount));
        self.read(script, replaces).await
    }

    fn withdraw(&self) -> Result<Response> {
        match &self.turn.last_batch {
            LastBatch::Pending(ids) => Ok(Response {
                withdrawn: ids.clone(),
                ..say(format!("Dropped {}.", list_ids(ids.iter().copied())))?
            }),
            LastBatch::Signed => say(
                "That is signed already. While it is pending, `aomi tx cancel` can try to stop it.",
            ),
            LastBatch::Gone => say("That is no longer in the queue."),
        }
    }

    async fn run(&self, script: Script, steps: Vec<Step>, replaces: bool) -> Result<Response> {
        let withdrawn = match &self.turn.last_batch {
            LastBatch::Signed if replaces => {
                return say("That is signed already, so it cannot be changed. Nothing was queued.");
            }
            LastBatch::Pending(ids) if replaces => ids.clone(),
            _ => Vec::new(),
        };
        Ok(match steps::run(self.agent, self.turn, steps).await? {
            Done::Refused(reply) => say(reply)?,
            Done::Offered(reply, steps) => remembering(
                Open::Offer {
                    script,
                    steps,
                    replaces,
                },
                say(reply)?,
            ),
            Done::Listed(reply, rights, chain_id) => remembering(
                Open::Approvals {
                    rights,
                    chain_id,
                    has_queued: false,
                },
                say(reply)?,
            ),
            // What the new list is to replace must not stay to be signed, whether or not a pick follows.
            Done::Routes(mut response, offers) => {
                let dropped = (!withdrawn.is_empty())
                    .then(|| format!("Dropped {}.\n", list_ids(withdrawn.iter().copied())));
                response.reply.insert_str(0, &dropped.unwrap_or_default());
                remembering(
                    Open::Routes(Choosing {
                        script,
                        offers,
                        is_taken: false,
                    }),
                    Response {
                        withdrawn,
                        ..*response
                    },
                )
            }
            Done::Composed(response, _) if response.proposals.is_empty() => *response,
            Done::Composed(mut response, steps) => {
                response
                    .reply
                    .extend((!withdrawn.is_empty()).then(|| {
                        format!("\nIt replaces {}.", list_ids(withdrawn.iter().copied()))
                    }));
                let is_repeated = steps
                    .iter()
                    .any(|step| self.queued.iter().any(|earlier| earlier.is_like(step)));
                if let (LastBatch::Pending(ids), true) =
                    (&self.turn.last_batch, is_repeated && !replaces)
                {
                    let ids = list_ids(ids.iter().copied());
                    response.reply += &format!(
                        "\nThis is in addition to {ids}, which is like it. If you want only one: aomi tx reject {ids}"
                    );
                }
                remembering(
                    Open::Queued { script, steps },
                    Response {
                        withdrawn,
                        ..*response
                    },
                )
            }
        })
    }
}
