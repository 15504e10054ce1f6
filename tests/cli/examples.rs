//! Runs the transcripts in references/examples.md.

use crate::bridges::two_chains;

/// Whether `line` is `pattern`, in which `wildcard` stands for anything.
pub fn fits(line: &str, pattern: &str, wildcard: char) -> bool {
    match pattern.split_once(wildcard) {
        None => line == pattern,
        Some((start, rest)) => line.strip_prefix(start).is_some_and(|line| {
            (0..=line.len()).any(|at| {
                line.get(at..)
                    .is_some_and(|line| fits(line, rest, wildcard))
            })
        }),
    }
}

#[test]
fn every_transcript_is_true() {
    let (_ethereum, _base, circle, aomi) = two_chains();
    let page = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/references/examples.md"
    ))
    .unwrap();
    let blocks = page
        .split("```console\n")
        .skip(1)
        .map(|block| block.split("```").next().unwrap());
    let commands: Vec<&str> = blocks
        .flat_map(|block| block.split("$ aomi ").skip(1))
        .collect();
    assert!(commands.len() > 12);
    for (command, expected) in commands
        .into_iter()
        .map(|one| one.split_once('\n').unwrap())
    {
        if command.contains("finish") {
            circle.attest();
        }
        let words = shlex::split(command).unwrap();
        let ran = aomi.run(&words.iter().map(String::as_str).collect::<Vec<_>>());
        let mut lines = ran.text().lines();
        for pattern in expected
            .lines()
            .filter(|line| !line.is_empty() && *line != "…")
        {
            assert!(
                lines.any(|line| fits(line, pattern, '…')),
                "aomi {command}: no line {pattern:?} in\n{}",
                ran.stdout
            );
        }
    }
}
