//! The rule in ARCHITECTURE.md: imports point down.

use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: [&str; 14] = [
    "cli",
    "mcp",
    "serve",
    "report",
    "flow",
    "agent",
    "send",
    "guard",
    "simulate",
    "wallet",
    "store",
    "protocols::",
    "chain",
    "types",
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                sources(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

#[test]
fn imports_point_down_and_agents_never_reach_a_key() {
    for (depth, layer) in LAYERS.iter().enumerate() {
        let out_of_reach: &[&str] = if *layer == "agent" {
            &["send", "wallet", "store"]
        } else {
            &[]
        };
        for path in sources(
            &Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("src")
                .join(layer),
        ) {
            let text = fs::read_to_string(&path).unwrap();
            assert!(
                !text.contains("crate::{"),
                "{path:?} hides its imports from this test"
            );
            for other in LAYERS[..depth].iter().chain(out_of_reach) {
                assert!(
                    !text.contains(&format!("crate::{other}")),
                    "{path:?} imports {other}"
                );
            }
        }
    }
}
