//! Requests, lists and claims withdrawals.

use std::fmt;

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::abi::{
    claimWithdrawalCall, getWithdrawalRequestsCall, getWithdrawalStatusCall,
    requestWithdrawalsCall, requestWithdrawalsWstETHCall,
};
use super::contracts::{Deployment, STETH, WSTETH};
use crate::protocol::arguments::{NoArgs, Quantity, WholeNumber};
use crate::protocol::output::{Text, TokenAmount};
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Action, ActionContext, Calls, Composed, Spec, allowances, no_answer};
use crate::types::{Call, Error, MAX_BATCH, Result, Timestamp};

/// The queue takes 100 wei to 1,000 stETH in one request.
const SMALLEST_REQUEST: u64 = 100;
const LARGEST_REQUEST: u128 = 1_000 * 10u128.pow(18);
const MOST_REQUESTS: usize = 50;

pub struct Unstake;

#[derive(Serialize, JsonSchema)]
pub struct WithdrawalRequest {
    chain: String,
    amount: TokenAmount,
    /// In ETH.
    worth: TokenAmount,
}

impl Action for Unstake {
    type Args = Quantity;
    type Output = WithdrawalRequest;
    const SPEC: Spec = Spec {
        wording: Wording {
            conversions: &[(STETH, "ETH"), (WSTETH, "ETH")],
            ..Wording::default_for(Meaning::Unstake)
        },
        examples: &["unstake 1 stETH"],
        ..Spec::composes(
            "lido_unstake",
            "Stage a request to withdraw stETH or wstETH.",
        )
    };

    async fn run(
        quantity: Quantity,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<WithdrawalRequest>> {
        let lido = Deployment::on(&context.node.chain)?;
        let amount = quantity.resolve(context).await?;
        let owner = context.account()?;
        let is_wrapped = amount.token == lido.wsteth;
        if !is_wrapped && amount.token != lido.steth {
            return Err(Error::input(
                format!("Lido redeems stETH and wstETH, not {}", amount.token),
                "Name one of the two.",
            ));
        }
        context.spend(&amount).await?;
        let worth = if is_wrapped {
            lido.unwrapped(&context.node, amount.units).await?
        } else {
            amount.units
        };
        let Some(amounts) = split(amount.units, worth, is_wrapped) else {
            return Err(Error::input(
                format!("{amount} is outside what one message can unstake"),
                "Give between 100 wei and 50,000 stETH.",
            ));
        };
        let data = if is_wrapped {
            requestWithdrawalsWstETHCall { amounts, owner }.abi_encode()
        } else {
            requestWithdrawalsCall { amounts, owner }.abi_encode()
        };
        let mut calls = allowances::for_spending(context, &amount, lido.queue).await?;
        let description = format!("Request the withdrawal of {amount} from Lido");
        calls.push((Call::new(lido.queue, data), description));
        let output = WithdrawalRequest {
            chain: context.chain_name(),
            amount: amount.into(),
            worth: context.node.chain.native.amount(worth).into(),
        };
        Ok(Composed::new(output, calls))
    }
}

/// Equal parts of `units`, each of a size that the queue takes. `worth` is `units` in stETH.
fn split(units: U256, worth: U256, is_wrapped: bool) -> Option<Vec<U256>> {
    // The margin keeps each part under the limit should wstETH gain before it is mined.
    let margin = if is_wrapped {
        worth / U256::from(100)
    } else {
        U256::ZERO
    };
    let count = worth
        .saturating_add(margin)
        .div_ceil(U256::from(LARGEST_REQUEST));
    if worth < U256::from(SMALLEST_REQUEST) || count > U256::from(MOST_REQUESTS) {
        return None;
    }
    let (part, remainder) = units.div_rem(count);
    let mut parts = vec![part; count.saturating_to()];
    for part in parts.iter_mut().take(remainder.saturating_to()) {
        *part += U256::ONE;
    }
    Some(parts)
}

impl fmt::Display for WithdrawalRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            chain,
            amount,
            worth,
        } = self;
        writeln!(
            f,
            "Request the withdrawal of {amount} from Lido on {chain}."
        )?;
        write!(
            f,
            "It is worth {worth}, usually takes 1 to 5 days, and cannot be taken back. \
             Then say \"claim my Lido withdrawals\"."
        )
    }
}

pub struct ListWithdrawals;

#[derive(Serialize, JsonSchema)]
pub struct Unclaimed {
    owner: Text<Address>,
    withdrawals: Vec<Withdrawal>,
}

#[derive(Clone, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Withdrawal {
    id: Text<U256>,
    amount: TokenAmount,
    requested_at: Text<Timestamp>,
    is_ready: bool,
}

impl Action for ListWithdrawals {
    type Args = NoArgs;
    type Output = Unclaimed;
    const SPEC: Spec = Spec {
        wording: Wording::default_for(Meaning::Withdrawals),
        examples: &["my Lido withdrawals"],
        ..Spec::reads("lido_withdrawals", "The account's withdrawal requests.")
    };

