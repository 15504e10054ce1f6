//! Which account a request acts for.

use alloy::primitives::Address;

use super::Task;
use crate::account::smart_address;
use crate::flow::engine::get_or_try_init;
use crate::flow::error::PermissionUseError;
use crate::standards::permissions::Permission;
use crate::store::Session;
use crate::types::{Code, Error, Result};
use crate::wallet::Key;

impl Task {
    /// The key from a flag or a variable.
    pub(in crate::flow) fn given_key(&self) -> Result<Option<Key>> {
        let Some(text) = &self.settings.private_key else {
            return Ok(None);
        };
        match Key::parse(text.reveal()) {
            Ok(key) => Ok(Some(key)),
            Err(error) => Err(error.within("--private-key or PRIVATE_KEY")),
        }
    }

    /// The address that a flag or a variable gives, directly or through its key.
    pub(in crate::flow) fn given_account(&self) -> Result<Option<Address>> {
        match self.settings.public_key {
            Some(address) => Ok(Some(address)),
            None => Ok(self.given_key()?.map(|key| key.address())),
        }
    }

    /// The address of the key, or the one that is given in its place.
    pub(in crate::flow) fn owner(&self, session: &Session) -> Result<Option<Address>> {
        if let Some(address) = self
            .given_account()?
            .or(session.public_key)
            .or(session.wallet)
        {
            return Ok(Some(address));
        }
        let wallet = self.engine.vault.current()?;
        Ok(wallet.map(|wallet| wallet.address))
    }

    /// The owner's smart account if one is chosen, and otherwise the owner's own address.
    pub(in crate::flow) async fn account_of(
        &self,
        owner: Address,
        chain_id: Option<u64>,
    ) -> Result<Address> {
        let Some(smart_account) = self.settings.sending.smart_account else {
            return Ok(owner);
        };
        let node = self.networks()?.node_or_default(chain_id).await?;
        smart_address(&node, owner, smart_account).await
    }

    /// The address to compose and simulate for: the one that granted the chosen permission, or
    /// else the user's own account.
    pub(in crate::flow) async fn account(
        &self,
        session: &Session,
        chain_id: Option<u64>,
    ) -> Result<Option<Address>> {
        let own_account = match self.owner(session)? {
            Some(owner) => Some(self.account_of(owner, chain_id).await?),
            None => None,
        };
        let Some(permission) = self.permission()? else {
            return Ok(own_account);
        };
        require_fit(permission, own_account, chain_id)?;
        Ok(Some(permission.terms.owner))
    }

    /// The permission to act under, if one is chosen.
    pub(in crate::flow) fn permission(&self) -> Result<Option<&Permission>> {
        let Some(id) = self.settings.sending.permission else {
            return Ok(None);
        };
        get_or_try_init(&self.permission, || self.engine.permissions.get(id)).map(Some)
    }

    /// Refuses what only an account itself can do. `action` follows "cannot".
    pub(in crate::flow) fn require_no_permission(&self, action: &str) -> Result<()> {
        if self.settings.sending.permission.is_none() {
            return Ok(());
        }
        let action = action.to_owned();
        Err(PermissionUseError::OnlyTheAccountCan { action }.into())
    }
}

/// Refuses a permission that is for another chain, or was granted to another account than `sender`.
pub(in crate::flow) fn require_fit(
    permission: &Permission,
    sender: Option<Address>,
    chain_id: Option<u64>,
) -> Result<()> {
    let id = permission.id();
    let granted_on = permission.chain_id;
    if let Some(chain_id) = chain_id
        && chain_id != granted_on
    {
        return Err(Error::new(
            Code::WrongChain,
            format!(
                "the permission {id} is for chain {granted_on}, and this is for chain {chain_id}"
            ),
            "A grant holds on one chain. Use that one, or ask for another grant.",
        ));
    }
    let agent = permission.terms.agent;
    if let Some(account) = sender
        && account != agent
    {
        return Err(PermissionUseError::GrantedToAnother { id, agent, account }.into());
    }
    Ok(())
}
