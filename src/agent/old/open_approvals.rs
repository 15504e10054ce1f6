//! Finds the approvals that an account has open, and takes them back.

use std::collections::BTreeSet;

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolEvent};
use serde::{Deserialize, Serialize};

use super::allowances::{self, contract_of};
use super::context::Calls;
use super::{ActionContext, Allowance, Party, Quantity, ToolOutput};
use crate::chain::{Contract, MinedLog, Node, Query, TokenRef};
use crate::standards::{erc20, nft, permit2};
use crate::types::{Amount, Call, Decimal, GrantKind, MAX_BATCH, Result};

sol! {
    function setApprovalForAll(address operator, bool approved);
    function approve(address token, address spender, uint160 amount, uint48 expiration);

    event ApprovalForAll(address indexed owner, address indexed operator, bool approved);
    event Approval(address indexed owner, address indexed token, address indexed spender, uint160 amount, uint48 expiration);
    event Permit(address indexed owner, address indexed token, address indexed spender, uint160 amount, uint48 expiration, uint48 nonce);
}

const PARTIAL: &str = "The node would not search its history, so I looked only at the listed tokens and known spenders.";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
enum Keeper {
    Token,
    /// For all of an NFT collection.
    Operator,
    Permit2(Address),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Right {
    token: Address,
    spender: Address,
    keeper: Keeper,
}

impl Right {
    fn question(self, owner: Address) -> Query {
        let Self {
            token,
            spender,
            keeper,
        } = self;
        match keeper {
            Keeper::Token => Query::new(token, &erc20::allowanceCall { owner, spender }),
            Keeper::Operator => Query::new(
                token,
                &nft::isApprovedForAllCall {
                    owner,
                    operator: spender,
                },
            ),
            Keeper::Permit2(permit2) => Query::new(
                permit2,
                &permit2::allowanceCall {
                    owner,
                    token,
                    spender,
                },
            ),
        }
    }

    fn kind(self) -> GrantKind {
        match self.keeper {
            Keeper::Token => GrantKind::Allowance,
            Keeper::Operator => GrantKind::Operator,
            Keeper::Permit2(_) => GrantKind::Permit2,
        }
    }

