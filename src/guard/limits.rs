//! The policy's limits on what leaves the wallet or stays approved.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256, U512};

use super::finding::{FindingKind, Findings, Location};
use super::spending::SignatureSpending;
use super::trust::Trust;
use crate::decode::{Claim, Reading};
use crate::types::{GrantKind, Limit, Spend, SpendKind, decimal_text};

/// Amounts are summed at this many decimals, since one symbol can have different decimals on two
/// chains.
const SCALE: u8 = 36;
/// A scaled sum of this many bits comes only from an unlimited allowance.
const UNLIMITED_BITS: usize = 240;

pub(super) fn judge(
    trust: &Trust<'_>,
    spending: &[SignatureSpending],
    findings: &mut Findings<'_>,
) {
    let limits = &trust.mandate.policy.limits;
    for limit in limits {
        judge_limit(trust, limit, spending, findings);
    }
    if !limits.is_empty() {
        judge_handovers(trust, findings);
    }
}

/// Every prefix of the batch must keep to the limit.
fn judge_limit(
    trust: &Trust<'_>,
    limit: &Limit,
    spending: &[SignatureSpending],
    findings: &mut Findings<'_>,
) {
    let scaled_limit = limit.amount.scaled(SCALE, "a limit");
    let cap = scaled_limit.map_or(U512::ZERO, U512::from);
    let mut tally = tally_of_history(trust, limit);
    let earlier = tally.total();
    for signature in spending {
        let mut first_addition = None;
        for spend in signature.spends.iter().filter(|spend| covers(limit, spend)) {
            tally.add(spend);
            if first_addition.is_none() && !is_release(spend) {
                first_addition = Some(spend);
            }
        }
        // A signature that adds nothing passes, even where the history is over the limit.
        if let Some(spend) = first_addition
            && tally.total() > cap
        {
            let at = Location::step(signature.last_step);
            let subject = spend.token.unwrap_or(trust.signer());
            let message = over_limit_message(limit, tally.total(), earlier);
            findings.add(&at, FindingKind::OverLimit, subject, message);
            return;
        }
    }
}

/// What earlier signatures spent within the limit's period.
fn tally_of_history(trust: &Trust<'_>, limit: &Limit) -> Tally {
    let mut tally = Tally::default();
    let Some(period) = limit.scope.period.seconds() else {
        return tally;
    };
    let since = trust.mandate.now.seconds().saturating_sub(period);
    for spent in &trust.mandate.history {
        if !spent.is_pending && spent.at.seconds() < since {
            continue;
        }
        for spend in &spent.spending {
            let is_unconfirmed_release = spent.is_pending && is_release(spend);
            if covers(limit, spend) && !is_unconfirmed_release {
                tally.add(spend);
            }
        }
    }
    tally
}

/// A limit names a listed symbol or a token's address.
fn covers(limit: &Limit, spend: &Spend) -> bool {
    let name = &limit.scope.token;
    let symbol = spend.symbol.as_deref();
    symbol.is_some_and(|symbol| symbol.eq_ignore_ascii_case(name))
        || spend.token.is_some_and(|token| name.parse() == Ok(token))
}

fn is_release(spend: &Spend) -> bool {
    matches!(spend.way, SpendKind::Released(_))
}

fn over_limit_message(limit: &Limit, total: U512, earlier: U512) -> String {
    let total = sum_text(limit, total);
    let mut message = format!("what leaves the wallet or stays approved comes to {total}");
    if limit.scope.period.seconds().is_some() {
        let earlier = sum_text(limit, earlier);
        message += &format!(", with the {earlier} signed earlier");
    }
    format!("{message}; your limit is {limit}")
}

fn sum_text(limit: &Limit, sum: U512) -> String {
    if sum.bit_len() >= UNLIMITED_BITS {
        return "an unlimited amount".into();
    }
    let digits = decimal_text(U256::saturating_from(sum), SCALE);
    format!("{digits} {}", limit.scope.token)
}

/// While any limit is set, nobody may be handed the whole account.
fn judge_handovers(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let message = "it lets another act as the account, so no limit of yours could be kept";
    for reading in trust.evidence.readings.iter().flat_map(Reading::flatten) {
        for (field, claim) in &reading.claims {
            if let Some(subject) = handover_subject(trust, *claim) {
                let at = Location::field(0, field);
                findings.add(&at, FindingKind::OverLimit, subject, message);
            }
        }
    }
}

/// Who could act as the account afterwards, or the signer where the claim does not say.
fn handover_subject(trust: &Trust<'_>, claim: Claim) -> Option<Address> {
    let is_simulated = !trust.evidence.transactions.is_empty();
    match claim {
        Claim::Grant(grant) if grant.kind == GrantKind::Account => Some(grant.spender),
        Claim::OpenScope { agent, .. } => Some(agent),
        Claim::ChangesAccount(controller) if !is_simulated => {
            Some(controller.unwrap_or(trust.signer()))
        }
        Claim::Blind => Some(trust.signer()),
        _ => None,
    }
}

/// What has left, plus the allowances that are still open. Using an allowance moves its amount
/// from the second to the first.
#[derive(Default)]
struct Tally {
    sent: U512,
    allowances: BTreeMap<AllowanceKey, U512>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct AllowanceKey {
    chain_id: u64,
    token: Option<Address>,
    spender: Address,
}

impl Tally {
    fn add(&mut self, spend: &Spend) {
        let amount = scaled(spend);
        match spend.way {
            SpendKind::Left => self.sent = self.sent.saturating_add(amount),
            SpendKind::Opened(spender) => {
                let allowance = self.allowance(spend, spender);
                *allowance = allowance.saturating_add(amount);
            }
            SpendKind::Released(spender) => {
                let allowance = self.allowance(spend, spender);
                *allowance = allowance.saturating_sub(amount);
            }
        }
    }

    fn allowance(&mut self, spend: &Spend, spender: Address) -> &mut U512 {
        let key = AllowanceKey {
            chain_id: spend.chain_id,
            token: spend.token,
            spender,
        };
        self.allowances.entry(key).or_default()
    }

    fn total(&self) -> U512 {
        let allowances = self.allowances.values().copied();
        allowances.fold(self.sent, U512::saturating_add)
    }
}

/// The spend's amount at `SCALE` decimals, rounded up.
fn scaled(spend: &Spend) -> U512 {
    let power_of_ten = |exponent: u8| U512::from(10).saturating_pow(U512::from(exponent));
    U512::from(spend.units)
        .saturating_mul(power_of_ten(SCALE))
        .div_ceil(power_of_ten(spend.decimals))
}
