//! The HTTP server under every stand-in. A test may write any bytes as a reply, broken ones too.
//!
//! Each connection has its own thread. A pool can leave one of a burst waiting behind another that is kept alive.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Weak};
use std::thread::spawn;

use serde_json::Value;

pub struct Request {
    pub method: String,
    /// The path and the query, still encoded.
    pub target: String,
    /// By their names in lower case.
    pub headers: BTreeMap<String, String>,
    /// Null where it is not JSON.
    pub body: Value,
    pub line: TcpStream,
}

impl Request {
    fn read(from: &mut BufReader<TcpStream>) -> Option<Self> {
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            from.read_until(b'\n', &mut head)
                .ok()
                .filter(|count| *count > 0)?;
        }
        let mut room = [httparse::EMPTY_HEADER; 64];
        let mut parsed = httparse::Request::new(&mut room);
        parsed.parse(&head).ok()?;
        let pair = |one: &httparse::Header| {
            (
                one.name.to_lowercase(),
                String::from_utf8_lossy(one.value).into_owned(),
            )
        };
        let headers: BTreeMap<_, _> = parsed.headers.iter().map(pair).collect();
        let mut body = vec![
            0;
            headers
                .get("content-length")
                .map_or(0, |length| length.parse().unwrap())
        ];
        from.read_exact(&mut body).ok()?;
        Some(Self {
            method: parsed.method?.into(),
            target: parsed.path?.into(),
            headers,
            body: serde_json::from_slice(&body).unwrap_or_default(),
            line: from.get_ref().try_clone().ok()?,
        })
    }

    /// Each as `name: value`.
    pub fn header_lines(&self) -> Value {
        self.headers
            .iter()
            .map(|(name, value)| format!("{name}: {value}"))
            .collect()
    }

    pub fn respond(self, status: u16, text: &str) {
        self.respond_with(status, None, text);
    }

    pub fn respond_with(self, status: u16, header: Option<(&str, String)>, text: &str) {
        let header = header
            .map(|(name, value)| format!("{name}: {value}\r\n"))
            .unwrap_or_default();
        self.write(&format!(
            "HTTP/1.1 {status} \r\n{header}content-length: {}\r\n\r\n{text}",
            text.len()
        ));
    }

    /// The client may have gone, which is no error.
    pub fn write(&self, text: &str) {
        let _ = (&self.line).write_all(text.as_bytes());
    }
}

/// Stops when it is dropped.
pub struct Listener {
    pub url: String,
    requests: Option<Arc<Sender<Request>>>,
}

impl Listener {
    /// `handle` gets the requests one at a time.
    pub fn start(handle: impl FnMut(Request) + Send + 'static) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let (sender, receiver) = channel();
        let url = format!("http://{}", socket.local_addr().unwrap());
        let sender = Arc::new(sender);
        let requests = Arc::downgrade(&sender);
        spawn(move || receiver.into_iter().for_each(handle));
        spawn(move || {
            for line in socket
                .incoming()
                .flatten()
                .take_while(|_| requests.strong_count() > 0)
            {
                let requests = requests.clone();
                spawn(move || pass_on(line, &requests));
            }
        });
        Self {
            url,
            requests: Some(sender),
        }
    }
}

fn pass_on(line: TcpStream, requests: &Weak<Sender<Request>>) -> Option<()> {
    line.set_nodelay(true).ok()?;
    let mut line = BufReader::new(line);
    loop {
        let request = Request::read(&mut line)?;
        requests.upgrade()?.send(request).ok()?;
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.requests = None;
        // It wakes the thread that accepts.
        let _ = TcpStream::connect(self.url.trim_start_matches("http://"));
    }
}
