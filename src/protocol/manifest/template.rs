//! Text with placeholders: `{symbol} is at {/price|price}`. `{{` and `}}` stand for braces.

use serde::Deserialize;
use serde_json::Value;

use super::ArgumentValues;
use super::pointer::{Pointer, parse_number};
use crate::types::{Timestamp, Untrusted, is_unprintable};

/// A longer value is cut short.
const MAX_VALUE_CHARACTERS: usize = 400;

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Template {
    pieces: Vec<TemplatePiece>,
}

enum TemplatePiece {
    Text(String),
    Placeholder(Placeholder),
}

/// `{source|filter|filter|or fallback}`.
struct Placeholder {
    source: ValueSource,
    filters: Vec<NumberFilter>,
    /// Shown for a value that is absent or empty.
    fallback: Option<String>,
}

enum ValueSource {
    Argument(String),
    Response(Pointer),
}

/// Each refuses a value that is not a number.
enum NumberFilter {
    Number,
    /// It must be above zero.
    Price,
    /// With two decimals, and thousands separators.
    Round,
    /// From milliseconds since 1970.
    Time,
    /// Divided by the number at this place, which must be above zero.
    Over(Pointer),
}

impl TryFrom<String> for Template {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text.chars().any(|c| c != '\n' && is_unprintable(c)) {
            return Err("it holds a control character".into());
        }
        let mut pieces = Vec::new();
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once('{') {
            pieces.push(TemplatePiece::Text(before.replace("}}", "}")));
            if let Some(after) = after.strip_prefix('{') {
                pieces.push(TemplatePiece::Text("{".into()));
                rest = after;
            } else {
                let (inside, after) = after.split_once('}').ok_or("a { is not closed")?;
                pieces.push(TemplatePiece::Placeholder(Placeholder::parse(inside)?));
                rest = after;
            }
        }
        pieces.push(TemplatePiece::Text(rest.replace("}}", "}")));
        Ok(Self { pieces })
    }
}

impl Template {
    pub fn reads_response(&self) -> bool {
        !self.pointers().is_empty()
    }

    /// The names of the arguments that it uses, as values and as steps of pointers.
    pub fn arguments(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for placeholder in self.placeholders() {
            if let ValueSource::Argument(name) = &placeholder.source {
                names.push(name.as_str());
            }
        }
        for pointer in self.pointers() {
            names.extend(pointer.arguments());
        }
        names
    }

    /// An error is the name of the argument or the pointer whose value is absent or unfit.
    pub fn fill(&self, response: &Value, values: &ArgumentValues) -> Result<String, String> {
        let mut filled = String::new();
        for piece in &self.pieces {
            match piece {
                TemplatePiece::Text(text) => filled.push_str(text),
                TemplatePiece::Placeholder(placeholder) => {
                    filled.push_str(&placeholder.fill(response, values)?);
                }
            }
        }
        Ok(filled)
    }

    pub fn fill_from_arguments(&self, values: &ArgumentValues) -> Result<String, String> {
        self.fill(&Value::Null, values)
    }

    fn placeholders(&self) -> impl Iterator<Item = &Placeholder> {
        self.pieces.iter().filter_map(|piece| match piece {
            TemplatePiece::Placeholder(placeholder) => Some(placeholder),
            TemplatePiece::Text(_) => None,
        })
    }

    fn pointers(&self) -> Vec<&Pointer> {
        let mut pointers = Vec::new();
        for placeholder in self.placeholders() {
            if let ValueSource::Response(pointer) = &placeholder.source {
                pointers.push(pointer);
            }
            for filter in &placeholder.filters {
                if let NumberFilter::Over(pointer) = filter {
                    pointers.push(pointer);
                }
            }
        }
        pointers
    }
}

impl Placeholder {
    /// `text` is what stands between the braces.
    fn parse(text: &str) -> Result<Self, String> {
        let mut parts = text.split('|').map(str::trim);
        let source = ValueSource::parse(parts.next().unwrap_or_default())?;
        let mut filters = Vec::new();
        let mut fallback = None;
        for part in parts {
            match part.split_once(' ').unwrap_or((part, "")) {
                ("number", "") => filters.push(NumberFilter::Number),
                ("price", "") => filters.push(NumberFilter::Price),
                ("round", "") => filters.push(NumberFilter::Round),
                ("time", "") => filters.push(NumberFilter::Time),
                ("over", place) => filters.push(NumberFilter::Over(place.to_owned().try_into()?)),
                ("or", text) => fallback = Some(text.to_owned()),
                _ => {
                    return Err(format!(
                        "`{part}` is none of number, price, round, time, over and or"
                    ));
                }
            }
        }
        Ok(Self {
            source,
            filters,
            fallback,
        })
    }

    fn fill(&self, response: &Value, values: &ArgumentValues) -> Result<String, String> {
        let text = self.source.text(response, values);
        if let Some(fallback) = &self.fallback
            && text.as_deref().is_none_or(str::is_empty)
        {
            return Ok(fallback.clone());
        }
        let name = self.source.name();
        let Some(mut text) = text else {
            return Err(name);
        };
        for filter in &self.filters {
            text = filter.apply(&text, &name, response, values)?;
        }
        Ok(sanitize(&text))
    }
}

/// Cuts a long value short and escapes it, so that it stays on its line.
fn sanitize(text: &str) -> String {
    let mut characters = text.chars();
    let kept: String = characters.by_ref().take(MAX_VALUE_CHARACTERS).collect();
    let mut shown = Untrusted::new(kept).to_string();
    if characters.next().is_some() {
        shown.push('…');
    }
    shown
}

impl ValueSource {
    fn parse(text: &str) -> Result<Self, String> {
        if text.starts_with('/') {
            return Ok(Self::Response(text.to_owned().try_into()?));
        }
        Ok(Self::Argument(text.to_owned()))
    }

    fn name(&self) -> String {
        match self {
            Self::Argument(name) => name.clone(),
            Self::Response(pointer) => pointer.to_string(),
        }
    }

    fn text(&self, response: &Value, values: &ArgumentValues) -> Option<String> {
        match self {
            Self::Argument(name) => Some(values.get(name).unwrap_or_default().to_owned()),
            Self::Response(pointer) => pointer.text(response, values),
        }
    }
}

impl NumberFilter {
    /// `name` says where `text` is from, for the error.
    fn apply(
        &self,
        text: &str,
        name: &str,
        response: &Value,
        values: &ArgumentValues,
    ) -> Result<String, String> {
        let number = parse_number(text).ok_or(name)?;
        match self {
            Self::Price if number <= 0.0 => Err(name.to_owned()),
            Self::Number | Self::Price => Ok(number.to_string()),
            Self::Round => Ok(rounded(number)),
            Self::Time => Ok(Timestamp::from_seconds(number as u64 / 1000).to_string()),
            Self::Over(pointer) => match pointer.number(response, values) {
                Some(divisor) if divisor > 0.0 => Ok((number / divisor).to_string()),
                _ => Err(pointer.to_string()),
            },
        }
    }
}

/// `-1,234.50`, or `1,234` for a whole number.
fn rounded(number: f64) -> String {
    let mut digits = format!("{:.2}", number.abs());
    let mut group_start = digits.len() - ".00".len();
    while group_start > 3 {
        group_start -= 3;
        digits.insert(group_start, ',');
    }
    let sign = if number < 0.0 { "-" } else { "" };
    format!("{sign}{}", digits.trim_end_matches(".00"))
}
