//! A provider's JSON API on loopback: a function from request to answer, which a test can bend.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use serde_json::Value;

use super::Listener;

#[derive(Clone, Debug)]
pub struct Asked {
    pub method: String,
    /// As it came, still encoded.
    pub path: String,
    pub query: BTreeMap<String, String>,
    /// By their names in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: Value,
}

/// A string as the body is sent as plain text.
pub struct Answer {
    pub status: u16,
    pub body: Value,
    pub header: Option<(&'static str, String)>,
}

impl Answer {
    pub fn ok(body: Value) -> Self {
        Self::status(200, body)
    }

    pub fn status(status: u16, body: Value) -> Self {
        Self {
            status,
            body,
            header: None,
        }
    }
}

type Bend = Box<dyn FnMut(&Asked, &mut Answer) + Send>;

pub struct Web {
    pub url: String,
    _listener: Listener,
    seen: Arc<Mutex<Vec<Asked>>>,
    bend: Arc<Mutex<Bend>>,
}

impl Web {
    pub fn start(mut answer: impl FnMut(&Asked) -> Answer + Send + 'static) -> Self {
        let seen = Arc::<Mutex<Vec<Asked>>>::default();
        let bend: Arc<Mutex<Bend>> = Arc::new(Mutex::new(Box::new(|_, _| {})));
        let log = seen.clone();
        let bending = bend.clone();
        let listener = Listener::start(move |request| {
            let target = reqwest::Url::parse(&format!("http://web{}", request.target)).unwrap();
            let asked = Asked {
                method: request.method.clone(),
                path: request.target.split('?').next().unwrap().into(),
                query: target.query_pairs().into_owned().collect(),
                headers: request.headers.clone(),
                body: request.body.clone(),
            };
            let mut answer = answer(&asked);
            bending.lock().unwrap()(&asked, &mut answer);
            log.lock().unwrap().push(asked);
            let text = answer
                .body
                .as_str()
                .map_or_else(|| answer.body.to_string(), str::to_owned);
            request.respond_with(answer.status, answer.header, &text);
        });
        Self {
            url: listener.url.clone(),
            _listener: listener,
            seen,
            bend,
        }
    }

    /// Changes each answer from now on.
    pub fn bend(&self, bend: impl FnMut(&Asked, &mut Answer) + Send + 'static) {
        *self.bend.lock().unwrap() = Box::new(bend);
    }

    /// Sets one place in the answers to paths that end so.
    pub fn set(&self, path: &'static str, place: &'static str, value: Value) {
        self.bend(move |asked, answer| {
            if asked.path.ends_with(path) {
                *answer.body.pointer_mut(place).unwrap() = value.clone();
            }
        });
    }

    pub fn mend(&self) {
        self.bend(|_, _| {});
    }

    /// The requests to paths that end so.
    pub fn seen(&self, path: &str) -> Vec<Asked> {
        self.seen
            .lock()
            .unwrap()
            .iter()
            .filter(|asked| asked.path.ends_with(path))
            .cloned()
            .collect()
    }
}
