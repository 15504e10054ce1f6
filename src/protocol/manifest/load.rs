//! Parses a manifest, and checks what its types alone do not.

use std::ops::Range;

use reqwest::header::HeaderName;
use serde::Deserialize;
use toml::Spanned;

use super::template::Template;
use super::{Heard, Lookup, Manifest, SecretUse};
use crate::types::{Code, Error, Result, Untrusted, is_unprintable};

const FORMAT_VERSION: u64 = 1;
const MAX_FILE_BYTES: usize = 256 << 10;
const MAX_CACHE_SECONDS: u64 = 300;

/// Read first, since a newer format may have keys that `Manifest` refuses.
#[derive(Deserialize)]
struct VersionOnly {
    #[serde(default)]
    format_version: u64,
}

/// Something that is wrong in a manifest, and where.
struct Mistake {
    /// In bytes from the start of the text.
    offset: usize,
    what: String,
}

impl Mistake {
    fn at(span: Range<usize>, what: impl Into<String>) -> Self {
        Self {
            offset: span.start,
            what: what.into(),
        }
    }

    fn of_file(what: &str) -> Self {
        Self::at(0..0, what)
    }

    fn line_in(&self, text: &str) -> usize {
        let before = text.bytes().take(self.offset);
        before.filter(|byte| *byte == b'\n').count() + 1
    }
}

impl From<toml::de::Error> for Mistake {
    fn from(error: toml::de::Error) -> Self {
        Self::at(error.span().unwrap_or_default(), error.message())
    }
}

type Checked = Result<(), Mistake>;

fn require<T>(holds: bool, place: &Spanned<T>, otherwise: &str) -> Checked {
    if holds {
        return Ok(());
    }
    Err(Mistake::at(place.span(), otherwise))
}

impl Manifest {
    /// `path` names the file in errors.
    pub fn parse(name: &str, path: &str, text: &str) -> Result<Self> {
        // A reply of several lines would otherwise keep the line ends of Windows.
        let text = text.replace("\r\n", "\n");
        let to_error = |mistake: Mistake| {
            let line = mistake.line_in(&text);
            let what = Untrusted::excerpt(&mistake.what, 300);
            Error::input(
                format!("{path}, line {line}: {what}"),
                format!("The app {name} is left out until that is put right."),
            )
        };
        let version = format_version(&text).map_err(to_error)?;
        if version > FORMAT_VERSION {
            return Err(Error::new(
                Code::NewerFormat,
                format!("{path} has format version {version}, which is newer than this aomi knows"),
                "Upgrade aomi.",
            ));
        }
        Self::read(name, &text).map_err(to_error)
    }

    fn read(name: &str, text: &str) -> Result<Self, Mistake> {
        let mut manifest: Self = toml::from_str(text)?;
        manifest.name = name.to_owned();
        if let Some(secret) = &manifest.secret {
            manifest.check_secret(secret)?;
        }
        if manifest.tools.is_empty() {
            return Err(Mistake::of_file("it has no [[tool]]"));
        }
        for (index, tool) in manifest.tools.iter().enumerate() {
            manifest.check_tool(tool, &manifest.tools[..index])?;
        }
        Ok(manifest)
    }

    fn check_secret(&self, place: &Spanned<SecretUse>) -> Checked {
        let secret = place.get_ref();
        // Otherwise a manifest from a stranger could send any other secret to its own host.
        let own_name = format!("{}_API_KEY", self.key().to_uppercase());
        require(
            secret.name == own_name,
            place,
            &format!("an app can use only its own secret, {own_name}"),
        )?;
        require(
            secret.header.is_some() != secret.query.is_some(),
            place,
            "a secret goes in either a `header` or a `query` parameter",
        )?;
        if let Some(header) = &secret.header {
            let is_valid = HeaderName::try_from(header).is_ok();
            require(is_valid, place, "that is no name of a header")?;
        }
        Ok(())
    }

    fn check_tool(&self, tool: &Lookup, earlier_tools: &[Lookup]) -> Checked {
        let mut earlier_names = earlier_tools.iter().map(Lookup::name);
        let is_unique = earlier_names.all(|name| name != tool.name());
        require(is_unique, &tool.name, "two tools have this name")?;
        if let Some(url) = &tool.url {
            require(
                self.secret.is_none(),
                url,
                "an app with a secret has one `url`, so that the secret goes to no other",
            )?;
        }
        tool.check()?;
        self.check_example(tool)
    }

