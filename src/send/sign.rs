//! Has the signer sign what the guard cleared, and builds the journal's entry for it. Nothing here
//! touches the network or the disk.

use alloy::consensus::{TxEip1559, TxEip7702, TxEnvelope, TypedTransaction};
use alloy::eips::Encodable2718;
use alloy::eips::eip7702::{Authorization, SignedAuthorization};
use alloy::primitives::{Address, Bytes, U256};
use uuid::Uuid;

use super::plan::{Parameters, TransactionGas};
use super::{Plan, ReservedNonce, SendError, wire};
use crate::account::{AccountMessage, ContractAccount, MessageAccount};
use crate::guard::Cleared;
use crate::signer::{self, SignRequest, Signer};
use crate::simulate::{Draft, Examination, Rehearsal};
use crate::standards::entry_point::Operation;
use crate::store::journal::SignedPayload;
use crate::store::{Attempt, Queued, Status, Submission, Version};
use crate::types::{Call, Clearance, Code, Error, Payload, Result, Spend, Timestamp};

/// Signs the cleared operation, or the first of the cleared transactions. Any that follow get a
/// simulation of their own once it is mined.
pub async fn sign(
    cleared: &Cleared<'_, Rehearsal>,
    plan: &Plan,
    nonce: &ReservedNonce,
    signer: &dyn Signer,
) -> Result<Attempt> {
    let rehearsal = cleared.subject();
    let from = rehearsal.evidence().sender;
    let draft = first_draft(rehearsal)?;
    match (&plan.parameters, rehearsal.operation()) {
        (Parameters::Transaction(gas), None)
            if from == signer.address() && draft.caller == from =>
        {
            let envelope = sign_transaction(cleared, signer, nonce.value, *gas).await?;
            Ok(Attempt {
                hash: *envelope.tx_hash(),
                signed: SignedPayload::Transaction(envelope.encoded_2718().into()),
                signed_at: Timestamp::now(),
                delegate: draft.setup.delegate(),
                max_fee: gas.max_fee,
                tip: gas.tip,
                payer: plan.payer,
                cancels: false,
                was_refused: false,
            })
        }
        (
            Parameters::Operation {
                account,
                owner,
                bundler,
                ..
            },
            Some(operation),
        ) if *owner == signer.address() => {
            let json = sign_operation(cleared, signer, *account, operation, nonce.value).await?;
            Ok(Attempt {
                hash: operation.hash(),
                signed: SignedPayload::Operation {
                    bundler: bundler.clone(),
                    operation: json,
                },
                signed_at: Timestamp::now(),
                delegate: draft.setup.delegate(),
                max_fee: operation.max_fee,
                tip: operation.tip,
                payer: plan.payer,
                cancels: false,
                was_refused: false,
            })
        }
        _ => Err(not_for_this_key()),
    }
}

/// The journal's entry for the first attempt at a plan.
pub fn new_submission(
    plan: &Plan,
    nonce: &ReservedNonce,
    attempt: Attempt,
    clearance: &Clearance,
    session: Uuid,
) -> Result<Submission> {
    let evidence = plan.evidence();
    let draft = first_draft(&plan.rehearsal)?;
    let smart_account = match &plan.parameters {
        Parameters::Operation { smart_account, .. } => *smart_account,
        Parameters::Transaction(_) => None,
    };
    Ok(Submission {
        format_version: Version::default(),
        session,
        requests: draft.queued().cloned().map(Queued::from).collect(),
        chain_id: evidence.names.chain.id,
        from: evidence.sender,
        smart_account,
        permission: evidence.permission,
        granted_by: evidence.permission.and(Some(evidence.from)),
        kind: plan.kind,
        entry_point: plan.entry_point(),
        nonce: nonce_of(plan, nonce),
        latest: attempt,
        earlier: Vec::new(),
        after_block: plan.rehearsal.block(),
        spending: clearance.spending.clone(),
        review: clearance.review.clone(),
        status: Status::Pending,
        landing: None,
        lost_block: None,
    })
}

/// A request is signed a second time only on the nonce of the first.
pub fn require_same_nonce(plan: &Plan, nonce: &ReservedNonce, replaced: &Submission) -> Result<()> {
    let evidence = plan.evidence();
    let is_same = evidence.names.chain.id == replaced.chain_id
        && evidence.sender == replaced.from
        && plan.entry_point() == replaced.entry_point
        && nonce_of(plan, nonce) == replaced.nonce;
    if !is_same {
        let id = replaced.first_id();
        return Err(SendError::NonceMoved { id }.into());
    }
    Ok(())
}

