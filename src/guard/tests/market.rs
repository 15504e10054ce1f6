//! Batches that pay and trade at known prices, with the words that they answer.

use std::sync::Arc;

use alloy::primitives::{Address, U256, address};
use uuid::Uuid;

use super::case::*;
use crate::decode::Claim;
use crate::simulate::{Backing, ProtocolPayment, Transfer};
use crate::types::{
    Asset, Holding, Intent, IntentStep, MentionedAsset, Mentions, Movement, Origin, Provenance,
};

/// It counts as USDC does, and is worth a dollar too.
pub const USDT: Address = address!("0xdAC17F958D2ee523a2206206994597C13D831ec7");
/// Shares of a vault over USDC, one for one by its own word.
pub const VAULT: Address = Address::repeat_byte(0x88);
/// In base units.
pub const DOLLAR: i64 = 1_000_000;

pub fn dollars(count: i64) -> U256 {
    U256::from(count * DOLLAR)
}

pub fn wallet(token: Address) -> Holding {
    Holding::Wallet(Asset::Contract(token))
}

pub fn pay(to: Address, count: i64) -> Movement {
    Movement::Pay {
        to,
        what: wallet(USDC),
        most: dollars(count),
    }
}

/// Of USDC for USDT.
pub fn exchange(most: i64, least: i64, quoted: Option<i64>) -> Movement {
    Movement::Exchange {
        gives: wallet(USDC),
        most: dollars(most),
        gets: wallet(USDT),
        least: dollars(least),
        quoted: quoted.map(dollars),
    }
}

pub fn mentioning(token: Address, count: Option<i64>) -> Mentions {
    let asset = MentionedAsset {
        chain_id: 1,
        asset: Asset::Contract(token),
        most: count.map(dollars),
    };
    Mentions {
        assets: vec![asset],
        ..Mentions::default()
    }
}

pub fn sends(token: Address, to: Address, count: i64) -> Case {
    call(token, &[]).pays(token, ME, to, count).priced()
}

/// USDC for USDT through a router, with `minimum` in the calldata.
pub fn swaps(sold: i64, bought: i64, minimum: i64) -> Case {
    call(router(), &[trade(sold, minimum)])
        .trades(sold, bought)
        .priced()
}

pub fn trade(sold: i64, minimum: i64) -> Claim {
    Claim::Trades {
        sold: Asset::Contract(USDC),
        most: Some(dollars(sold)),
        bought: Asset::Contract(USDT),
        least: dollars(minimum),
    }
}

impl Case {
    pub fn priced(mut self) -> Self {
        let evidence = &mut self.evidence;
        let token = |address| evidence.names.token(Asset::Contract(address));
        let valuation = &mut evidence.valuation;
        valuation.set_price(&token(USDC), "1");
        valuation.set_price(&token(USDT), "1");
        valuation.set_price(&token(WETH), "3000");
        valuation.set_price(&CHAIN.native, "3000");
        for (receipt, is_debt) in [(DEBT_TOKEN, true), (VAULT, false)] {
            let underlying = vec![token(USDC).amount(dollars(1))];
            let backing = Backing {
                underlying,
                is_debt,
                is_vouched: is_debt,
            };
            valuation.set_backing(Asset::Contract(receipt), dollars(1), backing);
        }
        self.joined()
    }

    /// Makes `overall` that of the only transaction.
    pub fn joined(mut self) -> Self {
        if let [only] = &self.evidence.transactions[..] {
            self.evidence.overall = only.clone();
        }
        self
    }

    /// Moves whole tokens in the last step, and announces it. The zero address has no balance.
    pub fn pays(mut self, token: Address, from: Address, to: Address, count: i64) -> Self {
        let asset = Asset::Contract(token);
        let step = self.evidence.requests.len() - 1;
        for (holder, delta) in [(from, -count * DOLLAR), (to, count * DOLLAR)] {
            let new = self.change(holder, asset, delta);
            self = self.effects(|effects| {
                let mut changes = effects.changes.iter_mut();
                match changes.find(|one| one.holder == holder && one.token.asset == asset) {
                    Some(known) => known.after = known.after + new.after - new.before,
                    None => effects.changes.push(new),
                }
                effects
                    .changes
                    .retain(|one| one.before != one.after && one.holder != ZERO);
            });
        }
        let units = dollars(count);
        let transfer = Transfer {
            step,
            asset,
            id: None,
            is_erc721: false,
            from,
            to,
            units,
        };
        self.effects(|effects| effects.transfers.push(transfer))
            .joined()
    }

    pub fn trades(self, sold: i64, bought: i64) -> Self {
        let intake = ProtocolPayment {
            holder: POOL,
            asset: Asset::Contract(USDC),
            units: dollars(sold),
            bridge: None,
        };
        self.effects(|effects| effects.protocol_payments.push(intake))
            .pays(USDC, ME, POOL, sold)
            .pays(USDT, POOL, ME, bought)
    }

    /// Makes every request so far foreign, and an answer to this intent.
    pub fn answering(mut self, intent: Intent) -> Self {
        let intent = Arc::new(Intent {
            id: Uuid::from_u128(1),
            ..intent
        });
        for request in &self.evidence.requests {
            let provenance = Provenance {
                origin: Origin::Foreign,
                intent: Some(intent.clone()),
            };
            self.mandate.provenance.insert(request.id, provenance);
        }
        self
    }

    pub fn asked(self, movements: &[Movement]) -> Self {
        let step = |&movement| IntentStep {
            chain_id: 1,
            movement,
        };
        self.answering(Intent {
            steps: movements.iter().map(step).collect(),
            ..Intent::default()
        })
    }

    pub fn told(self, mentions: Mentions, addresses: &[Address]) -> Self {
        self.answering(Intent {
            mentions: Some(mentions),
            addresses: addresses.iter().copied().collect(),
            ..Intent::default()
        })
    }

    pub fn own(mut self) -> Self {
        for provenance in self.mandate.provenance.values_mut() {
            provenance.origin = Origin::Own;
        }
        self
    }

    pub fn atomic(self) -> Self {
        self.edit(|case| case.evidence.can_carry_checks = true)
    }

    pub fn allowing(self, address: Address) -> Self {
        self.edit(|case| case.mandate.lifted.extend([address]))
    }

    pub fn max_out(self, amount: &str) -> Self {
        self.edit(|case| case.mandate.bounds.max_out.push(amount.parse().unwrap()))
    }

    pub fn min_in(self, amount: &str) -> Self {
        self.edit(|case| case.mandate.bounds.min_in.push(amount.parse().unwrap()))
    }

    pub fn is_signed(&self) -> bool {
        self.verdict().is_ok()
    }
}
