//! Runs the binary in a world of its own: no variable, file or endpoint of the developer's is in reach.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::Arc;

use serde_json::Value;
use tempfile::TempDir;

use super::MY_KEY;

/// A loopback port where nothing listens.
pub const NOWHERE: &str = "http://127.0.0.1:9";

#[derive(Clone)]
pub struct Aomi {
    home: Arc<TempDir>,
    variables: BTreeMap<String, String>,
    flags: Vec<String>,
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Aomi {
    pub fn on(url: &str) -> Self {
        let aomi = Self {
            home: Arc::new(TempDir::new().unwrap()),
            variables: BTreeMap::new(),
            flags: Vec::new(),
        };
        aomi.configure("", &[]);
        let home = aomi.home.path().display().to_string();
        let config = aomi.scratch("config").display().to_string();
        let apps = [
            "ZEROX",
            "KHALANI",
            "BINANCE",
            "POLYMARKET",
            "NEYNAR",
            "DEFILLAMA",
        ];
        let aomi = apps.iter().fold(aomi, |aomi, app| {
            aomi.with(&format!("AOMI_{app}_URL"), NOWHERE)
        });
        aomi.with("HOME", &home)
            .with("AOMI_CONFIG_DIR", &config)
            .with("AOMI_KEYRING", "off")
            .with("AOMI_BUNDLER_URL", NOWHERE)
            .with("AOMI_CCTP_API_URL", NOWHERE)
            .with("AOMI_COW_URL", NOWHERE)
            .with("AOMI_SOURCIFY_API_URL", NOWHERE)
            .with("AOMI_ETHERSCAN_API_URL", NOWHERE)
            .with("ANTHROPIC_BASE_URL", NOWHERE)
            .with("OPENAI_BASE_URL", NOWHERE)
            .with("AOMI_OPENROUTER_API_URL", NOWHERE)
            .with("AOMI_OLLAMA_API_URL", NOWHERE)
            .with("CHAIN_RPC_URL", url)
            .with("PRIVATE_KEY", MY_KEY)
    }

    pub fn offline() -> Self {
        Self::on(NOWHERE)
    }

    /// Writes config.toml. Every built-in chain that `endpoints` leaves out leads nowhere.
    pub fn configure(&self, text: &str, endpoints: &[(u64, &[&str])]) {
        let mut text = format!("{text}\n[rpc]\n");
        for id in [1, 137, 42161, 8453, 10, 11155111, 31337] {
            let urls = endpoints
                .iter()
                .find(|(chain, _)| *chain == id)
                .map_or(&[NOWHERE][..], |(_, urls)| urls);
            text += &format!("{id} = {urls:?}\n");
        }
        std::fs::create_dir_all(self.scratch("config")).unwrap();
        std::fs::write(self.scratch("config/config.toml"), text).unwrap();
    }

    /// The same state folder with one variable changed. An empty value counts as unset.
    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut changed = self.clone();
        changed.variables.insert(name.into(), value.into());
        changed
    }

    /// The same state folder, with these flags on every command.
    pub fn flagged(&self, flags: &str) -> Self {
        Self {
            flags: flags.split_whitespace().map(str::to_owned).collect(),
            ..self.clone()
        }
    }

