//! Runs a Safe transaction that is only signed, as that Safe.

use alloy::primitives::{Address, Bytes, U256, keccak256};
use alloy::sol_types::{SolCall, SolValue};

use super::evidence::{Evidence, ExecutedTx};
use super::frame::Frame;
use super::world::{TxResult, World};
use crate::chain::{Chain, Contract};
use crate::decode::{Leaf, Reading};
use crate::standards::safe::{self, execTransactionCall};
use crate::types::{Call, Payload, Request, Result, Untrusted};

/// The slots that every version of Safe uses.
const OWNERS_SLOT: U256 = U256::from_limbs([2, 0, 0, 0]);
const THRESHOLD_SLOT: U256 = U256::from_limbs([4, 0, 0, 0]);
const NONCE_SLOT: U256 = U256::from_limbs([5, 0, 0, 0]);

/// What a run gives, or why it failed.
type Outcome<T> = std::result::Result<T, Untrusted>;

/// A `SafeTx`, as its Safe would be given it.
pub(super) struct SafeTransaction {
    safe: Address,
    /// The signer, who is taken to be an owner and to be enough.
    owner: Address,
    nonce: U256,
    execution: execTransactionCall,
}

impl SafeTransaction {
    /// `None` where it names no Safe, or lacks a field.
    pub fn of(reading: &Reading) -> Option<Self> {
        let owner = reading.caller;
        let Leaf::Bytes(data) = leaf(reading, "data")? else {
            return None;
        };
        // The first Safes call it `dataGas`.
        let base_gas = uint(reading, "baseGas").or_else(|| uint(reading, "dataGas"))?;
        let execution = execTransactionCall {
            to: address(reading, "to")?,
            value: uint(reading, "value")?,
            data: data.clone(),
            operation: uint(reading, "operation")?.try_into().ok()?,
            safeTxGas: uint(reading, "safeTxGas")?,
            baseGas: base_gas,
            gasPrice: uint(reading, "gasPrice")?,
            gasToken: address(reading, "gasToken")?,
            refundReceiver: address(reading, "refundReceiver")?,
            signatures: signature_of_sender(owner),
        };
        Some(Self {
            safe: reading.to?,
            owner,
            nonce: uint(reading, "nonce")?,
            execution,
        })
    }

    /// What it does, as one step of the Safe under the id of the signed request.
    pub fn run(&self, world: &World<'_>, signed: &Evidence) -> Result<Outcome<Evidence>> {
        let mut before = world.clone();
        let mut after = world.clone();
        let outcome = if before.has_code(self.safe) {
            self.execute(&mut after)?
        } else {
            self.execute_undeployed(&mut after)?
        };
        let frames = match outcome {
            Ok(frames) => frames,
            Err(reason) => return Ok(Err(reason)),
        };

        let mut requests: Vec<Request> = signed.requests.clone();
        for request in &mut requests {
            request.proposal.payload = Payload::Call(self.call());
        }
        let mut evidence = Evidence::of_words(&signed.names.chain, self.safe, &requests)?;
        evidence.sender = self.owner;
        let executed = ExecutedTx {
            before: before.clone(),
            after,
            steps: vec![&frames],
        };
        evidence.completed(&mut before, vec![executed]).map(Ok)
    }

    /// Whether other transactions must run first, whose effects the fork does not have.
    pub fn waits_for_others(&self, world: &mut World<'_>) -> bool {
        self.nonce > world.storage(self.safe, NONCE_SLOT)
    }

    /// What the Safe does. A delegate call runs as a call of the Safe to itself would.
    fn call(&self) -> Call {
        let execution = &self.execution;
        if execution.operation == 0 {
            return Call::new(execution.to, execution.data.clone()).paying(execution.value);
        }
        Call::new(self.safe, execution.data.clone())
    }

    /// Runs the Safe's own code, with its storage set so that it takes the owner's word alone.
    /// Those slots are then restored, so that only the transaction's own changes show.
    fn execute(&self, world: &mut World<'_>) -> Result<Outcome<Vec<Frame>>> {
        let safe = self.safe;
        let owner_slot: U256 = keccak256((self.owner, OWNERS_SLOT).abi_encode()).into();
        let old_link = world.storage(safe, owner_slot);
        let old_threshold = world.storage(safe, THRESHOLD_SLOT);
        let old_nonce = world.storage(safe, NONCE_SLOT);
        let link = old_link.max(U256::ONE);
        world.set_storage(safe, owner_slot, link);
        world.set_storage(safe, THRESHOLD_SLOT, U256::ONE);
        world.set_storage(safe, NONCE_SLOT, self.nonce);

        let call = Call::new(safe, self.execution.abi_encode());
        let result = world.send(self.owner, &call)?;

        let restored = [
            (owner_slot, link, old_link),
            (THRESHOLD_SLOT, U256::ONE, old_threshold),
            (NONCE_SLOT, self.nonce.wrapping_add(U256::ONE), old_nonce),
        ];
        for (slot, expected, old_value) in restored {
            if world.storage(safe, slot) == expected {
                world.set_storage(safe, slot, old_value);
            }
        }
        Ok(frames_of_safe(result))
    }

