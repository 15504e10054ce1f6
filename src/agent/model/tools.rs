//! Runs one round of a model's tool calls: those that only read side by side, and the others in their order.

use std::sync::Arc;

use futures_util::future::join_all;
use rig_core::message::ToolCall;
use tokio::sync::mpsc;

use super::Model;
use super::arguments::{Arguments, misfit};
use super::bench::{Bench, Staging, Step};
use super::catalog::{self, Entry, Work};
use super::history::Called;
use crate::agent::old::routes::{Offers, Pick};
use crate::agent::old::{ActionContext, Tool};
use crate::agent::{LastBatch, Turn};
use crate::chain::{Node, verified};
use crate::protocol::manifest::{Lookup, Manifest};
use crate::types::{Error, RequestId, Result, list_ids};

/// In characters.
const LONGEST_RESULT: usize = 8_000;
/// A tool that gets this far ahead of whoever shows its progress waits.
const BACKLOG: usize = 16;
pub const DISCARDED: &str =
    "Nothing is staged now. To go on, stage the whole batch again from its first step.";

/// What the tools of one turn have done.
#[derive(Default)]
pub struct Desk<'a> {
    pub bench: Bench<'a>,
    pub withdrawn: Vec<RequestId>,
    /// What the user's yes in this very message allows.
    pub accepted: Option<Step>,
    /// A question that only the user can answer.
    pub offer: Option<(String, Box<Step>)>,
    /// How many steps the longest batch had that a failure emptied. A shorter one is taken for a part of it.
    pub attempted: usize,
    /// The user has asked for something else since the last batch, so a correction is not about that.
    pub is_last_batch_stale: bool,
    /// The routes that were listed last.
    pub routes: Option<Offers>,
    /// Routes that the user must see before one is taken, in words.
    pub shown: Option<String>,
}

impl Desk<'_> {
    pub fn empty_after_failure(&mut self) {
        self.attempted = self.attempted.max(self.bench.step_count());
        self.bench = Bench::default();
    }
}

struct Job<'a, 'j> {
    model: &'j Model<'a>,
    turn: &'j Turn<'a>,
    call: &'j ToolCall,
    progress: mpsc::Sender<(&'j str, String)>,
}

pub async fn run<'a>(
    model: &Model<'a>,
    turn: &Turn<'a>,
    desk: &mut Desk<'a>,
    calls: &[&ToolCall],
) -> Vec<Called> {
    let (progress, mut news) = mpsc::channel(BACKLOG);
    let jobs = calls
        .iter()
        .map(|call| Job {
            model,
            turn,
            call,
            progress: progress.clone(),
        })
        .enumerate();
    let (reads, writes): (Vec<_>, Vec<_>) = jobs.partition(|(_, job)| {
        job.lookup().is_some() || job.entry().is_ok_and(|entry| entry.work.only_reads())
    });
    drop(progress);
    let reading = join_all(
        reads
            .into_iter()
            .map(|(at, job)| async move { (at, job.report(job.read().await)) }),
    );
    let writing = async {
        let mut done = Vec::new();
        let mut is_broken = false;
        let mut meant = 0;
        for (at, job) in writes {
            let work = job.entry().ok().map(|entry| entry.work);
            // Skipping a drop would leave both the old batch and its correction to be signed.
            let outcome = match is_broken && !matches!(work, Some(Work::DropLastBatch)) {
                true => Err(Error::input(
                    "it was not run, because a step before it failed",
                    "",
                )),
                false => job.write(desk).await,
            };
            // Whatever failed may have been a step that the others depend on, or that makes them safe.
            if outcome.is_err() {
                meant += desk.bench.step_count() + usize::from(work.is_some_and(Work::stages));
                (desk.bench, desk.attempted, is_broken) =
                    (Bench::default(), desk.attempted.max(meant), true);
            }
            done.push((
                at,
                job.report(outcome.map_err(|error| error.with_last_hint(DISCARDED))),
            ));
        }
        done
    };
    let showing = async {
        while let Some((name, text)) = news.recv().await {
            turn.progress.activity(&text);
            turn.progress.tool(name, &text, false);
        }
    };
    let (mut all, written, ()) = tokio::join!(reading, writing, showing);
    all.extend(written);
    all.sort_by_key(|(at, _)| *at);
    all.into_iter().map(|(_, called)| called).collect()
}

/// A quote's question is for the grammar's conversation.
fn without_question(reply: &str) -> String {
    reply
        .split("Nothing is queued yet")
        .next()
        .unwrap_or_default()
        .trim_end()
        .to_owned()
}

