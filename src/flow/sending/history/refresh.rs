//! Asks the chains what the journal cannot know about earlier spending.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use alloy::primitives::{Address, B256, U256};
use alloy::sol_types::SolEvent;
use futures_util::future::join_all;

use super::{age_of, facts_of, granted_asset, has_period, price_of};
use crate::chain::{Names, Node};
use crate::flow::Task;
use crate::simulate::{Evidence, Fork, permission_state, valuation_of};
use crate::standards::erc20::Transfer;
use crate::standards::permissions::{Permission, Status};
use crate::store::journal::{ChainFacts, EntryFacts, KnownPrice, SpendingEntry};
use crate::store::{Landing, load_policy};
use crate::types::{Asset, Limit, Payload, Result, SpendKind, Timestamp, power_of_ten};

/// The most entries of one chain that are asked about at a time, the newest first.
const MAX_LOOKUPS: usize = 50;
/// A chain that the batch is not on must not hold up its review.
const OTHER_CHAIN_TIMEOUT: Duration = Duration::from_secs(5);

/// Brings the sender's `ChainFacts` up to date. It asks nothing unless a limit has a period.
pub(in crate::flow::sending) async fn refresh(task: &Task, evidence: &Evidence) {
    if let Err(error) = try_refresh(task, evidence).await {
        tracing::warn!(%error, "earlier spending was not checked against the chain");
    }
}

async fn try_refresh(task: &Task, evidence: &Evidence) -> Result<()> {
    let policy = load_policy(&task.engine.state)?;
    if !has_period(&policy) || evidence.head_time.is_none() {
        return Ok(());
    }
    let journal = &task.engine.journal;
    let account = evidence.sender;
    let stored = journal.chain_facts(account);
    let entries = journal.spending(account, &stored.lapsed, None)?;
    let node = task.networks()?.node(evidence.names.chain.id)?;

    let mut limits = policy.limits.iter();
    let needs_prices = limits.any(|limit| limit.scope.is_in_dollars());
    let mut lookups = Vec::new();
    let chain_ids: BTreeSet<u64> = entries.iter().map(|entry| entry.chain_id).collect();
    for &chain_id in &chain_ids {
        let of_chain = entries.iter().filter(|entry| entry.chain_id == chain_id);
        let lookup = Lookup {
            account,
            entries: of_chain.collect(),
            stored: &stored,
            needs_prices,
        };
        lookups.push(lookup.on_chain(task, &node, chain_id));
    }

    let mut facts = stored.clone();
    for (chain_id, answer) in chain_ids.into_iter().zip(join_all(lookups).await) {
        let Some(answer) = answer else {
            facts.head_times.remove(&chain_id);
            continue;
        };
        if let Some(head_time) = answer.head_time {
            facts.head_times.insert(chain_id, head_time);
        }
        facts.entries.extend(answer.entries);
        facts.prices.extend(answer.prices);
    }
    for entry in &entries {
        file_entry(entry, evidence, &mut facts);
    }
    if facts != stored {
        journal.set_chain_facts(account, &facts)?;
    }
    Ok(())
}

/// Notes that the entry was asked about, or that it has lapsed.
fn file_entry(entry: &SpendingEntry, evidence: &Evidence, facts: &mut ChainFacts) {
    if let Some(landing) = &entry.landing
        && facts_of(entry, facts).is_none()
    {
        let unanswered = EntryFacts {
            block_hash: Some(landing.block_hash),
            ..EntryFacts::default()
        };
        facts.entries.insert(entry.name.clone(), unanswered);
        return;
    }
    if age_of(entry, facts, evidence, Timestamp::now()) > Limit::LONGEST_PERIOD {
        facts.entries.remove(&entry.name);
        facts.lapsed.insert(entry.name.clone());
    }
}

/// The questions for one chain.
struct Lookup<'a> {
    account: Address,
    entries: Vec<&'a SpendingEntry>,
    stored: &'a ChainFacts,
    needs_prices: bool,
}

struct Answer {
    /// `None` for the batch's own chain, whose time is in the evidence.
    head_time: Option<Timestamp>,
    entries: Vec<(String, EntryFacts)>,
    prices: Vec<KnownPrice>,
}

