//! Brings what the user has said, and what the account has spent, to the guard.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use alloy::primitives::Address;
use uuid::Uuid;

use super::history;
use crate::chain::{Names, Node, ens};
use crate::flow::{Task, provenance};
use crate::guard::{self, Assessment, Cleared, Finding, Mandate, Refusal, Subject};
use crate::send::Mode;
use crate::simulate::{Evidence, Examination, Simulation};
use crate::store::journal::SessionRequests;
use crate::store::{Contacts, Session, Status, Submission, load_policy};
use crate::types::{
    Amount, Bounds, Call, Code, Error, IntentUse, Origin, Overrides, Provenance, Request,
    RequestId, Result, Timestamp, Untrusted,
};

/// The most ENS names that are looked up for one simulation.
const MAX_NAME_LOOKUPS: usize = 20;

/// A simulation, and what the guard made of it.
#[derive(Clone)]
pub struct Reviewed {
    pub simulation: Simulation,
    pub findings: Vec<Finding>,
    pub assessment: Assessment,
    /// What a signed Safe transaction does when it runs.
    pub safe_run: Option<Evidence>,
    pub names: Names,
}

impl Reviewed {
    pub fn refusal(&self) -> Option<Error> {
        Refusal::of(&self.findings, &self.simulation.evidence.requests).map(Error::from)
    }
}

pub(super) struct Reviewer<'a> {
    pub task: &'a Task,
    /// What is being signed again, and so must not count against a limit twice.
    pub replacing: Option<Submission>,
    session: Uuid,
    contacts: Contacts,
    named: BTreeSet<Address>,
    vouched: Vec<Request>,
    routes: Vec<Request>,
    overrides: Overrides,
    /// The command's calls in order, each with its chain.
    calls: Vec<(RequestId, u64)>,
    provenance: BTreeMap<RequestId, Provenance>,
    ens_names: Mutex<Vec<(Address, ens::Name)>>,
}

impl<'a> Reviewer<'a> {
    /// `batch` is all that the command is about, also what it has sent by now.
    pub fn new(
        task: &'a Task,
        session: &Session,
        batch: &[Request],
        overrides: &Overrides,
    ) -> Result<Self> {
        // A policy that cannot be read stops the command before it does any work.
        load_policy(&task.engine.state)?;
        for request in batch {
            let id = request.id;
            if let Some(doubt) = session.backend.doubt_about(id) {
                task.terminal
                    .warn(&format!("{id} is as it was first queued, but {doubt}."));
            }
        }

        let contacts = task.contacts()?;
        let mut named: BTreeSet<Address> = contacts.by_name.values().copied().collect();
        // What the user typed in this session was not said of a tool's request.
        let is_relayed = batch
            .iter()
            .any(|request| session.relayed.contains(&request.id));
        if !is_relayed {
            named.extend(&session.named);
        }
        require_known_tokens(task, batch, &overrides.bounds)?;
        let calls = batch.iter().filter(|request| request.call().is_some());
        let vouched = batch.iter().filter(|request| request.proposal.trusted);
        let routes = batch.iter().filter(|request| request.route().is_some());
        Ok(Self {
            task,
            replacing: None,
            session: session.id,
            contacts,
            named,
            vouched: vouched.cloned().collect(),
            routes: routes.cloned().collect(),
            overrides: overrides.clone(),
            calls: calls.map(|one| (one.id, one.proposal.chain_id)).collect(),
            provenance: provenance::of_each(task, session, batch)?,
            ens_names: Mutex::default(),
        })
    }

    /// Looks up the ENS names of those who get something. A node that fails at it costs only the
    /// names. In the same round trip it asks what the policy's limits need to know.
    pub async fn learn_names(&self, node: &Node, evidence: &Evidence) {
        let unnamed = self.unnamed_beneficiaries(evidence);
        let names = ens::names_of(node, &unnamed);
        let (found, ()) = tokio::join!(names, history::refresh(self.task, evidence));
        self.ens_names().extend(found.unwrap_or_default());
    }

