//! A spend permission, as Base's manager takes it.

use alloy::primitives::aliases::{U48, U160};
use alloy::primitives::{Address, B256, Bytes, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::Deserialize;
use serde_json::{Value, json};

use super::budget::Budget;
use super::error::PermissionError;
use super::managers::SPEND_MANAGER;
use super::terms::{Payment, Terms};
use crate::chain::State;
use crate::decode::TypedData;
use crate::standards::erc7528;
use crate::types::Call;

const MEMBERS: &str = "address account,address spender,address token,uint160 allowance,\
                       uint48 period,uint48 start,uint48 end,uint256 salt,bytes extraData";

sol! {
    #[derive(Debug, Deserialize)]
    struct SpendPermission {
        address account;
        address spender;
        address token;
        uint160 allowance;
        uint48 period;
        uint48 start;
        uint48 end;
        uint256 salt;
        bytes extraData;
    }

    function approveWithSignature(SpendPermission permission, bytes signature) returns (bool);
    function spend(SpendPermission permission, uint160 value);
    function revoke(SpendPermission permission);
    function revokeAsSpender(SpendPermission permission);
    function isApproved(SpendPermission permission) returns (bool);
    function isRevoked(SpendPermission permission) returns (bool);
    function getCurrentPeriod(SpendPermission permission)
        returns (uint48 start, uint48 end, uint160 spent);
    function getLastUpdatedPeriod(SpendPermission permission)
        returns (uint48 start, uint48 end, uint160 spent);

    function addOwnerAddress(address owner);
    function isOwnerAddress(address owner) returns (bool);
}

impl SpendPermission {
    pub(super) fn new(terms: &Terms, salt: U256) -> Result<Self, PermissionError> {
        let [budget] = &terms.budgets[..] else {
            return Err(PermissionError::NotOneBudget);
        };
        if !terms.recipients.is_empty() || !terms.scopes.is_empty() {
            return Err(PermissionError::NotOneBudget);
        }
        Self::of_budget(terms, budget, salt).ok_or(PermissionError::TooLargeForSpendPermission)
    }

    /// `None` where a number does not fit its field.
    fn of_budget(terms: &Terms, budget: &Budget, salt: U256) -> Option<Self> {
        Some(Self {
            account: terms.owner,
            spender: terms.agent,
            token: budget.asset.address().unwrap_or(erc7528::NATIVE),
            allowance: to_u160(budget.units)?,
            period: U48::saturating_from(budget.period),
            start: U48::try_from(budget.start).ok()?,
            end: U48::try_from(terms.end).ok()?,
            salt,
            extraData: Bytes::new(),
        })
    }

    /// `None` where it never expires, or cannot be enforced.
    pub(super) fn terms(&self) -> Option<Terms> {
        // The largest end and the largest period both stand for never.
        if self.end == U48::MAX {
            return None;
        }
        let period = if self.period == U48::MAX {
            Budget::ONCE
        } else {
            self.period.to()
        };
        let budget = Budget {
            asset: erc7528::asset(self.token),
            units: U256::from(self.allowance),
            period,
            start: self.start.to(),
        };
        let terms = Terms {
            owner: self.account,
            agent: self.spender,
            end: self.end.to(),
            budgets: vec![budget],
            ..Terms::default()
        };
        terms.check().ok()?;
        Some(terms)
    }

    pub(super) fn document(&self, chain_id: u64) -> Value {
        let domain = json!({
            "name": "Spend Permission Manager",
            "version": "1",
            "chainId": chain_id,
            "verifyingContract": SPEND_MANAGER.to_string(),
        });
        let message = json!({
            "account": self.account.to_string(),
            "spender": self.spender.to_string(),
            "token": self.token.to_string(),
            "allowance": self.allowance.to_string(),
            "period": self.period.to::<u64>(),
            "start": self.start.to::<u64>(),
            "end": self.end.to::<u64>(),
            "salt": B256::from(self.salt),
            "extraData": self.extraData,
        });
        TypedData::document(domain, &[("SpendPermission", MEMBERS)], message)
    }

    pub(super) fn is_approved(&self, state: &mut dyn State) -> bool {
        let permission = self.clone();
        state.read(SPEND_MANAGER, &isApprovedCall { permission }) == Some(true)
    }

    /// The most that it can have paid. The manager keeps only the count of the last period that was
    /// used, so those before it are taken in full.
    pub(super) fn most_spent(&self, state: &mut dyn State) -> Option<U256> {
        let permission = self.clone();
        let (start, spent) = match state
            .read(SPEND_MANAGER, &getLastUpdatedPeriodCall { permission })
        {
            Some(last) => (last.start, last.spent),
            None => {
                let permission = self.clone();
                let current = state.read(SPEND_MANAGER, &getCurrentPeriodCall { permission })?;
                (current.start, current.spent)
            }
        };
        let earlier_periods = start.saturating_sub(self.start).checked_div(self.period)?;
        let earlier = U256::from(self.allowance).saturating_mul(U256::from(earlier_periods));
        Some(earlier.saturating_add(U256::from(spent)))
    }

    /// `approval` is the owner's signature, where the manager has not seen it yet.
    pub(super) fn redeem(&self, approval: Option<&Bytes>, call: &Call) -> Option<Vec<Call>> {
        let payment = Payment::of(call)?;
        if payment.asset != erc7528::asset(self.token) {
            return None;
        }
        let mut calls = Vec::new();
        if let Some(signature) = approval {
            calls.push(to_manager(&approveWithSignatureCall {
                permission: self.clone(),
                signature: signature.clone(),
            }));
        }
        calls.push(to_manager(&spendCall {
            permission: self.clone(),
            value: to_u160(payment.units)?,
        }));
        // The manager pays only the spender, who then makes the payment itself.
        if payment.to != self.spender {
            calls.push(call.clone());
        }
        Some(calls)
    }

    pub(super) fn revocation(&self, by: Address) -> Option<Call> {
        let permission = self.clone();
        if by == self.account {
            Some(to_manager(&revokeCall { permission }))
        } else if by == self.spender {
            Some(to_manager(&revokeAsSpenderCall { permission }))
        } else {
            None
        }
    }
}

fn to_manager(function: &impl SolCall) -> Call {
    Call::new(SPEND_MANAGER, function.abi_encode())
}

fn to_u160(units: U256) -> Option<U160> {
    U160::checked_from_limbs_slice(units.as_limbs())
}
