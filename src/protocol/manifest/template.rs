//! Text with holes: `{symbol} is at {/price|price}`.

use serde::Deserialize;
use serde_json::Value;

use super::Values;
use super::pointer::{Pointer, number_of};
use crate::types::{Timestamp, Untrusted, is_unprintable};

/// In characters, of one value from a reply.
const LONGEST: usize = 400;

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Template(Vec<Piece>);

enum Piece {
    Text(String),
    Hole {
        source: Source,
        filters: Vec<Filter>,
        otherwise: Option<String>,
    },
}

enum Source {
    Argument(String),
    Reply(Pointer),
}

enum Filter {
    Number,
    /// A number above zero.
    Price,
    /// With two decimals, and separators.
    Round,
    /// From milliseconds since 1970.
    Time,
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
            pieces.push(Piece::Text(before.replace("}}", "}")));
            let (piece, after) = match after.strip_prefix('{') {
                Some(after) => (Piece::Text("{".into()), after),
                None => after
                    .split_once('}')
                    .ok_or("a { is not closed".to_owned())
                    .and_then(|(inner, after)| Ok((hole(inner)?, after)))?,
            };
            pieces.push(piece);
            rest = after;
        }
        pieces.push(Piece::Text(rest.replace("}}", "}")));
        Ok(Self(pieces))
    }
}

fn hole(text: &str) -> Result<Piece, String> {
    let mut parts = text.split('|');
    let source = match parts.next().unwrap_or_default().trim() {
        place if place.starts_with('/') => Source::Reply(place.to_owned().try_into()?),
        name => Source::Argument(name.to_owned()),
    };
    let mut filters = Vec::new();
    let mut otherwise = None;
    for part in parts.map(str::trim) {
        match part.split_once(' ').unwrap_or((part, "")) {
            ("number", "") => filters.push(Filter::Number),
            ("price", "") => filters.push(Filter::Price),
            ("round", "") => filters.push(Filter::Round),
            ("time", "") => filters.push(Filter::Time),
            ("over", place) => filters.push(Filter::Over(place.to_owned().try_into()?)),
            ("or", text) => otherwise = Some(text.to_owned()),
            _ => {
                return Err(format!(
                    "`{part}` is none of number, price, round, time, over and or"
                ));
            }
        }
    }
    Ok(Piece::Hole {
        source,
        filters,
        otherwise,
    })
}

impl Template {
    fn pointers(&self) -> Vec<&Pointer> {
        let mut pointers = Vec::new();
        for piece in &self.0 {
            let Piece::Hole {
                source, filters, ..
            } = piece
            else {
                continue;
            };
            pointers.extend(if let Source::Reply(pointer) = source {
                Some(pointer)
            } else {
                None
            });
            pointers.extend(filters.iter().filter_map(|filter| {
                if let Filter::Over(pointer) = filter {
                    Some(pointer)
                } else {
                    None
                }
            }));
        }
        pointers
    }

    pub fn reads_reply(&self) -> bool {
        !self.pointers().is_empty()
    }

    pub fn arguments(&self) -> Vec<&str> {
        let named = self.0.iter().filter_map(|piece| match piece {
            Piece::Hole {
                source: Source::Argument(name),
                ..
            } => Some(name.as_str()),
            _ => None,
        });
        named
            .chain(self.pointers().into_iter().flat_map(Pointer::arguments))
            .collect()
    }

    /// An error names what the reply lacks. Each value stays on its line.
    pub fn fill(&self, reply: &Value, values: &Values) -> Result<String, String> {
        let piece = |piece: &Piece| {
            let (source, filters, otherwise) = match piece {
                Piece::Text(text) => return Ok(text.clone()),
                Piece::Hole {
                    source,
                    filters,
                    otherwise,
                } => (source, filters, otherwise),
            };
            let (name, text) = match source {
                Source::Argument(name) => (
                    name.clone(),
                    Some(values.0.get(name).cloned().unwrap_or_default()),
                ),
                Source::Reply(pointer) => (pointer.to_string(), pointer.text(reply, values)),
            };
            match (text, otherwise) {
                (text, Some(otherwise)) if text.as_ref().is_none_or(String::is_empty) => {
                    Ok(otherwise.clone())
                }
                (text, _) => {
                    let text = filters
                        .iter()
                        .try_fold(text.ok_or(name.clone())?, |text, filter| {
                            filter.apply(&text, &name, reply, values)
                        })?;
                    let cut = if text.chars().nth(LONGEST).is_some() {
                        "…"
                    } else {
                        ""
                    };
                    Ok(format!(
                        "{}{cut}",
                        Untrusted::new(text.chars().take(LONGEST).collect::<String>())
                    ))
                }
            }
        };
        self.0.iter().map(piece).collect()
    }
}

impl Filter {
    fn apply(
        &self,
        text: &str,
        name: &str,
        reply: &Value,
        values: &Values,
    ) -> Result<String, String> {
        let number = number_of(text).ok_or(name)?;
        Ok(match self {
            Self::Price if number <= 0.0 => return Err(name.to_owned()),
            Self::Number | Self::Price => number.to_string(),
            Self::Round => grouped(number),
            Self::Time => Timestamp::from_seconds(number as u64 / 1000).to_string(),
            Self::Over(place) => (number
                / place
                    .number(reply, values)
                    .filter(|by| *by > 0.0)
                    .ok_or_else(|| place.to_string())?)
            .to_string(),
        })
    }
}

fn grouped(number: f64) -> String {
    let mut text = format!("{:.2}", number.abs());
    (1..text.len() - 3)
        .rev()
        .skip(2)
        .step_by(3)
        .for_each(|at| text.insert(at, ','));
    format!(
        "{}{}",
        if number < 0.0 { "-" } else { "" },
        text.trim_end_matches(".00")
    )
}
