//! The chain table and the address book: `data/`, extended by protocols and by the user's config.

mod chain;
mod keys;
mod rows;
#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::sync::Arc;

pub use chain::Chain;
pub use keys::check_row_keys;
pub use rows::{Family, Tables};

use super::contract::Deployments;
use crate::types::{Code, Error, Result, Untrusted};

const BUILT_IN: [&str; 3] = [
    include_str!("../../../data/chains.toml"),
    include_str!("../../../data/tokens.toml"),
    include_str!("../../../data/addresses.toml"),
];

#[derive(Clone, Debug)]
pub struct Chains(Vec<Arc<Chain>>);

impl Chains {
    /// The built-in chains and each protocol's addresses, with the user's rows on top.
    pub fn load(deployments: &[Deployments], configured: &Tables) -> Result<Self> {
        Self::assemble(built_in_tables(deployments)?, deployments, configured)
    }

    fn assemble(
        mut tables: Tables,
        deployments: &[Deployments],
        configured: &Tables,
    ) -> Result<Self> {
        // Later rows win, so the config's come last.
        tables.append(configured.clone());
        let mut chains: Vec<Chain> = Vec::new();
        for row in &tables.chain {
            let chain = Chain::assemble(row, &tables, deployments).map_err(refused_key)?;
            chains.retain(|earlier| earlier.id != row.id);
            chains.push(chain);
        }

        for row in &configured.token {
            require_known(&chains, row.chain)?;
        }
        for row in &configured.contract {
            require_known(&chains, row.chain)?;
        }
        for (name, endpoints) in &configured.rpc {
            named_in_config(&mut chains, name)?.endpoints = endpoints.clone();
        }
        for (name, relays) in &configured.send {
            named_in_config(&mut chains, name)?.relays = relays.clone();
        }
        let table: Arc<[Chain]> = chains.as_slice().into();
        for chain in &mut chains {
            chain.table = table.clone();
        }
        Ok(Self(chains.into_iter().map(Arc::new).collect()))
    }

    pub fn all(&self) -> &[Arc<Chain>] {
        &self.0
    }

    /// Finds a chain by its id or one of its names.
    pub fn find(&self, word: impl Display) -> Result<Arc<Chain>> {
        let word = word.to_string();
        if let Some(chain) = self.0.iter().find(|chain| chain.answers_to(&word)) {
            return Ok(chain.clone());
        }
        let known: Vec<String> = self
            .0
            .iter()
            .map(|chain| format!("{} ({})", chain.name, chain.id))
            .collect();
        let known = known.join(", ");
        Err(Error::new(
            Code::UnknownChain,
            format!("unknown chain \"{}\"", Untrusted::excerpt(&word, 40)),
            format!("Use one of {known}, or add the chain to config.toml."),
        ))
    }
}

fn built_in_tables(deployments: &[Deployments]) -> Result<Tables> {
    let of_protocols = deployments.iter().map(|protocol| protocol.addresses);
    let mut tables = Tables::default();
    for text in BUILT_IN.into_iter().chain(of_protocols) {
        let parsed = toml::from_str(text).map_err(|error| {
            let message = format!("a built-in table is invalid: {error}");
            Error::new(Code::DamagedFile, message, "Reinstall aomi.")
        })?;
        tables.append(parsed);
    }
    Ok(tables)
}

fn require_known(chains: &[Chain], id: u64) -> Result<()> {
    if chains.iter().any(|chain| chain.id == id) {
        Ok(())
    } else {
        Err(unknown_in_config(id))
    }
}

fn named_in_config<'a>(chains: &'a mut [Chain], name: &str) -> Result<&'a mut Chain> {
    let chain = chains.iter_mut().find(|chain| chain.answers_to(name));
    chain.ok_or_else(|| unknown_in_config(Untrusted::excerpt(name, 40)))
}

fn unknown_in_config(chain: impl Display) -> Error {
    Error::input(
        format!("config.toml names the chain {chain}, which is not known"),
        "Correct it, or describe that chain in a [[chain]] row.",
    )
}

fn refused_key(reason: String) -> Error {
    let reason = Untrusted::excerpt(&reason, 200);
    Error::new(
        Code::DamagedFile,
        format!("a [[chain]] or [[contract]] row is invalid: {reason}"),
        "Correct it, or remove it.",
    )
}
