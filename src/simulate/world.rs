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

use super::frame::Frame;
use super::meter::Meter;
use super::rules::EvmRules;
use super::state::GuessingDb;
use super::tracer::{StandIn, Tracer};
use crate::chain::{Answer, Chain, State};
use crate::protocols::registry;
use crate::standards::erc20;
use crate::types::{Asset, Call, Code, Error, Result, Token, Untrusted};

/// Gas for a read-only call. A token that needs more counts as not answering.
const READ_GAS: u64 = 500_000;
/// The part of a transaction's gas that is a fixed cost and no work.
const FIXED_GAS: u64 = 20_000;

#[derive(Clone)]
pub(super) struct UnsignedTx<'a> {
    pub from: Address,
    pub call: &'a Call,
    pub gas_limit: u64,
    pub gas_price: u128,
    pub authorization: Option<UnsignedAuthorization>,
    pub stand_in: Option<StandIn>,
    /// The contract that makes the call in `from`'s transaction. The call then carries no value.
    pub through: Option<Address>,
}

/// An EIP-7702 authorisation that is taken on trust, so that nothing is signed for a simulation.
#[derive(Clone, Copy)]
pub(super) struct UnsignedAuthorization {
    pub account: Address,
    pub code: Address,
}

impl UnsignedAuthorization {
    /// `None` where the account's code stays as it is.
    pub fn setting(account: Address, code: Option<Address>) -> Option<Self> {
        code.map(|code| Self { account, code })
    }
}

/// What one transaction did.
#[derive(Clone, Debug, Default)]
pub(super) struct TxResult {
    pub failure: Option<Untrusted>,
    /// What the receipt would say.
    pub gas_used: u64,
    /// The same before refunds: a gas limit must cover at least this.
    pub gas_needed: u64,
    pub frames: Vec<Frame>,
    pub logs: Vec<Log>,
    /// The return or revert data.
    pub output: Bytes,
}

impl TxResult {
    /// For a transaction that did not start.
    pub fn rejected(reason: impl Into<String>) -> Self {
        Self {
            failure: Some(Untrusted::new(reason)),
            ..Self::default()
        }
    }
}

#[derive(Clone)]
pub(super) struct World<'a> {
    db: CacheDB<GuessingDb<'a>>,
    rules: &'a EvmRules,
    pub chain: &'a Chain,
    meter: &'a Meter,
}

impl<'a> World<'a> {
    pub fn new(
        db: GuessingDb<'a>,
        rules: &'a EvmRules,
        chain: &'a Chain,
        meter: &'a Meter,
    ) -> Self {
        Self {
            db: CacheDB::new(db),
            rules,
            chain,
            meter,
        }
    }

    /// Whether this run has used a guess, and so will be thrown away.
    pub fn has_guessed(&self) -> bool {
        self.db.db.has_guessed()
    }

