//! The kinds of account that can run a batch, and which one a sender is.

use alloy::eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;
use alloy::primitives::{Address, B256, Bytes, Signature, U256, eip191_hash_message};
use alloy::sol_types::{SolCall, SolStruct, SolValue, eip712_domain};

use crate::chain::{Chain, Contract, Node};
use crate::simulate::Fork;
use crate::standards::entry_point::{Operation, Setup, Version};
use crate::standards::smart_account::{self, coinbase, createAccountCall, getAddressCall};
use crate::types::{AccountKind, Call, Code, Error, Result, SmartAccount};

pub(super) trait Kind: Sync {
    /// The EntryPoint that it obeys.
    fn version(&self) -> Version;
    /// The calldata that runs all of `calls`, or none.
    fn batch(&self, calls: &[Call]) -> Result<Bytes>;
    /// What its owner signs for an operation.
    fn digest(&self, operation: &Operation) -> B256;

    /// Its owner's signature, in the form that it takes.
    fn wrap(&self, signature: Signature) -> Bytes {
        signature.as_bytes().into()
    }

    /// What its owner signs so that it accepts a digest by ERC-1271. `None` where a deployed account has no such function.
    fn message(&self, _account: Address, _chain_id: u64, _digest: B256) -> Option<B256> {
        None
    }
}

struct Coinbase;

impl Kind for Coinbase {
    fn version(&self) -> Version {
        Version::V06
    }

    fn batch(&self, calls: &[Call]) -> Result<Bytes> {
        Ok(if let [call] = calls {
            smart_account::single(call)
        } else {
            smart_account::batch(calls)
        })
    }

    fn digest(&self, operation: &Operation) -> B256 {
        operation.hash()
    }

    /// With the owner's place among the account's owners.
    fn wrap(&self, signature: Signature) -> Bytes {
        (U256::ZERO, Bytes::from(signature.as_bytes()))
            .abi_encode()
            .into()
    }

    fn message(&self, account: Address, chain_id: u64, hash: B256) -> Option<B256> {
        let domain = eip712_domain! { name: "Coinbase Smart Wallet", version: "1", chain_id: chain_id, verifying_contract: account, };
        Some(coinbase::CoinbaseSmartWalletMessage { hash }.eip712_signing_hash(&domain))
    }
}

/// SimpleAccount. Simple7702Account behaves as that of 0.8.
struct Simple(Version);

impl Kind for Simple {
    fn version(&self) -> Version {
        self.0
    }

    fn batch(&self, calls: &[Call]) -> Result<Bytes> {
        match self.0 {
            Version::V06 => smart_account::batch_without_values(calls).ok_or_else(|| {
                Error::new(
                    Code::Unsupported,
                    "SimpleAccount 0.6 cannot send the native coin in a batch of several calls",
                    "Nothing was signed. Sign the call that sends it alone, and without --gas-token.",
                )
            }),
            Version::V07 => Ok(smart_account::batch_in_columns(calls)),
            Version::V08 => Ok(smart_account::batch(calls)),
        }
    }

    fn digest(&self, operation: &Operation) -> B256 {
        if self.0 == Version::V08 {
            operation.hash()
        } else {
            eip191_hash_message(operation.hash())
        }
    }
}

struct Metamask;

impl Kind for Metamask {
    fn version(&self) -> Version {
        Version::V07
    }

    fn batch(&self, calls: &[Call]) -> Result<Bytes> {
        Ok(smart_account::batch_by_mode(calls))
    }

    fn digest(&self, operation: &Operation) -> B256 {
        operation.typed_hash("EIP7702StatelessDeleGator", operation.sender, true)
    }
}

fn delegated_kind(chain: &Chain, code: Address) -> Option<&'static dyn Kind> {
    match chain.role_of(code)? {
        Contract::SIMPLE_7702_ACCOUNT => Some(&Simple(Version::V08)),
        Contract::METAMASK_DELEGATOR => Some(&Metamask),
        _ => None,
    }
}

fn deployed_kind(kind: AccountKind) -> (&'static dyn Kind, Contract) {
    match kind {
        AccountKind::Simple06 => (&Simple(Version::V06), Contract::SIMPLE_ACCOUNT_FACTORY_06),
        AccountKind::Simple07 => (&Simple(Version::V07), Contract::SIMPLE_ACCOUNT_FACTORY_07),
        AccountKind::Simple08 => (&Simple(Version::V08), Contract::SIMPLE_ACCOUNT_FACTORY_08),
        AccountKind::Coinbase => (&Coinbase, Contract::COINBASE_ACCOUNT_FACTORY),
    }
}

