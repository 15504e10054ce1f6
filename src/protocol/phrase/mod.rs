//! How an action tells the grammar which requests are for it.

#[derive(Clone, Copy, Debug)]
pub struct Wording {}

impl Wording {
    /// For an action that no typed request leads to.
    pub const NONE: Self = Self {};
}
