//! The few words whose part depends on the rest of the message.

use super::terms::{Hazard, Item, OrderWord, Term, Topic, Verb};

/// Filler as a form of address, and a person after a preposition.
const PEOPLE: &str = "friend|my friend|contact|my contact|buddy|boss|bro|dude|man|mate|fam|fren|bestie|assistant|bot";
const HESITATIONS: &str = "sorry|excuse me|um|uh|hmm|well";

fn is_among(words: &str, item: &Item) -> bool {
    words
        .split('|')
        .any(|word| word.eq_ignore_ascii_case(&item.text))
}

pub fn settle(items: &mut Vec<Item>) {
    count_fractions(items);
    read_lifetimes(items);
    unmask_filler(items);
    let has = |fits: fn(&Term) -> bool| items.iter().any(|item| fits(&item.term));
    let has_debt = has(|term| *term == Term::Topic(Topic::Debt));
    let has_amount = has(|term| matches!(term, Term::Number(..) | Term::Share(100)));
    let is_look = has(|term| matches!(term, Term::Topic(topic) if *topic != Topic::Debt));
    let is_polite = has(|term| *term == Term::Polite);
    let has_head = has(|term| matches!(term, Term::Verb(_) | Term::Show | Term::Ask));
    let takes_all =
        has(|term| {
            matches!(
                term,
                Term::Verb(Verb::Revoke | Verb::Cancel | Verb::Take | Verb::Claim)
            )
        }) && has(|term| matches!(term, Term::Topic(Topic::Approvals | Topic::Withdrawals)));
    let mut is_first_every = true;
    for at in 0..items.len() {
        let before = at.checked_sub(1).and_then(|before| items.get(before));
        let after = items.get(at + 1);
        let is_between_steps = before.is_some_and(|before| before.term == Term::Join)
            && after.is_some_and(|after| {
                matches!(after.term, Term::Verb(_)) && !after.text.ends_with("ing")
            });
        items[at].term = match items[at].text.to_lowercase().as_str() {
            "return" if is_look || !has_amount => Term::Show,
            "return" => Term::Verb(if has_debt { Verb::Repay } else { Verb::Send }),
            "every" | "each" | "any" if takes_all && std::mem::take(&mut is_first_every) => {
                Term::Share(100)
            }
            "can i" | "could i" | "may i" if is_polite => Term::Polite,
            "after" if is_between_steps && items[at].term == Term::Hazard(Hazard::Condition) => {
                Term::Then
            }
            _ => continue,
        };
    }
    // "A withdrawal request for 5 stETH" asks for one.
    let noun = items
        .iter()
        .position(|item| item.text.eq_ignore_ascii_case("withdrawal request"));
    if let Some(at) = noun.filter(|_| has_amount && !has_head) {
        items.insert(
            at,
            Item {
                term: Term::Verb(Verb::Request),
                text: String::new(),
            },
        );
    }
}

/// "A tenth of an ETH" is a number, and no share of the balance.
fn count_fractions(items: &mut Vec<Item>) {
    let mut kept = Vec::<Item>::new();
    for item in items.drain(..) {
        let terms: Vec<&Term> = kept.iter().rev().take(3).map(|item| &item.term).collect();
        let fraction = match terms[..] {
            _ if !is_among("a|an|one|1", &item) => None,
            [Term::Of, Term::Share(percent), ..] => {
                Some((2, Term::Number(percent.to_string(), -2)))
            }
            [Term::Of, Term::Percent, Term::Number(digits, places)] => {
                Some((3, Term::Number(digits.clone(), places - 2)))
            }
            _ => None,
        };
        let (length, term) = fraction.unwrap_or((0, item.term));
        kept.truncate(kept.len() - length);
        kept.push(Item {
            term,
            text: item.text,
        });
    }
    *items = kept;
}

/// "Within 2 hours" is how long an order lasts. "In 2 hours" stays a time to act at.
fn read_lifetimes(items: &mut Vec<Item>) {
    const UNITS: [(&str, u64); 4] = [
        ("minute|minutes|min|mins", 60),
        ("hour|hours|hr|hrs", 3600),
        ("day|days", 86_400),
        ("week|weeks", 604_800),
    ];
    let mut kept = Vec::<Item>::new();
    for item in items.drain(..) {
        let lifetime = match &kept[..] {
            [.., lead, count] if lead.term == Term::Order(OrderWord::Within) => {
                let count = match &count.term {
                    Term::Number(digits, 0) => digits.parse::<u64>().ok(),
                    _ => is_among("a|an", count).then_some(1),
                };
                UNITS
                    .iter()
                    .find(|(words, _)| is_among(words, &item))
                    .zip(count)
                    .map(|((_, seconds), count)| count.saturating_mul(*seconds))
            }
            _ => None,
        };
        kept.truncate(kept.len() - lifetime.map_or(0, |_| 2));
        kept.push(Item {
            term: lifetime.map_or(item.term, |seconds| {
                Term::Order(OrderWord::Lifetime(seconds))
            }),
            text: item.text,
        });
    }
    *items = kept;
}

/// Words that mean little in one place and change the request in another.
fn unmask_filler(items: &mut [Item]) {
    let first_verb = items
        .iter()
        .position(|item| matches!(item.term, Term::Verb(_)))
        .unwrap_or(items.len());
    let last_name = items
        .iter()
        .rposition(|item| matches!(item.term, Term::Name(_)))
        .unwrap_or(0);
    for at in 1..items.len() {
        let (before, item, after) = (
            &items[at - 1],
            &items[at],
            items.get(at + 1).map(|item| &item.term),
        );
        let is_named = matches!(after, Some(Term::Name(_)));
        let is_counted = matches!(before.term, Term::Number(..))
            && (at < 2 || items[at - 2].term != Term::Dollars);
        let is_object =
            matches!(before.term, Term::Prep(_) | Term::My | Term::The) || is_among("a|an", before);
        items[at].term = match &item.term {
            Term::Filler if is_among("morning", item) && (is_object || at > first_verb) => {
                Term::Hazard(Hazard::Time)
            }
            Term::Filler if is_among(HESITATIONS, item) && first_verb < at && at < last_name => {
                Term::Hazard(Hazard::Negation)
            }
            Term::Filler if is_among("worth", item) && is_counted => Term::Hazard(Hazard::Vague),
            Term::Filler
                if is_among("back", item) && matches!(before.term, Term::Join | Term::Then) =>
            {
                Term::Name(item.text.clone())
            }
            Term::Filler
                if is_among(PEOPLE, item)
                    && (before.text.ends_with("'s") || (is_object && !is_named)) =>
            {
                Term::Name(item.text.clone())
            }
            // "A whole ETH" is one, and "a full USDC transfer" may be all.
            Term::Share(100) if is_among("a|an", before) && is_named => Term::Hazard(Hazard::Vague),
            Term::Topic(Topic::Withdrawals) if is_counted && item.text.ends_with('s') => {
                Term::Hazard(Hazard::Vague)
            }
            Term::Number(id, 0)
                if is_among("on", before)
                    && matches!(after, None | Some(Term::Join | Term::Then)) =>
            {
                Term::Name(id.clone())
            }
            _ => continue,
        };
    }
}
