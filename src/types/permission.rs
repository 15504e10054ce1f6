//! The id of a permission.

use std::fmt;
use std::str::FromStr;

use alloy::hex;
use alloy::primitives::B256;
use serde::{Deserialize, Serialize};

use super::{CommonError, Error, Result, Untrusted};

/// `perm-1a2b3c4d5e6f`: the start of the digest that is signed, so that its owner and its agent
/// know it by the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct PermissionId([u8; 6]);

impl PermissionId {
    pub fn of(digest: B256) -> Self {
        Self(std::array::from_fn(|index| digest[index]))
    }
}

impl FromStr for PermissionId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(digits) = text.trim().strip_prefix("perm-")
            && let Ok(bytes) = hex::decode_to_array(digits)
        {
            return Ok(Self(bytes));
        }
        Err(CommonError::NotAPermissionId(Untrusted::excerpt(text, 20)).into())
    }
}

impl fmt::Display for PermissionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "perm-{}", hex::encode(self.0))
    }
}

impl TryFrom<String> for PermissionId {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<PermissionId> for String {
    fn from(id: PermissionId) -> Self {
        id.to_string()
    }
}
