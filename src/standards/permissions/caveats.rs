//! Terms as caveats of MetaMask's enforcers, and back.
//!
//! All caveats of a delegation must hold for every call. So terms with one lane list that lane's
//! caveats, and terms with several put them into the wrapper that takes any one group.

use alloy::primitives::{Address, B256, Bytes, Selector, U256, address};
use alloy::sol;
use alloy::sol_types::SolValue;

use super::delegation::{Caveat, MANAGER};
use super::terms::{Budget, CallScope, Lane, Terms};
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

sol! {
    struct Member { address enforcer; bytes terms; bytes args; }
    struct Group { Member[] caveats; }
    struct Selection { uint256 groupIndex; bytes[] caveatArgs; }

    function getAvailableAmount(bytes32 hash, address manager, bytes terms) returns (uint256 left, bool isNew, uint256 period);
    function getAvailableAmount(bytes32 hash, address manager, bytes terms, bytes args) returns (uint256 left, bool isNew, uint256 period);
}

fn caveat(enforcer: Address, terms: impl AsRef<[u8]>) -> Caveat {
    Caveat {
        enforcer,
        terms: Bytes::copy_from_slice(terms.as_ref()),
        args: Bytes::new(),
    }
}

fn meter(budget: &Budget, is_wrapped: bool) -> Caveat {
    // MetaMask writes an allowance that is never renewed with the longest period.
    let period = if budget.period == Budget::ONCE {
        U256::MAX
    } else {
        U256::from(budget.period)
    };
    let pace = (budget.units, period, U256::from(budget.start)).abi_encode();
    let with_token = [budget.asset.address().unwrap_or_default().as_slice(), &pace].concat();
    match budget.asset {
        _ if is_wrapped => Caveat {
            args: B256::ZERO.into(),
            ..caveat(MULTI_PERIOD, with_token)
        },
        Asset::Native => caveat(NATIVE_PERIOD, pace),
        Asset::Contract(_) => caveat(TOKEN_PERIOD, with_token),
    }
}

fn of_lane(lane: &Lane, is_wrapped: bool) -> Vec<Caveat> {
    let no_value = caveat(VALUE_AT_MOST, B256::ZERO);
    match lane {
        Lane::Pay(budget, to) if budget.asset == Asset::Native => {
            let fixed = to.map(|to| caveat(TARGETS, to));
            [caveat(EXACT_CALLDATA, []), meter(budget, is_wrapped)]
                .into_iter()
                .chain(fixed)
                .collect()
        }
        Lane::Pay(budget, to) => {
            let fixed = to.map(|to| caveat(CALLDATA_PART, [RECIPIENT_AT, to.into_word()].concat()));
            [no_value, meter(budget, is_wrapped)]
                .into_iter()
                .chain(fixed)
                .collect()
        }
        Lane::Call(scope) => vec![
            no_value,
            caveat(TARGETS, scope.contract),
            caveat(METHODS, scope.selector),
        ],
    }
}

pub(super) fn encode(terms: &Terms) -> Vec<Caveat> {
    let lanes = match &terms.lanes()[..] {
        [only] => of_lane(only, false),
        several => {
            let member = |Caveat {
                              enforcer, terms, ..
                          }| Member {
                enforcer,
                terms,
                args: Bytes::new(),
            };
            let group = |lane| Group {
                caveats: of_lane(lane, true).into_iter().map(member).collect(),
            };
            vec![caveat(
                ANY_GROUP,
                several.iter().map(group).collect::<Vec<_>>().abi_encode(),
            )]
        }
    };
    [
        vec![caveat(TIMESTAMP, B256::from(U256::from(terms.end)))],
        lanes,
    ]
    .concat()
}

pub(super) fn enforcers(terms: &Terms) -> Vec<Address> {
    let lanes = terms.lanes();
    let inner = lanes.iter().flat_map(|lane| of_lane(lane, lanes.len() > 1));
    encode(terms)
        .into_iter()
        .chain(inner)
        .map(|caveat| caveat.enforcer)
        .collect()
}

/// Points the wrapper, if there is one, at a lane. Arguments are not signed.
pub(super) fn select(caveats: &mut [Caveat], terms: &Terms, place: usize) {
    let args = terms
        .lanes()
        .get(place)
        .into_iter()
        .flat_map(|lane| of_lane(lane, true))
        .map(|one| one.args)
        .collect();
    let selection = Selection {
        groupIndex: U256::from(place),
        caveatArgs: args,
    }
    .abi_encode();
    caveats
        .iter_mut()
        .filter(|one| one.enforcer == ANY_GROUP)
        .for_each(|one| one.args = selection.clone().into());
}

/// What the enforcer would still let through in this period.
pub(super) fn left(
    state: &mut dyn State,
    hash: B256,
    terms: &Terms,
    budget: &Budget,
) -> Option<U256> {
    let is_wrapped = terms.lanes().len() > 1;
    let Caveat {
        enforcer,
        terms,
        args,
    } = meter(budget, is_wrapped);
    match is_wrapped {
        true => Some(
            state
                .read(
                    enforcer,
                    &getAvailableAmount_1Call {
                        hash,
                        manager: ANY_GROUP,
                        terms,
                        args,
                    },
                )?
                .left,
        ),
        false => Some(
            state
                .read(
                    enforcer,
                    &getAvailableAmount_0Call {
                        hash,
                        manager: MANAGER,
                        terms,
                    },
                )?
                .left,
        ),
    }
}

