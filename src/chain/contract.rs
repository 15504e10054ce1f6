use std::fmt;

use serde::{Deserialize, Serialize};

/// A role in the address book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Contract {
    WrappedNative,
    UniswapV3Router,
    UniswapV3Quoter,
    UniswapV3Factory,
    Multicall3,
    Permit2,
    #[serde(rename = "uniswap-v3-router-01")]
    UniswapV3Router01,
    UniswapV2Router,
    UniswapV2Factory,
    UniswapUniversalRouter,
    #[serde(rename = "uniswap-universal-router-2")]
    UniswapUniversalRouter2,
    AaveV3Pool,
    AaveV3AddressesProvider,
    CowSettlement,
    CowVaultRelayer,
    ZeroxAllowanceHolder,
    ZeroxRegistry,
    BaseBridge,
    OptimismBridge,
    CctpTokenMessenger,
    CctpMessageTransmitter,
    LidoWithdrawalQueue,
    EnsRegistry,
    #[serde(rename = "simple-7702-account")]
    Simple7702Account,
    MetamaskDelegator,
    DelegationManager,
    CoinbaseAccountFactory,
    SpendPermissionManager,
    #[serde(rename = "entry-point-0.6")]
    EntryPoint06,
    #[serde(rename = "entry-point-0.7")]
    EntryPoint07,
    #[serde(rename = "entry-point-0.8")]
    EntryPoint08,
    #[serde(rename = "simple-account-factory-0.6")]
    SimpleAccountFactory06,
    #[serde(rename = "simple-account-factory-0.7")]
    SimpleAccountFactory07,
    #[serde(rename = "simple-account-factory-0.8")]
    SimpleAccountFactory08,
}

impl fmt::Display for Contract {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::WrappedNative => "wrapped native token",
            Self::UniswapV3Router => "Uniswap V3 router",
            Self::UniswapV3Quoter => "Uniswap V3 quoter",
            Self::UniswapV3Factory => "Uniswap V3 factory",
            Self::Multicall3 => "Multicall3",
            Self::Permit2 => "Permit2",
            Self::UniswapV3Router01 => "first Uniswap V3 router",
            Self::UniswapV2Router => "Uniswap V2 router",
            Self::UniswapV2Factory => "Uniswap V2 factory",
            Self::UniswapUniversalRouter | Self::UniswapUniversalRouter2 => {
                "Uniswap Universal Router"
            }
            Self::AaveV3Pool => "Aave V3 pool",
            Self::AaveV3AddressesProvider => "Aave V3 addresses provider",
            Self::CowSettlement => "CoW settlement",
            Self::CowVaultRelayer => "CoW vault relayer",
            Self::ZeroxAllowanceHolder => "0x AllowanceHolder",
            Self::ZeroxRegistry => "0x Settler registry",
            Self::BaseBridge => "Base bridge",
            Self::OptimismBridge => "Optimism bridge",
            Self::CctpTokenMessenger => "CCTP token messenger",
            Self::CctpMessageTransmitter => "CCTP message transmitter",
            Self::LidoWithdrawalQueue => "Lido withdrawal queue",
            Self::EnsRegistry => "ENS registry",
            Self::Simple7702Account => "Simple7702Account",
            Self::MetamaskDelegator => "MetaMask delegator",
            Self::DelegationManager => "MetaMask delegation manager",
            Self::CoinbaseAccountFactory => "Coinbase Smart Wallet factory",
            Self::SpendPermissionManager => "spend permission manager",
            Self::EntryPoint06 => "EntryPoint 0.6",
            Self::EntryPoint07 => "EntryPoint 0.7",
            Self::EntryPoint08 => "EntryPoint 0.8",
            Self::SimpleAccountFactory06
            | Self::SimpleAccountFactory07
            | Self::SimpleAccountFactory08 => "SimpleAccount factory",
        })
    }
}

impl Contract {
    /// Whether it takes tokens only on their owner's own order, so that an allowance for it is safe.
    pub fn may_spend(self) -> bool {
        match self {
            Self::UniswapV3Router | Self::UniswapV3Router01 | Self::UniswapV2Router => true,
            Self::UniswapUniversalRouter | Self::UniswapUniversalRouter2 | Self::Permit2 => true,
            Self::AaveV3Pool | Self::CowVaultRelayer | Self::BaseBridge | Self::OptimismBridge => {
                true
            }
            Self::CctpTokenMessenger | Self::LidoWithdrawalQueue | Self::SpendPermissionManager => {
                true
            }
            Self::ZeroxAllowanceHolder => true,
            Self::DelegationManager | Self::CoinbaseAccountFactory | Self::ZeroxRegistry => false,
            Self::CctpMessageTransmitter | Self::EnsRegistry => false,
            Self::WrappedNative
            | Self::UniswapV3Quoter
            | Self::UniswapV3Factory
            | Self::UniswapV2Factory => false,
            Self::AaveV3AddressesProvider
            | Self::Simple7702Account
            | Self::Multicall3
            | Self::CowSettlement => false,
            Self::MetamaskDelegator
            | Self::EntryPoint06
            | Self::EntryPoint07
            | Self::EntryPoint08 => false,
            Self::SimpleAccountFactory06
            | Self::SimpleAccountFactory07
            | Self::SimpleAccountFactory08 => false,
        }
    }

    /// Whether it is the code of a kind of account that aomi can sign for.
    pub fn is_delegate(self) -> bool {
        matches!(self, Self::Simple7702Account | Self::MetamaskDelegator)
    }

    pub fn is_bridge(self) -> bool {
        matches!(
            self,
            Self::BaseBridge | Self::OptimismBridge | Self::CctpTokenMessenger
        )
    }

    /// Whether it makes calls for others, who could then use any allowance that it has.
    pub fn is_open_to_all(self) -> bool {
        matches!(self, Self::Multicall3 | Self::CowSettlement)
    }
}
