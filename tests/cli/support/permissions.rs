use serde_json::{Value, json};

use super::{Aomi, Devnet, Ran};

/// The same `aomi`, once its account has MetaMask's code.
pub fn delegating(owner: Aomi) -> Aomi {
    owner.signs(&owner.json("wallet delegate metamask").ids());
    owner
}

pub struct Granted {
    pub id: String,
    pub export: Value,
}

impl Aomi {
    /// The flags are parted at each " --".
    pub fn grant(&self, flags: &str) -> Ran {
        let flags: Vec<String> = format!(" {flags}")
            .split(" --")
            .skip(1)
            .map(|flag| format!("--{}", flag.replacen(' ', "=", 1)))
            .collect();
        self.run(
            &["permission", "grant", "--json"]
                .into_iter()
                .chain(flags.iter().map(String::as_str))
                .collect::<Vec<_>>(),
        )
    }

    pub fn grants(&self, flags: &str) -> Granted {
        let queued = self.grant(flags);
        let id = queued.ok()["permission"].as_str().unwrap().to_owned();
        queued.ids().split(' ').for_each(|id| drop(self.signs(id)));
        Granted {
            export: serde_json::from_str(self.run(&["permission", "export", &id]).text()).unwrap(),
            id,
        }
    }

    pub fn import(&self, grant: &Value) -> Ran {
        self.fed(
            &["permission", "import", "-", "--json"],
            grant.to_string().as_bytes(),
        )
    }

    /// The same `aomi`, acting by this grant.
    pub fn under(&self, granted: &Granted) -> Self {
        assert_eq!(self.import(&granted.export).ok()["permission"], granted.id);
        self.flagged(&format!("--permission {}", granted.id))
    }

    pub fn attempt(&self, message: &str) -> Ran {
        self.json(&format!("tx sign {}", self.queue(message)))
    }
}

impl Devnet {
    pub fn skip(&self, seconds: u64) {
        self.rpc("evm_increaseTime", json!([seconds]));
        self.mine();
    }
}
