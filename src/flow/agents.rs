//! Which agent a session has, and with which app, model and API key.

use std::str::FromStr;
use std::time::Duration;

use uuid::Uuid;

use super::Task;
use crate::agent::{BUILTIN_MODEL, Backend, Choice, User};
use crate::chain::Endpoint;
use crate::protocol::DEFAULT_APP;
use crate::protocols::is_builtin_app;
use crate::store::Session;
use crate::types::{Code, Error, Result, Secret};
use crate::wallet::Purpose;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Host {
    Embedded,
    Remote(Endpoint),
}

impl FromStr for Host {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.trim() == "embedded" {
            return Ok(Self::Embedded);
        }
        let endpoint: Endpoint = text.trim().trim_end_matches('/').parse()?;
        let url = endpoint.url();
        // A backend's URL is written to the session file as it is.
        match url.username().is_empty() && url.password().is_none() && url.query().is_none() {
            true => Ok(Self::Remote(endpoint)),
            false => Err(Error::input(
                "a backend's URL cannot hold a user, a password or a query",
                "Give its key with --api-key or AOMI_API_KEY.",
            )),
        }
    }
}

impl std::fmt::Display for Host {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Embedded => f.write_str("embedded"),
            Self::Remote(endpoint) => endpoint.fmt(f),
        }
    }
}

impl Host {
    pub fn endpoint(&self) -> Option<&Endpoint> {
        if let Self::Remote(endpoint) = self {
            Some(endpoint)
        } else {
            None
        }
    }

    pub fn of(session: &Session) -> Result<Self> {
        let stored = session
            .base_url
            .as_deref()
            .map_or(Ok(Self::Embedded), str::parse);
        stored.map_err(|error| {
            error.within(format_args!("the backend of session-{}", session.number))
        })
    }
}

#[derive(Clone)]
pub struct ApiKey {
    pub secret: Secret,
    /// The backend that was given beside it.
    pub host: Option<Host>,
    pub is_flag: bool,
}

impl Task {
    fn configured_host(&self) -> Result<Option<Host>> {
        self.config()?
            .backend_url
            .as_deref()
            .map(str::parse)
            .transpose()
            .map_err(|error: Error| error.within("config.toml"))
    }

    /// Where a new session would go.
    pub fn default_host(&self) -> Result<Host> {
        match &self.settings.host {
            Some(host) => Ok(host.clone()),
            None => Ok(self.configured_host()?.unwrap_or(Host::Embedded)),
        }
    }

    /// The session in hand, or a blank one in its stead where there is none or another backend is given.
    pub fn session_or_blank(&self) -> Result<Session> {
        let is_on_given = |session: &Session| {
            self.settings
                .host
                .as_ref()
                .is_none_or(|given| Host::of(session).is_ok_and(|host| host == *given))
        };
        match self
            .session()?
            .filter(|session| !self.settings.new_session && is_on_given(session))
        {
            Some(session) => Ok(session),
            None => Ok(Session::new(0, self.default_host()?.endpoint())),
        }
    }

    /// The session to talk in, started if need be. It stays with the backend that it began on.
    pub(super) fn session_to_talk(&self) -> Result<Session> {
        let session = self.secured(self.engine.sessions.load(self.session_to_write()?)?);
        let host = Host::of(&session)?;
        let number = session.number;
        match &self.settings.host {
            Some(given) if *given != host => self.engine.sessions.update(number, |session| {
                if !session.move_if_unused(given.endpoint()) {
                    let cause = format!(
                        "session-{number} stays with the backend that it began on ({host}), and {given} was given"
                    );
                    return Err(Error::new(
                        Code::Usage,
                        cause,
                        "Nothing was sent. Add --new-session, or leave out --backend-url and AOMI_BACKEND_URL.",
                    ));
                }
                Ok(session.clone())
            }),
            _ => Ok(session),
        }
    }

    /// A default in the config may be some backend's, which the embedded agent goes without.
    pub fn app(&self, session: &Session) -> Result<String> {
        let configured = self.config()?.default_app.as_ref().filter(|name| {
            session.base_url.is_some() || is_builtin_app(name) || self.apps().has(name)
        });
        Ok(self
            .settings
            .app
            .as_ref()
            .or(session.app.as_ref())
            .or(configured)
            .map_or(DEFAULT_APP, String::as_str)
            .to_owned())
    }

