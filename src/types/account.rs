//! A smart account that a key owns, as the user names it.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::U256;
use serde::{Deserialize, Serialize};

use super::{Error, Result, Untrusted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AccountKind {
    #[serde(rename = "simple-0.6")]
    Simple06,
    #[serde(rename = "simple-0.7")]
    Simple07,
    #[serde(rename = "simple-0.8")]
    Simple08,
    #[serde(rename = "coinbase")]
    Coinbase,
}

impl AccountKind {
    const ALL: [Self; 4] = [
        Self::Simple06,
        Self::Simple07,
        Self::Simple08,
        Self::Coinbase,
    ];
}

impl fmt::Display for AccountKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Simple06 => "simple-0.6",
            Self::Simple07 => "simple-0.7",
            Self::Simple08 => "simple-0.8",
            Self::Coinbase => "coinbase",
        })
    }
}

impl FromStr for AccountKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        for kind in Self::ALL {
            if kind.to_string().eq_ignore_ascii_case(text) {
                return Ok(kind);
            }
        }
        let given = Untrusted::excerpt(text, 40);
        let known = Self::ALL.map(|kind| kind.to_string()).join(", ");
        Err(Error::input(
            format!("\"{given}\" is not a kind of account"),
            format!("Give one of {known}."),
        ))
    }
}

/// One key has an account of each kind for each salt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SmartAccount {
    pub kind: AccountKind,
    pub salt: U256,
}

/// As it is given on the command line.
impl fmt::Display for SmartAccount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "--account {}", self.kind)?;
        if self.salt.is_zero() {
            Ok(())
        } else {
            write!(f, " --salt {}", self.salt)
        }
    }
}
