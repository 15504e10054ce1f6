//! Everything a flow works with, and the order in which settings override each other.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use alloy::primitives::Address;

use super::{ApiKey, Engine, Host};
use crate::chain::{Endpoint, Networks, TokenRef};
use crate::protocol::Apps;
use crate::protocols::registry;
use crate::send::{Mode, Providers, smart_address};
use crate::standards::permissions::Permission;
use crate::store::{Config, Contacts, Selector, Session, load_apps};
use crate::types::{Code, Error, PermissionId, Result, Secret, SmartAccount, Terminal};
use crate::wallet::Key;

/// What the flags and the environment say.
#[derive(Clone)]
pub struct Settings {
    pub session: Option<Selector>,
    pub new_session: bool,
    /// A session that is started does not become the active one.
    pub is_detached: bool,
    /// The input comes from a program's tool call, so no address in it is named by the user.
    pub is_relayed: bool,
    pub host: Option<Host>,
    pub api_key: Option<ApiKey>,
    pub app: Option<String>,
    pub model: Option<String>,
    pub provider_key: Option<(String, Secret)>,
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

pub struct Task {
    pub settings: Settings,
    pub terminal: Arc<dyn Terminal>,
    pub engine: Arc<Engine>,
    networks: OnceLock<Networks>,
    permission: OnceLock<Permission>,
    /// The session that this command queues in, so that it starts only one.
    pub(super) in_use: OnceLock<u32>,
}

impl Task {
    pub fn new(engine: Arc<Engine>, settings: Settings, terminal: Arc<dyn Terminal>) -> Self {
        Self {
            engine,
            permission: OnceLock::new(),
            networks: OnceLock::new(),
            in_use: OnceLock::new(),
            settings,
            terminal,
        }
    }

    /// Runs a flow that uses the network.
    pub fn block_on<T>(&self, flow: impl Future<Output = Result<T>>) -> Result<T> {
        super::block_on(flow)
    }

    pub(super) fn config(&self) -> Result<&Config> {
        loaded(&self.engine.config, || {
            Config::load(&self.engine.config_folder)
        })
    }

    pub fn apps(&self) -> &Apps {
        self.engine
            .apps
            .get_or_init(|| load_apps(&self.engine.config_folder))
    }

    pub fn networks(&self) -> Result<&Networks> {
        loaded(&self.networks, || self.new_networks())
    }

    pub fn new_networks(&self) -> Result<Networks> {
        let Settings {
            rpc_url,
            apis,
            timeout,
            ..
        } = &self.settings;
        let config = self.config()?;
        let apis = config.api.clone().into_iter().chain(apis.clone()).collect();
        Ok(Networks::new(
            registry().chains(&config.tables)?,
            rpc_url.clone(),
            apis,
            *timeout,
        ))
    }

    /// The one from `--permission`.
    pub(super) fn permission(&self) -> Result<Option<&Permission>> {
        self.settings
            .sending
            .permission
            .map(|id| loaded(&self.permission, || self.engine.permissions.get(id)))
            .transpose()
    }

    /// Refuses what only an account itself can do, to follow "cannot".
    pub(super) fn require_no_permission(&self, what: &str) -> Result<()> {
        let hint = "Leave --permission out, and unset AOMI_PERMISSION.";
        self.settings.sending.permission.map_or(Ok(()), |_| {
            Err(Error::new(
                Code::Usage,
                format!("a permission cannot {what}"),
                hint,
            ))
        })
    }

    /// Goes on only after a yes on the terminal. With no terminal, `--yes` must have been given.
    pub(super) fn confirm(&self, risk: &str, question: &str) -> Result<()> {
        match self.terminal.is_attended()
            && self
                .terminal
                .confirm(&format!("Careful: {risk}. {question}"))
        {
            true => Ok(()),
            false => Err(Error::new(
                Code::Declined,
                risk,
                "It was kept. Add --yes to remove it all the same.",
            )),
        }
    }

    /// The session that `--session` names, or else the active one.
    pub fn session(&self) -> Result<Option<Session>> {
        let number = match self.settings.session {
            Some(selector) => Some(self.engine.sessions.find(selector)?),
            None => self.engine.sessions.active()?,
        };
        number
            .map(|number| Ok(self.secured(self.engine.sessions.load(number)?)))
            .transpose()
    }

    pub fn require_session(&self) -> Result<Session> {
        self.session()?.ok_or_else(|| {
            Error::new(
                Code::NoSession,
                "No active session",
                "Start one with `aomi chat`, or pick one with `aomi session resume`.",
            )
        })
    }

