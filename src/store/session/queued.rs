//! A request that waits to be signed.

use std::fmt;

use super::retained::RetainedContent;
use crate::types::{Request, RequestId, Untrusted};

#[derive(Clone, Debug)]
pub struct Queued {
    pub request: Request,
    pub batch_status: Option<BatchStatus>,
    /// The number under which a backend listed it to the npm client.
    pub(in crate::store) npm_number: Option<u32>,
    /// `None` for a request that was not read from a file.
    pub(in crate::store) retained: Option<RetainedContent>,
}

impl From<Request> for Queued {
    fn from(request: Request) -> Self {
        Self {
            request,
            batch_status: None,
            npm_number: None,
            retained: None,
        }
    }
}

/// How a request fared when it was last simulated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BatchStatus {
    pub ids: Vec<RequestId>,
    /// The step, from 1, and the reason.
    pub failure: Option<(usize, Untrusted)>,
}

impl fmt::Display for BatchStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers: Vec<String> = self.ids.iter().map(|id| id.0.to_string()).collect();
        write!(f, "Batch [{}] ", numbers.join(","))?;
        match &self.failure {
            None => f.write_str("passed"),
            Some((step, reason)) => write!(f, "failed at step {step}: {reason}"),
        }
    }
}