    pub fn model(&self, session: &Session) -> Result<String> {
        let configured = self
            .config()?
            .default_model
            .as_ref()
            .filter(|name| session.base_url.is_some() || name.parse::<Choice>().is_ok());
        Ok(self
            .settings
            .model
            .as_ref()
            .or(session.model.as_ref())
            .or(configured)
            .map_or(BUILTIN_MODEL, String::as_str)
            .to_owned())
    }

    /// The session's backend, or `None` for the embedded agent. It carries no API key.
    pub(super) fn backend(&self, session: &Session, timeout: Duration) -> Result<Option<Backend>> {
        self.connect(session, timeout, |_| Ok(None))
    }

    /// The same, for the routes that take the API key.
    pub(super) fn keyed_backend(&self, session: &Session) -> Result<Option<Backend>> {
        self.connect(session, self.settings.timeout, |endpoint| {
            self.api_key(session, endpoint)
        })
    }

    fn connect(
        &self,
        session: &Session,
        timeout: Duration,
        key: impl Fn(&Endpoint) -> Result<Option<Secret>>,
    ) -> Result<Option<Backend>> {
        let Host::Remote(endpoint) = Host::of(session)? else {
            return Ok(None);
        };
        let (key, client_id): (_, Uuid) =
            (key(&endpoint)?, session.client_id.unwrap_or(session.id));
        let mut backend = Backend::new(endpoint, session.id, client_id, key, timeout)?;
        backend.marks = session.backend.secret_marks.iter().copied().collect();
        Ok(Some(backend))
    }

    /// For a route that takes no key, and whose reply may still hold one.
    pub(super) fn hide_api_key(&self, session: &Session, backend: &Backend) {
        // A key that cannot be read, or cannot be sent there, was not sent.
        let _ = self
            .api_key(session, &backend.endpoint)
            .ok()
            .flatten()
            .map(|key| backend.confide(&key));
    }

    /// An API key goes only to the backend that it was given for.
    fn api_key(&self, session: &Session, endpoint: &Endpoint) -> Result<Option<Secret>> {
        if let Some(ApiKey {
            secret,
            host,
            is_flag,
        }) = &self.settings.api_key
        {
            // A variable outlives any one session, so with no URL beside it, it is for the config's backend.
            let meant = if host.is_some() || *is_flag {
                host.clone()
            } else {
                self.configured_host()?
            };
            match meant.filter(|meant| meant.endpoint() != Some(endpoint)) {
                None => return Ok(Some(secret.clone())),
                Some(meant) => self.terminal.warn(&format!(
                    "The API key was given for {meant}, so it is not sent to {endpoint}."
                )),
            }
        }
        // The npm client kept a key for each session.
        match self
            .engine
            .secrets
            .get(Purpose::ApiKey, &session.id.to_string(), &*self.terminal)?
        {
            None => self
                .engine
                .secrets
                .get(Purpose::ApiKey, endpoint.reveal(), &*self.terminal),
            own => Ok(own),
        }
    }

    /// A key from the flag goes on working for its backend, as with the npm client. Call it once the key has worked.
    pub(super) fn remember_api_key(&self, endpoint: &Endpoint) {
        let is_meant = |key: &&ApiKey| {
            key.is_flag
                && key
                    .host
                    .as_ref()
                    .is_none_or(|host| host.endpoint() == Some(endpoint))
        };
        let Some(ApiKey { secret, .. }) = self.settings.api_key.as_ref().filter(is_meant) else {
            return;
        };
        let name = endpoint.reveal();
        let terminal = &*self.terminal;
        if self
            .engine
            .secrets
            .get(Purpose::ApiKey, name, terminal)
            .is_ok_and(|stored| stored.as_ref() != Some(secret))
            && let Err(error) = self
                .engine
                .secrets
                .put(Purpose::ApiKey, name, secret, terminal)
        {
            terminal.warn(&format!(
                "The API key was not stored, so give it again next time: {error}"
            ));
        }
    }

    /// What a backend is told of the user. A node that is down does not stop a conversation.
    pub(super) async fn user(&self, session: &Session) -> Result<User> {
        let chain_id = match self.chain_id(session)? {
            Some(chain_id) => Some(chain_id),
            None => {
                let node = self.networks()?.node_or_default(None).await;
                node.inspect_err(|error| {
                    self.terminal
                        .warn(&format!("The chain is not known: {error}"))
                })
                .ok()
                .map(|node| node.chain.id)
            }
        };
        Ok(User {
            address: self.account(session, chain_id).await?,
            chain_id,
        })
    }
}
