//! What a permission allows, whichever contracts enforce it.

use std::ops::Range;

use alloy::primitives::{Address, Selector, U256, address};
use alloy::sol_types::SolCall;

use super::{delegation, spend};
use crate::chain::Names;
use crate::decode::Catalog;
use crate::standards::erc20::transferCall;
use crate::types::{Asset, Call, Error, Result, Timestamp, Untrusted};

/// A month is 30 days: the contracts count seconds.
const PERIODS: [(&str, u64); 5] = [
    ("minute", 60),
    ("hour", 3600),
    ("day", 86_400),
    ("week", 604_800),
    ("month", 2_592_000),
];
/// Each is calldata in every redemption.
const MOST_LANES: usize = 32;
/// To MetaMask's manager this delegate means anyone.
const ANYONE: Address = address!("0x0000000000000000000000000000000000000a11");

/// So much in each period. Times are seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    pub asset: Asset,
    pub units: U256,
    /// `ONCE` for one that is never renewed.
    pub period: u64,
    pub start: u64,
}

/// One function of one contract, with any arguments and no native coin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CallScope {
    pub contract: Address,
    pub selector: Selector,
}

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

/// One kind of call that the terms allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lane {
    Pay(Budget, Option<Address>),
    Call(CallScope),
}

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
        let transfer = transferCall::abi_decode(&call.data)
            .ok()
            .filter(|one| call.data == one.abi_encode())?;
        call.value.is_zero().then_some(Self {
            asset: Asset::Contract(call.to),
            to: transfer.to,
            units: transfer.amount,
        })
    }
}

pub fn parse_period(word: &str) -> Result<u64> {
    let found = PERIODS
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
    found.map(|(_, seconds)| *seconds).ok_or_else(|| {
        let cause = format!("\"{}\" is not a period", Untrusted::excerpt(word, 40));
        Error::input(cause, "Give minute, hour, day, week or month.")
    })
}

impl Budget {
    pub const ONCE: u64 = u64::MAX;

    /// The most that it gives in all its periods before `end`.
    pub fn total(&self, end: u64) -> U256 {
        self.units.saturating_mul(U256::from(
            end.saturating_sub(self.start)
                .div_ceil(self.period.max(1))
                .max(1),
        ))
    }

    /// The period that holds `time`, or the nearest one.
    pub fn period_at(&self, time: u64, end: u64) -> Range<u64> {
        let elapsed = time.min(end.saturating_sub(1)).saturating_sub(self.start);
        let start = self.start + (elapsed - elapsed % self.period.max(1));
        start..start.saturating_add(self.period).min(end)
    }

    /// To follow the amount.
    pub fn pace(&self) -> String {
        match PERIODS.iter().find(|(_, seconds)| *seconds == self.period) {
            Some(("month", _)) => "per 30 days".into(),
            Some((name, _)) => format!("per {name}"),
            None if self.period == Self::ONCE => "once".into(),
            None => format!("per {} seconds", self.period),
        }
    }
}

impl CallScope {
    /// Its selector, after its name where an app knows one.
    pub fn function(&self, catalog: &Catalog) -> String {
        let name = catalog.function_name(self.selector);
        name.map_or_else(
            || self.selector.to_string(),
            |name| format!("{name} ({})", self.selector),
        )
    }
}

impl Terms {
    pub(super) fn lanes(&self) -> Vec<Lane> {
        let payees: Vec<Option<Address>> = if self.recipients.is_empty() {
            vec![None]
        } else {
            self.recipients.iter().copied().map(Some).collect()
        };
        let paying = self
            .budgets
            .iter()
            .flat_map(|budget| payees.iter().map(|to| Lane::Pay(*budget, *to)));
        paying
            .chain(self.scopes.iter().copied().map(Lane::Call))
            .collect()
    }

    /// The place of the lane that is meant for this call.
    pub(super) fn lane_of(&self, call: &Call) -> Option<usize> {
        let payment = Payment::of(call);
        self.lanes().iter().position(|lane| match lane {
            Lane::Pay(budget, to) => payment.as_ref().is_some_and(|paid| {
                paid.asset == budget.asset && to.is_none_or(|to| to == paid.to)
            }),
            Lane::Call(scope) => {
                call.to == scope.contract
                    && call.value.is_zero()
                    && call.data.starts_with(scope.selector.as_slice())
            }
        })
    }

