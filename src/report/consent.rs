//! Consent as a terminal gives it.

use async_trait::async_trait;

use super::preview::preview_text;
use crate::flow::sending::{Consent, Preview};
use crate::types::Terminal;

pub struct Confirmation<'a> {
    pub terminal: &'a dyn Terminal,
    pub asks: bool,
}

#[async_trait]
impl Consent for Confirmation<'_> {
    fn asks(&self) -> bool {
        self.asks
    }

    fn show(&self, previews: &[Preview]) {
        for preview in previews {
            self.terminal.present(&preview_text(preview));
        }
    }

    async fn obtain(&self, previews: &[Preview]) -> bool {
        self.show(previews);
        let is_sent = previews.iter().all(|preview| preview.plan.is_some());
        let question = if is_sent { "Sign and send?" } else { "Sign?" };
        self.terminal.confirm(question)
    }
}
