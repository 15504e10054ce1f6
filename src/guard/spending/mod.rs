//! What each signature of a batch spends: what leaves, the allowances that it opens or releases,
//! and its gas.
//!
//! `limits` holds this to the policy, and the journal keeps it for later batches.

mod allowances;
mod gains;
mod interest;
mod list;
mod losses;
mod outflow;
mod receipts;

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, I256, U256};

pub(super) use self::allowances::permitted_amount;
use self::list::{AllowanceId, SpendList};
use super::assessment::AssessedChange;
use super::trust::Trust;
use crate::decode::{Claim, Grant, Reading};
use crate::simulate::{Change, Effects, Evidence};
use crate::types::{AllowanceSource, Asset, Spend};

/// What one transaction or one typed message spends.
#[derive(Default)]
pub(super) struct SignatureSpending {
    pub last_step: usize,
    pub spends: Vec<Spend>,
    /// The NFTs that leave, and stand for no position that is among the spends.
    pub nfts: Vec<Change>,
    /// The rights that it leaves open, and that no amount bounds.
    pub rights: Vec<Grant>,
    /// The collections among those two whose NFTs are positions.
    pub keepers: BTreeSet<Address>,
}

/// One transaction, and what its effects do not say of it.
struct Transaction<'a> {
    trust: &'a Trust<'a>,
    effects: &'a Effects,
    /// The Safes, and accounts like them, that make calls in it on the user's word. Their funds
    /// count too.
    safes: BTreeSet<Address>,
    /// How much lower each of the account's balances may end on the chain than on the fork.
    shortfalls: BTreeMap<Asset, U256>,
}

/// `safe_run` is what a signed Safe transaction does, and `lines` has the worst case of each of the
/// account's balances.
pub(super) fn count(
    trust: &Trust<'_>,
    safe_run: Option<&Evidence>,
    lines: &[AssessedChange],
) -> Vec<SignatureSpending> {
    let evidence = trust.evidence;
    if let Some(run) = safe_run
        && !run.transactions.is_empty()
    {
        return of_signed_safe_transaction(trust, run, lines);
    }

    let mut signatures = Vec::new();
    for (request, reading) in evidence.requests.iter().zip(&evidence.readings) {
        if request.call().is_none() {
            signatures.push(of_typed_data(trust, reading));
        }
    }
    for (index, effects) in evidence.transactions.iter().enumerate() {
        let mut list = SpendList::new(trust);
        let transaction = Transaction {
            trust,
            effects,
            safes: safes_in(trust, effects),
            shortfalls: shortfalls_in(trust, index, lines),
        };
        transaction.add_to(&mut list);
        // Each later transaction is priced when its turn comes.
        if index == 0
            && let Some(fee) = &evidence.max_fee
        {
            list.add_fee(fee);
        }
        signatures.push(list.finish(effects.steps.end.saturating_sub(1)));
    }
    signatures
}

impl Transaction<'_> {
    fn add_to(&self, list: &mut SpendList<'_>) {
        outflow::add_to(list, self);
        allowances::add_to(list, self);
        interest::add_to(list, self);
    }

    fn is_foreign(&self) -> bool {
        let mut steps = self.effects.steps.clone();
        steps.any(|step| self.trust.is_foreign(step))
    }

    fn is_own(&self, holder: Address) -> bool {
        holder == self.trust.signer() || self.safes.contains(&holder)
    }

    /// What `from` pays of the asset, by the calls and the events, whatever comes back.
    fn sent_by(&self, from: Address, asset: Asset) -> U256 {
        let mut sent = U256::ZERO;
        for transfer in &self.effects.transfers {
            if transfer.from == from && transfer.asset == asset && transfer.id.is_none() {
                sent = sent.saturating_add(transfer.units);
            }
        }
        sent
    }

    /// The same for the account and its Safes together.
    fn sent(&self, asset: Asset) -> U256 {
        let mut sent = self.sent_by(self.trust.signer(), asset);
        for safe in &self.safes {
            sent = sent.saturating_add(self.sent_by(*safe, asset));
        }
        sent
    }

    fn loss_of(&self, holder: Address, asset: Asset) -> U256 {
        let change = self.effects.change(holder, asset, None);
        change.map_or(U256::ZERO, Change::loss)
    }
}

