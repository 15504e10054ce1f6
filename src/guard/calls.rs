//! Judges what the requests say, through every wrapper.

use alloy::primitives::{Address, U256};

use super::finding::{FindingKind, Findings, Grade, Location, Remedy};
use super::trust::Trust;
use super::{bridges, grants, understanding};
use crate::chain::Contract;
use crate::decode::{Claim, Reading};
use crate::simulate::Effects;
use crate::types::{Asset, Movement, Request, RequestId, Timestamp};

/// In seconds. Permit2's own interface asks for 30 days.
const LONGEST_EXPIRY: u64 = 31 * 24 * 3600;

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let evidence = trust.evidence;
    let steps = evidence.requests.iter().zip(&evidence.readings);
    for (step, (request, outermost)) in steps.enumerate() {
        let own_safe = own_safe(trust, outermost);
        let ran_as_safe = outermost.acts_for_owners() && outermost.gap.is_none();
        for reading in outermost.flatten() {
            let call = DecodedCall {
                trust,
                step,
                request,
                reading,
                is_outermost: std::ptr::eq(reading, outermost),
                is_simulated: request.call().is_some() || ran_as_safe,
                own_safe,
            };
            call.judge(findings);
        }
    }
}

/// The user's Safe, where that is what makes the request's inner calls.
fn own_safe(trust: &Trust<'_>, outermost: &Reading) -> Option<Address> {
    let account = outermost.to?;
    (outermost.acts_for_owners() && trust.is_only_named(account)).then_some(account)
}

fn revokes(claim: Claim) -> bool {
    match claim {
        Claim::Grant(grant) => grant.amount.is_zero() || grant.spender.is_zero(),
        _ => claim == Claim::LowersAllowance,
    }
}

/// Whether the token called nobody in this step, and no balance or approval in it rose or moved.
fn did_nothing_else(effects: &Effects, step: usize, token: Address) -> bool {
    let asset = Asset::Contract(token);
    for call in &effects.own_calls {
        if call.step == step && call.contract == token && call.calls_others {
            return false;
        }
    }
    for approval in &effects.approvals {
        if approval.token.asset == asset && approval.remaining > approval.before {
            return false;
        }
    }
    effects.changes_in(asset).next().is_none()
}

/// A request's own call or typed message, or any call that it wraps.
struct DecodedCall<'a> {
    trust: &'a Trust<'a>,
    step: usize,
    request: &'a Request,
    reading: &'a Reading,
    is_outermost: bool,
    /// Of what is only signed, just a Safe's transaction runs, and so has effects to fall back on.
    is_simulated: bool,
    /// It may pay itself.
    own_safe: Option<Address>,
}

