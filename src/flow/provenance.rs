//! Whose word each request is, and what was asked of it.

use std::collections::BTreeMap;

use super::Task;
use crate::store::Session;
use crate::types::{Origin, Provenance, Request, RequestId, Result};

pub(super) fn of_each(
    _task: &Task,
    _session: &Session,
    requests: &[Request],
) -> Result<BTreeMap<RequestId, Provenance>> {
    let mut by_id = BTreeMap::new();
    for request in requests {
        let stored = request.proposal.provenance.clone();
        // TEMPORARY
        by_id.insert(
            request.id,
            stored.unwrap_or(Provenance::without_intent(Origin::Own)),
        );
    }
    Ok(by_id)
}
