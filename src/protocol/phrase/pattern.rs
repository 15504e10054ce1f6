//! The language of an action's patterns.

use std::str::FromStr;

/// Parts with blanks between them, which a request must give in this order.
///
/// | Part | Matches |
/// |---|---|
/// | `farm` | That word, or one that the grammar reads as the same verb, preposition or topic |
/// | `to\|into` | One of them |
/// | `[of {owner:address}]` | What is inside, or nothing |
/// | `{venue}` | The name of the action's protocol, or an alias |
/// | `{NAME:KIND}` | A value for the argument `NAME`. [`ValueKind`] lists the kinds |
///
/// - A pattern needs `{venue}`, or a word that is new to the grammar, outside brackets. That keeps
///   it from taking over other requests.
/// - Leave out courtesy, "the", "my" and "on Base". For an action that only reads, also leave out
///   openers such as "what is" and "show". Any other word that the pattern lacks ends the match.
/// - A request that has the words and lacks a value is asked for it, as in "Which farm?".
/// - Words that stop every request, such as "if", "not" and "about", stop these too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    /// The pattern with and without each of its optional groups, the fullest first.
    pub forms: Vec<Vec<PatternPart>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PatternPart {
    /// Any one of these.
    Word(Vec<String>),
    Venue,
    Value(Placeholder),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placeholder {
    pub argument: String,
    pub kind: ValueKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueKind {
    /// `amount`: what the wallet pays, as in "100 USDC", "half my DAI" or "it". It sets two
    /// arguments, as `Quantity` takes them: `amount` and `token`, or `max_amount` and `max_token`.
    Amount,
    /// `portion`: the same, of something that the protocol holds. The token may be left out, and
    /// "all" is of that holding, not of an earlier step's result.
    Portion,
    /// `token`, for a `TokenArg`
    Token,
    /// `address`, for a `Party`: an address, an ENS name, a contact or "me"
    Address,
    /// `chain`, for a `ChainArg`
    Chain,
    /// `number`, for a `Number` or a `WholeNumber`: "7" or "#7"
    Number,
    /// `percent`, for a `Percent`
    Percent,
}

impl Placeholder {
    /// For an amount or a portion: the argument that gets its token.
    pub fn token_argument(&self) -> String {
        self.argument.replace("amount", "token")
    }

    pub fn is_amount(&self) -> bool {
        matches!(self.kind, ValueKind::Amount | ValueKind::Portion)
    }
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut forms = vec![Vec::new()];
        let mut rest = text;
        while let Some((required, after)) = rest.split_once('[') {
            let (optional, after) = after.split_once(']').ok_or("a `[` is not closed")?;
            let without = followed_by(forms, &parts(required)?);
            forms = followed_by(without.clone(), &parts(optional)?);
            forms.extend(without);
            rest = after;
        }
        let forms = followed_by(forms, &parts(rest)?);
        Ok(Self { forms })
    }
}

fn followed_by(mut forms: Vec<Vec<PatternPart>>, parts: &[PatternPart]) -> Vec<Vec<PatternPart>> {
    for form in &mut forms {
        form.extend_from_slice(parts);
    }
    forms
}

fn parts(text: &str) -> Result<Vec<PatternPart>, String> {
    text.split_whitespace().map(part).collect()
}

fn part(text: &str) -> Result<PatternPart, String> {
    if text == "{venue}" {
        return Ok(PatternPart::Venue);
    }
    if !text.contains(['{', '}', '[', ']']) {
        return Ok(PatternPart::Word(
            text.split('|').map(str::to_lowercase).collect(),
        ));
    }
    let inside = text
        .strip_prefix('{')
        .and_then(|rest| rest.strip_suffix('}'));
    let Some((argument, kind)) = inside.and_then(|inside| inside.split_once(':')) else {
        return Err(format!(
            "`{text}` is not a word, {{venue}} or {{NAME:KIND}}"
        ));
    };
    let placeholder = Placeholder {
        argument: argument.to_owned(),
        kind: value_kind(kind)?,
    };
    if placeholder.is_amount() && !argument.contains("amount") {
        return Err(format!("`{argument}` must have \"amount\" in its name"));
    }
    Ok(PatternPart::Value(placeholder))
}

fn value_kind(name: &str) -> Result<ValueKind, String> {
    Ok(match name {
        "amount" => ValueKind::Amount,
        "portion" => ValueKind::Portion,
        "token" => ValueKind::Token,
        "address" => ValueKind::Address,
        "chain" => ValueKind::Chain,
        "number" => ValueKind::Number,
        "percent" => ValueKind::Percent,
        _ => return Err(format!("`{name}` is no kind of value")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_optional_group_doubles_the_forms() {
        let pattern: Pattern = "harvest [from] farm [of {owner:address}]".parse().unwrap();
        let lengths: Vec<usize> = pattern.forms.iter().map(Vec::len).collect();
        assert_eq!(lengths, [5, 4, 3, 2]);
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, expected) in [
            ("harvest [from farm", "not closed"),
            ("harvest {farm}", "{NAME:KIND}"),
            ("harvest [from [the] farm]", "not a word"),
            ("harvest {farm:place}", "no kind of value"),
            ("harvest {size:amount}", "in its name"),
        ] {
            let mistake = text.parse::<Pattern>().unwrap_err();
            assert!(mistake.contains(expected), "{text}: {mistake}");
        }
    }
}
