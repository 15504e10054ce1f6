//! TEMPORARY: the tools as the agents still call them.
#![allow(dead_code, unused_imports, clippy::all)]
pub mod aave;
pub mod allowances;
pub mod arguments;
pub mod balances;
pub mod bridges;
pub mod context;
pub mod contracts;
pub mod cow;
pub mod lido;
pub mod lookups;
pub mod nft;
pub mod open_approvals;
pub mod routes;
pub mod tool;
pub mod transfers;
pub mod uniswap;
pub mod weth;
pub mod zerox;
pub use allowances::Allowance;
pub use arguments::{Party, Quantity};
pub use context::{ActionContext, ToolOutput};
pub use contracts::Invocation;
pub use nft::Collectible;
pub use open_approvals::Right;
pub use tool::Tool;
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

impl crate::protocol::Toolset {
    pub fn app(&self) -> App {
        App::named(&self.name)
            .filter(|_| !self.is_read_only())
            .unwrap_or(App::READ_ONLY)
    }
    pub fn has(&self, app: Option<App>) -> bool {
        self.is_default() || app.is_none_or(|app| app == self.app())
    }
}
