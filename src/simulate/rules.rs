//! The EVM rules and the block that a simulation runs under.

use alloy::primitives::{Address, Bytes, U256, address, hex};
use revm::context::{BlockEnv, CfgEnv};
use revm::primitives::eip7825::TX_GAS_LIMIT_CAP;
use revm::primitives::hardfork::SpecId;

use crate::chain::{Family, Header, Node};
use crate::types::{Result, Timestamp};

/// Creation code that returns two words: whether the CLZ opcode runs (Osaka), and whether the
/// BLS precompile at 0x0b exists (Prague). Asking beats a table of fork dates, which goes stale
/// and cannot know a local node.
const PROBE: &[u8] = &hex!(
    "6c6360001e006000526004601cf3" "600052" // memory: the creation code of `PUSH1 0, CLZ, STOP`
    "6000600060006000" "600d60136000f0" "611000fa" "602052" // create it, call it, keep the success
    "6000600060006000" "600b" "611000fa" "15" "604052" // the precompile refuses an empty input
    "60406020f3"
);
/// The most gas that one transaction gets on a chain that sets no cap of its own.
const GAS_CEILING: u64 = 30_000_000;

pub struct Rules {
    pub cfg: CfgEnv,
    /// The block after the head: where a transaction sent now would land.
    pub block: BlockEnv,
    /// The most gas that one transaction may have.
    pub gas_cap: u64,
    family: Family,
}

impl Rules {
    /// With the latest block, which they follow.
    pub async fn learn(node: &Node) -> Result<(Self, Header)> {
        let (head, probed) = tokio::try_join!(
            node.head(),
            node.run_code(Bytes::from_static(PROBE), 1_000_000)
        )?;
        let probed = probed.unwrap_or_default();
        let spec = spec_of(
            &head,
            node.chain.family,
            probed.get(31) == Some(&1),
            probed.get(63) == Some(&1),
        );
        let mut cfg = CfgEnv::new_with_spec(spec)
            .with_spec_and_mainnet_gas_params(spec)
            .with_chain_id(node.chain.id);
        // Balance changes are reported without gas; whether the fee can be paid is checked apart.
        cfg.disable_fee_charge = true;
        cfg.disable_base_fee = true;
        cfg.disable_nonce_check = true;
        // A Safe or another contract can be simulated as the sender.
        cfg.disable_eip3607 = true;
        let block = BlockEnv {
            number: U256::from(
                head.l1_block_number
                    .unwrap_or(head.number.saturating_add(1)),
            ),
            beneficiary: head.miner,
            timestamp: U256::from(
                head.timestamp
                    .saturating_add(1)
                    .max(Timestamp::now().seconds()),
            ),
            gas_limit: head.gas_limit,
            basefee: head.base_fee_per_gas.unwrap_or_default(),
            prevrandao: Some(head.mix_hash.unwrap_or_default()),
            slot_num: head.slot_number.map_or(0, |slot| slot.saturating_add(1)),
            ..BlockEnv::default()
        };
        let cap = if spec >= SpecId::OSAKA {
            TX_GAS_LIMIT_CAP
        } else {
            GAS_CEILING
        };
        Ok((
            Self {
                cfg,
                block,
                gas_cap: cap.min(head.gas_limit),
                family: node.chain.family,
            },
            head,
        ))
    }

    pub fn has_eip7702(&self) -> bool {
        self.cfg.spec >= SpecId::PRAGUE
    }

    /// Whether the chain's nodes have built-in code at this address that a plain EVM lacks.
    pub fn is_foreign_precompile(&self, target: Address) -> bool {
        const ARBOS_ACTS: Address = address!("0x00000000000000000000000000000000000a4b05");
        let number = target[..18]
            .iter()
            .all(|byte| *byte == 0)
            .then(|| u16::from_be_bytes([target[18], target[19]]));
        match (self.family, number) {
            (Family::Ethereum, _) => false,
            (_, Some(0x100)) => self.cfg.spec < SpecId::OSAKA,
            (Family::Arbitrum, Some(0x64..=0x74 | 0xc8 | 0xc9 | 0xff)) => true,
            (Family::Arbitrum, None) => target == ARBOS_ACTS,
            _ => false,
        }
    }
}

fn spec_of(head: &Header, family: Family, has_clz: bool, has_bls: bool) -> SpecId {
    if has_clz {
        if head.slot_number.is_some() {
            SpecId::AMSTERDAM
        } else {
            SpecId::OSAKA
        }
    } else if has_bls || head.requests_hash.is_some() {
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
