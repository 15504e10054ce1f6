//! The roles in `data/protocols/aave.toml`.

use crate::chain::{Contract, Deployments};

pub const POOL: Contract = Contract::new("aave-v3-pool", "Aave V3 pool").spender();
pub const ADDRESSES_PROVIDER: Contract =
    Contract::new("aave-v3-addresses-provider", "Aave V3 addresses provider");

pub const DEPLOYMENTS: Deployments = Deployments::new(
    &[POOL, ADDRESSES_PROVIDER],
    include_str!("../../../../data/protocols/aave.toml"),
);
