//! A delegation, as MetaMask's ERC-7710 manager takes it.

use alloy::primitives::{Address, B256, Bytes, U256, address};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Terms, caveats};
use crate::decode::TypedData;
use crate::types::Call;

pub(super) const MANAGER: Address = address!("0xdb9B1e94B5b69Df7e401DDbedE43491141047dB3");
/// The authority of a delegation that rests on no other.
const ROOT: B256 = B256::repeat_byte(0xff);

sol! {
    #[derive(Debug, Deserialize)]
    struct Caveat { address enforcer; bytes terms; #[serde(default)] bytes args; }

    #[derive(Debug, Deserialize)]
    struct Delegation {
        address delegate;
        address delegator;
        bytes32 authority;
        Caveat[] caveats;
        uint256 salt;
        #[serde(default)] bytes signature;
    }

    function redeemDelegations(bytes[] contexts, bytes32[] modes, bytes[] executions);
    function disableDelegation(Delegation delegation);
    function getDelegationHash(Delegation delegation) returns (bytes32);
    function disabledDelegations(bytes32 hash) returns (bool);
    function delegationManager() returns (address);
}

impl Delegation {
    pub(super) fn new(terms: &Terms, salt: U256) -> Self {
        let caveats = caveats::encode(terms);
        Self {
            delegate: terms.agent,
            delegator: terms.owner,
            authority: ROOT,
            caveats,
            salt,
            signature: Bytes::new(),
        }
    }

    pub(super) fn terms(&self) -> Option<Terms> {
        caveats::decode(self.delegator, self.delegate, &self.caveats)
            .filter(|_| self.authority == ROOT)
    }

    pub(super) fn document(&self, chain_id: u64) -> Value {
        let caveat =
            |one: &Caveat| json!({"enforcer": one.enforcer.to_string(), "terms": one.terms});
        TypedData::document(
            json!({"name": "DelegationManager", "version": "1", "chainId": chain_id, "verifyingContract": MANAGER.to_string()}),
            &[
                (
                    "Delegation",
                    "address delegate,address delegator,bytes32 authority,Caveat[] caveats,uint256 salt",
                ),
                ("Caveat", "address enforcer,bytes terms"),
            ],
            json!({
                "delegate": self.delegate.to_string(),
                "delegator": self.delegator.to_string(),
                "authority": self.authority,
                "caveats": self.caveats.iter().map(caveat).collect::<Vec<_>>(),
                "salt": self.salt.to_string(),
            }),
        )
    }

    /// ERC-7710's permission context, ready for one of the lanes.
    pub(super) fn context(&self, terms: &Terms, signature: &Bytes, lane: usize) -> Bytes {
        let mut signed = Self {
            signature: signature.clone(),
            ..self.clone()
        };
        caveats::select(&mut signed.caveats, terms, lane);
        vec![signed].abi_encode().into()
    }

    /// A call that fits no lane is tried on the first, so that it is the contract that says no.
    pub(super) fn redeem(&self, terms: &Terms, signature: &Bytes, call: &Call) -> Call {
        let contexts =
            vec![self.context(terms, signature, terms.lane_of(call).unwrap_or_default())];
        let executions = vec![
            (call.to, call.value, call.data.clone())
                .abi_encode_packed()
                .into(),
        ];
        // The mode of one call that reverts on failure.
        Call::new(
            MANAGER,
            redeemDelegationsCall {
                contexts,
                modes: vec![B256::ZERO],
                executions,
            }
            .abi_encode(),
        )
    }

    pub(super) fn revocation(&self) -> Call {
        Call::new(
            MANAGER,
            disableDelegationCall {
                delegation: self.clone(),
            }
            .abi_encode(),
        )
    }
}
