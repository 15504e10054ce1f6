//! An ERC-4337 bundler. It is asked for prices and limits and handed operations; the chain says what they did.

use alloy::primitives::{Address, B256, U64, U128};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::chain::{Rejection, Service};
use crate::standards::entry_point::{Gas, explain_refusal};
use crate::types::{Code, Error, Result};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Estimate {
    call_gas_limit: U64,
    verification_gas_limit: U64,
    pre_verification_gas: U64,
    paymaster_verification_gas_limit: Option<U64>,
    paymaster_post_op_gas_limit: Option<U64>,
}

pub(super) struct Bundler(pub Service);

impl Bundler {
    /// The least maximum price and tip that it takes, as far as it says. There is no standard method.
    pub async fn least_prices(&self) -> Result<(u128, u128)> {
        let wei = |value: &Value| U128::deserialize(value).map_or(0, |wei| wei.to::<u128>());
        if let Ok(tiers) = self
            .0
            .ask::<Value>("pimlico_getUserOperationGasPrice", json!([]))
            .await?
        {
            return Ok((
                wei(&tiers["standard"]["maxFeePerGas"]),
                wei(&tiers["standard"]["maxPriorityFeePerGas"]),
            ));
        }
        let tip = self
            .0
            .ask::<Value>("rundler_maxPriorityFeePerGas", json!([]))
            .await?
            .map_or(0, |tip| wei(&tip));
        // The margin that Alchemy recommends.
        Ok((0, tip.saturating_add(tip / 4)))
    }

    /// The paymaster's limits are zero where it gives none.
    pub async fn estimate(
        &self,
        operation: Value,
        entry_point: Address,
    ) -> Result<Result<Gas, Rejection>> {
        let reply = self
            .0
            .ask::<Estimate>(
                "eth_estimateUserOperationGas",
                json!([operation, entry_point.to_string()]),
            )
            .await?;
        Ok(reply.map(|estimate| Gas {
            call: estimate.call_gas_limit.to(),
            verification: estimate.verification_gas_limit.to(),
            pre_verification: estimate.pre_verification_gas.to(),
            paymaster_verification: estimate
                .paymaster_verification_gas_limit
                .unwrap_or_default()
                .to(),
            post_op: estimate
                .paymaster_post_op_gas_limit
                .unwrap_or_default()
                .to(),
        }))
    }

    /// Returns the reason if it turns the operation down. "I have it" and "that nonce is used" are
    /// no refusals: an earlier send may have got through, and the chain will tell.
    pub async fn send(&self, operation: &Value, entry_point: Address) -> Result<Option<String>> {
        let reply = self
            .0
            .ask::<Value>(
                "eth_sendUserOperation",
                json!([operation, entry_point.to_string()]),
            )
            .await?;
        let is_seen = |rejection: &Rejection| {
            rejection.mentions(&["already known", "aa25", "aa10"])
                && !rejection.mentions(&["bump", "underpriced"])
        };
        Ok(reply
            .err()
            .filter(|rejection| !is_seen(rejection))
            .map(|rejection| explain_refusal(&rejection.message)))
    }

    /// The transaction that it says included the operation. That is only a lead.
    pub async fn bundle_of(&self, hash: B256) -> Option<B256> {
        let receipt = self
            .0
            .ask::<Value>("eth_getUserOperationReceipt", json!([hash]))
            .await
            .ok()?
            .ok()?;
        B256::deserialize(&receipt["receipt"]["transactionHash"]).ok()
    }

    pub fn refusal(&self, reason: &str) -> Error {
        Error::new(
            Code::OperationRefused,
            format!(
                "the bundler at {} will not take the operation: {reason}",
                self.0.endpoint
            ),
            "Nothing was signed. Try again, or choose another with --bundler-url.",
        )
    }
}
