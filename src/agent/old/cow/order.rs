//! An order as it is signed, its id, and the two ways to cancel it.

use std::fmt;
use std::str::FromStr;

use alloy::primitives::{Address, B256, FixedBytes, U256};
use alloy::sol;
use alloy::sol_types::SolCall;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value, json};

use super::contracts::SETTLEMENT;
use crate::chain::Chain;
use crate::decode::TypedData;
use crate::types::{Call, Error, Result, Untrusted};

sol! {
    function invalidateOrder(bytes orderUid);
    function filledAmount(bytes orderUid) returns (uint256);
}

const ORDER: &str = "address sellToken,address buyToken,address receiver,uint256 sellAmount,uint256 buyAmount,uint32 validTo,\
    bytes32 appData,uint256 feeAmount,string kind,bool partiallyFillable,string sellTokenBalance,string buyTokenBalance";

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

pub(super) fn erc20() -> String {
    "erc20".into()
}

fn in_decimal<S: Serializer>(number: &U256, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(number)
}

fn document(chain: &Chain, primary: &str, members: &str, message: Value) -> Result<Value> {
    let domain = json!({"name": "Gnosis Protocol", "version": "v2", "chainId": chain.id, "verifyingContract": chain.contract(SETTLEMENT)?});
    Ok(TypedData::document(domain, &[(primary, members)], message))
}

impl Order {
    pub fn of(document: &Value) -> Result<Self> {
        Self::deserialize(&document["message"])
            .map_err(|_| Error::input("that request is not a CoW order", "Give an order's id."))
    }

    pub fn document(&self, chain: &Chain) -> Result<Value> {
        document(
            chain,
            "Order",
            ORDER,
            json!(Self {
                receiver: Some(self.receiver.unwrap_or_default()),
                ..self.clone()
            }),
        )
    }

    pub fn uid(&self, chain: &Chain, owner: Address) -> Result<Uid> {
        Ok(Uid::new(
            TypedData::parse(&self.document(chain)?)?.digest,
            owner,
            self.valid_to,
        ))
    }
}

/// The order's digest, its owner and its expiry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Uid(pub FixedBytes<56>);

impl Uid {
    pub fn new(digest: B256, owner: Address, valid_to: u32) -> Self {
        Self(FixedBytes::from_slice(
            &[digest.as_slice(), owner.as_slice(), &valid_to.to_be_bytes()].concat(),
        ))
    }

    pub fn owner(self) -> Address {
        Address::from_slice(&self.0[32..52])
    }
}

impl FromStr for Uid {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self).map_err(|_| {
            let cause = format!("\"{}\" is not an order's id", Untrusted::excerpt(text, 40));
            Error::input(cause, "Give its request, as in tx-2, or the 0x and 112 hex digits from `aomi order list`.")
        })
    }
}

impl fmt::Display for Uid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Typed data that asks the book to forget the orders.
pub fn cancellation(chain: &Chain, uids: &[Uid]) -> Result<Value> {
    document(
        chain,
        "OrderCancellations",
        "bytes[] orderUids",
        json!({"orderUids": uids}),
    )
}

/// The call after which the contract itself refuses the order.
pub fn invalidation(chain: &Chain, uid: Uid) -> Result<Call> {
    Ok(Call::new(
        chain.contract(SETTLEMENT)?,
        invalidateOrderCall {
            orderUid: uid.0.into(),
        }
        .abi_encode(),
    ))
}
