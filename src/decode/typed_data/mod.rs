//! EIP-712 documents as dapps write them, and their digest.
//!
//! alloy's version ignores the declared order of the domain's fields, and takes large numbers
//! through floats. Here one walk both hashes a value and lists it, so what is shown is what is
//! signed.

mod hasher;
mod struct_types;

use alloy::primitives::{Address, B256, U256, keccak256};
use serde_json::{Map, Value, json};

use self::hasher::StructHasher;
use self::struct_types::{DOMAIN_TYPE, StructTypes, implied_domain_type};
use super::fields::FieldList;
use super::{Field, Leaf};
use crate::types::{Error, Result, Untrusted, parse_uint};

/// EIP-191's prefix, and its version byte for typed data.
const DIGEST_PREFIX: [u8; 2] = [0x19, 0x01];

#[derive(Clone, Debug)]
pub struct TypedData {
    pub primary_type: String,
    pub domain_separator: B256,
    pub digest: B256,
    /// Only what the domain's type declares, since nothing else is signed.
    pub domain: Vec<Field>,
    pub(super) message: FieldList,
}

impl TypedData {
    /// Refuses a document that holds a value which the signature would not cover.
    pub fn parse(document: &Value) -> Result<Self> {
        Self::read(document).map_err(|why| {
            let why = Untrusted::excerpt(&why, 300);
            Error::input(
                format!("the typed data is not valid: {why}"),
                "It needs types, primaryType, domain and message, as for eth_signTypedData_v4.",
            )
        })
    }

    /// Writes a document for `eth_signTypedData_v4`. `types` holds each struct's name and members,
    /// as in `("Permit", "address owner,uint256 value")`, the primary type first.
    pub fn document(domain: Value, types: &[(&str, &str)], message: Value) -> Value {
        let mut declared = Map::new();
        declared.insert(DOMAIN_TYPE.into(), json!(implied_domain_type(&domain)));
        for &(name, members) in types {
            declared.insert(name.into(), members_json(members));
        }
        let primary_type = types.first().map(|(name, _)| name);
        json!({
            "types": declared,
            "primaryType": primary_type,
            "domain": domain,
            "message": message,
        })
    }

    pub fn chain_id(&self) -> Option<U256> {
        match self.domain_field("chainId")? {
            Leaf::Uint(id) => Some(*id),
            Leaf::Text(text) => parse_uint(&text.to_string()),
            _ => None,
        }
    }

    pub fn verifying_contract(&self) -> Option<Address> {
        match self.domain_field("verifyingContract")? {
            Leaf::Address(address) => Some(*address),
            Leaf::Text(text) => text.to_string().parse().ok(),
            _ => None,
        }
    }

    fn domain_field(&self, name: &str) -> Option<&Leaf> {
        let field = self.domain.iter().find(|field| field.path == name)?;
        Some(&field.leaf)
    }

    fn read(document: &Value) -> Result<Self, String> {
        let empty_domain = json!({});
        let domain = document.get("domain").unwrap_or(&empty_domain);
        let message = &document["message"];
        let types = StructTypes::read(&document["types"], domain)?;
        let primary_type = match document["primaryType"].as_str() {
            Some(name) if types.declares(name) => name,
            _ => return Err("its primaryType is missing, or is not among its types".into()),
        };
        types.check_references(primary_type)?;

        let mut hasher = StructHasher::new(&types);
        let domain_separator = hasher
            .hash(DOMAIN_TYPE, domain)
            .map_err(|why| format!("domain: {why}"))?;
        let domain_fields = hasher.take_fields();

        let mut preimage = DIGEST_PREFIX.to_vec();
        preimage.extend(domain_separator);
        if primary_type == DOMAIN_TYPE {
            check_unsigned_message(message, domain)?;
        } else {
            let message_hash = hasher
                .hash(primary_type, message)
                .map_err(|why| format!("message: {why}"))?;
            preimage.extend(message_hash);
        }
        Ok(Self {
            primary_type: primary_type.to_owned(),
            domain_separator,
            digest: keccak256(preimage),
            domain: domain_fields.fields,
            message: hasher.take_fields(),
        })
    }
}

/// Where the primary type is the domain, the digest covers no message. So the message must be
/// empty, or repeat the domain.
fn check_unsigned_message(message: &Value, domain: &Value) -> Result<(), String> {
    let has_fields = message.as_object().is_some_and(|fields| !fields.is_empty());
    if has_fields && message != domain {
        return Err("message would not be signed, since the primaryType is the domain".into());
    }
    Ok(())
}

/// From `address owner,uint256 value`.
fn members_json(members: &str) -> Value {
    let mut list = Vec::new();
    for member in members.split(',') {
        if let Some((kind, name)) = member.split_once(' ') {
            list.push(json!({"name": name, "type": kind}));
        }
    }
    Value::Array(list)
}
