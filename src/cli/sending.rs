//! The options that say how calls are sent, and who pays for the gas.

use super::options::{conflict, setting, variable};
use crate::chain::TokenRef;
use crate::flow::Sending;
use crate::send::{HostedProvider, Mode, Providers};
use crate::types::{
    Code, Error, ExecutionKind, Result, Secret, SmartAccount, Untrusted, parse_address, parse_uint,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Ways to send")]
pub struct SendingOptions {
    /// Sign a plain transaction for each call, in order
    #[arg(long, global = true)]
    eoa: bool,
    /// Sign one atomic batch, even for a single call
    #[arg(long, global = true)]
    aa: bool,
    /// Keep to this kind of atomic batch [env: AOMI_AA_MODE]
    #[arg(long, global = true, value_name = "4337|7702")]
    aa_mode: Option<String>,
    /// Use this provider's bundler and paymaster; implies --aa [env: AOMI_AA_PROVIDER]
    #[arg(long, global = true, value_name = "alchemy|pimlico")]
    aa_provider: Option<String>,
    /// The ERC-4337 bundler; by default Pimlico's public one [env: AOMI_BUNDLER_URL]
    #[arg(long, global = true, value_name = "URL")]
    bundler_url: Option<String>,
    /// An ERC-7677 paymaster, to sponsor the gas or take it in a token [env: AOMI_PAYMASTER_URL]
    #[arg(long, global = true, value_name = "URL")]
    paymaster_url: Option<String>,
    /// The paymaster's sponsorship policy [env: AOMI_GAS_POLICY_ID]
    #[arg(long, global = true, value_name = "ID")]
    gas_policy: Option<String>,
    /// Pay the paymaster in this token, by symbol or address
    #[arg(long, global = true, value_name = "TOKEN")]
    gas_token: Option<String>,
    /// Pay the gas from the account if the paymaster will not
    #[arg(long, global = true)]
    pay_gas: bool,
    /// Act as the key's smart account: simple-0.6, simple-0.7, simple-0.8 or coinbase
    #[arg(long, global = true, value_name = "KIND")]
    account: Option<String>,
    /// Which of the key's accounts of that kind [default: 0]
    #[arg(long, global = true, value_name = "NUMBER")]
    salt: Option<String>,
    /// Act for the account that granted this permission [env: AOMI_PERMISSION]
    #[arg(long, global = true, value_name = "ID")]
    permission: Option<String>,
}

impl SendingOptions {
    pub fn settings(self) -> Result<Sending> {
        let (mode, provider) = self.mode_and_provider()?;
        let providers = Providers {
            chosen: provider,
            bundler_url: setting(
                self.bundler_url,
                "--bundler-url",
                "AOMI_BUNDLER_URL",
                str::parse,
            )?,
            paymaster_url: setting(
                self.paymaster_url,
                "--paymaster-url",
                "AOMI_PAYMASTER_URL",
                str::parse,
            )?,
            pimlico_key: trimmed_variable("PIMLICO_API_KEY")?.map(Secret::new),
            alchemy_key: trimmed_variable("ALCHEMY_API_KEY")?.map(Secret::new),
            policy: self.gas_policy.or(trimmed_variable("AOMI_GAS_POLICY_ID")?),
            alchemy_policy: trimmed_variable("ALCHEMY_GAS_POLICY_ID")?,
        };
        Ok(Sending {
            mode,
            providers,
            smart_account: smart_account(self.account.as_deref(), self.salt.as_deref())?,
            permission: setting(
                self.permission,
                "--permission",
                "AOMI_PERMISSION",
                str::parse,
            )?,
            gas_token: self.gas_token.map(parse_gas_token).transpose()?,
            pay_gas: self.pay_gas,
        })
    }

    /// Flags that contradict each other are an error. A variable yields to a flag.
    fn mode_and_provider(&self) -> Result<(Mode, Option<HostedProvider>)> {
        if self.eoa {
            return match self.flag_for_batch().or(self.flag_for_operation()) {
                Some(flag) => Err(conflict("--eoa", flag)),
                None => Ok((Mode::Only(ExecutionKind::Plain), None)),
            };
        }
        let kind = setting(
            self.aa_mode.clone(),
            "--aa-mode",
            "AOMI_AA_MODE",
            parse_mode,
        )?;
        let provider = setting(
            self.aa_provider.clone(),
            "--aa-provider",
            "AOMI_AA_PROVIDER",
            str::parse,
        )?;
        let mode = match kind {
            Some(ExecutionKind::Delegated) => self.mode_for_7702()?,
            Some(kind) => Mode::Only(kind),
            None if self.aa || provider.is_some() => Mode::Atomic,
            None => Mode::Automatic,
        };
        Ok((mode, provider))
    }

    /// EIP-7702 alone has no smart account and no paymaster.
    fn mode_for_7702(&self) -> Result<Mode> {
        let is_from_flag = self.aa_mode.is_some();
        if is_from_flag && let Some(flag) = self.flag_for_operation() {
            return Err(conflict("--aa-mode 7702", flag));
        }
        let wants_operation = self.flag_for_operation().is_some() || self.paymaster_url.is_some();
        if !is_from_flag && wants_operation {
            return Ok(Mode::Atomic);
        }
        Ok(Mode::Only(ExecutionKind::Delegated))
    }

    /// The first flag given that asks for an atomic batch.
    fn flag_for_batch(&self) -> Option<&'static str> {
        if self.aa {
            Some("--aa")
        } else if self.aa_mode.is_some() {
            Some("--aa-mode")
        } else if self.aa_provider.is_some() {
            Some("--aa-provider")
        } else {
            None
        }
    }

    /// The first flag given that only an ERC-4337 operation can honour.
    fn flag_for_operation(&self) -> Option<&'static str> {
        if self.account.is_some() {
            Some("--account")
        } else if self.gas_token.is_some() {
            Some("--gas-token")
        } else {
            None
        }
    }
}

fn trimmed_variable(name: &str) -> Result<Option<String>> {
    Ok(variable(name)?.map(|text| text.trim().to_owned()))
}

fn parse_mode(text: &str) -> Result<ExecutionKind> {
    match text.trim() {
        "4337" => Ok(ExecutionKind::Operation),
        "7702" => Ok(ExecutionKind::Delegated),
        other => Err(Error::input(
            format!("\"{}\" is no mode", Untrusted::excerpt(other, 20)),
            "Give 4337 or 7702.",
        )),
    }
}

fn parse_gas_token(word: String) -> Result<TokenRef> {
    if !word.starts_with("0x") {
        return Ok(TokenRef::Symbol(word));
    }
    let address = parse_address(&word).map_err(|error| error.within("--gas-token"))?;
    Ok(TokenRef::Address(address))
}

fn smart_account(kind: Option<&str>, salt: Option<&str>) -> Result<Option<SmartAccount>> {
    if kind.is_none() && salt.is_some() {
        return Err(Error::new(
            Code::Usage,
            "--salt needs --account",
            "Give both, or neither.",
        ));
    }
    let Some(kind) = kind else {
        return Ok(None);
    };
    let Some(salt) = parse_uint(salt.unwrap_or("0")) else {
        return Err(Error::input(
            "--salt is not a whole number",
            "Give it in decimal or as 0x….",
        ));
    };
    let kind = kind
        .parse()
        .map_err(|error: Error| error.within("--account"))?;
    Ok(Some(SmartAccount { kind, salt }))
}
