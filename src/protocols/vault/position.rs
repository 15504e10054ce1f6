//! What an account has in a vault.

use std::fmt;

use alloy::primitives::U256;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Vault, Vaults};
use crate::protocol::arguments::Party;
use crate::protocol::output::{Labelled, TokenAmount};
use crate::protocol::phrase::Wording;
use crate::protocol::{Action, ActionContext, Composed, Spec, read_positions};
use crate::types::Result;

pub(super) struct ShowPosition;

#[derive(Deserialize, JsonSchema)]
pub(super) struct PositionArgs {
    /// The vault's address, a contact or an ENS name
    vault: Party,
    #[serde(default)]
    owner: Party,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Held {
    owner: Labelled,
    vault: Labelled,
    worth: TokenAmount,
}

impl Action for ShowPosition {
    type Args = PositionArgs;
    type Output = Held;
    const SPEC: Spec = Spec {
        wording: Wording {
            patterns: &[
                "position|balance [of {owner:address}] in {venue} [at] {vault:address}",
                "position|balance [of {owner:address}] in {vault:address} {venue}",
                "have in {venue} [at] {vault:address}",
                "{venue} position [of {owner:address}] [in|at] [vault] {vault:address}",
            ],
            ..Wording::NONE
        },
        examples: &[
            "what is my position in vault <vault>",
            "how much do I have in vault <vault>",
            "position of <friend> in vault <vault>",
        ],
        ..Spec::reads("vault_position", "Show a deposit in an ERC-4626 vault.")
    };

    async fn run(args: PositionArgs, context: &mut ActionContext<'_>) -> Result<Composed<Held>> {
        let vault = Vault::find(&args.vault, context).await?;
        let owner = args.owner.resolve(context).await?;
        let known = [vault.name.address];
        let positions = read_positions(&context.node, &Vaults, owner.address, &known).await?;
        let units = positions.first().map_or(U256::ZERO, |one| one.units);
        Ok(Composed::answer(Held {
            owner,
            vault: vault.name,
            worth: vault.asset.amount(units).into(),
        }))
    }
}

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let worth = &self.worth;
        write!(f, "{} has {worth} in vault {}.", self.owner, self.vault)
    }
}
