//! Finds every asset in the evidence, and gives each a backing or a price.

use std::collections::{BTreeMap, BTreeSet};

use alloy::primitives::{Address, U256};

use super::prices::PriceFinder;
use super::readers::{BaseBlock, LocalState};
use super::{MAX_LAYERS, Valuation};
use crate::chain::{Contract, State};
use crate::decode::{Claim, Reading};
use crate::protocol::ContractKind;
use crate::protocol::valuation::{Backing, TokenUnits};
use crate::protocols::registry;
use crate::simulate::effects::Effects;
use crate::simulate::evidence::Evidence;
use crate::simulate::world::World;
use crate::types::{Asset, Call, power_of_ten};

/// Each reports a deposit of the native coin as a token balance.
const ENTRY_POINTS: [Contract; 3] = [
    Contract::ENTRY_POINT_06,
    Contract::ENTRY_POINT_07,
    Contract::ENTRY_POINT_08,
];
/// The rate of a token that nobody gains or loses is asked for this many whole tokens.
const SAMPLE_TOKENS: u64 = 1_000;

/// The amount of a token for which its backing is asked.
#[derive(Clone, Copy, Default)]
struct Sample {
    /// Zero where no balance changes.
    units: U256,
    /// What the account gains is worth what it redeems for after the batch. All else is worth what
    /// it was before, so that the batch cannot cheapen what it gives away.
    is_gain: bool,
}

pub(super) fn value<'w>(
    assets: &[Asset],
    evidence: &Evidence,
    before: &World<'w>,
    after: &World<'w>,
    prices: PriceFinder<'w>,
) -> Valuation {
    let mut appraiser = Appraiser {
        evidence,
        prices,
        base: BaseBlock::for_any(before),
        before: before.clone(),
        after: LocalState(after.clone()),
        seen: BTreeSet::new(),
        valuation: Valuation::default(),
    };
    let mut samples = samples(assets, evidence);
    for _ in 0..=MAX_LAYERS {
        samples = appraiser.add_layer(samples);
    }
    appraiser.valuation.pass_on_doubt();
    appraiser.valuation
}

pub(super) fn assets_in(evidence: &Evidence) -> Vec<Asset> {
    let mut assets = vec![Asset::Native];
    assets.extend(evidence.gas_grant.map(|grant| grant.asset));
    for reading in evidence.readings.iter().flat_map(Reading::flatten) {
        for (_, claim) in &reading.claims {
            assets.extend(assets_in_claim(claim));
        }
    }
    for effects in evidence.transactions.iter().chain([&evidence.overall]) {
        assets.extend(assets_in_effects(effects));
    }
    assets
}

fn samples(assets: &[Asset], evidence: &Evidence) -> BTreeMap<Asset, Sample> {
    let mut samples = BTreeMap::new();
    for &asset in assets {
        samples.insert(asset, Sample::default());
    }
    for change in &evidence.overall.changes {
        if change.id.is_some() {
            continue;
        }
        let sample = Sample {
            units: change.size().units,
            is_gain: change.holder == evidence.from && !change.is_loss(),
        };
        let known = samples.entry(change.token.asset).or_default();
        if change.holder == evidence.from || known.units.is_zero() {
            *known = sample;
        }
    }
    samples
}

fn assets_in_claim(claim: &Claim) -> Vec<Asset> {
    match *claim {
        Claim::Transfer { asset, .. } | Claim::Sells { asset, .. } | Claim::Buys { asset, .. } => {
            vec![asset]
        }
        Claim::Grant(grant) => vec![grant.asset],
        Claim::Deposits { asset, .. } => Vec::from_iter(asset),
        Claim::Trades { sold, bought, .. } => vec![sold, bought],
        _ => Vec::new(),
    }
}

fn assets_in_effects(effects: &Effects) -> Vec<Asset> {
    let mut assets = Vec::new();
    for change in effects.changes.iter().filter(|change| change.id.is_none()) {
        assets.push(change.token.asset);
    }
    for approval in &effects.approvals {
        assets.push(approval.token.asset);
    }
    for crossing in &effects.crossings {
        assets.push(crossing.sent.token.asset);
        assets.extend(crossing.arrives.as_ref().map(|amount| amount.token.asset));
    }
    for position in &effects.positions {
        assets.extend(position.underlying.iter().map(|amount| amount.token.asset));
    }
    assets
}

struct Appraiser<'e, 'w> {
    evidence: &'e Evidence,
    prices: PriceFinder<'w>,
    base: BaseBlock<'w>,
    before: World<'w>,
    after: LocalState<'w>,
    seen: BTreeSet<Asset>,
    valuation: Valuation,
}

