//! The part of a conversation in which one of an aggregator's routes is picked.

use serde::{Deserialize, Serialize};

use super::{Open, Talk, remembering, say};
use crate::agent::Response;
use crate::agent::grammar::{self, Reading, Remark, Script, Step};
use crate::agent::old::Tool;
use crate::agent::old::routes::{Offers, Pick, Wish};
use crate::types::Result;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Choosing {
    pub script: Script,
    pub offers: Box<Offers>,
    /// The last batch is one of these routes, so another takes its place.
    pub is_taken: bool,
}

impl Talk<'_> {
    /// The answer to a message that picks one of the listed routes, or asks for them anew.
    pub(super) async fn about_routes(&self, open: Option<&Open>) -> Result<Option<Response>> {
        let message = self.turn.message;
        let is_again = grammar::asks_again(self.turn.message);
        let list = |wish: &Wish, chain_id| {
            vec![Step {
                tool: Tool::Routes(wish.clone(), None),
                chain_id,
            }]
        };
        let choosing = match open {
            Some(Open::Routes(choosing)) => choosing,
            Some(Open::Queued { script, steps }) if is_again => {
                let [Step { tool, chain_id }] = &steps[..] else {
                    return Ok(None);
                };
                let Some(wish) = tool.routed_wish() else {
                    return Ok(None);
                };
                return self
                    .run(script.clone(), list(wish, *chain_id), true)
                    .await
                    .map(Some);
            }
            _ if is_again => {
                return say("I have no routes in mind. Drop the old one with `aomi tx reject`, and say the whole request again.").map(Some);
            }
            _ => return Ok(None),
        };
        let Choosing {
            script,
            offers,
            is_taken,
        } = choosing.clone();
        let chain_id = Some(choosing.offers.chain_id);
        if is_again {
            return self
                .run(script, list(offers.wish(), chain_id), is_taken)
                .await
                .map(Some);
        }
        let is_yes = !is_taken && grammar::remark(message) == Some(Remark::Yes);
        // Words that mean nothing else were most likely meant as a pick, and must not cost the list.
        let is_lost = || match grammar::read(&message.into(), self.lexicon) {
            _ if grammar::remark(message).is_some() => false,
            Ok(Reading::Unknown) => true,
            Ok(Reading::Question(..)) => {
                grammar::is_fragment(message, self.lexicon)
                    || message
                        .split_whitespace()
                        .any(|word| offers.has_route(word))
            }
            _ => false,
        };
        let unclear = || {
            is_lost().then(|| {
                Err(
                    "I did not understand that. Give a route's number or name, or say \"cancel\"."
                        .to_owned(),
                )
            })
        };
        let Some(pick) = grammar::pick(message, &offers)
            .or(is_yes.then_some(Ok(Pick::Only)))
            .or_else(unclear)
        else {
            return Ok(None);
        };
        let picked = match pick.and_then(|pick| offers.only(&pick)) {
            Ok(picked) => picked,
            Err(why) => {
                return Ok(Some(remembering(
                    Open::Routes(choosing.clone()),
                    say(format!("{why} Nothing was queued."))?,
                )));
            }
        };
        let response = self
            .run(
                script,
                vec![Step {
                    tool: Tool::TakeRoute(picked.into()),
                    chain_id,
                }],
                is_taken,
            )
            .await?;
        let taken = Open::Routes(Choosing {
            is_taken: true,
            ..choosing.clone()
        });
        Ok(Some(if response.proposals.is_empty() {
            response
        } else {
            remembering(taken, response)
        }))
    }
}
