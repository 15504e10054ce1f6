//! A paymaster's service (ERC-7677). It sees operations only before they are signed.

use alloy::eips::eip7702::SignedAuthorization;
use alloy::primitives::{Address, Bytes, U64};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Provider, wire};
use crate::chain::Service;
use crate::standards::entry_point::{Operation, Version, explain_refusal};
use crate::types::{Code, Error, Result};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Offer {
    paymaster_and_data: Option<Bytes>,
    paymaster: Option<Address>,
    paymaster_data: Option<Bytes>,
    paymaster_verification_gas_limit: Option<U64>,
    paymaster_post_op_gas_limit: Option<U64>,
}

pub(super) struct Paymaster {
    pub service: Service,
    context: Map<String, Value>,
}

impl Paymaster {
    /// ERC-7677 leaves the context to each provider. `policy` and `token` go into it under that provider's names.
    pub fn new(
        service: Service,
        mut context: Map<String, Value>,
        provider: Option<Provider>,
        policy: Option<&str>,
        token: Option<Address>,
    ) -> Self {
        let name = if provider == Some(Provider::Pimlico) {
            "sponsorshipPolicyId"
        } else {
            "policyId"
        };
        context.extend(policy.map(|policy| (name.into(), json!(policy))));
        context.extend(token.map(|token| match provider {
            Some(Provider::Alchemy) => (
                "erc20Context".into(),
                json!({"tokenAddress": token.to_string()}),
            ),
            _ => ("token".into(), json!(token.to_string())),
        }));
        Self { service, context }
    }

    /// Fills in data that is good enough to estimate gas with, and returns the paymaster's address.
    pub async fn stub(
        &self,
        operation: &mut Operation,
        authorization: Option<&SignedAuthorization>,
    ) -> Result<Address> {
        self.fill("pm_getPaymasterStubData", operation, authorization)
            .await
    }

    /// Fills in the real data, which holds for this very operation only.
    pub async fn commit(
        &self,
        operation: &mut Operation,
        authorization: Option<&SignedAuthorization>,
    ) -> Result<()> {
        self.fill("pm_getPaymasterData", operation, authorization)
            .await
            .map(drop)
    }

    async fn fill(
        &self,
        method: &'static str,
        operation: &mut Operation,
        authorization: Option<&SignedAuthorization>,
    ) -> Result<Address> {
        let entry_point = operation.entry_point;
        let unsigned = wire::unsigned(operation, authorization);
        let chain_id = U64::from(entry_point.chain_id);
        let params = json!([
            unsigned,
            entry_point.address.to_string(),
            chain_id,
            self.context
        ]);
        let offer: Offer = self
            .service
            .ask(method, params)
            .await?
            .map_err(|rejection| self.refusal(&explain_refusal(&rejection.message)))?;
        let paymaster = match entry_point.version {
            Version::V06 => offer
                .paymaster_and_data
                .and_then(|both| Some((Address::from_slice(both.get(..20)?), both.slice(20..)))),
            Version::V07 | Version::V08 => offer
                .paymaster
                .map(|address| (address, offer.paymaster_data.unwrap_or_default())),
        };
        // With no paymaster in it, the operation would be the account's to pay.
        let (address, data) = paymaster
            .filter(|(address, _)| !address.is_zero())
            .ok_or_else(|| self.refusal("its answer names no paymaster"))?;
        let gas = &mut operation.gas;
        gas.paymaster_verification = offer
            .paymaster_verification_gas_limit
            .map_or(gas.paymaster_verification, |gas| gas.to());
        gas.post_op = offer
            .paymaster_post_op_gas_limit
            .map_or(gas.post_op, |gas| gas.to());
        operation.paymaster = Some((address, data));
        Ok(address)
    }

    pub fn refusal(&self, reason: &str) -> Error {
        Error::new(
            Code::NotSponsored,
            format!(
                "the paymaster at {} will not pay for this: {reason}",
                self.service.endpoint
            ),
            "Nothing was signed. Check its policy and its key.",
        )
    }
}
