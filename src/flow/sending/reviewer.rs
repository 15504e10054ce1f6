//! Brings what the user has said, and what the account has spent, to the guard.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use alloy::primitives::Address;
use uuid::Uuid;

use super::history;
use crate::chain::{Names, Node, ens};
use crate::flow::{Task, provenance};
use crate::guard::{self, Assessment, Cleared, Finding, Mandate, Refusal, Subject};
use crate::simulate::{Evidence, Simulation};
use crate::store::journal::SessionRequests;
use crate::store::{Contacts, Session, Submission, load_policy};
use crate::types::{Error, Overrides, Provenance, Request, RequestId, Result, Timestamp};

/// The most ENS names that are looked up for one simulation.
const MAX_NAME_LOOKUPS: usize = 20;

/// A simulation, and what the guard made of it.
#[derive(Clone)]
pub struct Reviewed {
    pub simulation: Simulation,
    pub findings: Vec<Finding>,
    pub assessment: Assessment,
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
            provenance: provenance::of_each(task, session, batch)?,
            ens_names: Mutex::default(),
        })
    }

    /// Looks up the ENS names of those who get something. A node that fails at it costs only the
    /// names.
    pub async fn learn_names(&self, node: &Node, evidence: &Evidence) {
        let unnamed = self.unnamed_beneficiaries(evidence);
        let found = ens::names_of(node, &unnamed).await.unwrap_or_default();
        self.ens_names().extend(found);
    }

    /// Reads the policy and the journal afresh. Before a signature, call it under the journal's
    /// lock.
    pub fn judge<'s, S: Subject>(
        &self,
        subject: &'s S,
    ) -> Result<Result<Cleared<'s, S>, Vec<Finding>>> {
        let evidence = subject.evidence();
        let now = Timestamp::now();
        let policy = load_policy(&self.task.engine.state)?;
        let mandate = Mandate {
            named: self.named.clone(),
            vouched: self.vouched.clone(),
            routes: self.routes.clone(),
            lifted: self.overrides.lifted.clone(),
            bounds: self.overrides.bounds.clone(),
            provenance: self.provenance.clone(),
            intent_use: Vec::new(),
            history: history::spent(self, evidence, &policy, now)?,
            policy,
            now,
        };
        Ok(guard::judge(subject, &mandate, &self.names(evidence)))
    }

    /// The simulation's steps, with the effects and the findings of `subject`.
    pub fn review(&self, simulation: Simulation, subject: &impl Subject) -> Result<Reviewed> {
        let findings = match self.judge(subject)? {
            Ok(cleared) => cleared.into_findings(),
            Err(findings) => findings,
        };
        let evidence = subject.evidence().clone();
        Ok(Reviewed {
            names: self.names(&evidence),
            simulation: Simulation {
                evidence,
                ..simulation
            },
            findings,
            assessment: Assessment::default(),
        })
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
