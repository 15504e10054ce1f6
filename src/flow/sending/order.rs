//! From the options of a task to those of `send`.

use alloy::primitives::Address;

use crate::flow::{Sending, Task};
use crate::send::{Order, Services, Tracker};
use crate::types::{Request, Result};

impl Task {
    pub(in crate::flow) fn tracker(&self, chain_id: u64) -> Result<Tracker<'_>> {
        let config = self.config()?;
        let providers = &self.settings.sending.providers;
        let services = Services {
            providers,
            bundlers: &config.bundlers,
            paymasters: &config.paymasters,
        };
        Ok(Tracker {
            node: self.networks()?.node(chain_id)?,
            journal: &self.engine.journal,
            services,
        })
    }

    /// What the options say of sending these requests.
    pub(in crate::flow) fn order<'a>(
        &'a self,
        tracker: &Tracker<'a>,
        owner: Address,
        from: Address,
        requests: &'a [Request],
    ) -> Result<Order<'a>> {
        let Sending {
            mode,
            smart_account,
            ref gas_token,
            pay_gas,
            ..
        } = self.settings.sending;
        let services = tracker.services;
        let gas_token = gas_token.as_ref();
        let permission = self.permission()?;
        Ok(Order {
            requests,
            owner,
            from,
            permission,
            smart_account,
            mode,
            services,
            gas_token,
            may_pay: pay_gas,
            replacing: None,
        })
    }
}
