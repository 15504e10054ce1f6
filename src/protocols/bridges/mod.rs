//! Bridges.

mod calls;
mod contracts;
mod message;

use crate::decode::Decoders;
use crate::protocol::{Info, Protocol};

pub struct Bridges;

const INFO: Info = Info {
    deployments: contracts::DEPLOYMENTS,
    spender: Some(contracts::TOKEN_MESSENGER),
    ..Info::new(
        "bridge",
        "the bridge",
        "USDC through CCTP; ETH from Ethereum to Base and Optimism",
    )
};

impl Protocol for Bridges {
    fn info(&self) -> &'static Info {
        &INFO
    }

    fn decoders(&self) -> Decoders {
        Decoders {
            bridge_functions: calls::FUNCTIONS,
            ..Decoders::NONE
        }
    }
}
