//! From a clause with a shared verb to a step, or to the question that must come first.

mod conversions;
mod trades;

pub use trades::TradeTerms;

use super::clauses::Clause;
use super::lexicon::Lexicon;
use super::nouns::{Measure, Noun, SecondName};
use super::roles::Roles;
use super::sequence::ClauseStep;
use super::terms::{Topic, Verb};
use super::unclear::{Answer, Slot, Understood, ask, unclear};
use super::values::{party, party_or_me, quantity, spender, token, whole_number};
use super::venues::Handler;
use super::verbs;
use crate::protocol::Step;
use crate::protocol::arguments::{ChainArg, Party, Quantity, Size, TokenArg, TxHash};
use crate::protocol::phrase::Meaning;

/// `follows` says whether a step comes before this one.
pub fn step(
    clause: &Clause,
    answers: &[Answer],
    follows: bool,
    lexicon: &Lexicon<'_>,
) -> Understood<ClauseStep> {
    let verb = verbs::of(clause, lexicon)?;
    let mut roles = Roles::read(verb, clause, lexicon)?;
    roles.fill(answers)?;
    let chain_id = roles.chain_id()?;
    if !roles.is_about(Topic::Nft) {
        place_loose_address(&mut roles);
    }
    let request = VerbRequest {
        roles,
        follows,
        lexicon,
    };
    let step = request.step()?;
    request.require_venue_fits(&step)?;
    Ok(ClauseStep {
        step: step.on_chain(chain_id),
        leads_with_chain: request.roles.leads_with_chain,
    })
}

/// An address after a token's name is the recipient, unless there is another: then it is the
/// token's.
fn place_loose_address(roles: &mut Roles<'_>) {
    let Some(address) = roles.loose_address.take() else {
        return;
    };
    if roles.party.is_none() {
        roles.party = Some(address);
        return;
    }
    roles.object.second_name = address.name.map(|word| SecondName {
        word,
        is_set_apart: true,
    });
}

struct VerbRequest<'a> {
    roles: Roles<'a>,
    follows: bool,
    lexicon: &'a Lexicon<'a>,
}

