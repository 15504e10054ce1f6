//! The apps that are data, and the names that a user's own cannot have.

use super::registry;
use crate::protocol::{Apps, ManifestFile};

const SHIPPED: [(&str, &str); 4] = [
    ("binance", include_str!("../../data/apps/binance.toml")),
    ("defillama", include_str!("../../data/apps/defillama.toml")),
    ("neynar", include_str!("../../data/apps/neynar.toml")),
    (
        "polymarket",
        include_str!("../../data/apps/polymarket.toml"),
    ),
];

/// An app's name picks its key and its `AOMI_NAME_URL`, and these belong to an app or a service of
/// ours. A name that is added here shuts out a manifest that a user may have.
const RESERVED: &[&str] = &[
    "default",
    "tokens",
    "uniswap",
    "cow",
    "aave",
    "lido",
    "bridge",
    "nft",
    "contracts",
    "zerox",
    "khalani",
    "aomi",
    "anthropic",
    "openai",
    "openrouter",
    "ollama",
    "etherscan",
    "sourcify",
    "alchemy",
    "pimlico",
    "cctp",
    "backend",
    "bundler",
    "paymaster",
    "database",
];

/// All that `--app` can name, with the user's own manifests.
pub fn apps(own: Vec<ManifestFile>) -> Apps {
    let mut files = Vec::new();
    for (name, text) in SHIPPED {
        let path = format!("data/apps/{name}.toml");
        files.push((name.to_owned(), path, Ok(text.to_owned())));
    }
    files.extend(own);
    Apps::new(registry(), RESERVED, files)
}

/// A contact with one of these names could be taken for a protocol's contract.
pub const RESERVED_CONTACT_NAMES: &[&str] = &["uniswap"];

/// The words for venues that outrank a contact of the same name. Any other protocol's name yields
/// to a contact, so a word that is added here can change whom a request pays.
pub const RESERVED_VENUE_WORDS: &[&str] = &[
    "uniswap", "aave", "lido", "cctp", "cowswap", "zerox", "khalani",
];
