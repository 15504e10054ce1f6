//! From the options of a task to those of `send`.

use alloy::primitives::Address;

use crate::decode::Claim;
use crate::flow::Task;
use crate::send::{Mode, PlanInput, Services, Tracker};
use crate::simulate::Evidence;
use crate::types::{Origin, Request, Result};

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
        let mut mode = sending.mode;
        if mode == Mode::Automatic && self.needs_checks_alone(from, requests)? {
            mode = Mode::Atomic;
        }
        Ok(PlanInput {
            requests,
            owner,
            from,
            signer: None,
            permission: self.permission()?,
            smart_account: sending.smart_account,
            mode,
            services: self.sending_services()?,
            gas_token: sending.gas_token.as_ref(),
            may_pay: sending.pay_gas,
            replacing: None,
            kept_checks: &[],
            checks: None,
        })
    }

    /// Honest composers often add liquidity with no minimums, or mint a vault's shares. As a batch
    /// that can carry checks, and need not be refused.
    fn needs_checks_alone(&self, from: Address, requests: &[Request]) -> Result<bool> {
        let [request] = requests else {
            return Ok(false);
        };
        let provenance = request.proposal.provenance.as_ref();
        if provenance.is_none_or(|one| one.origin == Origin::Own) {
            return Ok(false);
        }
        let chain = self.networks()?.chains.find(request.proposal.chain_id)?;
        let readings = Evidence::of_words(&chain, from, requests)?.readings;
        Ok(readings.iter().any(|reading| {
            reading.claims_anywhere(Claim::AddsAtAnyPrice)
                || reading.claims_anywhere(Claim::PaysAnyPrice)
        }))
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