impl VerbRequest<'_> {
    fn step(&self) -> Understood<Step> {
        let Roles { object, hash, .. } = &self.roles;
        match self.roles.verb {
            Verb::Send => self.send(),
            Verb::Swap | Verb::Buy => self.trade(),
            Verb::Wrap => self.wrap(Meaning::Wrap),
            Verb::Unwrap => self.wrap(Meaning::Unwrap),
            Verb::Stake => self.stake(),
            Verb::Unstake => self.unstake(),
            Verb::Claim => self.claim(),
            Verb::Approve => self.approve(),
            Verb::Revoke => self.revoke(),
            Verb::Supply => self.with_quantity(Meaning::Supply, &self.quantity()?),
            Verb::Borrow => self.with_quantity(Meaning::Borrow, &self.quantity()?),
            Verb::Withdraw => self.with_quantity(Meaning::Withdraw, &self.part_of_position()?),
            Verb::Repay => self.with_quantity(Meaning::Repay, &self.part_of_position()?),
            Verb::Bridge => self.bridge(),
            Verb::Finish if object.measure.is_none() && object.name.is_none() => {
                let step = self.begin(Meaning::FinishBridge)?;
                Ok(step.with("hash", hash.map(TxHash)))
            }
            _ => unclear("I did not understand what to do."),
        }
    }

    /// A venue that was named must serve what the step means, or its name was passed over.
    fn require_venue_fits(&self, step: &Step) -> Understood<()> {
        let Some(venue) = self.roles.venue else {
            return Ok(());
        };
        let venues = &self.lexicon.venues;
        let meaning = venues.meaning_of(step);
        if meaning.is_some_and(|meaning| venues.serves(venue, meaning)) {
            return Ok(());
        }
        unclear(format!(
            "I do not know what {} has to do with this request.",
            venue.0.name
        ))
    }

    /// The action that has this meaning at the request's venue.
    fn handler(&self, meaning: Meaning) -> Understood<&Handler> {
        self.lexicon.venues.choose(self.roles.venue, meaning)
    }

    /// That action's step, with no arguments yet.
    fn begin(&self, meaning: Meaning) -> Understood<Step> {
        Ok(self.handler(meaning)?.step())
    }

    fn with_quantity(&self, meaning: Meaning, quantity: &Quantity) -> Understood<Step> {
        Ok(self.begin(meaning)?.with_quantity(quantity))
    }

    fn quantity(&self) -> Understood<Quantity> {
        quantity(&self.roles.object, self.follows, Slot::Paid, self.lexicon)
    }

    fn token(&self) -> Understood<Option<TokenArg>> {
        token(&self.roles.object, self.lexicon)
    }

    fn recipient(&self) -> Understood<Party> {
        match &self.roles.party {
            Some(noun) => party(noun, self.lexicon),
            None => ask("To which address?", Slot::Party),
        }
    }

    fn send(&self) -> Understood<Step> {
        if self.roles.venue.is_some() && self.roles.party.is_none() {
            return unclear(
                "A protocol takes no plain payments. \
                 Did you mean \"supply\", \"repay\" or \"stake\"?",
            );
        }
        if self.roles.is_about(Topic::Nft) {
            return self.send_nft();
        }
        let step = self.with_quantity(Meaning::Send, &self.quantity()?)?;
        Ok(step.with("to", self.recipient()?))
    }

    fn send_nft(&self) -> Understood<Step> {
        let roles = &self.roles;
        let (Some(id), Some(collection)) = (&roles.id, &roles.loose_address) else {
            return unclear(
                "An NFT goes by its id and its collection's address, \
                 as in \"send NFT 7 of 0x… to 0x…\".",
            );
        };
        let Noun { measure, name, .. } = &roles.object;
        let digits = measure.as_ref().and_then(Measure::plain_digits);
        if name.is_some() || (measure.is_some() && digits.is_none()) {
            return unclear("That gives a token beside the NFT. Send them in two steps.");
        }
        let count = digits.map(whole_number).transpose()?;
        Ok(self
            .begin(Meaning::SendNft)?
            .with("collection", party(collection, self.lexicon)?)
            .with("id", whole_number(id)?)
            .with("to", self.recipient()?)
            .with("count", count))
    }

    fn approve(&self) -> Understood<Step> {
        let step = self.begin(Meaning::Approve)?;
        let step = match self.roles.object.measure {
            Some(Measure::Unlimited | Measure::Max) => {
                let Some(token) = self.token()? else {
                    return ask("Of which token?", Slot::Paid);
                };
                step.with("amount", "unlimited").with("token", token)
            }
            _ => step.with_quantity(&self.quantity()?),
        };
        match &self.roles.party {
            Some(noun) => Ok(step.with("spender", spender(noun, self.lexicon)?)),
            None => ask("For which spender?", Slot::Party),
        }
    }

    fn revoke(&self) -> Understood<Step> {
        let is_all = self.roles.object.is_all();
        if !is_all && !matches!(self.roles.object.measure, None | Some(Measure::Unlimited)) {
            return unclear("An approval is revoked whole. To lower one, approve the new amount.");
        }
        let token = self.token()?;
        let party = self.roles.party.as_ref();
        let spender = party.map(|noun| spender(noun, self.lexicon)).transpose()?;
        if token.is_none() && !is_all {
            return ask("For which token?", Slot::Paid);
        }
        if spender.is_none() && !is_all {
            return ask("For which spender?", Slot::Party);
        }
        let step = self.begin(Meaning::Revoke)?;
        Ok(step.with("token", token).with("spender", spender))
    }

    /// All of no token is every deposit or debt. "Repay my USDC loan" means the whole of that one.
    fn part_of_position(&self) -> Understood<Quantity> {
        let object = &self.roles.object;
        if object.is_result {
            return self.quantity();
        }
        let token = self.token()?;
        let is_debt = self.roles.is_about(Topic::Debt);
        // After another step, a bare "all" is what that step gives.
        let may_be_result = self.follows && !object.is_mine && !is_debt;
        let is_everything = object.is_all() && token.is_none() && !may_be_result;
        if is_everything || (is_debt && object.measure.is_none()) {
            let amount = Size::all();
            return Ok(Quantity { amount, token });
        }
        quantity(object, self.follows && !is_debt, Slot::Paid, self.lexicon)
    }

    fn bridge(&self) -> Understood<Step> {
        let quantity = self.quantity()?;
        let recipient = party_or_me(self.roles.party.as_ref(), self.lexicon)?;
        let Some(destination) = &self.roles.to_chain else {
            return ask("To which chain?", Slot::Target);
        };
        let to_chain = ChainArg::of(self.lexicon.chain_id(destination)?);
        let step = self.with_quantity(Meaning::Bridge, &quantity)?;
        Ok(step.with("to_chain", to_chain).with("to", recipient))
    }
}
