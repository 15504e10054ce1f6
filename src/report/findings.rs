//! What the guard found.

use schemars::JsonSchema;
use serde::Serialize;

use super::{AsText, hints};
use crate::guard::{Finding, Severity};
use crate::types::{Page, RequestId, Tone};

#[derive(Serialize, JsonSchema)]
pub(super) struct FindingJson {
    /// The stable name of the rule, as in `unnamed-recipient`.
    code: &'static str,
    /// `hard-block`, `block` or `warning`.
    severity: AsText<Severity>,
    /// The address that it is about.
    subject: String,
    /// What was found.
    message: String,
    /// The request's place in the batch, from 1.
    #[schemars(extend("x-detail" = true))]
    step: usize,
    /// The request, as in tx-1.
    id: Option<AsText<RequestId>>,
    /// The decoded argument that it is about.
    #[schemars(extend("x-detail" = true))]
    field: Option<String>,
    /// What to do about it.
    hint: String,
    /// Whether `--allow` lifted it.
    #[schemars(extend("x-detail" = true))]
    lifted: bool,
    /// The arguments by which the user would let it pass. Empty for a warning and a hard block.
    #[schemars(extend("x-detail" = true))]
    flags: Vec<String>,
}

impl From<&Finding> for FindingJson {
    fn from(finding: &Finding) -> Self {
        Self {
            code: finding.code,
            severity: AsText(finding.severity),
            subject: finding.subject.to_string(),
            message: finding.message.clone(),
            step: finding.step,
            id: finding.id.map(AsText),
            field: finding.field.clone(),
            hint: hints::of_finding(finding),
            lifted: finding.lifted,
            flags: hints::arguments_for(finding),
        }
    }
}

pub(super) fn add_findings(page: &mut Page, findings: &[Finding]) {
    if findings.is_empty() {
        return;
    }
    page.add_gap();
    page.add("Findings:");
    for finding in findings {
        let tone = if finding.stops() {
            Tone::Danger
        } else {
            Tone::Warning
        };
        page.add_toned(tone, format!("  {}", headline(finding)));
        if !finding.lifted {
            page.add(format!("    {}", hints::of_finding(finding)));
        }
    }
}

fn headline(finding: &Finding) -> String {
    let severity = match finding.severity {
        _ if finding.lifted => "lifted by --allow",
        Severity::HardBlock => "hard-block",
        Severity::Block => "block",
        Severity::Warning => "warning",
    };
    let mut place = format!("step {}", finding.step);
    if let Some(field) = &finding.field {
        place += &format!(", {field}");
    }
    let code = finding.code;
    format!("[{severity}] {code} ({place}): {}", finding.message)
}
