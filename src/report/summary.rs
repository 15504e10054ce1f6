//! The head of every review: what leaves and arrives, the worst case, the fee, and the findings.

use super::changes::{Changes, Delta, Price, Row, table};
use super::checks::checks_text;
use super::figures::{at_least, at_most, is_under_a_cent, shortened};
use super::findings::add_findings;
use super::{approvals, fee};
use crate::decode::{Claim, Reading};
use crate::flow::Task;
use crate::flow::sending::Reviewed;
use crate::guard::{AssessedChange, Assessment, Worth};
use crate::send::Plan;
use crate::simulate::Crossing;
use crate::types::{Origin, Page, Tone};

pub(super) fn add_summary(page: &mut Page, task: &Task, part: &Reviewed, plan: Option<&Plan>) {
    let evidence = &part.simulation.evidence;
    let own = Changes::of(part);
    let is_signature = part.simulation.block.is_none();
    let title = if evidence.permission.is_some() {
        "The granting account's balance changes:"
    } else {
        "Your balance changes, without gas:"
    };

    add_moves(page, task, own, title);
    for safe in evidence.safes() {
        let title = format!("The balance changes of {}:", own.label(safe));
        add_table(page, &title, &own.rows_of(safe));
    }
    let mut run = own;
    if let Some(safe_run) = &part.safe_run {
        run.evidence = safe_run;
        page.add(format!("The Safe {} runs it.", safe_run.from));
        add_moves(page, task, run, "The Safe's balance changes:");
    }
    if is_signature && part.safe_run.is_none() {
        add_signed_moves(page, part);
    } else {
        page.add_section("At worst:", &worst_case_text(run, &part.assessment));
    }
    add_health(page, run);
    match plan {
        Some(plan) => page.add(fee::planned_text(plan)),
        None => {
            if let Some(estimate) = fee::estimate_text(evidence) {
                page.add(estimate);
            }
        }
    }

    page.add_section("Others get:", &run.gains_of_others());
    let mut rights = approvals::of_run(run);
    rights.extend(handovers(run));
    if is_signature {
        rights.extend(approvals::of_signature(own));
    }
    page.add_section("Approvals:", &rights);
    page.add_section("The chain reverts the batch unless:", &checks_text(part));
    add_origin(page, &part.assessment);
    add_findings(page, &part.findings);
}

/// What leaves and arrives, here and on other chains. Nothing, where nothing ran.
fn add_moves(page: &mut Page, task: &Task, changes: Changes<'_>, title: &str) {
    if changes.evidence.transactions.is_empty() {
        return;
    }
    let rows = changes.own_rows();
    if rows.is_empty() {
        page.add_section(title, &["none".into()]);
    }
    add_table(page, title, &rows);
    for crossing in &changes.evidence.overall.crossings {
        let title = format!("Arrives on {}:", destination_text(task, crossing));
        add_table(page, &title, &[arrival_row(changes, crossing)]);
    }
}

fn add_table(page: &mut Page, title: &str, rows: &[Row]) {
    if rows.is_empty() {
        return;
    }
    page.add(title);
    for line in table(rows) {
        page.add_toned(Tone::Strong, format!("  {line}"));
    }
}

fn destination_text(task: &Task, crossing: &Crossing) -> String {
    let Some(id) = crossing.to_chain else {
        return "an unknown chain".into();
    };
    let chain = task
        .networks()
        .and_then(|networks| networks.chains.find(id));
    match chain {
        Ok(chain) => chain.to_string(),
        Err(_) => format!("chain {id}"),
    }
}

fn arrival_row(changes: Changes<'_>, crossing: &Crossing) -> Row {
    let sent = &crossing.sent;
    let mut row = Row {
        text: format!("an unknown amount, for {}", shortened(sent)),
        price: Price::Unknown,
        is_cost: false,
        note: Some(format!("via {}", changes.label(crossing.bridge))),
    };
    let Some(arrives) = &crossing.arrives else {
        return row;
    };
    row.text = format!("at least {}", at_least(arrives));
    row.price = changes.price(&Delta::fungible(arrives.clone(), false));
    if arrives.token == sent.token && arrives.units < sent.units {
        let fee = sent.token.amount(sent.units - arrives.units);
        row.text += &format!(", after a fee of up to {}", at_most(&fee));
    }
    row
}

/// What a signed order gives and gets at its limit.
pub(super) fn order_limits(part: &Reviewed) -> Vec<Delta> {
    let mut deltas = Vec::new();
    for reading in &part.simulation.evidence.readings {
        for (_, claim) in &reading.claims {
            if let Claim::Sells { asset, amount } | Claim::Buys { asset, amount } = *claim {
                let amount = part.names.token(asset).amount(amount);
                let falls = matches!(claim, Claim::Sells { .. });
                deltas.push(Delta::fungible(amount, falls));
            }
        }
    }
    deltas
}

