//! The bounds that a command states outright.
