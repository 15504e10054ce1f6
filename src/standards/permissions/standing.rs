//! Where a permission stands on the chain, and why a call under it would be refused.

use std::ops::Range;

use alloy::primitives::U256;
use serde::Serialize;

use super::delegation::{
    self, delegationManagerCall, disabledDelegationsCall, getDelegationHashCall,
};
use super::spend::{self, getCurrentPeriodCall, isOwnerAddressCall, isRevokedCall};
use super::terms::Payment;
use super::{Budget, Form, Permission, caveats};
use crate::chain::{Names, State};
use crate::decode::Catalog;
use crate::types::{Call, Code, Error, Result, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Active,
    Expired,
    Revoked,
    /// The owner's account does not obey the manager now. It works again as soon as that changes.
    Dormant,
}

#[derive(Clone, Debug)]
pub struct Balance {
    pub budget: Budget,
    pub left: U256,
    pub period: Range<u64>,
}

#[derive(Clone, Debug)]
pub struct PermissionState {
    pub status: Status,
    /// One for each budget.
    pub balances: Vec<Balance>,
    pub names: Names,
    now: u64,
    end: u64,
}

impl Permission {
    /// `names` knows its tokens.
    pub fn standing(
        &self,
        state: &mut dyn State,
        now: u64,
        names: Names,
    ) -> Result<PermissionState> {
        let terms = &self.terms;
        let manager = self.contracts().0;
        let silent = || {
            let cause = format!(
                "the {manager} or one of its contracts does not answer on {}",
                names.chain
            );
            Error::new(
                Code::Unsupported,
                cause,
                "Check the chain and its endpoint.",
            )
        };
        let (is_revoked, is_obeyed, left) = match &self.form {
            Form::Delegation(own) => {
                let hash = state
                    .read(
                        delegation::MANAGER,
                        &getDelegationHashCall {
                            delegation: own.clone(),
                        },
                    )
                    .unwrap_or_default();
                (
                    state.read(delegation::MANAGER, &disabledDelegationsCall { hash }),
                    state.read(terms.owner, &delegationManagerCall {}) == Some(delegation::MANAGER),
                    terms
                        .budgets
                        .iter()
                        .map(|budget| caveats::left(state, hash, terms, budget))
                        .collect(),
                )
            }
            // Outside its time the manager has no period to report.
            Form::Spend(own) => (
                state.read(
                    spend::MANAGER,
                    &isRevokedCall {
                        permission: own.clone(),
                    },
                ),
                state.read(
                    terms.owner,
                    &isOwnerAddressCall {
                        owner: spend::MANAGER,
                    },
                ) == Some(true),
                Some(vec![
                    state
                        .read(
                            spend::MANAGER,
                            &getCurrentPeriodCall {
                                permission: own.clone(),
                            },
                        )
                        .map_or(U256::ZERO, |period| {
                            U256::from(own.allowance.saturating_sub(period.spent))
                        }),
                ]),
            ),
        };
        let status = match is_revoked.ok_or_else(silent)? {
            true => Status::Revoked,
            false if now >= terms.end => Status::Expired,
            false if is_obeyed => Status::Active,
            false => Status::Dormant,
        };
        let is_over = matches!(status, Status::Revoked | Status::Expired);
        let balance = |(budget, left): (&Budget, U256)| Balance {
            budget: *budget,
            left: if is_over { U256::ZERO } else { left },
            period: budget.period_at(now, terms.end),
        };
        let balances = terms
            .budgets
            .iter()
            .zip(left.ok_or_else(silent)?)
            .map(balance)
            .collect();
        Ok(PermissionState {
            status,
            balances,
            names,
            now,
            end: terms.end,
        })
    }

    /// Why the contracts would refuse this call, if the terms tell.
    pub fn objection(
        &self,
        catalog: &Catalog,
        standing: &PermissionState,
        call: &Call,
    ) -> Option<String> {
        let id = self.id();
        let names = &standing.names;
        if let Some(state) = standing.trouble() {
            return Some(format!("the permission {id} {state}"));
        }
        if self.terms.lane_of(call).is_none() {
            return Some(format!(
                "this is outside the permission {id}, whose agent may {}",
                self.terms.describe(catalog, names)
            ));
        }
        let payment = Payment::of(call)?;
        let short = standing
            .balances
            .iter()
            .find(|one| one.budget.asset == payment.asset && one.left < payment.units)?;
        let asked = names.token(payment.asset).amount(payment.units);
        Some(format!(
            "{asked} is over the limit of the permission {id}: {}",
            standing.balance_text(short)
        ))
    }
}

impl PermissionState {
    /// What keeps it from working, to follow its name.
    pub fn trouble(&self) -> Option<String> {
        match self.status {
            Status::Active => None,
            Status::Expired => Some(format!("expired at {}", Timestamp::from_seconds(self.end))),
            Status::Revoked => Some("was revoked".into()),
            Status::Dormant => Some("is dormant: its owner has not signed the transaction that sets the account up for it, or has undone that".into()),
        }
    }

    /// When more can be spent, if ever.
    pub fn renewal(&self, Balance { budget, period, .. }: &Balance) -> Option<u64> {
        let next = if self.now < budget.start {
            budget.start
        } else {
            period.end
        };
        Some(next).filter(|next| *next < self.end && self.status != Status::Revoked)
    }

    pub fn balance_text(&self, balance: &Balance) -> String {
        let budget = &balance.budget;
        let [left, all] =
            [balance.left, budget.units].map(|units| self.names.token(budget.asset).amount(units));
        let next = match self.renewal(balance).map(Timestamp::from_seconds) {
            Some(time) if self.now < budget.start => format!("it starts at {time}"),
            Some(time) => format!("it resets at {time}"),
            None => "it does not reset again".into(),
        };
        format!("{left} left of {all} {}, and {next}", budget.pace())
    }
}
