//! The routes of backend protocol 0.1 that this client uses. It simulates locally, so it never
//! calls `/api/simulate`.

use std::collections::BTreeMap;

use alloy::primitives::Address;
use serde_json::{Map, Value, json};

use super::client::Backend;
use super::error::{BackendError, turn_unanswered};
use super::request::BackendRequest;
use super::state::{BackendState, Event};
use crate::types::{Result, Secret, Untrusted};

/// What the client says of its user. A reply never changes it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct User {
    pub address: Option<Address>,
    pub chain_id: Option<u64>,
}

impl User {
    /// The protocol's `user_state`.
    fn state(self) -> Value {
        let mut state = json!({
            "is_connected": self.address.is_some(),
            "ext": {"client_type": "ts_cli"},
        });
        if let Some(address) = self.address {
            state["address"] = json!(address.to_string());
        }
        if let Some(chain_id) = self.chain_id {
            state["chain_id"] = json!(chain_id);
        }
        state
    }
}

impl Backend {
    pub(super) async fn chat(&self, message: &str, app: &str, user: User) -> Result<BackendState> {
        let request = BackendRequest::post(&["chat"])
            .param("message", message)
            .param("app", app)
            .optional_param("public_key", user.address)
            .param("user_state", user.state())
            .param("client_id", self.client_id);
        let reply = self.call(request).await?;
        // The backend took the message, whatever is wrong with its reply.
        BackendState::read(self, &reply, user.chain_id).map_err(turn_unanswered)
    }

    pub async fn state(&self, user: User) -> Result<BackendState> {
        let request = BackendRequest::get(&["state"])
            .param("user_state", user.state())
            .param("client_id", self.client_id);
        self.call_for_state(request, user).await
    }

    pub(super) async fn interrupt(&self, user: User) -> Result<BackendState> {
        let request = BackendRequest::post(&["interrupt"]);
        self.call_for_state(request, user).await
    }

    pub async fn report(&self, kind: &str, payload: Value) -> Result<()> {
        let message = json!({"type": kind, "payload": payload});
        let request = BackendRequest::post(&["system"]).param("message", message);
        self.call(request).await?;
        Ok(())
    }

    pub async fn events(&self) -> Result<Vec<Event>> {
        let request = BackendRequest::get(&["events"]);
        match self.call_if_served(request).await? {
            Some(reply) => Ok(Event::list(self, &reply)),
            None => Ok(Vec::new()),
        }
    }

    pub async fn apps(&self, address: Option<Address>) -> Result<Vec<Untrusted>> {
        let request = BackendRequest::get(&["control", "apps"]);
        let request = request.optional_param("public_key", address);
        self.call_for_names(request).await
    }

    pub async fn models(&self) -> Result<Vec<Untrusted>> {
        let request = BackendRequest::get(&["control", "models"]);
        self.call_for_names(request).await
    }

    pub async fn set_model(&self, model: &str, app: &str) -> Result<()> {
        let request = BackendRequest::post(&["control", "model"])
            .param("rig", model)
            .param("app", app)
            .param("client_id", self.client_id);
        let reply = self.call(request).await?;
        if reply["success"] == false {
            return Err(BackendError::ModelRefused(Untrusted::excerpt(model, 80)).into());
        }
        Ok(())
    }

    /// Returns the handle under which the backend's agent knows each secret.
    pub async fn add_secrets(
        &self,
        secrets: &BTreeMap<String, Secret>,
    ) -> Result<BTreeMap<String, Untrusted>> {
        let mut values = Map::new();
        for (name, secret) in secrets {
            self.confide(secret)?;
            values.insert(name.clone(), json!(secret.reveal()));
        }
        let body = json!({"client_id": self.client_id, "secrets": values});
        let request = BackendRequest::post(&["secrets"]).json(body);
        let reply = self.call(request).await?;

        let mut handles = BTreeMap::new();
        for name in secrets.keys() {
            let handle = &reply["handles"][name];
            if reply["handles"].is_object() && handle.is_null() {
                let cause = format!("it did not take the secret {name}");
                return Err(self.unusable(&cause, "Ask its operator why."));
            }
            let handle = self.quote(handle.as_str().unwrap_or_default(), 200);
            handles.insert(name.clone(), handle);
        }
        Ok(handles)
    }

    /// One secret, or all.
    pub async fn remove_secrets(&self, name: Option<&str>) -> Result<()> {
        let path = match name {
            Some(name) => vec!["secrets", name],
            None => vec!["secrets"],
        };
        let request = BackendRequest::delete(&path).param("client_id", self.client_id);
        self.call(request).await?;
        Ok(())
    }

    /// The providers for which the backend holds a key of the user's.
    pub async fn providers(&self) -> Result<Vec<String>> {
        let request = BackendRequest::get(&["control", "provider-keys"]);
        let reply = self.call(request).await?;
        let mut providers = Vec::new();
        for entry in reply["provider_keys"].as_array().into_iter().flatten() {
            if let Some(name) = entry["provider"].as_str() {
                providers.push(self.quote(name, 60).to_string());
            }
        }
        Ok(providers)
    }

    pub async fn add_provider_key(&self, provider: &str, key: &Secret) -> Result<()> {
        self.confide(key)?;
        let body = json!({"provider": provider, "api_key": key.reveal()});
        let request = BackendRequest::post(&["control", "provider-keys"]).json(body);
        self.call(request).await?;
        Ok(())
    }

    pub async fn remove_provider_key(&self, provider: &str) -> Result<()> {
        let path = ["control", "provider-keys", provider];
        self.call(BackendRequest::delete(&path)).await?;
        Ok(())
    }

    async fn call_for_state(
        &self,
        request: BackendRequest<'_>,
        user: User,
    ) -> Result<BackendState> {
        let reply = self.call(request).await?;
        BackendState::read(self, &reply, user.chain_id)
    }

    /// The reply lists strings, or objects that have a `name`.
    async fn call_for_names(&self, request: BackendRequest<'_>) -> Result<Vec<Untrusted>> {
        let Value::Array(items) = self.call(request).await? else {
            let advice = "Check that the URL is that of a backend.";
            return Err(self.unusable("its reply is not a list", advice));
        };
        let mut names = Vec::new();
        for item in &items {
            if let Some(name) = item.as_str().or(item["name"].as_str()) {
                names.push(self.quote(name, 200));
            }
        }
        Ok(names)
    }
}
