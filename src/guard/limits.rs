//! The user's policy: its list of denied addresses, and its limits on what leaves the wallet.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256, U512};

use super::finding::{FindingKind, Findings};
use super::trust::{Trust, mentions};
use crate::chain::Contract;
use crate::decode::{Claim, Grant, Reading};
use crate::protocol::ContractKind;
use crate::simulate::{Approval, Change, Effects};
use crate::types::{Asset, GrantKind, Limit, Spend, Token, TokenStatus, Way, decimal_text};

/// Amounts are summed at this many decimals, since one symbol can have different ones on two chains.
const SCALE: u8 = 36;

/// Returns what each of the batch's signatures spends.
pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) -> Vec<Vec<Spend>> {
    judge_denied(trust, findings);
    let evidence = trust.evidence;
    let typed = evidence
        .requests
        .iter()
        .zip(&evidence.readings)
        .filter(|(request, _)| request.call().is_none());
    let mut spending: Vec<(usize, Vec<Spend>)> = typed
        .map(|(_, reading)| (0, signed_away(trust, reading)))
        .collect();
    spending.extend(
        evidence
            .transactions
            .iter()
            .map(|scope| (scope.steps.end.saturating_sub(1), spent(trust, scope))),
    );

    for limit in &trust.mandate.policy.limits {
        judge_limit(trust, limit, &spending, findings);
    }
    let grants = evidence
        .readings
        .iter()
        .flat_map(Reading::flatten)
        .flat_map(|reading| &reading.claims);
    for (field, claim) in grants.filter(|_| !trust.mandate.policy.limits.is_empty()) {
        let subject = match *claim {
            Claim::Grant(Grant {
                kind: GrantKind::Account,
                spender,
                ..
            })
            | Claim::OpenScope { agent: spender, .. } => spender,
            Claim::ChangesAccount(newcomer) if evidence.transactions.is_empty() => {
                newcomer.unwrap_or(trust.signer())
            }
            Claim::Blind => trust.signer(),
            _ => continue,
        };
        findings.at(0, field).add(
            FindingKind::OverLimit,
            subject,
            "it lets another act as the account, so no limit of yours could be kept".into(),
        );
    }
    spending.into_iter().map(|(_, spends)| spends).collect()
}

fn judge_denied(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let evidence = trust.evidence;
    for &denied in &trust.mandate.policy.denied {
        // Taking a right back from a denied address is just what its owner wants.
        let only_revokes = |reading: &Reading| {
            let revokes = |(_, claim): &(String, Claim)| matches!(claim, Claim::Grant(grant) if grant.amount.is_zero());
            let lowers = reading.name.as_deref() == Some("decreaseAllowance");
            (lowers || !reading.claims.is_empty())
                && reading.claims.iter().all(revokes)
                && reading.to != Some(denied)
        };
        let mut steps = evidence.requests.iter().zip(&evidence.readings);
        let written = steps
            .position(|(request, reading)| mentions(request, denied) && !only_revokes(reading));
        let traced = evidence.transactions.iter().find_map(|scope| {
            let holds = scope.changes_of(denied).map(|change| change.step);
            let may_spend = scope
                .grants()
                .filter(|one| one.spender == denied && !one.remaining.is_zero())
                .map(|one| one.step);
            holds
                .chain(may_spend)
                .chain(scope.reached.get(&denied).copied())
                .next()
        });
        if let Some(step) = written
            .or(traced)
            .or((denied == trust.signer()).then_some(0))
        {
            let message = format!(
                "it involves {}, which your policy denies",
                findings.names.label(denied)
            );
            findings
                .in_effects_of(step)
                .add(FindingKind::Denied, denied, message);
        }
    }
}