    pub fn scratch(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    /// A path in the state folder.
    pub fn file(&self, name: &str) -> PathBuf {
        self.scratch(".aomi").join(name)
    }

    /// Every file in the state folder, with its content.
    pub fn files(&self) -> BTreeMap<PathBuf, String> {
        fn walk(folder: &Path) -> Vec<(PathBuf, String)> {
            let paths = std::fs::read_dir(folder)
                .into_iter()
                .flatten()
                .map(|entry| entry.unwrap().path());
            let read = |path: PathBuf| match path.is_dir() {
                true => walk(&path),
                false => vec![(
                    path.clone(),
                    String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned(),
                )],
            };
            paths.flat_map(read).collect()
        }
        walk(&self.file("")).into_iter().collect()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_aomi"));
        command
            .args(args)
            .args(&self.flags)
            .env_clear()
            .envs(&self.variables)
            .current_dir(self.home.path());
        command
    }

    /// Another program in the same world, with the binary first on its PATH.
    pub fn beside(&self, program: &str) -> Command {
        let folder = Path::new(env!("CARGO_BIN_EXE_aomi"))
            .parent()
            .unwrap()
            .display();
        let mut command = Command::new(program);
        command
            .env_clear()
            .envs(&self.variables)
            .current_dir(self.home.path());
        command.env(
            "PATH",
            format!("{folder}:{}", std::env::var("PATH").unwrap()),
        );
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// Runs a bash script in a process group of its own, with `args` as its parameters.
    pub fn bash(&self, script: &str, args: &[&str], input: &str) -> Ran {
        let mut command = self.beside("bash");
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command
            .args(["-c", script, "bash"])
            .args(args)
            .spawn()
            .unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        Ran::of(child)
    }

    pub fn spawn(&self, args: &[&str]) -> Child {
        self.command(args)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// Runs it on a pseudo-terminal.
    pub fn attended(&self, args: &[&str]) -> rexpect::session::PtySession {
        rexpect::session::spawn_command(self.command(args), Some(120_000)).unwrap()
    }

    pub fn fed(&self, args: &[&str], input: &[u8]) -> Ran {
        let mut child = self.spawn(args);
        // It may refuse the input before it has read all of it.
        let _ = child.stdin.take().unwrap().write_all(input);
        Ran::of(child)
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        self.fed(args, b"")
    }

    /// Runs a command line whose arguments hold no blanks, with `--json`.
    pub fn json(&self, line: &str) -> Ran {
        self.run(&line.split(' ').chain(["--json"]).collect::<Vec<_>>())
    }

    pub fn chat(&self, message: &str) -> Ran {
        self.run(&["chat", message, "--json"])
    }

    /// The ids that a message queued, ready for a command line.
    pub fn queue(&self, message: &str) -> String {
        self.chat(message).ids()
    }

    /// Asks for something and signs it, so that every use also shows the agent's work passing the guard.
    pub fn carry_out(&self, message: &str) -> Value {
        self.json(&format!("tx sign {}", self.queue(message))).ok()
    }
}

impl Ran {
    pub fn of(child: Child) -> Self {
        let Output {
            status,
            stdout,
            stderr,
        } = child.wait_with_output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self {
            code: status.code().unwrap_or(-1),
            stdout,
            stderr,
        }
    }

    /// The one JSON object on stdout, after this exit code.
    #[track_caller]
    pub fn exits(&self, code: i32) -> Value {
        assert_eq!(self.code, code, "{self:#?}");
        let json: Value =
            serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"));
        assert_eq!(json["ok"], code == 0, "{self:#?}");
        json
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        self.exits(0)
    }

    /// A failure with this exit code, whose message names the cause and which has a next step.
    #[track_caller]
    pub fn fails(&self, code: i32, cause: &str) -> Value {
        let json = self.exits(code);
        assert!(
            json["error"]["message"].as_str().unwrap().contains(cause),
            "expected {cause:?} in {json:#}"
        );
        assert!(
            !json["error"]["hint"].as_str().unwrap().is_empty(),
            "{json:#}"
        );
        json
    }

    #[track_caller]
    pub fn text(&self) -> &str {
        assert_eq!(self.code, 0, "{self:#?}");
        &self.stdout
    }

    #[track_caller]
    pub fn ids(&self) -> String {
        let json = self.ok();
        let ids: Vec<&str> = json["queued"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| one["id"].as_str().unwrap())
            .collect();
        assert!(!ids.is_empty(), "nothing was queued: {json:#}");
        ids.join(" ")
    }

    /// A turn that queued a batch and said at once why it would fail.
    #[track_caller]
    pub fn queues_a_failure(&self, reason: &str) {
        let simulation = &self.ok()["simulation"];
        assert!(
            simulation["success"] == false && simulation["steps"].to_string().contains(reason),
            "{simulation:#}"
        );
    }

    /// The reply of a turn that queued nothing.
    #[track_caller]
    pub fn reply(&self) -> String {
        let json = self.ok();
        assert_eq!(json["queued"], serde_json::json!([]));
        json["reply"].as_str().unwrap().to_owned()
    }
}
