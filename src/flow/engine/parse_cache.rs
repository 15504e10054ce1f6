//! Saves parsing a file twice, and never reading it.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use crate::types::locked;

/// The last thing that was parsed, with the text that it came from. Texts are compared whole,
/// because a file's size and time can miss an edit.
pub struct ParseCache<Text, Parsed> {
    /// For the log.
    name: &'static str,
    last: Mutex<Option<(Text, Arc<Parsed>)>>,
}

impl<Text: PartialEq, Parsed> ParseCache<Text, Parsed> {
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            last: Mutex::new(None),
        }
    }

    pub fn get(&self, text: Text, parse: impl FnOnce(&Text) -> Parsed) -> Arc<Parsed> {
        let Ok(parsed) = self.try_get::<Infallible>(text, |text| Ok(parse(text)));
        parsed
    }

    /// A failure is not kept.
    pub fn try_get<E>(
        &self,
        text: Text,
        parse: impl FnOnce(&Text) -> Result<Parsed, E>,
    ) -> Result<Arc<Parsed>, E> {
        let mut last = locked(&self.last);
        if let Some((last_text, parsed)) = &*last
            && *last_text == text
        {
            return Ok(parsed.clone());
        }
        tracing::debug!(what = self.name, "parsing what is new or changed on disk");
        let parsed = Arc::new(parse(&text)?);
        *last = Some((text, parsed.clone()));
        Ok(parsed)
    }
}
