//! A scratch copy of the fork, on which transactions run one after another.

use alloy::eips::eip7702::{Authorization, RecoveredAuthority, RecoveredAuthorization};
use alloy::primitives::{Address, Bytes, Log, TxKind, U256};
use alloy::sol_types::SolCall;
use revm::context::result::{ExecutionResult, HaltReason};
use revm::context::{TransactionType, TxEnv};
use revm::context_interface::either::Either;
use revm::database::CacheDB;
use revm::state::AccountInfo;
use revm::{Context, Database, DatabaseCommit, ExecuteEvm, InspectEvm, MainBuilder, MainContext};

use super::fork::{Guessing, Meter};
use super::rules::Rules;
use super::tracer::{Frame, StandIn, Tracer};
use crate::chain::{Answer, Chain, State};
use crate::protocols::registry;
use crate::standards::erc20;
use crate::types::{Asset, Call, Code, Error, Result, Token, Untrusted};

/// Gas for asking a contract something. A token that needs more counts as not answering.
const QUESTION_GAS: u64 = 500_000;

/// A transaction without a signature.
#[derive(Clone)]
pub struct Attempt<'a> {
    pub from: Address,
    pub call: &'a Call,
    pub gas_limit: u64,
    pub gas_price: u128,
    /// An account, and the code that it delegates to by an authorisation in this same transaction.
    pub delegation: Option<(Address, Address)>,
    pub stand_in: Option<StandIn>,
}

/// What one transaction did.
#[derive(Clone, Debug, Default)]
pub struct Run {
    pub failure: Option<Untrusted>,
    /// What the receipt would say.
    pub gas_used: u64,
    /// The same before refunds: a gas limit must cover at least this.
    pub gas_needed: u64,
    pub frames: Vec<Frame>,
    pub logs: Vec<Log>,
    pub output: Bytes,
}

#[derive(Clone)]
pub struct World<'a> {
    db: CacheDB<Guessing<'a>>,
    rules: &'a Rules,
    pub chain: &'a Chain,
    meter: &'a Meter,
}

impl<'a> World<'a> {
    pub fn new(state: Guessing<'a>, rules: &'a Rules, chain: &'a Chain, meter: &'a Meter) -> Self {
        Self {
            db: CacheDB::new(state),
            rules,
            chain,
            meter,
        }
    }

    /// Whether this run has used a guess, and so will be thrown away.
    pub fn has_guessed(&self) -> bool {
        self.db.db.has_guessed()
    }

    /// In seconds since 1970.
    pub fn time(&self) -> u64 {
        self.rules.block.timestamp.saturating_to()
    }

    pub fn gas_cap(&self) -> u64 {
        self.rules.gas_cap
    }

    pub fn account(&mut self, address: Address) -> AccountInfo {
        let Ok(account) = self.db.basic(address);
        account.unwrap_or_default()
    }

    pub fn code(&mut self, address: Address) -> Bytes {
        self.account(address)
            .code
            .map(|code| code.original_bytes())
            .unwrap_or_default()
    }

