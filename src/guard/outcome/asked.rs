//! The intents of some steps, taken together.

use std::ops::Range;

use alloy::primitives::{Address, U256};

use crate::guard::trust::Trust;
use crate::types::{Asset, Dollars, Intent, Mentions, Millionths, Movement};

#[derive(Clone)]
pub(super) struct Asked<'a> {
    trust: &'a Trust<'a>,
    pub intents: Vec<&'a Intent>,
}

/// How an asset stands in words that the grammar could not read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mention {
    Absent,
    WithoutAmount,
    UpTo(U256),
}

impl<'a> Asked<'a> {
    pub fn of(trust: &'a Trust<'a>, steps: &Range<usize>) -> Self {
        let mut intents: Vec<&Intent> = Vec::new();
        for intent in steps.clone().filter_map(|step| trust.intent(step)) {
            if !intents.iter().any(|known| known.id == intent.id) {
                intents.push(intent);
            }
        }
        Self { trust, intents }
    }

    pub fn has_words(&self) -> bool {
        !self.intents.is_empty()
    }

    /// Those on this chain, in order.
    pub fn movements(&self) -> Vec<Movement> {
        let chain_id = self.trust.chain().id;
        let steps = self.intents.iter().flat_map(|intent| &intent.steps);
        let here = steps.filter(|step| step.chain_id == chain_id);
        here.map(|step| step.movement).collect()
    }

    pub fn mentions(&self) -> impl Iterator<Item = &'a Mentions> {
        let intents = self.intents.iter();
        intents.filter_map(|intent| intent.mentions.as_ref())
    }

    /// Whether some request was not read as steps, so that only upper bounds hold for it.
    pub fn has_unread_words(&self) -> bool {
        let mut intents = self.intents.iter();
        intents.any(|intent| intent.mentions.is_some() || intent.steps.is_empty())
    }

    pub fn has_address(&self, address: Address) -> bool {
        let mut intents = self.intents.iter();
        intents.any(|intent| intent.addresses.contains(&address))
    }

    /// The mentions of those requests that name this address.
    pub fn mentions_with(&self, address: Address) -> impl Iterator<Item = &'a Mentions> {
        let intents = self.intents.iter();
        let naming = intents.filter(move |intent| intent.addresses.contains(&address));
        naming.filter_map(|intent| intent.mentions.as_ref())
    }

    pub fn slippage(&self) -> Option<Millionths> {
        self.intents.iter().filter_map(|one| one.slippage).max()
    }

    /// The native coin and its wrapped token count as one.
    pub fn mention_of(&self, asset: Asset) -> Mention {
        let mut found = Mention::Absent;
        for one in self.mentions().flat_map(|mentions| &mentions.assets) {
            if one.chain_id != self.trust.chain().id || !self.trust.is_same_coin(one.asset, asset) {
                continue;
            }
            found = match (found, one.most) {
                (Mention::UpTo(sum), Some(most)) => Mention::UpTo(sum.saturating_add(most)),
                (_, Some(most)) => Mention::UpTo(most),
                (Mention::Absent, None) => Mention::WithoutAmount,
                (earlier, None) => earlier,
            };
        }
        found
    }

    pub fn mentioned_dollars(&self) -> Dollars {
        let amounts = self.mentions().map(|mentions| mentions.dollars);
        amounts.fold(Dollars::default(), Dollars::plus)
    }

    pub fn mentions_amounts(&self) -> bool {
        let mut assets = self.mentions().flat_map(|mentions| &mentions.assets);
        assets.any(|one| one.most.is_some()) || self.mentioned_dollars() > Dollars::default()
    }

    /// Whether the words give no step, no token and no amount.
    pub fn is_blank(&self) -> bool {
        let has_steps = self.intents.iter().any(|intent| !intent.steps.is_empty());
        let has_assets = self.mentions().any(|mentions| !mentions.assets.is_empty());
        self.has_words() && !has_steps && !has_assets && !self.mentions_amounts()
    }
}
