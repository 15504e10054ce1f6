//! Which request a user's messages stand for, one message after the other.
//!
//! No reply of a backend or a model is read. So what a message answers follows from the user's own
//! earlier words, and a bare number never changes a request that is complete.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::request::OpenRequest;
use crate::agent::embedded::MEMORY_SPAN;
use crate::agent::grammar::{self, Lexicon, Mentioned, Remark, Sentences};
use crate::types::{Intent, Timestamp};

const MOST_STATEMENTS: usize = 10;
/// In bytes. In a longer message it is not clear what the next one's "it" stands for.
const LONGEST_CONTEXT: usize = 200;

/// It is stored in the session.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Thread {
    pub(super) request: Option<OpenRequest>,
    /// Whether the last message leaves that request standing.
    pub(super) is_asked: bool,
    /// The intent of the request's present words, once it is derived.
    pub(super) intent: Option<Arc<Intent>>,
    /// The plain statements since the last request.
    statements: Vec<String>,
    /// Empty if it was long, or took something back.
    last_message: String,
    last_heard: Timestamp,
}

impl Thread {
    /// Records that requests were queued under the intent with this id.
    pub fn note_batch(&mut self, id: Uuid) {
        if self.request.as_ref().is_some_and(|open| open.id == id) {
            self.note_any_batch();
        }
    }

    /// Records that requests were queued after the last message.
    pub fn note_any_batch(&mut self) {
        if let Some(request) = &mut self.request
            && self.is_asked
        {
            request.has_batch = true;
            self.statements.clear();
        }
    }

    /// A new request in the message gets `id`.
    pub(super) fn hear(&mut self, message: &str, id: Uuid, at: Timestamp, lexicon: &Lexicon<'_>) {
        if at.seconds().abs_diff(self.last_heard.seconds()) >= MEMORY_SPAN {
            *self = Self::default();
        }
        self.last_heard = at;
        self.is_asked = match grammar::remark(message) {
            Some(Remark::Yes) => self.agree(false),
            Some(Remark::Thanks | Remark::Greeting) => self.is_waiting(),
            Some(Remark::No | Remark::Revoke(_)) => {
                self.request = None;
                false
            }
            Some(Remark::Change(words)) if self.is_corrected_by(&words, lexicon) => {
                let only_wonders = message.contains('?') || message.contains(" about ");
                self.amend(&words, true, only_wonders, lexicon)
            }
            Some(Remark::Change(_)) | None => self.hear_sentences(message, id, lexicon),
        };
        self.last_message.clear();
        if message.len() <= LONGEST_CONTEXT && !grammar::sentences(message, lexicon).takes_back {
            self.last_message.push_str(message);
        }
    }

    fn hear_sentences(&mut self, message: &str, id: Uuid, lexicon: &Lexicon<'_>) -> bool {
        let whole = OpenRequest::new(id, message);
        if whole.composes(lexicon) {
            return self.open(whole);
        }
        let Sentences {
            request,
            question,
            statement,
            takes_back,
        } = grammar::sentences(message, lexicon);
        if takes_back {
            self.request = None;
            self.statements.clear();
        }
        if !request.is_empty() {
            return self.hear_request(&request, &statement, id, lexicon);
        }
        if let Some(offer) = OpenRequest::offered_by(id, &question, lexicon) {
            return self.open(offer);
        }
        if !self.is_waiting()
            && let Some(mut offer) = OpenRequest::wondered_about(id, &question, lexicon)
        {
            // After a batch, the question may be about that batch.
            offer.needs_verb |= self.request.as_ref().is_some_and(|open| open.has_batch);
            return self.open(offer);
        }
        self.hear_statement(&statement, lexicon)
    }

