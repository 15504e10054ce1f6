//! A contract's ABI from its verified source: Sourcify, and with a key Etherscan.

use alloy::json_abi::Function;
use alloy::primitives::Address;
use serde_json::Value;

use super::{ApiRequest, KeyPlace, Networks};
use crate::types::{Result, Secret, require_shallow};

const SOURCIFY: &str = "https://sourcify.dev/server";
const ETHERSCAN: &str = "https://api.etherscan.io/v2/api";
const LOCAL_FORK: u64 = 31337;

pub struct Verified {
    pub source: &'static str,
    pub functions: Vec<Function>,
    /// For a proxy, the contract whose code it runs.
    pub implementation: Option<Address>,
}

/// A proxy gets its implementation's functions too, ahead of its own.
pub async fn abi(
    networks: &Networks,
    chain_id: u64,
    address: Address,
    etherscan_key: Option<&Secret>,
) -> Result<Option<Verified>> {
    // A local fork has Ethereum's contracts.
    let chain_id = if chain_id == LOCAL_FORK { 1 } else { chain_id };
    let sources = Sources {
        networks,
        chain_id: chain_id.to_string(),
        etherscan_key,
    };
    let Some(mut contract) = sources.find(address).await? else {
        return Ok(None);
    };
    if let Some(address) = contract.implementation
        && let Some(implementation) = sources.find(address).await?
    {
        contract.functions = [implementation.functions, contract.functions].concat();
    }
    Ok(Some(contract))
}

struct Sources<'a> {
    networks: &'a Networks,
    chain_id: String,
    etherscan_key: Option<&'a Secret>,
}

impl Sources<'_> {
    async fn find(&self, address: Address) -> Result<Option<Verified>> {
        let address = address.to_string();
        let on_sourcify = self.sourcify(&address).await;
        if let Ok(Some(_)) = on_sourcify {
            return on_sourcify;
        }
        match self.etherscan_key {
            Some(key) => self.etherscan(&address, key).await,
            None => on_sourcify,
        }
    }

    async fn sourcify(&self, address: &str) -> Result<Option<Verified>> {
        let api = self.networks.api("sourcify", SOURCIFY)?;
        let path = ["v2", "contract", &self.chain_id, address];
        let Some(reply) = api.get(&path, &[("fields", "abi,proxyResolution")]).await? else {
            return Ok(None);
        };
        let implementation = &reply["proxyResolution"]["implementations"][0]["address"];
        Ok(Verified::read("Sourcify", &reply["abi"], implementation))
    }

    async fn etherscan(&self, address: &str, key: &Secret) -> Result<Option<Verified>> {
        let api = self.networks.api("etherscan", ETHERSCAN)?;
        let query = [
            ("chainid", self.chain_id.as_str()),
            ("module", "contract"),
            ("action", "getsourcecode"),
            ("address", address),
        ];
        let request = ApiRequest {
            key: Some((key, KeyPlace::Query("apikey"))),
            ..ApiRequest::get(&[], &query)
        };
        let reply = api.ask(&request).await?;
        let reply = reply.map_err(|declined| api.unusable(&declined.cause))?;
        if let Some(complaint) = reply["result"].as_str() {
            let complaint = api.quote(complaint, Some(key));
            return Err(api.unusable(&format!("it answered \"{complaint}\"")));
        }
        let entry = &reply["result"][0];
        // For a contract that is not verified, the field holds a sentence.
        let abi_text = entry["ABI"].as_str().unwrap_or_default();
        let abi = serde_json::from_str(abi_text).unwrap_or_default();
        Ok(Verified::read("Etherscan", &abi, &entry["Implementation"]))
    }
}

impl Verified {
    fn read(source: &'static str, abi: &Value, implementation: &Value) -> Option<Self> {
        require_shallow(abi, "the ABI").ok()?;
        let mut functions = Vec::new();
        for item in abi.as_array()? {
            if item["type"] == "function"
                && let Ok(function) = serde_json::from_str(&item.to_string())
            {
                functions.push(function);
            }
        }
        Some(Self {
            source,
            functions,
            implementation: implementation.as_str().and_then(|text| text.parse().ok()),
        })
    }
}
