//! The EVM rules and the block that a simulation runs under.

use alloy::primitives::{Address, Bytes, U256, address, hex};
use revm::context::{BlockEnv, CfgEnv};
use revm::primitives::eip7825::TX_GAS_LIMIT_CAP;
use revm::primitives::hardfork::SpecId;

use crate::chain::{Chain, Family, Header, Node};
use crate::types::{Result, Timestamp};

/// Creation code that returns two words: whether the CLZ opcode runs (Osaka), and whether the
/// BLS precompile at 0x0b exists (Prague). Asking beats a table of fork dates, which goes stale
/// and cannot know a local node.
pub(super) const PROBE: &[u8] = &hex!(
    "6c6360001e006000526004601cf3" "600052" // memory: the creation code of `PUSH1 0, CLZ, STOP`
    "6000600060006000" "600d60136000f0" "611000fa" "602052" // create it, call it, keep the success
    "6000600060006000" "600b" "611000fa" "15" "604052" // the precompile refuses an empty input
    "60406020f3"
);
const PROBE_GAS: u64 = 1_000_000;
/// The most gas that one transaction gets on a chain that sets no cap of its own.
const GAS_CEILING: u64 = 30_000_000;

/// Rollups had the P-256 precompile before Osaka gave it to Ethereum.
const P256_VERIFY: Address = address!("0x0000000000000000000000000000000000000100");
const ARBOS_ACTS: Address = address!("0x00000000000000000000000000000000000a4b05");

/// What a node's EVM can do, where its block header does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct EvmFeatures {
    pub has_clz: bool,
    pub has_bls: bool,
}

impl EvmFeatures {
    pub async fn probe(node: &Node) -> Result<Self> {
        let output = node.run_code(Bytes::from_static(PROBE), PROBE_GAS).await?;
        Ok(Self::from_probe(&output.unwrap_or_default()))
    }

    pub fn from_probe(output: &[u8]) -> Self {
        Self {
            has_clz: output.get(31) == Some(&1),
            has_bls: output.get(63) == Some(&1),
        }
    }
}

pub(super) struct EvmRules {
    pub cfg: CfgEnv,
    /// The block after the head: where a transaction sent now would land.
    pub block: BlockEnv,
    /// The most gas that one transaction may have.
    pub gas_cap: u64,
    family: Family,
}

impl EvmRules {
    pub fn new(chain: &Chain, head: &Header, features: EvmFeatures) -> Self {
        let spec = hardfork(chain.family, head, features);
        let transaction_cap = if spec >= SpecId::OSAKA {
            TX_GAS_LIMIT_CAP
        } else {
            GAS_CEILING
        };
        Self {
            cfg: configuration(chain.id, spec),
            block: next_block(head),
            gas_cap: transaction_cap.min(head.gas_limit),
            family: chain.family,
        }
    }

    /// The next block's timestamp.
    pub fn time(&self) -> u64 {
        self.block.timestamp.saturating_to()
    }

    pub fn has_eip7702(&self) -> bool {
        self.cfg.spec >= SpecId::PRAGUE
    }

    /// Whether the chain's nodes have built-in code at this address that a plain EVM lacks.
    pub fn is_foreign_precompile(&self, target: Address) -> bool {
        if self.family == Family::Ethereum {
            return false;
        }
        if target == P256_VERIFY {
            return self.cfg.spec < SpecId::OSAKA;
        }
        self.family == Family::Arbitrum && is_arbos_precompile(target)
    }
}

fn is_arbos_precompile(target: Address) -> bool {
    let last_byte = target[19];
    let fits_one_byte = target == Address::with_last_byte(last_byte);
    target == ARBOS_ACTS || (fits_one_byte && matches!(last_byte, 0x64..=0x74 | 0xc8 | 0xc9 | 0xff))
}

fn hardfork(family: Family, head: &Header, features: EvmFeatures) -> SpecId {
    if features.has_clz && head.slot_number.is_some() {
        SpecId::AMSTERDAM
    } else if features.has_clz {
        SpecId::OSAKA
    } else if features.has_bls || head.requests_hash.is_some() {
        SpecId::PRAGUE
    } else if head.parent_beacon_block_root.is_some() || family != Family::Ethereum {
        // Arbitrum and Polygon took Cancun's opcodes without its header fields.
        SpecId::CANCUN
    } else if head.withdrawals_root.is_some() {
        SpecId::SHANGHAI
    } else {
        SpecId::MERGE
    }
}

fn configuration(chain_id: u64, spec: SpecId) -> CfgEnv {
    let mut cfg = CfgEnv::new_with_spec(spec)
        .with_spec_and_mainnet_gas_params(spec)
        .with_chain_id(chain_id);
    // Balance changes are reported without gas. Whether the fee can be paid is checked apart.
    cfg.disable_fee_charge = true;
    cfg.disable_base_fee = true;
    cfg.disable_nonce_check = true;
    // A Safe or another contract can be simulated as the sender.
    cfg.disable_eip3607 = true;
    cfg
}

fn next_block(head: &Header) -> BlockEnv {
    let next_number = head.number.saturating_add(1);
    let earliest_time = head.timestamp.saturating_add(1);
    BlockEnv {
        number: U256::from(head.l1_block_number.unwrap_or(next_number)),
        beneficiary: head.miner,
        timestamp: U256::from(earliest_time.max(Timestamp::now().seconds())),
        gas_limit: head.gas_limit,
        basefee: head.base_fee_per_gas.unwrap_or_default(),
        prevrandao: Some(head.mix_hash.unwrap_or_default()),
        slot_num: head.slot_number.map_or(0, |slot| slot.saturating_add(1)),
        ..BlockEnv::default()
    }
}
