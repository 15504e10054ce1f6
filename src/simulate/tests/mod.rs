//! Tables over a chain in memory, with tiny contracts in EVM assembly. None needs a node.

mod assembly;
mod chain;
mod contracts;
mod effects;
mod fetching;
mod running;
