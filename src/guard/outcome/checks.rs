//! Chooses the balance checks by which the chain holds a batch to its review.

use std::collections::BTreeMap;

use alloy::primitives::{Address, I256, U256};

use super::balances::{self, Balance};
use super::holdings::is_route;
use super::refills;
use super::review::{AccountReview, Case, signed};
use crate::chain::Contract;
use crate::decode::Claim;
use crate::protocol::ContractKind;
use crate::types::{Asset, BalanceCheck, CheckedBalance, GrantKind, Millionths, Movement};

/// How far a trade may come out under its simulation, unless the user gave a slippage.
const USUAL_SLIPPAGE: Millionths = Millionths(5_000);
/// A minimum in the calldata that is this near the simulation needs no check beside it.
const NEAR_ENOUGH: Millionths = Millionths(10_000);
/// Covers the interest on a debt that is repaid in full, until the batch is mined.
const INTEREST: Millionths = Millionths(100);

const ENTRY_POINTS: [Contract; 3] = [
    Contract::ENTRY_POINT_06,
    Contract::ENTRY_POINT_07,
    Contract::ENTRY_POINT_08,
];

/// How much worse than in the simulation each balance may end.
#[derive(Clone, Copy)]
struct Room {
    on_gains: Millionths,
    on_losses: Millionths,
}

/// Those that the batch carries, or before it is planned, those that it must carry.
pub(super) fn of(review: &AccountReview<'_>) -> Vec<BalanceCheck> {
    let evidence = review.trust.evidence;
    if let Some(carried) = &evidence.checks {
        let on_account = carried
            .iter()
            .filter(|check| check.holder == review.account);
        return on_account.copied().collect();
    }
    let is_held = review.is_foreign() || !review.trust.mandate.bounds.is_empty();
    if !evidence.can_carry_checks || !is_held || is_guaranteed(review) {
        return Vec::new();
    }

    // The most room that keeps the worst case within every bound.
    let slippage = review.asked.slippage().unwrap_or(USUAL_SLIPPAGE);
    let none = Millionths(0);
    let rooms = [
        (slippage, slippage),
        (slippage, INTEREST),
        (slippage, none),
        (Millionths(slippage.0 / 2), none),
        (Millionths(slippage.0 / 5), none),
        (none, none),
    ];
    let mut checks = Vec::new();
    for (on_gains, on_losses) in rooms {
        checks = with_room(
            review,
            Room {
                on_gains,
                on_losses,
            },
        );
        let mut checked = review.clone();
        apply(checks.clone(), &mut checked);
        if is_worst_case_within_bounds(&checked) {
            break;
        }
    }
    checks
}

/// A check replaces what the calldata allows where it is stricter.
pub(super) fn apply(checks: Vec<BalanceCheck>, review: &mut AccountReview<'_>) {
    let refilled = refills::from_positions(review);
    for balance in review.balances.iter_mut().filter(|one| one.id.is_none()) {
        let checked = fungible(balance.token.asset);
        let Some(check) = checks.iter().find(|check| check.balance == checked) else {
            continue;
        };
        // With no bound in the calldata, the batch may use all the room that the check leaves.
        let is_bounded_by_calldata = balance.worst < balance.simulated;
        if is_bounded_by_calldata && refilled.contains(&balance.token.asset) {
            continue;
        }
        balance.worst = if is_bounded_by_calldata {
            balance.worst.max(check.least_change)
        } else {
            check.least_change
        };
        balance.worst = balance.worst.min(balance.simulated);
        balance.conceded = balance
            .conceded
            .min((balance.simulated - balance.worst).unsigned_abs());
        balance.is_bounded = true;
    }
    review.checks = checks;
}

fn is_worst_case_within_bounds(review: &AccountReview<'_>) -> bool {
    let names = &review.trust.evidence.names;
    let simulated = review.breaches(Case::Simulated, names);
    let worst = review.breaches(Case::Worst, names);
    worst.iter().all(|breach| {
        simulated
            .iter()
            .any(|known| known.is_about_the_same(breach))
    })
}

