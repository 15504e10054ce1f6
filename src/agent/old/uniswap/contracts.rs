//! The roles in `data/protocols/uniswap.toml`.

use crate::chain::{Contract, Deployments};

pub const V3_ROUTER: Contract = Contract::new("uniswap-v3-router", "Uniswap V3 router").spender();
pub const V3_QUOTER: Contract = Contract::new("uniswap-v3-quoter", "Uniswap V3 quoter");
pub const V3_FACTORY: Contract = Contract::new("uniswap-v3-factory", "Uniswap V3 factory");
pub const V3_ROUTER_01: Contract =
    Contract::new("uniswap-v3-router-01", "first Uniswap V3 router").spender();
pub const V2_ROUTER: Contract = Contract::new("uniswap-v2-router", "Uniswap V2 router").spender();
pub const V2_FACTORY: Contract = Contract::new("uniswap-v2-factory", "Uniswap V2 factory");
pub const UNIVERSAL_ROUTER: Contract =
    Contract::new("uniswap-universal-router", "Uniswap Universal Router").spender();
pub const UNIVERSAL_ROUTER_2: Contract =
    Contract::new("uniswap-universal-router-2", "Uniswap Universal Router").spender();

pub const DEPLOYMENTS: Deployments = Deployments::new(
    &[
        V3_ROUTER,
        V3_QUOTER,
        V3_FACTORY,
        V3_ROUTER_01,
        V2_ROUTER,
        V2_FACTORY,
        UNIVERSAL_ROUTER,
        UNIVERSAL_ROUTER_2,
    ],
    include_str!("../../../../data/protocols/uniswap.toml"),
);