/// Every prefix of the batch must keep to the limit.
fn judge_limit(
    trust: &Trust<'_>,
    limit: &Limit,
    spending: &[(usize, Vec<Spend>)],
    findings: &mut Findings<'_>,
) {
    let covers = |spend: &&Spend| {
        let name = &limit.scope.token;
        spend
            .symbol
            .as_ref()
            .is_some_and(|symbol| symbol.eq_ignore_ascii_case(name))
            || (spend.token.is_some() && spend.token == name.parse().ok())
    };
    let mut tally = Tally::default();
    if let Some(seconds) = limit.scope.period.seconds() {
        let since = trust.mandate.now.seconds().saturating_sub(seconds);
        for spent in trust
            .mandate
            .history
            .iter()
            .filter(|spent| spent.is_pending || spent.at.seconds() >= since)
        {
            let counts =
                |spend: &&Spend| !spent.is_pending || !matches!(spend.way, Way::Released(_));
            spent
                .spending
                .iter()
                .filter(covers)
                .filter(counts)
                .for_each(|spend| tally.add(spend));
        }
    }
    let earlier = tally.total();
    let cap = limit
        .amount
        .scaled(SCALE, "a limit")
        .map_or(U512::ZERO, U512::from);
    for (step, spends) in spending {
        spends
            .iter()
            .filter(covers)
            .for_each(|spend| tally.add(spend));
        let adding = spends
            .iter()
            .filter(covers)
            .find(|spend| !matches!(spend.way, Way::Released(_)));
        let Some(spend) = adding.filter(|_| tally.total() > cap) else {
            continue;
        };
        let [total, earlier] = [tally.total(), earlier].map(|sum| {
            match U256::checked_from_limbs_slice(sum.as_limbs()) {
                Some(sum) if sum.bit_len() < 240 => {
                    format!("{} {}", decimal_text(sum, SCALE), limit.scope.token)
                }
                _ => "an unlimited amount".into(),
            }
        });
        let so_far = limit
            .scope
            .period
            .seconds()
            .map(|_| format!(", with the {earlier} signed earlier"))
            .unwrap_or_default();
        let message = format!(
            "what leaves the wallet or stays approved comes to {total}{so_far}; your limit is {limit}"
        );
        return findings.in_effects_of(*step).add(
            FindingKind::OverLimit,
            spend.token.unwrap_or(trust.signer()),
            message,
        );
    }
}

/// What has left, and the allowances that are still open. One that is used turns into the former.
#[derive(Default)]
struct Tally {
    left: U512,
    open: BTreeMap<(u64, Option<Address>, Address), U512>,
}

impl Tally {
    fn add(&mut self, spend: &Spend) {
        let power = |exponent: u8| U512::from(10).saturating_pow(U512::from(exponent));
        let size = U512::from(spend.units)
            .saturating_mul(power(SCALE))
            .div_ceil(power(spend.decimals));
        match spend.way {
            Way::Left => self.left = self.left.saturating_add(size),
            Way::Opened(spender) | Way::Released(spender) => {
                let open = self
                    .open
                    .entry((spend.chain_id, spend.token, spender))
                    .or_default();
                *open = if matches!(spend.way, Way::Opened(_)) {
                    open.saturating_add(size)
                } else {
                    open.saturating_sub(size)
                };
            }
        }
    }

    fn total(&self) -> U512 {
        self.open
            .values()
            .fold(self.left, |sum, open| sum.saturating_add(*open))
    }
}

fn spent(trust: &Trust<'_>, scope: &Effects) -> Vec<Spend> {
    let mut spends = Vec::new();
    let own = || {
        scope
            .changes_of(trust.signer())
            .filter(|change| change.id.is_none())
    };
    for change in own() {
        spends.extend(spend(trust, &change.token, change.loss(), Way::Left));
        // What is borrowed and not kept has left as well.
        let owed = underlying(trust, GrantKind::Credit, &change.token);
        if owed != change.token {
            let kept = own()
                .find(|other| other.token.asset == owed.asset)
                .map_or(U256::ZERO, Change::gain);
            spends.extend(spend(
                trust,
                &owed,
                change.gain().saturating_sub(kept),
                Way::Left,
            ));
        }
    }
    for approval in scope
        .approvals
        .iter()
        .filter(|approval| approval.kind.has_amount())
    {
        let token = underlying(trust, approval.kind, &approval.token);
        let spender = approval.spender;
        let (released, opened) = match approval.granted {
            Some(_) => (
                approval
                    .before
                    .saturating_add(permitted(trust, scope, approval)),
                approval.remaining,
            ),
            None => (
                approval.before.saturating_sub(approval.remaining),
                U256::ZERO,
            ),
        };
        spends.extend(spend(trust, &token, released, Way::Released(spender)));
        spends.extend(spend(trust, &token, opened, Way::Opened(spender)));
    }
    // A token that hides its balances is taken at the word of the calls.
    for traced in scope
        .claims
        .iter()
        .filter(|traced| scope.unreadable.contains(&traced.contract))
    {
        if let Claim::Transfer {
            asset,
            from,
            amount,
            ..
        } = traced.claim
        {
            spends.extend(
                spend(trust, &trust.evidence.names.token(asset), amount, Way::Left)
                    .filter(|_| from == trust.signer()),
            );
        }
    }
    spends
}

