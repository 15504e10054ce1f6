//! Terms as caveats of MetaMask's enforcers, and back.
//!
//! All caveats of a delegation must hold for every call. So terms with one rule list that rule's
//! caveats, and terms with several make a group of each, inside an enforcer that takes any group.

use alloy::primitives::{Address, B256, Bytes, Selector, U256, address, keccak256};
use alloy::sol_types::SolValue;

use super::budget::Budget;
use super::delegation_abi::{
    Caveat, Group, Selection, getAvailableAmount_0Call, getAvailableAmount_1Call,
    periodicAllowances_0Call, periodicAllowances_1Call,
};
use super::managers::DELEGATION_MANAGER;
use super::terms::{AllowRule, CallScope, Terms};
use crate::chain::State;
use crate::types::Asset;

// Version 1.3 of the framework has the same addresses on every chain.
const TIMESTAMP: Address = address!("0x1046bb45C8d673d4ea75321280DB34899413c069");
const VALUE_AT_MOST: Address = address!("0x92Bf12322527cAA612fd31a0e810472BBB106A8F");
const TOKEN_PERIOD: Address = address!("0x474e3Ae7E169e940607cC624Da8A15Eb120139aB");
const NATIVE_PERIOD: Address = address!("0x9BC0FAf4Aca5AE429F4c06aEEaC517520CB16BD9");
/// The two above keep one count for a whole delegation. This one keeps one for each token.
const MULTI_PERIOD: Address = address!("0xFB2f1a9BD76d3701B730E5d69C3219D42D80eBb7");
const ANY_GROUP: Address = address!("0xE1302607a3251AF54c3a6e69318d6aa07F5eB46c");
const CALLDATA_PART: Address = address!("0xc2b0d624c1c4319760C96503BA27C347F3260f55");
const EXACT_CALLDATA: Address = address!("0x99F2e9bF15ce5eC84685604836F71aB835DBBdED");
const METHODS: Address = address!("0x2c21fD0Cb9DC8445CB3fb0DC5E7Bb0Aca01842B5");
const TARGETS: Address = address!("0x7F20f61b1f09b08D970938F6fa563634d65c4EeB");

/// Where `transfer` has its recipient.
const RECIPIENT_AT: B256 = B256::with_last_byte(4);

/// A period enforcer's terms end in three words: the amount, the period and the start.
const SCHEDULE_LENGTH: usize = 96;

/// Where a rule's caveats are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    /// In the delegation's own list.
    Flat,
    /// In one group of `ANY_GROUP`.
    Grouped,
}

impl Layout {
    fn of(terms: &Terms) -> Self {
        if terms.rules().len() > 1 {
            Self::Grouped
        } else {
            Self::Flat
        }
    }
}

fn caveat(enforcer: Address, terms: impl AsRef<[u8]>) -> Caveat {
    Caveat {
        enforcer,
        terms: Bytes::copy_from_slice(terms.as_ref()),
        args: Bytes::new(),
    }
}

pub(super) fn encode(terms: &Terms) -> Vec<Caveat> {
    let mut caveats = vec![caveat(TIMESTAMP, B256::from(U256::from(terms.end)))];
    match &terms.rules()[..] {
        [only] => caveats.extend(encode_rule(only, Layout::Flat)),
        several => {
            let groups: Vec<Group> = several.iter().map(encode_group).collect();
            caveats.push(caveat(ANY_GROUP, groups.abi_encode()));
        }
    }
    caveats
}

/// A group is signed without its arguments. `select_rule` supplies those.
fn encode_group(rule: &AllowRule) -> Group {
    let mut caveats = encode_rule(rule, Layout::Grouped);
    for caveat in &mut caveats {
        caveat.args = Bytes::new();
    }
    Group { caveats }
}

