//! Farms, in which tokens are planted.

use std::fmt;

use alloy::primitives::Address;
use alloy::sol;
use alloy::sol_types::SolCall;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::chain::State;
use crate::protocol::arguments::{Party, Quantity};
use crate::protocol::output::{Labelled, TokenAmount};
use crate::protocol::phrase::Wording;
use crate::protocol::{
    Action, ActionContext, Composed, DynAction, Info, Position, PositionKind, Protocol, Spec,
    allowances, no_answer,
};
use crate::types::{Asset, Call, Error, Result};

sol! {
    function seed() returns (address);
    function planted(address owner) returns (uint256);
    function plant(uint256 amount);
}

pub struct Farms;

const INFO: Info = Info::new("farm", "Farms", "Plant tokens in a farm");

impl Protocol for Farms {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[&Plant]
    }

    fn positions(&self, owner: Address, farms: &[Address], state: &mut dyn State) -> Vec<Position> {
        let position = |&contract: &Address| {
            let asset = Asset::Contract(state.read(contract, &seedCall {})?);
            let units = state.read(contract, &plantedCall { owner })?;
            let kind = PositionKind::Deposit;
            Some(Position {
                kind,
                contract,
                asset,
                units,
            })
        };
        let positions = farms.iter().filter_map(position);
        positions.filter(|one| !one.units.is_zero()).collect()
    }
}

struct Plant;

#[derive(Deserialize, JsonSchema)]
struct PlantArgs {
    #[serde(flatten)]
    quantity: Quantity,
    /// The farm's address, a contact or an ENS name
    farm: Party,
}

#[derive(Serialize, JsonSchema)]
struct Planted {
    amount: TokenAmount,
    farm: Labelled,
}

impl Action for Plant {
    type Args = PlantArgs;
    type Output = Planted;
    const SPEC: Spec = Spec {
        wording: Wording {
            patterns: &["plant|deposit {amount:amount} in|into farm {farm:address}"],
            ..Wording::NONE
        },
        examples: &["plant 100 USDC in farm <farm>"],
        identified_by: Some(&["farm"]),
        ..Spec::composes("farm_plant", "Stage planting tokens in a farm.")
    };

    async fn run(args: PlantArgs, context: &mut ActionContext<'_>) -> Result<Composed<Planted>> {
        let farm = args.farm.resolve(context).await?;
        let amount = args.quantity.resolve(context).await?;
        let seed = context.node.view(farm.address, &seedCall {}).await?;
        let seed = seed.ok_or_else(|| no_answer(&context.node, farm.address))?;
        if amount.token.asset != Asset::Contract(seed) {
            let cause = format!("{farm} does not take {}", amount.token);
            return Err(Error::input(cause, "Nothing was queued. Name its token."));
        }
        context.spend(&amount).await?;
        let mut calls = allowances::for_spending(context, &amount, farm.address).await?;
        let data = plantCall::new((amount.units,)).abi_encode();
        calls.push((
            Call::new(farm.address, data),
            format!("Plant {amount} in {farm}"),
        ));
        let amount = amount.into();
        Ok(Composed::new(Planted { amount, farm }, calls))
    }
}

impl fmt::Display for Planted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Plant {} in {}.", self.amount, self.farm)
    }
}
