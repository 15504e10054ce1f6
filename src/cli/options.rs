//! The options that every command takes, and the variables behind them.

use std::collections::BTreeMap;
use std::env::{self, VarError};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use zeroize::Zeroizing;

use super::secret::parse_provider_key;
use super::sending::SendingOptions;
use crate::chain::Endpoint;
use crate::flow::{ApiKey, Engine, Host, Settings};
use crate::store::Folder;
use crate::types::{Code, Error, Result, Secret, parse_address};

const DEFAULT_TIMEOUT: u64 = 120;

// Values are parsed here and not by clap, whose errors repeat them.
#[derive(clap::Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Options {
    /// Print one JSON object, on failure too
    #[arg(long, global = true)]
    pub json: bool,
    /// Start a new session for this message
    #[arg(long, global = true, conflicts_with = "session")]
    pub new_session: bool,
    /// Leave the active session as it is when a new one is started
    #[arg(long, global = true)]
    pub detach: bool,
    /// Use this session, and leave the active one as it is [env: AOMI_SESSION]
    #[arg(long, global = true, value_name = "SEL")]
    session: Option<String>,
    /// A remote backend's URL, or "embedded". A session stays with the one it began on [env: AOMI_BACKEND_URL]
    #[arg(long, global = true, value_name = "URL")]
    backend_url: Option<String>,
    /// That backend's key. From the flag it is stored for that backend [env: AOMI_API_KEY]
    #[arg(long, global = true, value_name = "KEY", allow_hyphen_values = true)]
    api_key: Option<String>,
    /// The agent's app; it stays with the session [env: AOMI_APP]
    #[arg(long, global = true)]
    app: Option<String>,
    /// The agent's model for this turn: builtin, or PROVIDER:NAME [env: AOMI_MODEL]
    #[arg(long, global = true, value_name = "RIG")]
    model: Option<String>,
    /// Your own key for a model's provider, for this turn
    #[arg(long, global = true, value_name = "PROVIDER:KEY")]
    provider_key: Option<String>,
    /// A chain's id or name; by default that of --rpc-url, else Ethereum [env: AOMI_CHAIN_ID]
    #[arg(long, global = true)]
    chain: Option<String>,
    /// The node to use in place of the chain's own endpoints [env: CHAIN_RPC_URL]
    #[arg(long, global = true, value_name = "URL")]
    rpc_url: Option<String>,
    /// The address to compose and simulate for [env: AOMI_PUBLIC_KEY]
    #[arg(long, global = true, value_name = "ADDRESS")]
    public_key: Option<String>,
    /// The key to sign with; other users can see a flag, so prefer the variable [env: PRIVATE_KEY]
    #[arg(long, global = true, value_name = "KEY")]
    private_key: Option<String>,
    /// The longest wait for a simulation, a node or a receipt
    #[arg(long, global = true, value_name = "SECONDS", default_value_t = DEFAULT_TIMEOUT)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=86_400))]
    timeout: u64,
    /// Those of `app`, `model` and `chain` for which flags and variables no longer count.
    #[arg(skip)]
    pub overruled: Vec<String>,
    #[command(flatten)]
    sending: SendingOptions,
}

impl Options {
    pub fn engine(&self) -> Result<Arc<Engine>> {
        let state = folder("AOMI_STATE_DIR")?;
        let config = folder("AOMI_CONFIG_DIR")?;
        let passphrase = variable("AOMI_PASSPHRASE")?.map(Secret::new);
        let use_keyring = variable("AOMI_KEYRING")?.is_none_or(|value| value != "off");
        Ok(Arc::new(Engine::new(
            state,
            config,
            passphrase,
            use_keyring,
        )))
    }

