//! Plans a UserOperation. A throwaway key signs whatever needs a signature here.

use alloy::eips::eip7702::{Authorization, SignedAuthorization};
use alloy::primitives::{Address, B256, Bytes, FixedBytes, U256};

use super::account::{Account, Kind};
use super::bundler::Bundler;
use super::paymaster::Paymaster;
use super::plan::{Plan, Terms, short_of_gas};
use super::{Order, gas_token, wire};
use crate::chain::{DataCost, Prices, data_costs};
use crate::decode::Grant;
use crate::simulate::{Bundled, Draft, Fork, Rehearsal, StandIn, bundle, rehearse};
use crate::standards::entry_point::{
    EntryPoint, Gas, Operation, Setup, explain_refusal, nonce_call, nonce_in,
};
use crate::standards::erc20;
use crate::store::Payer;
use crate::types::{Amount, Asset, Call, Code, Error, ExecutionKind, Request, Result};
use crate::wallet::Key;

/// Generous figures for the gas around the call, to tell an account without funds how much to add.
const OVERHEAD_GAS: u64 = 250_000;
const DEPLOYMENT_GAS: u64 = 550_000;
/// Enough to deploy an account and ask a paymaster.
const MAX_VALIDATION_GAS: u64 = 1_200_000;
const TOKEN_TRANSFER_GAS: u64 = 100_000;

pub(super) async fn self_paid(fork: &mut Fork, order: &Order<'_>) -> Result<Plan> {
    let mut builder = Builder::start(fork, order).await?;
    let rehearsal = builder.rehearse(Vec::new(), None).await?;
    let entry_point = builder.operation.entry_point.address;
    let owner = order.from;
    let deposit = builder
        .fork
        .read(entry_point, &erc20::balanceOfCall { owner })
        .await?
        .unwrap_or_default();
    let (gas_used, gas_limit, balance) = builder.needs(&rehearsal);
    let chain = builder.fork.node.chain.clone();
    let funds = balance.saturating_add(deposit);
    let require = |max: U256| {
        if max > funds {
            Err(short_of_gas(&chain, owner, max - funds, max))
        } else {
            Ok(())
        }
    };

    let deployment = if matches!(builder.operation.setup, Setup::Deploy(_)) {
        DEPLOYMENT_GAS
    } else {
        0
    };
    let guess = builder.wei_for(gas_limit.saturating_add(OVERHEAD_GAS + deployment), 2);
    // Where the call alone is out of reach, no bundler needs to hear of it.
    if U256::from(gas_used) * U256::from(builder.prices.expected) > funds {
        require(guess)?;
    }
    builder.price().await?;
    if let Err(error) = builder.estimate(&rehearsal).await {
        return if error.message.contains("AA21") {
            require(guess).and(Err(error))
        } else {
            Err(error)
        };
    }
    builder.require_fair_terms()?;
    let max = builder.operation.max_cost();
    require(max)?;
    let bundled = builder.bundle(rehearsal).await?;
    let expected = chain.native.amount(bundled.outcome.event.cost);
    Ok(builder.plan(
        bundled.within(Asset::Native, max)?,
        Payer::Account,
        expected,
        chain.native.amount(max),
    ))
}

pub(super) async fn through_paymaster(fork: &mut Fork, order: &Order<'_>) -> Result<Plan> {
    let node = fork.node.clone();
    let token = gas_token::resolve(&node, order.gas_token).await?;
    let paymaster = order.services.paymaster(
        &node,
        token.as_ref().and_then(|token| token.asset.address()),
    );
    let paymaster = paymaster
        .ok_or_else(|| Error::new(Code::Usage, "no paymaster is set", "Give --paymaster-url."))?;
    let mut builder = Builder::start(fork, order).await?;
    let rehearsal = builder.rehearse(Vec::new(), None).await?;
    builder.price().await?;
    let address = paymaster
        .stub(&mut builder.operation, builder.authorization.as_ref())
        .await?;
    match token {
        Some(token) => gas_token::plan(builder, &paymaster, address, token, &rehearsal).await,
        None => {
            builder.estimate(&rehearsal).await?;
            builder.sponsored(&paymaster, rehearsal).await
        }
    }
}

