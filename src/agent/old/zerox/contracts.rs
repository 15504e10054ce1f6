//! The roles in `data/protocols/zerox.toml`.

use crate::chain::{Contract, Deployments};

pub const ALLOWANCE_HOLDER: Contract =
    Contract::new("zerox-allowance-holder", "0x AllowanceHolder").spender();
pub const REGISTRY: Contract = Contract::new("zerox-registry", "0x Settler registry");

pub const DEPLOYMENTS: Deployments = Deployments::new(
    &[ALLOWANCE_HOLDER, REGISTRY],
    include_str!("../../../../data/protocols/zerox.toml"),
);
