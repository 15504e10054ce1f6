//! One request to a backend, as data.

use std::fmt;

use reqwest::Method;
use serde_json::Value;

pub struct BackendRequest<'a> {
    pub method: Method,
    /// The segments after `/api`.
    pub path: &'a [&'a str],
    pub query: Vec<(&'a str, String)>,
    pub body: Option<Value>,
}

impl<'a> BackendRequest<'a> {
    pub fn get(path: &'a [&'a str]) -> Self {
        Self::new(Method::GET, path)
    }

    pub fn post(path: &'a [&'a str]) -> Self {
        Self::new(Method::POST, path)
    }

    pub fn delete(path: &'a [&'a str]) -> Self {
        Self::new(Method::DELETE, path)
    }

    fn new(method: Method, path: &'a [&'a str]) -> Self {
        Self {
            method,
            path,
            query: Vec::new(),
            body: None,
        }
    }

    pub fn param(mut self, name: &'a str, value: impl ToString) -> Self {
        self.query.push((name, value.to_string()));
        self
    }

    pub fn optional_param(self, name: &'a str, value: Option<impl ToString>) -> Self {
        match value {
            Some(value) => self.param(name, value),
            None => self,
        }
    }

    pub fn json(mut self, body: Value) -> Self {
        self.body = Some(body);
        self
    }

    pub fn is_read(&self) -> bool {
        self.method == Method::GET
    }

    pub fn is_chat(&self) -> bool {
        self.path == ["chat"]
    }

    pub fn takes_api_key(&self) -> bool {
        self.is_chat() || matches!(self.path, ["control", "apps" | "models" | "model"])
    }

    pub fn takes_session_id(&self) -> bool {
        self.path.first() != Some(&"secrets")
    }
}

/// For the log: the method and the route, without the segments that are parameters.
impl fmt::Display for BackendRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path {
            ["control", route, ..] => write!(f, "{} /api/control/{route}", self.method),
            [route, ..] => write!(f, "{} /api/{route}", self.method),
            [] => write!(f, "{} /api", self.method),
        }
    }
}