    /// The fork's block, without this world's changes.
    pub fn db(&self) -> GuessingDb<'a> {
        self.db.db.clone()
    }

    /// In seconds since 1970.
    pub fn time(&self) -> u64 {
        self.rules.time()
    }

    pub fn gas_cap(&self) -> u64 {
        self.rules.gas_cap
    }

    pub fn account(&mut self, address: Address) -> AccountInfo {
        let Ok(account) = self.db.basic(address);
        account.unwrap_or_default()
    }

    pub fn code(&mut self, address: Address) -> Bytes {
        match self.account(address).code {
            Some(code) => code.original_bytes(),
            None => Bytes::new(),
        }
    }

    pub fn has_code(&mut self, address: Address) -> bool {
        !self.code(address).is_empty()
    }

    /// Keeps no change.
    pub fn ask_with_gas(&mut self, call: &Call, gas: u64) -> Answer {
        let is_over_limit = self.meter.check(self.has_guessed()).is_err();
        if is_over_limit || !self.has_code(call.to) {
            return Answer::Reverted(Bytes::new());
        }
        let tx = UnsignedTx {
            gas_limit: gas.min(self.gas_cap()),
            ..self.plain_tx(Address::ZERO, call)
        };
        let env = self.begin(&tx, 0);
        let execution = Context::mainnet()
            .with_db(&mut self.db)
            .with_cfg(self.rules.cfg.clone())
            .with_block(self.rules.block.clone())
            .build_mainnet()
            .transact(env);
        let Ok(execution) = execution else {
            return Answer::Reverted(Bytes::new());
        };
        let gas = execution.result.gas().total_gas_spent();
        self.meter.add_gas(gas.saturating_sub(FIXED_GAS));
        match execution.result {
            ExecutionResult::Success { output, .. } => Answer::Returned(output.into_data()),
            failed => Answer::Reverted(failed.into_output().unwrap_or_default()),
        }
    }

    /// `None` if the call reverts, or returns something else than the function declares.
    pub fn read<C: SolCall>(&mut self, contract: Address, function: &C) -> Option<C::Return> {
        <dyn State>::read(self, contract, function)
    }

    pub fn token(&mut self, asset: Asset) -> Token {
        match asset {
            Asset::Native => self.chain.native.clone(),
            Asset::Contract(address) => <dyn State>::token(self, address),
        }
    }

    /// `None` where a token does not answer.
    pub fn balance(&mut self, asset: Asset, owner: Address) -> Option<U256> {
        match asset {
            Asset::Native => Some(self.account(owner).balance),
            Asset::Contract(token) => self.read(token, &erc20::balanceOfCall { owner }),
        }
    }

    pub fn storage(&mut self, address: Address, slot: U256) -> U256 {
        let Ok(value) = self.db.storage(address, slot);
        value
    }

    pub fn set_storage(&mut self, address: Address, slot: U256, value: U256) {
        let Ok(()) = self.db.insert_account_storage(address, slot, value);
    }

    /// Whether any of the account's storage differs from that in an earlier world.
    pub fn storage_differs(&self, address: Address, earlier: &mut World<'_>) -> bool {
        let Some(account) = self.db.cache.accounts.get(&address) else {
            return false;
        };
        let mut slots = account.storage.iter();
        slots.any(|(index, value)| earlier.db.storage(address, *index) != Ok(*value))
    }

    /// A plain transaction with all the gas there is, at the current base fee.
    pub fn plain_tx<'c>(&self, from: Address, call: &'c Call) -> UnsignedTx<'c> {
        // A price of zero would tell a contract that it is being simulated.
        let gas_price = u128::from(self.rules.block.basefee).max(1);
        UnsignedTx {
            from,
            call,
            gas_limit: self.rules.gas_cap,
            gas_price,
            authorization: None,
            stand_in: None,
            through: None,
        }
    }

    /// Runs the call as a plain transaction, and keeps what it changed.
    pub fn send(&mut self, from: Address, call: &Call) -> Result<TxResult> {
        self.transact(&self.plain_tx(from, call))
    }

    /// Runs a transaction, and keeps what it changed.
    ///
    /// A transaction that fails is a result. An error means that it cannot be simulated.
    pub fn transact(&mut self, tx: &UnsignedTx<'_>) -> Result<TxResult> {
        self.meter.check(self.has_guessed())?;
        let target_has_code = self.has_code(tx.call.to);
        let sender = self.account(tx.from);
        if sender.balance < tx.call.value {
            let sent = self.chain.native.amount(tx.call.value);
            let held = self.chain.native.amount(sender.balance);
            let reason = format!("it sends {sent}, and the account has only {held}");
            return Ok(TxResult::rejected(reason));
        }

        let env = self.begin(tx, sender.nonce);
        let mut tracer = Tracer::new(self.rules, self.meter, tx);
        let execution = Context::mainnet()
            .with_db(&mut self.db)
            .with_cfg(self.rules.cfg.clone())
            .with_block(self.rules.block.clone())
            .build_mainnet_with_inspector(&mut tracer)
            .inspect_tx(env);
        let execution = match execution {
            Ok(execution) => execution,
            Err(error) => {
                let reason = format!("the chain would not take it: {error}");
                return Ok(TxResult::rejected(reason));
            }
        };
        if let Some(precompile) = tracer.foreign_precompile {
            return Err(foreign_precompile_error(self.chain, precompile));
        }

        self.db.commit(execution.state);
        let result = execution.result;
        let gas = *result.gas();
        self.meter.add_gas(gas.total_gas_spent());
        Ok(TxResult {
            failure: failure_of(self.chain, tx, target_has_code, &result),
            gas_used: gas.tx_gas_used(),
            gas_needed: gas.total_gas_spent().max(gas.floor_gas()),
            frames: tracer.frames,
            output: result.output().cloned().unwrap_or_default(),
            logs: result.into_logs(),
        })
    }

    /// The same, while `payer` lacks `wei`, as it lacks the price of all its gas on the chain. It
    /// gets all of that back, so that no balance shows the fee.
    pub fn transact_prepaid(
        &mut self,
        tx: &UnsignedTx<'_>,
        payer: Address,
        wei: U256,
    ) -> Result<TxResult> {
        let Ok(account) = self.db.load_account(payer);
        let taken = wei.min(account.info.balance);
        account.info.balance -= taken;
        let result = self.transact(tx);
        let Ok(account) = self.db.load_account(payer);
        account.info.balance = account.info.balance.saturating_add(taken);
        result
    }

    /// Makes a random address look like a bundler's, with a balance and a nonce as random as it.
    pub fn add_bundler(&mut self, address: Address) {
        let wei = U256::from_be_slice(&address[..8]);
        let nonce = u16::from_be_bytes([address[8], address[9]]);
        let account = AccountInfo::from_balance(wei).with_nonce(nonce.into());
        self.db.insert_account_info(address, account);
    }

    /// For a slot that is known to be empty, so that it is not fetched.
    pub fn clear_slot(&mut self, address: Address, slot: U256) {
        let Ok(()) = self.db.insert_account_storage(address, slot, U256::ZERO);
    }

    /// Starts a new call's count of missing state, and gives the transaction in revm's terms.
    fn begin(&mut self, tx: &UnsignedTx<'_>, nonce: u64) -> TxEnv {
        self.db.db.begin_call();
        let mut env = TxEnv {
            tx_type: TransactionType::Eip1559 as u8,
            caller: tx.from,
            gas_limit: tx.gas_limit,
            gas_price: tx.gas_price,
            gas_priority_fee: Some(tx.gas_price),
            kind: TxKind::Call(tx.call.to),
            value: tx.call.value,
            data: tx.call.data.clone(),
            nonce,
            chain_id: Some(self.chain.id),
            ..TxEnv::default()
        };
        if let Some(authorization) = tx.authorization {
            let recovered = self.as_if_signed(authorization, tx.from);
            env.tx_type = TransactionType::Eip7702 as u8;
            env.authorization_list = vec![Either::Right(recovered)];
        }
        env
    }

    fn as_if_signed(
        &mut self,
        authorization: UnsignedAuthorization,
        sender: Address,
    ) -> RecoveredAuthorization {
        let account = authorization.account;
        let mut nonce = self.account(account).nonce;
        // The sender's nonce has gone up by the time the authorisation is read.
        if account == sender {
            nonce = nonce.saturating_add(1);
        }
        let inner = Authorization {
            chain_id: U256::from(self.chain.id),
            address: authorization.code,
            nonce,
        };
        RecoveredAuthorization::new_unchecked(inner, RecoveredAuthority::Valid(account))
    }
}