/// Whether the calls alone hold the batch to its review, as those of the built-in agent do.
fn is_guaranteed(review: &AccountReview<'_>) -> bool {
    if !is_worst_case_within_bounds(review) {
        return false;
    }
    if !review.is_foreign() {
        return true;
    }
    let mut steps = review.steps.clone();
    if steps.any(|step| review.strangers().take_part_in(step) || is_route(review, step)) {
        return false;
    }
    !moves_liquidity(review)
        && review
            .balances
            .iter()
            .all(|one| is_near_enough(review, one))
}

/// What a pool takes for its shares, and gives for them, moves with its price.
fn moves_liquidity(review: &AccountReview<'_>) -> bool {
    let items = review.items(Case::Simulated);
    items.iter().any(|item| item.parts.len() > 1)
}

fn is_near_enough(review: &AccountReview<'_>, balance: &Balance) -> bool {
    let size = balance.traded.max(balance.simulated.unsigned_abs());
    if balance.simulated - balance.worst <= signed(NEAR_ENOUGH.of(size)) {
        return true;
    }
    // The price may have risen since the minimum was set, and it is still as good as our own.
    review
        .asked
        .movements()
        .iter()
        .any(|movement| match *movement {
            Movement::Exchange {
                gets,
                quoted: Some(quoted),
                ..
            } => gets.asset() == balance.token.asset && balance.worst >= signed(quoted),
            _ => false,
        })
}

fn with_room(review: &AccountReview<'_>, room: Room) -> Vec<BalanceCheck> {
    let holder = review.account;
    let mut least_changes: BTreeMap<CheckedBalance, I256> = BTreeMap::new();
    for balance in watched(review) {
        if balance.is_debt {
            continue;
        }
        let checked = checked_balance(review, &balance);
        let least = balance.simulated - signed(room_for(review, &balance, room));
        // Where all of it may leave there is nothing to check, and the enforcer would underflow.
        let may_all_leave = balance
            .before
            .is_some_and(|before| least <= -signed(before));
        if may_all_leave && !matches!(checked, CheckedBalance::Erc721(_)) && least.is_negative() {
            continue;
        }
        *least_changes.entry(checked).or_default() += least;
    }
    if pays_only_its_values(review) {
        least_changes.remove(&CheckedBalance::Native);
    }
    let checks = least_changes.into_iter();
    checks
        .map(|(balance, least_change)| BalanceCheck {
            holder,
            balance,
            least_change,
        })
        .collect()
}

fn room_for(review: &AccountReview<'_>, balance: &Balance, room: Room) -> U256 {
    if balance.id.is_some() {
        return U256::ZERO;
    }
    let trust = review.trust;
    let asset = balance.token.asset;
    let size = balance.traded.max(balance.simulated.unsigned_abs());
    let is_receipt = trust.evidence.valuation.backing(asset, size).is_some();
    let counts_in_shares = is_receipt || trust.is_staking_token(asset);
    let rounding = U256::from(if counts_in_shares { 2 } else { 0 });
    let is_loss = balance.simulated.is_negative();
    let share = if is_loss {
        room.on_losses
    } else {
        room.on_gains
    };

    // Only a price moves an amount by much. Otherwise just interest does.
    let has_a_price = balance.worst < balance.simulated || moves_liquidity(review);
    let mut balances = review.balances.iter();
    let repays = balances.any(|one| one.is_debt && one.simulated.is_negative());
    let accrues = if is_loss { repays } else { is_receipt };
    if has_a_price || (!is_loss && !counts_in_shares && !redeems(review, asset)) {
        share.of(size) + rounding
    } else if accrues {
        share.min(INTEREST).of(size) + rounding
    } else {
        rounding
    }
}

/// Whether a deposit of this asset is withdrawn, or some of it borrowed.
fn redeems(review: &AccountReview<'_>, asset: Asset) -> bool {
    let items = review.items(Case::Simulated);
    let losses = items.iter().filter(|item| !item.is_gain);
    let mut parts = losses.flat_map(|item| &item.parts);
    parts.any(|(holding, _)| review.trust.is_same_coin(holding.asset(), asset))
}

