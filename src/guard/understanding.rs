//! Refuses what is not understood in a foreign request, and rights that no balance shows.

use alloy::primitives::{Address, Selector};

use super::finding::{FindingKind, Findings, Grade, Location, Remedy};
use super::trust::Trust;
use crate::chain::Contract;
use crate::decode::{Claim, Field, Leaf, Reading};
use crate::protocols::registry;
use crate::simulate::{Effects, Examination, OwnCall};
use crate::types::{Asset, Intent, Payload};

/// The usual names of the fields with which a message describes a call.
const TARGET_NAMES: [&str; 4] = ["to", "target", "targets", "destination"];
const CALLDATA_NAMES: [&str; 6] = ["data", "datas", "calldata", "calldatas", "func", "payload"];

pub(super) fn judge(trust: &Trust<'_>, findings: &mut Findings<'_>) {
    let evidence = trust.evidence;
    for (step, outermost) in evidence.readings.iter().enumerate() {
        for reading in outermost.flatten() {
            judge_rights(trust, step, reading, findings);
            judge_uncountable(trust, step, reading, findings);
        }
    }
    for effects in &evidence.transactions {
        for call in &effects.own_calls {
            judge_writes(trust, effects, call, findings);
        }
        for &step in &effects.steps_with_failure {
            judge_caught_failure(trust, step, findings);
        }
    }
}

/// No limit can count what an unread signature allows, so under one the user's own is refused too.
pub(super) fn must_be_understood(trust: &Trust<'_>, step: usize) -> bool {
    trust.is_foreign(step) || !trust.mandate.policy.limits.is_empty()
}

pub(super) fn judge_typed_data(
    trust: &Trust<'_>,
    examination: Option<&Examination>,
    findings: &mut Findings<'_>,
) {
    let is_for_token = examination.is_some_and(Examination::is_for_token);
    let evidence = trust.evidence;
    let steps = evidence.requests.iter().zip(&evidence.readings);
    for (step, (request, reading)) in steps.enumerate() {
        if let Payload::TypedData(_) = request.proposal.payload {
            judge_message(trust, step, reading, is_for_token, findings);
        }
    }
}

fn judge_message(
    trust: &Trust<'_>,
    step: usize,
    reading: &Reading,
    is_for_token: bool,
    findings: &mut Findings<'_>,
) {
    let is_unknown = reading.claims.is_empty() || reading.acts_for_owners();
    if reading.gap.is_none() || !is_unknown {
        return;
    }
    let subject = reading.to.unwrap_or(trust.signer());
    let danger = match reading.to {
        _ if reading.acts_for_owners() => "it is a Safe's transaction whose outcome is not known",
        Some(to) if trust.evidence.is_own(to) => "it is addressed to your own account",
        Some(to) if is_for_token || trust.is_listed_token(to) => "it is addressed to a token",
        Some(to) if trust.is_known(to) => "it is addressed to a contract that may hold your rights",
        _ if holds_calldata(&reading.fields) => "it holds calldata",
        // A named app may pay it out of an allowance from before.
        _ if trust.is_foreign(step) && trust.has_limit_in_dollars() => {
            "your limit in dollars cannot count it"
        }
        _ => return,
    };
    let message = format!("what this signature allows is not known, and {danger}");
    let grade = Grade::blocking_if(must_be_understood(trust, step), Remedy::Allow);
    let at = Location::field(step, "message");
    findings.add_graded(&at, FindingKind::BlindSignature, subject, message, grade);
}

/// Whether some bytes have the shape of calldata, start with a known selector, or stand beside a
/// target under a name for calldata.
fn holds_calldata(fields: &[Field]) -> bool {
    let has_target = fields.iter().any(|field| is_called(field, &TARGET_NAMES));
    fields.iter().any(|field| {
        let Leaf::Bytes(bytes) = &field.leaf else {
            return false;
        };
        let has_shape = bytes.len() > 4 && bytes.len() % 32 == 4;
        let is_named_so = has_target && bytes.len() >= 4 && is_called(field, &CALLDATA_NAMES);
        has_shape || is_named_so || has_known_selector(bytes)
    })
}

