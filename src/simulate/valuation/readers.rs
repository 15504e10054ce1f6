//! The states that a valuation reads.

use crate::chain::{Answer, Chain, State, View};
use crate::simulate::state::GuessingDb;
use crate::simulate::world::World;
use crate::types::Call;

/// The fork's block, which no batch has touched, as the node's own EVM reads it. There a call
/// takes one round trip, however much state it needs.
#[derive(Clone)]
pub(super) struct BaseBlock<'w> {
    db: GuessingDb<'w>,
    chain: &'w Chain,
    is_trusted: bool,
    blocks_back: u64,
}

impl<'w> BaseBlock<'w> {
    /// For contracts that `data/` lists, and those that they name.
    pub fn for_trusted(world: &World<'w>) -> Self {
        Self {
            is_trusted: true,
            ..Self::for_any(world)
        }
    }

    pub fn for_any(world: &World<'w>) -> Self {
        Self {
            db: world.db(),
            chain: world.chain,
            is_trusted: false,
            blocks_back: 0,
        }
    }

    /// That many blocks earlier, or the chain's first.
    pub fn earlier(&self, blocks: u64) -> Self {
        Self {
            blocks_back: blocks.min(self.db.block_number),
            ..self.clone()
        }
    }

    /// The block's own timestamp, which owes nothing to the local clock.
    pub fn time(&self) -> u64 {
        self.db.block_time
    }
}

impl State for BaseBlock<'_> {
    fn chain(&self) -> &Chain {
        self.chain
    }

    fn ask(&mut self, call: &Call) -> Answer {
        self.db.view(View {
            contract: call.to,
            data: call.data.clone(),
            is_trusted: self.is_trusted,
            blocks_back: self.blocks_back,
        })
    }
}

/// A state on the fork, with enough gas for a read that visits every market of an account or a
/// vault.
pub(super) struct LocalState<'w>(pub World<'w>);

impl State for LocalState<'_> {
    fn chain(&self) -> &Chain {
        self.0.chain
    }

    fn ask(&mut self, call: &Call) -> Answer {
        self.0.ask_with_gas(call, View::GAS)
    }
}