    async fn run(_: NoArgs, context: &mut ActionContext<'_>) -> Result<Composed<Unclaimed>> {
        let queue = Deployment::on(&context.node.chain)?.queue;
        Ok(Composed::answer(unclaimed(context, queue).await?))
    }
}

async fn unclaimed(context: &ActionContext<'_>, queue: Address) -> Result<Unclaimed> {
    let node = &context.node;
    let owner = context.account()?;
    let ids = node
        .view(queue, &getWithdrawalRequestsCall { owner })
        .await?;
    let mut ids = ids.ok_or_else(|| no_answer(node, queue))?;
    ids.sort_unstable();
    let question = getWithdrawalStatusCall { ids: ids.clone() };
    let requests = node.view(queue, &question).await?;
    let requests = requests.ok_or_else(|| no_answer(node, queue))?;
    let mut withdrawals = Vec::new();
    for (id, request) in ids.into_iter().zip(requests) {
        if !request.isClaimed {
            withdrawals.push(Withdrawal {
                id: Text(id),
                amount: node.chain.native.amount(request.stEth).into(),
                requested_at: Text(Timestamp::from_seconds(request.timestamp.saturating_to())),
                is_ready: request.isFinalized,
            });
        }
    }
    Ok(Unclaimed {
        owner: Text(owner),
        withdrawals,
    })
}

impl fmt::Display for Unclaimed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.withdrawals.len();
        writeln!(
            f,
            "{} has {count} unclaimed Lido withdrawal(s).",
            self.owner
        )?;
        for withdrawal in &self.withdrawals {
            write!(f, "  #{}: {}, ", withdrawal.id, withdrawal.amount)?;
            if withdrawal.is_ready {
                writeln!(f, "ready to claim")?;
            } else {
                writeln!(f, "waiting since {}", withdrawal.requested_at)?;
            }
        }
        Ok(())
    }
}

pub struct ClaimWithdrawals;

#[derive(Deserialize, JsonSchema)]
pub struct ClaimArgs {
    id: Option<WholeNumber>,
}

#[derive(Serialize, JsonSchema)]
pub struct Claims {
    chain: String,
    claimed: Vec<Withdrawal>,
    /// All that the account had before these claims.
    unclaimed: Unclaimed,
}

impl Action for ClaimWithdrawals {
    type Args = ClaimArgs;
    type Output = Claims;
    const SPEC: Spec = Spec {
        wording: Wording {
            conversions: &[(STETH, "ETH")],
            ..Wording::default_for(Meaning::Claim)
        },
        examples: &["claim my Lido withdrawals"],
        ..Spec::composes(
            "lido_claim",
            "Stage claiming one withdrawal, or all that are ready.",
        )
    };

    async fn run(args: ClaimArgs, context: &mut ActionContext<'_>) -> Result<Composed<Claims>> {
        let queue = Deployment::on(&context.node.chain)?.queue;
        let unclaimed = unclaimed(context, queue).await?;
        let claimed: Vec<Withdrawal> = unclaimed
            .withdrawals
            .iter()
            .filter(|withdrawal| withdrawal.is_ready)
            .filter(|withdrawal| args.id.is_none_or(|wanted| wanted.0 == withdrawal.id.0))
            .take(MAX_BATCH)
            .cloned()
            .collect();
        let mut calls = Calls::new();
        for withdrawal in &claimed {
            let Text(id) = withdrawal.id;
            let call = Call::new(queue, claimWithdrawalCall { id }.abi_encode());
            calls.push((call, withdrawal.claim_description()));
        }
        let output = Claims {
            chain: context.chain_name(),
            claimed,
            unclaimed,
        };
        Ok(Composed::new(output, calls))
    }
}

impl Withdrawal {
    fn claim_description(&self) -> String {
        format!(
            "Claim up to {} from Lido withdrawal #{}",
            self.amount, self.id
        )
    }
}

impl fmt::Display for Claims {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.claimed[..] {
            [] => {
                self.unclaimed.fmt(f)?;
                f.write_str("Nothing that you asked for is ready, so nothing was queued.")
            }
            [only] => write!(f, "{} on {}.", only.claim_description(), self.chain),
            several => write!(f, "Claim {} Lido withdrawals.", several.len()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_amount_is_split_into_requests_that_the_queue_takes() {
        let largest = U256::from(LARGEST_REQUEST);
        let times = |count: u64| largest * U256::from(count);
        for (units, is_wrapped, count) in [
            (U256::from(99), false, None),
            (U256::from(100), false, Some(1)),
            (largest, false, Some(1)),
            (largest, true, Some(2)),
            (times(2) + U256::from(2), false, Some(3)),
            (times(50), false, Some(50)),
            (times(50) + U256::ONE, false, None),
            (U256::MAX, true, None),
        ] {
            let parts = split(units, units, is_wrapped);
            assert_eq!(parts.as_ref().map(Vec::len), count, "{units}");
            if let Some(parts) = parts {
                assert_eq!(parts.iter().sum::<U256>(), units);
                assert!(parts.iter().all(|part| *part <= largest));
            }
        }
    }
}
