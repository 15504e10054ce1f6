//! The error for a batch that the guard did not clear.

use std::fmt;

use super::Finding;
use crate::types::{Cause, Code, Request, RequestId};

#[derive(Debug, thiserror::Error)]
pub struct Refusal {
    /// The gravest of the findings that stop the batch.
    pub first: Finding,
    /// The rest of those.
    pub others: Vec<Finding>,
    /// The batch's requests that came from the queue.
    pub ids: Vec<RequestId>,
}

impl Refusal {
    /// `None` where no finding stops these requests.
    pub fn of(findings: &[Finding], requests: &[Request]) -> Option<Self> {
        let mut stopping = findings.iter().filter(|finding| finding.stops()).cloned();
        let first = stopping.next()?;
        let ids = requests.iter().map(|request| request.id);
        Some(Self {
            first,
            others: stopping.collect(),
            ids: ids.filter(|id| *id != RequestId::FOR_GAS).collect(),
        })
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Finding { code, message, .. } = &self.first;
        write!(f, "the guard refused it: {code}: {message}")?;
        if !self.others.is_empty() {
            write!(f, " (and {} more)", self.others.len())?;
        }
        Ok(())
    }
}

impl Cause for Refusal {
    fn code(&self) -> Code {
        Code::Refused
    }
}
