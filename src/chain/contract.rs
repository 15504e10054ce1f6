//! Roles in the address book, and those of them that belong to no protocol.

use std::fmt;

/// A role in the address book. A chain may have any number of addresses for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contract {
    /// The `key` of its rows, in a table of addresses and in `config.toml`.
    pub key: &'static str,
    name: &'static str,
    may_spend: bool,
    is_bridge: bool,
    is_delegate: bool,
    is_open_to_all: bool,
    pulls_through: Option<&'static Contract>,
}

impl Contract {
    /// `name` labels its addresses in reviews and errors.
    pub const fn new(key: &'static str, name: &'static str) -> Self {
        Self {
            key,
            name,
            may_spend: false,
            is_bridge: false,
            is_delegate: false,
            is_open_to_all: false,
            pulls_through: None,
        }
    }

    /// It takes tokens only on their owner's own order, so the guard accepts an allowance for it.
    pub const fn spender(mut self) -> Self {
        self.may_spend = true;
        self
    }

    /// What it takes here is paid out on another chain.
    pub const fn bridge(mut self) -> Self {
        self.is_bridge = true;
        self
    }

    /// It makes calls for anyone, who could then use any allowance that it has.
    pub const fn open_to_all(mut self) -> Self {
        self.is_open_to_all = true;
        self
    }

    /// Orders that are signed for it are paid out of the allowance of `spender`.
    pub const fn pulling_through(mut self, spender: &'static Self) -> Self {
        self.pulls_through = Some(spender);
        self
    }

    /// It is EIP-7702 code that aomi can sign for.
    const fn delegate(mut self) -> Self {
        self.is_delegate = true;
        self
    }

    pub fn may_spend(self) -> bool {
        self.may_spend
    }

    pub fn is_bridge(self) -> bool {
        self.is_bridge
    }

    pub fn is_delegate(self) -> bool {
        self.is_delegate
    }

    pub fn is_open_to_all(self) -> bool {
        self.is_open_to_all
    }

    pub fn pulls_through(self) -> Option<Self> {
        self.pulls_through.copied()
    }
}

impl fmt::Display for Contract {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// The roles in `data/addresses.toml`.
impl Contract {
    pub const WRAPPED_NATIVE: Self = Self::new("wrapped-native", "wrapped native token");
    pub const MULTICALL3: Self = Self::new("multicall3", "Multicall3").open_to_all();
    pub const PERMIT2: Self = Self::new("permit2", "Permit2").spender();
    pub const ENS_REGISTRY: Self = Self::new("ens-registry", "ENS registry");
    pub const SIMPLE_7702_ACCOUNT: Self =
        Self::new("simple-7702-account", "Simple7702Account").delegate();
    pub const METAMASK_DELEGATOR: Self =
        Self::new("metamask-delegator", "MetaMask delegator").delegate();
    pub const DELEGATION_MANAGER: Self =
        Self::new("delegation-manager", "MetaMask delegation manager");
    pub const NATIVE_BALANCE_CHECK: Self =
        Self::new("native-balance-check", "native balance check");
    pub const ERC20_BALANCE_CHECK: Self = Self::new("erc20-balance-check", "ERC-20 balance check");
    pub const ERC721_BALANCE_CHECK: Self =
        Self::new("erc721-balance-check", "ERC-721 balance check");
    pub const ERC1155_BALANCE_CHECK: Self =
        Self::new("erc1155-balance-check", "ERC-1155 balance check");
    pub const SAFE_MULTI_SEND: Self = Self::new("safe-multi-send", "Safe MultiSend").open_to_all();
    pub const COINBASE_ACCOUNT_FACTORY: Self =
        Self::new("coinbase-account-factory", "Coinbase Smart Wallet factory");
    pub const SPEND_PERMISSION_MANAGER: Self =
        Self::new("spend-permission-manager", "spend permission manager").spender();
    pub const ENTRY_POINT_06: Self = Self::new("entry-point-0.6", "EntryPoint 0.6");
    pub const ENTRY_POINT_07: Self = Self::new("entry-point-0.7", "EntryPoint 0.7");
    pub const ENTRY_POINT_08: Self = Self::new("entry-point-0.8", "EntryPoint 0.8");
    pub const SIMPLE_ACCOUNT_FACTORY_06: Self =
        Self::new("simple-account-factory-0.6", "SimpleAccount factory");
    pub const SIMPLE_ACCOUNT_FACTORY_07: Self =
        Self::new("simple-account-factory-0.7", "SimpleAccount factory");
    pub const SIMPLE_ACCOUNT_FACTORY_08: Self =
        Self::new("simple-account-factory-0.8", "SimpleAccount factory");

    pub(super) const SYSTEM: &[Self] = &[
        Self::WRAPPED_NATIVE,
        Self::MULTICALL3,
        Self::PERMIT2,
        Self::ENS_REGISTRY,
        Self::SIMPLE_7702_ACCOUNT,
        Self::METAMASK_DELEGATOR,
        Self::DELEGATION_MANAGER,
        Self::NATIVE_BALANCE_CHECK,
        Self::ERC20_BALANCE_CHECK,
        Self::ERC721_BALANCE_CHECK,
        Self::ERC1155_BALANCE_CHECK,
        Self::SAFE_MULTI_SEND,
        Self::COINBASE_ACCOUNT_FACTORY,
        Self::SPEND_PERMISSION_MANAGER,
        Self::ENTRY_POINT_06,
        Self::ENTRY_POINT_07,
        Self::ENTRY_POINT_08,
        Self::SIMPLE_ACCOUNT_FACTORY_06,
        Self::SIMPLE_ACCOUNT_FACTORY_07,
        Self::SIMPLE_ACCOUNT_FACTORY_08,
    ];
}

/// What one protocol adds to the address book.
#[derive(Clone, Copy, Debug)]
pub struct Deployments {
    pub contracts: &'static [Contract],
    /// TOML with a list `contract` of rows, each with `chain`, `key`, and `address` or `addresses`.
    pub addresses: &'static str,
    /// The numbers that it reads from a `[[chain]]` row, by their keys.
    pub chain_settings: &'static [&'static str],
}

impl Deployments {
    pub const NONE: Self = Self::new(&[], "");

    pub const fn new(contracts: &'static [Contract], addresses: &'static str) -> Self {
        Self {
            contracts,
            addresses,
            chain_settings: &[],
        }
    }
}
