//! A paymaster's service (ERC-7677). It sees operations only before they are signed.

use alloy::eips::eip7702::SignedAuthorization;
use alloy::primitives::{Address, Bytes, U64};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::providers::HostedProvider;
use super::{SendError, wire};
use crate::chain::Service;
use crate::standards::entry_point::{EntryPointVersion, Operation, OperationRefusal};
use crate::types::{Error, Result, Untrusted};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct PaymasterReply {
    paymaster_and_data: Option<Bytes>,
    paymaster: Option<Address>,
    paymaster_data: Option<Bytes>,
    paymaster_verification_gas_limit: Option<U64>,
    paymaster_post_op_gas_limit: Option<U64>,
}

impl PaymasterReply {
    /// The paymaster's address, and the data that it wants.
    fn paymaster(&self, version: EntryPointVersion) -> Option<(Address, Bytes)> {
        if version == EntryPointVersion::V06 {
            let packed = self.paymaster_and_data.as_ref()?;
            let address = Address::from_slice(packed.get(..20)?);
            return Some((address, packed.slice(20..)));
        }
        let data = self.paymaster_data.clone().unwrap_or_default();
        Some((self.paymaster?, data))
    }
}

pub(super) struct Paymaster {
    service: Service,
    context: Map<String, Value>,
}

impl Paymaster {
    /// ERC-7677 leaves the context to each provider. `policy` and `token` go into it under that
    /// provider's names.
    pub fn new(
        service: Service,
        mut context: Map<String, Value>,
        provider: Option<HostedProvider>,
        policy: Option<&str>,
        token: Option<Address>,
    ) -> Self {
        if let Some(policy) = policy {
            let name = match provider {
                Some(HostedProvider::Pimlico) => "sponsorshipPolicyId",
                Some(HostedProvider::Alchemy) | None => "policyId",
            };
            context.insert(name.into(), json!(policy));
        }
        if let Some(token) = token {
            let token = token.to_string();
            if provider == Some(HostedProvider::Alchemy) {
                context.insert("erc20Context".into(), json!({"tokenAddress": token}));
            } else {
                context.insert("token".into(), json!(token));
            }
        }
        Self { service, context }
    }

    /// Fills in data that is good enough to estimate gas with, and returns the paymaster's address.
    pub async fn add_stub_data(
        &self,
        operation: &mut Operation,
        authorization: Option<&SignedAuthorization>,
    ) -> Result<Address> {
        self.fill("pm_getPaymasterStubData", operation, authorization)
            .await
    }

    /// Fills in the real data, which holds for this very operation only.
    pub async fn add_final_data(
        &self,
        operation: &mut Operation,
        authorization: Option<&SignedAuthorization>,
    ) -> Result<()> {
        self.fill("pm_getPaymasterData", operation, authorization)
            .await?;
        Ok(())
    }

    async fn fill(
        &self,
        method: &'static str,
        operation: &mut Operation,
        authorization: Option<&SignedAuthorization>,
    ) -> Result<Address> {
        let entry_point = operation.entry_point;
        let params = json!([
            wire::unsigned(operation, authorization),
            entry_point.address.to_string(),
            U64::from(entry_point.chain_id),
            self.context
        ]);
        let reply = self.service.ask::<PaymasterReply>(method, params).await?;
        let reply = reply.map_err(|rejection| self.refused(&rejection.message))?;

        // With no paymaster in it, the operation would be the account's to pay.
        let named = reply.paymaster(entry_point.version);
        let Some((address, data)) = named.filter(|(address, _)| !address.is_zero()) else {
            return Err(self.unusable("its answer names no paymaster"));
        };
        if let Some(limit) = reply.paymaster_verification_gas_limit {
            operation.gas.paymaster_verification = limit.to();
        }
        if let Some(limit) = reply.paymaster_post_op_gas_limit {
            operation.gas.post_op = limit.to();
        }
        operation.paymaster = Some((address, data));
        Ok(address)
    }

    /// For an offer that we do not take.
    pub fn unusable(&self, reason: &str) -> Error {
        self.refused(&Untrusted::new(reason))
    }

    fn refused(&self, reason: &Untrusted) -> Error {
        let paymaster = self.service.endpoint.to_string();
        let refusal = OperationRefusal::parse(reason);
        SendError::PaymasterRefused { paymaster, refusal }.into()
    }
}
