//! The diagnostic log: `tracing` events on stderr, as `AOMI_LOG` asks for them.
//!
//! Code that logs must pass no key, secret, full URL, chat message or signed bytes. As a second
//! line of defence, `line` masks whatever looks like a key or a URL's path.

mod line;
mod request;

use std::env;
use std::io::{self, Write};
use std::time::Instant;

use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

pub use request::RequestLog;

use self::line::LogLine;
use crate::types::{Error, Result, Untrusted};

const VARIABLE: &str = "AOMI_LOG";

/// What kind of process is logging.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Lines of text, and none unless `AOMI_LOG` is set.
    Command,
    /// A JSON object on each line. The server's own events are on unless `AOMI_LOG` is set.
    Server,
}

/// Starts the log for the rest of the process. A command without `AOMI_LOG` installs nothing.
pub fn start(mode: Mode) -> Result<()> {
    let setting = env::var_os(VARIABLE).unwrap_or_default();
    let filter = match parse_level(&setting.to_string_lossy())? {
        Some(level) => Filter::UpTo(level),
        None if mode == Mode::Server => Filter::ServerEvents,
        None => return Ok(()),
    };
    let log = StderrLog {
        mode,
        filter,
        started: Instant::now(),
    };
    // This fails only when the log has been started already.
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(log));
    Ok(())
}

/// `None` for an empty setting, which counts as unset.
fn parse_level(setting: &str) -> Result<Option<LevelFilter>> {
    let level = match setting.trim().to_ascii_lowercase().as_str() {
        "" => return Ok(None),
        "off" => LevelFilter::OFF,
        "error" => LevelFilter::ERROR,
        "warn" => LevelFilter::WARN,
        "info" => LevelFilter::INFO,
        "debug" => LevelFilter::DEBUG,
        "trace" => LevelFilter::TRACE,
        _ => {
            let setting = Untrusted::excerpt(setting, 20);
            return Err(Error::input(
                format!("{VARIABLE}: \"{setting}\" is not a log level"),
                "Give one of error, warn, info, debug, trace or off.",
            ));
        }
    };
    Ok(Some(level))
}

#[derive(Clone, Copy)]
enum Filter {
    /// Every event of this crate, up to a level.
    UpTo(LevelFilter),
    ServerEvents,
}

impl Filter {
    /// Never an event of a dependency: hyper, reqwest, rig, sqlx and rmcp log URLs and bodies.
    fn shows(self, target: &str, level: Level) -> bool {
        match self {
            Self::UpTo(most_verbose) => is_in_module(target, "aomi") && level <= most_verbose,
            Self::ServerEvents => is_in_module(target, "aomi::serve") && level <= Level::INFO,
        }
    }
}

fn is_in_module(target: &str, module: &str) -> bool {
    match target.strip_prefix(module) {
        Some(rest) => rest.is_empty() || rest.starts_with("::"),
        None => false,
    }
}

struct StderrLog {
    mode: Mode,
    filter: Filter,
    started: Instant,
}

impl<S: Subscriber> Layer<S> for StderrLog {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        !metadata.is_span() && self.filter.shows(metadata.target(), *metadata.level())
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let line = LogLine::of(event);
        let mut text = match self.mode {
            Mode::Command => line.text(self.started.elapsed()),
            Mode::Server if Filter::ServerEvents.shows(line.target, line.level) => line.json(),
            Mode::Server => line.with_origin().json(),
        };
        text.push('\n');
        // One write keeps the lines of threads apart. A closed stderr must not stop a payment.
        let _ = io::stderr().write_all(text.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_level_shows_a_dependency() {
        let everything = Filter::UpTo(LevelFilter::TRACE);
        for target in [
            "hyper::proto",
            "reqwest",
            "sqlx::query",
            "rig",
            "aomi_plugin",
        ] {
            assert!(!everything.shows(target, Level::ERROR), "{target}");
        }
        assert!(everything.shows("aomi", Level::TRACE));
        assert!(everything.shows("aomi::chain::rpc", Level::TRACE));
    }

    #[test]
    fn a_server_shows_only_its_own_events_by_default() {
        assert!(Filter::ServerEvents.shows("aomi::serve::gate", Level::INFO));
        assert!(!Filter::ServerEvents.shows("aomi::serve::gate", Level::DEBUG));
        assert!(!Filter::ServerEvents.shows("aomi::chain", Level::WARN));
    }

    #[test]
    fn a_setting_is_a_level_and_never_a_directive() {
        assert_eq!(parse_level("").unwrap(), None);
        assert_eq!(parse_level(" DEBUG ").unwrap(), Some(LevelFilter::DEBUG));
        assert_eq!(parse_level("off").unwrap(), Some(LevelFilter::OFF));
        for setting in ["hyper=trace", "5", "verbose"] {
            assert!(parse_level(setting).is_err(), "{setting}");
        }
    }
}
