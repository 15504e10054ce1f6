//! A table for each file of rules. A row is a batch, and every finding that it must raise.
//!
//! A row that raises a finding is followed by its near misses, which must raise none.

mod asked;
mod calls;
mod case;
mod effects;
mod enforcement;
mod limits;
mod market;
mod policy;
mod quotes;
mod signatures;
mod understanding;
mod verdict;
mod worth;

use alloy::primitives::Address;

use self::case::Case;
use super::FindingKind;

/// What the row shows, the batch, and each finding with its subject, the gravest first.
type Row<'a> = (&'a str, Case, &'a [(FindingKind, Address)]);

/// Fails with every row that is wrong.
#[track_caller]
fn check(rows: &[Row<'_>]) {
    let mut wrong = Vec::new();
    for (name, case, expected) in rows {
        let findings = case.findings();
        let found: Vec<_> = findings.iter().map(|one| (one.kind, one.subject)).collect();
        if found != *expected {
            wrong.push(format!("{name}: expected {expected:?}, got {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}