/// The factory's calls that tell the account's address, and that deploy it.
fn factory_calls(
    chain: &Chain,
    owner: Address,
    SmartAccount { kind, salt }: SmartAccount,
) -> Result<[Call; 2]> {
    let factory = chain.contract(deployed_kind(kind).1)?;
    let owners = vec![Bytes::from(owner.into_word())];
    let data = match kind {
        AccountKind::Coinbase => [
            coinbase::getAddressCall {
                owners: owners.clone(),
                nonce: salt,
            }
            .abi_encode(),
            coinbase::createAccountCall {
                owners,
                nonce: salt,
            }
            .abi_encode(),
        ],
        _ => [
            getAddressCall { owner, salt }.abi_encode(),
            createAccountCall { owner, salt }.abi_encode(),
        ],
    };
    Ok(data.map(|data| Call::new(factory, data)))
}

/// Where the factory puts this owner's account, deployed or not.
pub async fn smart_address(node: &Node, owner: Address, smart: SmartAccount) -> Result<Address> {
    let [question, _] = factory_calls(&node.chain, owner, smart)?;
    let factory = question.to;
    let answer = node.query(question.into()).await?;
    answer
        .decode::<getAddressCall>()
        .filter(|address| !address.is_zero())
        .ok_or_else(|| {
            let cause = format!(
                "{} does not work on {}",
                node.chain.label(factory),
                node.chain
            );
            Error::new(
                Code::Unsupported,
                cause,
                "Choose another --account, or leave it out to use the key's own address.",
            )
        })
}

/// Refuses code that the account could not run: its transactions would confirm and do nothing.
pub async fn require_delegate(fork: &mut Fork, code: Address) -> Result<()> {
    let chain = fork.node.chain.clone();
    if !fork.has_eip7702() {
        return Err(unfit(format!(
            "{chain} does not have EIP-7702, which gives an account its code"
        )));
    }
    match !code.is_zero() && fork.code(code).await?.is_empty() {
        true => Err(unfit(format!(
            "{} has no code on {chain}, so a batch would confirm and do nothing",
            chain.label(code)
        ))),
        false => Ok(()),
    }
}

pub struct Account {
    pub(super) kind: &'static dyn Kind,
    pub(super) setup: Setup,
}

impl Account {
    pub async fn smart(
        fork: &mut Fork,
        address: Address,
        owner: Address,
        smart: SmartAccount,
    ) -> Result<Self> {
        let (kind, _) = deployed_kind(smart.kind);
        let [_, create] = factory_calls(&fork.node.chain, owner, smart)?;
        Ok(Self {
            kind,
            setup: if fork.code(address).await?.is_empty() {
                Setup::Deploy(create)
            } else {
                Setup::Ready
            },
        })
    }

    /// Refuses a kind that would accept no signature.
    pub fn require_signing(smart: SmartAccount) -> Result<()> {
        let cause = format!(
            "an account of the kind {} cannot sign typed data or messages: it does not implement ERC-1271",
            smart.kind
        );
        let refusal = || {
            Error::new(
                Code::Unsupported,
                cause,
                "Nothing was signed. Use --account coinbase, or leave it out to sign as the key itself.",
            )
        };
        deployed_kind(smart.kind)
            .0
            .message(Address::ZERO, 0, B256::ZERO)
            .map(drop)
            .ok_or_else(refusal)
    }

    /// The key's own address. It keeps the code that it has, unless `wanted` is what `wallet delegate` queued.
    pub(super) async fn own(
        fork: &mut Fork,
        address: Address,
        wanted: Option<Address>,
    ) -> Result<Self> {
        let chain = fork.node.chain.clone();
        let code = fork.code(address).await?;
        let current = code
            .strip_prefix(&EIP7702_DELEGATION_DESIGNATOR)
            .and_then(|rest| Address::try_from(rest).ok());
        let delegate = match wanted.or(current) {
            _ if current.is_none() && !code.is_empty() => {
                return Err(unfit(format!(
                    "{address} is a contract, so it cannot delegate"
                )));
            }
            Some(delegate) => delegate,
            None => chain.contract(Contract::SIMPLE_7702_ACCOUNT)?,
        };
        require_delegate(fork, delegate).await?;
        let kind = delegated_kind(&chain, delegate).ok_or_else(|| {
            unfit(format!(
                "{address} delegates to {delegate}, which is not a kind of account that aomi knows"
            ))
            .with_hint("Nothing was signed. `aomi wallet delegate simple` replaces that code.")
        })?;
        Ok(Self {
            kind,
            setup: if current == Some(delegate) {
                Setup::Ready
            } else {
                Setup::Delegate(delegate)
            },
        })
    }
}

fn unfit(cause: String) -> Error {
    Error::new(Code::Unsupported, cause, "Nothing was signed.")
}
