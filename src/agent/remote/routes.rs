//! The routes of backend protocol 0.1 that this client uses. It simulates locally, so never `/api/simulate`.

use std::collections::BTreeMap;

use alloy::primitives::Address;
use reqwest::Method;
use serde_json::{Map, Value, json};

use super::Backend;
use super::client::Route;
use super::state::{Event, State};
use crate::types::{Error, Result, Secret, Untrusted};

/// What the client says of its user. A reply never changes it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct User {
    pub address: Option<Address>,
    pub chain_id: Option<u64>,
}

impl User {
    fn state(self) -> Value {
        let mut state =
            json!({"is_connected": self.address.is_some(), "ext": {"client_type": "ts_cli"}});
        let known = [
            (
                "address",
                json!(self.address.map(|address| address.to_string())),
            ),
            ("chain_id", json!(self.chain_id)),
        ];
        known
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .for_each(|(name, value)| state[name] = value);
        state
    }
}

impl Backend {
    pub(super) async fn chat(&self, message: &str, app: &str, user: User) -> Result<State> {
        let route = Route::new(Method::POST, &["chat"])
            .with("message", Some(message))
            .with("app", Some(app))
            .with("public_key", user.address);
        let route = route
            .with("user_state", Some(user.state()))
            .with("client_id", Some(self.client_id));
        State::read(self, &self.call(route).await?, user.chain_id)
    }

    pub async fn state(&self, user: User) -> Result<State> {
        let route = Route::new(Method::GET, &["state"])
            .with("user_state", Some(user.state()))
            .with("client_id", Some(self.client_id));
        State::read(self, &self.call(route).await?, user.chain_id)
    }

    pub(super) async fn interrupt(&self, user: User) -> Result<State> {
        State::read(
            self,
            &self.call(Route::new(Method::POST, &["interrupt"])).await?,
            user.chain_id,
        )
    }

    pub async fn report(&self, kind: &str, payload: Value) -> Result<()> {
        let message = json!({"type": kind, "payload": payload});
        self.call(Route::new(Method::POST, &["system"]).with("message", Some(message)))
            .await
            .map(drop)
    }

    pub async fn events(&self) -> Result<Vec<Event>> {
        Ok(Event::list(
            self,
            &self
                .call_if_served(Route::new(Method::GET, &["events"]))
                .await?
                .unwrap_or_default(),
        ))
    }

    pub async fn apps(&self, address: Option<Address>) -> Result<Vec<Untrusted>> {
        self.names(Route::new(Method::GET, &["control", "apps"]).with("public_key", address))
            .await
    }

    pub async fn models(&self) -> Result<Vec<Untrusted>> {
        self.names(Route::new(Method::GET, &["control", "models"]))
            .await
    }

    pub async fn set_model(&self, model: &str, app: &str) -> Result<()> {
        let route = Route::new(Method::POST, &["control", "model"])
            .with("rig", Some(model))
            .with("app", Some(app));
        match self
            .call(route.with("client_id", Some(self.client_id)))
            .await?["success"]
            == false
        {
            true => Err(Error::input(
                format!(
                    "the backend refused the model \"{}\"",
                    Untrusted::excerpt(model, 80)
                ),
                "`aomi model list` shows its models.",
            )),
            false => Ok(()),
        }
    }

    /// Returns the handle under which the backend's agent knows each secret.
    pub async fn add_secrets(
        &self,
        secrets: &BTreeMap<String, Secret>,
    ) -> Result<BTreeMap<String, Untrusted>> {
        secrets
            .values()
            .try_for_each(|secret| self.confide(secret))?;
        let values: Map<String, Value> = secrets
            .iter()
            .map(|(name, secret)| (name.clone(), json!(secret.reveal())))
            .collect();
        let reply = self
            .call(
                Route::new(Method::POST, &["secrets"])
                    .carrying(json!({"client_id": self.client_id, "secrets": values})),
            )
            .await?;
        if let Some(name) = secrets
            .keys()
            .find(|name| reply["handles"].is_object() && reply["handles"][name].is_null())
        {
            return Err(self.unusable(
                &format!("it did not take the secret {name}"),
                "Ask its operator why.",
            ));
        }
        Ok(secrets
            .keys()
            .map(|name| {
                (
                    name.clone(),
                    self.quote(reply["handles"][name].as_str().unwrap_or_default(), 200),
                )
            })
            .collect())
    }

    /// One secret, or all.
    pub async fn remove_secrets(&self, name: Option<&str>) -> Result<()> {
        let path: Vec<&str> = ["secrets"].into_iter().chain(name).collect();
        self.call(Route::new(Method::DELETE, &path).with("client_id", Some(self.client_id)))
            .await
            .map(drop)
    }

    /// The providers for which the backend holds a key of the user's.
    pub async fn providers(&self) -> Result<Vec<String>> {
        let reply = self
            .call(Route::new(Method::GET, &["control", "provider-keys"]))
            .await?;
        let names = reply["provider_keys"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|entry| entry["provider"].as_str());
        Ok(names.map(|name| self.quote(name, 60).to_string()).collect())
    }

    pub async fn add_provider_key(&self, provider: &str, key: &Secret) -> Result<()> {
        self.confide(key)?;
        let body = json!({"provider": provider, "api_key": key.reveal()});
        self.call(Route::new(Method::POST, &["control", "provider-keys"]).carrying(body))
            .await
            .map(drop)
    }

    pub async fn remove_provider_key(&self, provider: &str) -> Result<()> {
        self.call(Route::new(
            Method::DELETE,
            &["control", "provider-keys", provider],
        ))
        .await
        .map(drop)
    }

    async fn names(&self, route: Route<'_>) -> Result<Vec<Untrusted>> {
        let reply = self.call(route).await?;
        let list = reply.as_array().ok_or_else(|| {
            self.unusable(
                "its reply is not a list",
                "Check that the URL is that of a backend.",
            )
        })?;
        Ok(list
            .iter()
            .filter_map(|item| item.as_str().or(item["name"].as_str()))
            .map(|name| self.quote(name, 200))
            .collect())
    }
}
