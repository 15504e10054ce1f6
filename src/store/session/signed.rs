//! A session's record of a request that was signed.

use alloy::primitives::{Address, B256, Bytes, U256};

use super::retained::RetainedFields;
use crate::store::journal::{SignedMessage, Status, Submission};
use crate::types::{ExecutionKind, Payload, Request, RequestId, Ticket, Timestamp, Untrusted};

/// A copy of what the journal says of one request, or the npm client's own record.
#[derive(Clone, Debug)]
pub struct Signed {
    pub id: RequestId,
    pub status: Status,
    pub tx_hash: Option<B256>,
    pub user_op_hash: Option<B256>,
    /// The id that the journal files it under. The npm client's records and typed data have none.
    pub journal_id: Option<RequestId>,
    pub chain_id: Option<u64>,
    pub from: Option<Address>,
    /// The address that it called.
    pub to: Option<Address>,
    pub signature: Option<Bytes>,
    pub description: Untrusted,
    /// Of a deposit that its provider must be told of.
    pub ticket: Option<Ticket>,
    pub(in crate::store) details: SignedDetails,
}

/// What a record says for other readers of the session's file. Nothing here depends on it.
#[derive(Clone, Debug)]
pub(in crate::store) enum SignedDetails {
    Transaction {
        execution_kind: ExecutionKind,
        is_batched: bool,
        is_sponsored: bool,
        value: Option<U256>,
        signed_at: Timestamp,
    },
    Signature {
        is_typed_data: bool,
        signed_at: Timestamp,
    },
    /// The record was read from the file, and goes back as it came.
    Retained(RetainedFields),
}

impl Signed {
    /// Whether it has moved money, or still may.
    pub(super) fn may_have_paid(&self) -> bool {
        matches!(self.status, Status::Pending | Status::Confirmed)
    }

    pub(super) fn of_message(message: &SignedMessage) -> Self {
        let Request { id, proposal, .. } = &message.request.request;
        Self {
            id: *id,
            status: Status::Signed,
            tx_hash: None,
            user_op_hash: None,
            journal_id: None,
            chain_id: Some(proposal.chain_id),
            from: Some(message.from),
            to: None,
            signature: Some(message.signature.clone()),
            description: proposal.description.clone(),
            ticket: None,
            details: SignedDetails::Signature {
                is_typed_data: matches!(proposal.payload, Payload::TypedData(_)),
                signed_at: message.signed_at,
            },
        }
    }

    /// The record of one of a submission's requests.
    pub(super) fn of_submission(request: &Request, submission: &Submission) -> Self {
        let call = request.call();
        Self {
            id: request.id,
            status: submission.status,
            tx_hash: submission.tx_hash(),
            user_op_hash: submission.operation_hash(),
            journal_id: Some(submission.first_id()),
            chain_id: Some(submission.chain_id),
            from: Some(submission.from),
            to: call.map(|call| call.to),
            signature: None,
            description: request.proposal.description.clone(),
            ticket: request.route().and_then(|quote| quote.ticket.clone()),
            details: SignedDetails::Transaction {
                execution_kind: submission.kind,
                is_batched: submission.requests.len() > 1,
                is_sponsored: submission.is_sponsored(),
                value: call.map(|call| call.value),
                signed_at: submission.signed_at(),
            },
        }
    }

    /// Whether it says what the journal's entry says.
    pub(super) fn is_copy_of(&self, submission: &Submission) -> bool {
        self.status == submission.status
            && self.tx_hash == submission.tx_hash()
            && self.user_op_hash == submission.operation_hash()
    }
}
