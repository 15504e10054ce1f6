//! The apps that `--app` can name: those that are compiled in, and those that a manifest describes.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::manifest::Manifest;
use crate::types::{Error, Result, Untrusted};

const SHIPPED: [(&str, &str); 4] = [
    ("binance", include_str!("../../data/apps/binance.toml")),
    ("defillama", include_str!("../../data/apps/defillama.toml")),
    ("neynar", include_str!("../../data/apps/neynar.toml")),
    (
        "polymarket",
        include_str!("../../data/apps/polymarket.toml"),
    ),
];

/// An app's name picks its key and its `AOMI_NAME_URL`, and these are someone else's.
const RESERVED: &str = "aomi anthropic openai openrouter ollama etherscan sourcify alchemy pimlico cctp backend bundler paymaster database";

/// A manifest's name without `.toml`, its path, and its text.
pub type ManifestFile = (String, String, Result<String>);

/// A set of tools that `--app` can narrow the agent to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct App {
    pub name: &'static str,
    pub description: &'static str,
}

impl App {
    pub const DEFAULT: Self = Self::new("default", "All of the apps below");
    pub const TOKENS: Self = Self::new(
        "tokens",
        "Send and wrap coins and tokens; set, list and revoke approvals",
    );
    pub const UNISWAP: Self = Self::new("uniswap", "Quotes and swaps on Uniswap V3");
    pub const COW: Self = Self::new(
        "cow",
        "Market and limit orders on CoW Protocol, signed and free of gas",
    );
    pub const AAVE: Self = Self::new(
        "aave",
        "Supply, withdraw, borrow and repay on Aave V3; positions and rates",
    );
    pub const LIDO: Self = Self::new(
        "lido",
        "Stake ETH, wrap and unwrap stETH, request and claim withdrawals",
    );
    pub const BRIDGE: Self = Self::new(
        "bridge",
        "USDC through CCTP; ETH from Ethereum to Base and Optimism",
    );
    pub const NFT: Self = Self::new(
        "nft",
        "Send ERC-721 and ERC-1155 tokens, and see who holds one",
    );
    pub const CONTRACTS: Self = Self::new(
        "contracts",
        "Read or call any contract by a function's signature",
    );
    pub const ZEROX: Self = Self::new("zerox", "Swaps at the best price that 0x finds");
    pub const KHALANI: Self = Self::new(
        "khalani",
        "Routes to other chains through Khalani, and their orders",
    );
    /// Stands for any manifest's app. No tool belongs to it, so nothing can be queued in it.
    const READ_ONLY: Self = Self::new("", "");
    const ALL: [Self; 11] = [
        Self::DEFAULT,
        Self::TOKENS,
        Self::UNISWAP,
        Self::COW,
        Self::AAVE,
        Self::LIDO,
        Self::BRIDGE,
        Self::NFT,
        Self::CONTRACTS,
        Self::ZEROX,
        Self::KHALANI,
    ];

    const fn new(name: &'static str, description: &'static str) -> Self {
        Self { name, description }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|app| app.name.eq_ignore_ascii_case(name))
    }
}

/// What an agent may use in one turn.
#[derive(Clone)]
pub struct Toolset {
    pub name: String,
    pub app: App,
    pub manifests: Vec<Arc<Manifest>>,
}

impl Toolset {
    /// `None` stands for the look-ups that every app has.
    pub fn has(&self, app: Option<App>) -> bool {
        self.app == App::DEFAULT || app.is_none_or(|app| app == self.app)
    }

    pub fn is_default(&self) -> bool {
        self.app == App::DEFAULT
    }

    pub fn is_read_only(&self) -> bool {
        self.app == App::READ_ONLY
    }
}

#[derive(Clone)]
pub struct Apps {
    manifests: BTreeMap<String, Arc<Manifest>>,
    /// The user's manifests that have a mistake, by name.
    refused: BTreeMap<String, Error>,
}

impl Apps {
    /// Each of the user's `files` is its name without `.toml`, its path, and its text.
    pub fn new(files: Vec<ManifestFile>) -> Self {
        let mut apps = Self {
            manifests: BTreeMap::new(),
            refused: BTreeMap::new(),
        };
        let shipped = SHIPPED.map(|(name, text)| {
            (
                name.to_owned(),
                format!("data/apps/{name}.toml"),
                Ok(text.to_owned()),
            )
        });
        for (name, path, text) in shipped.into_iter().chain(files) {
            match apps
                .require_free(&name)
                .map_err(|error| error.within(&path))
                .and(text)
                .and_then(|text| Manifest::parse(&name, &path, &text))
            {
                Ok(manifest) => drop(apps.manifests.insert(name, Arc::new(manifest))),
                Err(error) => drop(apps.refused.insert(name.to_lowercase(), error)),
            }
        }
        apps
    }

    fn require_free(&self, name: &str) -> Result<()> {
        let is_plain = (2..=24).contains(&name.len())
            && name.starts_with(|c: char| c.is_ascii_lowercase())
            && name
                .bytes()
                .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-');
        let is_taken = App::named(name).is_some()
            || self.manifests.contains_key(name)
            || RESERVED.split(' ').any(|word| word == name);
        match () {
            () if !is_plain => Err(Error::input(
                "an app's name is 2 to 24 small letters, digits and dashes, a letter first",
                "Rename the file.",
            )),
            () if is_taken || name.ends_with("-api") => {
                Err(Error::input("that name is taken", "Rename the file."))
            }
            () => Ok(()),
        }
    }

    pub fn mistakes(&self) -> impl Iterator<Item = &Error> {
        self.refused.values()
    }

    /// Each name, with its description.
    pub fn list(&self) -> Vec<(&str, &str)> {
        let described = self
            .manifests
            .iter()
            .map(|(name, manifest)| (name.as_str(), manifest.description.as_str()));
        App::ALL
            .iter()
            .map(|app| (app.name, app.description))
            .chain(described)
            .collect()
    }

    /// Also one whose manifest is refused: the user meant it.
    pub fn has(&self, name: &str) -> bool {
        let name = name.to_lowercase();
        App::named(&name).is_some()
            || self.manifests.contains_key(&name)
            || self.refused.contains_key(&name)
    }

    pub fn toolset(&self, name: &str) -> Result<Toolset> {
        let lower = name.to_lowercase();
        let (app, manifests) = match (
            App::named(name),
            self.manifests.get(&lower),
            self.refused.get(&lower),
        ) {
            (Some(App::DEFAULT), ..) => (App::DEFAULT, self.manifests.values().cloned().collect()),
            (Some(app), ..) => (app, Vec::new()),
            (_, Some(manifest), _) => (App::READ_ONLY, vec![manifest.clone()]),
            (.., Some(mistake)) => return Err(mistake.clone()),
            _ => {
                let names: Vec<&str> = self.list().into_iter().map(|(name, _)| name).collect();
                return Err(Error::input(
                    format!(
                        "the built-in agent has no app \"{}\"",
                        Untrusted::excerpt(name, 80)
                    ),
                    format!(
                        "It has {}. For a backend's own, give --backend-url with --new-session.",
                        names.join(", ")
                    ),
                ));
            }
        };
        Ok(Toolset {
            name: lower,
            app,
            manifests,
        })
    }
}