impl State for World<'_> {
    fn chain(&self) -> &Chain {
        self.chain
    }

    fn ask(&mut self, call: &Call) -> Answer {
        self.ask_with_gas(call, READ_GAS)
    }
}

/// Why the transaction failed, also where the EVM counts it as a success.
fn failure_of(
    chain: &Chain,
    tx: &UnsignedTx<'_>,
    target_has_code: bool,
    result: &ExecutionResult,
) -> Option<Untrusted> {
    match result {
        ExecutionResult::Success { output, .. } => {
            let is_undeployed = !target_has_code && chain.role_of(tx.call.to).is_some();
            if is_undeployed {
                let label = chain.label(tx.call.to);
                let reason = format!("{label} has no code, so the call would do nothing");
                return Some(Untrusted::new(reason));
            }
            erc20::silent_failure(tx.call, target_has_code, output.data())
        }
        ExecutionResult::Revert { output, .. } => Some(registry().explain_revert(output)),
        ExecutionResult::Halt { reason, .. } => {
            let reason = match reason {
                HaltReason::OutOfGas(_) => format!("it ran out of gas after {}", tx.gas_limit),
                other => format!("the contract crashed: {other}"),
            };
            Some(Untrusted::new(reason))
        }
    }
}

fn foreign_precompile_error(chain: &Chain, precompile: Address) -> Error {
    Error::new(
        Code::CannotSimulate,
        format!("cannot simulate here: the call reaches {precompile}, which is built into {chain}"),
        "A local EVM does not have that code, so nothing is known about this call \
         and aomi will not sign it.",
    )
}
