//! A delegation, as MetaMask's ERC-7710 manager takes it.

use alloy::primitives::{B256, Bytes, U256};
use alloy::sol_types::{SolCall, SolValue};
use serde_json::{Value, json};

use super::caveats;
use super::delegation_abi::{Caveat, Delegation, disableDelegationCall, redeemDelegationsCall};
use super::managers::DELEGATION_MANAGER;
use super::terms::Terms;
use crate::decode::TypedData;
use crate::types::Call;

/// The authority of a delegation that rests on no other.
const ROOT_AUTHORITY: B256 = B256::repeat_byte(0xff);
/// ERC-7579's mode for one call that reverts on failure.
const SINGLE_CALL_MODE: B256 = B256::ZERO;
const TYPES: &[(&str, &str)] = &[
    (
        "Delegation",
        "address delegate,address delegator,bytes32 authority,Caveat[] caveats,uint256 salt",
    ),
    ("Caveat", "address enforcer,bytes terms"),
];

impl Delegation {
    pub(super) fn new(terms: &Terms, salt: U256) -> Self {
        Self {
            delegate: terms.agent,
            delegator: terms.owner,
            authority: ROOT_AUTHORITY,
            caveats: caveats::encode(terms),
            salt,
            signature: Bytes::new(),
        }
    }

    /// `None` where it rests on another delegation, or its caveats cannot be bounded.
    pub(super) fn terms(&self) -> Option<Terms> {
        if self.authority != ROOT_AUTHORITY {
            return None;
        }
        caveats::decode(self.delegator, self.delegate, &self.caveats)
    }

    pub(super) fn document(&self, chain_id: u64) -> Value {
        let domain = json!({
            "name": "DelegationManager",
            "version": "1",
            "chainId": chain_id,
            "verifyingContract": DELEGATION_MANAGER.to_string(),
        });
        let caveats: Vec<Value> = self.caveats.iter().map(caveat_json).collect();
        let message = json!({
            "delegate": self.delegate.to_string(),
            "delegator": self.delegator.to_string(),
            "authority": self.authority,
            "caveats": caveats,
            "salt": self.salt.to_string(),
        });
        TypedData::document(domain, TYPES, message)
    }

    /// ERC-7710's permission context, ready for a call under the rule with this index.
    pub(super) fn context(&self, terms: &Terms, signature: &Bytes, rule: usize) -> Bytes {
        let mut signed = self.clone();
        signed.signature = signature.clone();
        caveats::select_rule(&mut signed.caveats, terms, rule);
        vec![signed].abi_encode().into()
    }

    /// A call that matches no rule is tried under the first, so that the contract refuses it.
    pub(super) fn redeem(&self, terms: &Terms, signature: &Bytes, call: &Call) -> Call {
        let rule = terms.rule_for(call).unwrap_or_default();
        let execution = (call.to, call.value, call.data.clone()).abi_encode_packed();
        let redemption = redeemDelegationsCall {
            contexts: vec![self.context(terms, signature, rule)],
            modes: vec![SINGLE_CALL_MODE],
            executions: vec![execution.into()],
        };
        Call::new(DELEGATION_MANAGER, redemption.abi_encode())
    }

    pub(super) fn revocation(&self) -> Call {
        let delegation = self.clone();
        let disable = disableDelegationCall { delegation };
        Call::new(DELEGATION_MANAGER, disable.abi_encode())
    }
}

fn caveat_json(caveat: &Caveat) -> Value {
    json!({"enforcer": caveat.enforcer.to_string(), "terms": caveat.terms})
}
