//! One type for a UserOperation of any version, and the forms that each EntryPoint takes it in.

use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue, eip712_domain};
use serde_json::{Value, json};

use super::EntryPoint;
use super::EntryPointVersion::{V06, V07, V08};
use crate::decode::TypedData;
use crate::types::Call;

mod v06 {
    alloy::sol! {
        struct UserOperation {
            address sender;
            uint256 nonce;
            bytes initCode;
            bytes callData;
            uint256 callGasLimit;
            uint256 verificationGasLimit;
            uint256 preVerificationGas;
            uint256 maxFeePerGas;
            uint256 maxPriorityFeePerGas;
            bytes paymasterAndData;
            bytes signature;
        }

        function handleOps(UserOperation[] ops, address beneficiary);
    }
}

sol! {
    struct PackedUserOperation {
        address sender;
        uint256 nonce;
        bytes initCode;
        bytes callData;
        bytes32 accountGasLimits;
        uint256 preVerificationGas;
        bytes32 gasFees;
        bytes paymasterAndData;
        bytes signature;
    }

    function handleOps(PackedUserOperation[] ops, address beneficiary);
}

/// The members of `PackedUserOperation` as an EIP-712 type.
pub const TYPED_FIELDS: &str = "address sender,uint256 nonce,bytes initCode,bytes callData,\
    bytes32 accountGasLimits,uint256 preVerificationGas,bytes32 gasFees,bytes paymasterAndData";

/// The EIP-712 domain of EntryPoint 0.8.
const DOMAIN_NAME: &str = "ERC4337";
const DOMAIN_VERSION: &str = "1";

/// In the place of a factory, this says that the account delegates by EIP-7702.
const EIP7702_MARKER: [u8; 2] = [0x77, 0x02];

/// What an account needs before it can run a call.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Setup {
    #[default]
    Ready,
    /// This call to a factory.
    Deploy(Call),
    /// An EIP-7702 authorisation of this code.
    Delegate(Address),
}