fn encode_rule(rule: &AllowRule, layout: Layout) -> Vec<Caveat> {
    let no_value = caveat(VALUE_AT_MOST, B256::ZERO);
    match rule {
        AllowRule::Pay(budget, recipient) if budget.asset == Asset::Native => {
            let no_calldata = caveat(EXACT_CALLDATA, []);
            let mut caveats = vec![no_calldata, encode_budget(budget, layout)];
            if let Some(recipient) = recipient {
                caveats.push(caveat(TARGETS, recipient));
            }
            caveats
        }
        AllowRule::Pay(budget, recipient) => {
            let mut caveats = vec![no_value, encode_budget(budget, layout)];
            if let Some(recipient) = recipient {
                let argument = [RECIPIENT_AT, recipient.into_word()].concat();
                caveats.push(caveat(CALLDATA_PART, argument));
            }
            caveats
        }
        AllowRule::Call(scope) => vec![
            no_value,
            caveat(TARGETS, scope.contract),
            caveat(METHODS, scope.selector),
        ],
    }
}

fn encode_budget(budget: &Budget, layout: Layout) -> Caveat {
    // MetaMask writes an allowance that is never renewed with the longest period.
    let period = match budget.period {
        Budget::ONCE => U256::MAX,
        seconds => U256::from(seconds),
    };
    let schedule = (budget.units, period, U256::from(budget.start)).abi_encode();
    let token = budget.asset.address().unwrap_or_default();
    let with_token = [token.as_slice(), &schedule].concat();
    if layout == Layout::Grouped {
        return Caveat {
            args: B256::ZERO.into(),
            ..caveat(MULTI_PERIOD, with_token)
        };
    }
    match budget.asset {
        Asset::Native => caveat(NATIVE_PERIOD, schedule),
        Asset::Contract(_) => caveat(TOKEN_PERIOD, with_token),
    }
}

/// Every enforcer that a redemption can run, those inside groups too.
pub(super) fn enforcers(terms: &Terms) -> Vec<Address> {
    let layout = Layout::of(terms);
    let mut caveats = encode(terms);
    for rule in terms.rules() {
        caveats.extend(encode_rule(&rule, layout));
    }
    caveats.iter().map(|caveat| caveat.enforcer).collect()
}

/// Points `ANY_GROUP`, if it is there, at one rule's group. Arguments are not signed.
pub(super) fn select_rule(caveats: &mut [Caveat], terms: &Terms, index: usize) {
    let members = match terms.rules().get(index) {
        Some(rule) => encode_rule(rule, Layout::Grouped),
        None => Vec::new(),
    };
    let selection = Selection {
        groupIndex: U256::from(index),
        caveatArgs: members.into_iter().map(|member| member.args).collect(),
    };
    for caveat in caveats {
        if caveat.enforcer == ANY_GROUP {
            caveat.args = selection.abi_encode().into();
        }
    }
}

/// What the budget's enforcer would still let through in this period.
pub(super) fn amount_left(
    state: &mut dyn State,
    hash: B256,
    terms: &Terms,
    budget: &Budget,
) -> Option<U256> {
    let layout = Layout::of(terms);
    let caveat = encode_budget(budget, layout);
    // An enforcer keeps its count for whichever contract calls it.
    match layout {
        Layout::Flat => {
            let getter = getAvailableAmount_0Call {
                hash,
                manager: DELEGATION_MANAGER,
                terms: caveat.terms,
            };
            Some(state.read(caveat.enforcer, &getter)?.left)
        }
        Layout::Grouped => {
            let getter = getAvailableAmount_1Call {
                hash,
                manager: ANY_GROUP,
                terms: caveat.terms,
                args: caveat.args,
            };
            Some(state.read(caveat.enforcer, &getter)?.left)
        }
    }
}

/// The most that the budget can have paid. An enforcer keeps only the count of the last period
/// that was used, so those before it are taken in full.
pub(super) fn most_spent(
    state: &mut dyn State,
    hash: B256,
    terms: &Terms,
    budget: &Budget,
) -> Option<U256> {
    let layout = Layout::of(terms);
    let enforcer = encode_budget(budget, layout).enforcer;
    let usage = match layout {
        Layout::Flat => {
            let manager = DELEGATION_MANAGER;
            state.read(enforcer, &periodicAllowances_0Call { manager, hash })?
        }
        Layout::Grouped => {
            let token = budget.asset.address().unwrap_or_default();
            let key = keccak256((ANY_GROUP, token, hash, U256::ZERO).abi_encode());
            state.read(enforcer, &periodicAllowances_1Call { key })?
        }
    };
    let earlier_periods = usage.period.saturating_sub(U256::ONE);
    let earlier = usage.amount.saturating_mul(earlier_periods);
    Some(earlier.saturating_add(usage.sent))
}

