//! Consent as a terminal gives it.

use super::signing::preview_text;
use crate::flow::sending::{Consent, Preview};
use crate::types::Terminal;

pub struct Confirmation<'a> {
    pub terminal: &'a dyn Terminal,
    pub asks: bool,
}

impl Consent for Confirmation<'_> {
    fn asks(&self) -> bool {
        self.asks
    }

    fn obtain(&self, previews: &[Preview]) -> bool {
        previews
            .iter()
            .for_each(|preview| self.terminal.present(&preview_text(preview)));
        !self.asks
            || self
                .terminal
                .confirm(if previews.iter().all(|one| one.plan.is_some()) {
                    "Sign and send?"
                } else {
                    "Sign?"
                })
    }
}
