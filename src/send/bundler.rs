//! An ERC-4337 bundler. It is asked for prices and limits, and is handed operations. Only the chain
//! says what they did.

use alloy::primitives::{Address, B256, U64, U128};
use serde::Deserialize;
use serde_json::{Value, json};

use super::SendError;
use crate::chain::{FeeCaps, RpcError, Service};
use crate::standards::entry_point::{Gas, OperationRefusal};
use crate::types::{Error, Result};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Estimate {
    call_gas_limit: U64,
    verification_gas_limit: U64,
    pre_verification_gas: U64,
    paymaster_verification_gas_limit: Option<U64>,
    paymaster_post_op_gas_limit: Option<U64>,
}

impl From<Estimate> for Gas {
    /// The paymaster's limits are zero where the bundler gives none.
    fn from(estimate: Estimate) -> Self {
        let or_zero = |limit: Option<U64>| limit.unwrap_or_default().to();
        Self {
            call: estimate.call_gas_limit.to(),
            verification: estimate.verification_gas_limit.to(),
            pre_verification: estimate.pre_verification_gas.to(),
            paymaster_verification: or_zero(estimate.paymaster_verification_gas_limit),
            post_op: or_zero(estimate.paymaster_post_op_gas_limit),
        }
    }
}

/// What a bundler's error means for the caller. Bundlers agree on no error codes for these, so
/// their words are read, here only.
#[derive(PartialEq, Eq)]
pub(super) enum RejectionKind {
    /// It has the operation, or the nonce is used.
    AlreadySeen,
    /// The paymaster's last step failed.
    PostOpFailed,
    Other,
}

impl RejectionKind {
    pub fn of(rejection: &RpcError) -> Self {
        let was_seen = rejection.mentions(&["already known", "aa25", "aa10"]);
        let is_underpriced = rejection.mentions(&["bump", "underpriced"]);
        if was_seen && !is_underpriced {
            Self::AlreadySeen
        } else if rejection.mentions(&["aa50"]) {
            Self::PostOpFailed
        } else {
            Self::Other
        }
    }
}

pub(super) struct Bundler {
    service: Service,
}

impl Bundler {
    pub fn new(service: Service) -> Self {
        Self { service }
    }

    pub fn masked_url(&self) -> String {
        self.service.endpoint.to_string()
    }

    /// The least prices that it takes, or zero where it does not say. There is no standard method.
    pub async fn least_prices(&self) -> Result<FeeCaps> {
        let method = "pimlico_getUserOperationGasPrice";
        if let Ok(tiers) = self.service.ask::<Value>(method, json!([])).await? {
            let standard = &tiers["standard"];
            return Ok(FeeCaps {
                max: wei(&standard["maxFeePerGas"]),
                tip: wei(&standard["maxPriorityFeePerGas"]),
            });
        }
        let method = "rundler_maxPriorityFeePerGas";
        let reply = self.service.ask::<Value>(method, json!([])).await?;
        let tip = reply.map_or(0, |tip| wei(&tip));
        // The margin that Alchemy recommends.
        let tip = tip.saturating_add(tip / 4);
        Ok(FeeCaps { max: 0, tip })
    }

    pub async fn estimate(
        &self,
        operation: Value,
        entry_point: Address,
    ) -> Result<Result<Gas, RpcError>> {
        let method = "eth_estimateUserOperationGas";
        let params = json!([operation, entry_point.to_string()]);
        let reply = self.service.ask::<Estimate>(method, params).await?;
        Ok(reply.map(Gas::from))
    }

    /// Returns the reason if it rejects the operation. "I have it" and "that nonce is used" are no
    /// rejections: an earlier send may have got through, and the chain will tell.
    pub async fn send(
        &self,
        operation: &Value,
        entry_point: Address,
    ) -> Result<Option<OperationRefusal>> {
        let method = "eth_sendUserOperation";
        let params = json!([operation, entry_point.to_string()]);
        let Err(rejection) = self.service.submit(method, params).await? else {
            return Ok(None);
        };
        if RejectionKind::of(&rejection) == RejectionKind::AlreadySeen {
            return Ok(None);
        }
        Ok(Some(OperationRefusal::parse(&rejection.message)))
    }

    /// The transaction that it says included the operation. The chain has to confirm that.
    pub async fn bundle_of(&self, hash: B256) -> Option<B256> {
        let method = "eth_getUserOperationReceipt";
        let Ok(Ok(receipt)) = self.service.ask::<Value>(method, json!([hash])).await else {
            return None;
        };
        B256::deserialize(&receipt["receipt"]["transactionHash"]).ok()
    }

    pub fn refused(&self, rejection: &RpcError) -> Error {
        let bundler = self.masked_url();
        let refusal = OperationRefusal::parse(&rejection.message);
        SendError::BundlerRefused { bundler, refusal }.into()
    }

    pub fn overcharges(&self, gas: u64, purpose: &'static str) -> Error {
        let bundler = self.masked_url();
        SendError::BundlerOvercharges {
            bundler,
            gas,
            purpose,
        }
        .into()
    }
}

fn wei(value: &Value) -> u128 {
    U128::deserialize(value).map_or(0, |wei| wei.to())
}
