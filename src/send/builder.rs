//! Fills in a UserOperation step by step. A throwaway key signs whatever needs a signature here.

use alloy::eips::eip7702::{Authorization, SignedAuthorization};
use alloy::primitives::{Address, B256, Bytes, U256};

use super::bundler::{Bundler, RejectionKind};
use super::paymaster::Paymaster;
use super::plan::Parameters;
use super::{Plan, PlanInput, checks, fee_entropy, wire};
use crate::account::{ContractAccount, ResolvedAccount};
use crate::chain::{DataCost, Prices, RpcError, data_costs};
use crate::decode::Grant;
use crate::simulate::{Bundled, CarriedCheck, Draft, Fork, Rehearsal, StandIn, bundle, rehearse};
use crate::standards::entry_point::{EntryPoint, Gas, Operation, nonce_call, nonce_in};
use crate::store::Payer;
use crate::types::{Amount, Asset, Call, Code, Error, ExecutionKind, Request, Result};
use crate::wallet::Key;

/// Enough to deploy an account and ask a paymaster.
const MAX_VALIDATION_GAS: u64 = 1_200_000;
const TOKEN_TRANSFER_GAS: u64 = 100_000;
/// The most that a bundler may charge for itself: this much gas, this much for each byte of
/// calldata, and a rollup's charge for the data this many times over.
const MAX_BUNDLER_GAS: u64 = 150_000;
const MAX_BUNDLER_GAS_PER_BYTE: u64 = 50;
const MAX_DATA_COST_MULTIPLE: u64 = 5;

/// What the rehearsal says of the operation's call.
#[derive(Default)]
pub(super) struct CallNeeds {
    pub gas_used: u64,
    pub gas_limit: u64,
    /// The lowest that the native balance got.
    pub lowest_balance: U256,
}

impl CallNeeds {
    pub fn of(rehearsal: &Rehearsal) -> Self {
        let Some(call) = rehearsal.transactions().first() else {
            return Self::default();
        };
        Self {
            gas_used: call.gas_used,
            gas_limit: call.gas_limit,
            lowest_balance: call.lowest_balance,
        }
    }
}

pub(super) struct OperationBuilder<'a> {
    pub fork: &'a mut Fork,
    pub input: &'a PlanInput<'a>,
    pub operation: Operation,
    pub prices: Prices,
    account: &'static dyn ContractAccount,
    bundler: Bundler,
    data_cost: DataCost,
    /// The throwaway signature, which the fork takes for the owner's.
    stand_in: StandIn,
    /// With the throwaway signature.
    authorization: Option<SignedAuthorization>,
    checks: Option<Vec<CarriedCheck>>,
    /// Stands for the bundler's address on the fork. It is random, so that no contract knows it.
    origin: Address,
    is_self_paid: bool,
}

impl<'a> OperationBuilder<'a> {
    pub async fn start(
        fork: &'a mut Fork,
        input: &'a PlanInput<'a>,
        is_self_paid: bool,
    ) -> Result<Self> {
        let node = fork.node.clone();
        let sender = input.from;
        let account = resolve_account(fork, input).await?;
        let bundler = input.services.bundler(&node)?;
        let entry_point = EntryPoint::on(&node.chain, account.kind.entry_point_version())?;
        let nonce = next_operation_nonce(fork, entry_point.address, sender).await?;
        let account_nonce = fork.nonce(sender).await?;
        let prices = input.prices(&node, &fork.head).await?;

        let signature = Key::random().sign(B256::ZERO)?;
        let authorization = account.setup.delegate().map(|delegate| {
            let unsigned = Authorization {
                chain_id: U256::from(node.chain.id),
                address: delegate,
                nonce: account_nonce,
            };
            unsigned.into_signed(signature)
        });
        let operation = Operation {
            entry_point,
            sender,
            nonce,
            setup: account.setup,
            call_data: Bytes::new(),
            gas: Gas::default(),
            max_fee: prices.max,
            tip: prices.tip,
            paymaster: None,
            signature: account.kind.encode_signature(signature),
        };
        let sign_kind = account.kind.operation_request(&operation).kind();
        input.require_signable(sign_kind, &operation.setup)?;
        let prepaid_price = if is_self_paid { prices.max } else { 0 };
        let checks = checks::carry(fork, input, prepaid_price).await?;

        Ok(Self {
            fork,
            input,
            operation,
            prices,
            account: account.kind,
            bundler,
            data_cost: DataCost::default(),
            stand_in: StandIn {
                signature,
                owner: input.owner,
            },
            authorization,
            checks,
            origin: Address::random(),
            is_self_paid,
        })
    }