pub(super) struct Builder<'a> {
    pub fork: &'a mut Fork,
    pub order: &'a Order<'a>,
    pub operation: Operation,
    kind: &'static dyn Kind,
    bundler: Bundler,
    prices: Prices,
    data_cost: DataCost,
    stand_in: StandIn,
    authorization: Option<SignedAuthorization>,
}

impl<'a> Builder<'a> {
    async fn start(fork: &'a mut Fork, order: &'a Order<'a>) -> Result<Self> {
        let node = fork.node.clone();
        let sender = order.from;
        let Account { kind, setup } = match order.smart_account {
            Some(smart) => Account::smart(fork, sender, order.owner, smart).await?,
            None => {
                Account::own(
                    fork,
                    sender,
                    order
                        .delegation()
                        .or(order.replacing.and_then(|one| one.latest.delegate)),
                )
                .await?
            }
        };
        let bundler = order.services.bundler(&node)?;
        let entry_point = EntryPoint::on(&node.chain, kind.version())?;
        let nonce = nonce_in(&fork.ask(&nonce_call(entry_point.address, sender)).await?)
            .ok_or_else(|| {
                let cause = format!(
                    "{} does not work on {}",
                    node.chain.label(entry_point.address),
                    node.chain
                );
                Error::new(Code::Unsupported, cause, "Nothing was signed.")
            })?;
        let signature = Key::random().sign(B256::ZERO)?;
        let chain_id = U256::from(node.chain.id);
        let own_nonce = fork.nonce(sender).await?;
        let authorization = setup.delegate().map(|address| {
            Authorization {
                chain_id,
                address,
                nonce: own_nonce,
            }
            .into_signed(signature)
        });
        let prices = Prices::current(&node, &fork.head)
            .await?
            .outbidding(order.prices_to_beat());
        let operation = Operation {
            entry_point,
            sender,
            nonce,
            setup,
            call_data: Bytes::new(),
            gas: Gas::default(),
            max_fee: prices.max,
            tip: prices.tip,
            paymaster: None,
            signature: kind.wrap(signature),
        };
        let stand_in = StandIn {
            signature,
            owner: order.owner,
        };
        let data_cost = DataCost::default();
        Ok(Self {
            fork,
            order,
            operation,
            kind,
            bundler,
            prices,
            data_cost,
            stand_in,
            authorization,
        })
    }

    /// Makes the order's calls, and then those for the gas, the operation's call, and runs it.
    pub async fn rehearse(
        &mut self,
        for_gas: Vec<Request>,
        gas_grant: Option<Grant>,
    ) -> Result<Rehearsal> {
        let requests = [self.order.requests, &for_gas].concat();
        let calls = self.order.actor().calls(self.fork, &requests).await?;
        self.operation.call_data = self.kind.batch(&calls.concat())?;
        let Operation {
            entry_point,
            sender,
            setup,
            call_data,
            ..
        } = self.operation.clone();
        let draft = Draft {
            requests,
            calls,
            caller: entry_point.address,
            call: Call::new(sender, call_data),
            setup,
            gas_grant,
        };
        let costs = data_costs(&self.fork.node, &[&self.operation.bundle(Address::ZERO)]).await?;
        self.data_cost = costs.first().copied().unwrap_or_default();
        rehearse(
            self.fork,
            self.order.actor(),
            &[draft],
            self.prices.expected,
        )
        .await
    }

    /// The gas that the call used, its limit, and the lowest that the native balance got.
    fn needs(&self, rehearsal: &Rehearsal) -> (u64, u64, U256) {
        rehearsal
            .transactions()
            .first()
            .map(|call| (call.gas_used, call.gas_limit, call.lowest_balance))
            .unwrap_or_default()
    }

    /// The most that this much gas costs, with a rollup's charge for the data this many times over.
    fn wei_for(&self, gas: u64, times: u64) -> U256 {
        let gas = U256::from(gas) + U256::from(self.data_cost.gas) * U256::from(times);
        (gas * U256::from(self.prices.max))
            .saturating_add(self.data_cost.wei.saturating_mul(U256::from(times)))
    }

    async fn price(&mut self) -> Result<()> {
        self.prices = self.prices.meeting(self.bundler.least_prices().await?);
        // The signature is no part of the hash. Without this, the event of one operation could pass
        // for that of an equal one which lost the nonce to it.
        let entropy = u128::from(u32::from_be_bytes(FixedBytes::random().0) >> 12);
        (self.operation.max_fee, self.operation.tip) =
            (self.prices.max.saturating_add(entropy), self.prices.tip);
        Ok(())
    }

