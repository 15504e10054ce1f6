//! Judges what the requests say, through every wrapper.

use alloy::primitives::{Address, U256};

use super::finding::{FindingKind, Findings, Place};
use super::quotes;
use super::trust::{Trust, is_burn_address};
use crate::chain::{Contract, Names};
use crate::decode::{Claim, Grant, Reading};
use crate::types::{Asset, GrantKind, RequestId, Timestamp};

/// Permit2's own interface asks for 30 days.
const LONGEST_EXPIRY: u64 = 31 * 24 * 3600;

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let evidence = trust.evidence;
    let names = findings.names;
    for (step, (request, top)) in evidence.requests.iter().zip(&evidence.readings).enumerate() {
        let is_signed_only = request.call().is_none();
        let acts_for_owners = top
            .claims
            .iter()
            .any(|(_, claim)| *claim == Claim::ActsForOwners);
        let safe = top
            .to
            .filter(|to| acts_for_owners && trust.is_named(*to) && !trust.is_known(*to));
        for reading in top.flatten() {
            let judge = Judge {
                trust,
                names,
                reading,
                is_signed_only,
                safe,
                is_route: request.route().is_some(),
            };
            judge.target(step, findings);
            for (field, claim) in &reading.claims {
                judge.claim(*claim, findings.at(step, &path(reading, field)));
            }
            if is_signed_only && reading.to.is_some_and(|to| trust.is_known(to)) {
                judge.unsimulated(step, std::ptr::eq(reading, top), findings);
            }
        }
    }
    judge_parking(trust, findings);
}

fn path(reading: &Reading, field: &str) -> String {
    reading
        .name
        .as_ref()
        .map_or_else(|| field.to_owned(), |name| format!("{name}.{field}"))
}

struct Judge<'a> {
    trust: &'a Trust<'a>,
    names: &'a Names,
    reading: &'a Reading,
    /// Typed data: there are no effects to fall back on.
    is_signed_only: bool,
    /// The user's Safe, where that makes the calls. It may pay itself.
    safe: Option<Address>,
    /// An aggregator's call, whose contracts and deposit address are judged by its quote.
    is_route: bool,
}

