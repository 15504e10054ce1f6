//! Signs what the guard cleared. Nothing here touches the network.

use alloy::consensus::{SignableTransaction, TxEip1559, TxEip7702, TxEnvelope};
use alloy::eips::Encodable2718;
use alloy::eips::eip7702::{Authorization, SignedAuthorization};
use alloy::primitives::{Address, Bytes, Signature, U256};
use uuid::Uuid;

use super::plan::Terms;
use super::{Account, Plan, Turn, wire};
use crate::chain::Prices;
use crate::guard::Cleared;
use crate::simulate::signatures::for_undeployed;
use crate::simulate::{Draft, Examination, Rehearsal};
use crate::standards::entry_point::{Operation, Setup};
use crate::store::{Attempt, Queued, Sealed, SignedMessage, Status, Submission, Version};
use crate::types::{Code, Error, Result, Timestamp};
use crate::wallet::Key;

/// Signs the cleared operation, or the first of the cleared transactions. Any that follow get a
/// simulation of their own once it is mined.
pub fn sign(
    cleared: &Cleared<'_, Rehearsal>,
    plan: &Plan,
    turn: &Turn,
    key: &Key,
    session: Uuid,
) -> Result<Submission> {
    let rehearsal = cleared.subject();
    let from = rehearsal.evidence().sender;
    let chain_id = rehearsal.evidence().names.chain.id;
    let draft = &rehearsal
        .transactions()
        .first()
        .ok_or_else(not_for_this_key)?
        .draft;
    let (hash, signed, max_fee, tip, smart_account) = match (&plan.terms, rehearsal.operation()) {
        (Terms::Transactions { prices, gas_limits }, None)
            if from == key.address() && draft.caller == from =>
        {
            let gas_limit = gas_limits.first().copied().unwrap_or_default();
            let envelope = transaction(draft, chain_id, turn.nonce, gas_limit, *prices, key)?;
            (
                *envelope.tx_hash(),
                Sealed::Transaction(envelope.encoded_2718().into()),
                prices.max,
                prices.tip,
                None,
            )
        }
        (
            Terms::Operation {
                kind,
                owner,
                smart_account,
                bundler,
            },
            Some(operation),
        ) if *owner == key.address() => {
            let signed = self::operation(
                operation,
                kind.wrap(key.sign(kind.digest(operation))?),
                turn.nonce,
                key,
            )?;
            let signed = Sealed::Operation {
                bundler: bundler.clone(),
                operation: signed,
            };
            (
                operation.hash(),
                signed,
                operation.max_fee,
                operation.tip,
                *smart_account,
            )
        }
        _ => return Err(not_for_this_key()),
    };
    let signed_at = Timestamp::now();
    let delegate = draft.setup.delegate();
    let payer = plan.payer;
    Ok(Submission {
        format_version: Version::default(),
        session,
        requests: draft.queued().cloned().map(Queued::from).collect(),
        chain_id,
        from,
        smart_account,
        permission: rehearsal.evidence().permission,
        kind: plan.kind,
        entry_point: rehearsal
            .operation()
            .map(|operation| operation.entry_point.address),
        nonce: rehearsal
            .operation()
            .map_or(turn.nonce, |operation| operation.nonce),
        latest: Attempt {
            hash,
            signed,
            signed_at,
            delegate,
            max_fee,
            tip,
            payer,
            cancels: false,
            was_refused: false,
        },
        earlier: Vec::new(),
        after_block: rehearsal.block(),
        spending: cleared.spending().to_vec(),
        status: Status::Pending,
        landing: None,
        lost_block: None,
    })
}

/// `replaced` with one more attempt. This is the only way to sign a request twice, and it holds the nonce fixed.
pub fn sign_again(
    cleared: &Cleared<'_, Rehearsal>,
    plan: &Plan,
    turn: &Turn,
    key: &Key,
    (replaced, cancels): (&Submission, bool),
) -> Result<Submission> {
    let fresh = sign(cleared, plan, turn, key, replaced.session)?;
    let slot = |one: &Submission| (one.chain_id, one.from, one.entry_point, one.nonce);
    if slot(&fresh) != slot(replaced) {
        let cause = format!(
            "the account is no longer at the nonce that {} was signed for",
            replaced.first_id()
        );
        return Err(Error::new(
            Code::Busy,
            cause,
            "Nothing new was sent. Look at it with `aomi tx status`.",
        ));
    }
    let mut submission = replaced.clone();
    submission.earlier.push(std::mem::replace(
        &mut submission.latest,
        Attempt {
            cancels,
            ..fresh.latest
        },
    ));
    if !cancels {
        submission.spending = fresh.spending;
    }
    Ok(submission)
}

/// As the key itself, or as its smart account: by ERC-1271, and inside ERC-6492 while that is not deployed.
pub fn sign_message(
    cleared: &Cleared<'_, Examination>,
    key: &Key,
    smart: Option<&Account>,
    session: Uuid,
) -> Result<SignedMessage> {
    let evidence = cleared.subject().evidence();
    let digest = cleared.subject().digest();
    let from = evidence.from;
    let request = evidence.requests.first().ok_or_else(not_for_this_key)?;
    let signature = match smart {
        None if from == key.address() => key.sign(digest)?.as_bytes().into(),
        None => return Err(not_for_this_key()),
        Some(Account { kind, setup }) => {
            let signature = kind.wrap(
                key.sign(
                    kind.message(from, evidence.names.chain.id, digest)
                        .ok_or_else(not_for_this_key)?,
                )?,
            );
            if let Setup::Deploy(call) = setup {
                for_undeployed(call, signature)
            } else {
                signature
            }
        }
    };
    let format_version = Version::default();
    let spending = cleared.spending().to_vec();
    Ok(SignedMessage {
        format_version,
        session,
        request: request.clone().into(),
        from,
        digest,
        signature,
        signed_at: Timestamp::now(),
        spending,
    })
}