    /// A plain transaction with all the gas there is, at today's price.
    pub fn attempt<'c>(&self, from: Address, call: &'c Call) -> Attempt<'c> {
        // A price of zero would tell a contract that it is being simulated.
        let gas_price = u128::from(self.rules.block.basefee).max(1);
        Attempt {
            from,
            call,
            gas_limit: self.rules.gas_cap,
            gas_price,
            delegation: None,
            stand_in: None,
        }
    }

    /// Runs a transaction and keeps what it changed.
    pub fn transact(&mut self, attempt: &Attempt<'_>) -> Result<Run> {
        self.meter.check(self.has_guessed())?;
        let refused = |reason: String| Run {
            failure: Some(Untrusted::new(reason)),
            ..Run::default()
        };
        let has_code = !self.code(attempt.call.to).is_empty();
        let sender = self.account(attempt.from);
        if sender.balance < attempt.call.value {
            let [sent, held] =
                [attempt.call.value, sender.balance].map(|units| self.chain.native.amount(units));
            return Ok(refused(format!(
                "it sends {sent}, and the account has only {held}"
            )));
        }

        let rules = self.rules;
        let tx = self.transaction(attempt, sender.nonce);
        let mut tracer = Tracer::new(rules, self.meter, attempt.stand_in);
        let context = Context::mainnet()
            .with_db(&mut self.db)
            .with_cfg(rules.cfg.clone());
        let outcome = context
            .with_block(rules.block.clone())
            .build_mainnet_with_inspector(&mut tracer)
            .inspect_tx(tx);
        let outcome = match outcome {
            Ok(outcome) => outcome,
            Err(error) => return Ok(refused(format!("the chain would not take it: {error}"))),
        };
        if let Some(address) = tracer.foreign_precompile {
            return Err(Error::new(
                Code::CannotSimulate,
                format!(
                    "cannot simulate here: the call reaches {address}, which is built into {}",
                    self.chain
                ),
                "A local EVM does not have that code, so nothing is known about this call and aomi will not sign it.",
            ));
        }
        self.db.commit(outcome.state);
        let gas = *outcome.result.gas();
        self.meter.burn(gas.total_gas_spent());
        let failure = match &outcome.result {
            ExecutionResult::Success { .. }
                if !has_code && self.chain.role_of(attempt.call.to).is_some() =>
            {
                Some(Untrusted::new(format!(
                    "{} has no code, so the call would do nothing",
                    self.chain.label(attempt.call.to)
                )))
            }
            ExecutionResult::Success { output, .. } => {
                erc20::silent_failure(attempt.call, has_code, output.data())
            }
            ExecutionResult::Revert { output, .. } => Some(registry().explain_revert(output)),
            ExecutionResult::Halt {
                reason: HaltReason::OutOfGas(_),
                ..
            } => Some(Untrusted::new(format!(
                "it ran out of gas after {}",
                attempt.gas_limit
            ))),
            ExecutionResult::Halt { reason, .. } => {
                Some(Untrusted::new(format!("the contract crashed: {reason}")))
            }
        };
        Ok(Run {
            failure,
            gas_used: gas.tx_gas_used(),
            gas_needed: gas.total_gas_spent().max(gas.floor_gas()),
            frames: tracer.frames,
            output: outcome.result.output().cloned().unwrap_or_default(),
            logs: outcome.result.into_logs(),
        })
    }

    /// `None` where a token does not answer.
    pub fn balance(&mut self, asset: Asset, owner: Address) -> Option<U256> {
        match asset {
            Asset::Native => Some(self.account(owner).balance),
            Asset::Contract(token) => self.read(token, &erc20::balanceOfCall { owner }),
        }
    }

    /// Whether any of the account's storage differs from that in an earlier world.
    pub fn has_written(&self, address: Address, earlier: &mut World<'_>) -> bool {
        let slots = self
            .db
            .cache
            .accounts
            .get(&address)
            .into_iter()
            .flat_map(|account| &account.storage);
        slots
            .into_iter()
            .any(|(index, value)| earlier.db.storage(address, *index) != Ok(*value))
    }

    fn transaction(&mut self, attempt: &Attempt<'_>, nonce: u64) -> TxEnv {
        self.db.db.begin_call();
        // The account is taken on trust, so that nothing real is signed for a simulation.
        let authorization = attempt.delegation.map(|(account, address)| {
            let nonce = self
                .account(account)
                .nonce
                .saturating_add((account == attempt.from).into());
            let inner = Authorization {
                chain_id: U256::from(self.chain.id),
                address,
                nonce,
            };
            Either::Right(RecoveredAuthorization::new_unchecked(
                inner,
                RecoveredAuthority::Valid(account),
            ))
        });
        let kind = if authorization.is_some() {
            TransactionType::Eip7702
        } else {
            TransactionType::Eip1559
        };
        TxEnv {
            tx_type: kind as u8,
            caller: attempt.from,
            gas_limit: attempt.gas_limit,
            gas_price: attempt.gas_price,
            gas_priority_fee: Some(attempt.gas_price),
            kind: TxKind::Call(attempt.call.to),
            value: attempt.call.value,
            data: attempt.call.data.clone(),
            nonce,
            chain_id: Some(self.chain.id),
            authorization_list: authorization.into_iter().collect(),
            ..TxEnv::default()
        }
    }
}

impl World<'_> {
    pub fn read<C: SolCall>(&mut self, contract: Address, function: &C) -> Option<C::Return> {
        <dyn State>::read(self, contract, function)
    }

    pub fn token(&mut self, asset: Asset) -> Token {
        match asset {
            Asset::Native => self.chain.native.clone(),
            Asset::Contract(address) => <dyn State>::token(self, address),
        }
    }
}

impl State for World<'_> {
    fn chain(&self) -> &Chain {
        self.chain
    }

    /// Keeps no change.
    fn ask(&mut self, call: &Call) -> Answer {
        if self.meter.check(self.has_guessed()).is_err() || self.code(call.to).is_empty() {
            return Answer::Reverted(Bytes::new());
        }
        let attempt = Attempt {
            gas_limit: QUESTION_GAS.min(self.gas_cap()),
            ..self.attempt(Address::ZERO, call)
        };
        let rules = self.rules;
        let tx = self.transaction(&attempt, 0);
        let context = Context::mainnet()
            .with_db(&mut self.db)
            .with_cfg(rules.cfg.clone());
        let outcome = context
            .with_block(rules.block.clone())
            .build_mainnet()
            .transact(tx);
        let Ok(result) = outcome.map(|outcome| outcome.result) else {
            return Answer::Reverted(Bytes::new());
        };
        // A transaction's fixed cost is no work.
        self.meter
            .burn(result.gas().total_gas_spent().saturating_sub(20_000));
        match result {
            ExecutionResult::Success { output, .. } => Answer::Returned(output.into_data()),
            failed => Answer::Reverted(failed.into_output().unwrap_or_default()),
        }
    }
}