    /// Refuses what the contracts could not hold to.
    pub(super) fn check(&self) -> Result<()> {
        let refuse = |cause: &str, hint: &str| Err(Error::input(cause, hint));
        let limits = |asset: Asset| {
            self.budgets
                .iter()
                .filter(|budget| budget.asset == asset)
                .count()
        };
        let is_master = |scope: &CallScope| {
            [
                self.owner,
                Address::ZERO,
                delegation::MANAGER,
                spend::MANAGER,
            ]
            .contains(&scope.contract)
        };
        let skirts = |scope: &CallScope| {
            scope.selector == transferCall::SELECTOR && limits(Asset::Contract(scope.contract)) > 0
        };
        if [self.owner, Address::ZERO, ANYONE].contains(&self.agent) {
            refuse(
                &format!("{} cannot be given a permission", self.agent),
                "Give --to the address of the agent's own key.",
            )
        } else if self.budgets.is_empty() && self.scopes.is_empty() {
            refuse(
                "this would allow nothing",
                "Give --spend \"100 USDC/day\", or --call ADDRESS:SIGNATURE.",
            )
        } else if self
            .budgets
            .len()
            .saturating_mul(self.recipients.len().max(1))
            .saturating_add(self.scopes.len())
            > MOST_LANES
        {
            refuse(
                &format!("limits times recipients, plus calls, are over the limit of {MOST_LANES}"),
                "Make several grants.",
            )
        } else if self.budgets.iter().any(|budget| limits(budget.asset) > 1) {
            refuse(
                "the contracts cannot hold one token to two limits",
                "Give one --spend for each token.",
            )
        } else if self
            .budgets
            .iter()
            .any(|budget| budget.units.is_zero() || budget.period == 0)
        {
            refuse(
                "a limit of zero allows nothing",
                "Give an amount and a period above zero.",
            )
        } else if self
            .budgets
            .iter()
            .any(|budget| !(1..self.end).contains(&budget.start))
        {
            refuse("it would expire before it starts", "Give a later expiry.")
        } else if self
            .budgets
            .iter()
            .any(|budget| budget.asset == Asset::Contract(Address::ZERO))
        {
            refuse(
                "the zero address is no token",
                "Name the native coin by its symbol.",
            )
        } else if self.budgets.is_empty() && !self.recipients.is_empty() {
            refuse(
                "recipients bind only --spend, and never a call's arguments",
                "Add --spend, or leave --recipient out.",
            )
        } else if self.scopes.iter().any(is_master) {
            refuse(
                "a call to the account itself or to a permission manager would lift every limit",
                "Leave that --call out.",
            )
        } else if self.scopes.iter().any(skirts) {
            refuse(
                "a call scope on transfer would go round that token's limit",
                "Leave that --call out: --spend allows transfers.",
            )
        } else {
            Ok(())
        }
    }

    /// What the agent may do, to follow "may".
    pub fn describe(&self, catalog: &Catalog, names: &Names) -> String {
        let budgets = self.budgets.iter().map(|budget| {
            let [each, all] = [budget.units, budget.total(self.end)]
                .map(|units| names.token(budget.asset).amount(units));
            if each == all {
                format!("{each} in all")
            } else {
                format!("{each} {} ({all} in all)", budget.pace())
            }
        });
        let list = |items: Vec<String>, word: &str| items.join(word);
        let payees = match &self.recipients[..] {
            [] => "anyone".into(),
            some => list(some.iter().map(|to| names.label(*to)).collect(), " or "),
        };
        let paying = (!self.budgets.is_empty())
            .then(|| format!("pay {} to {payees}", list(budgets.collect(), " and ")));
        let calling = self.scopes.iter().map(|scope| {
            format!(
                "call {} on {}",
                scope.function(catalog),
                names.label(scope.contract)
            )
        });
        format!(
            "{}, until {}",
            list(paying.into_iter().chain(calling).collect(), ", and "),
            Timestamp::from_seconds(self.end)
        )
    }
}