fn safes_in(trust: &Trust<'_>, effects: &Effects) -> BTreeSet<Address> {
    let mut safes = BTreeSet::new();
    for traced in &effects.claims {
        if traced.claim == Claim::ActsForOwners {
            safes.insert(traced.contract);
        }
    }
    let readings = trust.evidence.readings.get(effects.steps.clone());
    for reading in readings.into_iter().flatten().flat_map(Reading::flatten) {
        if !trust.is_known(reading.caller) {
            safes.insert(reading.caller);
        }
    }
    safes.remove(&trust.signer());
    safes
}

/// The lines are those of the whole batch. Each falls to the last transaction that changes its
/// balance, or else to the last of all.
fn shortfalls_in(
    trust: &Trust<'_>,
    index: usize,
    lines: &[AssessedChange],
) -> BTreeMap<Asset, U256> {
    let transactions = &trust.evidence.transactions;
    let mut shortfalls = BTreeMap::new();
    for line in lines {
        let asset = line.token.asset;
        let is_foreign = (0..trust.evidence.requests.len()).any(|step| trust.is_foreign(step));
        let worst = match line.worst {
            Some(worst) => worst,
            None if is_foreign => I256::MIN,
            None => continue,
        };
        if line.id.is_some() || worst >= line.simulated || receipts::is_debt(trust, asset) {
            continue;
        }
        let changes_it = |effects: &Effects| effects.change(trust.signer(), asset, None).is_some();
        let last_to_change = transactions.iter().rposition(changes_it);
        if last_to_change.unwrap_or(transactions.len().saturating_sub(1)) == index {
            let shortfall = line.simulated.saturating_sub(worst);
            let sum: &mut U256 = shortfalls.entry(asset).or_default();
            *sum = sum.saturating_add(shortfall.unsigned_abs());
        }
    }
    shortfalls
}

/// It counts for the owner who signs it, and gives nothing back, since it may never run.
fn of_signed_safe_transaction(
    owner: &Trust<'_>,
    run: &Evidence,
    lines: &[AssessedChange],
) -> Vec<SignatureSpending> {
    let as_safe = Trust {
        evidence: run,
        mandate: owner.mandate,
        is_only_signed: true,
    };
    let mut whole = SignatureSpending::default();
    for part in count(&as_safe, None, lines) {
        whole.spends.extend(part.spends);
        whole.nfts.extend(part.nfts);
        whole.rights.extend(part.rights);
        whole.keepers.extend(part.keepers);
    }
    whole.spends.retain(|spend| !spend.is_release());
    for spend in &mut whole.spends {
        spend.source = AllowanceSource::Safe;
    }
    vec![whole]
}

fn of_typed_data(trust: &Trust<'_>, outermost: &Reading) -> SignatureSpending {
    let mut list = SpendList::new(trust);
    release_allowance_for_order(trust, outermost, &mut list);
    for reading in outermost.flatten() {
        for (_, claim) in &reading.claims {
            match *claim {
                Claim::Transfer { asset, amount, .. } | Claim::Sells { asset, amount } => {
                    list.add_outflow(asset, amount);
                }
                Claim::Grant(grant) => list.add_grant(grant, AllowanceSource::Signature),
                _ => {}
            }
        }
        list.add_outflow(Asset::Native, reading.value);
    }
    // Typed data is signed alone.
    list.finish(0)
}

/// An order is paid out of the relayer's allowance, which was counted when it was given.
fn release_allowance_for_order(trust: &Trust<'_>, order: &Reading, list: &mut SpendList<'_>) {
    let Some(relayer) = relayer_of(trust, order) else {
        return;
    };
    for (_, claim) in &order.claims {
        if let Claim::Sells { asset, amount } = *claim {
            let allowance = AllowanceId {
                asset,
                spender: relayer,
                source: AllowanceSource::Token,
            };
            list.release(allowance, amount);
        }
    }
}

/// The spender through which the order's settlement contract takes tokens. Where that role has
/// several addresses it is not known which, so no allowance is released.
fn relayer_of(trust: &Trust<'_>, order: &Reading) -> Option<Address> {
    let settlement = trust.chain().role_of(order.to?)?;
    match trust.chain().addresses_of(settlement.pulls_through()?) {
        [relayer] => Some(*relayer),
        _ => None,
    }
}
