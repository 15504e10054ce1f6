//! The roles in `data/protocols/cow.toml`.

use crate::chain::{Contract, Deployments};

pub const SETTLEMENT: Contract = Contract::new("cow-settlement", "CoW settlement")
    .open_to_all()
    .pulling_through(&VAULT_RELAYER);
pub const VAULT_RELAYER: Contract =
    Contract::new("cow-vault-relayer", "CoW vault relayer").spender();

pub const DEPLOYMENTS: Deployments = Deployments::new(
    &[SETTLEMENT, VAULT_RELAYER],
    include_str!("../../../../data/protocols/cow.toml"),
);
