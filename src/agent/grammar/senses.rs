//! The few words whose term depends on the rest of the message.

use super::terms::{Hazard, Item, OrderWord, Term, Topic, Verb};

/// Filler as a form of address, and a person after a preposition.
const PEOPLE: &str = "friend|my friend|contact|my contact|buddy|boss|bro|dude|man|mate|fam|fren|\
    bestie|assistant|bot";
const HESITATIONS: &str = "sorry|excuse me|um|uh|hmm|well";
/// With their lengths in seconds.
const TIME_UNITS: [(&str, u64); 4] = [
    ("minute|minutes|min|mins", 60),
    ("hour|hours|hr|hrs", 3600),
    ("day|days", 86_400),
    ("week|weeks", 604_800),
];

pub fn settle(items: Vec<Item>) -> Vec<Item> {
    let items = contract(items, fraction_of_one);
    let mut items = contract(items, lifetime);
    unmask_filler(&mut items);
    let message = Overview::of(&items);
    settle_homonyms(&mut items, &message);
    // "A withdrawal request for 5 ETH" asks for one.
    if message.has_amount
        && !message.has_head
        && let Some(index) = items
            .iter()
            .position(|item| item.is_among("withdrawal request"))
    {
        items.insert(index, Item::implied(Term::Verb(Verb::Request)));
    }
    items
}

/// Given the items before one, and that one: how many of those before it join it, and as what.
type Contraction = fn(&[Item], &Item) -> Option<(usize, Term)>;

fn contract(items: Vec<Item>, contraction: Contraction) -> Vec<Item> {
    let mut kept = Vec::new();
    for mut item in items {
        if let Some((count, term)) = contraction(&kept, &item) {
            kept.truncate(kept.len() - count);
            item.term = term;
        }
        kept.push(item);
    }
    kept
}

/// "A tenth of an ETH" is a number, and no share of the balance.
fn fraction_of_one(before: &[Item], item: &Item) -> Option<(usize, Term)> {
    if !item.is_among("a|an|one|1") {
        return None;
    }
    let nearest_first: Vec<&Term> = before.iter().rev().take(3).map(|item| &item.term).collect();
    match nearest_first[..] {
        [Term::Of, Term::Share(percent), ..] => Some((2, Term::Number(percent.to_string(), -2))),
        [Term::Of, Term::Percent, Term::Number(digits, power)] => {
            Some((3, Term::Number(digits.clone(), power - 2)))
        }
        _ => None,
    }
}

/// "Within 2 hours" is how long an order lasts. "In 2 hours" stays a time to act at.
fn lifetime(before: &[Item], unit: &Item) -> Option<(usize, Term)> {
    let [.., lead, count] = before else {
        return None;
    };
    if lead.term != Term::Order(OrderWord::Within) {
        return None;
    }
    let count: u64 = match &count.term {
        Term::Number(digits, 0) => digits.parse().ok()?,
        _ if count.is_among("a|an") => 1,
        _ => return None,
    };
    let (_, seconds) = TIME_UNITS.iter().find(|(words, _)| unit.is_among(words))?;
    let lifetime = OrderWord::Lifetime(count.saturating_mul(*seconds));
    Some((2, Term::Order(lifetime)))
}

/// What the message as a whole holds.
struct Overview {
    has_debt: bool,
    has_amount: bool,
    has_other_topic: bool,
    is_polite: bool,
    has_head: bool,
    /// It revokes approvals or claims withdrawals, where "every" is an amount and not a time.
    may_take_all: bool,
}

impl Overview {
    fn of(items: &[Item]) -> Self {
        let has = |fits: fn(&Term) -> bool| items.iter().any(|item| fits(&item.term));
        let takes = has(|term| {
            matches!(
                term,
                Term::Verb(Verb::Revoke | Verb::Cancel | Verb::Take | Verb::Claim)
            )
        });
        let has_list =
            has(|term| matches!(term, Term::Topic(Topic::Approvals | Topic::Withdrawals)));
        Self {
            has_debt: has(|term| *term == Term::Topic(Topic::Debt)),
            has_amount: has(|term| matches!(term, Term::Number(..) | Term::Share(100))),
            has_other_topic: has(|term| term.topic().is_some_and(|topic| topic != Topic::Debt)),
            is_polite: has(|term| *term == Term::Polite),
            has_head: has(|term| matches!(term, Term::Verb(_) | Term::Show | Term::Ask)),
            may_take_all: takes && has_list,
        }
    }
}

