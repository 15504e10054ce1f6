//! The one place that prints a result and picks an exit code.

use std::io::{self, Write};
use std::process::ExitCode;

use console::{Term, style};

use super::wrap::fitted;
use crate::report::Report;
use crate::types::{Code, Result, is_unprintable};

pub struct Output {
    pub json: bool,
}

impl Output {
    pub fn show(&self, outcome: Result<Report>) -> ExitCode {
        let report = outcome.unwrap_or_else(Report::from);
        let text = match (self.json, report.is_verbatim) {
            (true, _) => json_text(&report),
            (false, true) => printable(report.text.trim_end()),
            (false, false) => fitted(&printable(report.text.trim_end()), &Term::stdout()),
        };
        let written = if text.is_empty() {
            Ok(())
        } else {
            writeln!(io::stdout(), "{text}")
        };
        let Some(error) = report.error else {
            // The work is done whether or not anyone reads on, and a failure would invite doing it again.
            if let Some(cause) = written
                .err()
                .filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe)
            {
                let _ = writeln!(
                    io::stderr(),
                    "The command succeeded, but its result could not be written: {cause}"
                );
            }
            return ExitCode::SUCCESS;
        };
        let label = style("error:").for_stderr().red().bold();
        let hint = style("hint:").for_stderr().cyan();
        let text = format!(
            "{label} {}\n{hint} {}",
            printable(&error.message),
            printable(&error.hint)
        );
        let _ = writeln!(io::stderr(), "{}", fitted(&text, &Term::stderr()));
        ExitCode::from(exit_code(error.code))
    }
}

fn exit_code(code: Code) -> u8 {
    use Code::*;
    match code {
        NoRoute | Replaced | Incomplete | Declined | Interrupted | Unsupported | KeyLocked => 1,
        Cancelled | TooLate | OperationRefused | NotSponsored | DamagedFile | NewerFormat
        | Storage | Busy => 1,
        ReplyLost | TurnFailed | InvalidSignature | OrderRefused => 1,
        Usage | InvalidInput | UnknownToken | UnknownName | UnknownChain | UnknownRequest
        | UnknownSession => 2,
        UnknownPermission | InvalidPermission | NoSession | NoWallet | WrongKey | WrongChain
        | IdempotencyConflict => 2,
        NoSecret => 2,
        InsufficientBalance | SimulationFailed | CannotSimulate => 3,
        Refused => 4,
        Unreachable => 5,
        Pending => 6,
        Reverted => 7,
    }
}

fn json_text(report: &Report) -> String {
    // Only a map with keys that are not strings fails to encode, and a report has none.
    let text = serde_json::to_string(report).unwrap_or_default();
    // JSON escapes only the ASCII controls, and this may land on a terminal too.
    escaping(&text, |c| {
        c.encode_utf16(&mut [0; 2])
            .iter()
            .map(|unit| format!("\\u{unit:04x}"))
            .collect()
    })
}

/// The last line of defence: whatever went into the text, nothing in it drives the terminal.
pub fn printable(text: &str) -> String {
    escaping(text, |c| c.escape_default().to_string())
}

fn escaping(text: &str, escape: impl Fn(char) -> String) -> String {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n')) {
        return text.to_owned();
    }
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if c != '\n' && is_unprintable(c) {
            escaped.push_str(&escape(c))
        } else {
            escaped.push(c)
        }
    }
    escaped
}