    /// A Safe can hold funds before it is deployed. Its calls then run as plain transactions.
    fn execute_undeployed(&self, world: &mut World<'_>) -> Result<Outcome<Vec<Frame>>> {
        let Some(calls) = self.plain_calls(world) else {
            let reason = "the Safe has no code yet, and this needs its code";
            return Ok(Err(Untrusted::new(reason)));
        };
        let mut frames = Vec::new();
        for call in &calls {
            let result = world.send(self.safe, call)?;
            if let Some(reason) = result.failure {
                return Ok(Err(reason));
            }
            frames.extend(result.frames);
        }
        Ok(Ok(frames))
    }

    /// `None` where it pays a refund, calls the Safe itself, or runs any code but MultiSend's.
    fn plain_calls(&self, world: &World<'_>) -> Option<Vec<Call>> {
        let execution = &self.execution;
        if !execution.gasPrice.is_zero() {
            return None;
        }
        let mut calls = Vec::new();
        if execution.operation == 0 {
            calls.push(self.call());
        } else if world.chain.role_of(execution.to) == Some(Contract::SAFE_MULTI_SEND) {
            for operation in safe::operations_in(&execution.data)? {
                if operation.is_delegate {
                    return None;
                }
                calls.push(operation.call);
            }
        } else {
            return None;
        }
        let calls_itself = |call: &Call| call.to == self.safe && !call.data.is_empty();
        (!calls.iter().any(calls_itself)).then_some(calls)
    }
}

/// Whether all that it does is to send the coin or listed tokens, which is the same in any state.
pub(super) fn only_pays(chain: &Chain, transaction: &Reading) -> bool {
    let mut calls = transaction.inner.iter().flat_map(Reading::flatten);
    calls.all(|call| {
        let is_listed = call.to.is_some_and(|to| chain.token_at(to).is_some());
        let is_understood = match call.name.as_deref() {
            Some("transfer") => is_listed,
            Some("multiSend") => call.to == transaction.to,
            _ => call.is_plain_payment(),
        };
        is_understood && call.gap.is_none()
    })
}

/// The frames inside `execTransaction`, if the Safe's call succeeded.
fn frames_of_safe(result: TxResult) -> Outcome<Vec<Frame>> {
    if let Some(reason) = result.failure {
        return Err(reason);
    }
    if execTransactionCall::abi_decode_returns(&result.output).ok() != Some(true) {
        return Err(Untrusted::new("the Safe's call does not succeed"));
    }
    Ok(result.frames.into_iter().skip(1).collect())
}

/// What a Safe takes for the signature of the owner who sends the transaction: that address as
/// `r`, and 1 as `v`.
fn signature_of_sender(owner: Address) -> Bytes {
    let mut signature = (owner, U256::ZERO).abi_encode();
    signature.push(1);
    signature.into()
}

fn leaf<'a>(reading: &'a Reading, path: &str) -> Option<&'a Leaf> {
    let field = reading.fields.iter().find(|field| field.path == path)?;
    Some(&field.leaf)
}

fn uint(reading: &Reading, path: &str) -> Option<U256> {
    match leaf(reading, path)? {
        Leaf::Uint(number) => Some(*number),
        _ => None,
    }
}

fn address(reading: &Reading, path: &str) -> Option<Address> {
    match leaf(reading, path)? {
        Leaf::Address(address) => Some(*address),
        _ => None,
    }
}

impl Evidence {
    /// Each Safe whose transaction the requests execute or sign.
    pub fn safes(&self) -> Vec<Address> {
        let mut safes = Vec::new();
        for reading in self.readings.iter().flat_map(Reading::flatten) {
            if let Some(safe) = reading.to
                && reading.acts_for_owners()
                && safe != self.from
                && !safes.contains(&safe)
            {
                safes.push(safe);
            }
        }
        safes
    }

    /// Whether the address is the account, or the owner who signs for it where it is a Safe.
    pub fn is_own(&self, address: Address) -> bool {
        address == self.from || (address == self.sender && self.permission.is_none())
    }
}