fn settle_homonyms(items: &mut [Item], message: &Overview) {
    let mut may_take_all = message.may_take_all;
    for index in 0..items.len() {
        items[index].term = match items[index].text.to_lowercase().as_str() {
            "return" if message.has_other_topic || !message.has_amount => Term::Show,
            "return" if message.has_debt => Term::Verb(Verb::Repay),
            "return" => Term::Verb(Verb::Send),
            "every" | "each" | "any" if may_take_all => {
                // A second one, as in "every approval every week", is a time again.
                may_take_all = false;
                Term::Share(100)
            }
            "can i" | "could i" | "may i" if message.is_polite => Term::Polite,
            "after" if is_condition_between_steps(items, index) => Term::Then,
            _ => continue,
        };
    }
}

/// As in "wrap 1 ETH, after send it", but not in "…, after sending it".
fn is_condition_between_steps(items: &[Item], index: usize) -> bool {
    let (Some(before), Some(after)) = (items[..index].last(), items.get(index + 1)) else {
        return false;
    };
    items[index].term == Term::Hazard(Hazard::Condition)
        && before.term == Term::Join
        && after.term.verb().is_some()
        && !after.text.ends_with("ing")
}

/// Words that mean little in one place and change the request in another.
fn unmask_filler(items: &mut [Item]) {
    let first_verb = items.iter().position(|item| item.term.verb().is_some());
    let first_verb = first_verb.unwrap_or(items.len());
    let last_name = items.iter().rposition(|item| item.term.name().is_some());
    let last_name = last_name.unwrap_or(0);
    for index in 1..items.len() {
        let place = Surroundings {
            item: &items[index],
            before: &items[index - 1],
            after: items.get(index + 1).map(|item| &item.term),
            follows_dollars: index >= 2 && items[index - 2].term == Term::Dollars,
            is_after_verb: index > first_verb,
            is_before_name: index < last_name,
        };
        if let Some(term) = place.unmasked() {
            items[index].term = term;
        }
    }
}

/// An item among its neighbours.
struct Surroundings<'a> {
    item: &'a Item,
    before: &'a Item,
    after: Option<&'a Term>,
    /// A dollar sign stands two items before it.
    follows_dollars: bool,
    is_after_verb: bool,
    /// Some name comes later in the message.
    is_before_name: bool,
}

impl Surroundings<'_> {
    fn unmasked(&self) -> Option<Term> {
        let ends_step = matches!(self.after, None | Some(Term::Join | Term::Then));
        match &self.item.term {
            Term::Filler => self.unmasked_filler(),
            // "A whole ETH" is one, and "a full USDC transfer" may be all.
            Term::Share(100) if self.before.is_among("a|an") && self.leads_a_name() => {
                Some(Term::Hazard(Hazard::Vague))
            }
            // "Claim 2 withdrawals" does not say which.
            Term::Topic(Topic::Withdrawals)
                if self.is_counted() && self.item.text.ends_with('s') =>
            {
                Some(Term::Hazard(Hazard::Vague))
            }
            // "On 8453" names a chain.
            Term::Number(id, 0) if self.before.is_among("on") && ends_step => {
                Some(Term::Name(id.clone()))
            }
            _ => None,
        }
    }

    fn unmasked_filler(&self) -> Option<Term> {
        let Self { item, before, .. } = self;
        let is_object =
            matches!(before.term, Term::Prep(_) | Term::My | Term::The) || before.is_among("a|an");
        if item.is_among("morning") && (is_object || self.is_after_verb) {
            return Some(Term::Hazard(Hazard::Time));
        }
        // "To bob, sorry, to carol" is a correction.
        if item.is_among(HESITATIONS) && self.is_after_verb && self.is_before_name {
            return Some(Term::Hazard(Hazard::Negation));
        }
        // "50 worth of ETH" does not say 50 of what.
        if item.is_among("worth") && self.is_counted() {
            return Some(Term::Hazard(Hazard::Vague));
        }
        let is_way_back = item.is_among("back") && matches!(before.term, Term::Join | Term::Then);
        let is_person = item.is_among(PEOPLE)
            && (before.text.ends_with("'s") || (is_object && !self.leads_a_name()));
        (is_way_back || is_person).then(|| Term::Name(item.text.clone()))
    }

    fn leads_a_name(&self) -> bool {
        matches!(self.after, Some(Term::Name(_)))
    }

    fn is_counted(&self) -> bool {
        self.before.term.is_number() && !self.follows_dollars
    }
}
