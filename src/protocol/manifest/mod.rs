//! Read-only apps as data. A manifest's tool makes GET requests and returns text: it has no way to
//! compose a call.
//!
//! This file is the TOML format. `Spanned` keeps a value's place, so that an error names its line.

mod argument;
mod load;
mod matching;
mod phrase;
mod pointer;
mod reply;
mod request;
mod template;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};
use toml::Spanned;

pub use argument::ArgumentValues;
pub use matching::Heard;

use self::argument::Argument;
use self::phrase::ToolPhrase;
use self::pointer::Pointer;
use self::template::Template;
use crate::chain::Endpoint;
use crate::types::is_unprintable;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    /// The name of its file, without `.toml`.
    #[serde(skip)]
    pub name: String,
    #[serde(default, rename = "format_version")]
    _version: u64,
    #[serde(deserialize_with = "one_line")]
    pub description: String,
    url: Endpoint,
    /// Other words by which a message can name it.
    #[serde(default)]
    aliases: Vec<String>,
    secret: Option<Spanned<SecretUse>>,
    #[serde(rename = "tool")]
    tools: Vec<Lookup>,
}

/// Where the API key goes in a request: in a header, after `prefix`, or in a query parameter.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SecretUse {
    name: String,
    header: Option<String>,
    #[serde(default)]
    prefix: String,
    query: Option<String>,
}

/// A `[[tool]]`: one GET request, the phrases that ask for it, and how to word the response.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lookup {
    name: Spanned<String>,
    #[serde(deserialize_with = "one_line")]
    pub description: String,
    example: Spanned<String>,
    phrases: Vec<Spanned<ToolPhrase>>,
    #[serde(default)]
    arguments: BTreeMap<String, Spanned<Argument>>,
    /// In place of the manifest's.
    url: Option<Spanned<Endpoint>>,
    path: Spanned<String>,
    #[serde(default)]
    query: BTreeMap<String, Spanned<Template>>,
    cache_seconds: Option<Spanned<u64>>,
    paging: Option<Spanned<Paging>>,
    #[serde(default, rename = "stop")]
    stops: Vec<Stop>,
    reply: Option<Spanned<Template>>,
    #[serde(default, rename = "list")]
    lists: Vec<List>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Paging {
    /// The query parameter that selects a page.
    parameter: String,
    /// Where a page names the next one.
    cursor: Option<Pointer>,
    /// Where a page says that another follows. Pages are then counted from 1.
    more: Option<Pointer>,
}

/// A reply that takes the place of the tool's own, when the value `at` equals `is`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stop {
    at: Pointer,
    is: String,
    reply: Spanned<Template>,
}

/// A list in the response, shown with one `line` for each item.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct List {
    title: Option<Spanned<Template>>,
    at: Pointer,
    /// Whether a response without `at` counts as an empty list. Otherwise it is an error.
    #[serde(default)]
    optional: bool,
    #[serde(default, rename = "where")]
    filters: BTreeMap<Pointer, Spanned<Template>>,
    /// A number in each item. The highest comes first.
    sort: Option<Pointer>,
    limit: Option<Spanned<Template>>,
    line: Spanned<Template>,
    /// Shown in place of the title when there is no item.
    empty: Spanned<Template>,
}

fn one_line<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let text = String::deserialize(deserializer)?;
    if !(1..=300).contains(&text.len()) || text.chars().any(is_unprintable) {
        return Err(serde::de::Error::custom(
            "a description is one line of up to 300 characters",
        ));
    }
    Ok(text)
}

impl Manifest {
    /// Its name in environment variables, in the config's `[api]` table and before a tool's name.
    pub fn key(&self) -> String {
        self.name.replace('-', "_")
    }

    pub fn tools(&self) -> &[Lookup] {
        &self.tools
    }
}

impl Lookup {
    pub fn name(&self) -> &str {
        self.name.get_ref()
    }

    pub fn example(&self) -> &str {
        self.example.get_ref()
    }

    /// Each segment is filled on its own, so that no argument can add another.
    fn path_segments(&self) -> impl Iterator<Item = Result<Template, String>> {
        let segments = self.path.get_ref().split('/');
        segments
            .filter(|segment| !segment.is_empty())
            .map(|segment| Template::try_from(segment.to_owned()))
    }
}
