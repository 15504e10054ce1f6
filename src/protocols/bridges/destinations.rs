//! Which chain a bridge's call leads to, and what arrives there.

use alloy::primitives::{Address, U256};

use super::contracts::{ARBITRUM_BRIDGE, BASE_BRIDGE, CCTP_DOMAIN, OPTIMISM_BRIDGE, ZKSYNC_BRIDGE};
use crate::chain::{Chain, Contract};
use crate::decode::{Destination, Leaf, Reader, Sense};
use crate::types::{Amount, Asset, Untrusted, power_of_ten, scale};

/// Each rollup's own bridge, with the id of the chain that it leads to.
const ROLLUPS: [(Contract, u64); 4] = [
    (BASE_BRIDGE, 8453),
    (OPTIMISM_BRIDGE, 10),
    (ARBITRUM_BRIDGE, 42161),
    (ZKSYNC_BRIDGE, 324),
];

/// LayerZero V2's endpoint ids, with their chain ids.
const ENDPOINTS: [(u32, u64); 11] = [
    (30101, 1),
    (30102, 56),
    (30106, 43114),
    (30109, 137),
    (30110, 42161),
    (30111, 10),
    (30165, 324),
    (30183, 59144),
    (30184, 8453),
    (30214, 534352),
    (40161, 11155111),
];

/// By chain id, the symbols that a standard bridge cannot mint there, since their issuer does.
const NOT_MINTED: [(u64, &[&str]); 2] = [
    (8453, &["WETH", "USDC", "EURC", "cbBTC", "wstETH"]),
    (10, &["WETH", "USDC", "DAI", "wstETH"]),
];
/// What a standard bridge mints for USDC.
const BRIDGED_USDC: [&str; 2] = ["USDbC", "USDC.e"];

/// The other end of a bridge's call.
#[derive(Clone, Copy)]
pub enum FarChain<'a> {
    Listed(&'a Chain),
    Unlisted,
    NotShown,
}

impl<'a> FarChain<'a> {
    pub fn of_id(here: &'a Chain, id: U256) -> Self {
        let mut others = here.others();
        let chain = others.find(|other| U256::from(other.id) == id);
        chain.map_or(Self::Unlisted, Self::Listed)
    }

    /// A local fork shares its domain with the chain that it copies, which has the lower id.
    pub fn of_cctp_domain(here: &'a Chain, domain: U256) -> Self {
        let has_domain =
            |other: &&Chain| other.setting(CCTP_DOMAIN).map(U256::from) == Some(domain);
        let chain = here
            .others()
            .filter(has_domain)
            .min_by_key(|other| other.id);
        chain.map_or(Self::Unlisted, Self::Listed)
    }

    pub fn of_endpoint(here: &'a Chain, endpoint: U256) -> Self {
        for (known, id) in ENDPOINTS {
            if U256::from(known) == endpoint {
                return Self::of_id(here, U256::from(id));
            }
        }
        Self::Unlisted
    }

    pub fn of_rollup_bridge(here: &'a Chain, bridge: Address) -> Self {
        for (role, id) in ROLLUPS {
            if here.role_of(bridge) == Some(role) {
                return Self::of_id(here, U256::from(id));
            }
        }
        Self::NotShown
    }

    /// Shows it as one more field of the call.
    pub fn show(self, r: &mut Reader<'_>) -> Destination {
        let (destination, name) = match self {
            Self::Listed(chain) => (Destination::Listed(chain.id), chain.to_string()),
            Self::Unlisted => (Destination::Unlisted, "an unknown chain".to_owned()),
            Self::NotShown => return Destination::NotShown,
        };
        let name = Leaf::Text(Untrusted::new(name));
        r.derive("destination".into(), name, Sense::Plain);
        destination
    }

    /// Whether a standard bridge mints `remote` there for `asset`. A deposit for any other token
    /// stays locked in the bridge.
    pub fn is_counterpart(self, here: &Chain, asset: Asset, remote: Address) -> bool {
        let Self::Listed(there) = self else {
            return false;
        };
        let near = asset.address().and_then(|token| here.token_at(token));
        let (Some(near), Some(far)) = (near, there.token_at(remote)) else {
            return false;
        };
        let symbol = far.symbol.as_str();
        for (id, symbols) in NOT_MINTED {
            if id == there.id && symbols.contains(&symbol) {
                return false;
            }
        }
        near.symbol == symbol || (near.symbol == "USDC" && BRIDGED_USDC.contains(&symbol))
    }

    /// An amount of a listed token there, as this chain's token of the same symbol.
    pub fn amount_here(self, here: &Chain, token: Address, units: U256) -> Option<Amount> {
        let Self::Listed(there) = self else {
            return None;
        };
        let far = there.token_at(token)?;
        let near = here.token_named(&far.symbol)?;
        let one_here = power_of_ten(near.decimals?);
        let one_there = power_of_ten(far.decimals?);
        Some(near.amount(scale(units, one_here, one_there)))
    }
}