/// What a signed permit set this allowance to. It was counted when it was signed, and is used up now.
fn permitted(trust: &Trust<'_>, scope: &Effects, approval: &Approval) -> U256 {
    // WETH has no permits, and takes the call as a deposit of nothing.
    let permits = scope.claims.iter().filter(|traced| {
        traced.field.starts_with("permit.")
            && trust.chain().role_of(traced.contract) != Some(Contract::WRAPPED_NATIVE)
    });
    let wanted = (
        approval.kind,
        approval.token.asset,
        trust.signer(),
        approval.spender,
    );
    let amounts = permits.filter_map(|traced| match traced.claim {
        Claim::Grant(Grant {
            kind,
            asset,
            owner,
            spender,
            amount,
        }) if (kind, asset, owner, spender) == wanted => {
            let keeper = if kind == GrantKind::Permit2 {
                trust.chain().contract(Contract::PERMIT2).ok()
            } else {
                asset.address()
            };
            Some(amount).filter(|_| keeper == Some(traced.contract))
        }
        _ => None,
    });
    amounts.max().unwrap_or_default()
}

fn signed_away(trust: &Trust<'_>, top: &Reading) -> Vec<Spend> {
    let token = |asset: Asset| trust.evidence.names.token(asset);
    let claims = top
        .flatten()
        .into_iter()
        .flat_map(|reading| &reading.claims);
    let spends = claims.filter_map(|(_, claim)| match *claim {
        Claim::Transfer { asset, amount, .. } | Claim::Sells { asset, amount } => {
            spend(trust, &token(asset), amount, Way::Left)
        }
        Claim::Grant(Grant {
            kind,
            asset,
            spender,
            amount,
            ..
        }) if kind.has_amount() => spend(
            trust,
            &underlying(trust, kind, &token(asset)),
            amount,
            Way::Opened(spender),
        ),
        _ => None,
    });
    let payments = top
        .flatten()
        .into_iter()
        .filter_map(|reading| spend(trust, &token(Asset::Native), reading.value, Way::Left));
    // An order is paid out of the relayer's allowance, which was counted when it was given.
    let relayer = top
        .to
        .and_then(|settlement| trust.chain().role_of(settlement))
        .and_then(Contract::pulls_through)
        .and_then(|role| trust.chain().contract(role).ok());
    let used = top.claims.iter().filter_map(|(_, claim)| match *claim {
        Claim::Sells { asset, amount } => {
            spend(trust, &token(asset), amount, Way::Released(relayer?))
        }
        _ => None,
    });
    used.chain(spends).chain(payments).collect()
}

/// Credit in a debt token is credit in what it is a debt of.
fn underlying(trust: &Trust<'_>, kind: GrantKind, token: &Token) -> Token {
    match token
        .asset
        .address()
        .and_then(|address| trust.evidence.kind_of(address))
    {
        Some(ContractKind::DebtToken { underlying }) if kind == GrantKind::Credit => trust
            .chain()
            .token_at(underlying)
            .unwrap_or_else(|| token.clone()),
        _ => token.clone(),
    }
}

fn spend(trust: &Trust<'_>, token: &Token, units: U256, way: Way) -> Option<Spend> {
    (!units.is_zero()).then(|| Spend {
        chain_id: trust.chain().id,
        token: token.asset.address(),
        symbol: (token.standing == TokenStatus::Listed).then(|| token.symbol.clone()),
        decimals: token.decimals.unwrap_or_default(),
        units,
        way,
    })
}
