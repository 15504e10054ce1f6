//! The options that every command takes, and the variables behind them.

use std::collections::BTreeMap;
use std::env::{self, VarError};
use std::sync::Arc;
use std::time::Duration;

use zeroize::Zeroizing;

use super::secret::parse_provider_key;
use super::sending::SendingOptions;
use crate::chain::Endpoint;
use crate::flow::{ApiKey, Engine, Host, Lifetime, Settings};
use crate::store::Folder;
use crate::types::{Code, Error, Result, Secret, parse_address};

/// In seconds.
const DEFAULT_TIMEOUT: u64 = 120;

/// The variables by which the providers' own tools take another URL, with the API that each is for.
const PROVIDER_URL_VARIABLES: [(&str, &str); 2] = [
    ("ANTHROPIC_BASE_URL", "anthropic"),
    ("OPENAI_BASE_URL", "openai"),
];

/// The `AOMI_NAME_URL` variables that stand for an option, and not for an API.
const NOT_APIS: [&str; 4] = ["BACKEND", "BUNDLER", "PAYMASTER", "DATABASE"];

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
    /// A remote backend's URL, or "embedded". A session stays with the one it began on
    /// [env: AOMI_BACKEND_URL]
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
    /// Those of `app`, `model` and `chain` that were set at the prompt. For them, flags and
    /// variables no longer count.
    #[arg(skip)]
    pub overruled: Vec<String>,
    #[command(flatten)]
    sending: SendingOptions,
}

/// The engine that the environment describes. No flag affects it.
pub fn engine(lifetime: Lifetime) -> Result<Arc<Engine>> {
    let state = folder("AOMI_STATE_DIR")?;
    let config = folder("AOMI_CONFIG_DIR")?;
    let passphrase = variable("AOMI_PASSPHRASE")?.map(Secret::new);
    let use_keyring = variable("AOMI_KEYRING")?.is_none_or(|value| value != "off");
    let engine = Engine::new(state, config, passphrase, use_keyring, lifetime);
    Ok(Arc::new(engine))
}

impl Options {
    pub fn settings(self, can_start_session: bool) -> Result<Settings> {
        self.check_new_session(can_start_session)?;

        // A flag for the key outranks a variable for the address.
        let public_key = if self.public_key.is_none() && self.private_key.is_some() {
            None
        } else {
            setting(
                self.public_key,
                "--public-key",
                "AOMI_PUBLIC_KEY",
                parse_address,
            )?
        };
        let host = setting(
            self.backend_url,
            "--backend-url",
            "AOMI_BACKEND_URL",
            str::parse,
        )?;
        let mut settings = Settings {
            api_key: api_key(self.api_key, host.as_ref())?,
            host,
            session: setting(self.session, "--session", "AOMI_SESSION", str::parse)?,
            new_session: self.new_session,
            is_detached: self.detach,
            is_relayed: false,
            confined_to: None,
            app: setting(self.app, "--app", "AOMI_APP", trimmed)?,
            model: setting(self.model, "--model", "AOMI_MODEL", trimmed)?,
            provider_key: provider_key(self.provider_key)?,
            chain_is_flag: self.chain.is_some(),
            chain: setting(self.chain, "--chain", "AOMI_CHAIN_ID", trimmed)?,
            rpc_url: setting(self.rpc_url, "--rpc-url", "CHAIN_RPC_URL", str::parse)?,
            apis: api_urls()?,
            keys: api_keys(),
            public_key,
            private_key: setting(self.private_key, "--private-key", "PRIVATE_KEY", secret)?,
            sending: self.sending.settings()?,
            timeout: Duration::from_secs(self.timeout),
        };
        for choice in &self.overruled {
            forget_choice(&mut settings, choice);
        }
        Ok(settings)
    }

    fn check_new_session(&self, can_start_session: bool) -> Result<()> {
        // clap sees a conflict only between flags on the same side of a command.
        if self.new_session && self.session.is_some() {
            return Err(conflict("--new-session", "--session"));
        }
        if self.new_session && !can_start_session {
            return Err(Error::new(
                Code::Usage,
                "--new-session goes only with a command that can start a session",
                "Leave it out, or run `aomi session new`.",
            ));
        }
        Ok(())
    }
}

fn forget_choice(settings: &mut Settings, choice: &str) {
    match choice {
        "app" => settings.app = None,
        "model" => settings.model = None,
        "chain" => {
            settings.chain = None;
            settings.chain_is_flag = false;
        }
        _ => {}
    }
}

