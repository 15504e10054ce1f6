//! How each step of a scenario ended.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::hold;
use super::shape::Shape;
use crate::releases::run;
use crate::support::Aomi;

#[derive(Serialize, Deserialize)]
struct Step {
    /// The exit code, or the HTTP status.
    code: i32,
    shape: Shape,
}

impl Step {
    fn breaks(&self, current: &Self) -> Vec<String> {
        if self.code != current.code {
            return vec![format!(
                "it ended with {}, and now with {}",
                self.code, current.code
            )];
        }
        self.shape.breaks(&current.shape)
    }
}

/// Steps are matched to a release's by name, so a name must never change.
#[derive(Default)]
pub struct Transcript(BTreeMap<String, Step>);

impl Transcript {
    /// Runs a command line, which is also the step's name.
    pub fn run(&mut self, aomi: &Aomi, line: &str) -> Value {
        self.run_as(line, aomi, line)
    }

    /// For a line that comes twice, or that differs from run to run.
    pub fn run_as(&mut self, name: &str, aomi: &Aomi, line: &str) -> Value {
        let ran = run(aomi, line);
        let output = ran.exits(ran.code);
        self.add(name, ran.code, &output);
        output
    }

    pub fn add(&mut self, name: &str, code: i32, output: &Value) {
        let step = Step {
            code,
            shape: Shape::of(output),
        };
        assert!(
            self.0.insert(name.to_owned(), step).is_none(),
            "two steps are named {name:?}"
        );
    }

    pub fn hold(&self, part: &str) {
        hold(part, &self.0, Step::breaks);
    }
}

#[test]
fn another_exit_code_is_a_break() {
    let step = |code| Step {
        code,
        shape: Shape::of(&Value::Null),
    };
    assert!(step(4).breaks(&step(4)).is_empty());
    assert_eq!(
        step(4).breaks(&step(1)),
        ["it ended with 4, and now with 1"]
    );
}
