//! The flat list of fields that calldata and typed data are both turned into, and the budget that
//! bounds its size.

use std::collections::HashMap;

use super::{Field, Leaf};

/// How many more values and inner calls one request may unfold into.
pub struct ValueBudget {
    left: usize,
}

impl ValueBudget {
    pub fn new() -> Self {
        Self { left: 20_000 }
    }

    pub fn spend_one(&mut self) -> Result<(), &'static str> {
        if self.left == 0 {
            return Err("it holds more than 20,000 values");
        }
        self.left -= 1;
        Ok(())
    }
}

#[derive(Clone, Debug, Default)]
pub struct FieldList {
    pub fields: Vec<Field>,
    /// The length of each array, by its path.
    pub array_lengths: HashMap<String, usize>,
    /// Something that an honest encoder would not have written.
    pub anomaly: Option<&'static str>,
}

impl FieldList {
    pub fn push(&mut self, path: &str, leaf: Leaf) {
        self.fields.push(Field::plain(path, leaf));
    }
}

/// The path of a struct's member. The outermost struct has the empty path.
pub fn member_path(parent: &str, name: &str) -> String {
    if parent.is_empty() {
        return name.to_owned();
    }
    format!("{parent}.{name}")
}

pub fn item_path(array: &str, index: usize) -> String {
    format!("{array}[{index}]")
}