impl Judge<'_> {
    fn target(&self, step: usize, findings: &mut Findings<'_>) {
        let trust = self.trust;
        let reading = self.reading;
        if let Some(gap) = &reading.gap {
            let what = reading.name.as_deref().unwrap_or("the call");
            let subject = reading.to.unwrap_or(trust.signer());
            findings.at(step, "data").add(
                FindingKind::Undecoded,
                subject,
                format!("{what} is not decoded in full: {gap}"),
            );
        }
        let Some(to) = reading.to else { return };
        let is_contract = !reading.is_plain_payment() || trust.evidence.contracts.contains(&to);
        let pays_gas = trust
            .evidence
            .requests
            .get(step)
            .is_some_and(|request| request.id == RequestId::FOR_GAS);
        if is_contract && !trust.may_be_called(to) && !pays_gas && !self.is_route {
            let message = format!(
                "it is addressed to {to}, a contract that you did not name and that is not in the address book"
            );
            findings
                .at(step, "to")
                .add(FindingKind::UnknownContract, to, message);
        }
        if reading.is_plain_payment() && !reading.value.is_zero() {
            self.transfer(Asset::Native, to, findings.at(step, "to"));
        }
    }

    /// No simulation can show what a signature gives away in a real token or protocol.
    fn unsimulated(&self, step: usize, is_message: bool, findings: &mut Findings<'_>) {
        let trust = self.trust;
        let reading = self.reading;
        let contract = self.reading.to.unwrap_or_default();
        let label = self.names.label(contract);
        let keeps_value = trust
            .chain()
            .role_of(contract)
            .is_some_and(|role| role == Contract::WRAPPED_NATIVE || role.is_bridge());
        if is_message && reading.gap.is_some() {
            let is_harmless = |party: Address| {
                party.is_zero()
                    || party == contract
                    || trust.chain().token_at(party).is_some()
                    || trust.against_spender(party).is_none()
            };
            for (field, party) in reading
                .addresses()
                .filter(|(_, party)| !is_harmless(*party))
            {
                let message = format!(
                    "the message names {party}, which is not fit to spend for you, and what it gives it is not known"
                );
                findings.at(step, &path(reading, field)).add(
                    FindingKind::UnknownSpender,
                    party,
                    message,
                );
            }
        } else if reading.gap.is_some() {
            let message = format!(
                "a call to {label} can be neither read nor simulated, so whom it pays is not known"
            );
            findings
                .at(step, "data")
                .add(FindingKind::DrainVector, contract, message);
        } else if !reading.value.is_zero() && !reading.is_plain_payment() && !keeps_value {
            let message = format!(
                "{} goes to {label}, and no simulation shows where it ends up",
                trust.chain().native.amount(reading.value)
            );
            findings
                .at(step, "value")
                .add(FindingKind::UnnamedRecipient, contract, message);
        }
    }

    fn claim(&self, claim: Claim, place: Place<'_, '_>) {
        let trust = self.trust;
        let contract = self.reading.to.unwrap_or_default();
        let is_own = |account: Address| {
            self.is_signed_only || [trust.signer(), self.reading.caller].contains(&account)
        };
        match claim {
            Claim::Payee(payee) if payee != trust.signer() && Some(payee) != self.safe => {
                place.add(
                    FindingKind::DrainVector,
                    payee,
                    format!("this pays or credits {}, not you", self.names.label(payee)),
                );
            }
            Claim::BridgePayee { .. } | Claim::HiddenPayee => {
                far_payee(trust, self.names, contract, claim, place)
            }
            Claim::Transfer { asset, to, .. } => self.transfer(asset, to, place),
            Claim::Grant(grant) if is_own(grant.owner) => {
                self::grant(trust, self.names, grant, place)
            }
            Claim::OpenScope { agent, contract } => {
                let right = format!(
                    "{} may call {} as you",
                    self.names.label(agent),
                    self.names.label(contract)
                );
                let message = format!(
                    "{right}, with any arguments, and no limit counts the funds that this moves"
                );
                let place = place.also(FindingKind::OpenScope, contract, message);
                if let Some(why) = trust.against_spender(agent) {
                    place.add(
                        FindingKind::UnknownSpender,
                        agent,
                        format!("{right}: {why}"),
                    );
                }
            }
            // As an owner it acts only on spend permissions, each of which is reviewed when it is signed.
            Claim::ChangesAccount(Some(newcomer))
                if trust.chain().role_of(newcomer) == Some(Contract::SPEND_PERMISSION_MANAGER)
                    && self.reading.name.as_deref() == Some("addOwnerAddress") => {}
            Claim::Blind => {
                let message =
                    "this may be the hash of a transaction or an order, and then signing it approves that unseen"
                        .into();
                place.add(
                    FindingKind::BlindSignature,
                    self.reading.to.unwrap_or(trust.signer()),
                    message,
                );
            }
            Claim::NoMinimum => {
                place.add(
                    FindingKind::NoMinimum,
                    contract,
                    "the trade has no real limit, so it can fill at any price".into(),
                );
            }
            Claim::Expiry(time)
                if time > U256::from(trust.mandate.now.seconds() + LONGEST_EXPIRY) =>
            {
                let until = Timestamp::from_seconds(time.saturating_to());
                place.add(
                    FindingKind::LongExpiry,
                    self.reading.to.unwrap_or(trust.signer()),
                    format!("it can be used until {until}"),
                );
            }
            Claim::ChangesAccount(newcomer)
                if is_own(contract)
                    || newcomer.is_some_and(|one| !one.is_zero() && !trust.is_named(one)) =>
            {
                let message = match newcomer {
                    Some(newcomer) => format!(
                        "this gives {} control over the account",
                        self.names.label(newcomer)
                    ),
                    None => "this changes who or what controls the account".into(),
                };
                place.add(
                    FindingKind::AccountChange,
                    newcomer.unwrap_or(contract),
                    message,
                );
            }
            Claim::Delegates(code)
                if !code.is_zero()
                    && !trust
                        .chain()
                        .role_of(code)
                        .is_some_and(Contract::is_delegate) =>
            {
                place.add(
                    FindingKind::AccountChange,
                    code,
                    format!("this gives the code at {code} control over the account"),
                );
            }
            _ => {}
        }
    }

    fn transfer(&self, asset: Asset, to: Address, place: Place<'_, '_>) {
        let trust = self.trust;
        let token = self.names.token(asset);
        let label = self.names.label(to);
        let is_staked = asset
            .address()
            .is_some_and(|token| trust.chain().is_staking_token(token));
        // A payment to a protocol may be the first half of a trade or a wrap. Its effects tell.
        let is_left_to_effects = !self.is_signed_only
            && trust.is_known(to)
            && (asset == Asset::Native || !trust.is_sink(to, asset));
        match trust.against_holder(to, asset) {
            _ if to == trust.signer() => {}
            _ if is_staked && !trust.is_sink(to, asset) => {
                place.add(
                    FindingKind::DrainVector,
                    to,
                    format!("this gives the staking token {token} to {label}, not to you"),
                );
            }
            Some((FindingKind::UnnamedRecipient, _)) if self.is_route => {}
            Some((kind, why)) if !is_left_to_effects => {
                place.add(kind, to, format!("this sends {token} to {label}: {why}"))
            }
            _ => {}
        }
    }
}

