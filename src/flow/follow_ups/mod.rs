//! What a protocol needs done around a signature: posting an order, or announcing a deposit.

pub(super) mod deposits;
mod error;
pub mod orders;
pub(super) mod signatures;

pub use error::FollowUpError;

use super::Task;
use crate::chain::Node;
use crate::protocol::order_book::Connection;
use crate::protocols::registry;
use crate::types::Result;

fn connection<'a>(task: &'a Task, node: &'a Node) -> Result<Connection<'a>> {
    Ok(Connection {
        registry: registry(),
        networks: task.networks()?,
        node,
    })
}