    /// Sets the operation's call to the requests within their checks, followed by `for_gas`, and
    /// runs that call alone.
    pub async fn rehearse(
        &mut self,
        for_gas: Vec<Request>,
        gas_grant: Option<Grant>,
    ) -> Result<Rehearsal> {
        let actor = self.input.actor();
        let requests = [self.input.requests, &for_gas].concat();
        let calls = actor.calls(self.fork, &requests).await?;
        let (queued, approvals) = calls.split_at(self.input.requests.len());
        let mut batch = checks::around(queued, self.checks.as_deref());
        batch.extend(approvals.concat());
        self.operation.call_data = self.account.encode_calls(&batch)?;
        let draft = Draft {
            requests,
            calls,
            caller: self.operation.entry_point.address,
            call: Call::new(self.operation.sender, self.operation.call_data.clone()),
            setup: self.operation.setup.clone(),
            gas_grant,
            checks: self.checks.clone(),
            bundler: Some(self.origin),
            is_prepaid: self.is_self_paid,
        };
        let bundle_call = self.operation.bundle(Address::ZERO);
        let costs = data_costs(&self.fork.node, &[&bundle_call]).await?;
        self.data_cost = costs.first().copied().unwrap_or_default();
        rehearse(self.fork, actor, &[draft], self.prices.expected).await
    }

    /// The most that this much gas costs, with a rollup's charge for the data taken
    /// `data_multiple` times.
    pub fn max_cost_of(&self, gas: u64, data_multiple: u64) -> U256 {
        let multiple = U256::from(data_multiple);
        let gas = U256::from(gas) + U256::from(self.data_cost.gas) * multiple;
        let data_wei = self.data_cost.wei.saturating_mul(multiple);
        (gas * U256::from(self.prices.max)).saturating_add(data_wei)
    }

    /// Sets the operation's prices to what the bundler takes.
    pub async fn price(&mut self) -> Result<()> {
        let least = self.bundler.least_prices().await?;
        self.prices = self.prices.raised_for_bundler(least);
        self.operation.max_fee = fee_entropy::operation_max_fee(self.prices);
        self.operation.tip = self.prices.tip;
        Ok(())
    }

    /// Returns the address of the paymaster's contract.
    pub async fn add_paymaster_stub(&mut self, paymaster: &Paymaster) -> Result<Address> {
        paymaster
            .add_stub_data(&mut self.operation, self.authorization.as_ref())
            .await
    }

    /// Sets the operation's gas limits from the bundler's estimate.
    pub async fn estimate(&mut self, rehearsal: &Rehearsal) -> Result<()> {
        let mut reply = self.ask_for_estimate(self.operation.clone()).await?;
        // alto measures a paymaster's last step with nothing to charge, and then finds that gas too
        // little. So the estimate is taken at one wei per gas, and the fork tests the real thing.
        if reply
            .as_ref()
            .is_err_and(|rejection| RejectionKind::of(rejection) == RejectionKind::PostOpFailed)
        {
            let almost_free = Operation {
                max_fee: 1,
                tip: 1,
                ..self.operation.clone()
            };
            reply = self.ask_for_estimate(almost_free).await?;
            self.operation.gas.post_op = self.operation.gas.post_op.max(TOKEN_TRANSFER_GAS);
        }
        let theirs = reply.map_err(|rejection| self.bundler.refused(&rejection))?;

        let ours = self.operation.gas;
        let rehearsed = CallNeeds::of(rehearsal).gas_limit;
        self.operation.gas = Gas {
            // Unused gas is fined, so the bundler's figure counts only while it is near our own.
            call: theirs.call.clamp(rehearsed, rehearsed.saturating_mul(3)),
            verification: plus_percent(theirs.verification, 10),
            pre_verification: plus_percent(theirs.pre_verification, 5),
            paymaster_verification: plus_percent(theirs.paymaster_verification, 10)
                .max(ours.paymaster_verification),
            post_op: plus_percent(theirs.post_op, 10).max(ours.post_op),
        };
        Ok(())
    }

