//! The kinds of finding, and the list that the rules add to.

use std::collections::BTreeSet;

use alloy::primitives::Address;
use serde::Serialize;

use crate::chain::Names;
use crate::types::{Request, RequestId};

/// From the gravest down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    /// Nothing lifts it.
    HardBlock,
    /// The user can lift it for its subject.
    Block,
    Warning,
}

/// references/guard.md says when each is raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FindingKind {
    DrainVector,
    UnnamedRecipient,
    UnknownSpender,
    UnknownContract,
    AccountChange,
    BadToken,
    BlindSignature,
    Sink,
    /// A sink from which even the protocol's operators could recover nothing.
    FatalSink,
    WrongChain,
    /// A spending limit is broken, or could not be kept afterwards.
    OverLimit,
    Denied,
    BrokenQuote,
    ExpiredQuote,
    /// A route shares its transaction with other steps.
    MixedQuote,
    OtherChain,
    UnlimitedApproval,
    OpenScope,
    NoMinimum,
    LookAlike,
    Undecoded,
    LongExpiry,
    SignIn,
    WrongDomain,
}

impl FindingKind {
    /// Its stable name in reviews and in JSON. Some kinds share one.
    pub fn code(self) -> &'static str {
        match self {
            Self::DrainVector => "drain-vector",
            Self::UnnamedRecipient => "unnamed-recipient",
            Self::UnknownSpender => "unknown-spender",
            Self::UnknownContract => "unknown-contract",
            Self::AccountChange => "account-change",
            Self::BadToken => "bad-token",
            Self::BlindSignature => "blind-signature",
            Self::Sink | Self::FatalSink => "sink",
            Self::WrongChain => "wrong-chain",
            Self::OverLimit | Self::Denied => "policy",
            Self::BrokenQuote | Self::MixedQuote => "quote",
            Self::ExpiredQuote => "expired-quote",
            Self::OtherChain => "other-chain",
            Self::UnlimitedApproval => "unlimited-approval",
            Self::OpenScope => "open-scope",
            Self::NoMinimum => "no-minimum",
            Self::LookAlike => "look-alike",
            Self::Undecoded => "undecoded",
            Self::LongExpiry => "long-expiry",
            Self::SignIn => "sign-in",
            Self::WrongDomain => "wrong-domain",
        }
    }

    pub fn severity(self) -> Severity {
        match self {
            Self::FatalSink
            | Self::WrongChain
            | Self::OverLimit
            | Self::Denied
            | Self::BrokenQuote
            | Self::ExpiredQuote
            | Self::MixedQuote => Severity::HardBlock,
            Self::DrainVector
            | Self::UnnamedRecipient
            | Self::UnknownSpender
            | Self::UnknownContract
            | Self::AccountChange
            | Self::BadToken
            | Self::BlindSignature
            | Self::Sink => Severity::Block,
            Self::OtherChain
            | Self::UnlimitedApproval
            | Self::OpenScope
            | Self::NoMinimum
            | Self::LookAlike
            | Self::Undecoded
            | Self::LongExpiry
            | Self::SignIn
            | Self::WrongDomain => Severity::Warning,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub kind: FindingKind,
    pub code: &'static str,
    pub severity: Severity,
    /// From 1.
    pub step: usize,
    pub id: Option<RequestId>,
    /// Where in the request it shows. `None` where only its effects do.
    pub field: Option<String>,
    /// The address that it is about.
    pub subject: Address,
    pub message: String,
    pub lifted: bool,
}

impl Finding {
    pub fn stops(&self) -> bool {
        self.severity != Severity::Warning && !self.lifted
    }
}

/// Collects findings, one for each kind, subject and step.
pub(super) struct Findings<'a> {
    /// For the labels in messages.
    pub names: &'a Names,
    requests: &'a [Request],
    seen: BTreeSet<FindingKey>,
    list: Vec<Finding>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FindingKey {
    kind: FindingKind,
    subject: Address,
    step: usize,
    /// Only for a limit, since two limits on one token are two findings.
    message: Option<String>,
}

/// Where in a batch a finding shows.
pub(super) struct Location {
    /// From 0.
    step: usize,
    field: Option<String>,
}

impl Location {
    pub fn field(step: usize, field: impl Into<String>) -> Self {
        Self {
            step,
            field: Some(field.into()),
        }
    }

    /// For a finding that no single field of the request shows.
    pub fn step(step: usize) -> Self {
        Self { step, field: None }
    }
}

impl<'a> Findings<'a> {
    pub fn new(requests: &'a [Request], names: &'a Names) -> Self {
        Self {
            names,
            requests,
            seen: BTreeSet::new(),
            list: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        at: &Location,
        kind: FindingKind,
        subject: Address,
        message: impl Into<String>,
    ) {
        let message = message.into();
        let key = FindingKey {
            kind,
            subject,
            step: at.step,
            message: (kind == FindingKind::OverLimit).then(|| message.clone()),
        };
        if !self.seen.insert(key) {
            return;
        }
        let step = at.step + 1;
        tracing::debug!(?kind, step, %subject, "the guard has a finding");
        self.list.push(Finding {
            kind,
            code: kind.code(),
            severity: kind.severity(),
            step,
            id: self.requests.get(at.step).map(|request| request.id),
            field: at.field.clone(),
            subject,
            message,
            lifted: false,
        });
    }

    /// Marks the blocks that the user lifted, and puts the gravest findings first.
    pub fn finish(self, lifted: &BTreeSet<Address>) -> Vec<Finding> {
        let mut list = self.list;
        for finding in &mut list {
            let can_be_lifted = finding.severity == Severity::Block;
            finding.lifted = can_be_lifted && lifted.contains(&finding.subject);
        }
        list.sort_by_key(|finding| (finding.severity, finding.step));
        list
    }
}