impl DecodedCall<'_> {
    fn judge(&self, findings: &mut Findings<'_>) {
        self.judge_decoding(findings);
        self.judge_target(findings);
        for (field, claim) in &self.reading.claims {
            self.judge_claim(*claim, &self.argument(field), findings);
        }
        self.judge_unsimulated(findings);
    }

    /// An aggregator's contracts and deposit address are judged by its quote.
    fn is_route(&self) -> bool {
        self.request.route().is_some()
    }

    fn contract(&self) -> Address {
        self.reading.to.unwrap_or_default()
    }

    /// The subject of a finding about the whole call. Typed data may name no contract.
    fn contract_or_signer(&self) -> Address {
        self.reading.to.unwrap_or(self.trust.signer())
    }

    fn argument(&self, field: &str) -> Location {
        match &self.reading.name {
            Some(function) => Location::field(self.step, format!("{function}.{field}")),
            None => Location::field(self.step, field),
        }
    }

    fn judge_decoding(&self, findings: &mut Findings<'_>) {
        let Some(gap) = &self.reading.gap else {
            return;
        };
        let name = self.reading.name.as_deref().unwrap_or("the call");
        let at = Location::field(self.step, "data");
        let subject = self.contract_or_signer();
        let message = format!("{name} is not decoded in full: {gap}");
        findings.add(&at, FindingKind::Undecoded, subject, message);
    }

    fn judge_target(&self, findings: &mut Findings<'_>) {
        let Some(to) = self.reading.to else {
            return;
        };
        let at = Location::field(self.step, "to");
        let is_payment = self.reading.is_plain_payment();
        let is_contract = !is_payment || self.trust.evidence.contracts.contains(&to);
        let pays_gas = self.request.id == RequestId::FOR_GAS;
        let needs_no_name = pays_gas || self.is_route() || self.only_revokes();
        if is_contract && !self.trust.may_be_called(to) && !needs_no_name {
            let message = format!(
                "it is addressed to {to}, a contract that you did not name \
                 and that is not in the address book"
            );
            findings.add(&at, FindingKind::UnknownContract, to, message);
        }
        if is_payment && !self.reading.value.is_zero() {
            self.judge_transfer(Asset::Native, to, &at, findings);
        }
    }

    /// Whether the call says that it takes a right away, and the trace shows nothing else.
    fn only_revokes(&self) -> bool {
        let reading = self.reading;
        let mut claims = reading.claims.iter();
        let says_so = !reading.claims.is_empty() && claims.all(|(_, claim)| revokes(*claim));
        if !says_so || reading.gap.is_some() || !reading.value.is_zero() {
            return false;
        }
        let mut transactions = self.trust.evidence.transactions.iter();
        let effects = transactions.find(|effects| effects.steps.contains(&self.step));
        effects.is_some_and(|effects| did_nothing_else(effects, self.step, self.contract()))
    }

    fn judge_claim(&self, claim: Claim, at: &Location, findings: &mut Findings<'_>) {
        match claim {
            Claim::Payee(payee) => self.judge_payee(payee, at, findings),
            Claim::BridgePayee { to, exact } => {
                bridges::judge_recipient(self.trust, to, exact, at, findings);
            }
            Claim::Departs(_) | Claim::RunsElsewhere if !self.is_route() => {
                let is_foreign = self.trust.is_foreign(self.step);
                bridges::judge_far_side(is_foreign, self.contract(), claim, at, findings);
            }
            // A route is judged by its quote.
            Claim::Departs(_) | Claim::RunsElsewhere => {}
            Claim::HiddenPayee => bridges::refuse_hidden_recipient(self.contract(), at, findings),
            Claim::Transfer { asset, to, .. } => self.judge_transfer(asset, to, at, findings),
            Claim::Grant(grant) => {
                if self.is_users_account(grant.owner) {
                    grants::judge(self.trust, grant, at, findings);
                }
            }
            Claim::OpenScope { agent, contract } => {
                grants::judge_open_scope(self.trust, agent, contract, at, findings);
            }
            Claim::Blind => {
                let subject = self.contract_or_signer();
                let message = "this may be the hash of a transaction or an order, \
                               and then signing it approves that unseen";
                let blocks = self.request.call().is_none()
                    || understanding::must_be_understood(self.trust, self.step);
                let grade = Grade::blocking_if(blocks, Remedy::Allow);
                findings.add_graded(at, FindingKind::BlindSignature, subject, message, grade);
            }
            Claim::NoMinimum => {
                let message = "the trade has no real limit, so it can fill at any price";
                findings.add(at, FindingKind::NoMinimum, self.contract(), message);
            }
            Claim::Expiry(time) => self.judge_expiry(time, at, findings),
            Claim::ChangesAccount(controller) => self.judge_control(controller, at, findings),
            Claim::Delegates(code) => self.judge_delegation(code, at, findings),
            // `proceeds` judges these.
            Claim::Parks | Claim::Collects => {}
            // `position_ids` judges this.
            Claim::NamesPosition(_) => {}
            // `understanding` judges these.
            Claim::DelegateCall(_)
            | Claim::HandsOver(_)
            | Claim::PaysFromPosition(_)
            | Claim::SetsResolver { .. } => {}
            // These are facts for other rules, and never wrong by themselves.
            Claim::Sells { .. }
            | Claim::Buys { .. }
            | Claim::Trades { .. }
            | Claim::Deposits { .. }
            | Claim::AddsAtAnyPrice
            | Claim::PaysAnyPrice
            | Claim::Wraps(_)
            | Claim::RemovesLiquidity
            | Claim::LowersAllowance
            | Claim::ActsForOwners => {}
        }
    }

    /// What is only signed is taken to be about the user's account, whichever one it names.
    fn is_users_account(&self, account: Address) -> bool {
        self.request.call().is_none()
            || account == self.trust.signer()
            || account == self.reading.caller
    }

    fn judge_payee(&self, payee: Address, at: &Location, findings: &mut Findings<'_>) {
        if self.trust.evidence.is_own(payee) || Some(payee) == self.own_safe {
            return;
        }
        let label = findings.names.label(payee);
        let message = format!("this pays or credits {label}, not you");
        findings.add(at, FindingKind::DrainVector, payee, message);
    }

    fn judge_transfer(
        &self,
        asset: Asset,
        to: Address,
        at: &Location,
        findings: &mut Findings<'_>,
    ) {
        let trust = self.trust;
        if trust.evidence.is_own(to) {
            return;
        }
        let token = findings.names.token(asset);
        let label = findings.names.label(to);
        let is_sink = trust.is_sink(to, asset);
        if trust.is_staking_token(asset) && !is_sink && !self.is_typed_payee(to) {
            let message = format!("this gives the staking token {token} to {label}, not to you");
            findings.add(at, FindingKind::DrainVector, to, message);
            return;
        }
        let Some(objection) = trust.objection_to_holder(to, asset) else {
            return;
        };
        if self.is_route() && objection.kind == FindingKind::UnnamedRecipient {
            return;
        }
        // A payment to a protocol may be the first half of a trade or a wrap. Its effects tell.
        let pays_protocol = trust.is_known(to) && (asset == Asset::Native || !is_sink);
        if pays_protocol && self.is_simulated {
            return;
        }
        let message = format!("this sends {token} to {label}: {}", objection.reason);
        findings.add(at, objection.kind, to, message);
    }

    /// Whether the user typed this address for this very request.
    fn is_typed_payee(&self, payee: Address) -> bool {
        let trust = self.trust;
        let Some(intent) = trust.intent(self.step) else {
            return !trust.is_foreign(self.step) && trust.is_named(payee);
        };
        let mut movements = intent.steps.iter().map(|step| step.movement);
        intent.addresses.contains(&payee)
            || movements.any(|one| matches!(one, Movement::Pay { to, .. } if to == payee))
    }

    fn judge_expiry(&self, time: U256, at: &Location, findings: &mut Findings<'_>) {
        let latest = self.trust.mandate.now.seconds() + LONGEST_EXPIRY;
        if time <= U256::from(latest) {
            return;
        }
        let until = Timestamp::from_seconds(time.saturating_to());
        let subject = self.contract_or_signer();
        let message = format!("it can be used until {until}");
        findings.add(at, FindingKind::LongExpiry, subject, message);
    }

    /// `controller` is the new owner, module or code, where the call names one.
    fn judge_control(
        &self,
        controller: Option<Address>,
        at: &Location,
        findings: &mut Findings<'_>,
    ) {
        let account = self.contract();
        let is_own_account = self.is_users_account(account);
        let Some(controller) = controller else {
            if is_own_account {
                let message = "this changes who or what controls the account";
                findings.add(at, FindingKind::AccountChange, account, message);
            }
            return;
        };
        if self.adds_permission_manager(controller) {
            return;
        }
        let is_stranger = !controller.is_zero() && !self.trust.is_named(controller);
        if is_own_account || is_stranger {
            let label = findings.names.label(controller);
            let message = format!("this gives {label} control over the account");
            findings.add(at, FindingKind::AccountChange, controller, message);
        }
    }

    /// As an owner, the manager acts only on spend permissions, and each of those is reviewed
    /// when it is signed.
    fn adds_permission_manager(&self, controller: Address) -> bool {
        self.trust.chain().role_of(controller) == Some(Contract::SPEND_PERMISSION_MANAGER)
            && self.reading.name.as_deref() == Some("addOwnerAddress")
    }

    /// An EIP-7702 authorisation may clear the code, or set a delegate from the address book.
    fn judge_delegation(&self, code: Address, at: &Location, findings: &mut Findings<'_>) {
        let role = self.trust.chain().role_of(code);
        if code.is_zero() || role.is_some_and(Contract::is_delegate) {
            return;
        }
        let message = format!("this gives the code at {code} control over the account");
        findings.add(at, FindingKind::AccountChange, code, message);
    }

    /// No simulation can show what a signature gives away in a real token or protocol.
    fn judge_unsimulated(&self, findings: &mut Findings<'_>) {
        let Some(contract) = self.reading.to else {
            return;
        };
        if self.is_simulated || !self.trust.is_known(contract) {
            return;
        }
        if self.reading.gap.is_none() {
            self.judge_unsimulated_value(contract, findings);
        } else if self.is_outermost {
            self.judge_undecoded_message(contract, findings);
        } else {
            let label = findings.names.label(contract);
            let at = Location::field(self.step, "data");
            let message = format!(
                "a call to {label} can be neither read nor simulated, \
                 so whom it pays is not known"
            );
            findings.add(&at, FindingKind::DrainVector, contract, message);
        }
    }

    fn judge_unsimulated_value(&self, contract: Address, findings: &mut Findings<'_>) {
        let trust = self.trust;
        let wraps_or_bridges = trust.is_wrapped_native(contract) || trust.is_known_bridge(contract);
        if self.reading.value.is_zero() || self.reading.is_plain_payment() || wraps_or_bridges {
            return;
        }
        let amount = trust.chain().native.amount(self.reading.value);
        let label = findings.names.label(contract);
        let at = Location::field(self.step, "value");
        let message = format!("{amount} goes to {label}, and no simulation shows where it ends up");
        findings.add(&at, FindingKind::UnnamedRecipient, contract, message);
    }

    /// Any address in a message that is not understood may be a spender.
    fn judge_undecoded_message(&self, contract: Address, findings: &mut Findings<'_>) {
        for (field, party) in self.reading.addresses() {
            let is_harmless = party.is_zero()
                || party == contract
                || self.trust.is_listed_token(party)
                || self.trust.objection_to_spender(party).is_none();
            if is_harmless {
                continue;
            }
            let at = self.argument(field);
            let message = format!(
                "the message names {party}, which is not fit to spend for you, \
                 and what it gives it is not known"
            );
            findings.add(&at, FindingKind::UnknownSpender, party, message);
        }
    }
}