fn not_for_this_key() -> Error {
    Error::new(
        Code::WrongKey,
        "nothing was cleared for this key",
        "Run the command again.",
    )
}

fn transaction(
    draft: &Draft,
    chain_id: u64,
    nonce: u64,
    gas_limit: u64,
    prices: Prices,
    key: &Key,
) -> Result<TxEnvelope> {
    let to = draft.call.to;
    let value = draft.call.value;
    let input = draft.call.data.clone();
    let max_fee_per_gas = prices.max;
    let max_priority_fee_per_gas = prices.tip;
    let access_list = Default::default();
    let Some(delegate) = draft.setup.delegate() else {
        let to = to.into();
        return seal(
            TxEip1559 {
                chain_id,
                nonce,
                gas_limit,
                max_fee_per_gas,
                max_priority_fee_per_gas,
                to,
                value,
                input,
                access_list,
            },
            key,
        );
    };
    // The account sends this itself, so its nonce has gone up by the time the list is read.
    let authorization_list = vec![authorize(key, chain_id, delegate, nonce.saturating_add(1))?];
    seal(
        TxEip7702 {
            chain_id,
            nonce,
            gas_limit,
            max_fee_per_gas,
            max_priority_fee_per_gas,
            to,
            value,
            input,
            access_list,
            authorization_list,
        },
        key,
    )
}

fn operation(
    operation: &Operation,
    signature: Bytes,
    account_nonce: u64,
    key: &Key,
) -> Result<serde_json::Value> {
    let authorize =
        |delegate| authorize(key, operation.entry_point.chain_id, delegate, account_nonce);
    let authorization = operation.setup.delegate().map(authorize).transpose()?;
    let signed = Operation {
        signature,
        ..operation.clone()
    };
    Ok(wire::signed(&signed, authorization.as_ref()))
}

fn seal<T>(transaction: T, key: &Key) -> Result<TxEnvelope>
where
    T: SignableTransaction<Signature>,
    TxEnvelope: From<alloy::consensus::Signed<T>>,
{
    let signature = key.sign_uniquely(transaction.signature_hash())?;
    Ok(transaction.into_signed(signature).into())
}

fn authorize(
    key: &Key,
    chain_id: u64,
    delegate: Address,
    nonce: u64,
) -> Result<SignedAuthorization> {
    let authorization = Authorization {
        chain_id: U256::from(chain_id),
        address: delegate,
        nonce,
    };
    let signature = key.sign(authorization.signature_hash())?;
    Ok(authorization.into_signed(signature))
}

#[cfg(test)]
mod tests {
    use alloy::consensus::Transaction;
    use alloy::primitives::b256;

    use super::*;
    use crate::chain::Chain;
    use crate::standards::entry_point::{EntryPoint, Gas, Version};
    use crate::types::Call;

    const SETUP: Setup = Setup::Delegate(Address::repeat_byte(0x22));

    fn key() -> Key {
        Key::parse(&"11".repeat(32)).unwrap()
    }

    fn sent_authorisation(account_nonce: u64) -> serde_json::Value {
        let unsigned = Operation {
            entry_point: EntryPoint::on(&Chain::ethereum(), Version::V08).unwrap(),
            sender: key().address(),
            nonce: 0,
            setup: SETUP,
            call_data: Bytes::new(),
            gas: Gas::default(),
            max_fee: 1,
            tip: 1,
            paymaster: None,
            signature: Bytes::new(),
        };
        operation(&unsigned, Bytes::new(), account_nonce, &key()).unwrap()["eip7702Auth"].take()
    }

    #[test]
    fn an_authorisation_is_for_one_chain_and_the_nonce_at_which_it_is_read() {
        let caller = key().address();
        let draft = Draft {
            requests: Vec::new(),
            calls: Vec::new(),
            caller,
            call: Call::idle(caller),
            setup: SETUP,
            gas_grant: None,
        };
        let envelope = transaction(
            &draft,
            1,
            5,
            0,
            Prices {
                tip: 1,
                expected: 1,
                max: 1,
            },
            &key(),
        )
        .unwrap();
        let sponsored: SignedAuthorization = serde_json::from_value(sent_authorisation(5)).unwrap();
        for (signed, hash) in [
            (
                &envelope.authorization_list().unwrap()[0],
                b256!("0x6b9c351c166f27729ba9f96a2588e627640142060ae439eb46f1aba9d5141aa1"),
            ),
            (
                &sponsored,
                b256!("0xe6bf69bb45d96c611dec3f9c033ca8ea21aa9b4d22b976075e3399a21c309350"),
            ),
        ] {
            assert_eq!(
                (signed.signature_hash(), signed.recover_authority().unwrap()),
                (hash, caller)
            );
        }
    }

    #[test]
    fn a_parity_of_zero_is_sent_as_one_byte() {
        assert_eq!(sent_authorisation(2)["yParity"], "0x00");
    }
}
