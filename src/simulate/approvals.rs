//! The rights over the signer's assets that some steps gave, used or took back.

use std::collections::BTreeMap;

use alloy::primitives::{Address, U256};
use alloy::sol_types::SolEvent;

use super::effects::Trail;
use super::world::World;
use crate::chain::{Contract, State};
use crate::decode::{Claim, Grant};
use crate::standards::{credit, erc20, nft, permit2};
use crate::types::{Asset, GrantKind, Token};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Approval {
    pub kind: GrantKind,
    pub token: Token,
    pub spender: Address,
    pub before: U256,
    /// The highest amount that it was set to. `None` where it was only used.
    pub granted: Option<U256>,
    pub remaining: U256,
    pub step: usize,
}

/// A right that may have changed, and the contract that keeps it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Right {
    keeper: Address,
    kind: GrantKind,
    asset: Asset,
    spender: Address,
}

#[derive(Clone, Copy)]
struct Sign {
    step: usize,
    /// The highest and the last amount that a call asked for.
    asked: Option<(U256, U256)>,
}

pub(super) fn read(
    before: &mut World<'_>,
    after: &mut World<'_>,
    owner: Address,
    trail: &Trail<'_>,
) -> Vec<Approval> {
    let mut approvals = Vec::new();
    for (right, Sign { step, asked }) in
        suspects(trail, owner, after.chain.contract(Contract::PERMIT2).ok())
    {
        let was = size(before, owner, right).unwrap_or_default();
        let is = size(after, owner, right);
        // ERC-721's approve reads as an allowance, and is found through its event instead.
        let is_erc721 = is.is_none() && right.kind == GrantKind::Allowance;
        let Some(remaining) = is.or(asked.map(|(_, last)| last)).filter(|_| !is_erc721) else {
            continue;
        };
        let granted = asked
            .map(|(highest, _)| highest)
            .max((remaining > was).then_some(remaining));
        if granted.is_some() || remaining != was {
            let Right { kind, spender, .. } = right;
            approvals.push(Approval {
                kind,
                token: after.token(right.asset),
                spender,
                before: was,
                granted,
                remaining,
                step,
            });
        }
    }
    approvals.sort_by_key(|approval| approval.step);
    approvals
}

fn suspects(trail: &Trail<'_>, owner: Address, permit2: Option<Address>) -> BTreeMap<Right, Sign> {
    let mut rights = BTreeMap::new();
    let mut suspect =
        |step: usize, keeper: Address, kind: GrantKind, token: Address, spender: Address| {
            rights
                .entry(Right {
                    keeper,
                    kind,
                    asset: Asset::Contract(token),
                    spender,
                })
                .or_insert(Sign { step, asked: None });
        };
    for &(step, frame) in &trail.frames {
        let announced = frame
            .logs
            .iter()
            .filter(|log| log.topics().get(1) == Some(&owner.into_word()));
        let mut others: Vec<Address> = frame
            .keys
            .iter()
            .copied()
            .filter(|_| frame.keys.contains(&owner))
            .collect();
        for log in announced {
            if let Ok(event) = nft::Approval::decode_log(log) {
                suspect(
                    step,
                    frame.to,
                    GrantKind::Nft(event.id),
                    frame.to,
                    event.approved,
                );
            }
            others.extend(
                log.topics()
                    .iter()
                    .skip(2)
                    .map(|topic| Address::from_word(*topic)),
            );
        }
        others.retain(|other| *other != owner);
        for &spender in &others {
            if Some(frame.to) == permit2 {
                others
                    .iter()
                    .for_each(|token| suspect(step, frame.to, GrantKind::Permit2, *token, spender));
            } else {
                for kind in [GrantKind::Allowance, GrantKind::Operator, GrantKind::Credit] {
                    suspect(step, frame.to, kind, frame.to, spender);
                }
            }
        }
    }
    for traced in &trail.claims {
        let Claim::Grant(Grant {
            kind,
            asset,
            owner: granter,
            spender,
            amount,
        }) = traced.claim
        else {
            continue;
        };
        if granter == owner {
            let right = Right {
                keeper: traced.contract,
                kind,
                asset,
                spender,
            };
            let highest = rights
                .get(&right)
                .and_then(|sign| sign.asked)
                .map_or(amount, |(highest, _)| highest.max(amount));
            rights.insert(
                right,
                Sign {
                    step: traced.step,
                    asked: Some((highest, amount)),
                },
            );
        }
    }
    rights
}

/// How large the right is, or `None` where its keeper will not say.
fn size(world: &mut World<'_>, owner: Address, right: Right) -> Option<U256> {
    let Right {
        keeper, spender, ..
    } = right;
    match right.kind {
        GrantKind::Allowance => world.read(keeper, &erc20::allowanceCall { owner, spender }),
        GrantKind::Permit2 => world.read(
            keeper,
            &permit2::allowanceCall {
                owner,
                token: right.asset.address()?,
                spender,
            },
        ),
        GrantKind::Credit => world.read(
            keeper,
            &credit::borrowAllowanceCall {
                owner,
                delegatee: spender,
            },
        ),
        GrantKind::Operator => world
            .read(
                keeper,
                &nft::isApprovedForAllCall {
                    owner,
                    operator: spender,
                },
            )
            .map(U256::from),
        GrantKind::Nft(id) => {
            let approved = world.read(keeper, &nft::getApprovedCall { id })?;
            Some(U256::from(approved == spender && !spender.is_zero()))
        }
        GrantKind::Manager | GrantKind::Account => None,
    }
}
