//! From the options of a task to those of `send`.

use alloy::primitives::Address;

use crate::flow::Task;
use crate::send::{PlanInput, Services, Tracker};
use crate::types::{Request, Result};

impl Task {
    pub(super) fn tracker(&self, chain_id: u64) -> Result<Tracker<'_>> {
        let services = self.sending_services()?;
        Ok(Tracker {
            node: self.networks()?.node(chain_id)?,
            journal: &self.engine.journal,
            services,
        })
    }

    /// What the options say of sending these requests. It names no signer.
    pub(super) fn plan_input<'a>(
        &'a self,
        owner: Address,
        from: Address,
        requests: &'a [Request],
    ) -> Result<PlanInput<'a>> {
        let sending = &self.settings.sending;
        Ok(PlanInput {
            requests,
            owner,
            from,
            signer: None,
            permission: self.permission()?,
            smart_account: sending.smart_account,
            mode: sending.mode,
            services: self.sending_services()?,
            gas_token: sending.gas_token.as_ref(),
            may_pay: sending.pay_gas,
            replacing: None,
            kept_checks: &[],
            checks: None,
        })
    }

    fn sending_services(&self) -> Result<Services<'_>> {
        let config = self.config()?;
        Ok(Services {
            providers: &self.settings.sending.providers,
            bundlers: &config.bundlers,
            paymasters: &config.paymasters,
        })
    }
}
