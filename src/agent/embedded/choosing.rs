//! The part of a conversation in which one of an aggregator's routes is picked.

use super::dialogue::{Dialogue, say};
use super::memory::{Open, RouteList};
use crate::agent::Response;
use crate::agent::grammar::{self, Interpretation, Remark};
use crate::protocol::routes::{Offers, Pick};
use crate::types::Result;

const NO_ROUTES: &str = "I have no routes in mind. \
    Drop the old one with `aomi tx reject`, and say the whole request again.";
const NO_PICK: &str =
    "I did not understand that. Give a route's number or name, or say \"cancel\".";

impl Dialogue<'_> {
    /// The answer to a message that picks one of the listed routes, or asks for them anew.
    pub async fn about_routes(&self, open: Option<&Open>) -> Result<Option<Response>> {
        if grammar::asks_again(self.turn.message) {
            return self.list_again(open).await;
        }
        let Some(Open::Routes(list)) = open else {
            return Ok(None);
        };
        let Some(pick) = self.pick(list) else {
            return Ok(None);
        };
        let mut list = list.clone();
        let step = match pick.and_then(|pick| list.offers.take(&pick)) {
            Ok(step) => step,
            Err(question) => {
                let response = say(format!("{question} Nothing was queued."));
                return Ok(Some(self.remembering(Open::Routes(list), response)));
            }
        };
        let script = list.script.clone();
        let response = self.run(script, vec![step], list.is_taken).await?;
        if response.proposals.is_empty() {
            return Ok(Some(response));
        }
        list.is_taken = true;
        Ok(Some(self.remembering(Open::Routes(list), response)))
    }

    async fn list_again(&self, open: Option<&Open>) -> Result<Option<Response>> {
        let response = match open {
            Some(Open::Routes(list)) => {
                let offers = &list.offers;
                let listing = offers.listing.clone().on_chain(Some(offers.chain_id));
                self.run(list.script.clone(), vec![listing], list.is_taken)
                    .await?
            }
            Some(Open::Queued { script, steps }) => {
                let [only] = &steps[..] else {
                    return Ok(None);
                };
                let Some(listing) = self.registry.listing_of(only) else {
                    return Ok(None);
                };
                self.run(script.clone(), vec![listing], true).await?
            }
            _ => say(NO_ROUTES),
        };
        Ok(Some(response))
    }

    /// `None` for a message that is about something else. An error is a question.
    fn pick(&self, list: &RouteList) -> Option<Result<Pick, String>> {
        let message = self.turn.message;
        if let Some(pick) = grammar::pick(message, &list.offers) {
            return Some(pick);
        }
        match grammar::remark(message) {
            Some(Remark::Yes) if !list.is_taken => Some(Ok(Pick::Only)),
            None if self.is_failed_pick(&list.offers) => Some(Err(NO_PICK.to_owned())),
            _ => None,
        }
    }

    /// Words that mean nothing else were most likely meant as a pick, and must not cost the list.
    fn is_failed_pick(&self, offers: &Offers) -> bool {
        let message = self.turn.message;
        match grammar::interpret(&message.into(), &self.lexicon) {
            Ok(Interpretation::Unknown) => true,
            Ok(Interpretation::Question(..)) => {
                let mut words = message.split_whitespace();
                grammar::is_fragment(message, &self.lexicon)
                    || words.any(|word| offers.has_route(word))
            }
            _ => false,
        }
    }
}
