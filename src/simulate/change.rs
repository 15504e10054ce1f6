//! One balance, before and after.

use std::fmt;

use alloy::primitives::{Address, U256};

use crate::types::{Amount, Token};

/// Gas is not part of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub holder: Address,
    pub token: Token,
    /// An NFT's id.
    pub id: Option<U256>,
    pub before: U256,
    pub after: U256,
    /// The last step that touched it.
    pub step: usize,
}

impl Change {
    pub fn gain(&self) -> U256 {
        self.after.saturating_sub(self.before)
    }

    pub fn loss(&self) -> U256 {
        self.before.saturating_sub(self.after)
    }

    pub fn is_loss(&self) -> bool {
        self.after < self.before
    }

    pub fn size(&self) -> Amount {
        self.token.amount(self.before.abs_diff(self.after))
    }
}

/// The size of the change, without its sign.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.id {
            Some(id) => write!(f, "{} of #{id} of {}", self.size().units, self.token),
            None => write!(f, "{}", self.size()),
        }
    }
}
