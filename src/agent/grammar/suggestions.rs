//! Messages that are nearly a request. What they may mean is only ever suggested.

use super::clauses::Clause;
use super::lexicon::Lexicon;
use super::terms::{Item, Prep, Term};
use super::vocabulary::VOCABULARY;

/// Only the first phrases of a verb or a topic are common enough to be what a typo meant.
const COMMON_PHRASES: usize = 3;
const LONGEST_TYPO: usize = 15;

/// The message with its first word mended, if that is unknown and one typo away from a verb or a
/// topic.
pub fn mended_typo(message: &str, items: &[Item], lexicon: &Lexicon<'_>) -> Option<String> {
    let mut terms = items.iter().map(|item| &item.term);
    let first = terms.find(|term| !matches!(term, Term::Filler | Term::Polite | Term::Join))?;
    let typo = first.name()?;
    if lexicon.knows(typo) || typo.len() > LONGEST_TYPO {
        return None;
    }
    let lower = typo.to_lowercase();
    for (term, phrases) in VOCABULARY {
        if !matches!(term, Term::Verb(_) | Term::Topic(_)) {
            continue;
        }
        for word in phrases.split('|').take(COMMON_PHRASES) {
            if word.len() > 3 && strsim::osa_distance(word, &lower) == 1 {
                return Some(message.trim().replacen(typo, word, 1));
            }
        }
    }
    None
}

/// "5 USDC to bob" is most likely a payment.
pub fn is_verbless_payment(clause: &Clause, lexicon: &Lexicon<'_>) -> bool {
    let is_bare = !clause.has_question_word() && clause.is_verbless() && !clause.has_topic();
    let has_payee = clause.nouns().any(|(prep, noun)| {
        prep == Some(Prep::To) && noun.is_named_by(|name| lexicon.is_party(name))
    });
    is_bare && has_payee && clause.has_measured_noun()
}
