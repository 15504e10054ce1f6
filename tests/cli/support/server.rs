//! A running `aomi serve`, and a bare HTTP client for it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use uuid::Uuid;

use super::{Aomi, ME, client, wait_until};

pub struct Server {
    pub url: String,
    pub process: Child,
    log: Arc<Mutex<Vec<Value>>>,
}

impl Server {
    /// A home for servers, with no key. It has a PostgreSQL database of its own where `make test-services` gives one.
    pub fn home(node: &str) -> Aomi {
        let aomi = Aomi::on(node).with("PRIVATE_KEY", "");
        let Ok(cluster) = std::env::var("TEST_POSTGRES_URL") else {
            return aomi;
        };
        let name = format!("test_{}", Uuid::new_v4().simple());
        assert!(
            Command::new("psql")
                .args([
                    &format!("{cluster}/postgres"),
                    "-qc",
                    &format!("CREATE DATABASE {name}")
                ])
                .status()
                .unwrap()
                .success()
        );
        aomi.with("AOMI_DATABASE_URL", &format!("{cluster}/{name}"))
    }

    /// All that its database holds.
    pub fn stored(home: &Aomi) -> String {
        match std::env::var_os("TEST_POSTGRES_URL") {
            Some(_) => home
                .bash("pg_dump \"$AOMI_DATABASE_URL\"", &[], "")
                .text()
                .to_owned(),
            None => home.files().into_values().collect(),
        }
    }

    pub fn start(home: &Aomi, args: &[&str]) -> Self {
        let listen: &[&str] = if args.contains(&"--listen") {
            &[]
        } else {
            &["--listen", "127.0.0.1:0"]
        };
        let mut process = home.spawn(&[&["serve"], listen, args].concat());
        let log = Arc::<Mutex<Vec<Value>>>::default();
        let lines = BufReader::new(process.stderr.take().unwrap()).lines();
        let kept = log.clone();
        let mut entries = lines
            .map_while(Result::ok)
            .map(|line| serde_json::from_str::<Value>(&line).expect(&line));
        let url = entries
            .find_map(|entry| entry["url"].as_str().map(str::to_owned))
            .expect("the server did not start");
        std::thread::spawn(move || entries.for_each(|entry| kept.lock().unwrap().push(entry)));
        Self { url, process, log }
    }

    pub fn log(&self) -> String {
        json!(*self.log.lock().unwrap()).to_string()
    }

    /// A client with a session of its own.
    pub fn caller(&self) -> Caller {
        Caller {
            url: self.url.clone(),
            session: Uuid::new_v4(),
            headers: Vec::new(),
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[derive(Clone)]
pub struct Caller {
    pub url: String,
    pub session: Uuid,
    headers: Vec<(&'static str, String)>,
}

impl Caller {
    pub fn with(&self, name: &'static str, value: &str) -> Self {
        Self {
            headers: [self.headers.clone(), vec![(name, value.into())]].concat(),
            ..self.clone()
        }
    }

    pub fn at(&self, server: &Server) -> Self {
        Self {
            url: server.url.clone(),
            ..self.clone()
        }
    }

    /// `route` is a method and a path.
    pub fn ask(&self, route: &str, query: &[(&str, &str)], body: Value) -> (u16, Value) {
        let (method, path) = route.split_once(' ').unwrap();
        let url = reqwest::Url::parse_with_params(&format!("{}{path}", self.url), query).unwrap();
        let request = ureq::http::Request::builder()
            .method(method)
            .uri(url.as_str())
            .header("X-Session-Id", self.session.to_string());
        let request = self.headers.iter().fold(request, |request, (name, value)| {
            request.header(*name, value)
        });
        let mut response = match body {
            Value::Null => client().run(request.body(()).unwrap()),
            body => client().run(request.body(body.to_string()).unwrap()),
        }
        .unwrap();
        (
            response.status().as_u16(),
            response.body_mut().read_json().unwrap_or_default(),
        )
    }

    pub fn status(&self, route: &str) -> u16 {
        self.ask(route, &[], Value::Null).0
    }

    #[track_caller]
    pub fn ok(&self, route: &str, query: &[(&str, &str)], body: Value) -> Value {
        let (status, reply) = self.ask(route, query, body);
        assert_eq!(status, 200, "{route}: {reply}");
        reply
    }

    pub fn get(&self, path: &str) -> Value {
        self.ok(&format!("GET {path}"), &[], Value::Null)
    }

    pub fn post_chat(&self, message: &str) -> u16 {
        let address = ME.to_string();
        let client = self.session.to_string();
        self.ask(
            "POST /api/chat",
            &[
                ("message", message),
                ("public_key", &address),
                ("client_id", &client),
            ],
            Value::Null,
        )
        .0
    }

    /// The state once no turn runs.
    pub fn idle(&self) -> Value {
        wait_until("the turn ends", || {
            self.get("/api/state")["is_processing"] == false
        });
        self.get("/api/state")
    }

    #[track_caller]
    pub fn chat(&self, message: &str) -> Value {
        assert_eq!(self.post_chat(message), 200);
        self.idle()
    }
}
