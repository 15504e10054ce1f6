use std::collections::BTreeSet;

use alloy::primitives::Address;
use serde::Serialize;

use crate::chain::Names;
use crate::simulate::Evidence;
use crate::types::RequestId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    /// No flag lifts it.
    HardBlock,
    /// `--allow SUBJECT` lifts it.
    Block,
    Warning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FindingKind {
    DrainVector,
    UnnamedRecipient,
    UnknownSpender,
    UnknownContract,
    AccountChange,
    BadToken,
    BlindSignature,
    SignIn,
    Sink,
    /// A sink from which even the protocol's operators could recover nothing.
    FatalSink,
    WrongChain,
    OverLimit,
    Denied,
    BrokenQuote,
    ExpiredQuote,
    MixedQuote,
    OtherChain,
    UnlimitedApproval,
    OpenScope,
    NoMinimum,
    LookAlike,
    Undecoded,
    LongExpiry,
    WrongDomain,
}

impl FindingKind {
    /// Its code, its severity, and the way on where no flag is that way.
    fn terms(self) -> (&'static str, Severity, &'static str) {
        use Severity::*;
        match self {
            Self::DrainVector => ("drain-vector", Block, ""),
            Self::UnnamedRecipient => ("unnamed-recipient", Block, ""),
            Self::UnknownSpender => ("unknown-spender", Block, ""),
            Self::UnknownContract => ("unknown-contract", Block, ""),
            Self::AccountChange => ("account-change", Block, ""),
            Self::BadToken => ("bad-token", Block, ""),
            Self::BlindSignature => ("blind-signature", Block, ""),
            Self::SignIn => (
                "sign-in",
                Warning,
                "Ask the site for a new message, and check that it is the site you mean.",
            ),
            Self::Sink => ("sink", Block, ""),
            Self::FatalSink => (
                "sink",
                HardBlock,
                "Reject it, and ask again with a real recipient.",
            ),
            Self::WrongChain => (
                "wrong-chain",
                HardBlock,
                "Reject it. If you mean the other chain, add it again with --chain.",
            ),
            Self::OverLimit => (
                "policy",
                HardBlock,
                "Reject it, or wait for the period to pass if earlier spending is the cause. `aomi policy show` has your rules.",
            ),
            Self::Denied => (
                "policy",
                HardBlock,
                "Reject it. `aomi policy show` has your rules.",
            ),
            Self::BrokenQuote => ("quote", HardBlock, "Reject it, and ask for a new quote."),
            Self::ExpiredQuote => (
                "expired-quote",
                HardBlock,
                "Say \"quote again\" in chat, or reject it and ask anew.",
            ),
            Self::MixedQuote => ("quote", HardBlock, "Give only its id and its approval's."),
            Self::OtherChain => (
                "other-chain",
                Warning,
                "Sign only if you trust the provider with that amount.",
            ),
            Self::UnlimitedApproval => (
                "unlimited-approval",
                Warning,
                "Prefer an exact amount, or revoke it afterwards.",
            ),
            Self::OpenScope => (
                "open-scope",
                Warning,
                "Leave the call out, or keep in the account only what you can lose.",
            ),
            Self::NoMinimum => ("no-minimum", Warning, "Ask for it again with a limit."),
            Self::LookAlike => (
                "look-alike",
                Warning,
                "Compare every character with your own source.",
            ),
            Self::Undecoded => (
                "undecoded",
                Warning,
                "Go by its effects, and sign only if you trust where it came from.",
            ),
            Self::LongExpiry => ("long-expiry", Warning, "Ask for a shorter one."),
            Self::WrongDomain => (
                "wrong-domain",
                Warning,
                "Check the domain's name and version.",
            ),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub code: &'static str,
    pub severity: Severity,
    /// From 1.
    pub step: usize,
    pub id: Option<RequestId>,
    /// Where in the request it shows. `None` where only its effects do.
    pub field: Option<String>,
    pub subject: Address,
    pub message: String,
    // TEMPORARY: use `report::hints::of_finding`.
    pub hint: String,
    pub lifted: bool,
}

impl Finding {
    pub fn stops(&self) -> bool {
        self.severity != Severity::Warning && !self.lifted
    }
}

/// Collects findings, one for each kind, subject and step.
pub(super) struct Findings<'a> {
    pub names: &'a Names,
    evidence: &'a Evidence,
    seen: BTreeSet<(FindingKind, Address, usize, String)>,
    list: Vec<Finding>,
}

/// A step, from 0, and a field in it.
pub(super) struct Place<'f, 'a> {
    findings: &'f mut Findings<'a>,
    step: usize,
    field: Option<String>,
}

impl<'a> Findings<'a> {
    pub fn new(evidence: &'a Evidence, names: &'a Names) -> Self {
        Self {
            names,
            evidence,
            seen: BTreeSet::new(),
            list: Vec::new(),
        }
    }

    pub fn at(&mut self, step: usize, field: &str) -> Place<'_, 'a> {
        Place {
            findings: self,
            step,
            field: Some(field.to_owned()),
        }
    }

    pub fn in_effects_of(&mut self, step: usize) -> Place<'_, 'a> {
        Place {
            findings: self,
            step,
            field: None,
        }
    }

    /// The gravest first.
    pub fn finish(mut self, lifted: &BTreeSet<Address>) -> Vec<Finding> {
        for finding in &mut self.list {
            finding.lifted =
                finding.severity == Severity::Block && lifted.contains(&finding.subject);
        }
        self.list
            .sort_by_key(|finding| (finding.severity, finding.step));
        self.list
    }
}

impl Place<'_, '_> {
    pub fn add(self, kind: FindingKind, subject: Address, message: String) {
        self.also(kind, subject, message);
    }

    /// Adds a finding, and leaves room for another at the same place.
    pub fn also(self, kind: FindingKind, subject: Address, message: String) -> Self {
        // Two limits on one token are two findings.
        let detail = if kind == FindingKind::OverLimit {
            message.clone()
        } else {
            String::new()
        };
        if !self
            .findings
            .seen
            .insert((kind, subject, self.step, detail))
        {
            return self;
        }
        let (code, severity, hint) = kind.terms();
        let hint = match severity {
            Severity::Block => {
                format!("Reject it unless you mean exactly this. If you do, add --allow {subject}")
            }
            _ => hint.to_owned(),
        };
        let id = self
            .findings
            .evidence
            .requests
            .get(self.step)
            .map(|request| request.id);
        let step = self.step + 1;
        let field = self.field.clone();
        self.findings.list.push(Finding {
            code,
            severity,
            step,
            id,
            field,
            subject,
            message,
            hint,
            lifted: false,
        });
        self
    }
}
