//! Which model, at which provider, and one streamed reply from it.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use futures_util::StreamExt;
use rig_core::completion::{CompletionRequest, CompletionResponse};
use rig_core::operation::Completion;
use rig_core::providers::anthropic::AnthropicConfig;
use rig_core::providers::openai::OpenAIConfig;
use rig_core::providers::openai::wire::{OLLAMA, OPENAI, OPENROUTER};
use rig_core::streaming::{Item, StreamEvent};
use rig_core::{DynModel, ProviderError};

use super::error::ModelError;
use super::transport::Transport;
use crate::chain::{Api, Networks};
use crate::types::{Error, Result, Secret, Untrusted};

/// Each with its URL, and whether it needs a key.
const PROVIDERS: [(&str, &str, bool); 4] = [
    ("anthropic", "https://api.anthropic.com", true),
    ("openai", "https://api.openai.com/v1", true),
    ("openrouter", "https://openrouter.ai/api/v1", true),
    ("ollama", "http://localhost:11434/v1", false),
];

/// `provider:name`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    pub provider: String,
    name: String,
}

impl FromStr for Choice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (provider, name) = text.split_once(':').unwrap_or_default();
        let is_provider = (1..=32).contains(&provider.len())
            && provider
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let is_name =
            (1..=150).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_graphic());
        if !is_provider || !is_name {
            return Err(ModelError::UnknownModel(Untrusted::excerpt(text, 80)).into());
        }
        Ok(Self {
            provider: provider.to_lowercase(),
            name: name.into(),
        })
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.provider, self.name)
    }
}

impl Choice {
    pub fn providers() -> impl Iterator<Item = &'static str> {
        PROVIDERS.into_iter().map(|(name, ..)| name)
    }

    /// The variable, and the secret, that holds the provider's key.
    pub fn key_name(&self) -> String {
        format!("{}_API_KEY", self.provider.to_uppercase())
    }

    pub fn needs_key(&self) -> bool {
        PROVIDERS
            .iter()
            .any(|(name, _, needs_key)| *name == self.provider && *needs_key)
    }

    /// A provider that is not built in is whatever has a URL under its name.
    pub fn api(&self, networks: &Networks) -> Result<Api> {
        let url = PROVIDERS
            .iter()
            .find(|(name, ..)| *name == self.provider)
            .map(|(_, url, _)| *url);
        if url.is_none() && !networks.has_api(&self.provider) {
            let known = Self::providers().collect::<Vec<_>>().join(", ");
            let variable = self.provider.to_uppercase();
            return Err(Error::input(
                format!("there is no provider \"{}\"", self.provider),
                format!(
                    "Built in are {known}. \
                     For an OpenAI-compatible one, put its URL in AOMI_{variable}_API_URL."
                ),
            ));
        }
        networks.api(&self.provider, url.unwrap_or_default())
    }
}

pub struct Provider {
    model: DynModel<Completion>,
    api: Api,
    pub(super) key: Option<Secret>,
    key_name: String,
}

/// A reply that did not come, or not whole.
pub(super) struct FailedReply {
    pub error: Error,
    pub is_retryable: bool,
    pub retry_after: Option<Duration>,
}

impl Provider {
    pub fn connect(networks: &Networks, choice: &Choice, key: Option<Secret>) -> Result<Self> {
        let api = choice.api(networks)?;
        let key_name = choice.key_name();
        match &key {
            Some(_) => api.require_private()?,
            None if choice.needs_key() => {
                return Err(ModelError::NoKey {
                    model: choice.to_string(),
                    provider: choice.provider.clone(),
                    key_name,
                }
                .into());
            }
            None => {}
        }
        let url = api.endpoint.reveal().trim_end_matches('/');
        let secret = key.as_ref().map_or("", Secret::reveal);
        let http = Transport(api.clone());
        let model = match choice.provider.as_str() {
            "anthropic" => AnthropicConfig::new(secret)
                .with_base_url(url)
                .connect(http)
                .completion(&choice.name)
                .erase(),
            other => {
                let dialect = match other {
                    "openrouter" => &OPENROUTER,
                    "ollama" => &OLLAMA,
                    _ => &OPENAI,
                };
                OpenAIConfig::with_key(dialect, secret)
                    .with_base_url(url)
                    .connect(http)
                    .chat(&choice.name)
                    .erase()
            }
        };
        Ok(Self {
            model,
            api,
            key,
            key_name,
        })
    }

    /// `on_text` gets the reply's words as they come.
    pub(super) async fn reply(
        &self,
        request: CompletionRequest,
        mut on_text: impl FnMut(&str),
    ) -> Result<CompletionResponse, FailedReply> {
        let mut stream = self
            .model
            .stream(request)
            .map_err(|error| self.explain(&error))?;
        while let Some(item) = stream.next().await {
            if let Item::Event(StreamEvent::Text { text, .. }) =
                item.map_err(|error| self.explain(&error))?
            {
                on_text(&text);
            }
        }
        stream.finish().await.map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &ProviderError) -> FailedReply {
        let status = error
            .provider_response_status()
            .filter(|status| !status.is_success());
        let words = self.providers_words(error);
        let cause = match (status, error) {
            (Some(status), _) => format!("it answered HTTP {status}{words}"),
            (None, ProviderError::Truncated) => "its reply broke off".into(),
            (None, _) if !words.is_empty() => format!("its reply ended in an error{words}"),
            (None, error) => self.quote(&error.to_string()),
        };
        let failure = self.api.unusable(&cause);
        let failure = match status.map(|status| status.as_u16()) {
            Some(401 | 403) => failure.with_hint(ModelError::KeyRefused {
                key_name: self.key_name.clone(),
            }),
            Some(400 | 404) => {
                failure.with_hint("Check the model's name, and that it can call tools.")
            }
            Some(429) => failure
                .with_hint("It limits your rate or your credit. Wait a while, then try again."),
            _ => failure,
        };
        FailedReply {
            error: failure,
            is_retryable: error.is_retryable(),
            retry_after: retry_after(error),
        }
    }

    /// The provider's own message, in brackets after a blank. Empty if it gave none.
    fn providers_words(&self, error: &ProviderError) -> String {
        let body = error
            .provider_response_json()
            .ok()
            .flatten()
            .unwrap_or_default();
        match body["error"]["message"].as_str().or(body["error"].as_str()) {
            Some(words) => format!(" (\"{}\")", self.quote(words)),
            None => String::new(),
        }
    }

    fn quote(&self, text: &str) -> String {
        self.api.quote(text, self.key.as_ref()).to_string()
    }
}

fn retry_after(error: &ProviderError) -> Option<Duration> {
    let header = error.provider_response_headers()?.get("retry-after")?;
    header.to_str().ok()?.parse().ok().map(Duration::from_secs)
}