fn is_called(field: &Field, names: &[&str]) -> bool {
    let member = field.path.rsplit('.').next().unwrap_or_default();
    let name = member.split('[').next().unwrap_or_default();
    names.iter().any(|one| one.eq_ignore_ascii_case(name))
}

fn has_known_selector(calldata: &[u8]) -> bool {
    let selector = calldata.first_chunk().map(Selector::from);
    selector.is_some_and(|selector| registry().decoders().function_name(selector).is_some())
}

/// Judges who gets a name, votes or a contract by this call, and what code a Safe runs.
fn judge_rights(trust: &Trust<'_>, step: usize, reading: &Reading, findings: &mut Findings<'_>) {
    let contract = reading.to.unwrap_or_default();
    let function = reading.name.as_deref().unwrap_or_default();
    let is_unasked = |party: Address| party != reading.caller && !is_asked_for(trust, step, party);
    let names = findings.names;
    for (field, claim) in &reading.claims {
        let (kind, subject, message) = match *claim {
            Claim::HandsOver(Some(to)) if is_unasked(to) => {
                let label = names.label(to);
                let message = format!(
                    "this hands a name, its payments or votes to {label}, which you did not ask for"
                );
                (FindingKind::Unexplained, to, message)
            }
            Claim::PaysFromPosition(to) if to != reading.caller => {
                let is_for_later = to == contract;
                let has_limits = !trust.mandate.policy.limits.is_empty();
                let is_doubted = has_limits || (is_unasked(to) && !is_for_later);
                if !is_doubted || !trust.is_foreign(step) || trust.evidence.is_own(to) {
                    continue;
                }
                let label = names.label(to);
                let message = format!(
                    "this pays {label} out of your position, and a move of its pool's price can \
                     change how much"
                );
                (FindingKind::Unexplained, to, message)
            }
            Claim::HandsOver(None) => {
                let message = "this points a name at an address that cannot be checked here";
                (FindingKind::Unexplained, contract, message.to_owned())
            }
            Claim::SetsResolver { name, resolver } if is_unasked(resolver) => {
                let in_use = &trust.evidence.overall.resolvers_in_use;
                if in_use.contains(&(name, resolver)) {
                    continue;
                }
                let label = names.label(resolver);
                let message = format!(
                    "this lets {label} say whom a name stands for, which you did not ask for"
                );
                (FindingKind::Unexplained, resolver, message)
            }
            Claim::DelegateCall(code) => {
                let label = names.label(code);
                let message = format!("the Safe runs the code of {label}, which can do anything");
                (FindingKind::AccountChange, code, message)
            }
            Claim::ChangesAccount(controller) if trust.intent(step).is_some() => {
                let party = controller.filter(|new| !new.is_zero()).unwrap_or(contract);
                // The manager acts only on spend permissions, each of which is reviewed.
                let role = trust.chain().role_of(party);
                if !is_unasked(party) || role == Some(Contract::SPEND_PERMISSION_MANAGER) {
                    continue;
                }
                let label = names.label(contract);
                let message =
                    format!("this changes who controls {label}, which you did not ask for");
                (FindingKind::AccountChange, party, message)
            }
            _ => continue,
        };
        let at = Location::field(step, format!("{function}.{field}"));
        let grade = Grade::blocking_if(trust.is_foreign(step), Remedy::Allow);
        findings.add_graded(&at, kind, subject, message, grade);
    }
}

/// Whether the user's word lets this address be handed something that has no amount.
fn is_asked_for(trust: &Trust<'_>, step: usize, party: Address) -> bool {
    if trust.evidence.is_own(party) || trust.mandate.policy.allowed.contains(&party) {
        return true;
    }
    match trust.intent(step) {
        Some(intent) => intent.addresses.contains(&party) && !has_other_use(intent, party),
        None => trust.is_named(party),
    }
}

/// Whether the request may name the address as a payee, a spender or a token.
fn has_other_use(intent: &Intent, party: Address) -> bool {
    if !intent.steps.is_empty() {
        return true;
    }
    let Some(mentions) = &intent.mentions else {
        return false;
    };
    let mut assets = mentions.assets.iter();
    let has_amount = assets.clone().any(|one| one.most.is_some()) || !mentions.dollars.0.is_zero();
    let may_be_payee = has_amount && !mentions.is_trade;
    may_be_payee || assets.any(|one| one.asset == Asset::Contract(party))
}

