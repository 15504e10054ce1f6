//! A spend permission, as Base's manager takes it.

use alloy::primitives::aliases::{U48, U160};
use alloy::primitives::{Address, B256, Bytes, U256, address};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::Deserialize;
use serde_json::{Value, json};

use super::terms::Payment;
use super::{Budget, Terms};
use crate::chain::State;
use crate::decode::TypedData;
use crate::standards::erc7528::{NATIVE, asset};
use crate::types::{Call, Error, Result};

pub(super) const MANAGER: Address = address!("0xf85210B21cC50302F477BA56686d2019dC9b67Ad");
const MEMBERS: &str = "address account,address spender,address token,uint160 allowance,uint48 period,uint48 start,\
                       uint48 end,uint256 salt,bytes extraData";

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
    function getCurrentPeriod(SpendPermission permission) returns (uint48 start, uint48 end, uint160 spent);

    function addOwnerAddress(address owner);
    function isOwnerAddress(address owner) returns (bool);
}

impl SpendPermission {
    pub(super) fn new(terms: &Terms, salt: U256) -> Result<Self> {
        let ([budget], [], []) = (&terms.budgets[..], &terms.recipients[..], &terms.scopes[..])
        else {
            return Err(Error::input(
                "a spend permission is one limit on one token: its contract cannot enforce recipients or calls",
                "Give one --spend and nothing else, or grant from the key's own address, without --account.",
            ));
        };
        let too_large = || {
            Error::input(
                "the amount or the expiry is too large for a spend permission",
                "Give less.",
            )
        };
        let time = |seconds: u64| U48::try_from(seconds).map_err(|_| too_large());
        Ok(Self {
            account: terms.owner,
            spender: terms.agent,
            token: budget.asset.address().unwrap_or(NATIVE),
            allowance: U160::checked_from_limbs_slice(budget.units.as_limbs())
                .ok_or_else(too_large)?,
            period: U48::saturating_from(budget.period),
            start: time(budget.start)?,
            end: time(terms.end)?,
            salt,
            extraData: Bytes::new(),
        })
    }

    /// The largest end stands for never.
    pub(super) fn terms(&self) -> Option<Terms> {
        let period = if self.period == U48::MAX {
            Budget::ONCE
        } else {
            self.period.to()
        };
        let budget = Budget {
            asset: asset(self.token),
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
        (self.end != U48::MAX && terms.check().is_ok()).then_some(terms)
    }

    pub(super) fn document(&self, chain_id: u64) -> Value {
        TypedData::document(
            json!({"name": "Spend Permission Manager", "version": "1", "chainId": chain_id, "verifyingContract": MANAGER.to_string()}),
            &[("SpendPermission", MEMBERS)],
            json!({
                "account": self.account.to_string(),
                "spender": self.spender.to_string(),
                "token": self.token.to_string(),
                "allowance": self.allowance.to_string(),
                "period": self.period.to::<u64>(),
                "start": self.start.to::<u64>(),
                "end": self.end.to::<u64>(),
                "salt": B256::from(self.salt),
                "extraData": self.extraData,
            }),
        )
    }

    pub(super) fn is_approved(&self, state: &mut dyn State) -> bool {
        state.read(
            MANAGER,
            &isApprovedCall {
                permission: self.clone(),
            },
        ) == Some(true)
    }

    /// The manager pays only the spender, who then makes the payment itself.
    pub(super) fn redeem(&self, approval: Option<&Bytes>, call: &Call) -> Option<Vec<Call>> {
        let payment = Payment::of(call).filter(|payment| payment.asset == asset(self.token))?;
        let value = U160::checked_from_limbs_slice(payment.units.as_limbs())?;
        let approval = approval.map(|signature| {
            approveWithSignatureCall {
                permission: self.clone(),
                signature: signature.clone(),
            }
            .abi_encode()
        });
        let own = approval.into_iter().chain([spendCall {
            permission: self.clone(),
            value,
        }
        .abi_encode()]);
        let onward = (payment.to != self.spender).then(|| call.clone());
        Some(
            own.map(|data| Call::new(MANAGER, data))
                .chain(onward)
                .collect(),
        )
    }

    pub(super) fn revocation(&self, by: Address) -> Option<Call> {
        let data = match self.clone() {
            permission if by == self.account => revokeCall { permission }.abi_encode(),
            permission if by == self.spender => revokeAsSpenderCall { permission }.abi_encode(),
            _ => return None,
        };
        Some(Call::new(MANAGER, data))
    }
}
