//! Upper bounds from what stands in a request that the grammar cannot read.

use std::collections::BTreeMap;
use std::sync::Arc;

use alloy::primitives::{Address, U256};
use futures_util::future::join_all;

use crate::agent::grammar::{Extent, Mentioned, MentionedAmount};
use crate::chain::{Chain, Node, TokenRef, ens};
use crate::protocol::arguments::{Party, Size, share_of};
use crate::protocol::trade::read_slippage;
use crate::protocol::{Environment, balance_of, dollars};
use crate::types::{
    Amount, Asset, Decimal, Dollars, Intent, MentionedAsset, Mentions, Movement, Token, parse_uint,
    power_of_ten, scale,
};

/// The most addresses and names that are looked up for one request.
const MOST_LOOK_UPS: usize = 20;

/// What only a node can tell about a request's words. Whatever could not be read is missing.
#[derive(Default)]
pub struct Facts {
    /// The addresses of its ENS names.
    pub names: Vec<Address>,
    /// Those of its addresses that are tokens and not listed.
    pub tokens: Vec<Token>,
    pub balances: BTreeMap<Asset, U256>,
    pub prices: BTreeMap<Asset, Dollars>,
    /// What an amount counts as if it needs a fact that is missing.
    pub unknown_amount: U256,
}

impl Facts {
    pub async fn fetch(env: Environment<'_>, node: &Arc<Node>, mentioned: &Mentioned) -> Self {
        let mut names = Vec::new();
        let mut tokens = Vec::new();
        for party in mentioned.parties.iter().take(MOST_LOOK_UPS) {
            match party {
                Party::Name(name) => names.push(ens::resolve(env.networks, node, name)),
                Party::Address(address) => {
                    tokens.push(async { TokenRef::Address(*address).resolve(node).await });
                }
                Party::Me | Party::Word(_) => {}
            }
        }
        let (names, tokens) = tokio::join!(join_all(names), join_all(tokens));
        let mut facts = Self {
            names: names.into_iter().flatten().collect(),
            tokens: tokens.into_iter().flatten().collect(),
            ..Self::default()
        };
        facts
            .tokens
            .retain(|token| token.decimals.is_some() && !token.is_listed());

        for (token, extent) in attribute(mentioned, &node.chain, &facts).counted {
            match extent {
                Extent::Stated(Size::Share(_)) if !facts.balances.contains_key(&token.asset) => {
                    if let Some(owner) = env.account
                        && let Ok(balance) = balance_of(node, &token, owner).await
                    {
                        facts.balances.insert(token.asset, balance.units);
                    }
                }
                Extent::Stated(Size::Dollars(_)) if !facts.prices.contains_key(&token.asset) => {
                    let tokens = std::slice::from_ref(&token);
                    let prices = env.registry.dollar_prices(node, tokens).await;
                    if let Ok([Some(price)]) = prices.as_deref() {
                        facts.prices.insert(token.asset, *price);
                    }
                }
                _ => {}
            }
        }
        facts
    }

    /// Those of the request's parties.
    pub fn addresses(&self, mentioned: &Mentioned) -> Vec<Address> {
        let mut addresses = self.names.clone();
        for party in &mentioned.parties {
            if let Party::Address(address) = party {
                addresses.push(*address);
            }
        }
        addresses
    }

    fn token(&self, chain: &Chain, name: &TokenRef) -> Option<Token> {
        match name {
            TokenRef::Native => Some(chain.native.clone()),
            TokenRef::Symbol(symbol) => chain.token_named(symbol),
            TokenRef::Address(address) | TokenRef::Both(_, address) => {
                let mut unlisted = self.tokens.iter();
                let unlisted = unlisted.find(|token| token.asset == Asset::Contract(*address));
                chain.token_at(*address).or(unlisted.cloned())
            }
        }
    }

    /// The most that `size` of `token` can come to.
    fn units(&self, size: &Size, token: &Token) -> Option<U256> {
        match size {
            Size::Dollars(number) if !dollars::is_pegged(token) => {
                let price = self.prices.get(&token.asset)?;
                let one_token = power_of_ten(token.decimals?);
                let units = scale(in_dollars(number).0, one_token, price.0);
                Some(Movement::with_price_room(units))
            }
            Size::Exact(number) | Size::Dollars(number) => {
                Some(Amount::new(number, token).map_or(U256::ZERO, |amount| amount.units))
            }
            Size::Share(percent) => {
                let balance = self.balances.get(&token.asset)?;
                let units = share_of(*balance, percent).unwrap_or_default();
                Some(units.saturating_add(Movement::BALANCE_ROOM.of(units)))
            }
            Size::Previous(_) | Size::Rest => None,
        }
    }
}

/// A request's amounts, by whether they count a token.
#[derive(Default)]
struct Attributed {
    counted: Vec<(Token, Extent)>,
    bare: Vec<Size>,
}

