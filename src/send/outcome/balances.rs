//! An account's balances before and after the block in which a submission ran.

use std::collections::BTreeMap;

use alloy::primitives::{Address, I256, U256};

use super::logged::signed;
use crate::chain::{Node, Query, StateKey, StateValue};
use crate::standards::entry_point::{nonce_call, nonce_in};
use crate::standards::erc20::balanceOfCall;
use crate::store::{Payer, Submission};
use crate::types::Asset;

/// The balances that could be read, in a block with nothing else that the account sent. What others
/// paid it in that block is part of them.
#[derive(Default)]
pub(in crate::send) struct Measured {
    pub(super) balances: BTreeMap<Asset, Around>,
}

#[derive(Clone, Copy)]
pub(super) struct Around {
    pub before: U256,
    pub after: U256,
}

/// What the node says at the end of one block.
#[derive(Default)]
struct BlockState {
    /// The holder's. Its deposit at the operation's EntryPoint reads like a token.
    balances: BTreeMap<Asset, U256>,
    nonces: BTreeMap<Address, u64>,
    operation_nonce: Option<u64>,
}

impl Around {
    pub fn change(self) -> I256 {
        signed(self.after).saturating_sub(signed(self.before))
    }
}

impl Measured {
    /// One round trip. It is empty where the node has no state that old.
    pub async fn read(node: &Node, submission: &Submission, holder: Address, block: u64) -> Self {
        let (before, after) = tokio::join!(
            BlockState::read(node, submission, holder, block.saturating_sub(1)),
            BlockState::read(node, submission, holder, block),
        );
        let mut measured = Self::default();
        let Some((before, after)) = before.zip(after) else {
            return measured;
        };
        if !is_alone(submission, &before, &after) {
            return measured;
        }
        for (asset, &before) in &before.balances {
            if let Some(&after) = after.balances.get(asset) {
                measured.balances.insert(*asset, Around { before, after });
            }
        }
        measured
    }
}

impl BlockState {
    async fn read(
        node: &Node,
        submission: &Submission,
        holder: Address,
        block: u64,
    ) -> Option<Self> {
        let mut accounts = vec![StateKey::Account(holder)];
        if submission.from != holder {
            accounts.push(StateKey::Account(submission.from));
        }
        let tokens = tokens_to_read(submission);
        let mut queries = Vec::new();
        for token in &tokens {
            queries.push(Query::new(*token, &balanceOfCall { owner: holder }));
        }
        if let Some(entry_point) = submission.entry_point {
            queries.push(nonce_call(entry_point, submission.from).into());
        }
        for query in &mut queries {
            query.block = Some(block);
        }
        let reading = tokio::try_join!(node.state(&accounts, block), node.query_all(&queries));
        let (accounts, answers) = reading.ok()?;

        let mut state = Self::default();
        for value in accounts {
            let StateValue::Account {
                address,
                balance,
                nonce,
                ..
            } = value
            else {
                continue;
            };
            state.nonces.insert(address, nonce);
            if address == holder {
                state.balances.insert(Asset::Native, balance);
            }
        }
        for (token, answer) in tokens.iter().zip(&answers) {
            if let Some(balance) = answer.decode::<balanceOfCall>() {
                state.balances.insert(Asset::Contract(*token), balance);
            }
        }
        state.operation_nonce = answers.get(tokens.len()).and_then(nonce_in);
        Some(state)
    }
}

/// The fungible tokens of the review, and the deposit that an operation's fee goes through.
fn tokens_to_read(submission: &Submission) -> Vec<Address> {
    let mut tokens = Vec::new();
    for line in &submission.review.expected {
        if line.id.is_none() {
            tokens.extend(line.asset.address());
        }
    }
    if submission.attempt().payer == Payer::Account {
        tokens.extend(submission.entry_point);
    }
    tokens
}

/// Whether the nonces show that neither the sender nor the holder sent anything else in the block.
fn is_alone(submission: &Submission, before: &BlockState, after: &BlockState) -> bool {
    if submission.is_operation()
        && (before.operation_nonce != Some(submission.nonce)
            || after.operation_nonce != submission.nonce.checked_add(1))
    {
        return false;
    }
    for (address, first) in &before.nonces {
        let mut own = 0;
        if *address == submission.from {
            own += u64::from(!submission.is_operation());
            own += u64::from(submission.attempt().delegate.is_some());
            // A contract starts at nonce 1.
            own += u64::from(submission.smart_account.is_some());
        }
        let last = after.nonces.get(address).copied().unwrap_or(u64::MAX);
        if last.saturating_sub(*first) > own {
            return false;
        }
    }
    true
}