/// The balances that change, and those that the batch puts within someone's reach without that
/// showing on the fork.
fn watched(review: &AccountReview<'_>) -> Vec<Balance> {
    let trust = review.trust;
    let mut watched = review.balances.clone();
    let mut add = |asset: Asset, step: usize| {
        // One that does not answer as a token cannot be checked.
        let is_readable = asset
            .address()
            .is_none_or(|token| !review.effects.unreadable_tokens.contains(&token));
        if is_readable && trust.evidence.names.token(asset).decimals.is_some() {
            balances::index_of(&mut watched, review, asset, step);
        }
    };
    for transfer in review
        .effects
        .transfers
        .iter()
        .filter(|one| one.id.is_none())
    {
        let is_debt = |token| {
            matches!(
                trust.evidence.kind_of(token),
                Some(ContractKind::DebtToken { .. })
            )
        };
        if transfer.from == review.account && !transfer.asset.address().is_some_and(is_debt) {
            add(transfer.asset, transfer.step);
        }
    }
    for step in review.steps.clone() {
        let readings = trust.evidence.readings.get(step).map(|one| one.flatten());
        for reading in readings.unwrap_or_default() {
            if !reading.value.is_zero() && reading.caller == review.account {
                add(Asset::Native, step);
            }
            for (_, claim) in &reading.claims {
                match *claim {
                    Claim::Transfer { asset, from, .. } if from == review.account => {
                        add(asset, step)
                    }
                    Claim::Grant(grant)
                        if grant.owner == review.account && !grant.amount.is_zero() =>
                    {
                        if matches!(grant.kind, GrantKind::Allowance | GrantKind::Permit2) {
                            add(grant.asset, step);
                        }
                    }
                    _ => {}
                }
            }
        }
    }
    // A deposit at an EntryPoint reads as a balance, and announces no transfer.
    for (&contract, &step) in &review.effects.reached {
        let role = trust.chain().role_of(contract);
        if role.is_some_and(|role| ENTRY_POINTS.contains(&role)) && is_called(review, contract) {
            balances::index_of(&mut watched, review, Asset::Contract(contract), step);
        }
    }
    watched
}

fn is_called(review: &AccountReview<'_>, contract: Address) -> bool {
    let readings = review.trust.evidence.readings.iter();
    let mut calls = readings.flat_map(|one| one.flatten());
    calls.any(|call| call.to == Some(contract))
}

/// No more of the native coin can leave than the calls carry.
fn pays_only_its_values(review: &AccountReview<'_>) -> bool {
    let requests = review
        .trust
        .evidence
        .requests
        .get(review.steps.clone())
        .unwrap_or_default();
    let values = requests
        .iter()
        .filter_map(|one| one.call())
        .map(|call| call.value);
    let carried = values.fold(U256::ZERO, U256::saturating_add);
    let mut balances = review.balances.iter();
    let native = balances.find(|one| one.token.asset == Asset::Native);
    let change = native.map_or(I256::ZERO, |one| one.simulated);
    review.account == review.trust.signer() && !carried.is_zero() && change == -signed(carried)
}

fn checked_balance(review: &AccountReview<'_>, balance: &Balance) -> CheckedBalance {
    let asset = balance.token.asset;
    let (Some(id), Asset::Contract(collection)) = (balance.id, asset) else {
        return fungible(asset);
    };
    let mut transfers = review.effects.transfers.iter();
    if transfers.any(|one| one.asset == asset && one.is_erc721) {
        CheckedBalance::Erc721(collection)
    } else {
        CheckedBalance::Erc1155 { collection, id }
    }
}

fn fungible(asset: Asset) -> CheckedBalance {
    match asset {
        Asset::Native => CheckedBalance::Native,
        Asset::Contract(token) => CheckedBalance::Erc20(token),
    }
}
