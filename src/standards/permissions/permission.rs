//! One permission, in either of its two forms.

use alloy::primitives::{Address, B256, Bytes, U256};
use serde::Deserialize;
use serde_json::Value;

use super::caveats;
use super::delegation_abi::Delegation;
use super::error::PermissionError;
use super::managers::{DELEGATION_MANAGER, SPEND_MANAGER};
use super::spend::SpendPermission;
use super::terms::Terms;
use crate::chain::{Contract, State};
use crate::decode::TypedData;
use crate::types::{Call, PermissionId, Result};

/// The struct that the owner signs.
#[derive(Clone, Debug)]
pub(super) enum Form {
    Delegation(Delegation),
    Spend(SpendPermission),
}

impl Form {
    fn terms(&self) -> Option<Terms> {
        match self {
            Self::Delegation(delegation) => delegation.terms(),
            Self::Spend(spend) => spend.terms(),
        }
    }

    fn document(&self, chain_id: u64) -> Value {
        match self {
            Self::Delegation(delegation) => delegation.document(chain_id),
            Self::Spend(spend) => spend.document(chain_id),
        }
    }
}

/// A grant whose terms are known in full. Whether its signature holds is for the chain to say.
#[derive(Clone, Debug)]
pub struct Permission {
    pub chain_id: u64,
    pub terms: Terms,
    pub digest: B256,
    /// Empty until it is signed.
    pub signature: Bytes,
    pub(super) form: Form,
}

impl Permission {
    /// A new ERC-7710 delegation, unsigned.
    pub fn delegation(chain_id: u64, terms: &Terms) -> Result<Self> {
        terms.check()?;
        let delegation = Delegation::new(terms, random_salt());
        Self::new(chain_id, Form::Delegation(delegation), Bytes::new())
    }

    /// A new spend permission, unsigned.
    pub fn spend(chain_id: u64, terms: &Terms) -> Result<Self> {
        terms.check()?;
        let spend = SpendPermission::new(terms, random_salt())?;
        Self::new(chain_id, Form::Spend(spend), Bytes::new())
    }

    /// From the typed data that `document` gave, and its signature.
    pub fn signed(chain_id: u64, document: &Value, signature: Bytes) -> Result<Self> {
        let message = &document["message"];
        let form = if let Ok(delegation) = Delegation::deserialize(message) {
            Form::Delegation(delegation)
        } else if let Ok(spend) = SpendPermission::deserialize(message) {
            Form::Spend(spend)
        } else {
            let reason = "it is no delegation and no spend permission";
            return Err(PermissionError::unusable(reason).into());
        };
        Self::new(chain_id, form, signature)
    }

    /// The terms are always read back from what is signed.
    pub(super) fn new(chain_id: u64, form: Form, signature: Bytes) -> Result<Self> {
        let Some(terms) = form.terms() else {
            let reason = "it has no expiry, or terms that aomi cannot put a bound on";
            return Err(PermissionError::unusable(reason).into());
        };
        let digest = TypedData::parse(&form.document(chain_id))?.digest;
        Ok(Self {
            chain_id,
            terms,
            digest,
            signature,
            form,
        })
    }

    pub fn id(&self) -> PermissionId {
        PermissionId::of(self.digest)
    }

    pub fn is_spend(&self) -> bool {
        matches!(self.form, Form::Spend(_))
    }

    pub fn kind(&self) -> &'static str {
        match self.form {
            Form::Delegation(_) => "delegation",
            Form::Spend(_) => "spend-permission",
        }
    }

    /// The typed data that its owner signs.
    pub fn document(&self) -> Value {
        self.form.document(self.chain_id)
    }

    /// Its manager's role, and every contract that a redemption needs.
    pub fn contracts(&self) -> (Contract, Vec<Address>) {
        match &self.form {
            Form::Delegation(_) => {
                let mut contracts = vec![DELEGATION_MANAGER];
                contracts.extend(caveats::enforcers(&self.terms));
                (Contract::DELEGATION_MANAGER, contracts)
            }
            Form::Spend(_) => (Contract::SPEND_PERMISSION_MANAGER, vec![SPEND_MANAGER]),
        }
    }

    /// Whether its first use must also hand the signature to its manager.
    pub fn needs_approval(&self, state: &mut dyn State) -> bool {
        match &self.form {
            Form::Delegation(_) => false,
            Form::Spend(spend) => !spend.is_approved(state),
        }
    }

    /// The agent's calls that carry out one call of the owner's. `None` where the manager has no
    /// function for it.
    pub fn redeem(&self, call: &Call, needs_approval: bool) -> Option<Vec<Call>> {
        match &self.form {
            Form::Delegation(delegation) => {
                Some(vec![delegation.redeem(&self.terms, &self.signature, call)])
            }
            Form::Spend(spend) => spend.redeem(needs_approval.then_some(&self.signature), call),
        }
    }

    /// `None` where this account cannot revoke it.
    pub fn revocation(&self, by: Address) -> Option<Call> {
        match &self.form {
            Form::Delegation(delegation) if by == self.terms.owner => Some(delegation.revocation()),
            Form::Delegation(_) => None,
            Form::Spend(spend) => spend.revocation(by),
        }
    }
}

/// Equal grants must not share a budget or a revocation.
fn random_salt() -> U256 {
    B256::random().into()
}
