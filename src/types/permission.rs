use std::fmt;
use std::str::FromStr;

use alloy::hex;
use alloy::primitives::B256;
use serde::{Deserialize, Serialize};

use super::{Error, Result, Untrusted};

/// `perm-1a2b3c4d5e6f`: the start of the digest that is signed, so owner and agent know it by one name.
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
        text.trim()
            .strip_prefix("perm-")
            .and_then(|digits| hex::decode_to_array(digits).ok())
            .map(Self)
            .ok_or_else(|| {
                Error::input(
                    format!(
                        "\"{}\" is not a permission's id",
                        Untrusted::excerpt(text, 20)
                    ),
                    "Ids look like perm-1a2b3c4d5e6f. `aomi permission list` shows them.",
                )
            })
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
