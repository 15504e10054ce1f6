//! A contract's ABI from its verified source: Sourcify, and with a key Etherscan.

use alloy::json_abi::Function;
use alloy::primitives::Address;
use serde_json::Value;

use super::{Ask, KeyPlace, Networks};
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

/// A proxy gets its implementation's functions too.
pub async fn abi(
    networks: &Networks,
    chain_id: u64,
    address: Address,
    key: Option<&Secret>,
) -> Result<Option<Verified>> {
    let chain_id = if chain_id == LOCAL_FORK { 1 } else { chain_id }.to_string();
    let find = async |address: Address| match (sourcify(networks, &chain_id, address).await, key) {
        (Ok(None) | Err(_), Some(key)) => etherscan(networks, &chain_id, address, key).await,
        (found, _) => found,
    };
    let Some(mut found) = find(address).await? else {
        return Ok(None);
    };
    if let Some(implementation) = found.implementation {
        found.functions.splice(
            ..0,
            find(implementation)
                .await?
                .into_iter()
                .flat_map(|inner| inner.functions),
        );
    }
    Ok(Some(found))
}

async fn sourcify(
    networks: &Networks,
    chain_id: &str,
    address: Address,
) -> Result<Option<Verified>> {
    let api = networks.api("sourcify", SOURCIFY)?;
    let address = address.to_string();
    let reply = api
        .get(
            &["v2", "contract", chain_id, &address],
            &[("fields", "abi,proxyResolution")],
        )
        .await?;
    Ok(reply.and_then(|reply| {
        read(
            "Sourcify",
            &reply["abi"],
            &reply["proxyResolution"]["implementations"][0]["address"],
        )
    }))
}

async fn etherscan(
    networks: &Networks,
    chain_id: &str,
    address: Address,
    key: &Secret,
) -> Result<Option<Verified>> {
    let api = networks.api("etherscan", ETHERSCAN)?;
    let address = address.to_string();
    let query = [
        ("chainid", chain_id),
        ("module", "contract"),
        ("action", "getsourcecode"),
        ("address", &address),
    ];
    let ask = Ask {
        key: Some((key, KeyPlace::Query("apikey"))),
        ..Ask::get(&[], &query)
    };
    let reply = api
        .ask(&ask)
        .await?
        .map_err(|declined| api.unusable(&declined.cause))?;
    if let Some(complaint) = reply["result"].as_str() {
        return Err(api.unusable(&format!(
            "it answered \"{}\"",
            api.quote(complaint, Some(key))
        )));
    }
    // For a contract that is not verified, the field holds a sentence.
    let entry = &reply["result"][0];
    let abi = entry["ABI"]
        .as_str()
        .and_then(|text| serde_json::from_str(text).ok())
        .unwrap_or_default();
    Ok(read("Etherscan", &abi, &entry["Implementation"]))
}

fn read(source: &'static str, abi: &Value, implementation: &Value) -> Option<Verified> {
    require_shallow(abi, "the ABI").ok()?;
    let functions = abi
        .as_array()?
        .iter()
        .filter(|item| item["type"] == "function");
    let functions = functions
        .filter_map(|item| serde_json::from_str(&item.to_string()).ok())
        .collect();
    Some(Verified {
        source,
        functions,
        implementation: implementation.as_str().and_then(|text| text.parse().ok()),
    })
}