/// `host` is the backend that a flag or a variable gives.
fn api_key(flag: Option<String>, host: Option<&Host>) -> Result<Option<ApiKey>> {
    let is_flag = flag.is_some();
    let Some(secret) = setting(flag, "--api-key", "AOMI_API_KEY", |key| secret(key.trim()))? else {
        return Ok(None);
    };
    // A key in the environment belongs with the URL in the environment, whatever a flag says.
    let host = match parsed_variable("AOMI_BACKEND_URL", str::parse) {
        Ok(Some(host)) if !is_flag => Some(host),
        _ => host.cloned(),
    };
    Ok(Some(ApiKey {
        secret,
        host,
        is_flag,
    }))
}

fn provider_key(flag: Option<String>) -> Result<Option<(String, Secret)>> {
    parsed(flag, "--provider-key", parse_provider_key)
}

/// The URLs that variables give in place of the APIs' own.
fn api_urls() -> Result<BTreeMap<String, Endpoint>> {
    let mut variables = Vec::new();
    for (name, api) in PROVIDER_URL_VARIABLES {
        variables.push((name.to_owned(), api.to_owned()));
    }
    for (name, _) in env::vars_os() {
        if let Ok(name) = name.into_string()
            && let Some(api) = api_of_variable(&name)
        {
            variables.push((name, api));
        }
    }

    let mut urls = BTreeMap::new();
    for (name, api) in variables {
        if let Some(url) = parsed_variable(&name, str::parse)? {
            urls.insert(api, url);
        }
    }
    Ok(urls)
}

/// `AOMI_NAME_API_URL` replaces an API's whole URL, and `AOMI_NAME_URL` only its origin.
fn api_of_variable(name: &str) -> Option<String> {
    let stem = name.strip_prefix("AOMI_")?.strip_suffix("_URL")?;
    if let Some(api) = stem.strip_suffix("_API") {
        return Some(api.to_lowercase());
    }
    if NOT_APIS.contains(&stem) {
        return None;
    }
    Some(format!("{} origin", stem.to_lowercase()))
}

fn api_keys() -> BTreeMap<String, Secret> {
    let mut keys = BTreeMap::new();
    for (name, value) in env::vars_os() {
        if let Some(name) = name.to_str()
            && name.ends_with("_API_KEY")
            && let Some(value) = value.to_str()
            && !value.trim().is_empty()
        {
            keys.insert(name.to_owned(), Secret::new(value.trim()));
        }
    }
    keys
}

fn folder(variable_name: &str) -> Result<Folder> {
    if let Some(path) = env::var_os(variable_name)
        && !path.is_empty()
    {
        return Ok(Folder::new(path));
    }
    match dirs::home_dir() {
        Some(home) => Ok(Folder::new(home.join(".aomi"))),
        None => Err(Error::new(
            Code::Storage,
            "there is no home folder",
            format!("Set {variable_name}."),
        )),
    }
}

/// The flag's value, or else the variable's. An error says which of the two it was.
pub(super) fn setting<T>(
    flag: Option<String>,
    flag_name: &str,
    variable_name: &str,
    parse: impl Fn(&str) -> Result<T>,
) -> Result<Option<T>> {
    match flag {
        Some(_) => parsed(flag, flag_name, parse),
        None => parsed_variable(variable_name, parse),
    }
}

/// An empty variable counts as unset.
pub(super) fn variable(name: &str) -> Result<Option<String>> {
    match env::var(name) {
        Ok(value) if !value.is_empty() => Ok(Some(value)),
        Ok(_) | Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => Err(Error::input(
            format!("{name} is not valid text"),
            "Set it again as UTF-8.",
        )),
    }
}

fn parsed_variable<T>(name: &str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
    parsed(variable(name)?, name, parse)
}

/// The text is wiped afterwards, since it may be a key. `source` names it in an error.
fn parsed<T>(
    text: Option<String>,
    source: &str,
    parse: impl Fn(&str) -> Result<T>,
) -> Result<Option<T>> {
    let Some(text) = text else {
        return Ok(None);
    };
    match parse(&Zeroizing::new(text)) {
        Ok(value) => Ok(Some(value)),
        Err(error) => Err(error.within(source)),
    }
}

fn trimmed(text: &str) -> Result<String> {
    Ok(text.trim().to_owned())
}

fn secret(text: &str) -> Result<Secret> {
    Ok(Secret::new(text))
}

pub(super) fn conflict(one: &str, other: &str) -> Error {
    Error::new(
        Code::Usage,
        format!("{one} excludes {other}"),
        "Give one of the two.",
    )
}
