//! Which role a noun has, from the verb, its preposition and what its name can stand for.

use super::{Roles, set_once};
use crate::agent::grammar::nouns::{Bound, Measure, Noun};
use crate::agent::grammar::terms::{Prep, Topic, Verb};
use crate::agent::grammar::unclear::{Understood, not_understood, unclear};
use crate::agent::grammar::values::merge;
use crate::agent::grammar::venues::Venue;
use crate::agent::grammar::words::is_address_like;

/// A longer name of both a chain and a token, such as "Ethereum", is meant as the chain.
const LONGEST_SYMBOL: usize = 5;

enum Role {
    Object,
    Received,
    Recipient,
    Spender,
    Venue(Venue),
    Chain,
    Destination,
    Collection,
}

/// All that a noun's name can stand for.
struct NameSenses {
    venue: Option<Venue>,
    is_token: bool,
    is_chain: bool,
    is_party: bool,
    is_address: bool,
    /// It is called a network, or is too long for a symbol.
    reads_as_chain: bool,
}

impl Roles<'_> {
    pub(super) fn assign(&mut self, prep: Option<Prep>, mut noun: Noun) -> Understood<()> {
        if noun.is_me {
            if self.verb == Verb::Send && matches!(prep, Some(Prep::To) | None) {
                return set_once(&mut self.party, noun, "recipients");
            }
            return Ok(());
        }
        let text = noun.name.clone().unwrap_or_default();
        let name = self.name(&text, &noun);
        let has_amount = noun.measure.is_some() || noun.is_result;

        // "Withdraw all VENUE deposits": the protocol is no token.
        if noun.is_all() && name.venue.is_some() && !self.topics.is_empty() && !self.is_trade() {
            return self.assign_apart(prep, noun, Some(Prep::On));
        }
        // "Send it bob", "send all bob": a contact is no token.
        if self.takes_party() && has_amount && name.is_party && !name.is_address {
            return self.assign_apart(prep, noun, None);
        }
        // "Send 5 USDC 0x…" names a recipient, and "send 5 USDC 0x… to bob" the token twice.
        if self.takes_party()
            && self.party.is_none()
            && !name.is_party
            && let Some(address) = noun.take_adjacent_address()
        {
            self.loose_address = Some(address);
        }
        if !has_amount {
            self.reread_spender_as_token(prep, &name);
            if let Some(role) = self.role_of_bare_name(prep, &noun, &name) {
                return self.give(role, noun);
            }
        }
        // "Approve up to 50 DAI" is an allowance of 50.
        if self.verb == Verb::Approve && noun.bound == Some(Bound::Most) {
            noun.bound = None;
            return self.give(Role::Object, noun);
        }
        match self.side(prep, &noun)? {
            Some(role) => self.give(role, noun),
            None if text.is_empty() => {
                unclear("I did not understand what one of the amounts is for.")
            }
            None => not_understood(&text),
        }
    }

    fn name(&self, text: &str, noun: &Noun) -> NameSenses {
        let lexicon = self.lexicon;
        NameSenses {
            venue: lexicon.venue(text),
            is_token: lexicon.is_token(text),
            is_chain: lexicon.is_chain(text) && !lexicon.is_contact(text),
            is_party: lexicon.is_party(text),
            is_address: is_address_like(text),
            reads_as_chain: noun.is_network || text.len() > LONGEST_SYMBOL,
        }
    }

    fn takes_party(&self) -> bool {
        self.is_approval() || matches!(self.verb, Verb::Send | Verb::Bridge)
    }

    fn has_token(&self) -> bool {
        self.object.name.is_some() || self.object.is_result
    }

    /// Assigns a noun's amount and its name as two nouns, the name after `prep_of_name`.
    fn assign_apart(
        &mut self,
        prep: Option<Prep>,
        mut noun: Noun,
        prep_of_name: Option<Prep>,
    ) -> Understood<()> {
        let name = Noun::named(noun.name.take().unwrap_or_default());
        self.assign(prep, noun)?;
        self.assign(prep_of_name, name)
    }

    fn give(&mut self, role: Role, noun: Noun) -> Understood<()> {
        let name = noun.name.clone().unwrap_or_default();
        match role {
            Role::Object => merge(&mut self.object, noun, self.lexicon),
            Role::Received => merge(&mut self.received, noun, self.lexicon),
            Role::Recipient => set_once(&mut self.party, noun, "recipients"),
            Role::Spender => set_once(&mut self.party, noun, "spenders"),
            Role::Venue(venue) => set_once(&mut self.venue, venue, "protocols"),
            Role::Chain => set_once(&mut self.chain, name, "chains"),
            Role::Destination => set_once(&mut self.to_chain, name, "destinations"),
            Role::Collection => set_once(&mut self.loose_address, noun, "collections"),
        }
    }

    /// Of two accounts in "revoke 0x… for 0x…", the first was the token.
    fn reread_spender_as_token(&mut self, prep: Option<Prep>, name: &NameSenses) {
        if self.is_approval()
            && self.object.name.is_none()
            && matches!(prep, Some(Prep::For | Prep::From | Prep::To))
            && (name.venue.is_some() || name.is_party)
            && let Some(first) = self
                .party
                .take_if(|first| first.is_named_by(is_address_like))
        {
            self.object.name = first.name;
        }
    }

    /// For a name with no amount. `None` leaves it to be a token.
    fn role_of_bare_name(
        &self,
        prep: Option<Prep>,
        noun: &Noun,
        name: &NameSenses,
    ) -> Option<Role> {
        if let Some(venue) = name.venue {
            if self.is_venues_own_token(prep, noun, name) {
                return None;
            }
            if self.is_approval() {
                return Some(Role::Spender);
            }
            if !self.is_traded(prep, name) {
                return Some(Role::Venue(venue));
            }
        }
        self.role_in_bridge(prep, name)
            .or_else(|| self.role_as_place(prep, name))
            .or_else(|| self.role_as_party(prep, name))
    }

    /// A protocol's name may be a symbol too. It is the token in "supply my X" and "send 5 of X".
    fn is_venues_own_token(&self, prep: Option<Prep>, noun: &Noun, name: &NameSenses) -> bool {
        name.is_token
            && matches!(prep, None | Some(Prep::Of))
            && !self.has_token()
            && (noun.is_mine || self.object.measure.is_some())
            && self.topics.is_empty()
    }

    /// Whether it can be a token that the trade still lacks.
    fn is_traded(&self, prep: Option<Prep>, name: &NameSenses) -> bool {
        self.is_trade()
            && name.is_token
            && prep != Some(Prep::On)
            && (self.object.name.is_none() || self.received.name.is_none())
    }

    fn role_in_bridge(&self, prep: Option<Prep>, name: &NameSenses) -> Option<Role> {
        use Prep::*;
        let prep = prep?;
        let has_object = self.has_token() || self.object.measure.is_some();
        // "To ETH" is a token, and "to Ethereum" a chain. An address is a token only after "for".
        let is_token = name.is_token && !(name.is_chain && name.reads_as_chain);
        let is_wanted = is_token || (prep == For && name.is_address);
        // In "for ETH on Base" and "to bob on Base", that is where it arrives.
        let follows_arrival = self.received.name.is_some() || self.party.is_some();
        match prep {
            To | Into | For | In if self.is_route && has_object && is_wanted => {
                Some(Role::Received)
            }
            On if self.is_route && name.is_chain && self.to_chain.is_none() && follows_arrival => {
                Some(Role::Destination)
            }
            To | Into if self.verb == Verb::Bridge && !name.is_party => Some(Role::Destination),
            _ => None,
        }
    }

    /// A chain or a collection. Any unknown word after "on" is taken for a chain.
    fn role_as_place(&self, prep: Option<Prep>, name: &NameSenses) -> Option<Role> {
        use Prep::*;
        if prep == Some(On) && !name.is_address {
            // "Drop 5 USDC on bob".
            if self.verb == Verb::Send && name.is_party {
                return Some(Role::Recipient);
            }
            let is_approved_token = self.is_approval() && name.is_token && !name.is_chain;
            if !is_approved_token {
                return Some(Role::Chain);
            }
        }
        let is_spare_token = self.has_token() && !self.is_traded(prep, name) && prep != Some(In);
        let is_chain = name.is_chain && (name.reads_as_chain || !name.is_token || is_spare_token);
        let is_collection =
            self.is_about(Topic::Nft) && name.is_address && self.loose_address.is_none();
        match prep {
            None | Some(From | In) if is_chain => Some(Role::Chain),
            None | Some(Of | From | In | On) if is_collection => Some(Role::Collection),
            _ => None,
        }
    }

    fn role_as_party(&self, prep: Option<Prep>, name: &NameSenses) -> Option<Role> {
        use Prep::*;
        if prep == Some(To) && self.takes_party() {
            return Some(Role::Recipient);
        }
        if self.is_approval() {
            let is_spender = match prep {
                Some(For | From) => name.is_party || !name.is_token,
                // In "revoke on 0x…" the address is the token.
                Some(On) => name.is_party && (self.has_token() || !name.is_address),
                None | Some(Of) => name.is_party,
                _ => false,
            };
            return is_spender.then_some(Role::Spender);
        }
        let is_recipient = match prep {
            Some(For) => name.is_party && !self.says_pay,
            None => !name.is_token,
            _ => false,
        };
        let lacks_recipient = self.verb == Verb::Send && self.party.is_none();
        (lacks_recipient && is_recipient).then_some(Role::Recipient)
    }

    /// Whether an amount or a token is paid or received. `None` if its preposition fits neither.
    fn side(&self, prep: Option<Prep>, noun: &Noun) -> Understood<Option<Role>> {
        let is_received = match noun.bound {
            Some(bound) if self.is_trade() => Some(bound == Bound::Least),
            Some(_) => return self.refuse_limit(),
            None if self.verb == Verb::Swap => self.is_received_in_swap(prep, noun),
            None if self.verb == Verb::Buy => self.is_received_in_purchase(prep),
            None => self.is_received_otherwise(prep),
        };
        Ok(match is_received {
            Some(true) => Some(Role::Received),
            Some(false) => Some(Role::Object),
            None => None,
        })
    }

    fn is_received_in_swap(&self, prep: Option<Prep>, noun: &Noun) -> Option<bool> {
        use Prep::*;
        let sold = &self.object;
        let is_second_token = sold.name.is_some() && noun.measure.is_none();
        // "Swap $50 in ETH" says what the dollars are of.
        let is_bare_dollars =
            matches!(sold.measure, Some(Measure::Dollars(_))) && sold.name.is_none();
        match prep {
            None => Some(is_second_token && sold.measure.is_some()),
            Some(With) => Some(is_second_token),
            Some(In) => Some(!is_bare_dollars),
            Some(To | Into | For) => Some(true),
            Some(Of | From) => Some(false),
            Some(On) => None,
        }
    }

    fn is_received_in_purchase(&self, prep: Option<Prep>) -> Option<bool> {
        use Prep::*;
        match prep {
            None | Some(Into) => Some(true),
            Some(In) => Some(self.received.name.is_none()),
            Some(Of | From | With | For) => Some(false),
            Some(To | On) => None,
        }
    }

    fn is_received_otherwise(&self, prep: Option<Prep>) -> Option<bool> {
        use Prep::*;
        use Verb::*;
        let Some(prep) = prep else {
            return Some(false);
        };
        let lacks_amount = self.object.measure.is_none();
        match (self.verb, prep) {
            (Wrap | Unwrap | Stake | Unstake, To | Into | In | For) if self.has_token() => {
                Some(true)
            }
            (_, Of | In)
            | (Approve | Revoke, For | To | On | With)
            | (Send, With)
            | (Repay | Unstake | Withdraw, For | On | From | With) => Some(false),
            (Wrap | Unwrap | Stake | Supply | Borrow, For) if lacks_amount => Some(false),
            _ => None,
        }
    }
}