    fn hear_request(
        &mut self,
        text: &str,
        statement: &str,
        id: Uuid,
        lexicon: &Lexicon<'_>,
    ) -> bool {
        let said = grammar::mentioned(text, lexicon);
        let request = OpenRequest::read(id, text, statement, lexicon);
        if let Some(open) = &self.request
            && (!request.composes(lexicon) || grammar::is_fragment(text, lexicon))
        {
            if open.is_answered_by(text, &said, lexicon) {
                return self.amend(text, false, false, lexicon);
            }
            if open.is_adjusted_by(&said) {
                return self.amend(text, true, false, lexicon);
            }
            if is_agreement(&said) {
                return self.agree(said.has_verb);
            }
            if is_interjection(&said) {
                return !open.needs_yes;
            }
        }
        let is_only_addresses = !said.has_verb && said.unknown_words == 0 && !said.has_amount();
        if is_only_addresses && !said.grants_rights && !said.has_topic {
            return self.hear_statement(text, lexicon);
        }
        self.remember(statement);
        self.open(request)
    }

    /// "The vault is 0x…" may answer a question.
    fn hear_statement(&mut self, text: &str, lexicon: &Lexicon<'_>) -> bool {
        let said = grammar::mentioned(text, lexicon);
        if let Some(open) = &self.request
            && open.lacks_what_is_in(&said, lexicon)
        {
            return self.amend(text, false, false, lexicon);
        }
        // "Approved, continue".
        if said.agrees && !said.has_values() && !said.has_amount() {
            return self.agree(false);
        }
        self.remember(text);
        self.is_waiting()
    }

    fn remember(&mut self, statement: &str) {
        if statement.is_empty() {
            return;
        }
        if self.statements.len() == MOST_STATEMENTS {
            self.statements.remove(0);
        }
        self.statements.push(statement.to_owned());
    }

    fn open(&mut self, mut request: OpenRequest) -> bool {
        request.statements = self.statements.clone();
        request.previous = self.last_message.clone();
        let is_asked = !request.needs_yes;
        self.request = Some(request);
        self.intent = None;
        is_asked
    }

    fn agree(&mut self, has_verb: bool) -> bool {
        let Some(request) = &mut self.request else {
            return false;
        };
        if request.needs_yes && request.needs_verb && !has_verb {
            return false;
        }
        request.needs_yes = false;
        true
    }

    /// Whether a request stands that no batch has answered yet.
    fn is_waiting(&self) -> bool {
        let request = self.request.as_ref();
        request.is_some_and(|request| !request.has_batch && !request.needs_yes)
    }

    fn is_corrected_by(&self, words: &str, lexicon: &Lexicon<'_>) -> bool {
        let said = grammar::mentioned(words, lexicon);
        self.request.is_some()
            && grammar::is_fragment(words, lexicon)
            && said.unknown_words == 0
            && !said.agrees
            && (said.has_amount() || said.has_values())
    }

    /// The request keeps its id, so that a batch for its old words counts against the new bounds.
    fn amend(
        &mut self,
        words: &str,
        is_correction: bool,
        needs_yes: bool,
        lexicon: &Lexicon<'_>,
    ) -> bool {
        let Some(request) = &mut self.request else {
            return false;
        };
        if !request.amend(words, is_correction, lexicon) {
            self.request = None;
            return false;
        }
        request.needs_yes |= needs_yes;
        self.intent = None;
        !request.needs_yes
    }
}

/// "Ok, send it", "the first one", "route 2", "try again".
fn is_agreement(said: &Mentioned) -> bool {
    if said.has_values() || said.has_topic || said.grants_rights {
        return false;
    }
    if said.has_verb {
        let points_back = said.refers_back || said.agrees;
        return points_back && !said.has_amount() && said.unknown_words == 0;
    }
    if said.agrees {
        return said.unknown_words <= 1;
    }
    said.has_amount() && said.unknown_words == 0
}

/// "Done", "sí".
fn is_interjection(said: &Mentioned) -> bool {
    let has_content = said.has_values() || said.has_amount() || said.has_verb || said.has_topic;
    !has_content && said.unknown_words <= 1
}
