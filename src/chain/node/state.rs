//! State at one block, for a local fork.

use alloy::primitives::{Address, B256, Bytes, U64, U256};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::views::{View, ViewGroup};
use super::{Node, quantity};
use crate::chain::query::Answer;
use crate::chain::rpc::{Message, Reply};
use crate::chain::wire::Header;
use crate::types::Result;

const GET_BALANCE: &str = "eth_getBalance";
const GET_NONCE: &str = "eth_getTransactionCount";
const GET_CODE: &str = "eth_getCode";
const GET_STORAGE: &str = "eth_getStorageAt";
const GET_BLOCK: &str = "eth_getBlockByNumber";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum StateKey {
    Account(Address),
    Slot(Address, U256),
    BlockHash(u64),
    View(View),
}

#[derive(Clone, Debug)]
pub enum StateValue {
    Account {
        address: Address,
        balance: U256,
        nonce: u64,
        code: Bytes,
    },
    Slot {
        address: Address,
        index: U256,
        value: U256,
    },
    BlockHash {
        number: u64,
        hash: B256,
    },
    View {
        view: View,
        answer: Answer,
    },
}

impl Node {
    /// The state under each key at one block: all of it, or an error.
    pub async fn state(&self, keys: &[StateKey], block: u64) -> Result<Vec<StateValue>> {
        let mut messages = Vec::new();
        let mut views = Vec::new();
        for key in keys {
            messages.extend(messages_for(key, block));
            if let StateKey::View(view) = key {
                views.push(view.clone());
            }
        }
        let groups = ViewGroup::pack(&self.chain, views);
        messages.extend(groups.iter().map(|group| group.message(block)));

        let mut replies = self.rpc.call_all(&messages).await?.into_iter();
        let mut values = Vec::new();
        for key in keys {
            values.extend(self.take_value(key, &mut replies)?);
        }
        values.extend(self.view_values(groups, replies, block).await?);
        Ok(values)
    }

    /// Takes the replies to the key's messages, in the order of `messages_for`.
    fn take_value(
        &self,
        key: &StateKey,
        replies: &mut impl Iterator<Item = Reply>,
    ) -> Result<Option<StateValue>> {
        let value = match *key {
            StateKey::Account(address) => {
                let balance = self.take_result(GET_BALANCE, replies)?;
                let nonce: U64 = self.take_result(GET_NONCE, replies)?;
                let code = self.take_result(GET_CODE, replies)?;
                StateValue::Account {
                    address,
                    balance,
                    nonce: nonce.to(),
                    code,
                }
            }
            StateKey::Slot(address, index) => StateValue::Slot {
                address,
                index,
                value: self.take_result(GET_STORAGE, replies)?,
            },
            StateKey::BlockHash(number) => {
                let header: Header = self.take_result(GET_BLOCK, replies)?;
                StateValue::BlockHash {
                    number,
                    hash: header.hash,
                }
            }
            StateKey::View(_) => return Ok(None),
        };
        Ok(Some(value))
    }

    /// The views of a group that gave no answers are asked again, one by one.
    async fn view_values(
        &self,
        groups: Vec<ViewGroup>,
        replies: impl Iterator<Item = Reply>,
        block: u64,
    ) -> Result<Vec<StateValue>> {
        let mut answered = Vec::new();
        let mut unanswered = Vec::new();
        for (group, reply) in groups.into_iter().zip(replies) {
            match group.unpack(self.answer_in(reply)?) {
                Some(answers) => answered.extend(group.views.into_iter().zip(answers)),
                None => unanswered.extend(group.views),
            }
        }
        let direct = unanswered.iter().map(|view| view.direct_message(block));
        let messages: Vec<Message> = direct.collect();
        let replies = self.rpc.call_all(&messages).await?;
        for (view, reply) in unanswered.into_iter().zip(replies) {
            answered.push((view, self.answer_in(reply)?));
        }
        let values = answered
            .into_iter()
            .map(|(view, answer)| StateValue::View { view, answer });
        Ok(values.collect())
    }

    fn take_result<T: DeserializeOwned>(
        &self,
        method: &'static str,
        replies: &mut impl Iterator<Item = Reply>,
    ) -> Result<T> {
        match replies.next() {
            Some(Ok(result)) => self.rpc.parse(method, result),
            _ => Err(self.rpc.malformed(method)),
        }
    }
}

/// A view has none of its own, since it goes in a group.
fn messages_for(key: &StateKey, block: u64) -> Vec<Message> {
    let block = quantity(block);
    match *key {
        StateKey::Account(address) => vec![
            Message::read(GET_BALANCE, json!([address, block])),
            Message::read(GET_NONCE, json!([address, block])),
            Message::read(GET_CODE, json!([address, block])),
        ],
        StateKey::Slot(address, index) => {
            let params = json!([address, B256::from(index), block]);
            vec![Message::read(GET_STORAGE, params)]
        }
        StateKey::BlockHash(number) => {
            vec![Message::read(GET_BLOCK, json!([quantity(number), false]))]
        }
        StateKey::View(_) => Vec::new(),
    }
}
