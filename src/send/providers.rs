//! The hosted bundlers and paymasters that are known by name, and the options that choose one.

use std::str::FromStr;

use crate::chain::Endpoint;
use crate::types::{Error, Result, Secret, Untrusted};

const ALCHEMY_HOSTS: [(u64, &str); 6] = [
    (1, "eth-mainnet"),
    (11155111, "eth-sepolia"),
    (137, "polygon-mainnet"),
    (42161, "arb-mainnet"),
    (8453, "base-mainnet"),
    (10, "opt-mainnet"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostedProvider {
    Pimlico,
    Alchemy,
}

impl FromStr for HostedProvider {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "pimlico" => Ok(Self::Pimlico),
            "alchemy" => Ok(Self::Alchemy),
            _ => Err(Error::input(
                format!("\"{}\" is no provider", Untrusted::excerpt(text, 20)),
                "Give pimlico or alchemy.",
            )),
        }
    }
}

impl HostedProvider {
    fn domain(self) -> &'static str {
        match self {
            Self::Pimlico => "pimlico.io",
            Self::Alchemy => "alchemy.com",
        }
    }

    pub(super) fn behind(endpoint: &Endpoint) -> Option<Self> {
        [Self::Pimlico, Self::Alchemy]
            .into_iter()
            .find(|provider| endpoint.is_under(provider.domain()))
    }
}

fn pimlico_url(chain_id: u64, key: Option<&Secret>) -> Option<Endpoint> {
    let Some(key) = key else {
        return format!("https://public.pimlico.io/v2/{chain_id}/rpc")
            .parse()
            .ok();
    };
    let base = format!("https://api.pimlico.io/v2/{chain_id}/rpc");
    let mut url = base.parse::<Endpoint>().ok()?.url();
    url.query_pairs_mut().append_pair("apikey", key.reveal());
    url.as_str().parse().ok()
}

fn alchemy_url(chain_id: u64, key: &Secret) -> Option<Endpoint> {
    let (_, host) = ALCHEMY_HOSTS.iter().find(|(id, _)| *id == chain_id)?;
    let base = format!("https://{host}.g.alchemy.com/v2");
    let mut url = base.parse::<Endpoint>().ok()?.url();
    url.path_segments_mut().ok()?.push(key.reveal());
    url.as_str().parse().ok()
}

/// What the flags and the environment say.
#[derive(Clone, Default)]
pub struct Providers {
    pub chosen: Option<HostedProvider>,
    pub bundler_url: Option<Endpoint>,
    pub paymaster_url: Option<Endpoint>,
    pub pimlico_key: Option<Secret>,
    pub alchemy_key: Option<Secret>,
    pub policy: Option<String>,
    pub alchemy_policy: Option<String>,
}

impl Providers {
    pub(super) fn policy_for(&self, provider: Option<HostedProvider>) -> Option<&str> {
        if self.policy.is_some() || provider == Some(HostedProvider::Pimlico) {
            return self.policy.as_deref();
        }
        self.alchemy_policy.as_deref()
    }

    /// The chosen provider, or else the one that there is a key for.
    fn preset(&self) -> HostedProvider {
        if let Some(chosen) = self.chosen {
            return chosen;
        }
        let prefers_alchemy = self.alchemy_policy.is_some() || self.pimlico_key.is_none();
        if self.alchemy_key.is_some() && prefers_alchemy {
            HostedProvider::Alchemy
        } else {
            HostedProvider::Pimlico
        }
    }

    pub(super) fn preset_bundler(&self, chain_id: u64) -> Option<Endpoint> {
        match self.preset() {
            HostedProvider::Pimlico => pimlico_url(chain_id, self.pimlico_key.as_ref()),
            HostedProvider::Alchemy => alchemy_url(chain_id, self.alchemy_key.as_ref()?),
        }
    }

    /// A key that merely lies in the environment sponsors nothing.
    pub(super) fn preset_paymaster(&self, chain_id: u64, with_token: bool) -> Option<Endpoint> {
        let is_wanted = match self.preset() {
            HostedProvider::Pimlico => {
                let was_asked_for = self.chosen.is_some() || self.policy.is_some() || with_token;
                self.pimlico_key.is_some() && was_asked_for
            }
            HostedProvider::Alchemy => self.policy_for(Some(HostedProvider::Alchemy)).is_some(),
        };
        if !is_wanted {
            return None;
        }
        self.preset_bundler(chain_id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn presets_follow_the_keys_and_keep_them_in_their_place() {
        let key = || Some(Secret::new("k/e?y&1"));
        let pimlico = "https://api.pimlico.io/v2/8453/rpc?apikey=k%2Fe%3Fy%261";
        let alchemy = "https://base-mainnet.g.alchemy.com/v2/k%2Fe%3Fy&1";
        let none = Providers::default;
        for (providers, bundler, sponsors) in [
            (none(), "https://public.pimlico.io/v2/8453/rpc", false),
            (
                Providers {
                    pimlico_key: key(),
                    ..none()
                },
                pimlico,
                false,
            ),
            (
                Providers {
                    pimlico_key: key(),
                    chosen: Some(HostedProvider::Pimlico),
                    ..none()
                },
                pimlico,
                true,
            ),
            (
                Providers {
                    pimlico_key: key(),
                    policy: Some("sp_1".into()),
                    ..none()
                },
                pimlico,
                true,
            ),
            (
                Providers {
                    alchemy_key: key(),
                    ..none()
                },
                alchemy,
                false,
            ),
            (
                Providers {
                    alchemy_key: key(),
                    pimlico_key: key(),
                    alchemy_policy: Some("p".into()),
                    ..none()
                },
                alchemy,
                true,
            ),
        ] {
            let found = providers.preset_bundler(8453).unwrap();
            assert_eq!(found.reveal(), bundler);
            assert_eq!(HostedProvider::behind(&found), Some(providers.preset()));
            assert_eq!(
                providers.preset_paymaster(8453, false),
                sponsors.then_some(found)
            );
        }
        assert_eq!(
            HostedProvider::behind(&"https://notpimlico.io".parse().unwrap()),
            None
        );
    }
}
