//! The options that say how calls are sent, and who pays for the gas.

use super::options::{setting, variable};
use crate::chain::TokenRef;
use crate::flow::Sending;
use crate::send::{Mode, Providers};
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
        let needs_operation = [
            (self.account.is_some(), "--account"),
            (self.gas_token.is_some(), "--gas-token"),
        ];
        let names_paymaster = self.paymaster_url.is_some();
        let needs_batch = [
            (self.aa, "--aa"),
            (self.aa_mode.is_some(), "--aa-mode"),
            (self.aa_provider.is_some(), "--aa-provider"),
        ];
        let given = |flags: &[(bool, &'static str)]| {
            flags
                .iter()
                .find(|(is_given, _)| *is_given)
                .map(|(_, name)| *name)
        };
        let conflict = |one: &str, other: &str| {
            Error::new(
                Code::Usage,
                format!("{one} excludes {other}"),
                "Give one of the two.",
            )
        };
        if let Some(other) = given(&needs_batch)
            .or(given(&needs_operation))
            .filter(|_| self.eoa)
        {
            return Err(conflict("--eoa", other));
        }
        // Variables yield to flags.
        let mode_is_flag = self.aa_mode.is_some();
        let (kind, provider) = match self.eoa {
            true => (Some(ExecutionKind::Plain), None),
            false => (
                setting(self.aa_mode, "--aa-mode", "AOMI_AA_MODE", parse_mode)?,
                setting(
                    self.aa_provider,
                    "--aa-provider",
                    "AOMI_AA_PROVIDER",
                    str::parse,
                )?,
            ),
        };
        let mode = match (kind, given(&needs_operation)) {
            (Some(ExecutionKind::Delegated), Some(other)) if mode_is_flag => {
                return Err(conflict("--aa-mode 7702", other));
            }
            (Some(ExecutionKind::Delegated), Some(_)) => Mode::Atomic,
            (Some(ExecutionKind::Delegated), None) if names_paymaster && !mode_is_flag => {
                Mode::Atomic
            }
            (Some(kind), _) => Mode::Only(kind),
            (None, _) if self.aa || provider.is_some() => Mode::Atomic,
            (None, _) => Mode::Automatic,
        };
        let trimmed =
            |name: &str| Ok::<_, Error>(variable(name)?.map(|text| text.trim().to_owned()));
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
            pimlico_key: trimmed("PIMLICO_API_KEY")?.map(Secret::new),
            alchemy_key: trimmed("ALCHEMY_API_KEY")?.map(Secret::new),
            policy: self.gas_policy.or(trimmed("AOMI_GAS_POLICY_ID")?),
            alchemy_policy: trimmed("ALCHEMY_GAS_POLICY_ID")?,
        };
        let gas_token = self.gas_token.map(|word| match word.starts_with("0x") {
            true => parse_address(&word)
                .map(TokenRef::Address)
                .map_err(|error| error.within("--gas-token")),
            false => Ok(TokenRef::Symbol(word)),
        });
        let smart_account = smart_account(self.account.as_deref(), self.salt.as_deref())?;
        let permission = setting(
            self.permission,
            "--permission",
            "AOMI_PERMISSION",
            str::parse,
        )?;
        Ok(Sending {
            permission,
            mode,
            providers,
            smart_account,
            gas_token: gas_token.transpose()?,
            pay_gas: self.pay_gas,
        })
    }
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

fn smart_account(kind: Option<&str>, salt: Option<&str>) -> Result<Option<SmartAccount>> {
    let Some(kind) = kind else {
        return salt.map_or(Ok(None), |_| {
            Err(Error::new(
                Code::Usage,
                "--salt needs --account",
                "Give both, or neither.",
            ))
        });
    };
    let salt = parse_uint(salt.unwrap_or("0")).ok_or_else(|| {
        Error::input(
            "--salt is not a whole number",
            "Give it in decimal or as 0x….",
        )
    })?;
    Ok(Some(SmartAccount {
        kind: kind
            .parse()
            .map_err(|error: Error| error.within("--account"))?,
        salt,
    }))
}
