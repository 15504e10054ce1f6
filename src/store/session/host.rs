//! Where a session's agent runs.

use std::fmt;
use std::str::FromStr;

use super::error::SessionError;
use crate::chain::Endpoint;
use crate::types::{Error, Result, Secret};

const EMBEDDED: &str = "embedded";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Host {
    /// In this process.
    Embedded,
    Remote(Endpoint),
}

impl Host {
    pub fn endpoint(&self) -> Option<&Endpoint> {
        match self {
            Self::Embedded => None,
            Self::Remote(endpoint) => Some(endpoint),
        }
    }
}

impl FromStr for Host {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        if text == EMBEDDED {
            return Ok(Self::Embedded);
        }
        let endpoint: Endpoint = text.trim_end_matches('/').parse()?;
        let url = endpoint.url();
        // A backend's URL is written to the session file as it is.
        if !url.username().is_empty() || url.password().is_some() || url.query().is_some() {
            return Err(SessionError::CredentialsInBackendUrl.into());
        }
        Ok(Self::Remote(endpoint))
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Embedded => f.write_str(EMBEDDED),
            Self::Remote(endpoint) => endpoint.fmt(f),
        }
    }
}

/// A host whose URL is not checked yet, so that a bad one leaves the session's queue usable.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(in crate::store) enum StoredHost {
    #[default]
    Embedded,
    /// The URL may hold a key.
    Remote(Secret),
}

impl StoredHost {
    pub fn parse(&self) -> Result<Host> {
        match self {
            Self::Embedded => Ok(Host::Embedded),
            Self::Remote(url) => url.reveal().parse(),
        }
    }

    /// Fit to show. `None` where what is stored is not a URL.
    pub fn masked(&self) -> Option<String> {
        match self {
            Self::Embedded => Some(EMBEDDED.to_owned()),
            Self::Remote(url) => {
                let endpoint: Endpoint = url.reveal().parse().ok()?;
                Some(endpoint.to_string())
            }
        }
    }
}

impl From<&Host> for StoredHost {
    fn from(host: &Host) -> Self {
        match host {
            Host::Embedded => Self::Embedded,
            Host::Remote(endpoint) => Self::Remote(Secret::new(endpoint.reveal())),
        }
    }
}