/// What a signature trades or pays, as its fields say.
fn add_signed_moves(page: &mut Page, part: &Reviewed) {
    let changes = Changes::of(part);
    let limits = order_limits(part);
    let trade: Vec<Row> = limits.iter().map(|one| changes.bound_row(one)).collect();
    add_table(page, "At worst, if it fills whole:", &trade);
    if let Some(loss) = part.assessment.worth.and_then(loss_text)
        && !trade.is_empty()
    {
        page.add(format!("  {loss}"));
    }
    add_table(page, "Once it is used:", &signed_payments(changes));
}

fn signed_payments(changes: Changes<'_>) -> Vec<Row> {
    let mut rows = Vec::new();
    for reading in &changes.evidence.readings {
        for (_, claim) in &reading.claims {
            if let Claim::Transfer {
                asset,
                from,
                to,
                amount,
            } = *claim
                && from == changes.evidence.from
            {
                let amount = changes.names.token(asset).amount(amount);
                let mut row = changes.bound_row(&Delta::fungible(amount, true));
                row.note = Some(format!("to {}", changes.label(to)));
                rows.push(row);
            }
        }
    }
    rows
}

/// Empty where the batch can do no worse than it did, and loses nothing.
fn worst_case_text(changes: Changes<'_>, assessment: &Assessment) -> Vec<String> {
    let mut rows = Vec::new();
    let mut unbounded = Vec::new();
    let mut can_differ = false;
    for line in &assessment.lines {
        can_differ |= line.worst != Some(line.simulated);
        if changes.records_position(&line.token, line.id) {
            continue;
        }
        match line.worst {
            Some(worst) if worst.is_zero() => {
                if !line.simulated.is_zero() {
                    unbounded.push(unbounded_text(changes, line));
                }
            }
            Some(worst) => {
                let mut row = changes.bound_row(&Delta::signed(&line.token, line.id, worst));
                row.note = None;
                rows.push(row);
            }
            None => unbounded.push(unbounded_text(changes, line)),
        }
    }
    for mut row in changes.position_rows() {
        row.note = None;
        rows.push(row);
    }
    rows.sort_by_key(|row| !row.is_cost);

    let mut lines = Vec::new();
    if can_differ {
        lines = table(&rows);
        lines.extend(unbounded);
    }
    lines.extend(assessment.worth.and_then(loss_text));
    lines
}

fn unbounded_text(changes: Changes<'_>, line: &AssessedChange) -> String {
    let token = &line.token;
    let delta = Delta::signed(token, line.id, line.simulated);
    if changes.is_debt(&delta) {
        format!("nothing bounds the debt in {token}")
    } else if line.simulated.is_positive() {
        format!("nothing guarantees that any {token} arrives")
    } else {
        format!("nothing limits the {token} that leaves")
    }
}

fn loss_text(worth: Worth) -> Option<String> {
    let loss = worth.worst_loss;
    if is_under_a_cent(loss) {
        return None;
    }
    if loss.is_unlimited() {
        return Some("a loss that nothing bounds".to_owned());
    }
    Some(format!("a loss of {loss} in all"))
}

/// Names and votes, which no balance shows.
fn handovers(changes: Changes<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    for reading in changes.evidence.readings.iter().flat_map(Reading::flatten) {
        for (_, claim) in &reading.claims {
            if let Claim::HandsOver(Some(to)) = *claim
                && to != reading.caller
            {
                let to = changes.label(to);
                lines.push(format!("{to} gets a name, its payments or votes"));
            }
        }
    }
    lines
}

fn add_health(page: &mut Page, changes: Changes<'_>) {
    let markets = &changes.evidence.overall.health;
    for health in markets {
        let mut line = format!(
            "Health factor: {} before, {} after",
            health.before, health.after
        );
        if health.owner != changes.evidence.from {
            line += &format!(", of {}", changes.label(health.owner));
        }
        if markets.iter().any(|other| other.market != health.market) {
            line += &format!(", at {}", changes.label(health.market));
        }
        page.add_toned(Tone::Strong, line);
    }
}

/// The user's own request needs no such line.
fn add_origin(page: &mut Page, assessment: &Assessment) {
    if assessment.origin != Some(Origin::Foreign) {
        return;
    }
    if assessment.asked.is_empty() {
        page.add("Composed elsewhere, with no words to hold it to.");
    }
    let mut quoted = Vec::new();
    for words in &assessment.asked {
        quoted.push(format!("\"{words}\""));
    }
    page.add_section("Composed elsewhere, and held to these words:", &quoted);
}
