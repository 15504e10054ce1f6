//! Which bundler and which paymaster serve a chain.

use std::str::FromStr;

use alloy::primitives::Address;

use super::bundler::Bundler;
use super::paymaster::Paymaster;
use crate::chain::{Endpoint, Node, Service, ServiceRow};
use crate::types::{Code, Error, Result, Secret, Untrusted};

const ALCHEMY_HOSTS: [(u64, &str); 6] = [
    (1, "eth-mainnet"),
    (11155111, "eth-sepolia"),
    (137, "polygon-mainnet"),
    (42161, "arb-mainnet"),
    (8453, "base-mainnet"),
    (10, "opt-mainnet"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provider {
    Pimlico,
    Alchemy,
}

impl FromStr for Provider {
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

impl Provider {
    fn url(self, chain_id: u64, key: Option<&Secret>) -> Option<Endpoint> {
        let base = match (self, key) {
            (Self::Pimlico, None) => format!("https://public.pimlico.io/v2/{chain_id}/rpc"),
            (Self::Pimlico, Some(_)) => format!("https://api.pimlico.io/v2/{chain_id}/rpc"),
            (Self::Alchemy, _) => {
                format!(
                    "https://{}.g.alchemy.com/v2",
                    ALCHEMY_HOSTS.iter().find(|(id, _)| *id == chain_id)?.1
                )
            }
        };
        let mut url = base.parse::<Endpoint>().ok()?.url();
        match (self, key) {
            (Self::Pimlico, None) => {}
            (Self::Pimlico, Some(key)) => {
                drop(url.query_pairs_mut().append_pair("apikey", key.reveal()))
            }
            (Self::Alchemy, key) => drop(url.path_segments_mut().ok()?.push(key?.reveal())),
        }
        url.as_str().parse().ok()
    }

    fn behind(endpoint: &Endpoint) -> Option<Self> {
        let known = [
            ("pimlico.io", Self::Pimlico),
            ("alchemy.com", Self::Alchemy),
        ];
        known
            .into_iter()
            .find(|(domain, _)| endpoint.is_under(domain))
            .map(|(_, provider)| provider)
    }
}

/// What the flags and the environment say.
#[derive(Clone, Default)]
pub struct Providers {
    pub chosen: Option<Provider>,
    pub bundler_url: Option<Endpoint>,
    pub paymaster_url: Option<Endpoint>,
    pub pimlico_key: Option<Secret>,
    pub alchemy_key: Option<Secret>,
    pub policy: Option<String>,
    pub alchemy_policy: Option<String>,
}

impl Providers {
    fn policy_for(&self, provider: Option<Provider>) -> Option<&str> {
        self.policy.as_deref().or(self
            .alchemy_policy
            .as_deref()
            .filter(|_| provider != Some(Provider::Pimlico)))
    }

    /// The chosen provider, or else the one that there is a key for.
    fn preset(&self) -> Provider {
        let has_alchemy = self.alchemy_key.is_some()
            && (self.alchemy_policy.is_some() || self.pimlico_key.is_none());
        self.chosen.unwrap_or(if has_alchemy {
            Provider::Alchemy
        } else {
            Provider::Pimlico
        })
    }

    fn preset_bundler(&self, chain_id: u64) -> Option<Endpoint> {
        match self.preset() {
            Provider::Pimlico => Provider::Pimlico.url(chain_id, self.pimlico_key.as_ref()),
            Provider::Alchemy => Provider::Alchemy.url(chain_id, self.alchemy_key.as_ref()),
        }
    }

    /// A key that merely lies in the environment sponsors nothing.
    fn preset_paymaster(&self, chain_id: u64, with_token: bool) -> Option<Endpoint> {
        let is_wanted = match self.preset() {
            Provider::Pimlico => {
                self.pimlico_key.is_some()
                    && (self.chosen.is_some() || self.policy.is_some() || with_token)
            }
            Provider::Alchemy => self.policy_for(Some(Provider::Alchemy)).is_some(),
        };
        self.preset_bundler(chain_id).filter(|_| is_wanted)
    }
}

#[derive(Clone, Copy)]
pub struct Services<'a> {
    pub providers: &'a Providers,
    pub bundlers: &'a [ServiceRow],
    pub paymasters: &'a [ServiceRow],
}

impl Services<'_> {
    /// Refuses options that would silently have no effect.
    pub(super) fn check(&self, node: &Node, with_token: bool) -> Result<()> {
        let Providers {
            chosen,
            alchemy_key,
            bundler_url,
            policy,
            ..
        } = self.providers;
        if *chosen == Some(Provider::Alchemy) && alchemy_key.is_none() && bundler_url.is_none() {
            return Err(Error::new(
                Code::Usage,
                "the provider alchemy needs ALCHEMY_API_KEY",
                "Set it, or give --bundler-url.",
            ));
        }
        if (with_token || policy.is_some()) && !self.has_paymaster(node, with_token) {
            return Err(Error::new(
                Code::Usage,
                format!(
                    "{} needs a paymaster on {}",
                    if with_token {
                        "--gas-token"
                    } else {
                        "--gas-policy"
                    },
                    node.chain
                ),
                "Give --paymaster-url, or set PIMLICO_API_KEY, or ALCHEMY_API_KEY with ALCHEMY_GAS_POLICY_ID.",
            ));
        }
        Ok(())
    }

    /// Whether the user said which bundler to use, as opposed to leaving it to the default.
    pub(super) fn names_a_bundler(&self, node: &Node) -> bool {
        self.providers.chosen.is_some()
            || self
                .pick(
                    node,
                    self.providers.bundler_url.as_ref(),
                    self.bundlers,
                    None,
                )
                .is_some()
    }

    pub(super) fn bundler(&self, node: &Node) -> Result<Bundler> {
        let preset = self.providers.preset_bundler(node.chain.id);
        let row = self
            .pick(
                node,
                self.providers.bundler_url.as_ref(),
                self.bundlers,
                preset,
            )
            .ok_or_else(|| {
                let place = if node.is_local() {
                    "a node on this machine".to_owned()
                } else {
                    node.chain.to_string()
                };
                Error::new(
                    Code::Unsupported,
                    format!("no bundler is set for {place}"),
                    "Nothing was signed. Give --bundler-url.",
                )
            })?;
        Ok(Bundler(Service::bundler(&row, node.chain.id, node.timeout)))
    }

    pub(super) fn has_paymaster(&self, node: &Node, with_token: bool) -> bool {
        self.paymaster_row(node, with_token).is_some()
    }

    pub(super) fn paymaster(&self, node: &Node, token: Option<Address>) -> Option<Paymaster> {
        let row = self.paymaster_row(node, token.is_some())?;
        let provider = Provider::behind(&row.url).or(self.providers.chosen);
        let service = Service::paymaster(&row, node.timeout);
        Some(Paymaster::new(
            service,
            row.context,
            provider,
            self.providers.policy_for(provider),
            token,
        ))
    }

    fn paymaster_row(&self, node: &Node, with_token: bool) -> Option<ServiceRow> {
        let preset = self.providers.preset_paymaster(node.chain.id, with_token);
        self.pick(
            node,
            self.providers.paymaster_url.as_ref(),
            self.paymasters,
            preset,
        )
    }

    /// A row's headers and context go only to its own URL. A local node gets no preset: it may be a
    /// fork, and a hosted bundler would run the operation on the real chain.
    fn pick(
        &self,
        node: &Node,
        given: Option<&Endpoint>,
        rows: &[ServiceRow],
        preset: Option<Endpoint>,
    ) -> Option<ServiceRow> {
        let exact = rows.iter().filter(|row| row.chain == Some(node.chain.id));
        let mut rows = exact.chain(rows.iter().filter(|row| row.chain.is_none()));
        let preset = preset.filter(|_| !node.is_local()).map(ServiceRow::from);
        match given {
            Some(url) => rows
                .find(|row| row.url == *url)
                .cloned()
                .or_else(|| Some(url.clone().into())),
            None if self.providers.chosen.is_some() => preset,
            None => rows
                .find(|row| row.url.is_loopback() || !node.is_local())
                .cloned()
                .or(preset),
        }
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
                    chosen: Some(Provider::Pimlico),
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
            let [found, paymaster] = [
                providers.preset_bundler(8453),
                providers.preset_paymaster(8453, false),
            ];
            assert_eq!(found.as_ref().unwrap().reveal(), bundler);
            assert_eq!(
                Provider::behind(found.as_ref().unwrap()),
                Some(providers.preset())
            );
            assert_eq!(paymaster, found.filter(|_| sponsors));
        }
        assert_eq!(
            Provider::behind(&"https://notpimlico.io".parse().unwrap()),
            None
        );
    }
}
