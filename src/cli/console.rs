//! Commentary and questions, on stderr. The spinner and colours appear only on a terminal.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use console::{Term, style};
use indicatif::ProgressBar;
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use super::output::printable;
use super::paint::painted;
use super::wrap::fitted;
use crate::report::hints;
use crate::types::{Error, Page, Progress, Result, Secret, Terminal};

#[derive(Default)]
pub struct Console {
    verbose: AtomicBool,
    /// Whether stdout is for text, so that a reply can be written to it as it comes.
    may_stream: AtomicBool,
    /// Whether this command has done so.
    has_streamed: AtomicBool,
    /// The reply's last line is unfinished, and a spinner would write over it.
    is_mid_line: AtomicBool,
    /// Set while Ctrl-C would end the process: outside a turn, and once one was caught in it.
    interrupt_is_fatal: OnceLock<Arc<AtomicBool>>,
    spinner: Mutex<Option<ProgressBar>>,
}

impl Console {
    pub fn begin(&self, verbose: bool, may_stream: bool) {
        self.verbose.store(verbose, SeqCst);
        self.may_stream.store(may_stream, SeqCst);
        self.has_streamed.store(false, SeqCst);
    }

    /// Takes the spinner off the screen.
    pub fn rest(&self) {
        if let Some(spinner) = self.spinner().take() {
            spinner.finish_and_clear();
        }
    }

    fn spinner(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.spinner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, text: &str) {
        self.rest();
        let _ = io::stderr().write_all(fitted(text, &Term::stderr()).as_bytes());
    }

    /// For where stderr is redirected: nobody should answer a question that they cannot see.
    fn copy_to_screen(&self, text: &str) {
        if !self.is_attended() || io::stderr().is_terminal() {
            return;
        }
        let device = if cfg!(windows) { "CONOUT$" } else { "/dev/tty" };
        if let Ok(mut screen) = File::options().write(true).open(device) {
            let _ = screen.write_all(text.as_bytes());
        }
    }

    fn may_spin(&self) -> bool {
        // The debug log goes to stderr too.
        let is_logging = tracing::enabled!(tracing::Level::DEBUG);
        io::stderr().is_terminal() && !self.is_mid_line.load(SeqCst) && !is_logging
    }
}

fn start_spinner() -> ProgressBar {
    let spinner = ProgressBar::new_spinner();
    spinner.enable_steady_tick(Duration::from_millis(100));
    spinner
}

/// Ctrl-C ends the process while the returned flag is set, and otherwise sets it.
fn install_interrupt_handler() -> Arc<AtomicBool> {
    let is_fatal = Arc::new(AtomicBool::new(true));
    // In this order, so that the first signal only sets the flag for the second. If either fails,
    // Ctrl-C just ends the process.
    if flag::register_conditional_default(SIGINT, is_fatal.clone()).is_ok() {
        let _ = flag::register(SIGINT, is_fatal.clone());
    }
    is_fatal
}

impl Progress for Console {
    fn hint(&self, error: &Error) -> String {
        hints::of(error)
    }

    fn activity(&self, text: &str) {
        if self.may_spin() {
            let mut slot = self.spinner();
            let spinner = slot.get_or_insert_with(start_spinner);
            spinner.set_message(printable(text));
        }
    }

    fn note(&self, text: &str) {
        self.write(&format!("{}\n", printable(text)));
    }

    fn warn(&self, text: &str) {
        let label = style("warning:").for_stderr().yellow().bold();
        self.write(&format!("{label} {}\n", printable(text)));
    }

    fn wants_detail(&self) -> bool {
        self.verbose.load(SeqCst)
    }

    fn stream(&self, piece: &str) {
        if !self.may_stream.load(SeqCst) || piece.is_empty() {
            return;
        }
        self.rest();
        self.has_streamed.store(true, SeqCst);
        self.is_mid_line.store(!piece.ends_with('\n'), SeqCst);
        let mut stdout = io::stdout();
        if stdout.write_all(printable(piece).as_bytes()).is_ok() {
            let _ = stdout.flush();
        }
    }

    fn is_interrupted(&self) -> bool {
        let is_fatal = self.interrupt_is_fatal.get();
        is_fatal.is_some_and(|is_fatal| is_fatal.load(SeqCst))
    }

    fn detail(&self, text: &str) {
        if self.wants_detail() {
            let dimmed = style(printable(text)).for_stderr().dim();
            self.write(&format!("{dimmed}\n"));
        }
    }
}

impl Terminal for Console {
    fn catch_interrupts(&self, on: bool) {
        let is_fatal = self
            .interrupt_is_fatal
            .get_or_init(install_interrupt_handler);
        is_fatal.store(!on, SeqCst);
    }

    fn has_streamed(&self) -> bool {
        self.has_streamed.load(SeqCst)
    }

    fn is_attended(&self) -> bool {
        io::stdin().is_terminal()
    }

    fn present(&self, page: &Page) {
        self.rest();
        let has_colours = console::colors_enabled_stderr();
        let text = painted(page.lines(), &Term::stderr(), has_colours) + "\n";
        let _ = io::stderr().write_all(text.as_bytes());
        self.copy_to_screen(&text);
    }

    fn confirm(&self, question: &str) -> bool {
        let prompt = format!("{} [y/N] ", printable(question));
        self.write(&prompt);
        self.copy_to_screen(&prompt);
        let mut answer = String::new();
        if io::stdin().read_line(&mut answer).is_err() {
            return false;
        }
        matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
    }

    fn ask_hidden(&self, prompt: &str) -> Result<Secret> {
        self.rest();
        match rpassword::prompt_password(prompt) {
            Ok(answer) => Ok(Secret::new(answer)),
            Err(error) => Err(Error::input(
                format!("cannot read from the terminal: {error}"),
                "Pass the value in its variable, or on stdin.",
            )),
        }
    }
}