    fn check_example(&self, tool: &Lookup) -> Checked {
        let calls_its_tool = match self.hear(tool.example(), true) {
            Heard::Request(called, _) => called.name() == tool.name(),
            Heard::Named | Heard::Nothing => false,
        };
        let is_printable = !tool.example().chars().any(is_unprintable);
        require(
            calls_its_tool && is_printable,
            &tool.example,
            "this example does not call its tool: it fits none of its phrases, \
             or an earlier tool's",
        )
    }
}

fn format_version(text: &str) -> Result<u64, Mistake> {
    if text.len() > MAX_FILE_BYTES {
        return Err(Mistake::of_file("it is over the limit of 256 KiB"));
    }
    let file: VersionOnly = toml::from_str(text)?;
    Ok(file.format_version)
}

impl Lookup {
    fn check(&self) -> Checked {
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
        self.check_arguments()?;
        self.check_path()?;
        self.check_templates()?;
        self.check_phrases()?;
        self.check_paging()?;
        self.check_cache()
    }

    fn check_arguments(&self) -> Checked {
        for (name, argument) in &self.arguments {
            require(
                is_identifier(name),
                argument,
                "an argument's name is up to 32 small letters, digits and _",
            )?;
            if let Err(what) = argument.get_ref().check() {
                return Err(Mistake::at(argument.span(), what));
            }
        }
        Ok(())
    }

    fn check_path(&self) -> Checked {
        require(
            !self.path.get_ref().contains(['?', '#']),
            &self.path,
            "a path has no query; give that as `query`",
        )?;
        for segment in self.path_segments() {
            match segment {
                Ok(segment) => self.require_declared(&segment.arguments(), &self.path)?,
                Err(why) => {
                    let what = format!("{why}; a path takes only arguments");
                    return Err(Mistake::at(self.path.span(), what));
                }
            }
        }
        Ok(())
    }

    fn check_templates(&self) -> Checked {
        let input_templates = self.input_templates();
        for &template in &input_templates {
            let reads_response = template.get_ref().reads_response();
            require(!reads_response, template, "only arguments can stand here")?;
        }
        for template in input_templates.into_iter().chain(self.output_templates()) {
            self.require_declared(&template.get_ref().arguments(), template)?;
        }
        Ok(())
    }

    /// Those that are filled from the arguments alone.
    fn input_templates(&self) -> Vec<&Spanned<Template>> {
        let mut templates: Vec<_> = self.query.values().collect();
        for list in &self.lists {
            templates.extend(&list.limit);
            templates.extend(list.filters.values());
        }
        templates
    }

    /// Those that word the response.
    fn output_templates(&self) -> Vec<&Spanned<Template>> {
        let mut templates = Vec::new();
        for list in &self.lists {
            templates.extend(list.title.as_ref());
            templates.push(&list.line);
            templates.push(&list.empty);
        }
        templates.extend(self.reply.as_ref());
        templates.extend(self.stops.iter().map(|stop| &stop.reply));
        templates
    }

    fn check_phrases(&self) -> Checked {
        for phrase in &self.phrases {
            self.require_declared(&phrase.get_ref().arguments(), phrase)?;
            if let Err(what) = phrase.get_ref().check(&self.arguments) {
                return Err(Mistake::at(phrase.span(), what));
            }
        }
        Ok(())
    }

    fn check_paging(&self) -> Checked {
        let Some(place) = &self.paging else {
            return Ok(());
        };
        let paging = place.get_ref();
        let has_one_method = paging.cursor.is_some() != paging.more.is_some();
        require(
            has_one_method && !self.lists.is_empty(),
            place,
            "paging takes either `cursor` or `more`, and a [[tool.list]]",
        )
    }

    fn check_cache(&self) -> Checked {
        let Some(seconds) = &self.cache_seconds else {
            return Ok(());
        };
        require(
            *seconds.get_ref() <= MAX_CACHE_SECONDS,
            seconds,
            "a reply is kept for at most 300 seconds",
        )
    }

    fn require_declared<T>(&self, argument_names: &[&str], place: &Spanned<T>) -> Checked {
        for &name in argument_names {
            if !self.arguments.contains_key(name) {
                let what = format!("`{name}` is none of this tool's arguments");
                return Err(Mistake::at(place.span(), what));
            }
        }
        Ok(())
    }
}

fn is_identifier(name: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    (1..=32).contains(&name.len())
        && name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(is_allowed)
}