impl Lookup<'_> {
    /// `node` is that of the batch's chain. `None` where another chain does not answer.
    async fn on_chain(self, task: &Task, node: &Arc<Node>, chain_id: u64) -> Option<Answer> {
        if chain_id == node.chain.id {
            return Some(self.ask(node, None).await);
        }
        let other = task.networks().ok()?.beside(node, chain_id).ok()?;
        let head = tokio::time::timeout(OTHER_CHAIN_TIMEOUT, other.head()).await;
        let head_time = Timestamp::from_seconds(head.ok()?.ok()?.timestamp);
        Some(self.ask(&other, Some(head_time)).await)
    }

    async fn ask(&self, node: &Arc<Node>, head_time: Option<Timestamp>) -> Answer {
        let mut newest_first = self.entries.clone();
        newest_first.sort_by_key(|entry| Reverse(entry.landing.as_ref().map(|at| at.block)));
        let mut landings = Vec::new();
        let mut permissions = Vec::new();
        for entry in newest_first {
            if let Some(landing) = &entry.landing
                && !self.knows_all_of(entry)
                && landings.len() < MAX_LOOKUPS
            {
                landings.push(self.of_landing(node, entry, landing));
            }
            if let Some(permission) = permission_in(entry)
                && facts_of(entry, self.stored).is_none()
            {
                permissions.push(of_permission(node, entry, permission));
            }
        }
        let (landings, permissions, prices) =
            tokio::join!(join_all(landings), join_all(permissions), self.prices(node));
        Answer {
            head_time,
            entries: landings.into_iter().chain(permissions).flatten().collect(),
            prices: prices.unwrap_or_default(),
        }
    }

    fn knows_all_of(&self, entry: &SpendingEntry) -> bool {
        let Some(known) = facts_of(entry, self.stored) else {
            return false;
        };
        let mut revoked = revoked_assets(entry).into_iter();
        known.mined_at.is_some() && revoked.all(|asset| known.taken.contains_key(&asset))
    }

    async fn of_landing(
        &self,
        node: &Node,
        entry: &SpendingEntry,
        landing: &Landing,
    ) -> Option<(String, EntryFacts)> {
        // The block first: a node that has it also has its logs.
        let header = node.block(landing.block).await.ok()??;
        if header.hash != landing.block_hash {
            return None;
        }
        let mut facts = EntryFacts {
            block_hash: Some(header.hash),
            mined_at: Some(Timestamp::from_seconds(header.timestamp)),
            taken: BTreeMap::new(),
        };
        for asset in revoked_assets(entry) {
            if let Some(taken) = self.moved_meanwhile(node, entry, landing, asset).await {
                facts.taken.insert(asset, taken);
            }
        }
        Some((entry.name.clone(), facts))
    }

    /// What left the account of this token, or was borrowed in it, between the entry's simulation
    /// and the end of its block, beyond what the entry itself counts as leaving.
    async fn moved_meanwhile(
        &self,
        node: &Node,
        entry: &SpendingEntry,
        landing: &Landing,
        asset: Asset,
    ) -> Option<U256> {
        let event = Some(Transfer::SIGNATURE_HASH);
        let account = Some(self.account.into_word());
        let sent = [event, account, None];
        let minted = [event, Some(B256::ZERO), account];
        let blocks = entry.after_block.saturating_add(1)..=landing.block;
        let mut moved = U256::ZERO;
        for topics in [sent, minted] {
            let logs = node.logs(asset.address(), &topics, blocks.clone()).await;
            for log in logs.ok()?? {
                moved = moved.saturating_add(U256::try_from_be_slice(&log.data)?);
            }
        }
        for spend in &entry.spending {
            let is_own_loss = spend.way == SpendKind::Left && spend.via.is_none();
            if is_own_loss && spend.asset() == asset {
                moved = moved.saturating_sub(spend.units);
            }
        }
        Some(moved)
    }

    /// Today's prices for the spends that have no value, and were not asked about before.
    async fn prices(&self, node: &Arc<Node>) -> Result<Vec<KnownPrice>> {
        let mut unvalued = BTreeMap::new();
        for spend in self.entries.iter().flat_map(|entry| &entry.spending) {
            if spend.dollars.is_none() && price_of(spend, &self.stored.prices).is_none() {
                unvalued.insert(spend.asset(), power_of_ten(spend.decimals));
            }
        }
        if !self.needs_prices || unvalued.is_empty() {
            return Ok(Vec::new());
        }
        let assets: Vec<Asset> = unvalued.keys().copied().collect();
        let mut fork = Fork::open(node.clone()).await?;
        let valuation = valuation_of(&mut fork, &assets).await?;
        let mut prices = Vec::new();
        for (asset, one_token) in unvalued {
            // A debt token that left is a repayment, and what paid for it is counted.
            let backing = valuation.backing(asset, one_token);
            let price = match backing {
                Some(backing) if backing.is_debt => None,
                _ => valuation.value(asset, one_token),
            };
            prices.push(KnownPrice {
                chain_id: node.chain.id,
                asset,
                price,
            });
        }
        Ok(prices)
    }
}

fn revoked_assets(entry: &SpendingEntry) -> BTreeSet<Asset> {
    let revocations = entry.spending.iter().filter(|spend| spend.is_revocation);
    revocations.map(granted_asset).collect()
}

/// The permission that the entry grants, if the signed data is exactly that.
fn permission_in(entry: &SpendingEntry) -> Option<Permission> {
    let message = entry.message.as_ref()?;
    let Payload::TypedData(document) = &message.request.request.proposal.payload else {
        return None;
    };
    let signature = message.signature.clone();
    let permission = Permission::signed(entry.chain_id, document, signature).ok()?;
    (permission.digest == message.digest).then_some(permission)
}

/// `None` while it is not revoked.
async fn of_permission(
    node: &Arc<Node>,
    entry: &SpendingEntry,
    permission: Permission,
) -> Option<(String, EntryFacts)> {
    let mut fork = Fork::open(node.clone()).await.ok()?;
    let names = Names::new(node.chain.clone());
    let state = permission_state(&mut fork, &permission, &names)
        .await
        .ok()?;
    if state.status != Status::Revoked {
        return None;
    }
    let mut facts = EntryFacts::default();
    for balance in state.balances {
        facts.taken.insert(balance.budget.asset, balance.most_spent);
    }
    Some((entry.name.clone(), facts))
}
