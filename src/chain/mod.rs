//! Chains as we know them and as nodes report them, and the HTTP clients for nodes, bundlers,
//! paymasters and web APIs.

mod broadcast;
mod contract;
mod endpoint;
pub mod ens;
mod error;
mod fees;
mod http;
mod names;
mod networks;
mod node;
mod query;
mod rpc;
mod service;
mod state;
mod table;
mod token_metadata;
mod tokens;
pub mod verified;
mod web;
mod wire;

pub use contract::{Contract, Deployments};
pub use endpoint::Endpoint;
pub use error::{ChainError, ServerRole};
pub use fees::{DataCost, FeeCaps, Prices, data_costs};
pub use http::{BodyError, HttpClients, MAX_REPLY, TransportError, read_body};
pub use names::Names;
pub use networks::Networks;
pub use node::{Node, StateKey, StateValue, View};
pub use query::{Answer, Query};
pub use rpc::RpcError;
pub use service::{Service, ServiceRow};
pub use state::State;
pub use table::{Chain, Chains, Family, Tables, check_row_keys};
pub use token_metadata::{describe_token, metadata_calls};
pub use tokens::TokenRef;
pub use web::{Api, ApiRequest, Declined, KeyPlace, number_in};
pub use wire::{Header, MinedLog, Receipt};
