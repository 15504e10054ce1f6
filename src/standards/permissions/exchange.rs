//! A signed permission as a file: an ERC-7715 response, or the object of Base's SDK.

use alloy::primitives::{Bytes, U256};
use alloy::sol_types::SolValue;
use serde::Deserialize;
use serde_json::{Value, json};

use super::delegation_abi::Delegation;
use super::erc7715::{self, Requested, SCOPED_TYPE};
use super::error::PermissionError;
use super::managers::DELEGATION_MANAGER;
use super::permission::{Form, Permission};
use super::spend::SpendPermission;
use crate::types::Result;

/// The fields of a file that only repeat what is signed.
const REPEATED_FIELDS: [&str; 4] = ["from", "to", "delegationManager", "permissionHash"];

impl Permission {
    /// Everything that its agent needs, and nothing that anyone else can use.
    pub fn export(&self) -> Value {
        match &self.form {
            Form::Spend(_) => json!({
                "chainId": self.chain_id,
                "permission": self.document()["message"],
                "permissionHash": self.digest,
                "signature": self.signature,
            }),
            Form::Delegation(delegation) => json!({
                "chainId": U256::from(self.chain_id),
                "from": self.terms.owner.to_string(),
                "to": self.terms.agent.to_string(),
                "permission": erc7715::permission_json(&self.terms),
                "rules": erc7715::rules_json(&self.terms),
                "context": delegation.context(&self.terms, &self.signature, 0),
                "dependencies": [],
                "delegationManager": DELEGATION_MANAGER.to_string(),
            }),
        }
    }

    /// Reads only what is signed.
    pub fn restore(document: &Value) -> Result<Self> {
        let grant = erc7715::single_item(document)?;
        let (form, signature) = if grant.get("signature").is_some() {
            restore_spend_permission(grant)?
        } else {
            restore_delegation(grant)?
        };
        let chain_id = erc7715::number(&grant["chainId"], "chainId")?;
        Self::new(chain_id, form, signature)
    }

    /// Also refuses a file that says anything else than what is signed.
    pub fn import(document: &Value) -> Result<Self> {
        let grant = erc7715::single_item(document)?;
        let permission = Self::restore(document)?;
        if let Some(field) = permission.altered_field(grant) {
            let reason = format!("it was altered, as its {field} is not what is signed");
            return Err(PermissionError::unusable(reason).into());
        }
        Ok(permission)
    }

    fn altered_field(&self, grant: &Value) -> Option<&'static str> {
        let signed = self.export();
        for field in REPEATED_FIELDS {
            let Some(given) = grant.get(field) else {
                continue;
            };
            let expected = signed[field].to_string();
            if !given.to_string().eq_ignore_ascii_case(&expected) {
                return Some(field);
            }
        }
        let describes_terms = match grant["permission"]["type"].as_str() {
            None => true,
            Some(SCOPED_TYPE) => {
                grant["permission"] == signed["permission"] && grant["rules"] == signed["rules"]
            }
            Some(_) => Requested::parse(grant).is_ok_and(|said| said.is_granted_by(&self.terms)),
        };
        (!describes_terms).then_some("description")
    }
}

fn restore_spend_permission(grant: &Value) -> Result<(Form, Bytes), PermissionError> {
    let Ok(spend) = SpendPermission::deserialize(&grant["permission"]) else {
        let reason = "its permission lacks a field, or has a wrong one";
        return Err(PermissionError::unusable(reason));
    };
    Ok((Form::Spend(spend), hex_field(grant, "signature")?))
}

fn restore_delegation(grant: &Value) -> Result<(Form, Bytes), PermissionError> {
    let context = hex_field(grant, "context")?;
    let Ok(delegations) = Vec::<Delegation>::abi_decode(&context) else {
        let reason = "its context is altered or malformed";
        return Err(PermissionError::unusable(reason));
    };
    let [delegation] = &delegations[..] else {
        let reason = "it was passed on by another delegate";
        return Err(PermissionError::unusable(reason));
    };
    let signature = delegation.signature.clone();
    Ok((Form::Delegation(delegation.clone()), signature))
}

fn hex_field(grant: &Value, name: &str) -> Result<Bytes, PermissionError> {
    Bytes::deserialize(&grant[name])
        .map_err(|_| PermissionError::unusable(format!("its {name} is missing, or is not hex")))
}
