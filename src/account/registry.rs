//! The list of account kinds.

use alloy::primitives::Address;

use super::coinbase::CoinbaseSmartWallet;
use super::metamask::MetamaskDelegator;
use super::plain::PlainAccount;
use super::simple::SimpleAccount;
use super::simple_7702::Simple7702Account;
use super::{Account, ContractAccount, FactoryAccount};
use crate::chain::{Chain, Contract};
use crate::standards::entry_point::EntryPointVersion;
use crate::types::AccountKind;

pub(super) const PLAIN: &dyn Account = &PlainAccount;

/// The code that a plain account gets when it first sends a batch.
pub(super) const DEFAULT_DELEGATE: Contract = Contract::SIMPLE_7702_ACCOUNT;

/// The kind of an account that delegates to `code` by EIP-7702.
pub(super) fn delegating_to(chain: &Chain, code: Address) -> Option<&'static dyn ContractAccount> {
    match chain.role_of(code)? {
        Contract::SIMPLE_7702_ACCOUNT => Some(&Simple7702Account),
        Contract::METAMASK_DELEGATOR => Some(&MetamaskDelegator),
        _ => None,
    }
}

pub(super) fn from_factory(kind: AccountKind) -> &'static dyn FactoryAccount {
    match kind {
        AccountKind::Simple06 => &SimpleAccount(EntryPointVersion::V06),
        AccountKind::Simple07 => &SimpleAccount(EntryPointVersion::V07),
        AccountKind::Simple08 => &SimpleAccount(EntryPointVersion::V08),
        AccountKind::Coinbase => &CoinbaseSmartWallet,
    }
}