    /// The session that new requests go to. It is started if need be.
    pub(super) fn session_to_write(&self) -> Result<u32> {
        let choose = || match self.settings.session {
            _ if self.settings.new_session => Ok(super::sessions::start(self)?.number),
            Some(selector) => self.engine.sessions.find(selector),
            None => self
                .engine
                .sessions
                .active_or_new(self.default_host()?.endpoint()),
        };
        loaded(&self.in_use, choose).copied()
    }

    /// The session that this command has queued in or tried to, or that has the requests of its idempotency key.
    pub fn session_in_use(&self) -> Option<u32> {
        self.in_use.get().copied()
    }

    /// This command's session, where a command without `--session` might take another.
    pub fn session_aside(&self) -> Option<Selector> {
        let Settings {
            session,
            is_detached,
            is_relayed,
            ..
        } = self.settings;
        let in_use = self
            .session_in_use()
            .filter(|_| is_detached || is_relayed || session.is_some());
        in_use.map(Selector::Number).or(session)
    }

    pub fn contacts(&self) -> Result<Contacts> {
        Contacts::load(&self.engine.state)
    }

    /// The chain and the address given with a command that queues stay with its session.
    pub(super) fn remember_options(&self, session: &mut Session) -> Result<()> {
        session.chain_id = self.given_chain()?.or(session.chain_id);
        session.is_relaying = self.settings.is_relayed;
        session.public_key = self.settings.public_key.or(session.public_key);
        Ok(())
    }

    /// The chain that a flag or a variable names.
    pub(super) fn given_chain(&self) -> Result<Option<u64>> {
        self.settings
            .chain
            .as_ref()
            .map(|name| Ok(self.networks()?.chains.find(name)?.id))
            .transpose()
    }

    /// The chain for new requests. `None` leaves it to `--rpc-url`, or else Ethereum.
    pub fn chain_id(&self, session: &Session) -> Result<Option<u64>> {
        let config = self.config()?;
        let networks = self.networks()?;
        let granted = self.permission()?.map(|permission| permission.chain_id);
        match (
            self.given_chain()?.or(granted).or(session.chain_id),
            &config.default_chain,
        ) {
            (None, Some(name)) => Ok(Some(
                networks
                    .chains
                    .find(name)
                    .map_err(|error| error.within("config.toml"))?
                    .id,
            )),
            (chain_id, _) => Ok(chain_id),
        }
    }

    /// The key from `--private-key` or `PRIVATE_KEY`.
    pub(super) fn given_key(&self) -> Result<Option<Key>> {
        let key = self
            .settings
            .private_key
            .as_ref()
            .map(|text| Key::parse(text.reveal()));
        key.transpose()
            .map_err(|error| error.within("--private-key or PRIVATE_KEY"))
    }

    /// The address that a flag or a variable gives, directly or through its key.
    pub(super) fn given_account(&self) -> Result<Option<Address>> {
        match self.settings.public_key {
            Some(address) => Ok(Some(address)),
            None => Ok(self.given_key()?.map(|key| key.address())),
        }
    }

    /// The address to compose and simulate for: the owner's own, that of the smart account from `--account`, or the one
    /// that granted `--permission`.
    pub(super) async fn account(
        &self,
        session: &Session,
        chain_id: Option<u64>,
    ) -> Result<Option<Address>> {
        let own = match self.owner(session)? {
            Some(owner) => Some(self.account_of(owner, chain_id).await?),
            None => None,
        };
        let Some(permission) = self.permission()? else {
            return Ok(own);
        };
        super::permissions::require_fit(permission, own, chain_id)?;
        Ok(Some(permission.terms.owner))
    }

    pub(super) async fn account_of(
        &self,
        owner: Address,
        chain_id: Option<u64>,
    ) -> Result<Address> {
        match self.settings.sending.smart_account {
            Some(smart) => {
                smart_address(
                    &*self.networks()?.node_or_default(chain_id).await?,
                    owner,
                    smart,
                )
                .await
            }
            None => Ok(owner),
        }
    }

    /// The address of the key, or the one that is given in its place.
    pub(super) fn owner(&self, session: &Session) -> Result<Option<Address>> {
        match self
            .given_account()?
            .or(session.public_key)
            .or(session.wallet)
        {
            Some(address) => Ok(Some(address)),
            None => Ok(self.engine.vault.current()?.map(|wallet| wallet.address)),
        }
    }
}

fn loaded<T>(cell: &OnceLock<T>, load: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => load().map(|value| cell.get_or_init(|| value)),
    }
}
