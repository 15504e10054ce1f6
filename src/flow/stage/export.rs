//! Pending requests as a batch file, for another wallet to sign.

use crate::flow::Task;
use crate::flow::sending::review::{check_ids, composed_for};
use crate::store::{BatchCall, BatchFile};
use crate::types::{Error, Request, RequestId, Result};

pub fn export(task: &Task, ids: &[RequestId]) -> Result<BatchFile> {
    check_ids(ids)?;
    let session = task.require_session()?;
    let mut requests = Vec::new();
    for id in ids {
        requests.push(session.request(*id)?.clone());
    }
    let chain_id = common_chain(&requests)?;
    require_no_delegation(&requests)?;

    let mut calls = Vec::new();
    for request in &requests {
        calls.push(BatchCall {
            call: request.require_call()?.clone(),
            signature: None,
        });
    }
    Ok(BatchFile {
        chain_id,
        from: composed_for(&requests)?,
        calls,
    })
}

fn common_chain(requests: &[Request]) -> Result<Option<u64>> {
    let Some(first) = requests.first() else {
        return Ok(None);
    };
    let chain_id = first.proposal.chain_id;
    if requests
        .iter()
        .any(|request| request.proposal.chain_id != chain_id)
    {
        return Err(Error::input(
            "these ids are on several chains, and a file is for one",
            "Export each chain's ids apart.",
        ));
    }
    Ok(Some(chain_id))
}

fn require_no_delegation(requests: &[Request]) -> Result<()> {
    for request in requests {
        if request.delegation().is_some() {
            let id = request.id;
            return Err(Error::input(
                format!("{id} changes the account's code, which no batch file can say"),
                "Leave it out.",
            ));
        }
    }
    Ok(())
}
