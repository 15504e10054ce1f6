//! An order as it is signed, its id, and the two ways to cancel it.

use std::fmt;

use alloy::primitives::{Address, B256, FixedBytes, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value, json};

use super::contracts::SETTLEMENT;
use crate::chain::Chain;
use crate::decode::TypedData;
use crate::protocol::order_book::{OrderBookError, OrderId};
use crate::types::{Call, Error, Result, Timestamp, Untrusted};

sol! {
    function invalidateOrder(bytes orderUid);
    function filledAmount(bytes orderUid) returns (uint256);
}

const ORDER_MEMBERS: &str = "address sellToken,address buyToken,address receiver,\
    uint256 sellAmount,uint256 buyAmount,uint32 validTo,bytes32 appData,uint256 feeAmount,\
    string kind,bool partiallyFillable,string sellTokenBalance,string buyTokenBalance";
const UID_BYTES: usize = 56;

/// Under the names of the typed data, which the order book has too.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Order {
    pub sell_token: Address,
    pub buy_token: Address,
    /// The book gives null for the owner.
    pub receiver: Option<Address>,
    #[serde(serialize_with = "in_decimal")]
    pub sell_amount: U256,
    #[serde(serialize_with = "in_decimal")]
    pub buy_amount: U256,
    pub valid_to: u32,
    pub app_data: B256,
    #[serde(serialize_with = "in_decimal")]
    pub fee_amount: U256,
    pub kind: Side,
    pub partially_fillable: bool,
    #[serde(default = "erc20")]
    pub sell_token_balance: String,
    #[serde(default = "erc20")]
    pub buy_token_balance: String,
}

/// Which amount is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Sell,
    Buy,
}

/// A token's ordinary balance, and not one inside Balancer's vault.
pub fn erc20() -> String {
    "erc20".into()
}

fn in_decimal<S: Serializer>(number: &U256, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(number)
}

impl Order {
    pub fn in_document(document: &Value) -> Result<Self> {
        Self::deserialize(&document["message"])
            .map_err(|_| Error::input("that request is not a CoW order", "Give an order's id."))
    }

    pub fn document(&self, chain: &Chain) -> Result<Value> {
        let signed = Self {
            receiver: Some(self.receiver.unwrap_or_default()),
            ..self.clone()
        };
        document(chain, "Order", ORDER_MEMBERS, json!(signed))
    }

    pub fn uid(&self, chain: &Chain, owner: Address) -> Result<Uid> {
        let digest = TypedData::parse(&self.document(chain)?)?.digest;
        let expiry = self.valid_to.to_be_bytes();
        let bytes = [digest.as_slice(), owner.as_slice(), &expiry].concat();
        Ok(Uid(FixedBytes::from_slice(&bytes)))
    }

    pub fn expires_at(&self) -> Timestamp {
        Timestamp::from_seconds(self.valid_to.into())
    }
}

/// The order's digest, its owner and its expiry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Uid(pub FixedBytes<UID_BYTES>);

impl Uid {
    pub fn parse(text: &str) -> Result<Self> {
        let bytes = text.parse().map_err(|_| OrderBookError::NotAnId {
            text: Untrusted::excerpt(text, 40),
            hex_digits: 2 * UID_BYTES,
        })?;
        Ok(Self(bytes))
    }

    pub fn of(id: &OrderId) -> Result<Self> {
        Self::parse(&id.to_string())
    }

    pub fn id(self) -> OrderId {
        OrderId {
            bytes: self.0.into(),
            owner: self.owner(),
        }
    }

    pub fn owner(self) -> Address {
        Address::from_slice(&self.0[32..52])
    }

    pub fn abbreviated(self) -> String {
        format!("0x{}…", alloy::hex::encode(&self.0[..6]))
    }
}

impl fmt::Display for Uid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Typed data that asks the book to forget the orders.
pub fn cancellation(chain: &Chain, uids: &[Uid]) -> Result<Value> {
    let message = json!({"orderUids": uids});
    document(chain, "OrderCancellations", "bytes[] orderUids", message)
}

/// The call after which the contract itself refuses the order.
pub fn invalidation(chain: &Chain, uid: Uid) -> Result<Call> {
    let call = invalidateOrderCall {
        orderUid: uid.0.into(),
    };
    Ok(Call::new(chain.contract(SETTLEMENT)?, call.abi_encode()))
}

fn document(chain: &Chain, primary_type: &str, members: &str, message: Value) -> Result<Value> {
    let domain = json!({
        "name": "Gnosis Protocol",
        "version": "v2",
        "chainId": chain.id,
        "verifyingContract": chain.contract(SETTLEMENT)?,
    });
    let types = [(primary_type, members)];
    Ok(TypedData::document(domain, &types, message))
}
