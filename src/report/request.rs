//! A request, as every command about the queue has it in JSON.

use alloy::primitives::Bytes;
use schemars::JsonSchema;
use serde::Serialize;

use super::{AsText, Millis};
use crate::types::{Asset, Payload, Payout, Quoted, Request, Untrusted};

/// All of a request but its id.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct RequestJson {
    /// `transaction`, `delegation`, `eip712_sign` or `personal_sign`.
    kind: &'static str,
    /// The chain that it is for.
    chain_id: u64,
    /// The account that it was composed for, if any.
    from: Option<String>,
    /// A transaction's target.
    to: Option<String>,
    /// A transaction's value, in wei.
    value: Option<String>,
    /// A transaction's calldata.
    data: Option<AsText<Bytes>>,
    /// What its composer says that it does.
    description: AsText<Untrusted>,
    /// For a route: the terms that the guard holds it to.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "QuoteJson", extend("x-detail" = true))]
    quote: Option<QuoteJson>,
    /// For a delegation: whose code the account will run.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String", extend("x-detail" = true))]
    delegate: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct QuoteJson {
    /// Who made the quote.
    provider: AsText<Untrusted>,
    /// The token that leaves, or `native`.
    pays: AsText<Asset>,
    /// The most of it that may leave, in base units.
    most: String,
    /// What may leave on top, in wei.
    fee: String,
    /// The token that arrives on this chain.
    gets: Option<AsText<Asset>>,
    /// The least of it that must arrive, in base units.
    least: Option<String>,
    /// Who is paid on another chain.
    far_recipient: Option<String>,
    /// When the quote ends.
    expires_at: Option<Millis>,
}

impl From<&Request> for RequestJson {
    fn from(request: &Request) -> Self {
        let proposal = &request.proposal;
        let call = request.call();
        let kind = match proposal.payload {
            Payload::Call(_) => "transaction",
            Payload::Delegation { .. } => "delegation",
            Payload::TypedData(_) => "eip712_sign",
            Payload::Message(_) => "personal_sign",
        };
        Self {
            kind,
            chain_id: proposal.chain_id,
            from: proposal.from.map(|from| from.to_string()),
            to: call.map(|call| call.to.to_string()),
            value: call.map(|call| call.value.to_string()),
            data: call.map(|call| AsText(call.data.clone())),
            description: AsText(proposal.description.clone()),
            quote: request.route().map(QuoteJson::from),
            delegate: request.delegation().map(|code| code.to_string()),
        }
    }
}

impl From<&Quoted> for QuoteJson {
    fn from(quote: &Quoted) -> Self {
        let mut json = Self {
            provider: AsText(quote.provider.clone()),
            pays: AsText(quote.pays),
            most: quote.most.to_string(),
            fee: quote.fee.to_string(),
            gets: None,
            least: None,
            far_recipient: None,
            expires_at: quote.expires_at.map(Millis),
        };
        match &quote.payout {
            Payout::Here { asset, least } => {
                json.gets = Some(AsText(*asset));
                json.least = Some(least.to_string());
            }
            Payout::Far { recipient, .. } => json.far_recipient = Some(recipient.to_string()),
        }
        json
    }
}
