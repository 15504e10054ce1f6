//! The roles in `data/protocols/bridges.toml`.

use crate::chain::{Contract, Deployments};

pub const BASE_BRIDGE: Contract = Contract::new("base-bridge", "Base bridge")
    .spender()
    .bridge();
pub const OPTIMISM_BRIDGE: Contract = Contract::new("optimism-bridge", "Optimism bridge")
    .spender()
    .bridge();
/// Its gateways take the tokens, so it is no spender.
pub const ARBITRUM_BRIDGE: Contract = Contract::new("arbitrum-bridge", "Arbitrum bridge").bridge();
pub const ZKSYNC_BRIDGE: Contract = Contract::new("zksync-bridge", "zkSync bridge").bridge();
pub const TOKEN_MESSENGER: Contract = Contract::new("cctp-token-messenger", "CCTP token messenger")
    .spender()
    .bridge();
pub const MESSAGE_TRANSMITTER: Contract =
    Contract::new("cctp-message-transmitter", "CCTP message transmitter");

pub const DEPLOYMENTS: Deployments = Deployments {
    chain_settings: &[CCTP_DOMAIN],
    ..Deployments::new(
        &[
            BASE_BRIDGE,
            OPTIMISM_BRIDGE,
            ARBITRUM_BRIDGE,
            ZKSYNC_BRIDGE,
            TOKEN_MESSENGER,
            MESSAGE_TRANSMITTER,
        ],
        include_str!("../../../data/protocols/bridges.toml"),
    )
};

/// In a `[[chain]]` row: the number by which Circle knows the chain.
pub const CCTP_DOMAIN: &str = "cctp_domain";
