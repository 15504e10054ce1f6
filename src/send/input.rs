//! What is to be sent, and the ways of sending it that the user's options leave open.

use alloy::primitives::Address;

use super::{SendError, Services};
use crate::account::can_batch_value;
use crate::chain::{Family, FeeCaps, Header, Node, Prices, TokenRef};
use crate::signer::{self, SignKind, Signer};
use crate::simulate::{Actor, Outlook, WantedChecks};
use crate::standards::entry_point::Setup;
use crate::standards::permissions::Permission;
use crate::store::Submission;
use crate::types::{BalanceCheck, Code, Error, ExecutionKind, Request, Result, SmartAccount};

/// What the user asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// A plain transaction for one call with no paymaster, and otherwise an atomic batch.
    Automatic,
    Atomic,
    Only(ExecutionKind),
}

impl Mode {
    pub const PLAIN: Self = Self::Only(ExecutionKind::Plain);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SendMethod {
    /// One transaction for each call.
    Plain,
    /// One transaction through the account's EIP-7702 code.
    Delegated,
    SelfPaidOperation,
    PaymasterOperation,
}

#[derive(Clone, Copy)]
pub struct PlanInput<'a> {
    /// All on one chain.
    pub requests: &'a [Request],
    /// The key's address.
    pub owner: Address,
    /// The account that sends.
    pub from: Address,
    /// `None` for a plan that is only reviewed.
    pub signer: Option<&'a dyn Signer>,
    /// By which it acts for another account.
    pub permission: Option<&'a Permission>,
    pub smart_account: Option<SmartAccount>,
    pub mode: Mode,
    pub services: Services<'a>,
    pub gas_token: Option<&'a TokenRef>,
    /// Whether the account may pay where a paymaster was meant to.
    pub may_pay: bool,
    pub replacing: Option<&'a Submission>,
    /// The checks of what a speed-up replaces.
    pub kept_checks: &'a [BalanceCheck],
    /// `None` where the batch can carry no checks, and until it is simulated.
    pub checks: Option<WantedChecks<'a>>,
}

impl PlanInput<'_> {
    pub fn actor(&self) -> Actor<'_> {
        Actor::new(self.from, self.permission)
    }

    /// Whether it goes as plain transactions, which can queue behind others.
    pub fn is_plain(&self, node: &Node) -> bool {
        self.methods(node) == [SendMethod::Plain]
    }

    /// What the options say of the way to send, for the first simulation.
    pub fn outlook(&self, node: &Node) -> Outlook {
        let is_through_paymaster = self.methods(node).contains(&SendMethod::PaymasterOperation);
        Outlook {
            is_atomic: self.mode != Mode::PLAIN,
            has_room_for_checks: self.has_room_for_checks(node),
            is_sponsored: is_through_paymaster && self.gas_token.is_none(),
        }
    }

    /// Whether it goes as an account's batch that can take further calls.
    fn has_room_for_checks(&self, node: &Node) -> bool {
        if self.is_plain(node) || self.delegation().is_some() {
            return false;
        }
        let mut calls = self.requests.iter().filter_map(Request::call);
        // Under a permission, the value is the granting account's to send.
        let sends_value = self.permission.is_none() && calls.any(|call| !call.value.is_zero());
        !sends_value || self.smart_account.is_none_or(can_batch_value)
    }

    /// The market's prices at `head`, raised to outbid what this replaces.
    pub(super) async fn prices(&self, node: &Node, head: &Header) -> Result<Prices> {
        let prices = Prices::current(node, head).await?;
        let Some(replaced) = self.replacing else {
            return Ok(prices);
        };
        Ok(prices.raised_to_replace(FeeCaps {
            max: replaced.latest.max_fee,
            tip: replaced.latest.tip,
        }))
    }

    /// The delegate that a request asks for. The zero address clears the account's code.
    pub(super) fn delegation(&self) -> Option<Address> {
        self.requests.iter().find_map(Request::delegation)
    }

    /// Refuses a way to send for which the signer could not make every signature: one of `kind`,
    /// and the authorisation that `setup` may need.
    pub(super) fn require_signable(&self, kind: SignKind, setup: &Setup) -> Result<()> {
        let Some(signer) = self.signer else {
            return Ok(());
        };
        signer::require_support(signer, kind)?;
        if setup.delegate().is_some() {
            signer::require_support(signer, SignKind::Authorization)?;
        }
        Ok(())
    }

    /// The ways to try, the preferred one first.
    pub(super) fn methods(&self, node: &Node) -> Vec<SendMethod> {
        use SendMethod::{Delegated, PaymasterOperation, Plain, SelfPaidOperation};

        // A request that changes the account's code cannot go as a plain transaction.
        let direct = if self.delegation().is_some() {
            Delegated
        } else {
            Plain
        };
        let only_operations = match self.mode {
            Mode::Only(ExecutionKind::Plain) => return vec![direct],
            Mode::Only(ExecutionKind::Delegated) => return vec![Delegated],
            Mode::Only(ExecutionKind::Operation) => true,
            Mode::Automatic | Mode::Atomic => self.smart_account.is_some(),
        };
        let has_paymaster = self.services.has_paymaster(node, self.gas_token.is_some());
        if only_operations && has_paymaster {
            return vec![PaymasterOperation, SelfPaidOperation];
        }
        if only_operations {
            return vec![SelfPaidOperation];
        }
        // An account with no code cannot validate an operation.
        if self.delegation() == Some(Address::ZERO) {
            return vec![Delegated];
        }
        if has_paymaster {
            return vec![PaymasterOperation, Delegated, SelfPaidOperation];
        }

        let is_one_call =
            self.requests.len() == 1 && !self.permission.is_some_and(Permission::is_spend);
        if self.mode == Mode::Automatic && is_one_call {
            vec![direct]
        } else if node.chain.family == Family::Ethereum {
            vec![Delegated, SelfPaidOperation]
        } else {
            vec![SelfPaidOperation, Delegated]
        }
    }

    /// Refuses options that contradict each other or the requests.
    pub(super) fn check(&self, node: &Node) -> Result<()> {
        if self.permission.is_some() && self.gas_token.is_some() {
            return Err(SendError::GasTokenUnderPermission.into());
        }
        let delegating = self
            .requests
            .iter()
            .find(|request| request.delegation().is_some());
        if let Some(request) = delegating
            && self.requests.len() > 1
        {
            let message = format!("{} changes the account's code", request.id);
            return Err(Error::new(Code::Usage, message, "Sign it alone."));
        }
        match self.mode {
            Mode::Only(ExecutionKind::Plain | ExecutionKind::Delegated) => Ok(()),
            Mode::Only(ExecutionKind::Operation) if self.delegation() == Some(Address::ZERO) => {
                Err(SendError::OperationClearsCode.into())
            }
            _ => self.services.check(node, self.gas_token.is_some()),
        }
    }
}