    pub async fn estimate(&mut self, rehearsal: &Rehearsal) -> Result<()> {
        let ask = async |operation: &Operation| {
            self.bundler
                .estimate(
                    wire::for_estimate(operation, self.authorization.as_ref()),
                    operation.entry_point.address,
                )
                .await
        };
        let mut reply = ask(&self.operation).await?;
        // alto measures a paymaster's last step with nothing to charge, and then finds that gas too
        // little. So the estimate is taken at one wei per gas, and the fork tests the real thing.
        if reply
            .as_ref()
            .is_err_and(|rejection| rejection.mentions(&["aa50"]))
        {
            reply = ask(&Operation {
                max_fee: 1,
                tip: 1,
                ..self.operation.clone()
            })
            .await?;
            self.operation.gas.post_op = self.operation.gas.post_op.max(TOKEN_TRANSFER_GAS);
        }
        let theirs = reply
            .map_err(|rejection| self.bundler.refusal(&explain_refusal(&rejection.message)))?;
        let ours = self.operation.gas;
        let (_, call, _) = self.needs(rehearsal);
        let with_room = |gas: u64| gas.saturating_add(gas / 10);
        self.operation.gas = Gas {
            // Unused gas is fined, so the bundler's figure counts only while it is near our own.
            call: theirs.call.clamp(call, call.saturating_mul(3)),
            verification: with_room(theirs.verification),
            pre_verification: theirs
                .pre_verification
                .saturating_add(theirs.pre_verification / 20),
            paymaster_verification: with_room(theirs.paymaster_verification)
                .max(ours.paymaster_verification),
            post_op: with_room(theirs.post_op).max(ours.post_op),
        };
        Ok(())
    }

    /// For an operation that the account pays for. The bundler keeps its own charge in full, and every limit is paid in advance.
    pub fn require_fair_terms(&self) -> Result<()> {
        let Operation { gas, .. } = &self.operation;
        let bytes = self.operation.call_data.len() as u64;
        let validation = [gas.verification, gas.paymaster_verification, gas.post_op]
            .into_iter()
            .fold(0, u64::saturating_add);
        let refuse = |what: String| {
            Err(self
                .bundler
                .refusal(&format!("it asks for {what}, far more than that costs")))
        };
        if U256::from(gas.pre_verification) * U256::from(self.prices.expected)
            > self.wei_for(150_000 + 50 * bytes, 5)
        {
            return refuse(format!("{} gas for itself", gas.pre_verification));
        }
        if validation > MAX_VALIDATION_GAS {
            refuse(format!("{validation} gas for validation"))
        } else {
            Ok(())
        }
    }

    pub async fn bundle(&mut self, rehearsal: Rehearsal) -> Result<Bundled> {
        bundle(self.fork, rehearsal, self.operation.clone(), self.stand_in).await
    }

    pub async fn bundle_with(
        &mut self,
        paymaster: &Paymaster,
        rehearsal: Rehearsal,
    ) -> Result<Bundled> {
        paymaster
            .commit(&mut self.operation, self.authorization.as_ref())
            .await?;
        self.bundle(rehearsal).await
    }

    pub async fn sponsored(mut self, paymaster: &Paymaster, rehearsal: Rehearsal) -> Result<Plan> {
        let bundled = self.bundle_with(paymaster, rehearsal).await?;
        let native = &self.fork.node.chain.native;
        let [expected, max] =
            [bundled.outcome.event.cost, self.operation.max_cost()].map(|wei| native.amount(wei));
        Ok(self.plan(
            bundled.within(Asset::Native, U256::ZERO)?,
            Payer::Sponsor,
            expected,
            max,
        ))
    }

    pub fn plan(
        &self,
        rehearsal: Rehearsal,
        payer: Payer,
        expected_fee: Amount,
        max_fee: Amount,
    ) -> Plan {
        let Order {
            owner,
            smart_account,
            ..
        } = *self.order;
        let terms = Terms::Operation {
            kind: self.kind,
            owner,
            smart_account,
            bundler: self.bundler.0.endpoint.to_string(),
        };
        Plan {
            kind: ExecutionKind::Operation,
            rehearsal,
            payer,
            expected_fee,
            max_fee,
            terms,
        }
    }
}
