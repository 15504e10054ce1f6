//! Finds out from the chain which kind an account is, and what it needs before it can run a call.

use alloy::eips::eip7702::constants::EIP7702_DELEGATION_DESIGNATOR;
use alloy::primitives::{Address, B256, Bytes, Signature, U256};

use super::simple::getAddressCall;
use super::{Account, AccountError, AccountMessage, ContractAccount, registry};
use crate::chain::Node;
use crate::signer::SignRequest;
use crate::simulate::Fork;
use crate::simulate::signatures::for_undeployed;
use crate::standards::entry_point::Setup;
use crate::types::{Call, Result, SmartAccount};

/// An account that has code, or gets it with its next send.
pub struct ResolvedAccount {
    pub kind: &'static dyn ContractAccount,
    pub setup: Setup,
}

impl ResolvedAccount {
    /// The smart account of `owner`, which is at `address`.
    pub async fn smart(
        fork: &mut Fork,
        address: Address,
        owner: Address,
        smart: SmartAccount,
    ) -> Result<Self> {
        let kind = registry::from_factory(smart.kind);
        let factory = fork.node.chain.contract(kind.factory())?;
        let setup = if fork.code(address).await?.is_empty() {
            Setup::Deploy(Call::new(factory, kind.encode_create(owner, smart.salt)))
        } else {
            Setup::Ready
        };
        Ok(Self { kind, setup })
    }

    /// The key's own address. It keeps the delegate that it has, unless another is `wanted`.
    pub async fn delegated(
        fork: &mut Fork,
        account: Address,
        wanted: Option<Address>,
    ) -> Result<Self> {
        let chain = fork.node.chain.clone();
        let code = fork.code(account).await?;
        let current = delegate_in(&code);
        if current.is_none() && !code.is_empty() {
            return Err(AccountError::IsContract { account }.into());
        }

        let delegate = match wanted.or(current) {
            Some(delegate) => delegate,
            None => chain.contract(registry::DEFAULT_DELEGATE)?,
        };
        require_delegate(fork, delegate).await?;
        let Some(kind) = registry::delegating_to(&chain, delegate) else {
            return Err(AccountError::UnknownDelegate { account, delegate }.into());
        };
        let setup = if current == Some(delegate) {
            Setup::Ready
        } else {
            Setup::Delegate(delegate)
        };
        Ok(Self { kind, setup })
    }
}

/// The account in whose name typed data or a message is signed.
pub enum MessageAccount {
    Plain,
    Smart(ResolvedAccount),
}

impl MessageAccount {
    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Plain)
    }

    fn kind(&self) -> &'static dyn Account {
        match self {
            Self::Plain => registry::PLAIN,
            Self::Smart(account) => account.kind,
        }
    }

    /// Refuses a kind of smart account that would accept no signature.
    pub fn require_erc1271(smart: SmartAccount) -> Result<()> {
        let sample = AccountMessage {
            account: Address::ZERO,
            chain_id: 0,
            request: SignRequest::Message(Bytes::new()),
            digest: B256::ZERO,
        };
        match registry::from_factory(smart.kind).message_request(&sample) {
            Some(_) => Ok(()),
            None => Err(AccountError::NoErc1271 { kind: smart.kind }.into()),
        }
    }

    /// What the owner signs for this message.
    pub fn request(&self, message: &AccountMessage) -> Option<SignRequest> {
        self.kind().message_request(message)
    }

    /// The signature as a verifier takes it: inside ERC-6492 while the account is not deployed.
    pub fn encode_signature(&self, signature: Signature) -> Bytes {
        let encoded = self.kind().encode_signature(signature);
        if let Self::Smart(account) = self
            && let Setup::Deploy(deployment) = &account.setup
        {
            return for_undeployed(deployment, encoded);
        }
        encoded
    }
}

/// Where the factory puts this owner's account, deployed or not.
pub async fn smart_address(node: &Node, owner: Address, smart: SmartAccount) -> Result<Address> {
    let kind = registry::from_factory(smart.kind);
    let factory = node.chain.contract(kind.factory())?;
    let question = Call::new(factory, kind.encode_get_address(owner, smart.salt));
    let answer = node.query(question.into()).await?;
    // Every factory returns one address, whatever its arguments are.
    match answer.decode::<getAddressCall>() {
        Some(address) if !address.is_zero() => Ok(address),
        _ => Err(AccountError::NoFactory {
            factory: node.chain.label(factory).to_string(),
            chain: node.chain.to_string(),
        }
        .into()),
    }
}

/// Whether this kind can send the native coin in a batch of several calls.
pub fn can_batch_value(smart: SmartAccount) -> bool {
    let payment = Call::idle(Address::ZERO).paying(U256::ONE);
    let batch = [payment.clone(), payment];
    let kind = registry::from_factory(smart.kind);
    kind.encode_calls(&batch).is_ok()
}

/// Refuses code that the account could not run: its transactions would confirm and do nothing.
pub async fn require_delegate(fork: &mut Fork, delegate: Address) -> Result<()> {
    let chain = fork.node.chain.clone();
    if !fork.has_eip7702() {
        let chain = chain.to_string();
        return Err(AccountError::NoEip7702 { chain }.into());
    }
    let clears_the_code = delegate.is_zero();
    if !clears_the_code && fork.code(delegate).await?.is_empty() {
        let delegate = chain.label(delegate).to_string();
        let chain = chain.to_string();
        return Err(AccountError::EmptyDelegate { delegate, chain }.into());
    }
    Ok(())
}

fn delegate_in(code: &[u8]) -> Option<Address> {
    let address = code.strip_prefix(&EIP7702_DELEGATION_DESIGNATOR)?;
    Address::try_from(address).ok()
}