    async fn ask_for_estimate(&mut self, operation: Operation) -> Result<Result<Gas, RpcError>> {
        let json = wire::for_estimate(&operation, self.authorization.as_ref());
        self.bundler
            .estimate(json, operation.entry_point.address)
            .await
    }

    /// For an operation that the account pays for. The bundler keeps its own charge in full, and
    /// every limit is paid in advance.
    pub fn require_fair_gas(&self) -> Result<()> {
        let gas = self.operation.gas;
        let bytes = self.operation.call_data.len() as u64;
        let fair_gas = MAX_BUNDLER_GAS + MAX_BUNDLER_GAS_PER_BYTE * bytes;
        let charge = U256::from(gas.pre_verification) * U256::from(self.prices.expected);
        if charge > self.max_cost_of(fair_gas, MAX_DATA_COST_MULTIPLE) {
            return Err(self.bundler.overcharges(gas.pre_verification, "itself"));
        }
        let validation = gas
            .verification
            .saturating_add(gas.paymaster_verification)
            .saturating_add(gas.post_op);
        if validation > MAX_VALIDATION_GAS {
            return Err(self.bundler.overcharges(validation, "validation"));
        }
        Ok(())
    }

    /// Runs the operation through the EntryPoint on the fork.
    pub async fn bundle(&mut self, rehearsal: Rehearsal) -> Result<Bundled> {
        bundle(self.fork, rehearsal, self.operation.clone(), self.stand_in).await
    }

    /// The same, with the paymaster's final data.
    pub async fn bundle_with(
        &mut self,
        paymaster: &Paymaster,
        rehearsal: Rehearsal,
    ) -> Result<Bundled> {
        paymaster
            .add_final_data(&mut self.operation, self.authorization.as_ref())
            .await?;
        self.bundle(rehearsal).await
    }

    /// The plan of an operation that costs the account nothing.
    pub async fn sponsored_plan(
        mut self,
        paymaster: &Paymaster,
        rehearsal: Rehearsal,
    ) -> Result<Plan> {
        let bundled = self.bundle_with(paymaster, rehearsal).await?;
        let native = &self.fork.node.chain.native;
        let expected_fee = native.amount(bundled.outcome.event.cost);
        let max_fee = native.amount(self.operation.max_cost());
        let rehearsal = bundled.within(Asset::Native, U256::ZERO)?;
        Ok(self.plan(rehearsal, Payer::Sponsor, expected_fee, max_fee))
    }

    pub fn plan(
        &self,
        rehearsal: Rehearsal,
        payer: Payer,
        expected_fee: Amount,
        max_fee: Amount,
    ) -> Plan {
        let parameters = Parameters::Operation {
            account: self.account,
            owner: self.input.owner,
            smart_account: self.input.smart_account,
            bundler: self.bundler.masked_url(),
            stand_in: self.stand_in,
        };
        let paid_at_most = match payer {
            Payer::Sponsor => max_fee.token.amount(U256::ZERO),
            Payer::Account | Payer::Token(_) => max_fee.clone(),
        };
        Plan {
            kind: ExecutionKind::Operation,
            rehearsal: rehearsal.with_max_fee(paid_at_most),
            payer,
            expected_fee,
            max_fee,
            rehearsal_price: self.prices.expected,
            parameters,
        }
    }
}

async fn resolve_account(fork: &mut Fork, input: &PlanInput<'_>) -> Result<ResolvedAccount> {
    if let Some(smart) = input.smart_account {
        return ResolvedAccount::smart(fork, input.from, input.owner, smart).await;
    }
    let replaced_delegate = input
        .replacing
        .and_then(|replaced| replaced.latest.delegate);
    ResolvedAccount::delegated(fork, input.from, input.delegation().or(replaced_delegate)).await
}

pub(super) async fn next_operation_nonce(
    fork: &mut Fork,
    entry_point: Address,
    sender: Address,
) -> Result<u64> {
    let answer = fork.ask(&nonce_call(entry_point, sender)).await?;
    nonce_in(&answer).ok_or_else(|| {
        let chain = &fork.node.chain;
        let message = format!("{} does not work on {chain}", chain.label(entry_point));
        Error::new(Code::Unsupported, message, "Nothing was signed.")
    })
}

fn plus_percent(gas: u64, percent: u8) -> u64 {
    let margin = u128::from(gas) * u128::from(percent) / 100;
    gas.saturating_add(u64::try_from(margin).unwrap_or(u64::MAX))
}
