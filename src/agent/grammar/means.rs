//! Words that say only where or how a trade is made: "on Sushi", "using Permit2", "at 0x…".

use super::lexicon::Lexicon;
use super::scan;
use super::sentences::spell;
use super::terms::{Item, Prep, Term};

/// The text without them. `None` if it has none.
pub fn without_means(text: &str, lexicon: &Lexicon<'_>) -> Option<String> {
    let items = scan::items(text, lexicon);
    let is_means = |name: &str| !lexicon.is_token(name) && !lexicon.is_chain(name);
    let mut kept: Vec<Item> = Vec::new();
    let mut rest = &items[..];
    while let Some((item, after)) = rest.split_first() {
        rest = after;
        let may_belong = |next: &&Item| match &next.term {
            Term::Name(name) => is_means(name),
            term => matches!(term, Term::The | Term::Account | Term::Filler),
        };
        let phrase = &after[..after.iter().take_while(may_belong).count()];
        let has_name = phrase.iter().any(|word| word.term.name().is_some());
        if has_name && matches!(item.term, Term::Prep(Prep::On | Prep::With)) {
            rest = &after[phrase.len()..];
        } else {
            kept.push(item.clone());
        }
    }
    (kept.len() < items.len()).then(|| spell(&kept))
}
