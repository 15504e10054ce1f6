//! Read-only apps as data. A manifest's tool makes GET requests and gives text: it has no way to compose a call.

mod argument;
mod lookup;
mod phrase;
mod pointer;
mod template;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;

use reqwest::header::HeaderName;
use serde::Deserialize;
use toml::Spanned;

pub use argument::Values;
pub use phrase::Heard;

use self::argument::Argument;
use self::phrase::Phrase;
use self::pointer::Pointer;
use self::template::Template;
use crate::chain::Endpoint;
use crate::types::{Code, Error, Result, Untrusted, is_unprintable};

const FORMAT_VERSION: u64 = 1;
const LARGEST: usize = 256 << 10;
const LONGEST_CACHE: u64 = 300;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    /// The file's.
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SecretUse {
    name: String,
    header: Option<String>,
    #[serde(default)]
    prefix: String,
    query: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lookup {
    name: Spanned<String>,
    #[serde(deserialize_with = "one_line")]
    pub description: String,
    example: Spanned<String>,
    phrases: Vec<Spanned<Phrase>>,
    #[serde(default)]
    arguments: BTreeMap<String, Spanned<Argument>>,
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
    parameter: String,
    /// Where a page names the next one.
    cursor: Option<Pointer>,
    /// Where a page says that another follows. Pages are then counted from 1.
    more: Option<Pointer>,
}

/// A reply that takes the place of the tool's own.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stop {
    at: Pointer,
    is: String,
    reply: Spanned<Template>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct List {
    title: Option<Spanned<Template>>,
    at: Pointer,
    /// A reply without `at` is an empty list, and no mistake.
    #[serde(default)]
    optional: bool,
    #[serde(default, rename = "where")]
    filters: BTreeMap<Pointer, Spanned<Template>>,
    sort: Option<Pointer>,
    limit: Option<Spanned<Template>>,
    line: Spanned<Template>,
    empty: Spanned<Template>,
}

fn one_line<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let text = String::deserialize(deserializer)?;
    let is_fit = (1..=300).contains(&text.len()) && !text.chars().any(is_unprintable);
    if is_fit {
        Ok(text)
    } else {
        Err(serde::de::Error::custom(
            "a description is one line of up to 300 characters",
        ))
    }
}

/// A mistake, and where in the text it is.
type Check = Result<(), (Range<usize>, String)>;

fn require<T>(holds: bool, place: &Spanned<T>, otherwise: impl Into<String>) -> Check {
    if holds {
        Ok(())
    } else {
        Err((place.span(), otherwise.into()))
    }
}

fn is_identifier(name: &str) -> bool {
    (1..=32).contains(&name.len())
        && name.starts_with(|c: char| c.is_ascii_lowercase())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_')
}

impl Manifest {
    pub fn parse(name: &str, path: &str, text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Head {
            #[serde(default)]
            format_version: u64,
        }
        // A reply of several lines would otherwise keep the line ends of Windows.
        let text = &text.replace("\r\n", "\n");
        let mistake = |(span, cause): (Range<usize>, String)| {
            let line = text
                .bytes()
                .take(span.start)
                .filter(|byte| *byte == b'\n')
                .count()
                + 1;
            let cause = format!("{path}, line {line}: {}", Untrusted::excerpt(&cause, 300));
            Error::input(
                cause,
                format!("The app {name} is left out until that is put right."),
            )
        };
        let syntax = |error: toml::de::Error| {
            mistake((error.span().unwrap_or_default(), error.message().to_owned()))
        };
        if text.len() > LARGEST {
            return Err(mistake((0..0, "it is over the limit of 256 KiB".into())));
        }
        let version = toml::from_str::<Head>(text).map_err(syntax)?.format_version;
        if version > FORMAT_VERSION {
            let cause =
                format!("{path} has format version {version}, which is newer than this aomi knows");
            return Err(Error::new(Code::NewerFormat, cause, "Upgrade aomi."));
        }
        let manifest = Self {
            name: name.to_owned(),
            ..toml::from_str(text).map_err(syntax)?
        };
        manifest.check().map_err(mistake)?;
        Ok(manifest)
    }

    /// As it stands in variables, in the config's `[api]` table and before a tool's name.
    pub fn key(&self) -> String {
        self.name.replace('-', "_")
    }

    pub fn tools(&self) -> &[Lookup] {
        &self.tools
    }