impl Setup {
    pub fn delegate(&self) -> Option<Address> {
        match self {
            Self::Delegate(code) => Some(*code),
            Self::Ready | Self::Deploy(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gas {
    pub call: u64,
    pub verification: u64,
    /// The bundler's own charge, which is paid in full.
    pub pre_verification: u64,
    /// This and `post_op` exist from 0.7 on.
    pub paymaster_verification: u64,
    pub post_op: u64,
}

#[derive(Clone, Debug)]
pub struct Operation {
    pub entry_point: EntryPoint,
    pub sender: Address,
    pub nonce: u64,
    pub setup: Setup,
    pub call_data: Bytes,
    pub gas: Gas,
    /// In wei per gas, like `tip`.
    pub max_fee: u128,
    pub tip: u128,
    /// With the data that it wants.
    pub paymaster: Option<(Address, Bytes)>,
    pub signature: Bytes,
}

impl Operation {
    /// Whether the factory is the marker `0x7702`, which binds the hash to the account's code.
    /// It is optional, and paymasters do not all take it.
    pub fn is_marked(&self) -> bool {
        self.setup.delegate().is_some()
            && self.entry_point.version == V08
            && self.paymaster.is_none()
    }

    pub fn init_code(&self) -> Bytes {
        if let Setup::Deploy(call) = &self.setup {
            return [call.to.as_slice(), &call.data].concat().into();
        }
        if self.is_marked() {
            let marker = Address::right_padding_from(&EIP7702_MARKER);
            return Bytes::copy_from_slice(marker.as_slice());
        }
        Bytes::new()
    }

    pub fn paymaster_and_data(&self) -> Bytes {
        let Some((paymaster, data)) = &self.paymaster else {
            return Bytes::new();
        };
        let mut bytes = paymaster.to_vec();
        if self.entry_point.version != V06 {
            let limits = pack(
                self.gas.paymaster_verification.into(),
                self.gas.post_op.into(),
            );
            bytes.extend_from_slice(limits.as_slice());
        }
        bytes.extend_from_slice(data);
        bytes.into()
    }

    /// The gas that the EntryPoint takes payment for in advance, and the most that it can charge.
    pub fn max_gas(&self) -> U256 {
        let gas = self.gas;
        let own =
            U256::from(gas.call) + U256::from(gas.verification) + U256::from(gas.pre_verification);
        if self.paymaster.is_none() {
            return own;
        }
        let paymaster = match self.entry_point.version {
            V06 => U256::from(gas.verification) * U256::from(2),
            V07 | V08 => U256::from(gas.paymaster_verification) + U256::from(gas.post_op),
        };
        own + paymaster
    }

    pub fn max_cost(&self) -> U256 {
        self.max_gas() * U256::from(self.max_fee)
    }

    /// What the EntryPoint's `getUserOpHash` returns. The signature is no part of it.
    pub fn hash(&self) -> B256 {
        let EntryPoint {
            version,
            address,
            chain_id,
        } = self.entry_point;
        let fields = self.hashed_fields();
        if version != V08 {
            return keccak256((keccak256(fields), address, chain_id).abi_encode());
        }
        let type_hash = keccak256(format!("PackedUserOperation({TYPED_FIELDS})"));
        let struct_hash = keccak256([type_hash.as_slice(), &fields].concat());
        let domain = eip712_domain! {
            name: DOMAIN_NAME,
            version: DOMAIN_VERSION,
            chain_id: chain_id,
            verifying_contract: address,
        };
        let separator = domain.separator();
        keccak256([&[0x19, 0x01], separator.as_slice(), struct_hash.as_slice()].concat())
    }

    /// For EntryPoint 0.8: the EIP-712 document whose digest is [`Self::hash`].
    pub fn typed_data(&self) -> Value {
        let domain = json!({
            "name": DOMAIN_NAME,
            "version": DOMAIN_VERSION,
            "chainId": self.entry_point.chain_id,
            "verifyingContract": self.entry_point.address,
        });
        let types = [("PackedUserOperation", TYPED_FIELDS)];
        TypedData::document(domain, &types, self.typed_fields())
    }

    /// The values of [`TYPED_FIELDS`].
    pub fn typed_fields(&self) -> Value {
        json!({
            "sender": self.sender,
            "nonce": self.nonce.to_string(),
            "initCode": self.hashed_init_code(),
            "callData": self.call_data,
            "accountGasLimits": self.packed_limits(),
            "preVerificationGas": self.gas.pre_verification.to_string(),
            "gasFees": self.packed_fees(),
            "paymasterAndData": self.paymaster_and_data(),
        })
    }

    /// The EntryPoint hashes the delegate's address in place of the marker.
    fn hashed_init_code(&self) -> Bytes {
        match self.setup.delegate() {
            Some(delegate) if self.is_marked() => Bytes::copy_from_slice(delegate.as_slice()),
            _ => self.init_code(),
        }
    }

    fn hashed_fields(&self) -> Vec<u8> {
        let gas = self.gas;
        let init_code = keccak256(self.hashed_init_code());
        let head = (
            self.sender,
            self.nonce,
            init_code,
            keccak256(&self.call_data),
        );
        let paymaster = keccak256(self.paymaster_and_data());
        match self.entry_point.version {
            V06 => {
                let limits = (gas.call, gas.verification, gas.pre_verification);
                (head, limits, self.max_fee, self.tip, paymaster).abi_encode()
            }
            V07 | V08 => {
                let limits = (self.packed_limits(), gas.pre_verification);
                (head, limits, self.packed_fees(), paymaster).abi_encode()
            }
        }
    }

    fn packed_limits(&self) -> B256 {
        pack(self.gas.verification.into(), self.gas.call.into())
    }

    fn packed_fees(&self) -> B256 {
        pack(self.tip, self.max_fee)
    }

    /// The call by which a bundler runs this operation alone.
    pub fn bundle(&self, beneficiary: Address) -> Call {
        let data = match self.entry_point.version {
            V06 => {
                let ops = vec![self.unpacked()];
                v06::handleOpsCall { ops, beneficiary }.abi_encode()
            }
            V07 | V08 => {
                let ops = vec![self.packed()];
                handleOpsCall { ops, beneficiary }.abi_encode()
            }
        };
        Call::new(self.entry_point.address, data)
    }

    fn unpacked(&self) -> v06::UserOperation {
        v06::UserOperation {
            sender: self.sender,
            nonce: U256::from(self.nonce),
            initCode: self.init_code(),
            callData: self.call_data.clone(),
            callGasLimit: U256::from(self.gas.call),
            verificationGasLimit: U256::from(self.gas.verification),
            preVerificationGas: U256::from(self.gas.pre_verification),
            maxFeePerGas: U256::from(self.max_fee),
            maxPriorityFeePerGas: U256::from(self.tip),
            paymasterAndData: self.paymaster_and_data(),
            signature: self.signature.clone(),
        }
    }

    fn packed(&self) -> PackedUserOperation {
        PackedUserOperation {
            sender: self.sender,
            nonce: U256::from(self.nonce),
            initCode: self.init_code(),
            callData: self.call_data.clone(),
            accountGasLimits: self.packed_limits(),
            preVerificationGas: U256::from(self.gas.pre_verification),
            gasFees: self.packed_fees(),
            paymasterAndData: self.paymaster_and_data(),
            signature: self.signature.clone(),
        }
    }
}

/// Two 128-bit numbers in one word.
fn pack(high: u128, low: u128) -> B256 {
    (U256::from(high) << 128usize | U256::from(low)).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_typed_data_of_an_operation_hashes_as_the_entry_point_does() {
        let other = Address::repeat_byte(0xab);
        let setups = [
            Setup::Ready,
            Setup::Delegate(other),
            Setup::Deploy(Call::new(other, vec![1, 2])),
        ];
        for setup in setups {
            for paymaster in [None, Some((other, Bytes::from(vec![3])))] {
                let operation = Operation {
                    entry_point: EntryPoint {
                        version: V08,
                        address: Address::repeat_byte(0xcd),
                        chain_id: 8453,
                    },
                    sender: Address::repeat_byte(0xef),
                    nonce: u64::MAX,
                    setup: setup.clone(),
                    call_data: vec![4; 100_000].into(),
                    gas: Gas {
                        call: 5,
                        verification: 6,
                        pre_verification: 7,
                        paymaster_verification: 8,
                        post_op: 9,
                    },
                    max_fee: 11,
                    tip: 10,
                    paymaster,
                    signature: Bytes::new(),
                };
                let typed = TypedData::parse(&operation.typed_data()).unwrap();
                assert_eq!(typed.digest, operation.hash(), "{setup:?}");
            }
        }
    }
}
