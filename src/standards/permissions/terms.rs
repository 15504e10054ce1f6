//! What a permission allows, whichever contracts enforce it.

use alloy::primitives::{Address, Selector, U256, address};
use alloy::sol_types::SolCall;

use super::budget::Budget;
use super::error::PermissionError;
use super::managers::{DELEGATION_MANAGER, SPEND_MANAGER};
use crate::chain::Names;
use crate::decode::Catalog;
use crate::standards::erc20::transferCall;
use crate::types::{Asset, Call, Timestamp};

/// Each rule is calldata in every redemption.
const MAX_RULES: usize = 32;
/// To MetaMask's manager this delegate means anyone.
const ANYONE: Address = address!("0x0000000000000000000000000000000000000a11");

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Terms {
    pub owner: Address,
    pub agent: Address,
    /// The first second at which it no longer works.
    pub end: u64,
    pub budgets: Vec<Budget>,
    /// Whom the budgets may pay. Anyone, if there is none.
    pub recipients: Vec<Address>,
    pub scopes: Vec<CallScope>,
}

/// One function of one contract, with any arguments and no native coin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CallScope {
    pub contract: Address,
    pub selector: Selector,
}

/// One kind of call that the terms allow. A call needs to match only one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AllowRule {
    /// Out of this budget, to one recipient or to anyone.
    Pay(Budget, Option<Address>),
    Call(CallScope),
}

/// A call that does nothing but send the native coin or a token.
pub(super) struct Payment {
    pub asset: Asset,
    pub to: Address,
    pub units: U256,
}

impl Payment {
    pub fn of(call: &Call) -> Option<Self> {
        if call.data.is_empty() {
            return Some(Self {
                asset: Asset::Native,
                to: call.to,
                units: call.value,
            });
        }
        let transfer = transferCall::abi_decode(&call.data).ok()?;
        let is_canonical = call.data == transfer.abi_encode();
        if !is_canonical || !call.value.is_zero() {
            return None;
        }
        Some(Self {
            asset: Asset::Contract(call.to),
            to: transfer.to,
            units: transfer.amount,
        })
    }
}

impl AllowRule {
    fn matches(&self, call: &Call) -> bool {
        match self {
            Self::Pay(budget, recipient) => Payment::of(call).is_some_and(|payment| {
                payment.asset == budget.asset && recipient.is_none_or(|to| to == payment.to)
            }),
            Self::Call(scope) => {
                call.to == scope.contract
                    && call.value.is_zero()
                    && call.data.starts_with(scope.selector.as_slice())
            }
        }
    }
}

impl CallScope {
    /// Its selector, after its name where a decoder knows one.
    pub fn function(&self, catalog: &Catalog) -> String {
        match catalog.function_name(self.selector) {
            Some(name) => format!("{name} ({})", self.selector),
            None => self.selector.to_string(),
        }
    }
}

impl Terms {
    /// One for each budget and recipient, and then one for each call scope.
    pub(super) fn rules(&self) -> Vec<AllowRule> {
        let mut rules = Vec::new();
        for &budget in &self.budgets {
            if self.recipients.is_empty() {
                rules.push(AllowRule::Pay(budget, None));
            }
            for &recipient in &self.recipients {
                rules.push(AllowRule::Pay(budget, Some(recipient)));
            }
        }
        for &scope in &self.scopes {
            rules.push(AllowRule::Call(scope));
        }
        rules
    }

    /// The index of the rule that is meant for this call.
    pub(super) fn rule_for(&self, call: &Call) -> Option<usize> {
        self.rules().iter().position(|rule| rule.matches(call))
    }

    /// Refuses what the contracts could not enforce.
    pub(super) fn check(&self) -> Result<(), PermissionError> {
        if [self.owner, Address::ZERO, ANYONE].contains(&self.agent) {
            return Err(PermissionError::UnfitAgent(self.agent));
        }
        if self.budgets.is_empty() && self.scopes.is_empty() {
            return Err(PermissionError::AllowsNothing);
        }
        if self.rule_count() > MAX_RULES {
            return Err(PermissionError::TooManyRules { limit: MAX_RULES });
        }
        self.check_budgets()?;
        self.check_scopes()
    }

    /// Counted without building them, since the terms may come from a file.
    fn rule_count(&self) -> usize {
        let recipients = self.recipients.len().max(1);
        let payments = self.budgets.len().saturating_mul(recipients);
        payments.saturating_add(self.scopes.len())
    }

    fn check_budgets(&self) -> Result<(), PermissionError> {
        let any_budget = |is_wrong: &dyn Fn(&Budget) -> bool| self.budgets.iter().any(is_wrong);
        if any_budget(&|budget| self.budgets_on(budget.asset) > 1) {
            return Err(PermissionError::TwoLimitsOnOneToken);
        }
        if any_budget(&|budget| budget.units.is_zero() || budget.period == 0) {
            return Err(PermissionError::ZeroLimit);
        }
        if any_budget(&|budget| budget.start == 0 || budget.start >= self.end) {
            return Err(PermissionError::ExpiresBeforeStart);
        }
        if self.budgets_on(Asset::Contract(Address::ZERO)) > 0 {
            return Err(PermissionError::ZeroToken);
        }
        if self.budgets.is_empty() && !self.recipients.is_empty() {
            return Err(PermissionError::RecipientsWithoutBudget);
        }
        Ok(())
    }

