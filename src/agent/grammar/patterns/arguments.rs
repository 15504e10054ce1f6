//! From a match and the answers to it to a step, or to the question for what it lacks.

use super::matcher::{Given, Match, is_word, value_noun};
use crate::agent::grammar::nouns::{Measure, Noun};
use crate::agent::grammar::sequence::ClauseStep;
use crate::agent::grammar::terms::{Item, Term};
use crate::agent::grammar::unclear::{Answer, Slot, Unclear, Understood, ask, not_understood};
use crate::agent::grammar::values::{
    clear_amount, decimal, merge, party, quantity, quantity_of_any_token, token,
};
use crate::protocol::Step;
use crate::protocol::arguments::{ChainArg, Number};
use crate::protocol::phrase::{PatternPart, Placeholder, ValueKind};

impl Match<'_> {
    /// `follows` says whether a step comes before this one.
    pub(super) fn step(&self, answers: &[Answer], follows: bool) -> Understood<ClauseStep> {
        let mut values = self.values.clone();
        for answer in answers {
            self.fill(&mut values, answer)?;
        }
        let mut step = self.handler.step();
        for (index, value) in values.iter().enumerate() {
            let is_main_amount = Some(index) == self.main_amount();
            step = match self.with_value(step, value, follows) {
                // Only the main amount is asked for as the shared verbs ask for theirs.
                Err(Unclear::Question(question, Some(_))) if !is_main_amount => {
                    return ask(question, Slot::Value(index));
                }
                result => result?,
            };
        }
        let chain_name = self.chain.as_ref().map(|chain| chain.name.as_str());
        Ok(ClauseStep {
            step: step.on_chain(self.lexicon.optional_chain_id(chain_name)?),
            leads_with_chain: self.chain.as_ref().is_some_and(|chain| chain.leads),
        })
    }

    /// The index of the amount that "make it 50" changes.
    fn main_amount(&self) -> Option<usize> {
        let mut placeholders = self.values.iter().map(|value| value.placeholder);
        placeholders
            .position(|placeholder| placeholder.is_amount() && placeholder.argument == "amount")
    }

    fn fill(&self, values: &mut [Given<'_>], answer: &Answer) -> Understood<()> {
        let index = match answer.slot {
            Slot::Value(index) => Some(index),
            Slot::Amount | Slot::Paid => self.main_amount(),
            _ => None,
        };
        let Some(value) = index.and_then(|index| values.get_mut(index)) else {
            return not_understood(&text_of(&answer.items));
        };
        let kind = value.placeholder.kind;
        let Some(noun) = value_noun(self.without_lead(&answer.items), kind) else {
            return not_understood(&text_of(&answer.items));
        };
        match &mut value.noun {
            Some(earlier) if value.placeholder.is_amount() => {
                if noun.measure.is_some() {
                    clear_amount(earlier, &answer.items)?;
                }
                merge(earlier, noun, self.lexicon)
            }
            earlier => {
                *earlier = Some(noun);
                Ok(())
            }
        }
    }

    /// An answer may repeat words of the pattern, as in "into the farm 0x…", and end in a mark.
    fn without_lead<'i>(&self, mut items: &'i [Item]) -> &'i [Item] {
        while let [rest @ .., last] = items
            && last.term == Term::Join
        {
            items = rest;
        }
        while let [first, rest @ ..] = items
            && !rest.is_empty()
            && self.is_lead(first)
        {
            items = rest;
        }
        items
    }

    fn is_lead(&self, item: &Item) -> bool {
        let is_own_word = self.form.iter().any(|part| match part {
            PatternPart::Word(words) => words.iter().any(|word| is_word(item, word)),
            _ => false,
        });
        is_own_word
            || item.term.is_noise()
            || matches!(item.term, Term::Prep(_) | Term::Of | Term::The | Term::Join)
    }

    fn with_value(&self, step: Step, value: &Given<'_>, follows: bool) -> Understood<Step> {
        let lexicon = self.lexicon;
        let placeholder = value.placeholder;
        let argument = &placeholder.argument;
        let Some(noun) = &value.noun else {
            return ask(question_for(placeholder), Slot::Amount);
        };
        let quantity = match placeholder.kind {
            ValueKind::Amount => quantity(noun, follows, Slot::Paid, lexicon)?,
            ValueKind::Portion => {
                let points_back = noun.is_result || noun.measure == Some(Measure::Rest);
                quantity_of_any_token(noun, follows && points_back, lexicon)?
            }
            ValueKind::Token => return Ok(step.with(argument, token(noun, lexicon)?)),
            ValueKind::Address => return Ok(step.with(argument, party(noun, lexicon)?)),
            ValueKind::Chain => {
                let chain_id = lexicon.optional_chain_id(noun.name.as_deref())?;
                return Ok(step.with(argument, chain_id.map(ChainArg::of)));
            }
            ValueKind::Number | ValueKind::Percent => return Ok(step.with(argument, number(noun)?)),
        };
        Ok(step
            .with(argument, quantity.amount)
            .with(&placeholder.token_argument(), quantity.token))
    }
}

fn number(noun: &Noun) -> Understood<Option<Number>> {
    match &noun.measure {
        Some(Measure::Number(figure) | Measure::Percent(figure)) => {
            Ok(Some(Number(decimal(figure)?)))
        }
        _ => Ok(None),
    }
}

fn question_for(placeholder: &Placeholder) -> String {
    let name = placeholder.argument.replace('_', " ");
    match placeholder.kind {
        ValueKind::Amount if name == "amount" => "How much, and of which token?".into(),
        ValueKind::Portion if name == "amount" => {
            "How much? I need a number, a share or \"all\".".into()
        }
        ValueKind::Amount | ValueKind::Portion => {
            format!("What is the {name}? Say it as in \"100 USDC\".")
        }
        ValueKind::Token | ValueKind::Chain => format!("Which {name}?"),
        ValueKind::Address => format!("Which {name}? Give its address."),
        ValueKind::Number => format!("Which {name}? Give a number."),
        ValueKind::Percent => format!("Which {name}? Give a percentage, as in \"1%\"."),
    }
}

fn text_of(items: &[Item]) -> String {
    let words: Vec<&str> = items.iter().map(|item| item.text.as_str()).collect();
    words.join(" ")
}