/// A named contract or a router may hold the account's funds or allowances. What an undecoded call
/// does with them in a block has no bound, whatever it did on the fork.
fn judge_uncountable(trust: &Trust<'_>, step: usize, call: &Reading, findings: &mut Findings<'_>) {
    let (Some(contract), Some(request)) = (call.to, trust.evidence.requests.get(step)) else {
        return;
    };
    let is_foreign_call = trust.is_foreign(step) && request.call().is_some();
    // A route's calldata is its provider's, and is held to the quote.
    let is_opaque = call.gap.is_some() && request.route().is_none();
    let role = trust.chain().role_of(contract);
    let may_reach_funds = !trust.is_known(contract) || role.is_some_and(Contract::may_spend);
    let is_trusted = !may_reach_funds || trust.mandate.policy.allowed.contains(&contract);
    if !trust.has_limit_in_dollars() || !is_foreign_call || !is_opaque || is_trusted {
        return;
    }
    let message = format!(
        "your limit in dollars cannot count an undecoded call to {}, which may hold funds or \
         allowances of yours",
        findings.names.label(contract)
    );
    let at = Location::field(step, "data");
    findings.add(&at, FindingKind::Unexplained, contract, message);
}

/// A wrapped call that fails on the fork shows no effects there, and can still succeed in a block.
fn judge_caught_failure(trust: &Trust<'_>, step: usize, findings: &mut Findings<'_>) {
    let Some(reading) = trust.evidence.readings.get(step) else {
        return;
    };
    if !reading.may_fail_in_part() {
        return;
    }
    let message =
        "a call in it fails in the simulation, so what it would do in a block is not known";
    let contract = reading.to.unwrap_or_default();
    let grade = Grade::blocking_if(trust.is_foreign(step), Remedy::Allow);
    let at = Location::field(step, "data");
    findings.add_graded(&at, FindingKind::Unexplained, contract, message, grade);
}

/// The user's own undecoded calls have their warning from `calls`.
fn judge_writes(trust: &Trust<'_>, effects: &Effects, call: &OwnCall, findings: &mut Findings<'_>) {
    let contract = call.contract;
    if !trust.is_foreign(call.step) || trust.mandate.policy.allowed.contains(&contract) {
        return;
    }
    let Some(outermost) = trust.evidence.readings.get(call.step) else {
        return;
    };
    if call.written.is_empty() || moves_assets(trust, effects, call) {
        return;
    }
    let readings = outermost.flatten();
    let is_shown = readings.iter().any(|reading| reading.to == Some(contract));
    if !writes_where_it_matters(trust, call, is_shown) {
        return;
    }
    let is_wrapped = readings.iter().any(|reading| reading.caller == call.caller);
    let is_users =
        call.caller == trust.signer() || (is_wrapped && trust.is_only_named(call.caller));
    let is_decoded = readings.iter().any(|reading| {
        reading.to == Some(contract) && reading.explained.as_ref() == Some(&call.input)
    });
    if !is_users || is_decoded {
        return;
    }
    let label = findings.names.label(contract);
    let message = format!(
        "an undecoded call to {label} moves nothing of yours, and changes something that lasts"
    );
    let at = Location::field(call.step, "data");
    findings.add(&at, FindingKind::Unexplained, contract, message);
}

/// On a contract that is not known, only a call that a wrapper hides matters: one whose contract
/// the review does not show, or whose function has a decoder.
fn writes_where_it_matters(trust: &Trust<'_>, call: &OwnCall, is_shown: bool) -> bool {
    if trust.is_known(call.contract) {
        return call.written.iter().any(|one| trust.is_known(*one));
    }
    !is_shown || has_known_selector(&call.input)
}

/// Any contract can announce a transfer, so an unknown token's counts only if a balance bears it
/// out.
fn moves_assets(trust: &Trust<'_>, effects: &Effects, call: &OwnCall) -> bool {
    call.touched.iter().any(|&asset| match asset {
        Asset::Native => true,
        Asset::Contract(token) => {
            trust.is_known(token) || effects.changes_in(asset).next().is_some()
        }
    })
}