    /// Reads the policy and the journal afresh. Before a signature, call it under the journal's
    /// lock.
    pub fn judge<'s, S: Subject>(
        &self,
        subject: &'s S,
    ) -> Result<Result<Cleared<'s, S>, Vec<Finding>>> {
        let evidence = subject.evidence();
        let mandate = self.mandate(evidence)?;
        Ok(guard::judge(subject, &mandate, &self.names(evidence)))
    }

    /// The simulation's steps, with the effects and the findings of `subject`.
    pub fn review(&self, simulation: Simulation, subject: &impl Subject) -> Result<Reviewed> {
        let evidence = subject.evidence().clone();
        let names = self.names(&evidence);
        let mut mandate = self.mandate(&evidence)?;
        if simulation.block.is_some() {
            mandate.simulated_payees = Some(gainers(&simulation.evidence));
        }
        let verdict = guard::assess(subject, &mandate, &names);
        Ok(Reviewed {
            names,
            simulation: Simulation {
                evidence,
                ..simulation
            },
            findings: verdict.findings,
            assessment: verdict.assessment,
            safe_run: subject
                .examination()
                .and_then(Examination::safe_run)
                .cloned(),
        })
    }

    fn mandate(&self, evidence: &Evidence) -> Result<Mandate> {
        let now = Timestamp::now();
        let policy = load_policy(&self.task.engine.state)?;
        Ok(Mandate {
            named: self.named.clone(),
            vouched: self.vouched.clone(),
            routes: self.routes.clone(),
            lifted: self.overrides.lifted.clone(),
            bounds: self.overrides.bounds.clone(),
            provenance: self.provenance.clone(),
            intent_use: self.intent_use()?,
            insists_on_plain: self.task.settings.sending.mode == Mode::PLAIN,
            has_later_steps: self.has_later_steps(evidence),
            simulated_payees: None,
            history: history::spent(self, evidence, &policy, now)?,
            policy,
            now,
        })
    }

    /// What the session's earlier signatures did of an intent. One that failed did nothing.
    fn intent_use(&self) -> Result<Vec<IntentUse>> {
        let mut provenances = self.provenance.values();
        if !provenances.any(|one| one.intent.is_some()) {
            return Ok(Vec::new());
        }
        let journal = &self.task.engine.journal;
        let is_wanted = |id| self.may_share_intent(id);
        let replaced = self.replacing.as_ref().map(Submission::first_id);
        let mut uses = Vec::new();
        for submission in journal.of_session(self.session, is_wanted)? {
            let may_run = matches!(submission.status, Status::Pending | Status::Confirmed);
            if may_run && Some(submission.first_id()) != replaced {
                uses.extend(submission.review.intent_use);
            }
        }
        for message in journal.messages(self.session, is_wanted)? {
            uses.extend(message.review.intent_use);
        }
        Ok(uses)
    }

    /// A foreign composer may answer the same words again at any time. For the user's own requests
    /// only the command's earlier steps are read, so that a long session costs nothing.
    fn may_share_intent(&self, id: RequestId) -> bool {
        let mut provenances = self.provenance.values();
        let has_foreign =
            provenances.any(|one| one.origin == Origin::Foreign && one.intent.is_some());
        has_foreign || self.provenance.contains_key(&id)
    }

    fn has_later_steps(&self, evidence: &Evidence) -> bool {
        let chain_id = evidence.names.chain.id;
        let mut calls = self.calls.iter().filter(|(_, chain)| *chain == chain_id);
        let Some((last, _)) = calls.next_back() else {
            return false;
        };
        let has_run = !evidence.transactions.is_empty();
        has_run && !evidence.requests.iter().any(|request| request.id == *last)
    }

    /// The calls of those of the requests that are foreign.
    pub fn foreign_calls(&self, requests: &[Request]) -> Vec<Call> {
        let mut calls = Vec::new();
        for request in requests {
            let provenance = self.provenance.get(&request.id);
            if provenance.is_some_and(|one| one.origin == Origin::Foreign) {
                calls.extend(request.call().cloned());
            }
        }
        calls
    }

    /// Those of the evidence's requests that came from the session's queue.
    pub fn queued_requests(&self, evidence: &Evidence) -> SessionRequests {
        let ids = evidence.requests.iter().map(|request| request.id);
        SessionRequests {
            session: self.session,
            ids: ids.filter(|id| *id != RequestId::FOR_GAS).collect(),
        }
    }

    fn unnamed_beneficiaries(&self, evidence: &Evidence) -> Vec<Address> {
        let effects = &evidence.overall;
        let gains = effects.changes.iter().filter(|change| !change.is_loss());
        let payees = gains.map(|change| change.holder);
        let spenders = effects.grants().map(|grant| grant.spender);
        let known = self.names(evidence);
        let unnamed = payees.chain(spenders).filter(|one| !known.has(*one));
        let distinct: BTreeSet<Address> = unnamed.take(MAX_NAME_LOOKUPS).collect();
        distinct.into_iter().collect()
    }

    fn names(&self, evidence: &Evidence) -> Names {
        let mut names = local_names(evidence, &self.contacts);
        for (address, name) in self.ens_names().iter() {
            names.add(*address, name.to_string());
        }
        names
    }

    fn ens_names(&self) -> MutexGuard<'_, Vec<(Address, ens::Name)>> {
        self.ens_names
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

fn gainers(evidence: &Evidence) -> BTreeSet<Address> {
    let changes = evidence.transactions.iter().flat_map(|one| &one.changes);
    let gains = changes.filter(|change| !change.is_loss());
    gains.map(|change| change.holder).collect()
}

/// A bound on a symbol that the batch's chains do not list would bound nothing.
fn require_known_tokens(task: &Task, batch: &[Request], bounds: &Bounds) -> Result<()> {
    let by_symbol = bounds.max_out.iter().chain(&bounds.min_in);
    for stated in by_symbol.filter(|stated| !stated.token.starts_with("0x")) {
        let mut listed = None;
        for request in batch {
            let chain = task.networks()?.chains.find(request.proposal.chain_id)?;
            listed = listed.or(chain.token_named(&stated.token));
        }
        let Some(token) = listed else {
            let symbol = Untrusted::excerpt(&stated.token, 40);
            return Err(Error::new(
                Code::UnknownToken,
                format!("a bound is in \"{symbol}\", which is no listed token on this chain"),
                "Nothing was signed. Give a listed symbol, such as USDC or ETH, or the token's address.",
            ));
        };
        Amount::new(&stated.amount, &token)?;
    }
    Ok(())
}

/// The names that need no node.
pub(super) fn local_names(evidence: &Evidence, contacts: &Contacts) -> Names {
    let mut names = evidence.names.clone();
    for (name, address) in &contacts.by_name {
        names.add(*address, name);
    }
    names.add(evidence.from, "the granting account");
    names.add(evidence.sender, "you");
    names
}