/// `replaced` with one more attempt. Any of them can win, so the entry spends the most of each.
pub fn add_attempt(replaced: &Submission, attempt: Attempt, clearance: &Clearance) -> Submission {
    let mut submission = replaced.clone();
    submission.spending = Spend::larger_of(&replaced.spending, &clearance.spending);
    if !attempt.cancels {
        submission.review = clearance.review.clone();
        submission.review.also_allow(&replaced.review);
    }
    let previous = std::mem::replace(&mut submission.latest, attempt);
    submission.earlier.push(previous);
    submission
}

/// Signs typed data or a message as the key itself, or as its smart account by ERC-1271.
pub async fn sign_message(
    cleared: &Cleared<'_, Examination>,
    signer: &dyn Signer,
    account: &MessageAccount,
) -> Result<Bytes> {
    let examination = cleared.subject();
    if account.is_plain() && examination.evidence().from != signer.address() {
        return Err(not_for_this_key());
    }
    let request = message_request(examination, account)?;
    let signature = signer::sign(signer, cleared, request).await?;
    Ok(account.encode_signature(signature))
}

/// What the signer will be asked to sign for this typed data or message.
pub fn message_request(examination: &Examination, account: &MessageAccount) -> Result<SignRequest> {
    let evidence = examination.evidence();
    let request = match examination.payload() {
        Payload::TypedData(document) => SignRequest::TypedData(document.clone()),
        Payload::Message(bytes) => SignRequest::Message(bytes.clone()),
        _ => return Err(not_for_this_key()),
    };
    let message = AccountMessage {
        account: evidence.from,
        chain_id: evidence.names.chain.id,
        request,
        digest: examination.digest(),
    };
    account.request(&message).ok_or_else(not_for_this_key)
}

async fn sign_transaction(
    cleared: &Cleared<'_, Rehearsal>,
    signer: &dyn Signer,
    nonce: u64,
    gas: TransactionGas,
) -> Result<TxEnvelope> {
    let rehearsal = cleared.subject();
    let chain_id = rehearsal.evidence().names.chain.id;
    let draft = first_draft(rehearsal)?;
    let mut authorization = None;
    if let Some(delegate) = draft.setup.delegate() {
        let unsigned = transaction_authorization(chain_id, delegate, nonce);
        authorization = Some(authorize(cleared, signer, unsigned).await?);
    }
    let transaction = unsigned_transaction(&draft.call, chain_id, nonce, gas, authorization);
    let request = SignRequest::Transaction(Box::new(transaction.clone()));
    let signature = signer::sign(signer, cleared, request).await?;
    Ok(transaction.into_envelope(signature))
}

/// Returns it as a bundler takes it.
async fn sign_operation(
    cleared: &Cleared<'_, Rehearsal>,
    signer: &dyn Signer,
    account: &dyn ContractAccount,
    operation: &Operation,
    account_nonce: u64,
) -> Result<serde_json::Value> {
    let signature = signer::sign(signer, cleared, account.operation_request(operation)).await?;
    let mut authorization = None;
    if let Some(unsigned) = operation_authorization(operation, account_nonce) {
        authorization = Some(authorize(cleared, signer, unsigned).await?);
    }
    let signed = Operation {
        signature: account.encode_signature(signature),
        ..operation.clone()
    };
    Ok(wire::signed(&signed, authorization.as_ref()))
}

async fn authorize(
    cleared: &Cleared<'_, Rehearsal>,
    signer: &dyn Signer,
    authorization: Authorization,
) -> Result<SignedAuthorization> {
    let request = SignRequest::Authorization(authorization.clone());
    let signature = signer::sign(signer, cleared, request).await?;
    Ok(authorization.into_signed(signature))
}

/// The account sends the transaction itself, so its nonce has gone up by the time this is read.
fn transaction_authorization(chain_id: u64, delegate: Address, nonce: u64) -> Authorization {
    Authorization {
        chain_id: U256::from(chain_id),
        address: delegate,
        nonce: nonce.saturating_add(1),
    }
}

/// A bundler sends the transaction, so this takes the account's nonce as it is.
fn operation_authorization(operation: &Operation, account_nonce: u64) -> Option<Authorization> {
    Some(Authorization {
        chain_id: U256::from(operation.entry_point.chain_id),
        address: operation.setup.delegate()?,
        nonce: account_nonce,
    })
}