/// A payout that no simulation can follow.
pub(super) fn far_payee(
    trust: &Trust<'_>,
    names: &Names,
    contract: Address,
    claim: Claim,
    place: Place<'_, '_>,
) {
    match claim {
        Claim::BridgePayee { to, exact: false } => {
            place.add(
                FindingKind::DrainVector,
                to,
                "the recipient on the other chain is not an address padded on the left".into(),
            );
        }
        Claim::BridgePayee { to, .. } if to.is_zero() => {
            place.add(
                FindingKind::FatalSink,
                to,
                "the bridge would pay out to the zero address".into(),
            );
        }
        Claim::BridgePayee { to, .. } if to != trust.signer() => {
            let fate = if is_burn_address(to) {
                "where it is lost"
            } else {
                "not you"
            };
            place.add(
                FindingKind::DrainVector,
                to,
                format!("on the other chain this pays {}, {fate}", names.label(to)),
            );
        }
        Claim::HiddenPayee => place.add(
            FindingKind::DrainVector,
            contract,
            "who is paid for this cannot be read from it".into(),
        ),
        _ => {}
    }
}

pub(super) fn grant(trust: &Trust<'_>, names: &Names, grant: Grant, place: Place<'_, '_>) {
    let Grant { kind, spender, .. } = grant;
    if grant.amount.is_zero() || spender.is_zero() {
        return;
    }
    let amount = names.token(grant.asset).amount(grant.amount);
    let right = format!("{} may {}", names.label(spender), kind.describe(&amount));
    let is_unlimited = if kind.has_amount() {
        amount.is_unlimited()
    } else {
        !matches!(kind, GrantKind::Nft(_))
    };
    let place = match is_unlimited {
        true => place.also(FindingKind::UnlimitedApproval, spender, right.clone()),
        false => place,
    };
    if let Some(why) = trust
        .against_spender(spender)
        .filter(|_| trust.evidence.gas_grant != Some(grant) && !quotes::is_approval(trust, grant))
    {
        place.add(
            FindingKind::UnknownSpender,
            spender,
            format!("{right}: {why}"),
        );
    }
}

/// Proceeds may rest in a router only if a later call in the same transaction takes them out.
fn judge_parking(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let evidence = trust.evidence;
    let whole = evidence
        .transactions
        .is_empty()
        .then_some(0..evidence.readings.len());
    for steps in evidence
        .transactions
        .iter()
        .map(|scope| scope.steps.clone())
        .chain(whole)
    {
        let mut parked: Vec<(Address, usize, String)> = Vec::new();
        for (step, top) in evidence
            .readings
            .iter()
            .enumerate()
            .filter(|(step, _)| steps.contains(step))
        {
            for (reading, router) in top
                .flatten()
                .into_iter()
                .filter_map(|reading| Some((reading, reading.to?)))
            {
                for (field, claim) in &reading.claims {
                    match claim {
                        Claim::Collects => parked.retain(|(place, ..)| *place != router),
                        Claim::Parks => parked.push((
                            router,
                            step,
                            format!("{}.{field}", reading.name.as_deref().unwrap_or_default()),
                        )),
                        _ => {}
                    }
                }
            }
        }
        for (router, step, field) in parked {
            let message = format!(
                "the proceeds stay in {}, where anyone can take them",
                findings.names.label(router)
            );
            findings
                .at(step, &field)
                .add(FindingKind::DrainVector, router, message);
        }
    }
}