/// Terms that allow at least all that the caveats do. A caveat that is not understood can only
/// forbid more.
pub(super) fn decode(owner: Address, agent: Address, caveats: &[Caveat]) -> Option<Terms> {
    let mut terms = Terms {
        owner,
        agent,
        end: decode_expiry(caveats)?,
        ..Terms::default()
    };
    let any_group = caveats.iter().find(|caveat| caveat.enforcer == ANY_GROUP);
    match any_group {
        None => add_rule(&mut terms, decode_rule(caveats, Layout::Flat)?),
        Some(any_group) => {
            for group in Vec::<Group>::abi_decode(&any_group.terms).ok()? {
                add_rule(&mut terms, decode_rule(&group.caveats, Layout::Grouped)?);
            }
        }
    }
    terms.check().ok()?;
    // Groups add to each other, so only the very ones that `encode` writes are taken.
    if any_group.is_some() && !are_signed_alike(&encode(&terms), caveats) {
        return None;
    }
    Some(terms)
}

/// The enforcer's terms are two halves: the start, and the end. An end of zero means never.
fn decode_expiry(caveats: &[Caveat]) -> Option<u64> {
    let terms = terms_of(caveats, TIMESTAMP, 32)?;
    let end = u128::from_be_bytes(*terms.last_chunk()?);
    u64::try_from(end).ok().filter(|end| *end > 0)
}

/// The inverse of `Terms::rules`, which repeats each budget for every recipient.
fn add_rule(terms: &mut Terms, rule: AllowRule) {
    match rule {
        AllowRule::Call(scope) => terms.scopes.push(scope),
        AllowRule::Pay(budget, recipient) => {
            if terms.budgets.last() != Some(&budget) {
                terms.budgets.push(budget);
            }
            let is_first_budget = terms.budgets.len() == 1;
            if is_first_budget && let Some(recipient) = recipient {
                terms.recipients.push(recipient);
            }
        }
    }
}

fn are_signed_alike(ours: &[Caveat], theirs: &[Caveat]) -> bool {
    let mut pairs = ours.iter().zip(theirs);
    ours.len() == theirs.len()
        && pairs.all(|(one, other)| one.enforcer == other.enforcer && one.terms == other.terms)
}

fn decode_rule(caveats: &[Caveat], layout: Layout) -> Option<AllowRule> {
    let target = terms_of(caveats, TARGETS, 20).map(Address::from_slice);
    let takes_no_value = terms_of(caveats, VALUE_AT_MOST, 32) == Some(B256::ZERO.as_slice());
    let Some((asset, schedule)) = find_schedule(caveats, layout) else {
        let scope = CallScope {
            contract: target?,
            selector: Selector::from_slice(terms_of(caveats, METHODS, 4)?),
        };
        return takes_no_value.then_some(AllowRule::Call(scope));
    };
    let budget = decode_budget(asset, schedule)?;
    if asset == Asset::Native {
        let takes_no_calldata = terms_of(caveats, EXACT_CALLDATA, 0).is_some();
        return takes_no_calldata.then_some(AllowRule::Pay(budget, target));
    }
    takes_no_value.then_some(AllowRule::Pay(budget, decode_recipient(caveats)))
}

/// The asset that a period enforcer limits, and its encoded schedule.
fn find_schedule(caveats: &[Caveat], layout: Layout) -> Option<(Asset, &[u8])> {
    let enforcer = match layout {
        Layout::Flat => TOKEN_PERIOD,
        Layout::Grouped => MULTI_PERIOD,
    };
    let Some(terms) = terms_of(caveats, enforcer, 20 + SCHEDULE_LENGTH) else {
        let schedule = terms_of(caveats, NATIVE_PERIOD, SCHEDULE_LENGTH)?;
        return Some((Asset::Native, schedule));
    };
    let (token, schedule) = terms.split_at(20);
    let token = Address::from_slice(token);
    if token.is_zero() && layout == Layout::Grouped {
        return Some((Asset::Native, schedule));
    }
    Some((Asset::Contract(token), schedule))
}

