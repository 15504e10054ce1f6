//! Chooses how a batch is sent. Every fallback happens here, before anything real is signed.

use alloy::primitives::Address;

use super::{Plan, Services, operation, transaction};
use crate::chain::{Family, Node, TokenRef};
use crate::simulate::{Actor, Fork};
use crate::standards::permissions::Permission;
use crate::store::{Payer, Submission};
use crate::types::{Code, Error, ExecutionKind, Progress, Request, Result, SmartAccount};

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

#[derive(Clone, Copy)]
pub struct Order<'a> {
    /// All on one chain.
    pub requests: &'a [Request],
    /// The key's address.
    pub owner: Address,
    /// The account that sends.
    pub from: Address,
    /// By which it acts for another account.
    pub permission: Option<&'a Permission>,
    pub smart_account: Option<SmartAccount>,
    pub mode: Mode,
    pub services: Services<'a>,
    pub gas_token: Option<&'a TokenRef>,
    /// Whether the account may pay where a paymaster was meant to.
    pub may_pay: bool,
    pub replacing: Option<&'a Submission>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Own(ExecutionKind),
    Paymaster,
}

impl Order<'_> {
    pub fn actor(&self) -> Actor<'_> {
        Actor::new(self.from, self.permission)
    }

    /// The maximum price and the tip of what it replaces.
    pub(super) fn prices_to_beat(&self) -> Option<(u128, u128)> {
        self.replacing
            .map(|replaced| (replaced.latest.max_fee, replaced.latest.tip))
    }

    pub(super) fn delegation(&self) -> Option<Address> {
        self.requests.iter().find_map(Request::delegation)
    }

    /// Whether it goes as plain transactions, which can queue behind others.
    pub fn is_plain(&self, node: &Node) -> bool {
        self.ways(node) == [Way::Own(ExecutionKind::Plain)]
    }

    /// The preferred one first.
    fn ways(&self, node: &Node) -> Vec<Way> {
        use ExecutionKind::{Delegated, Operation, Plain};
        let has_paymaster = self.services.has_paymaster(node, self.gas_token.is_some());
        let is_one_call =
            self.requests.len() == 1 && !self.permission.is_some_and(Permission::is_spend);
        let direct = if self.delegation().is_some() {
            Delegated
        } else {
            Plain
        };
        let own: &[ExecutionKind] = match self.mode {
            Mode::Only(Plain) => return vec![Way::Own(direct)],
            Mode::Only(Delegated) => return vec![Way::Own(Delegated)],
            _ if self.smart_account.is_some() => &[Operation],
            Mode::Only(Operation) => &[Operation],
            // An account with no code cannot validate an operation.
            _ if self.delegation() == Some(Address::ZERO) => return vec![Way::Own(Delegated)],
            Mode::Automatic if is_one_call && !has_paymaster => return vec![Way::Own(direct)],
            _ if has_paymaster || node.chain.family == Family::Ethereum => &[Delegated, Operation],
            _ => &[Operation, Delegated],
        };
        has_paymaster
            .then_some(Way::Paymaster)
            .into_iter()
            .chain(own.iter().copied().map(Way::Own))
            .collect()
    }

    fn check(&self, node: &Node) -> Result<()> {
        let misuse = |cause: String, hint: &str| Err(Error::new(Code::Usage, cause, hint));
        match (
            self.requests
                .iter()
                .find(|request| request.delegation().is_some()),
            self.requests.len(),
        ) {
            _ if self.permission.is_some() && self.gas_token.is_some() => misuse(
                "a permission does not pay for gas, so it excludes --gas-token".into(),
                "Give the agent gas money, or a sponsor.",
            ),
            (Some(request), 2..) => misuse(
                format!("{} changes the account's code", request.id),
                "Sign it alone.",
            ),
            (Some(request), _)
                if request.delegation() == Some(Address::ZERO)
                    && self.mode == Mode::Only(ExecutionKind::Operation) =>
            {
                misuse(
                    "an operation cannot clear the code that it runs by".into(),
                    "Leave --aa-mode out.",
                )
            }
            _ if matches!(self.mode, Mode::Only(kind) if kind != ExecutionKind::Operation) => {
                Ok(())
            }
            _ => self.services.check(node, self.gas_token.is_some()),
        }
    }
}

pub async fn plan(fork: &mut Fork, order: &Order<'_>, progress: &dyn Progress) -> Result<Plan> {
    order.check(&fork.node)?;
    if order.services.has_paymaster(&fork.node, false)
        && !order.ways(&fork.node).contains(&Way::Paymaster)
    {
        progress.warn(
            "The paymaster is not used, since this does not go as an ERC-4337 operation. The account pays the gas.",
        );
    }
    let mut failures: Vec<(Way, Error)> = Vec::new();
    let mut was_paid_for = order
        .replacing
        .is_some_and(|replaced| replaced.latest.payer != Payer::Account);
    for way in order.ways(&fork.node) {
        if way != Way::Paymaster && was_paid_for && !order.may_pay {
            return Err(needs_consent(failures.pop().map(|(_, error)| error)));
        }
        let outcome = match way {
            Way::Paymaster => operation::through_paymaster(fork, order).await,
            Way::Own(ExecutionKind::Operation) => operation::self_paid(fork, order).await,
            Way::Own(ExecutionKind::Delegated) => transaction::delegated(fork, order).await,
            Way::Own(ExecutionKind::Plain) => transaction::plain(fork, order).await,
        };
        match outcome {
            Ok(plan) => {
                if let Some((_, error)) = failures.first() {
                    progress.warn(&format!(
                        "Falling back to {}, with the gas paid by the account: {error}",
                        plan.kind
                    ));
                }
                return Ok(plan);
            }
            Err(error) if !another_way_may_help(error.code) => return Err(error),
            Err(error) => failures.push((way, error)),
        }
        was_paid_for |= way == Way::Paymaster;
    }
    let could_be_plain =
        order.smart_account.is_none() && order.delegation().is_none() && order.replacing.is_none();
    let mut error = most_telling(failures);
    if could_be_plain
        && !order.is_plain(&fork.node)
        && transaction::plain(fork, order).await.is_ok()
    {
        error = error.with_last_hint("--eoa sends the calls one by one, without all-or-nothing.");
    }
    Err(error)
}

fn another_way_may_help(code: Code) -> bool {
    use Code::*;
    matches!(
        code,
        Unsupported
            | Unreachable
            | InsufficientBalance
            | SimulationFailed
            | OperationRefused
            | NotSponsored
    )
}

fn needs_consent(failure: Option<Error>) -> Error {
    let mut error = failure.unwrap_or_else(|| {
        Error::new(
            Code::NotSponsored,
            "this went through a paymaster, and none is set now",
            "Give the same paymaster options again.",
        )
    });
    error = error.with_last_hint("To pay the gas from the account instead, add --pay-gas.");
    error
}

/// Missing funds are what the user can mend, and a transaction needs the least. Otherwise the preferred way's error.
fn most_telling(mut failures: Vec<(Way, Error)>) -> Error {
    let is_short =
        |way: Way, error: &Error| way != Way::Paymaster && error.code == Code::InsufficientBalance;
    failures.sort_by_key(|(way, error)| {
        (
            !is_short(*way, error),
            is_short(*way, error) && *way != Way::Own(ExecutionKind::Delegated),
        )
    });
    let first = failures.into_iter().next().map(|(_, error)| error);
    first.unwrap_or_else(|| {
        Error::new(
            Code::Unsupported,
            "there is no way to send this",
            "Nothing was signed.",
        )
    })
}
