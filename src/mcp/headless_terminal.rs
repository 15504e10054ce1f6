//! The terminal of a tool call: nobody is there to ask, and what a person would be told goes into
//! the result.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::report::hints;
use crate::types::{Code, Error, Page, Progress, Result, Secret, Terminal};

pub struct HeadlessTerminal {
    notes: Mutex<Vec<String>>,
    is_cancelled: Box<dyn Fn() -> bool + Send + Sync>,
}

impl HeadlessTerminal {
    pub fn new(is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self {
            notes: Mutex::default(),
            is_cancelled: Box::new(is_cancelled),
        }
    }

    pub fn notes(&self) -> Vec<String> {
        self.lock_notes().clone()
    }

    fn lock_notes(&self) -> MutexGuard<'_, Vec<String>> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for HeadlessTerminal {
    fn hint(&self, error: &Error) -> String {
        hints::of(error)
    }

    fn activity(&self, _: &str) {}

    fn note(&self, text: &str) {
        self.lock_notes().push(text.to_owned());
    }

    fn warn(&self, text: &str) {
        self.note(&format!("warning: {text}"));
    }

    fn detail(&self, _: &str) {}

    fn wants_detail(&self) -> bool {
        false
    }

    fn is_interrupted(&self) -> bool {
        (self.is_cancelled)()
    }
}

impl Terminal for HeadlessTerminal {
    fn catch_interrupts(&self, _: bool) {}

    fn is_attended(&self) -> bool {
        false
    }

    fn present(&self, page: &Page) {
        self.note(&page.to_string());
    }

    fn confirm(&self, _: &str) -> bool {
        false
    }

    fn ask_hidden(&self, _: &str) -> Result<Secret> {
        Err(Error::new(
            Code::KeyLocked,
            "no passphrase can be asked for here",
            "Start `aomi mcp` with AOMI_PASSPHRASE.",
        ))
    }
}