fn unsigned_transaction(
    call: &Call,
    chain_id: u64,
    nonce: u64,
    gas: TransactionGas,
    authorization: Option<SignedAuthorization>,
) -> TypedTransaction {
    match authorization {
        None => TypedTransaction::Eip1559(TxEip1559 {
            chain_id,
            nonce,
            gas_limit: gas.limit,
            max_fee_per_gas: gas.max_fee,
            max_priority_fee_per_gas: gas.tip,
            to: call.to.into(),
            value: call.value,
            input: call.data.clone(),
            access_list: Default::default(),
        }),
        Some(authorization) => TypedTransaction::Eip7702(TxEip7702 {
            chain_id,
            nonce,
            gas_limit: gas.limit,
            max_fee_per_gas: gas.max_fee,
            max_priority_fee_per_gas: gas.tip,
            to: call.to,
            value: call.value,
            input: call.data.clone(),
            access_list: Default::default(),
            authorization_list: vec![authorization],
        }),
    }
}

/// An operation's nonce is the EntryPoint's, and a transaction's the account's own.
fn nonce_of(plan: &Plan, reserved: &ReservedNonce) -> u64 {
    match plan.rehearsal.operation() {
        Some(operation) => operation.nonce,
        None => reserved.value,
    }
}

fn first_draft(rehearsal: &Rehearsal) -> Result<&Draft> {
    let first = rehearsal
        .transactions()
        .first()
        .ok_or_else(not_for_this_key)?;
    Ok(&first.draft)
}

fn not_for_this_key() -> Error {
    Error::new(
        Code::WrongKey,
        "nothing was cleared for this key",
        "Run the command again.",
    )
}

#[cfg(test)]
mod tests {
    use alloy::consensus::Transaction;
    use alloy::primitives::b256;

    use super::*;
    use crate::standards::entry_point::{EntryPoint, EntryPointVersion, Gas, Setup};
    use crate::wallet::Key;

    const DELEGATE: Address = Address::repeat_byte(0x22);

    fn key() -> Key {
        Key::parse(&"11".repeat(32)).unwrap()
    }

    fn signed(authorization: Authorization) -> SignedAuthorization {
        let digest = SignRequest::Authorization(authorization.clone()).digest();
        authorization.into_signed(key().sign(digest.unwrap()).unwrap())
    }

    /// An operation's authorisation, as a bundler gets it.
    fn sent_authorization(account_nonce: u64) -> serde_json::Value {
        let operation = Operation {
            entry_point: EntryPoint {
                version: EntryPointVersion::V08,
                address: Address::ZERO,
                chain_id: 1,
            },
            sender: key().address(),
            nonce: 0,
            setup: Setup::Delegate(DELEGATE),
            call_data: Bytes::new(),
            gas: Gas::default(),
            max_fee: 1,
            tip: 1,
            paymaster: None,
            signature: Bytes::new(),
        };
        let authorization = operation_authorization(&operation, account_nonce).map(signed);
        wire::signed(&operation, authorization.as_ref())["eip7702Auth"].take()
    }

    #[test]
    fn an_authorisation_is_for_one_chain_and_the_nonce_at_which_it_is_read() {
        let account = key().address();
        let gas = TransactionGas {
            limit: 0,
            max_fee: 1,
            tip: 1,
        };
        let authorization = signed(transaction_authorization(1, DELEGATE, 5));
        let transaction =
            unsigned_transaction(&Call::idle(account), 1, 5, gas, Some(authorization));
        let own = &transaction.authorization_list().unwrap()[0];
        assert_eq!(
            own.signature_hash(),
            b256!("0x6b9c351c166f27729ba9f96a2588e627640142060ae439eb46f1aba9d5141aa1")
        );
        assert_eq!(own.recover_authority().unwrap(), account);

        let bundled: SignedAuthorization = serde_json::from_value(sent_authorization(5)).unwrap();
        assert_eq!(
            bundled.signature_hash(),
            b256!("0xe6bf69bb45d96c611dec3f9c033ca8ea21aa9b4d22b976075e3399a21c309350")
        );
        assert_eq!(bundled.recover_authority().unwrap(), account);
    }

    #[test]
    fn a_parity_of_zero_is_sent_as_one_byte() {
        assert_eq!(sent_authorization(2)["yParity"], "0x00");
    }
}
