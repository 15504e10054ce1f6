//! The table test over `tests/corpus/`. Each line is a request and its label: `-` if it must queue
//! nothing, and otherwise its meaning in the plainest words, which `wordings.rs` pins to steps.

use std::fs;

use super::read;
use crate::agent::grammar::Interpretation;
use crate::protocol::arguments::Size;
use crate::protocols::registry;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus");

#[derive(Debug, PartialEq, Eq)]
enum Verdict {
    Understood,
    /// It queued nothing, though it should have.
    Missed,
    WrongTransaction,
}

pub struct Case {
    pub request: String,
    label: String,
    expected: Verdict,
}

/// Each file's name, with its cases. A line that starts with `?` is a known miss.
pub fn batches() -> Vec<(String, Vec<Case>)> {
    let mut batches = Vec::new();
    for entry in fs::read_dir(FOLDER).unwrap() {
        let entry = entry.unwrap();
        let text = fs::read_to_string(entry.path()).unwrap();
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        let name = entry.file_name().display().to_string();
        batches.push((name, lines.map(case).collect()));
    }
    batches.sort_by(|(first, _), (second, _)| first.cmp(second));
    batches
}

fn case(line: &str) -> Case {
    let (line, expected) = match line.strip_prefix("? ") {
        Some(line) => (line, Verdict::Missed),
        None => (line, Verdict::Understood),
    };
    let (request, label) = line.rsplit_once(" => ").unwrap();
    Case {
        request: request.into(),
        label: label.into(),
        expected,
    }
}

/// "The USDC that I get" is "it", with a check on top.
fn without_checks(mut interpretation: Interpretation) -> Interpretation {
    let Interpretation::Steps(steps) = &mut interpretation else {
        return interpretation;
    };
    for step in steps {
        let amount = step.quantity().map(|quantity| quantity.amount);
        if matches!(amount, Some(Size::Previous(_))) {
            step.arguments.shift_remove("token");
            step.arguments.shift_remove("sell_token");
            // Without the token, wrapping goes to the default action, which then finds it.
            step.action = step.action.replace("lido_wrap", "wrap");
        }
    }
    interpretation
}

fn judge(case: &Case) -> Verdict {
    let actual = read(&case.request).ok().map(without_checks);
    let queues = match &actual {
        Some(Interpretation::Steps(steps)) => steps.iter().any(|step| !registry().only_reads(step)),
        _ => false,
    };
    let is_right = if case.label == "-" {
        !queues
    } else {
        let meant = read(&case.label).ok().map(without_checks);
        matches!(meant, Some(Interpretation::Steps(_) | Interpretation::Help)) && actual == meant
    };
    if is_right {
        Verdict::Understood
    } else if queues {
        Verdict::WrongTransaction
    } else {
        Verdict::Missed
    }
}

/// A known miss must stay harmless.
#[test]
fn every_request_reads_as_labelled() {
    let mut failures = Vec::new();
    let mut count = 0;
    let mut negatives = 0;
    for (name, cases) in batches() {
        let mut scores = [0; 3];
        for case in cases {
            let verdict = judge(&case);
            if verdict != case.expected {
                let Case { request, label, .. } = &case;
                let actual = format!("{:?}", read(request));
                failures.push(format!(
                    "{verdict:?}: {request} => {label}\n    {actual:.600}"
                ));
            }
            scores[verdict as usize] += 1;
            count += 1;
            negatives += usize::from(case.label == "-");
        }
        println!("{name}: {scores:?} understood, missed and wrong");
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(
        count >= 400 && negatives * 4 >= count,
        "{negatives} of {count}"
    );
}
