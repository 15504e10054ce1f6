//! The table test over `tests/corpus/`. Each line is a request and its label: `-` if it must queue
//! nothing, and otherwise its meaning in the plainest words, which `tests.rs` pins to their tools.

use super::Reading;
use super::tests::reading;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/corpus");

#[derive(Debug, PartialEq, Eq)]
enum Verdict {
    Understood,
    /// It queued nothing, though it should have.
    Missed,
    WrongTransaction,
}

/// "The USDC that I get" is "it", with a check on top.
fn essence(reading: Reading) -> String {
    let text = format!("{reading:?}");
    let mut parts = text.split("Result(");
    let unchecked = |part: &str| match part.split_once("}, ") {
        Some((share, rest)) if rest.starts_with("Some(") => {
            format!("{share}}}, None{}", rest.split_once("))").unwrap().1)
        }
        _ => part.to_owned(),
    };
    parts.next().unwrap().to_owned() + &parts.map(unchecked).collect::<String>()
}

fn judge(request: &str, label: &str) -> Verdict {
    let read = reading(request);
    let queues = matches!(&read, Ok(Reading::Steps(steps)) if steps.iter().any(|step| !step.tool.only_reads()));
    let is_right = match label {
        "-" => !queues,
        label => {
            let meant = reading(label)
                .ok()
                .filter(|meant| matches!(meant, Reading::Steps(_) | Reading::Help));
            meant.is_some() && read.ok().map(essence) == meant.map(essence)
        }
    };
    match (is_right, queues) {
        (true, _) => Verdict::Understood,
        (false, false) => Verdict::Missed,
        (false, true) => Verdict::WrongTransaction,
    }
}

/// A line that starts with `?` is a known miss. It must stay harmless.
#[test]
fn every_request_reads_as_labelled() {
    let mut paths: Vec<_> = std::fs::read_dir(FOLDER)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    let mut failures = Vec::new();
    let mut count = 0;
    let mut negatives = 0;
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        let mut scores = [0; 3];
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            let (line, expected) = line
                .strip_prefix("? ")
                .map_or((line, Verdict::Understood), |line| (line, Verdict::Missed));
            let (request, label) = line.rsplit_once(" => ").unwrap();
            let verdict = judge(request, label);
            if verdict != expected {
                let read = format!("{:?}", reading(request));
                failures.push(format!("{verdict:?}: {line}\n    {read:.600}"));
            }
            scores[verdict as usize] += 1;
            (count, negatives) = (count + 1, negatives + usize::from(label == "-"));
        }
        println!(
            "{}: {scores:?} understood, missed and wrong",
            path.file_name().unwrap().display()
        );
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(
        count >= 400 && negatives * 4 >= count,
        "{negatives} of {count}"
    );
}
