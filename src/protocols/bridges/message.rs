//! The message of a CCTP V2 burn.

use alloy::primitives::{Address, B256, U256};

use crate::chain::{Chain, Family};

const VERSION: u32 = 1;

/// Offsets in the message, in bytes.
const VERSION_AT: usize = 0;
const DESTINATION_AT: usize = 8;
const NONCE_AT: usize = 12;
const RECIPIENT_AT: usize = 184;
const AMOUNT_AT: usize = 216;
const FEE_AT: usize = 312;

pub struct Burn {
    /// The domain of the chain where it mints.
    pub destination: u32,
    pub nonce: B256,
    pub recipient: Address,
    pub minted: U256,
}

impl Burn {
    pub fn read(message: &[u8]) -> Option<Self> {
        let word = |at: usize| message.get(at..at + 32).map(B256::from_slice);
        let number = |at: usize| Some(u32::from_be_bytes(*message.get(at..)?.first_chunk()?));
        if number(VERSION_AT)? != VERSION {
            return None;
        }
        let amount = U256::from_be_bytes(word(AMOUNT_AT)?.0);
        let fee = U256::from_be_bytes(word(FEE_AT)?.0);
        Some(Self {
            destination: number(DESTINATION_AT)?,
            nonce: word(NONCE_AT)?,
            recipient: Address::from_word(word(RECIPIENT_AT)?),
            minted: amount.checked_sub(fee)?,
        })
    }
}

/// How long Circle takes to attest to a burn on this chain.
pub fn attestation_time(source: &Chain) -> &'static str {
    if source.family == Family::Polygon {
        "under a minute"
    } else {
        "about 15 to 19 minutes"
    }
}