/// Terms that allow at least all that the caveats do. A caveat that is not understood can only forbid more.
pub(super) fn decode(owner: Address, agent: Address, caveats: &[Caveat]) -> Option<Terms> {
    let end = u128::from_be_bytes(terms_of(caveats, TIMESTAMP, 32)?[16..].try_into().ok()?);
    let mut terms = Terms {
        owner,
        agent,
        end: end.try_into().ok().filter(|end| *end > 0)?,
        ..Terms::default()
    };
    let wrapper = caveats.iter().find(|one| one.enforcer == ANY_GROUP);
    let lanes = match wrapper {
        None => vec![lane(caveats, false)?],
        Some(wrapper) => {
            let groups = Vec::<Group>::abi_decode(&wrapper.terms).ok()?.into_iter();
            let members = |group: Group| {
                group
                    .caveats
                    .into_iter()
                    .map(|one| caveat(one.enforcer, one.terms))
                    .collect()
            };
            groups
                .map(members)
                .map(|members: Vec<_>| lane(&members, true))
                .collect::<Option<_>>()?
        }
    };
    for lane in lanes {
        match lane {
            Lane::Call(scope) => terms.scopes.push(scope),
            Lane::Pay(budget, to) => {
                terms
                    .budgets
                    .extend((terms.budgets.last() != Some(&budget)).then_some(budget));
                terms
                    .recipients
                    .extend(to.filter(|_| terms.budgets.len() == 1));
            }
        }
    }
    terms.check().ok()?;
    // Groups add to each other, so only the very ones that `encode` writes are taken.
    let signed = |one: &Caveat| (one.enforcer, one.terms.clone());
    (wrapper.is_none()
        || encode(&terms)
            .iter()
            .map(signed)
            .eq(caveats.iter().map(signed)))
    .then_some(terms)
}

fn terms_of(caveats: &[Caveat], enforcer: Address, length: usize) -> Option<&[u8]> {
    caveats
        .iter()
        .find(|one| one.enforcer == enforcer && one.terms.len() == length)
        .map(|one| &one.terms[..])
}

fn lane(caveats: &[Caveat], is_wrapped: bool) -> Option<Lane> {
    let find = |enforcer: Address, length: usize| terms_of(caveats, enforcer, length);
    let target = find(TARGETS, 20).map(Address::from_slice);
    let takes_no_value = find(VALUE_AT_MOST, 32) == Some(B256::ZERO.as_slice());
    let metered = find(
        if is_wrapped {
            MULTI_PERIOD
        } else {
            TOKEN_PERIOD
        },
        116,
    )
    .map(|terms| terms.split_at(20));
    let metered = metered.map(|(token, pace)| match Address::from_slice(token) {
        token if token.is_zero() && is_wrapped => (Asset::Native, pace),
        token => (Asset::Contract(token), pace),
    });
    let Some((asset, pace)) = metered.or(find(NATIVE_PERIOD, 96).map(|pace| (Asset::Native, pace)))
    else {
        return takes_no_value.then_some(Lane::Call(CallScope {
            contract: target?,
            selector: Selector::from_slice(find(METHODS, 4)?),
        }));
    };
    let (units, period, start) = <(U256, U256, U256)>::abi_decode(pace).ok()?;
    let period = if period == U256::MAX {
        Budget::ONCE
    } else {
        u32::try_from(period).ok()?.into()
    };
    let budget = Budget {
        asset,
        units,
        period,
        start: start.try_into().ok()?,
    };
    let fixed =
        find(CALLDATA_PART, 64).and_then(|terms| terms.strip_prefix(RECIPIENT_AT.as_slice()));
    match asset {
        Asset::Native => find(EXACT_CALLDATA, 0).map(|_| Lane::Pay(budget, target)),
        Asset::Contract(_) => takes_no_value
            .then(|| Lane::Pay(budget, fixed.map(|word| Address::from_slice(&word[12..])))),
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_map, btree_set};
    use proptest::prelude::*;

    use super::*;
    use crate::types::seeded;

    fn terms() -> impl Strategy<Value = Terms> {
        let budgets = btree_map(
            0..4u8,
            (
                1..u128::MAX,
                prop_oneof![1..10_000_000u64, Just(Budget::ONCE)],
            ),
            0..3,
        );
        (
            budgets,
            btree_set(10..20u8, 0..3),
            btree_set(20..30u8, 0..3),
        )
            .prop_filter_map("enforceable", |(budgets, recipients, scopes)| {
                let asset = |n| {
                    if n == 0 {
                        Asset::Native
                    } else {
                        Asset::Contract(Address::repeat_byte(n))
                    }
                };
                let terms = Terms {
                    owner: Address::repeat_byte(0xaa),
                    agent: Address::repeat_byte(0xbb),
                    end: 2_000_000_000,
                    budgets: budgets
                        .into_iter()
                        .map(|(n, (units, period))| Budget {
                            asset: asset(n),
                            units: U256::from(units),
                            period,
                            start: 1000,
                        })
                        .collect(),
                    recipients: recipients.into_iter().map(Address::repeat_byte).collect(),
                    scopes: scopes
                        .into_iter()
                        .map(|n| CallScope {
                            contract: Address::repeat_byte(n),
                            selector: Selector::repeat_byte(n),
                        })
                        .collect(),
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
        fn changed_caveats_never_read_as_the_same_terms(terms in terms(), which: usize, at: usize, change in 0..=255u8) {
            let mut caveats = encode(&terms);
            let which = which % caveats.len();
            let mut bytes = caveats[which].terms.to_vec();
            // The first half of a timestamp's terms, and of an address's word, can only forbid more.
            let free = match caveats[which].enforcer { TIMESTAMP => 16, CALLDATA_PART => 44, _ => 0 };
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
