//! Signed permissions over an account: ERC-7710 delegations and Base's spend permissions.

mod caveats;
mod delegation;
mod exchange;
mod reading;
mod spend;
mod standing;
mod terms;

use alloy::primitives::{Address, B256, Bytes, U256};
use serde::Deserialize;
use serde_json::Value;

pub use exchange::Requested;
pub use reading::{ERRORS, FUNCTIONS, MESSAGES};
pub use spend::{addOwnerAddressCall, isOwnerAddressCall};
pub use standing::{PermissionState, Status};
// TEMPORARY
pub use terms::CallScope as Scope;
pub use terms::{Budget, CallScope, Terms, parse_period};

use self::delegation::Delegation;
use self::spend::SpendPermission;
use crate::chain::{Contract, State};
use crate::decode::TypedData;
use crate::types::{Call, Error, PermissionId, Result};

#[derive(Clone, Debug)]
enum Form {
    Delegation(Delegation),
    Spend(SpendPermission),
}

/// A grant whose terms are known in full. Whether its signature holds is for the chain to say.
#[derive(Clone, Debug)]
pub struct Permission {
    pub chain_id: u64,
    pub terms: Terms,
    pub digest: B256,
    /// Empty until it is signed.
    pub signature: Bytes,
    form: Form,
}

impl Permission {
    pub fn delegation(chain_id: u64, terms: &Terms) -> Result<Self> {
        terms.check()?;
        Self::new(
            chain_id,
            Form::Delegation(Delegation::new(terms, salt())),
            Bytes::new(),
        )
    }

    pub fn spend(chain_id: u64, terms: &Terms) -> Result<Self> {
        terms.check()?;
        Self::new(
            chain_id,
            Form::Spend(SpendPermission::new(terms, salt())?),
            Bytes::new(),
        )
    }

    /// From what `document` gave.
    pub fn signed(chain_id: u64, document: &Value, signature: Bytes) -> Result<Self> {
        let message = &document["message"];
        let form = Delegation::deserialize(message).map(Form::Delegation);
        let form = form.or_else(|_| SpendPermission::deserialize(message).map(Form::Spend));
        Self::new(
            chain_id,
            form.map_err(|_| unreadable("it is no delegation and no spend permission"))?,
            signature,
        )
    }

    fn new(chain_id: u64, form: Form, signature: Bytes) -> Result<Self> {
        let terms = match &form {
            Form::Delegation(delegation) => delegation.terms(),
            Form::Spend(spend) => spend.terms(),
        };
        let terms = terms.ok_or_else(|| {
            unreadable("it has no expiry, or terms that aomi cannot put a bound on")
        })?;
        let unhashed = Self {
            chain_id,
            terms,
            digest: B256::ZERO,
            signature,
            form,
        };
        Ok(Self {
            digest: TypedData::parse(&unhashed.document())?.digest,
            ..unhashed
        })
    }

    pub fn id(&self) -> PermissionId {
        PermissionId::of(self.digest)
    }

    pub fn is_spend(&self) -> bool {
        matches!(self.form, Form::Spend(_))
    }

    pub fn kind(&self) -> &'static str {
        if self.is_spend() {
            "spend-permission"
        } else {
            "delegation"
        }
    }

    /// The typed data that its owner signs.
    pub fn document(&self) -> Value {
        match &self.form {
            Form::Delegation(delegation) => delegation.document(self.chain_id),
            Form::Spend(spend) => spend.document(self.chain_id),
        }
    }

    /// Its manager's role, and every contract that a redemption needs.
    pub fn contracts(&self) -> (Contract, Vec<Address>) {
        match &self.form {
            Form::Delegation(_) => (
                Contract::DELEGATION_MANAGER,
                [delegation::MANAGER]
                    .into_iter()
                    .chain(caveats::enforcers(&self.terms))
                    .collect(),
            ),
            Form::Spend(_) => (Contract::SPEND_PERMISSION_MANAGER, vec![spend::MANAGER]),
        }
    }

    /// Whether its first use must also hand the signature to its manager.
    pub fn needs_approval(&self, state: &mut dyn State) -> bool {
        matches!(&self.form, Form::Spend(spend) if !spend.is_approved(state))
    }

    /// The agent's calls that carry out one call of the owner's. `None` where the manager has no way to say it.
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
            Form::Delegation(delegation) => {
                (by == self.terms.owner).then(|| delegation.revocation())
            }
            Form::Spend(spend) => spend.revocation(by),
        }
    }
}

/// Equal grants must not share a budget or a revocation.
fn salt() -> U256 {
    B256::random().into()
}

fn unreadable(why: &str) -> Error {
    Error::input(
        format!("this is not a grant that aomi can use: {why}"),
        "Ask its owner for `aomi permission export`.",
    )
}