    fn revocation(self) -> Call {
        let Self {
            token,
            spender,
            keeper,
        } = self;
        match keeper {
            Keeper::Token => Call::new(
                token,
                erc20::approveCall {
                    spender,
                    amount: U256::ZERO,
                }
                .abi_encode(),
            ),
            Keeper::Operator => Call::new(
                token,
                setApprovalForAllCall {
                    operator: spender,
                    approved: false,
                }
                .abi_encode(),
            ),
            Keeper::Permit2(permit2) => {
                let (amount, expiration) = Default::default();
                Call::new(
                    permit2,
                    approveCall {
                        token,
                        spender,
                        amount,
                        expiration,
                    }
                    .abi_encode(),
                )
            }
        }
    }
}

pub(super) async fn list(
    context: &mut ActionContext<'_>,
    token: Option<&TokenRef>,
    spender: Option<&Party>,
) -> Result<ToolOutput> {
    let (open, caveat) = find(context, token, spender).await?;
    let chain = &context.node.chain;
    let mut reply = format!(
        "{} has {} open approval(s) on {}.",
        context.account()?,
        open.len(),
        chain.name
    );
    for (number, (right, amount)) in (1..).zip(&open) {
        reply += &format!(
            "\n  {number}. {} may {}",
            chain.label(right.spender),
            right.kind().describe(amount)
        );
    }
    reply.extend(
        (!open.is_empty())
            .then_some("\nSay \"revoke 1\" for one of them, or \"revoke all approvals\"."),
    );
    Ok(ToolOutput {
        listed: open.into_iter().map(|(right, _)| right).collect(),
        ..ToolOutput::reply(reply).adding(caveat)
    })
}

pub(super) async fn revoke(
    context: &mut ActionContext<'_>,
    token: Option<&TokenRef>,
    spender: Option<&Party>,
) -> Result<ToolOutput> {
    let (mut open, caveat) = find(context, token, spender).await?;
    if let (Some(token), Some(spender), []) = (token, spender, &open[..]) {
        let nothing = Allowance::Exactly(Quantity::Exact(Decimal::default(), token.clone()));
        return allowances::approve(context, &nothing, spender).await;
    }
    // Anyone can make a token that claims an approval of yours, so that revoking it runs their code.
    let before = open.len();
    open.retain(|(right, _)| {
        token.is_some()
            || matches!(right.keeper, Keeper::Permit2(_))
            || context.node.chain.token_at(right.token).is_some()
    });
    let left = match before - open.len() {
        0 => String::new(),
        count => {
            format!(
                "I left {count} of unlisted tokens alone. Say \"list approvals\", and revoke those by number."
            )
        }
    };
    let calls: Calls = open
        .iter()
        .map(|(right, amount)| revocation(context, *right, amount))
        .collect();
    let output = match calls.len() {
        0 => ToolOutput::reply(
            "There is no such open approval, so there is nothing to revoke.".into(),
        ),
        1 => ToolOutput::of(context, calls),
        count => ToolOutput {
            reply: format!("Revoke {count} approvals on {}.", context.node.chain.name),
            calls,
            ..ToolOutput::default()
        },
    };
    Ok(output
        .adding(left)
        .adding(if token.is_some() && spender.is_some() {
            ""
        } else {
            caveat
        }))
}

pub(super) async fn revoke_listed(
    context: &mut ActionContext<'_>,
    right: &Right,
) -> Result<ToolOutput> {
    let token = TokenRef::Address(right.token)
        .resolve(&context.node)
        .await?;
    let call = revocation(context, *right, &token.amount(U256::ZERO));
    Ok(ToolOutput::of(context, vec![call]))
}

/// The user picked it, so its contract counts as named.
fn revocation(context: &mut ActionContext<'_>, right: Right, amount: &Amount) -> (Call, String) {
    if right.keeper == Keeper::Token {
        context
            .allowances
            .insert((right.token, right.spender), U256::ZERO);
    }
    context.named.push(right.token);
    let what = if right.keeper == Keeper::Token {
        "allowance"
    } else {
        right.kind().name()
    };
    (
        right.revocation(),
        format!(
            "Revoke the {} {what} of {}",
            amount.token,
            context.node.chain.label(right.spender)
        ),
    )
}

/// Events only say where to look. Each right is then read from its contract.
async fn find(
    context: &mut ActionContext<'_>,
    token: Option<&TokenRef>,
    spender: Option<&Party>,
) -> Result<(Vec<(Right, Amount)>, &'static str)> {
    let node = context.node.clone();
    let owner = context.account()?;
    let token = if let Some(token) = token {
        Some(contract_of(&token.resolve(&node).await?)?)
    } else {
        None
    };
    let spender = if let Some(spender) = spender {
        Some(spender.resolve(context).await?.0)
    } else {
        None
    };
    let chain = &node.chain;
    let listed = || {
        chain
            .tokens()
            .filter_map(|token| token.asset.address())
            .collect()
    };
    let known = || {
        chain
            .addresses()
            .filter(|one| {
                chain.role_of(*one).is_some_and(Contract::may_spend) || chain.is_staking_token(*one)
            })
            .collect()
    };
    let (tokens, spenders): (Vec<Address>, Vec<Address>) = (
        token.map_or_else(listed, |one| vec![one]),
        spender.map_or_else(known, |one| vec![one]),
    );
    let announced = announced(&node, owner).await?;
    let caveat = if announced.is_some() { "" } else { PARTIAL };
    let pairs = tokens.iter().flat_map(|&token| {
        spenders.iter().map(move |&spender| Right {
            token,
            spender,
            keeper: Keeper::Token,
        })
    });
    let is_wanted = |right: &Right| {
        token.is_none_or(|one| one == right.token) && spender.is_none_or(|one| one == right.spender)
    };
    let rights: BTreeSet<Right> = pairs
        .chain(
            announced
                .into_iter()
                .flatten()
                .filter(is_wanted)
                .take(4 * MAX_BATCH),
        )
        .collect();

    let answers = node
        .query_all(
            &rights
                .iter()
                .map(|right| right.question(owner))
                .collect::<Vec<_>>(),
        )
        .await?;
    let sizes = answers.iter().map(|answer| {
        answer
            .returned()
            .and_then(|data| data.get(..32))
            .map(U256::from_be_slice)
    });
    let mut open = Vec::new();
    for (right, size) in rights
        .into_iter()
        .zip(sizes)
        .filter_map(|(right, size)| Some((right, size.filter(|size| !size.is_zero())?)))
    {
        open.push((
            right,
            TokenRef::Address(right.token)
                .resolve(&node)
                .await?
                .amount(size),
        ));
    }
    Ok((open, caveat))
}

/// `None` where the node will not search that far back.
async fn announced(node: &Node, owner: Address) -> Result<Option<Vec<Right>>> {
    let head = node.head().await?.number;
    let permit2 = node.chain.contract(Contract::PERMIT2).ok();
    let mut rights = Vec::new();
    for event in [
        erc20::Approval::SIGNATURE_HASH,
        ApprovalForAll::SIGNATURE_HASH,
        Approval::SIGNATURE_HASH,
        Permit::SIGNATURE_HASH,
    ] {
        let Some(logs) = node
            .logs(None, &[Some(event), Some(owner.into_word())], 0..=head)
            .await?
        else {
            return Ok(None);
        };
        let right = |MinedLog {
                         address, topics, ..
                     }: MinedLog| match topics[..] {
            [_, _, spender] => {
                let keeper = if event == ApprovalForAll::SIGNATURE_HASH {
                    Keeper::Operator
                } else {
                    Keeper::Token
                };
                Some(Right {
                    token: address,
                    spender: Address::from_word(spender),
                    keeper,
                })
            }
            [_, _, token, spender] if Some(address) == permit2 => Some(Right {
                token: Address::from_word(token),
                spender: Address::from_word(spender),
                keeper: Keeper::Permit2(address),
            }),
            _ => None,
        };
        rights.extend(logs.into_iter().filter_map(right).collect::<BTreeSet<_>>());
    }
    Ok(Some(rights))
}