    fn check_scopes(&self) -> Result<(), PermissionError> {
        let in_control = [self.owner, Address::ZERO, DELEGATION_MANAGER, SPEND_MANAGER];
        for scope in &self.scopes {
            if in_control.contains(&scope.contract) {
                return Err(PermissionError::CallLiftsLimits);
            }
        }
        for scope in &self.scopes {
            let has_budget = self.budgets_on(Asset::Contract(scope.contract)) > 0;
            if has_budget && scope.selector == transferCall::SELECTOR {
                return Err(PermissionError::CallBypassesBudget);
            }
        }
        Ok(())
    }

    fn budgets_on(&self, asset: Asset) -> usize {
        let budgets = self.budgets.iter();
        budgets.filter(|budget| budget.asset == asset).count()
    }

    /// What the agent may do, in words that follow "may".
    pub fn describe(&self, catalog: &Catalog, names: &Names) -> String {
        let mut clauses = Vec::new();
        if !self.budgets.is_empty() {
            let budgets = self.describe_budgets(names);
            let recipients = self.describe_recipients(names);
            clauses.push(format!("pay {budgets} to {recipients}"));
        }
        for scope in &self.scopes {
            let function = scope.function(catalog);
            let contract = names.label(scope.contract);
            clauses.push(format!("call {function} on {contract}"));
        }
        let end = Timestamp::from_seconds(self.end);
        format!("{}, until {end}", clauses.join(", and "))
    }

    fn describe_budgets(&self, names: &Names) -> String {
        let mut texts = Vec::new();
        for budget in &self.budgets {
            let token = names.token(budget.asset);
            let each = token.amount(budget.units);
            let total = token.amount(budget.total(self.end));
            if each == total {
                texts.push(format!("{each} in all"));
            } else {
                texts.push(format!("{each} {} ({total} in all)", budget.pace()));
            }
        }
        texts.join(" and ")
    }

    fn describe_recipients(&self, names: &Names) -> String {
        if self.recipients.is_empty() {
            return "anyone".into();
        }
        let labels: Vec<String> = self.recipients.iter().map(|to| names.label(*to)).collect();
        labels.join(" or ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OWNER: Address = Address::repeat_byte(0xaa);
    const TOKEN: Address = Address::repeat_byte(0x70);

    fn terms() -> Terms {
        Terms {
            owner: OWNER,
            agent: Address::repeat_byte(0xbb),
            end: 2000,
            budgets: vec![Budget {
                asset: Asset::Contract(TOKEN),
                units: U256::from(5),
                period: 60,
                start: 1000,
            }],
            ..Terms::default()
        }
    }

    fn transfer_on(contract: Address) -> CallScope {
        let selector = transferCall::SELECTOR.into();
        CallScope { contract, selector }
    }

    #[test]
    fn terms_that_the_contracts_could_not_enforce_are_refused() {
        use PermissionError::*;
        type Edit = fn(&mut Terms);
        let rows: &[(Edit, Option<PermissionError>)] = &[
            (|_| {}, None),
            (|t| t.agent = OWNER, Some(UnfitAgent(OWNER))),
            (|t| t.agent = ANYONE, Some(UnfitAgent(ANYONE))),
            (|t| t.budgets.clear(), Some(AllowsNothing)),
            (|t| t.recipients = vec![TOKEN; 32], None),
            (
                |t| t.recipients = vec![TOKEN; 33],
                Some(TooManyRules { limit: 32 }),
            ),
            (|t| t.budgets.push(t.budgets[0]), Some(TwoLimitsOnOneToken)),
            (|t| t.budgets[0].period = 0, Some(ZeroLimit)),
            (|t| t.end = 1001, None),
            (|t| t.end = 1000, Some(ExpiresBeforeStart)),
            (
                |t| t.budgets[0].asset = Asset::Contract(Address::ZERO),
                Some(ZeroToken),
            ),
            (|t| t.scopes.push(transfer_on(OWNER)), Some(CallLiftsLimits)),
            (
                |t| t.scopes.push(transfer_on(SPEND_MANAGER)),
                Some(CallLiftsLimits),
            ),
            (
                |t| t.scopes.push(transfer_on(TOKEN)),
                Some(CallBypassesBudget),
            ),
            (
                |t| t.scopes.push(transfer_on(Address::repeat_byte(1))),
                None,
            ),
        ];
        for (edit, expected) in rows {
            let mut terms = terms();
            edit(&mut terms);
            assert_eq!(terms.check().err(), *expected, "{terms:?}");
        }
    }
}
