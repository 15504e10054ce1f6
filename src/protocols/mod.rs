//! The protocols, one file or folder each. Nothing outside this folder names one.

mod aave;
mod bridges;
mod compound;
mod contracts;
pub mod cow;
#[cfg(test)]
mod decoder_tests;
pub mod format_1;
mod khalani;
mod lido;
mod lookups;
mod manifests;
mod morpho;
mod nft;
mod oneinch;
#[cfg(test)]
mod tests;
mod tokens;
mod uniswap;
mod zerox;

pub use manifests::{RESERVED_CONTACT_NAMES, apps};

use crate::protocol::Registry;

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

/// Whether `--app` takes this name without any manifest.
pub fn is_builtin_app(name: &str) -> bool {
    registry().is_app(name)
}

/// Ethereum, with every protocol's addresses.
#[cfg(test)]
pub fn ethereum() -> std::sync::Arc<crate::chain::Chain> {
    let chains = registry().chains(&Default::default()).unwrap();
    chains.find(1).unwrap()
}
