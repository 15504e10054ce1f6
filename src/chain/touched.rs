//! Asks a node which state some calls would touch. The answer only says what to fetch, so it need not be true.

use std::collections::BTreeMap;

use alloy::primitives::{Address, B256, Bytes, U64, U256, hex};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;

use super::{Node, StateKey};
use crate::types::Call;

/// Stands in for the account's code, so that one traced call runs a whole batch, each step seeing the last. Its
/// calldata is a target, a value and a length as words and then the data, for each call. It passes over failures.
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
/// A hint may take this part of `--timeout`. By default that is a second, about as long as fetching without one.
const SHARE_OF_TIMEOUT: u32 = 120;

#[derive(Deserialize)]
struct Prestate {
    #[serde(default)]
    storage: BTreeMap<B256, IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Accessed {
    address: Address,
    storage_keys: Vec<B256>,
}

fn keys(address: Address, slots: impl IntoIterator<Item = B256>) -> impl Iterator<Item = StateKey> {
    [StateKey::Account(address)].into_iter().chain(
        slots
            .into_iter()
            .map(move |slot| StateKey::Slot(address, slot.into())),
    )
}

impl Node {
    /// Empty where the node cannot say.
    pub async fn touched(&self, from: Address, calls: &[&Call]) -> Vec<StateKey> {
        // Whoever sends through a private relay does not want a public node to see the calls first.
        if self.has_relays() {
            return Vec::new();
        }
        let packed = |call: &&Call| {
            let words = [
                call.to.into_word(),
                call.value.into(),
                U256::from(call.data.len()).into(),
            ];
            [words.concat(), call.data.to_vec()].concat()
        };
        let data: Bytes = calls.iter().flat_map(packed).collect();
        let call = json!({"from": Address::ZERO, "to": from, "data": data, "gas": U64::from(GAS)});
        let overrides = json!({from.to_string(): {"code": Bytes::from(RUNNER)}, Address::ZERO.to_string(): {"balance": U256::from(u128::MAX)}});
        let traced = async {
            let params =
                json!([call, "latest", {"tracer": "prestateTracer", "stateOverrides": overrides}]);
            let state = BTreeMap::<Address, Prestate>::deserialize(
                self.rpc.attempt("debug_traceCall", &params).await?,
            )
            .ok()?;
            Some(
                state
                    .into_iter()
                    .flat_map(|(address, one)| keys(address, one.storage.into_keys()))
                    .collect(),
            )
        };
        let listed = async {
            let reply = self
                .rpc
                .attempt("eth_createAccessList", &json!([call, "latest", overrides]))
                .await?;
            let list = Vec::<Accessed>::deserialize(&reply["accessList"])
                .ok()
                .filter(|list| !list.is_empty())?;
            Some(
                list.into_iter()
                    .flat_map(|one| keys(one.address, one.storage_keys))
                    .collect(),
            )
        };
        let first = async {
            tokio::select! {
                Some(keys) = traced => keys,
                Some(keys) = listed => keys,
                else => Vec::new(),
            }
        };
        tokio::time::timeout(self.timeout / SHARE_OF_TIMEOUT, first)
            .await
            .unwrap_or_default()
    }
}
