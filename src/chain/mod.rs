//! Chains as we know them and as nodes report them.

mod broadcast;
mod contract;
mod endpoint;
pub mod ens;
mod fees;
mod names;
mod networks;
mod node;
mod rpc;
mod service;
mod table;
mod tokens;
mod touched;
pub mod verified;
mod web;
mod wire;

pub use contract::{Contract, Deployments};
pub use endpoint::{BodyError, Endpoint, MAX_REPLY};
pub use fees::{DataCost, Prices, data_costs};
pub use names::Names;
pub use networks::Networks;
pub use node::{Answer, Node, Query, State, StateKey, StateValue};
pub use rpc::Rejection;
pub use service::{Service, ServiceRow};
pub use table::{Chain, Chains, Family, Tables};
pub use tokens::{TokenRef, describe_token, metadata_calls};
pub use web::{Api, Ask, Declined, KeyPlace, number_in};
pub use wire::{Header, MinedLog, Receipt};