impl Appraiser<'_, '_> {
    /// Values these assets, and gives those that they stand for.
    fn add_layer(&mut self, samples: BTreeMap<Asset, Sample>) -> BTreeMap<Asset, Sample> {
        let mut next_layer = BTreeMap::new();
        for (asset, sample) in samples {
            if !self.seen.insert(asset) {
                continue;
            }
            if let Some(collection) = asset.address()
                && self.keeps_positions(collection)
            {
                self.valuation.keepers.insert(collection);
                continue;
            }
            let Some((whole, backing)) = self.backing(asset, sample) else {
                if let Some(price) = self.prices.price(asset) {
                    self.valuation.prices.insert(asset, price);
                }
                continue;
            };
            for amount in &backing.underlying {
                let units = amount.units;
                next_layer.insert(amount.token.asset, Sample { units, ..sample });
            }
            self.valuation.backings.insert(asset, (whole, backing));
        }
        next_layer
    }

    fn keeps_positions(&mut self, collection: Address) -> bool {
        let is_fungible = self
            .after
            .0
            .token(Asset::Contract(collection))
            .decimals
            .is_some();
        if is_fungible {
            return false;
        }
        registry()
            .valuers()
            .any(|valuer| valuer.keeps_positions(collection, &mut self.after))
    }

    /// A number of units, and what they stand for.
    fn backing(&mut self, asset: Asset, sample: Sample) -> Option<(U256, Backing)> {
        let token = asset.address()?;
        let chain = self.before.chain;
        if chain.token_at(token).is_some() {
            return None;
        }
        if let Some(role) = chain.role_of(token)
            && ENTRY_POINTS.contains(&role)
        {
            let deposit = Backing {
                underlying: vec![chain.native.amount(U256::ONE)],
                is_debt: false,
                is_vouched: true,
            };
            return Some((U256::ONE, deposit));
        }

        let holding = TokenUnits {
            token,
            units: self.units_to_ask(asset, sample),
            kind: self.kind_of(token),
        };
        if let Some(ContractKind::Pool { tokens, .. }) = holding.kind {
            // Asked now, the prices of its sides come in the same round trip as its reserves.
            for side in tokens {
                self.prices.price(Asset::Contract(side));
            }
        }
        let is_new = !self.before.has_code(token) && self.after.0.has_code(token);
        let state: &mut dyn State = if sample.is_gain || is_new {
            &mut self.after
        } else {
            &mut self.base
        };
        let (valuer, mut backing) = registry()
            .valuers()
            .find_map(|valuer| Some((valuer, valuer.backing(holding, state)?)))?;
        if sample.is_gain
            && let [claimed] = &mut backing.underlying[..]
            && let Some(call) = valuer.redemption(holding, self.evidence.from)
            && let Some(paid) = self.try_redemption(&call, claimed.token.asset)
        {
            claimed.units = claimed.units.min(paid);
        }
        Some((holding.units, backing))
    }

    /// How much of the asset the call pays the account after the batch. `None` where it fails,
    /// since an honest vault may lock a deposit for a time.
    fn try_redemption(&self, call: &Call, asset: Asset) -> Option<U256> {
        let account = self.evidence.from;
        let mut trial = self.after.0.clone();
        let held = trial.balance(asset, account)?;
        let result = trial.send(account, call).ok()?;
        if result.failure.is_some() {
            return None;
        }
        Some(trial.balance(asset, account)?.saturating_sub(held))
    }

    fn units_to_ask(&mut self, asset: Asset, sample: Sample) -> U256 {
        if !sample.units.is_zero() {
            return sample.units;
        }
        let decimals = self.after.0.token(asset).decimals.unwrap_or_default();
        power_of_ten(decimals).saturating_mul(U256::from(SAMPLE_TOKENS))
    }

    fn kind_of(&mut self, token: Address) -> Option<ContractKind> {
        let was_looked_up = self.evidence.contracts.contains(&token);
        if was_looked_up {
            return self.evidence.kind_of(token);
        }
        let info = registry().identify(token, &mut self.after.0)?;
        Some(info.kind)
    }
}

impl Valuation {
    /// A real pair of a vault's shares is worth only what that vault claims.
    fn pass_on_doubt(&mut self) {
        for _ in 0..MAX_LAYERS {
            let mut unvouched = BTreeSet::new();
            for (asset, (_, backing)) in &self.backings {
                if !backing.is_vouched {
                    unvouched.insert(*asset);
                }
            }
            for (_, backing) in self.backings.values_mut() {
                let mut underlying = backing.underlying.iter();
                if underlying.any(|amount| unvouched.contains(&amount.token.asset)) {
                    backing.is_vouched = false;
                }
            }
        }
    }
}
