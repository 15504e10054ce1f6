//! The protocols, one file or folder each. Nothing outside this folder names one.

pub mod aave;
pub mod balances;
mod bridges;
mod compound;
mod contracts;
pub mod cow;
#[cfg(test)]
mod decoder_tests;
mod khalani;
mod lido;
mod lookups;
mod morpho;
mod nft;
mod oneinch;
mod open_approvals;
pub mod routes;
mod tokens;
mod tool;
mod transfers;
pub mod uniswap;
mod weth;
mod zerox;

pub use contracts::Invocation;
pub use nft::Collectible;
pub use open_approvals::Right;
pub use tool::Tool;

pub use crate::protocol::allowances::Allowance;
use crate::protocol::{App, Apps, ManifestFile, Registry};

static REGISTRY: Registry = Registry::new(&[
    &tokens::Tokens,
    &uniswap::Uniswap,
    &cow::Cow,
    &aave::Aave,
    &lido::Lido,
    &bridges::Bridges,
    &nft::Nfts,
    &contracts::Contracts,
    &zerox::ZeroEx,
    &khalani::Khalani,
    &lookups::Lookups,
    &compound::Compound,
    &morpho::Morpho,
    &oneinch::OneInch,
]);

pub fn registry() -> &'static Registry {
    &REGISTRY
}

/// All that `--app` can name, with the user's own manifests.
pub fn apps(manifests: Vec<ManifestFile>) -> Apps {
    Apps::new(manifests)
}

/// Whether `--app` takes this name without any manifest.
pub fn is_builtin_app(name: &str) -> bool {
    App::named(name).is_some()
}

/// Ethereum, with every protocol's addresses.
#[cfg(test)]
pub fn ethereum() -> std::sync::Arc<crate::chain::Chain> {
    let chains = registry().chains(&Default::default()).unwrap();
    chains.find(1).unwrap()
}
