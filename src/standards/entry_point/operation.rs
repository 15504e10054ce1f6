//! One type for a UserOperation of any version, and the forms that each EntryPoint takes it in.

use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::sol;
use alloy::sol_types::{SolCall, SolValue, eip712_domain};

use super::{EntryPoint, Version};
use crate::types::Call;

mod v06 {
    alloy::sol! {
        struct UserOperation {
            address sender; uint256 nonce; bytes initCode; bytes callData; uint256 callGasLimit;
            uint256 verificationGasLimit; uint256 preVerificationGas; uint256 maxFeePerGas;
            uint256 maxPriorityFeePerGas; bytes paymasterAndData; bytes signature;
        }

        function handleOps(UserOperation[] ops, address beneficiary);
    }
}

sol! {
    struct PackedUserOperation {
        address sender; uint256 nonce; bytes initCode; bytes callData; bytes32 accountGasLimits;
        uint256 preVerificationGas; bytes32 gasFees; bytes paymasterAndData; bytes signature;
    }

    function handleOps(PackedUserOperation[] ops, address beneficiary);
}

const TYPED_FIELDS: &str = "address sender,uint256 nonce,bytes initCode,bytes callData,bytes32 accountGasLimits,\
                            uint256 preVerificationGas,bytes32 gasFees,bytes paymasterAndData";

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
        if let Self::Delegate(code) = self {
            Some(*code)
        } else {
            None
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
            && self.entry_point.version == Version::V08
            && self.paymaster.is_none()
    }

    pub fn init_code(&self) -> Bytes {
        match &self.setup {
            Setup::Deploy(call) => [call.to.as_slice(), &call.data].concat().into(),
            _ if self.is_marked() => {
                Bytes::copy_from_slice(Address::right_padding_from(&[0x77, 0x02]).as_slice())
            }
            _ => Bytes::new(),
        }
    }

    pub fn paymaster_and_data(&self) -> Bytes {
        let Some((paymaster, data)) = &self.paymaster else {
            return Bytes::new();
        };
        let limits = pair(
            self.gas.paymaster_verification.into(),
            self.gas.post_op.into(),
        );
        let limits = if self.entry_point.version == Version::V06 {
            &[]
        } else {
            limits.as_slice()
        };
        [paymaster.as_slice(), limits, data].concat().into()
    }

    /// The gas that the EntryPoint takes payment for in advance, and the most that it can charge.
    pub fn max_gas(&self) -> U256 {
        let Gas {
            call,
            verification,
            pre_verification,
            paymaster_verification,
            post_op,
        } = self.gas;
        let paymaster = match self.entry_point.version {
            _ if self.paymaster.is_none() => [0, 0],
            Version::V06 => [verification; 2],
            Version::V07 | Version::V08 => [paymaster_verification, post_op],
        };
        [call, verification, pre_verification]
            .into_iter()
            .chain(paymaster)
            .map(U256::from)
            .sum()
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
        match version {
            Version::V06 | Version::V07 => {
                keccak256((keccak256(self.hashed_fields()), address, chain_id).abi_encode())
            }
            Version::V08 => self.typed_hash("ERC4337", address, false),
        }
    }

    /// The operation as EIP-712 data, in a domain of this name and contract.
    pub fn typed_hash(
        &self,
        name: &'static str,
        contract: Address,
        with_entry_point: bool,
    ) -> B256 {
        let EntryPoint {
            address, chain_id, ..
        } = self.entry_point;
        let (more, word) = if with_entry_point {
            (",address entryPoint", address.abi_encode())
        } else {
            ("", Vec::new())
        };
        let type_hash = keccak256(format!("PackedUserOperation({TYPED_FIELDS}{more})"));
        let message = keccak256([type_hash.to_vec(), self.hashed_fields(), word].concat());
        let domain = eip712_domain! { name: name, version: "1", chain_id: chain_id, verifying_contract: contract, };
        keccak256(
            [
                &[0x19, 0x01],
                domain.separator().as_slice(),
                message.as_slice(),
            ]
            .concat(),
        )
    }

    fn hashed_fields(&self) -> Vec<u8> {
        let Self {
            sender,
            nonce,
            gas,
            max_fee,
            tip,
            ..
        } = *self;
        let marked = self.setup.delegate().filter(|_| self.is_marked());
        let init_code = marked.map_or_else(|| keccak256(self.init_code()), keccak256);
        let head = (sender, nonce, init_code, keccak256(&self.call_data));
        let paymaster = keccak256(self.paymaster_and_data());
        match self.entry_point.version {
            Version::V06 => (
                head,
                gas.call,
                gas.verification,
                gas.pre_verification,
                max_fee,
                tip,
                paymaster,
            )
                .abi_encode(),
            Version::V07 | Version::V08 => (
                head,
                self.packed_limits(),
                gas.pre_verification,
                pair(tip, max_fee),
                paymaster,
            )
                .abi_encode(),
        }
    }

    fn packed_limits(&self) -> B256 {
        pair(self.gas.verification.into(), self.gas.call.into())
    }

    /// The call by which a bundler runs this operation alone.
    pub fn bundle(&self, beneficiary: Address) -> Call {
        let data = match self.entry_point.version {
            Version::V06 => {
                let operation = v06::UserOperation {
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
                };
                v06::handleOpsCall {
                    ops: vec![operation],
                    beneficiary,
                }
                .abi_encode()
            }
            Version::V07 | Version::V08 => {
                let operation = PackedUserOperation {
                    sender: self.sender,
                    nonce: U256::from(self.nonce),
                    initCode: self.init_code(),
                    callData: self.call_data.clone(),
                    accountGasLimits: self.packed_limits(),
                    preVerificationGas: U256::from(self.gas.pre_verification),
                    gasFees: pair(self.tip, self.max_fee),
                    paymasterAndData: self.paymaster_and_data(),
                    signature: self.signature.clone(),
                };
                handleOpsCall {
                    ops: vec![operation],
                    beneficiary,
                }
                .abi_encode()
            }
        };
        Call::new(self.entry_point.address, data)
    }
}

fn pair(high: u128, low: u128) -> B256 {
    (U256::from(high) << 128usize | U256::from(low)).into()
}