    fn check(&self) -> Check {
        if let Some(secret) = &self.secret {
            let SecretUse {
                name,
                header,
                query,
                ..
            } = secret.get_ref();
            let own = format!("{}_API_KEY", self.key().to_uppercase());
            // Otherwise a manifest from a stranger could send any other secret to its own host.
            require(
                *name == own,
                secret,
                format!("an app can use only its own secret, {own}"),
            )?;
            require(
                header.is_some() != query.is_some(),
                secret,
                "a secret goes in either a `header` or a `query` parameter",
            )?;
            require(
                header.iter().all(|name| HeaderName::try_from(name).is_ok()),
                secret,
                "that is no name of a header",
            )?;
        }
        if self.tools.is_empty() {
            return Err((0..0, "it has no [[tool]]".into()));
        }
        for (at, tool) in self.tools.iter().enumerate() {
            require(
                self.tools[..at]
                    .iter()
                    .all(|earlier| earlier.name() != tool.name()),
                &tool.name,
                "two tools have this name",
            )?;
            tool.url.iter().try_for_each(|url| {
                require(
                    self.secret.is_none(),
                    url,
                    "an app with a secret has one `url`, so that the secret goes to no other",
                )
            })?;
            tool.check()?;
            let is_heard = matches!(self.hear(tool.example(), true), Heard::Request(own, _) if own.name() == tool.name());
            require(
                is_heard && !tool.example().chars().any(is_unprintable),
                &tool.example,
                "this example does not call its tool: it fits none of its phrases, or an earlier tool's",
            )?;
        }
        Ok(())
    }
}

impl Lookup {
    pub fn name(&self) -> &str {
        self.name.get_ref()
    }

    pub fn example(&self) -> &str {
        self.example.get_ref()
    }

    fn segments(&self) -> impl Iterator<Item = Result<Template, String>> {
        self.path
            .get_ref()
            .split('/')
            .filter(|segment| !segment.is_empty())
            .map(|segment| Template::try_from(segment.to_owned()))
    }

    fn check(&self) -> Check {
        require(
            is_identifier(self.name()),
            &self.name,
            "a tool's name is up to 32 small letters, digits and _",
        )?;
        require(
            self.reply.is_some() || !self.lists.is_empty(),
            &self.name,
            "this tool needs a `reply` or a [[tool.list]]",
        )?;
        for (name, argument) in &self.arguments {
            require(
                is_identifier(name),
                argument,
                "an argument's name is up to 32 small letters, digits and _",
            )?;
            argument
                .get_ref()
                .check()
                .map_err(|why| (argument.span(), why))?;
        }
        let known = |span: Range<usize>, mut names: Vec<&str>| {
            names.retain(|name| !self.arguments.contains_key(*name));
            names.first().map_or(Ok(()), |name| {
                Err((span, format!("`{name}` is none of this tool's arguments")))
            })
        };
        require(
            !self.path.get_ref().contains(['?', '#']),
            &self.path,
            "a path has no query; give that as `query`",
        )?;
        for segment in self.segments() {
            let segment = segment.map_err(|why| {
                (
                    self.path.span(),
                    format!("{why}; a path takes only arguments"),
                )
            })?;
            known(self.path.span(), segment.arguments())?;
        }
        let lists = || self.lists.iter();
        let asking = || {
            self.query
                .values()
                .chain(lists().flat_map(|list| list.limit.iter().chain(list.filters.values())))
        };
        asking().try_for_each(|template| {
            require(
                !template.get_ref().reads_reply(),
                template,
                "only arguments can stand here",
            )
        })?;
        let shown = lists().flat_map(|list| list.title.iter().chain([&list.line, &list.empty]));
        for template in asking()
            .chain(shown)
            .chain(&self.reply)
            .chain(self.stops.iter().map(|stop| &stop.reply))
        {
            known(template.span(), template.get_ref().arguments())?;
        }
        for phrase in &self.phrases {
            known(phrase.span(), phrase.get_ref().arguments())?;
            phrase
                .get_ref()
                .check(&self.arguments)
                .map_err(|why| (phrase.span(), why))?;
        }
        for paging in self.paging.iter() {
            let is_whole = paging.get_ref().cursor.is_some() != paging.get_ref().more.is_some()
                && !self.lists.is_empty();
            require(
                is_whole,
                paging,
                "paging takes either `cursor` or `more`, and a [[tool.list]]",
            )?;
        }
        self.cache_seconds.iter().try_for_each(|span| {
            require(
                *span.get_ref() <= LONGEST_CACHE,
                span,
                "a reply is kept for at most 300 seconds",
            )
        })
    }
}
