//! Tells the user what a session has noticed about its queue.

use super::Task;
use crate::store::QueueWarning;

pub(super) fn show(task: &Task, warnings: &[QueueWarning]) {
    for warning in warnings {
        task.terminal.warn(&text(*warning));
    }
}

fn text(warning: QueueWarning) -> String {
    match warning {
        QueueWarning::SameAsPending { id, earlier } => format!(
            "{id} is the same as {earlier}, which is pending. If you want only one: aomi tx \
             reject {id}"
        ),
        QueueWarning::SameAsSent { id, earlier } => {
            format!("{id} is the same as {earlier}, which was sent already. Signing it pays again.")
        }
        QueueWarning::DroppedUnderOtherId { number, id } => {
            format!("What the backend calls tx-{number} is {id} here, and that is dropped.")
        }
        QueueWarning::Withdrawn(id) => format!(
            "The backend no longer lists {id}. Unless you still want it, run `aomi tx reject {id}`."
        ),
        QueueWarning::WithdrawnAfterSending(id) => format!(
            "The backend has dropped {id}, but that was sent already and may still be mined. \
             Signing a replacement pays again."
        ),
        QueueWarning::Changed(id) => format!(
            "The backend has changed {id} since it was first shown. The change is ignored, and is \
             never signed. If the backend has restarted, go on with --new-session."
        ),
    }
}
