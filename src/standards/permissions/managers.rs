//! The contracts that redeem permissions. Each has the same address on every chain.

use alloy::primitives::{Address, address};

pub(super) const DELEGATION_MANAGER: Address =
    address!("0xdb9B1e94B5b69Df7e401DDbedE43491141047dB3");
pub(super) const SPEND_MANAGER: Address = address!("0xf85210B21cC50302F477BA56686d2019dC9b67Ad");
