//! Asks a node which state some calls would touch. The answer only says what to fetch, so it need
//! not be true.

use std::collections::BTreeMap;

use alloy::primitives::{Address, B256, Bytes, U256, hex};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::{Node, StateKey, quantity};
use crate::types::Call;

/// Stands in for the account's code, so that one traced call runs a whole batch, each step seeing
/// the last. For each call, its calldata has a target, a value and a length as words, and then the
/// data. It passes over failures.
const RUNNER: &[u8] = &hex!(
    "6000" // the place in the calldata
    "5b" "803611" "600a57" "00" // stop at its end
    "5b" "8060400135" // the length
    "80" "82606001" "600037" // copy the data
    "60006000" "82" "6000" "8560200135" "8635" "5af150" // call
    "01606001" "600256" // on to the next
);
/// Under the cap that a transaction has since Osaka.
const GAS: u64 = 16_000_000;
/// The node gets the timeout divided by this. By default that is a second, about as long as
/// fetching takes without its help.
const TIMEOUT_DIVISOR: u32 = 120;

#[derive(Deserialize)]
struct Prestate {
    #[serde(default)]
    storage: BTreeMap<B256, IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct AccessListItem {
    address: Address,
    storage_keys: Vec<B256>,
}

impl Node {
    /// Empty if the node cannot say.
    pub async fn touched(&self, from: Address, calls: &[&Call]) -> Vec<StateKey> {
        // Whoever sends through a private relay does not want a public node to see the calls first.
        if self.has_relays() {
            return Vec::new();
        }
        let call = json!({
            "from": Address::ZERO,
            "to": from,
            "data": runner_calldata(calls),
            "gas": quantity(GAS),
        });
        let overrides = json!({
            from.to_string(): {"code": Bytes::from(RUNNER)},
            Address::ZERO.to_string(): {"balance": U256::from(u128::MAX)},
        });
        let first_answer = async {
            tokio::select! {
                Some(keys) = self.keys_by_trace(&call, &overrides) => keys,
                Some(keys) = self.keys_by_access_list(&call, &overrides) => keys,
                else => Vec::new(),
            }
        };
        let keys = tokio::time::timeout(self.timeout / TIMEOUT_DIVISOR, first_answer).await;
        keys.unwrap_or_default()
    }

    async fn keys_by_trace(&self, call: &Value, overrides: &Value) -> Option<Vec<StateKey>> {
        let options = json!({"tracer": "prestateTracer", "stateOverrides": overrides});
        let params = json!([call, "latest", options]);
        let result = self.rpc.try_once("debug_traceCall", params).await?;
        let mut keys = Vec::new();
        for (address, account) in BTreeMap::<Address, Prestate>::deserialize(result).ok()? {
            add_keys(&mut keys, address, account.storage.into_keys());
        }
        Some(keys)
    }

    async fn keys_by_access_list(&self, call: &Value, overrides: &Value) -> Option<Vec<StateKey>> {
        let params = json!([call, "latest", overrides]);
        let result = self.rpc.try_once("eth_createAccessList", params).await?;
        let items = Vec::<AccessListItem>::deserialize(&result["accessList"]).ok()?;
        if items.is_empty() {
            return None;
        }
        let mut keys = Vec::new();
        for item in items {
            add_keys(&mut keys, item.address, item.storage_keys);
        }
        Some(keys)
    }
}

fn runner_calldata(calls: &[&Call]) -> Bytes {
    let mut calldata = Vec::new();
    for call in calls {
        calldata.extend(call.to.into_word());
        calldata.extend(B256::from(call.value));
        calldata.extend(B256::from(U256::from(call.data.len())));
        calldata.extend_from_slice(&call.data);
    }
    calldata.into()
}

fn add_keys(keys: &mut Vec<StateKey>, address: Address, slots: impl IntoIterator<Item = B256>) {
    keys.push(StateKey::Account(address));
    for slot in slots {
        keys.push(StateKey::Slot(address, slot.into()));
    }
}