fn decode_budget(asset: Asset, schedule: &[u8]) -> Option<Budget> {
    let (units, period, start) = <(U256, U256, U256)>::abi_decode(schedule).ok()?;
    let period = if period == U256::MAX {
        Budget::ONCE
    } else {
        u32::try_from(period).ok()?.into()
    };
    Some(Budget {
        asset,
        units,
        period,
        start: start.try_into().ok()?,
    })
}

/// The one recipient that a token's `transfer` is held to.
fn decode_recipient(caveats: &[Caveat]) -> Option<Address> {
    let terms = terms_of(caveats, CALLDATA_PART, 64)?;
    let word = terms.strip_prefix(RECIPIENT_AT.as_slice())?;
    Some(Address::from_word(B256::from_slice(word)))
}

/// The terms of the first caveat with this enforcer and this length.
fn terms_of(caveats: &[Caveat], enforcer: Address, length: usize) -> Option<&[u8]> {
    caveats
        .iter()
        .find(|caveat| caveat.enforcer == enforcer && caveat.terms.len() == length)
        .map(|caveat| &caveat.terms[..])
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_map, btree_set};
    use proptest::prelude::*;

    use super::*;
    use crate::types::seeded;

    fn budget(token: u8, units: u128, period: u64) -> Budget {
        let asset = match token {
            0 => Asset::Native,
            _ => Asset::Contract(Address::repeat_byte(token)),
        };
        Budget {
            asset,
            units: U256::from(units),
            period,
            start: 1000,
        }
    }

    fn scope(byte: u8) -> CallScope {
        CallScope {
            contract: Address::repeat_byte(byte),
            selector: Selector::repeat_byte(byte),
        }
    }

    fn terms() -> impl Strategy<Value = Terms> {
        let periods = prop_oneof![1..10_000_000u64, Just(Budget::ONCE)];
        let budgets = btree_map(0..4u8, (1..u128::MAX, periods), 0..3);
        let recipients = btree_set(10..20u8, 0..3);
        let scopes = btree_set(20..30u8, 0..3);
        let parts = (budgets, recipients, scopes);
        parts.prop_filter_map("enforceable", |(budgets, recipients, scopes)| {
            let terms = Terms {
                owner: Address::repeat_byte(0xaa),
                agent: Address::repeat_byte(0xbb),
                end: 2_000_000_000,
                budgets: budgets
                    .into_iter()
                    .map(|(token, (units, period))| budget(token, units, period))
                    .collect(),
                recipients: recipients.into_iter().map(Address::repeat_byte).collect(),
                scopes: scopes.into_iter().map(scope).collect(),
            };
            terms.check().is_ok().then_some(terms)
        })
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn terms_read_back_as_they_were_written(terms in terms()) {
            prop_assert_eq!(decode(terms.owner, terms.agent, &encode(&terms)), Some(terms));
        }

        #[test]
        fn changed_caveats_never_read_as_the_same_terms(
            terms in terms(),
            which: usize,
            at: usize,
            change in 0..=255u8,
        ) {
            let mut caveats = encode(&terms);
            let which = which % caveats.len();
            let mut bytes = caveats[which].terms.to_vec();
            // The start of a timestamp's terms, and of an address's word, can only forbid more.
            let free = match caveats[which].enforcer {
                TIMESTAMP => 16,
                CALLDATA_PART => 44,
                _ => 0,
            };
            if change == 0 || bytes.is_empty() {
                caveats.remove(which);
            } else {
                let at = free + at % (bytes.len() - free);
                bytes[at] ^= change;
                caveats[which].terms = bytes.into();
            }
            prop_assert_ne!(decode(terms.owner, terms.agent, &caveats), Some(terms));
        }
    }
}
