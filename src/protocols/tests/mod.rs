//! What holds for every protocol in the list.

mod actions;
mod catalogue;
mod format_1;
mod positions;
