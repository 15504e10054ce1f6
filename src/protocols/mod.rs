//! The protocols, one file or folder each. Nothing outside this folder names one.

#[cfg(test)]
mod decoder_tests;
pub mod format_1;
mod manifests;
#[cfg(test)]
mod tests;

pub use manifests::*;

use crate::protocol::Registry;

/// Declares each module, and registers the `Protocol` in it.
macro_rules! protocols {
    ($($module:ident::$protocol:ident,)*) => {
        $(mod $module;)*
        static REGISTRY: Registry = Registry::new(&[$(&$module::$protocol),*]);
    };
}

// In the order of `aomi app list` and of the help. Of two oracles, the earlier one's price counts.
protocols! {
    tokens::Tokens,
    uniswap::Uniswap,
    cow::Cow,
    chainlink::Chainlink,
    aave::Aave,
    lido::Lido,
    vault::Vaults,
    bridges::Bridges,
    nft::Nfts,
    contracts::Contracts,
    zerox::ZeroEx,
    khalani::Khalani,
    lookups::Lookups,
    compound::Compound,
    morpho::Morpho,
    oneinch::OneInch,
}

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
