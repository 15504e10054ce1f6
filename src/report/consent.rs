//! Consent as a terminal gives it.

use async_trait::async_trait;

use super::preview::{add_reminder, preview_page};
use crate::flow::Task;
use crate::flow::sending::{Consent, Preview};

pub struct Confirmation<'a> {
    pub task: &'a Task,
    pub asks: bool,
}

#[async_trait]
impl Consent for Confirmation<'_> {
    fn asks(&self) -> bool {
        self.asks
    }

    fn show(&self, previews: &[Preview]) {
        for preview in previews {
            let mut page = preview_page(self.task, preview);
            if self.asks {
                add_reminder(&mut page, &preview.reviewed);
            }
            self.task.terminal.present(&page);
        }
    }

    async fn obtain(&self, previews: &[Preview]) -> bool {
        self.show(previews);
        let is_sent = previews.iter().all(|preview| preview.plan.is_some());
        let question = if is_sent { "Sign and send?" } else { "Sign?" };
        self.task.terminal.confirm(question)
    }
}
