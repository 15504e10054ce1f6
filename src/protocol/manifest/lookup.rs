//! Runs a manifest's tool: the request, and the reply in words.

use std::time::Duration;

use serde_json::Value;
use toml::Spanned;

use super::pointer::members;
use super::template::Template;
use super::{List, Lookup, Manifest, Paging, Values};
use crate::chain::{ApiRequest, KeyPlace, Networks};
use crate::types::{Error, Result, SecretSource};

const USUAL_LINES: usize = 10;
const MOST_LINES: usize = 100;

impl Manifest {
    pub async fn run(
        &self,
        tool: &Lookup,
        values: &Values,
        networks: &Networks,
        secrets: &dyn SecretSource,
    ) -> Result<String> {
        let api = networks.api(
            &self.key(),
            tool.url
                .as_ref()
                .map_or(&self.url, Spanned::get_ref)
                .reveal(),
        )?;
        let secret = self
            .secret
            .as_ref()
            .map(|secret| Ok::<_, Error>((api.key(secrets)?, secret.get_ref())))
            .transpose()?;
        let key = secret.as_ref().map(|(key, using)| match &using.header {
            Some(header) => (key, KeyPlace::Header(header, &using.prefix)),
            None => (
                key,
                KeyPlace::Query(using.query.as_deref().unwrap_or_default()),
            ),
        });
        let misfit = |name| {
            Error::input(
                format!("{name} is no number"),
                format!("Ask as in \"{}\".", tool.example()),
            )
        };
        let fill = |template: &Template| template.fill(&Value::Null, values).map_err(misfit);
        let mut query = tool
            .query
            .iter()
            .map(|(name, value)| Ok((name.clone(), fill(value.get_ref())?)))
            .collect::<Result<Vec<_>>>()?;
        query.retain(|(_, value)| !value.is_empty());
        let ask = ApiRequest {
            path: tool
                .segments()
                .flatten()
                .map(|segment| fill(&segment))
                .collect::<Result<_>>()?,
            keep: Duration::from_secs(
                tool.cache_seconds
                    .as_ref()
                    .map_or(0, |seconds| *seconds.get_ref()),
            ),
            query,
            key,
            ..ApiRequest::default()
        };
        let paging = tool.paging.as_ref().map(Spanned::get_ref);
        let has_enough = |pages: &[Value]| {
            tool.lists.iter().all(|list| {
                list.items(pages, values)
                    .map_or(true, |items| items.len() >= list.limit(values))
            })
        };
        let next = |page: &Value, count| paging?.next(page, count, values);
        let pages = api
            .pages(
                &ask,
                paging.map_or("", |paging| &paging.parameter),
                next,
                has_enough,
            )
            .await?;
        let pages = pages.map_err(|declined| {
            let error = api.refusal(&declined);
            error.with_last_hint(format!("An example is \"{}\".", tool.example()))
        })?;
        if let Some(words) = pages
            .iter()
            .find_map(|page| page["error"].as_str().filter(|words| !words.is_empty()))
        {
            return Err(api.unusable(&format!(
                "it answered with the error \"{}\"",
                api.quote(words, None)
            )));
        }
        tool.show(&pages, values).map_err(|lacking| api.misshapen(lacking).with_hint(format!(
                "Try again later. If it stays so, the tool {} in {}.toml does not fit the provider's replies.",
                tool.name(),
                self.name
            )))
    }
}

impl Paging {
    /// `count` pages have been read.
    fn next(&self, page: &Value, count: usize, values: &Values) -> Option<String> {
        match &self.more {
            Some(more) => (more.text(page, values)? == "true").then(|| (count + 1).to_string()),
            None => self.cursor.as_ref()?.text(page, values),
        }
    }
}

impl Lookup {
    /// An error names what the reply lacks.
    pub(super) fn show(&self, pages: &[Value], values: &Values) -> Result<String, String> {
        let first = pages.first().unwrap_or(&Value::Null);
        let fill = |template: &Spanned<Template>, value| template.get_ref().fill(value, values);
        if let Some(stop) = self
            .stops
            .iter()
            .find(|stop| stop.at.text(first, values).as_ref() == Some(&stop.is))
        {
            return fill(&stop.reply, first);
        }
        let mut lines: Vec<String> = self
            .reply
            .iter()
            .map(|reply| fill(reply, first))
            .collect::<Result<_, _>>()?;
        for list in &self.lists {
            let items = list.items(pages, values)?;
            let title = if items.is_empty() {
                Some(&list.empty)
            } else {
                list.title.as_ref()
            };
            lines.extend(title.map(|title| fill(title, first)).transpose()?);
            for item in items.into_iter().take(list.limit(values)) {
                lines.push(format!(
                    "{}{}",
                    if title.is_some() { "  " } else { "" },
                    fill(&list.line, item)?
                ));
            }
        }
        Ok(lines.join("\n"))
    }
}

impl List {
    fn limit(&self, values: &Values) -> usize {
        let given = self.limit.as_ref().and_then(|limit| {
            limit
                .get_ref()
                .fill(&Value::Null, values)
                .ok()?
                .parse()
                .ok()
        });
        given.unwrap_or(USUAL_LINES).min(MOST_LINES)
    }

    fn items<'v>(&self, pages: &'v [Value], values: &Values) -> Result<Vec<&'v Value>, String> {
        let mut items = Vec::new();
        for page in pages {
            let found = self
                .at
                .all(page, values)
                .filter(|found| !matches!(found[..], [Value::Null]));
            let found = found.or((self.optional && page.is_object()).then(Vec::new));
            let lists =
                found.and_then(|found| found.into_iter().map(members).collect::<Option<Vec<_>>>());
            items.extend(lists.ok_or_else(|| self.at.to_string())?.concat());
        }
        for (place, wanted) in &self.filters {
            let wanted = wanted.get_ref().fill(&Value::Null, values)?;
            // Otherwise a list of something else would pass for one with no match.
            if !items.is_empty() && items.iter().all(|item| place.text(item, values).is_none()) {
                return Err(place.to_string());
            }
            items.retain(|item| {
                wanted.is_empty()
                    || place
                        .text(item, values)
                        .is_some_and(|text| text.eq_ignore_ascii_case(&wanted))
            });
        }
        let Some(place) = self.sort.as_ref().filter(|_| !items.is_empty()) else {
            return Ok(items);
        };
        items
            .iter()
            .find_map(|item| place.number(item, values))
            .ok_or_else(|| place.to_string())?;
        let mut ranked: Vec<_> = items
            .into_iter()
            .map(|item| (place.number(item, values).unwrap_or(f64::MIN), item))
            .collect();
        ranked.sort_by(|(one, _), (other, _)| other.total_cmp(one));
        Ok(ranked.into_iter().map(|(_, item)| item).collect())
    }
}
