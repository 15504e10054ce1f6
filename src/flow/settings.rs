//! The options of one request, as a front end has read them.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use alloy::primitives::Address;

use crate::chain::{Endpoint, TokenRef};
use crate::send::{Mode, Providers};
use crate::store::{Host, Selector};
use crate::types::{PermissionId, Secret, SmartAccount};

/// What the flags and the environment say. They outrank the session, and that the config.
#[derive(Clone)]
pub struct Settings {
    pub session: Option<Selector>,
    pub new_session: bool,
    /// A session that is started does not become the active one.
    pub is_detached: bool,
    /// The input comes from a program's tool call, so no address in it is named by the user.
    pub is_relayed: bool,
    /// The only sessions that an idempotency key may lead to. `None` where it may lead to any.
    pub confined_to: Option<BTreeSet<u32>>,
    pub host: Option<Host>,
    pub api_key: Option<ApiKey>,
    pub app: Option<String>,
    pub model: Option<String>,
    /// A model provider's name, and the user's key for it.
    pub provider_key: Option<(String, Secret)>,
    /// An id or a name.
    pub chain: Option<String>,
    /// Whether `chain` came from a flag, and so was meant for this very command.
    pub chain_is_flag: bool,
    pub rpc_url: Option<Endpoint>,
    /// From `AOMI_NAME_API_URL`, by the name in lower case.
    pub apis: BTreeMap<String, Endpoint>,
    /// The variables that end in `_API_KEY`.
    pub keys: BTreeMap<String, Secret>,
    pub public_key: Option<Address>,
    pub private_key: Option<Secret>,
    pub sending: Sending,
    pub timeout: Duration,
}

/// How calls are to reach the chain, and who pays for that.
#[derive(Clone)]
pub struct Sending {
    pub mode: Mode,
    pub providers: Providers,
    pub smart_account: Option<SmartAccount>,
    pub gas_token: Option<TokenRef>,
    pub pay_gas: bool,
    /// Act for the account that granted it.
    pub permission: Option<PermissionId>,
}

/// A backend's key.
#[derive(Clone)]
pub struct ApiKey {
    pub secret: Secret,
    /// The backend that was given beside it.
    pub host: Option<Host>,
    pub is_flag: bool,
}