impl<'a> Job<'a, '_> {
    fn entry(&self) -> Result<&'static Entry> {
        catalog::find(&self.model.toolset, self.call.function.name.as_str())
    }

    fn lookup(&self) -> Option<(&Manifest, &Lookup)> {
        let mut all = catalog::lookups(&self.model.toolset);
        all.find(|(name, ..)| name == self.call.function.name.as_str())
            .map(|(_, manifest, tool)| (manifest, tool))
    }

    async fn look_up(&self, manifest: &Manifest, tool: &Lookup) -> Result<String> {
        let arguments = Arguments {
            given: &self.call.function.arguments,
            contacts: self.turn.contacts,
        };
        let given = |name: &String| {
            arguments
                .optional(name, Arguments::text)
                .map(|text| Some((name.clone(), text?)))
                .transpose()
        };
        let values = tool.values(
            &arguments
                .given
                .keys()
                .filter_map(given)
                .collect::<Result<_>>()?,
        )?;
        manifest
            .run(tool, &values, self.model.networks, self.turn.secrets)
            .await
    }

    fn arguments(&self) -> Result<Arguments<'_>> {
        if self.call.function.invalid_arguments.is_some() {
            return Err(misfit("the arguments are not a whole JSON object"));
        }
        self.entry()?.require_known(&self.call.function.arguments)?;
        Ok(Arguments {
            given: &self.call.function.arguments,
            contacts: self.turn.contacts,
        })
    }

    async fn tell(&self, text: String) {
        let _ = self
            .progress
            .send((self.entry().map_or("", |entry| entry.name), text))
            .await;
    }

    fn report(&self, outcome: Result<String>) -> Called {
        let is_error = outcome.is_err();
        let mut result = self.model.without_secrets(&outcome.unwrap_or_else(|error| {
            format!("Error: {error}. {}", self.turn.progress.hint(&error))
        }));
        if let Some((end, _)) = result.char_indices().nth(LONGEST_RESULT) {
            result.replace_range(end.., "… (cut)");
        }
        // A name that was made up may be one that no provider takes back.
        let name = if self.entry().is_ok() || self.lookup().is_some() {
            self.call.function.name.as_str()
        } else {
            "unknown_tool"
        };
        self.turn.progress.tool(name, &result, true);
        Called {
            name: name.into(),
            arguments: self.call.function.arguments.clone().into(),
            result,
            is_error,
        }
    }

    async fn node(&self) -> Result<Arc<Node>> {
        let node = match self.arguments()?.optional("chain", Arguments::text)? {
            Some(chain) => self.model.networks.node(chain)?,
            None => {
                self.model
                    .networks
                    .node_or_default(self.turn.chain_id)
                    .await?
            }
        };
        self.tell(format!("Reading {}", node.chain.name)).await;
        Ok(node)
    }

    async fn context(&self) -> Result<ActionContext<'a>> {
        let mut context =
            ActionContext::new(self.model.networks, self.node().await?, self.turn.account);
        (context.sent, context.secrets) = (self.turn.sent, self.turn.secrets);
        Ok(context)
    }

    async fn read(&self) -> Result<String> {
        if let Some((manifest, tool)) = self.lookup() {
            return self.look_up(manifest, tool).await;
        }
        let arguments = self.arguments()?;
        let mut context = self.context().await?;
        let tool = match self.entry()?.work {
            Work::Read(build) => build(arguments, self.model.networks)?,
            Work::ReadContract => Tool::Read(arguments.invocation(&mut context).await?),
            _ => return self.look_up_abi(arguments, &mut context).await,
        };
        Ok(without_question(&tool.run(&mut context).await?.reply))
    }

    async fn look_up_abi(
        &self,
        arguments: Arguments<'_>,
        context: &mut ActionContext<'_>,
    ) -> Result<String> {
        let address = arguments
            .address(&arguments.text("contract")?, context)
            .await?;
        let search = arguments
            .optional("search", Arguments::text)?
            .unwrap_or_default()
            .to_lowercase();
        self.tell(format!("Looking up the source of {address}"))
            .await;
        let found = verified::abi(
            self.model.networks,
            context.node.chain.id,
            address,
            self.model.etherscan_key.as_ref(),
        )
        .await?;
        let Some(found) = found else {
            return Ok(format!(
                "{address} has no verified source that could be found."
            ));
        };
        let proxy = found
            .implementation
            .map(|inner| format!(", a proxy for {inner}"))
            .unwrap_or_default();
        let fitting = found
            .functions
            .iter()
            .filter(|function| function.name.to_lowercase().contains(&search));
        let lines: String = fitting
            .map(|function| format!("\n{}", function.full_signature()))
            .collect();
        Ok(format!(
            "{address}{proxy}, as verified at {}. That says nothing of whether it is honest.{lines}",
            found.source
        ))
    }

    async fn write(&self, desk: &mut Desk<'a>) -> Result<String> {
        let arguments = self.arguments()?;
        let networks = self.model.networks;
        let (tool, node) = match self.entry()?.work {
            Work::Stage(build) => (build(arguments, networks)?, self.node().await?),
            Work::StageCall => {
                let mut context = self.context().await?;
                (
                    Tool::Call(arguments.invocation(&mut context).await?),
                    context.node,
                )
            }
            Work::AcceptOffer => {
                let step = desk.accepted.clone().ok_or_else(|| {
                    Error::input(
                        "the user has not answered such a question with a plain yes",
                        "Ask them.",
                    )
                })?;
                (step.tool, networks.node(step.chain_id)?)
            }
            Work::Routes(build) => {
                let output = build(arguments, networks)?
                    .run(&mut self.context().await?)
                    .await?;
                let reply = without_question(&output.reply);
                desk.shown = output
                    .offers
                    .as_ref()
                    .filter(|offers| offers.needs_a_look())
                    .map(|_| format!("{reply}\nNothing is queued yet."));
                desk.routes = output.offers;
                return Ok(reply);
            }
            Work::TakeRoute => {
                let entry = self.entry()?;
                let hint = "List them, and ask the user which one.";
                if desk.shown.is_some() {
                    return Err(Error::input(
                        "the user has not seen these routes, and will be shown them",
                        "End your turn.",
                    ));
                }
                let offers = desk
                    .routes
                    .as_ref()
                    .filter(|offers| entry.is_of(offers.wish().app()));
                let offers =
                    offers.ok_or_else(|| Error::input("no such routes are listed", hint))?;
                let pick = arguments
                    .optional("route", Arguments::text)?
                    .map_or(Pick::Only, |word| {
                        word.parse().map_or(Pick::Name(word), Pick::Number)
                    });
                (
                    Tool::TakeRoute(
                        offers
                            .only(&pick)
                            .map_err(|why| Error::input(why, hint))?
                            .into(),
                    ),
                    networks.node(offers.chain_id)?,
                )
            }
            Work::Simulate => {
                self.tell(format!("Simulating {} call(s)", desk.bench.proposals.len()))
                    .await;
                return desk.bench.simulate(networks).await;
            }
            Work::DropLastBatch => return self.drop_last_batch(desk),
            _ => {
                (desk.bench, desk.attempted) = (Bench::default(), 0);
                return Ok("Nothing is staged now.".into());
            }
        };
        if let Some(given) = self
            .turn
            .chain_id
            .filter(|given| self.turn.chain_is_fixed && *given != node.chain.id)
        {
            return Err(Error::input(
                format!(
                    "the user set chain {given} for this message, and this is for {}",
                    node.chain
                ),
                "Ask them which.",
            ));
        }
        match desk.bench.stage(networks, self.turn, node, tool).await? {
            Staging::Done(reply) => {
                // Taking one twice would pay twice.
                desk.routes.take_if(|_| {
                    desk.bench
                        .proposals
                        .iter()
                        .any(|proposal| proposal.quote.is_some())
                });
                Ok(reply)
            }
            Staging::Lists(reply, offers) => {
                let question = format!("{}\nNothing is queued yet.", without_question(&reply));
                (desk.routes, desk.shown) = (Some(*offers), Some(question.clone()));
                Ok(format!(
                    "{question} The user will be shown this. End your turn, and take a route only on their word."
                ))
            }
            Staging::Asks(question, step) => {
                let cause = format!(
                    "this needs the user's own yes, and they will be shown this question: {question}"
                );
                desk.offer = Some((question, step));
                Err(Error::input(
                    cause,
                    "End your turn. After their yes, call accept_offer in this step's place.",
                ))
            }
        }
    }

    fn drop_last_batch(&self, desk: &mut Desk<'_>) -> Result<String> {
        match &self.turn.last_batch {
            LastBatch::Pending(_) if desk.is_last_batch_stale => Err(Error::input(
                "the user's last request queued nothing, and what is pending is from an earlier one",
                "If they want that dropped, they can run `aomi tx reject`.",
            )),
            LastBatch::Pending(ids) => {
                desk.withdrawn.clone_from(ids);
                Ok(format!(
                    "{} will be dropped when this turn ends.",
                    list_ids(ids.iter().copied())
                ))
            }
            LastBatch::Signed => Err(Error::input(
                "that batch is signed already",
                "Tell the user, and do not stage it again.",
            )),
            LastBatch::Gone => Ok("No such batch is pending.".into()),
        }
    }
}
