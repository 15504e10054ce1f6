//! The roles in `data/protocols/lido.toml`.

use crate::chain::{Contract, Deployments};

pub const WITHDRAWAL_QUEUE: Contract =
    Contract::new("lido-withdrawal-queue", "Lido withdrawal queue").spender();

pub const DEPLOYMENTS: Deployments = Deployments::new(
    &[WITHDRAWAL_QUEUE],
    include_str!("../../../../data/protocols/lido.toml"),
);
