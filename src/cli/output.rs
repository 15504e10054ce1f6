//! The one place that prints a result and picks an exit code.

use std::io::{self, Write};
use std::process::ExitCode;

use console::{Term, style};

use super::paint::painted;
use super::wrap::fitted;
use crate::report::{ErrorReport, Report};
use crate::types::{Code, Result, is_unprintable};

pub struct Output {
    pub json: bool,
}

impl Output {
    pub fn show(&self, outcome: Result<Report>) -> ExitCode {
        let report = outcome.unwrap_or_else(Report::from);
        let written = print_result(&self.stdout_text(&report));
        if let Some(error) = &report.error {
            print_error(error);
            return ExitCode::from(exit_code(error.code));
        }
        // The work is done whether or not anyone reads on, and a failure would invite doing it
        // again.
        if let Err(cause) = written
            && cause.kind() != io::ErrorKind::BrokenPipe
        {
            let _ = writeln!(
                io::stderr(),
                "The command succeeded, but its result could not be written: {cause}"
            );
        }
        ExitCode::SUCCESS
    }

    fn stdout_text(&self, report: &Report) -> String {
        if self.json {
            return json_text(report);
        }
        if report.is_verbatim {
            return printable(report.text.trim_end());
        }
        painted(report.lines(), &Term::stdout(), console::colors_enabled())
    }
}

fn print_result(text: &str) -> io::Result<()> {
    if text.is_empty() {
        return Ok(());
    }
    writeln!(io::stdout(), "{text}")
}

fn print_error(error: &ErrorReport) {
    let error_label = style("error:").for_stderr().red().bold();
    let hint_label = style("hint:").for_stderr().cyan();
    let message = printable(&error.message);
    let hint = printable(&error.hint);
    let text = format!("{error_label} {message}\n{hint_label} {hint}");
    let _ = writeln!(io::stderr(), "{}", fitted(&text, &Term::stderr()));
}

/// As references/output.md has them.
fn exit_code(code: Code) -> u8 {
    use Code::*;
    match code {
        NoRoute | Replaced | Incomplete | Declined | Interrupted | Unsupported | KeyLocked
        | Cancelled | TooLate | OperationRefused | NotSponsored | DamagedFile | NewerFormat
        | Storage | Busy | ReplyLost | TurnFailed | InvalidSignature | OrderRefused => 1,
        Usage | InvalidInput | UnknownToken | UnknownName | UnknownChain | UnknownRequest
        | UnknownSession | UnknownPermission | InvalidPermission | NoSession | NoWallet
        | NoSecret | WrongKey | WrongChain | IdempotencyConflict => 2,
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
    escape_unprintable(&text, json_escape)
}

fn json_escape(c: char) -> String {
    let mut escaped = String::new();
    for unit in c.encode_utf16(&mut [0; 2]) {
        escaped += &format!("\\u{unit:04x}");
    }
    escaped
}

/// The last line of defence: whatever went into the text, nothing in it drives the terminal.
pub fn printable(text: &str) -> String {
    escape_unprintable(text, |c| c.escape_default().to_string())
}

fn escape_unprintable(text: &str, escape: impl Fn(char) -> String) -> String {
    let is_plain_ascii = text.bytes().all(|byte| matches!(byte, b' '..=b'~' | b'\n'));
    if is_plain_ascii {
        return text.to_owned();
    }
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if c != '\n' && is_unprintable(c) {
            escaped.push_str(&escape(c));
        } else {
            escaped.push(c);
        }
    }
    escaped
}