    /// `starts_sessions` says whether the command can start one.
    pub fn settings(self, starts_sessions: bool) -> Result<Settings> {
        let misuse = |cause: &str, hint: &str| Err(Error::new(Code::Usage, cause, hint));
        // clap sees a conflict only between flags on the same side of a command.
        if self.new_session && self.session.is_some() {
            return misuse("--new-session excludes --session", "Give one of the two.");
        }
        if self.new_session && !starts_sessions {
            return misuse(
                "--new-session goes only with a command that can start a session",
                "Leave it out, or run `aomi session new`.",
            );
        }
        // A flag for the key outranks a variable for the address.
        let public_key = match (self.public_key, &self.private_key) {
            (None, Some(_)) => None,
            (flag, _) => setting(flag, "--public-key", "AOMI_PUBLIC_KEY", parse_address)?,
        };
        let secret = |text: &str| Ok(Secret::new(text));
        let host: Option<Host> = setting(
            self.backend_url,
            "--backend-url",
            "AOMI_BACKEND_URL",
            str::parse,
        )?;
        // A key in the environment belongs with the URL in the environment, whatever a flag says.
        let (is_flag, beside) = match self.api_key {
            Some(_) => (true, host.clone()),
            None => (
                false,
                setting(None, "", "AOMI_BACKEND_URL", str::parse)
                    .ok()
                    .flatten()
                    .or(host.clone()),
            ),
        };
        let api_key = setting(self.api_key, "--api-key", "AOMI_API_KEY", |key| {
            secret(key.trim())
        })?;
        let text = |text: &str| Ok(text.trim().to_owned());
        let counts = |choice: &str| self.overruled.iter().all(|overruled| overruled != choice);
        Ok(Settings {
            session: setting(self.session, "--session", "AOMI_SESSION", str::parse)?,
            new_session: self.new_session,
            is_detached: self.detach,
            is_relayed: false,
            host,
            api_key: api_key.map(|secret| ApiKey {
                secret,
                host: beside,
                is_flag,
            }),
            app: setting(self.app, "--app", "AOMI_APP", text)?.filter(|_| counts("app")),
            model: setting(self.model, "--model", "AOMI_MODEL", text)?.filter(|_| counts("model")),
            provider_key: self
                .provider_key
                .as_deref()
                .map(parse_provider_key)
                .transpose()
                .map_err(|error| error.within("--provider-key"))?,
            chain_is_flag: self.chain.is_some() && counts("chain"),
            chain: setting(self.chain, "--chain", "AOMI_CHAIN_ID", text)?
                .filter(|_| counts("chain")),
            rpc_url: setting(self.rpc_url, "--rpc-url", "CHAIN_RPC_URL", str::parse)?,
            apis: api_urls()?,
            keys: api_keys(),
            public_key,
            private_key: setting(self.private_key, "--private-key", "PRIVATE_KEY", secret)?,
            sending: self.sending.settings()?,
            timeout: Duration::from_secs(self.timeout),
        })
    }
}

/// An empty variable counts as unset.
pub(super) fn variable(name: &str) -> Result<Option<String>> {
    match env::var(name) {
        Ok(value) => Ok(Some(value).filter(|value| !value.is_empty())),
        Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => Err(Error::input(
            format!("{name} is not valid text"),
            "Set it again as UTF-8.",
        )),
    }
}

pub(super) fn setting<T>(
    flag: Option<String>,
    flag_name: &str,
    name: &str,
    parse: impl Fn(&str) -> Result<T>,
) -> Result<Option<T>> {
    let (text, source) = if flag.is_some() {
        (flag, flag_name)
    } else {
        (variable(name)?, name)
    };
    text.map(|text| parse(&Zeroizing::new(text)))
        .transpose()
        .map_err(|error| error.within(source))
}

fn api_urls() -> Result<BTreeMap<String, Endpoint>> {
    let mut urls = BTreeMap::new();
    for (api, name) in [
        ("anthropic", "ANTHROPIC_BASE_URL"),
        ("openai", "OPENAI_BASE_URL"),
    ] {
        urls.extend(setting(None, "", name, str::parse)?.map(|url| (api.to_owned(), url)));
    }
    for name in env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
        let Some(stem) = name
            .strip_prefix("AOMI_")
            .and_then(|rest| rest.strip_suffix("_URL"))
        else {
            continue;
        };
        let key = match stem.strip_suffix("_API") {
            Some(api) => api.to_lowercase(),
            None if ["BACKEND", "BUNDLER", "PAYMASTER", "DATABASE"].contains(&stem) => continue,
            None => format!("{} origin", stem.to_lowercase()),
        };
        urls.extend(setting(None, "", &name, str::parse)?.map(|url| (key, url)));
    }
    Ok(urls)
}

fn api_keys() -> BTreeMap<String, Secret> {
    let texts = env::vars_os()
        .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let keys = texts.filter(|(name, value)| name.ends_with("_API_KEY") && !value.trim().is_empty());
    keys.map(|(name, value)| (name, Secret::new(value.trim())))
        .collect()
}

fn folder(name: &str) -> Result<Folder> {
    let given = env::var_os(name)
        .filter(|path| !path.is_empty())
        .map(PathBuf::from);
    let path = given.or_else(|| Some(dirs::home_dir()?.join(".aomi")));
    path.map(Folder::new).ok_or_else(|| {
        Error::new(
            Code::Storage,
            "there is no home folder",
            format!("Set {name}."),
        )
    })
}
