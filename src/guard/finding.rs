//! The kinds of finding, and the list that the rules add to.

use std::collections::BTreeSet;

use alloy::primitives::Address;
use serde::Serialize;

use crate::chain::Names;
use crate::types::{Amount, Health, Millionths, Request, RequestId};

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
    NotAsked,
    ValueLoss,
    LowHealth,
    NotEnforced,
    /// An undecoded call changes a known contract in a way that no effect shows.
    Unexplained,
    /// A bridge leads to a chain that is not in the table.
    UnknownDestination,
}

/// The user's word that would let a finding pass.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// The finding's subject is allowed.
    Allow,
    MaxOut(Amount),
    MinIn(Amount),
    MaxLoss(Millionths),
    MinHealth(Health),
    /// As a batch that carries checks.
    SendAtomically,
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
            Self::OtherChain | Self::UnknownDestination => "other-chain",
            Self::UnlimitedApproval => "unlimited-approval",
            Self::OpenScope => "open-scope",
            Self::NoMinimum => "no-minimum",
            Self::LookAlike => "look-alike",
            Self::Undecoded | Self::Unexplained => "undecoded",
            Self::LongExpiry => "long-expiry",
            Self::SignIn => "sign-in",
            Self::WrongDomain => "wrong-domain",
            Self::NotAsked => "not-asked",
            Self::ValueLoss => "value-loss",
            Self::LowHealth => "low-health",
            Self::NotEnforced => "not-enforced",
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
            | Self::Sink
            | Self::NotAsked
            | Self::ValueLoss
            | Self::LowHealth
            | Self::NotEnforced
            | Self::Unexplained
            | Self::UnknownDestination => Severity::Block,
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
    /// `None` for a hard block, and for a warning that is only advice.
    pub remedy: Option<Remedy>,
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
    /// Only for a limit and a bound, since two of those on one token are two findings.
    message: Option<String>,
}

pub(super) struct PaymentObjection {
    pub subject: Address,
    /// From 0.
    pub step: usize,
}

pub(super) struct Grade {
    pub severity: Severity,
    pub remedy: Option<Remedy>,
}

impl Grade {
    /// A block that `remedy` lifts, or else a warning.
    pub fn blocking_if(blocks: bool, remedy: Remedy) -> Self {
        if blocks {
            Self {
                severity: Severity::Block,
                remedy: Some(remedy),
            }
        } else {
            Self {
                severity: Severity::Warning,
                remedy: None,
            }
        }
    }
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
        let severity = kind.severity();
        let remedy = (severity == Severity::Block).then_some(Remedy::Allow);
        self.add_graded(at, kind, subject, message, Grade { severity, remedy });
    }

    /// For a finding whose severity depends on who composed the request, or that a bound lifts.
    pub fn add_graded(
        &mut self,
        at: &Location,
        kind: FindingKind,
        subject: Address,
        message: impl Into<String>,
        grade: Grade,
    ) {
        let message = message.into();
        let key = FindingKey {
            kind,
            subject,
            step: at.step,
            message: matches!(
                kind,
                FindingKind::OverLimit | FindingKind::NotAsked | FindingKind::NotEnforced
            )
            .then(|| message.clone()),
        };
        if !self.seen.insert(key) {
            return;
        }
        let step = at.step + 1;
        tracing::debug!(?kind, step, %subject, "the guard has a finding");
        self.list.push(Finding {
            kind,
            code: kind.code(),
            severity: grade.severity,
            step,
            id: self.requests.get(at.step).map(|request| request.id),
            field: at.field.clone(),
            subject,
            message,
            remedy: grade.remedy,
            lifted: false,
        });
    }

    pub fn has(&self, kind: FindingKind) -> bool {
        self.list.iter().any(|finding| finding.kind == kind)
    }

    /// The findings so far that are about where funds go.
    pub fn objections_to_payments(&self) -> Vec<PaymentObjection> {
        let mut objections = Vec::new();
        for finding in &self.list {
            let is_about_a_payment = matches!(
                finding.kind,
                FindingKind::DrainVector
                    | FindingKind::UnnamedRecipient
                    | FindingKind::BadToken
                    | FindingKind::Sink
                    | FindingKind::FatalSink
            );
            if is_about_a_payment && finding.severity != Severity::Warning {
                objections.push(PaymentObjection {
                    subject: finding.subject,
                    step: finding.step - 1,
                });
            }
        }
        objections
    }

    /// Marks the blocks that the user lifted, and puts the gravest findings first.
    pub fn finish(self, lifted: &BTreeSet<Address>) -> Vec<Finding> {
        let mut list = self.list;
        for finding in &mut list {
            let can_be_lifted =
                finding.severity == Severity::Block && finding.remedy == Some(Remedy::Allow);
            finding.lifted = can_be_lifted && lifted.contains(&finding.subject);
        }
        list.sort_by_key(|finding| (finding.severity, finding.step));
        list
    }
}
