//! A permission's state on the chain, and why a call under it would be refused.

use std::ops::Range;

use alloy::primitives::U256;
use serde::Serialize;

use super::budget::Budget;
use super::caveats;
use super::delegation_abi::{
    Delegation, delegationManagerCall, disabledDelegationsCall, getDelegationHashCall,
};
use super::managers::{DELEGATION_MANAGER, SPEND_MANAGER};
use super::permission::{Form, Permission};
use super::spend::{SpendPermission, getCurrentPeriodCall, isOwnerAddressCall, isRevokedCall};
use super::terms::{Payment, Terms};
use crate::chain::{Names, State};
use crate::decode::Catalog;
use crate::types::{Call, Code, Error, Result, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Active,
    Expired,
    Revoked,
    /// The owner's account does not obey the manager. It works again as soon as that changes.
    Dormant,
}

/// What is left of a budget in its current period.
#[derive(Clone, Debug)]
pub struct BudgetBalance {
    pub budget: Budget,
    pub left: U256,
    pub period: Range<u64>,
    /// The most that it can have paid in all its periods so far.
    pub most_spent: U256,
}

#[derive(Clone, Debug)]
pub struct PermissionState {
    pub status: Status,
    /// One for each budget.
    pub balances: Vec<BudgetBalance>,
    pub names: Names,
    now: u64,
    end: u64,
}

/// What the manager, its enforcers and the owner's account answer.
struct OnChain {
    is_revoked: bool,
    account_obeys_manager: bool,
    /// One for each budget.
    uses: Vec<BudgetUse>,
}

struct BudgetUse {
    left: U256,
    /// `None` where the contract does not say.
    most_spent: Option<U256>,
}

impl Permission {
    /// `names` must know the tokens of its budgets.
    pub fn read_state(
        &self,
        state: &mut dyn State,
        now: u64,
        names: Names,
    ) -> Result<PermissionState> {
        let terms = &self.terms;
        let on_chain = match &self.form {
            Form::Delegation(delegation) => read_delegation(state, delegation, terms),
            Form::Spend(spend) => read_spend_permission(state, spend),
        };
        let Some(on_chain) = on_chain else {
            let (manager, _) = self.contracts();
            let chain = &names.chain;
            return Err(Error::new(
                Code::Unsupported,
                format!("the {manager} or one of its contracts does not answer on {chain}"),
                "Check the chain and its endpoint.",
            ));
        };
        let status = if on_chain.is_revoked {
            Status::Revoked
        } else if now >= terms.end {
            Status::Expired
        } else if on_chain.account_obeys_manager {
            Status::Active
        } else {
            Status::Dormant
        };
        let is_over = matches!(status, Status::Revoked | Status::Expired);
        let mut balances = Vec::new();
        for (&budget, used) in terms.budgets.iter().zip(on_chain.uses) {
            balances.push(BudgetBalance {
                budget,
                left: if is_over { U256::ZERO } else { used.left },
                period: budget.period_at(now, terms.end),
                most_spent: used.most_spent.unwrap_or(budget.total(terms.end)),
            });
        }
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
        state: &PermissionState,
        call: &Call,
    ) -> Option<String> {
        let id = self.id();
        if let Some(trouble) = state.trouble() {
            return Some(format!("the permission {id} {trouble}"));
        }
        if self.terms.rule_for(call).is_none() {
            let allowed = self.terms.describe(catalog, &state.names);
            return Some(format!(
                "this is outside the permission {id}, whose agent may {allowed}"
            ));
        }
        let payment = Payment::of(call)?;
        let too_low = state.balances.iter().find(|balance| {
            balance.budget.asset == payment.asset && balance.left < payment.units
        })?;
        let asked = state.names.token(payment.asset).amount(payment.units);
        let balance = state.balance_text(too_low);
        Some(format!(
            "{asked} is over the limit of the permission {id}: {balance}"
        ))
    }
}

/// `None` where a contract does not answer. That is checked only after the reads, so that a fork
/// learns of all the state it lacks in one round.
fn read_delegation(
    state: &mut dyn State,
    delegation: &Delegation,
    terms: &Terms,
) -> Option<OnChain> {
    let delegation = delegation.clone();
    let hash = state.read(DELEGATION_MANAGER, &getDelegationHashCall { delegation });
    let hash = hash.unwrap_or_default();
    let is_revoked = state.read(DELEGATION_MANAGER, &disabledDelegationsCall { hash });
    let accounts_manager = state.read(terms.owner, &delegationManagerCall {});
    let mut uses = Vec::new();
    for budget in &terms.budgets {
        uses.push(BudgetUse {
            most_spent: caveats::most_spent(state, hash, terms, budget),
            left: caveats::amount_left(state, hash, terms, budget)?,
        });
    }
    Some(OnChain {
        is_revoked: is_revoked?,
        account_obeys_manager: accounts_manager == Some(DELEGATION_MANAGER),
        uses,
    })
}

/// As `read_delegation`.
fn read_spend_permission(state: &mut dyn State, spend: &SpendPermission) -> Option<OnChain> {
    let permission = spend.clone();
    let is_revoked = state.read(SPEND_MANAGER, &isRevokedCall { permission });
    let owner = SPEND_MANAGER;
    let manager_is_owner = state.read(spend.account, &isOwnerAddressCall { owner });
    let permission = spend.clone();
    let left = match state.read(SPEND_MANAGER, &getCurrentPeriodCall { permission }) {
        Some(period) => U256::from(spend.allowance.saturating_sub(period.spent)),
        // Before its start and after its end the manager has no period to report.
        None => U256::ZERO,
    };
    let most_spent = spend.most_spent(state);
    Some(OnChain {
        is_revoked: is_revoked?,
        account_obeys_manager: manager_is_owner == Some(true),
        uses: vec![BudgetUse { left, most_spent }],
    })
}

impl PermissionState {
    /// What keeps it from working, in words that follow its name.
    pub fn trouble(&self) -> Option<String> {
        match self.status {
            Status::Active => None,
            Status::Expired => Some(format!("expired at {}", Timestamp::from_seconds(self.end))),
            Status::Revoked => Some("was revoked".into()),
            Status::Dormant => Some(
                "is dormant: its owner has not signed the transaction that sets the account up \
                 for it, or has undone that"
                    .into(),
            ),
        }
    }

    /// When more can be spent, if ever.
    pub fn renewal(&self, balance: &BudgetBalance) -> Option<u64> {
        let next = if self.now < balance.budget.start {
            balance.budget.start
        } else {
            balance.period.end
        };
        (next < self.end && self.status != Status::Revoked).then_some(next)
    }

    pub fn balance_text(&self, balance: &BudgetBalance) -> String {
        let budget = &balance.budget;
        let token = self.names.token(budget.asset);
        let left = token.amount(balance.left);
        let whole = token.amount(budget.units);
        let next = match self.renewal(balance).map(Timestamp::from_seconds) {
            Some(time) if self.now < budget.start => format!("it starts at {time}"),
            Some(time) => format!("it resets at {time}"),
            None => "it does not reset again".into(),
        };
        format!("{left} left of {whole} {}, and {next}", budget.pace())
    }
}
