//! USDC through Circle's CCTP, and ETH through the standard bridges of Base and Optimism.

mod calls;
mod contracts;
mod destinations;
mod follow;
mod message;
mod send;

use crate::decode::Decoders;
use crate::protocol::{DynAction, Info, Protocol};

pub struct Bridges;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    aliases: &["cctp", "circle", "circle's cctp", "cctp v2"],
    spender: Some(contracts::TOKEN_MESSENGER),
    ..Info::new(
        "bridge",
        "CCTP",
        "USDC through CCTP; ETH from Ethereum to Base and Optimism",
    )
};

impl Protocol for Bridges {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn actions(&self) -> &'static [&'static dyn DynAction] {
        &[&send::Bridge, &follow::BridgeStatus, &follow::FinishBridge]
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            bridge_functions: calls::FUNCTIONS,
            ..Decoders::NONE
        }
    }
}
