//! Runs a manifest's tool against its provider's API.

use std::time::Duration;

use serde_json::Value;
use toml::Spanned;

use super::template::Template;
use super::{ArgumentValues, Lookup, Manifest, Paging, SecretUse};
use crate::chain::{Api, ApiRequest, KeyPlace, Networks};
use crate::types::{Error, Result, SecretSource};

impl Manifest {
    /// The reply to the user.
    pub async fn run(
        &self,
        tool: &Lookup,
        values: &ArgumentValues,
        networks: &Networks,
        secrets: &dyn SecretSource,
    ) -> Result<String> {
        tracing::debug!(app = %self.name, tool = tool.name(), "running a manifest's tool");
        let url = tool.url.as_ref().map_or(&self.url, Spanned::get_ref);
        let api = networks.api(&self.key(), url.reveal())?;
        let api_key = match &self.secret {
            Some(secret) => Some((api.key(secrets)?, secret.get_ref().place())),
            None => None,
        };
        let mut request = tool.request(values)?;
        if let Some((key, place)) = &api_key {
            request.key = Some((key, *place));
        }

        let pages = tool.fetch_pages(&api, &request, values).await?;
        check_for_error_field(&api, &pages)?;
        tool.word_reply(&pages, values)
            .map_err(|lacking| self.unexpected_response(&api, tool, &lacking))
    }

    fn unexpected_response(&self, api: &Api, tool: &Lookup, lacking: &str) -> Error {
        api.misshapen(lacking).with_hint(format!(
            "Try again later. If it stays so, the tool {} in {}.toml does not fit the provider's \
             replies.",
            tool.name(),
            self.name
        ))
    }
}

/// Some providers report an error in the body of a successful response.
fn check_for_error_field(api: &Api, pages: &[Value]) -> Result<()> {
    for page in pages {
        if let Some(error) = page["error"].as_str()
            && !error.is_empty()
        {
            let error = api.quote(error, None);
            return Err(api.unusable(&format!("it answered with the error \"{error}\"")));
        }
    }
    Ok(())
}

impl SecretUse {
    fn place(&self) -> KeyPlace<'_> {
        match &self.header {
            Some(header) => KeyPlace::Header(header, &self.prefix),
            None => KeyPlace::Query(self.query.as_deref().unwrap_or_default()),
        }
    }
}

impl Lookup {
    /// Without the API key. A query parameter that comes out empty is left out.
    fn request<'key>(&self, values: &ArgumentValues) -> Result<ApiRequest<'key>> {
        let mut request = ApiRequest::default();
        for (name, template) in &self.query {
            let value = self.fill_input(template.get_ref(), values)?;
            if !value.is_empty() {
                request.query.push((name.clone(), value));
            }
        }
        // A manifest with a malformed segment does not load.
        for segment in self.path_segments().flatten() {
            request.path.push(self.fill_input(&segment, values)?);
        }
        if let Some(seconds) = &self.cache_seconds {
            request.keep = Duration::from_secs(*seconds.get_ref());
        }
        Ok(request)
    }

    fn fill_input(&self, template: &Template, values: &ArgumentValues) -> Result<String> {
        template
            .fill_from_arguments(values)
            .map_err(|name| self.bad_argument(format!("{name} is no number")))
    }

    /// Reads pages until each list has as many items as it shows.
    async fn fetch_pages(
        &self,
        api: &Api,
        request: &ApiRequest<'_>,
        values: &ArgumentValues,
    ) -> Result<Vec<Value>> {
        let paging = self.paging.as_ref().map(Spanned::get_ref);
        let parameter = paging.map_or("", |paging| &paging.parameter);
        let next_cursor = |page: &Value, pages_read| paging?.next_cursor(page, pages_read, values);
        let has_enough = |pages: &[Value]| {
            let mut lists = self.lists.iter();
            !lists.any(|list| list.wants_more(pages, values))
        };
        let outcome = api.pages(request, parameter, next_cursor, has_enough);
        outcome.await?.map_err(|declined| {
            let example = format!("An example is \"{}\".", self.example());
            api.refusal(&declined).with_last_hint(example)
        })
    }
}

impl Paging {
    /// `None` after the last page.
    fn next_cursor(
        &self,
        page: &Value,
        pages_read: usize,
        values: &ArgumentValues,
    ) -> Option<String> {
        let Some(more) = &self.more else {
            return self.cursor.as_ref()?.text(page, values);
        };
        let has_more = more.text(page, values)? == "true";
        has_more.then(|| (pages_read + 1).to_string())
    }
}