fn attribute(mentioned: &Mentioned, chain: &Chain, facts: &Facts) -> Attributed {
    let mut attributed = Attributed::default();
    let token_of = |amount: &MentionedAmount| match (&amount.token, &amount.label) {
        (Some(name), _) => facts.token(chain, name),
        (None, Some(label)) => {
            let mut unlisted = facts.tokens.iter();
            unlisted
                .find(|token| token.symbol.eq_ignore_ascii_case(label))
                .cloned()
        }
        (None, None) => None,
    };
    for amount in &mentioned.amounts {
        let is_symbol = matches!(amount.token, Some(TokenRef::Symbol(_)));
        match (token_of(amount), &amount.extent) {
            (Some(token), extent) => attributed.counted.push((token, extent.clone())),
            (None, Extent::Stated(size)) if !is_symbol => attributed.bare.push(size.clone()),
            (None, _) => {}
        }
    }
    let by_symbol = attributed.counted.len();
    for party in &mentioned.parties {
        if let Party::Address(address) = party
            && let Some(token) = facts.token(chain, &TokenRef::Address(*address))
        {
            attributed.counted.push((token, Extent::Unstated));
        }
    }

    // "Send 5 to bob in USDC": one number, and one token that has none.
    let candidates = match by_symbol {
        0 => &attributed.counted[..],
        count => &attributed.counted[..count],
    };
    if let Some((token, _)) = candidates.first()
        && let [size] = &attributed.bare[..]
        && candidates
            .iter()
            .all(|one| one.0 == *token && one.1 == Extent::Unstated)
    {
        let entry = (token.clone(), Extent::Stated(size.clone()));
        attributed.counted.push(entry);
        attributed.bare.clear();
    }
    attributed
}

/// Fills in the mentions, the addresses and the slippage of `intent`.
pub fn bound(intent: &mut Intent, mentioned: &Mentioned, chain: &Chain, facts: &Facts) {
    let mut payees = facts.addresses(mentioned);
    intent.addresses.extend(&payees);
    payees.retain(|address| facts.token(chain, &TokenRef::Address(*address)).is_none());
    let mut times = U256::ONE;
    if mentioned.is_for_each {
        times = times.max(U256::from(payees.len()));
    }
    if mentioned.is_for_each && mentioned.is_mint {
        times = times.max(mentioned.count.unwrap_or_default());
    }

    let Attributed { counted, bare } = attribute(mentioned, chain, facts);
    let mut mentions = Mentions {
        numbers: mentioned.numbers.clone(),
        chains: mentioned.other_chains.iter().copied().collect(),
        is_trade: mentioned.is_trade,
        grants_rights: mentioned.grants_rights,
        is_about_position: mentioned.is_about_position,
        ..Mentions::default()
    };
    let mut totals = BTreeMap::<Asset, Option<U256>>::new();
    for (token, extent) in &counted {
        intent.addresses.extend(token.asset.address());
        let total = totals.entry(token.asset).or_default();
        let units = match extent {
            Extent::Unstated => continue,
            Extent::Unlimited if mentioned.grants_rights => U256::MAX,
            Extent::Unlimited => continue,
            Extent::Stated(Size::Share(_)) if mentioned.is_about_position => continue,
            // Beside an amount of the same token, "0.3%" is more likely a fee than a share.
            Extent::Stated(Size::Share(_)) if has_exact_amount(&counted, token) => continue,
            Extent::Stated(size) => facts.units(size, token).unwrap_or(facts.unknown_amount),
        };
        let units = units.saturating_mul(times);
        *total = Some(total.unwrap_or_default().saturating_add(units));
    }
    for (asset, most) in totals {
        mentions.assets.push(MentionedAsset {
            chain_id: chain.id,
            asset,
            most,
        });
    }
    for size in bare {
        match size {
            Size::Dollars(number) => {
                let dollars = Dollars(in_dollars(&number).0.saturating_mul(times));
                mentions.dollars = mentions.dollars.plus(dollars);
            }
            Size::Exact(number) => mentions.numbers.extend(parse_uint(&number.to_string())),
            _ => {}
        }
    }
    for symbol in &mentioned.wanted {
        let token = chain.token_named(symbol);
        intent
            .addresses
            .extend(token.and_then(|token| token.asset.address()));
    }
    let slippage = mentioned.slippage.as_ref();
    intent.slippage = slippage.and_then(|percent| read_slippage(percent).ok());
    intent.mentions = Some(mentions);
}

fn has_exact_amount(counted: &[(Token, Extent)], token: &Token) -> bool {
    let is_exact = |extent: &Extent| matches!(extent, Extent::Stated(Size::Exact(_)));
    counted
        .iter()
        .any(|(other, extent)| other == token && is_exact(extent))
}

fn in_dollars(number: &Decimal) -> Dollars {
    let units = number.scaled(Dollars::DECIMALS, "a dollar");
    Dollars(units.unwrap_or_default())
}
