//! Puts the balance checks around the calls of an account's batch.

use alloy::primitives::U256;

use super::PlanInput;
use crate::simulate::{CarriedCheck, Fork};
use crate::types::{Call, Result};

/// More gas than a batch's checks, its validation and its account's deployment take together.
const OVERHEAD_GAS: u64 = 1_500_000;
/// Room for the margin on a gas limit, and for a bundler's higher price.
const ROOM: u64 = 4;

/// The checks that the batch carries, or `None` where it can carry none. `max_price` is what the
/// account pays in advance for each unit of gas, in wei.
pub(super) async fn carry(
    fork: &mut Fork,
    input: &PlanInput<'_>,
    max_price: u128,
) -> Result<Option<Vec<CarriedCheck>>> {
    let Some(wanted) = input.checks else {
        return Ok(None);
    };
    let gas = wanted.simulated.gas.used.saturating_add(OVERHEAD_GAS);
    let gas_money = U256::from(gas) * U256::from(ROOM) * U256::from(max_price);
    Ok(Some(wanted.carry(fork, gas_money).await?))
}

/// `calls` between the checks' hooks. Without checks they stay as they are.
pub(super) fn around(calls: &[Vec<Call>], checks: Option<&[CarriedCheck]>) -> Vec<Call> {
    let checks = checks.unwrap_or_default();
    let mut batch = Vec::new();
    batch.extend(checks.iter().filter_map(|check| check.before.clone()));
    batch.extend(calls.concat());
    batch.extend(checks.iter().map(|check| check.after.clone()));
    batch
}
