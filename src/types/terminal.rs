//! What running work may say to the user and ask of them. The front end decides how.

use super::{Error, Page, Result, Secret, Untrusted};

pub trait Progress: Send + Sync {
    /// The next step after `error`, in this front end's words.
    fn hint(&self, error: &Error) -> String;
    /// What is being waited for now. It replaces the previous activity.
    fn activity(&self, text: &str);
    /// Something that happened and should stay on screen.
    fn note(&self, text: &str);
    fn warn(&self, text: &str);
    /// A step of the agent's work, for users who asked to watch.
    fn detail(&self, text: &str);
    fn wants_detail(&self) -> bool;
    /// What a tool is doing, or with `is_done` what it gave.
    fn tool(&self, name: &str, news: &str, _is_done: bool) {
        self.detail(&format!("tool {name}: {}", Untrusted::excerpt(news, 300)));
    }
    /// The next piece of a reply that is still being written.
    fn stream(&self, _piece: &str) {}
    /// Whether the user has asked for the running turn to stop.
    fn is_interrupted(&self) -> bool;
}

pub trait Terminal: Progress {
    /// While this is on, a first Ctrl-C asks the turn to stop, and only a second ends the process.
    fn catch_interrupts(&self, on: bool);
    /// Whether the reply was shown as it came, so that it need not be shown again.
    fn has_streamed(&self) -> bool {
        false
    }
    /// Whether a person is there to answer.
    fn is_attended(&self) -> bool;
    /// Shows something that a question is about, where the person who answers will see it.
    fn present(&self, page: &Page);
    /// Anything but a yes is a no.
    fn confirm(&self, question: &str) -> bool;
    fn ask_hidden(&self, prompt: &str) -> Result<Secret>;
}
