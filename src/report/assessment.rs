//! Whose word a batch is, what it is worth, and the worst that it can do, in JSON.

use schemars::JsonSchema;
use serde::Serialize;

use super::AsText;
use super::changes::{Changes, Delta};
use super::checks::{CheckJson, checks_json};
use super::effects::signed_value;
use super::fee::estimated_fee;
use super::figures::{dollars_json, signed_dollars_json};
use crate::flow::sending::Reviewed;
use crate::guard::{AssessedChange, Worth};
use crate::simulate::{Crossing, HealthChange, PositionChange};
use crate::types::{Amount, Asset, Dollars, Health, Origin, Untrusted, decimal_text};

#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct AssessmentJson {
    /// `own`, or `foreign` if someone else composed any of the requests.
    #[schemars(extend("x-detail" = true))]
    origin: Option<AsText<Origin>>,
    /// The words that the requests are held to.
    #[schemars(extend("x-detail" = true))]
    asked: Vec<AsText<Untrusted>>,
    /// In dollars, at the prices before the batch. Null where nothing that moves has a price.
    #[schemars(extend("x-detail" = true))]
    worth: Option<WorthJson>,
    /// The worst that can become of each of the account's balances.
    #[schemars(extend("x-detail" = true))]
    worst_changes: Vec<WorstChangeJson>,
    /// The changes of positions that no fungible balance shows.
    #[schemars(extend("x-detail" = true))]
    positions: Vec<PositionJson>,
    /// One for each lending market in which the account's health factor changes.
    #[schemars(extend("x-detail" = true))]
    health: Vec<HealthJson>,
    /// What the chain tests around the batch.
    #[schemars(extend("x-detail" = true))]
    checks: Vec<CheckJson>,
    /// What goes to other chains.
    #[schemars(extend("x-detail" = true))]
    crossings: Vec<CrossingJson>,
    /// For the requests' own calls, one for each chain.
    #[schemars(extend("x-detail" = true))]
    estimated_fees: Vec<FeeJson>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct WorthJson {
    /// What leaves, with new debt.
    leaves: String,
    /// What arrives here or on another chain, with debt that is repaid.
    arrives: String,
    /// The part of `leaves` that was asked to be paid away.
    paid: String,
    /// The most that can be lost beyond that.
    worst_loss: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct WorstChangeJson {
    /// The token's address, or `native`.
    asset: AsText<Asset>,
    /// The token's symbol.
    symbol: String,
    /// Null where the token does not say.
    decimals: Option<u8>,
    /// In base units, with a minus where the balance falls. Null where nothing bounds it.
    delta: Option<String>,
    /// In dollars, with a minus for a loss or a new debt.
    usd: Option<String>,
    /// An NFT's id.
    token_id: Option<String>,
    /// The chain that it changes on.
    chain_id: u64,
    /// The balance is a debt, so a rise of it is no gain.
    is_debt: bool,
}

#[derive(Serialize, JsonSchema)]
struct AmountJson {
    /// The token's address, or `native`.
    asset: AsText<Asset>,
    /// The token's symbol.
    symbol: String,
    /// Null where the token does not say.
    decimals: Option<u8>,
    /// In base units.
    amount: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct PositionJson {
    /// The contract that keeps it.
    keeper: String,
    /// The NFT that stands for it, if that arrives or leaves.
    token_id: Option<String>,
    /// Whether the position shrinks.
    is_loss: bool,
    /// What goes into it or comes out.
    underlying: Vec<AmountJson>,
    /// In dollars, with a minus for a loss.
    usd: Option<String>,
    /// The chain that it is on.
    chain_id: u64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct HealthJson {
    /// The account, or a Safe that it acts through.
    owner: String,
    /// The market's contract.
    market: String,
    /// A decimal number. Null where there is no debt.
    before: Option<String>,
    /// The same, after the batch.
    after: Option<String>,
    /// The chain that the market is on.
    chain_id: u64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct CrossingJson {
    /// The contract that is called.
    bridge: String,
    /// The chain that it leaves.
    chain_id: u64,
    /// Null where the destination is not known.
    to_chain_id: Option<u64>,
    /// What the bridge takes here.
    sent: AmountJson,
    /// The least that arrives, as this chain's token. Null where that is not known.
    arrives: Option<AmountJson>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct FeeJson {
    /// In wei.
    fee: String,
    /// In dollars.
    usd: Option<String>,
    /// The chain that it is paid on.
    chain_id: u64,
}

impl AssessmentJson {
    pub(super) fn new(parts: &[Reviewed]) -> Self {
        let mut json = Self::default();
        let mut origin = None;
        let mut total: Option<Worth> = None;
        for part in parts {
            if origin != Some(Origin::Foreign) {
                origin = part.assessment.origin.or(origin);
            }
            if let Some(worth) = part.assessment.worth {
                total = Some(sum(total.unwrap_or_default(), worth));
            }
            json.add(part);
        }
        json.origin = origin.map(AsText);
        json.worth = total.map(WorthJson::from);
        json
    }

    fn add(&mut self, part: &Reviewed) {
        let mut changes = Changes::of(part);
        let chain_id = part.names.chain.id;
        if let Some(fee) = estimated_fee(changes.evidence) {
            let value = changes.evidence.valuation.value(Asset::Native, fee.units);
            self.estimated_fees.push(FeeJson {
                fee: fee.units.to_string(),
                usd: value.map(dollars_json),
                chain_id,
            });
        }
        for words in &part.assessment.asked {
            if !self.asked.iter().any(|AsText(known)| known == words) {
                self.asked.push(AsText(words.clone()));
            }
        }
        self.checks.extend(checks_json(part));

        if let Some(safe_run) = &part.safe_run {
            changes.evidence = safe_run;
        }
        for line in &part.assessment.lines {
            self.worst_changes.push(WorstChangeJson::new(changes, line));
        }
        let effects = &changes.evidence.overall;
        for position in &effects.positions {
            self.positions.push(PositionJson::new(position, chain_id));
        }
        for health in &effects.health {
            self.health.push(HealthJson::new(health, chain_id));
        }
        for crossing in &effects.crossings {
            self.crossings.push(CrossingJson::new(crossing, chain_id));
        }
    }
}

fn sum(one: Worth, other: Worth) -> Worth {
    Worth {
        leaves: one.leaves.plus(other.leaves),
        arrives: one.arrives.plus(other.arrives),
        paid: one.paid.plus(other.paid),
        worst_loss: one.worst_loss.plus(other.worst_loss),
    }
}

impl From<Worth> for WorthJson {
    fn from(worth: Worth) -> Self {
        Self {
            leaves: dollars_json(worth.leaves),
            arrives: dollars_json(worth.arrives),
            paid: dollars_json(worth.paid),
            worst_loss: dollars_json(worth.worst_loss),
        }
    }
}

impl WorstChangeJson {
    fn new(changes: Changes<'_>, line: &AssessedChange) -> Self {
        let token = &line.token;
        let simulated = Delta::signed(token, line.id, line.simulated);
        let worst = line.worst.map(|worst| Delta::signed(token, line.id, worst));
        Self {
            asset: AsText(token.asset),
            symbol: token.symbol.clone(),
            decimals: token.decimals,
            delta: line.worst.map(|worst| worst.to_string()),
            usd: worst.and_then(|worst| signed_value(changes, &worst)),
            token_id: line.id.map(|id| id.to_string()),
            chain_id: changes.names.chain.id,
            is_debt: changes.is_debt(&simulated),
        }
    }
}

impl From<&Amount> for AmountJson {
    fn from(amount: &Amount) -> Self {
        Self {
            asset: AsText(amount.token.asset),
            symbol: amount.token.symbol.clone(),
            decimals: amount.token.decimals,
            amount: amount.units.to_string(),
        }
    }
}

impl PositionJson {
    fn new(position: &PositionChange, chain_id: u64) -> Self {
        let signed = |value: Dollars| signed_dollars_json(value, position.is_loss);
        Self {
            keeper: position.keeper.to_string(),
            token_id: position.nft.map(|id| id.to_string()),
            is_loss: position.is_loss,
            underlying: position.underlying.iter().map(AmountJson::from).collect(),
            usd: position.value.map(signed),
            chain_id,
        }
    }
}

impl HealthJson {
    fn new(health: &HealthChange, chain_id: u64) -> Self {
        Self {
            owner: health.owner.to_string(),
            market: health.market.to_string(),
            before: factor_json(health.before),
            after: factor_json(health.after),
            chain_id,
        }
    }
}

fn factor_json(health: Health) -> Option<String> {
    if health == Health::NO_DEBT {
        return None;
    }
    Some(decimal_text(health.0, Health::DECIMALS))
}

impl CrossingJson {
    fn new(crossing: &Crossing, chain_id: u64) -> Self {
        Self {
            bridge: crossing.bridge.to_string(),
            chain_id,
            to_chain_id: crossing.to_chain,
            sent: AmountJson::from(&crossing.sent),
            arrives: crossing.arrives.as_ref().map(AmountJson::from),
        }
    }
}
