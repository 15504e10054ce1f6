//! Sets up a release's state folder as if it had been written a moment ago, on this machine.

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, OpenOptions};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use sqlx::{Connection, SqliteConnection};

use super::{Block, Recording, SERVER_KEY, files_in, now_in_milliseconds};
use crate::releases::{read_json, run};
use crate::support::*;

pub struct Restored {
    pub release: PathBuf,
    pub chain: Devnet,
    /// It has no key but the stored ones.
    pub aomi: Aomi,
    pub server: Server,
    recording: Recording,
    /// How far the recording's times are moved, in seconds.
    age: u64,
    /// Block hashes and URLs, each with the one that stands for it now.
    replacements: Vec<(String, String)>,
}

impl Restored {
    pub fn open(release: &Path) -> Self {
        let chain = Devnet::start(&[]);
        let recording: Recording = read_json(&release.join("recording.json"));
        let age = (now_in_milliseconds() - recording.ended_at) / 1000;
        let aomi = Aomi::on(&chain.url).with("PRIVATE_KEY", "");

        // The server comes first, since the other files need its URL.
        let state = release.join("state");
        let (server_files, other_files): (Vec<_>, Vec<_>) = files_in(&state)
            .into_iter()
            .partition(|file| file.to_str().unwrap().starts_with("server"));
        for file in server_files {
            write_private(
                &aomi.file("").join(&file),
                &fs::read(state.join(&file)).unwrap(),
            );
        }
        move_database_times(&aomi.file("server.sqlite"), |text| {
            move_times(text, &recording, age)
        });
        let server = Server::start(&aomi.with("AOMI_SERVER_KEYS", SERVER_KEY), &[]);

        let mut replacements = vec![
            (recording.server_url.clone(), server.url.clone()),
            (recording.bundler_url.clone(), NOWHERE.to_owned()),
        ];
        chain.automine(false);
        for block in &recording.blocks {
            replacements.push((block.hash.clone(), replay(&chain, block)));
        }
        chain.automine(true);

        let restored = Self {
            release: release.to_owned(),
            chain,
            aomi,
            server,
            recording,
            age,
            replacements,
        };
        for file in other_files {
            restored.install(
                &state.join(&file),
                &restored.aomi.file("").join(restored.rename(&file)),
            );
        }
        let config = release.join("config");
        for file in files_in(&config) {
            restored.install(
                &config.join(&file),
                &restored.aomi.scratch("config").join(&file),
            );
        }
        restored
    }

    /// The same `aomi`, in the session that the recorder gave this name.
    pub fn session(&self, name: &str) -> Aomi {
        self.aomi
            .with("AOMI_SESSION", &self.recording.sessions[name].to_string())
    }

    /// What the release printed for each command line that only reads.
    pub fn views(&self) -> BTreeMap<String, Value> {
        let text = fs::read_to_string(self.release.join("views.json")).unwrap();
        serde_json::from_str(&self.update(&text)).unwrap()
    }

    /// What the release printed for one line in a session.
    pub fn view(&self, session: &str, line: &str) -> Value {
        let line = format!("{line} --session {}", self.recording.sessions[session]);
        self.views().remove(&line).expect(&line)
    }

    /// A stand-in for Khalani that has given the recording's two quotes.
    pub fn khalani(&self) -> Web {
        let api = khalani();
        let asker = Aomi::on(&self.chain.url).with("AOMI_KHALANI_URL", &api.url);
        for _ in 0..2 {
            run(&asker, &format!("chat {}", super::KHALANI_REQUEST)).reply();
        }
        api
    }

    /// An open operation names the bundler that it was meant for.
    pub fn point_to_bundler(&self, url: &str) {
        let open = self.aomi.file("journal/open");
        for file in files_in(&open) {
            let text = fs::read_to_string(open.join(&file)).unwrap();
            fs::write(open.join(&file), text.replace(NOWHERE, url)).unwrap();
        }
    }

    fn install(&self, from: &Path, to: &Path) {
        write_private(
            to,
            self.update(&fs::read_to_string(from).unwrap()).as_bytes(),
        );
    }

    fn update(&self, text: &str) -> String {
        let mut text = move_times(text, &self.recording, self.age);
        for (old, new) in &self.replacements {
            text = text.replace(old, new);
        }
        text
    }

    /// A journal entry's name holds the second at which it was signed.
    fn rename(&self, file: &Path) -> String {
        let recorded = self.recording.started_at / 1000..=self.recording.ended_at / 1000;
        map_numbers(file.to_str().unwrap(), |number| {
            recorded.contains(&number).then_some(number + self.age)
        })
    }
}

/// Moves each time of the recording, and each deadline within a day of it, by `age` seconds.
fn move_times(text: &str, recording: &Recording, age: u64) -> String {
    const DAY: u64 = 86_400_000;
    map_numbers(text, |number| {
        if number == recording.order_deadline {
            return Some(number + age);
        }
        (recording.started_at..recording.ended_at + DAY)
            .contains(&number)
            .then(|| number + age * 1000)
    })
}

/// Replaces the words that are decimal numbers, where `change` gives another.
fn map_numbers(text: &str, change: impl Fn(u64) -> Option<u64>) -> String {
    let is_separator = |c: char| !c.is_ascii_alphanumeric();
    let mut changed = String::new();
    for piece in text.split_inclusive(is_separator) {
        let word = piece.trim_end_matches(is_separator);
        match word.parse().ok().and_then(&change) {
            Some(number) => changed += &format!("{number}{}", &piece[word.len()..]),
            None => changed += piece,
        }
    }
    changed
}

fn move_database_times(path: &Path, change: impl Fn(&str) -> String) {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    runtime.block_on(async {
        let mut database = SqliteConnection::connect(&format!("sqlite://{}", path.display()))
            .await
            .unwrap();
        let select = sqlx::query_as("SELECT id, body FROM aomi_conversations");
        let rows: Vec<(String, String)> = select.fetch_all(&mut database).await.unwrap();
        for (id, body) in rows {
            let update = sqlx::query("UPDATE aomi_conversations SET body = $1 WHERE id = $2");
            update
                .bind(change(&body))
                .bind(id)
                .execute(&mut database)
                .await
                .unwrap();
        }
        database.close().await.unwrap();
    });
}

/// Mines the block's transactions again. Returns the new block's hash.
fn replay(chain: &Devnet, block: &Block) -> String {
    let mut hashes = Vec::new();
    for transaction in &block.transactions {
        // The bundler's accounts got their ETH without a transaction.
        if chain.eth(transaction.from).is_zero() {
            chain.rpc("anvil_setBalance", json!([transaction.from, ether("1000")]));
        }
        hashes.push(chain.rpc("eth_sendRawTransaction", json!([transaction.raw])));
    }
    chain.mine();
    let mined = chain.rpc("eth_getBlockByNumber", json!(["latest", false]));
    assert_eq!(mined["transactions"], json!(hashes));
    for (transaction, hash) in block.transactions.iter().zip(&hashes) {
        assert_eq!(
            chain.receipt(hash)["status"],
            transaction.status,
            "{hash} ended otherwise"
        );
    }
    mined["hash"].as_str().unwrap().to_owned()
}

/// Git keeps no modes, so these are the ones that aomi gives.
fn write_private(path: &Path, content: &[u8]) {
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(path.parent().unwrap())
        .unwrap();
    let mut file = OpenOptions::new()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(0o600)
        .open(path)
        .unwrap();
    file.write_all(content).unwrap();
}
