//! Brings the user's word and the journal to the guard.

use std::cell::RefCell;
use std::collections::BTreeSet;

use alloy::primitives::Address;

use crate::chain::{Names, Node, ens};
use crate::flow::Task;
use crate::guard::{self, Cleared, Finding, Mandate, Refusal, Subject};
use crate::simulate::{Evidence, Simulation};
use crate::store::{Contacts, Session, Submission, load_policy};
use crate::types::{Error, Request, Result, Timestamp};

/// A simulation, and what the guard made of it.
#[derive(Clone)]
pub struct Reviewed {
    pub simulation: Simulation,
    pub findings: Vec<Finding>,
    pub names: Names,
}

impl Reviewed {
    pub fn refusal(&self) -> Option<Error> {
        Refusal::of(&self.findings, &self.simulation.evidence.requests).map(Error::from)
    }
}

pub(in crate::flow) struct Judge<'a> {
    task: &'a Task,
    contacts: Contacts,
    named: BTreeSet<Address>,
    vouched: Vec<Request>,
    routes: Vec<Request>,
    lifted: BTreeSet<Address>,
    ens_names: RefCell<Vec<(Address, ens::Name)>>,
    /// What is being signed again, and so must not count against a limit twice.
    pub replacing: Option<Submission>,
}

impl<'a> Judge<'a> {
    /// `batch` is all that the command is about, also what it has sent by now.
    pub fn new(
        task: &'a Task,
        session: &Session,
        batch: &[Request],
        lifted: &[Address],
    ) -> Result<Self> {
        // A policy that cannot be read stops the command before it does any work.
        load_policy(&task.engine.state)?;
        for (id, doubt) in batch
            .iter()
            .filter_map(|request| Some((request.id, session.backend.doubt_about(request.id)?)))
        {
            task.terminal
                .warn(&format!("{id} is as it was first queued, but {doubt}."));
        }
        let contacts = task.contacts()?;
        // What the user typed in this session was not said of a tool's request.
        let is_relayed = batch
            .iter()
            .any(|request| session.relayed.contains(&request.id));
        let named = session
            .named
            .iter()
            .filter(|_| !is_relayed)
            .chain(contacts.by_name.values())
            .copied()
            .collect();
        let vouched = batch
            .iter()
            .filter(|request| request.proposal.trusted)
            .cloned()
            .collect();
        Ok(Self {
            task,
            contacts,
            named,
            vouched,
            routes: batch
                .iter()
                .filter(|request| request.route().is_some())
                .cloned()
                .collect(),
            lifted: lifted.iter().copied().collect(),
            ens_names: RefCell::default(),
            replacing: None,
        })
    }

    /// Looks up the ENS names of those who get something. A node that fails at it costs only the names.
    pub async fn learn_names(&self, node: &Node, evidence: &Evidence) {
        let effects = &evidence.overall;
        let gainers = effects
            .changes
            .iter()
            .filter(|change| !change.is_loss())
            .map(|change| change.holder);
        let known = self.names(evidence);
        let strangers: BTreeSet<Address> = gainers
            .chain(effects.grants().map(|grant| grant.spender))
            .filter(|one| !known.has(*one))
            .take(20)
            .collect();
        let found = ens::names_of(node, &Vec::from_iter(strangers))
            .await
            .unwrap_or_default();
        self.ens_names.borrow_mut().extend(found);
    }

    fn names(&self, evidence: &Evidence) -> Names {
        let mut names = names(evidence, &self.contacts);
        self.ens_names
            .borrow()
            .iter()
            .for_each(|(address, name)| names.add(*address, name.to_string()));
        names
    }

    /// Reads the policy and the journal afresh. Before a signature, call it under the journal's lock.
    pub fn clear<'s, S: Subject>(
        &self,
        subject: &'s S,
    ) -> Result<Result<Cleared<'s, S>, Vec<Finding>>> {
        let evidence = subject.evidence();
        let now = Timestamp::now();
        let policy = load_policy(&self.task.engine.state)?;
        let history = match policy
            .limits
            .iter()
            .filter_map(|limit| limit.scope.period.seconds())
            .max()
        {
            Some(seconds) => self.task.engine.journal.spent(
                evidence.sender,
                now.seconds().saturating_sub(seconds),
                self.replacing.as_ref(),
            )?,
            None => Vec::new(),
        };
        let named = self.named.clone();
        let vouched = self.vouched.clone();
        let lifted = self.lifted.clone();
        Ok(guard::judge(
            subject,
            &Mandate {
                named,
                vouched,
                routes: self.routes.clone(),
                lifted,
                policy,
                history,
                now,
            },
            &self.names(evidence),
        ))
    }

    /// The simulation's steps, with the effects and the findings of `subject`.
    pub fn review(&self, simulation: Simulation, subject: &impl Subject) -> Result<Reviewed> {
        let findings = self
            .clear(subject)?
            .map_or_else(|findings| findings, Cleared::into_findings);
        let evidence = subject.evidence().clone();
        Ok(Reviewed {
            names: self.names(&evidence),
            simulation: Simulation {
                evidence,
                ..simulation
            },
            findings,
        })
    }
}

pub(in crate::flow) fn names(evidence: &Evidence, contacts: &Contacts) -> Names {
    let mut names = evidence.names.clone();
    contacts
        .by_name
        .iter()
        .for_each(|(name, address)| names.add(*address, name));
    names.add(evidence.from, "the granting account");
    names.add(evidence.sender, "you");
    names
}
