//! ERC-7528: the address that stands for the native coin where a token is expected.

use alloy::primitives::{Address, address};

use crate::types::Asset;

pub const NATIVE: Address = address!("0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE");

pub fn asset(token: Address) -> Asset {
    if token == NATIVE {
        Asset::Native
    } else {
        Asset::Contract(token)
    }
}
