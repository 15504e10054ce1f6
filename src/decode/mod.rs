//! Reads calldata and typed data as named fields, and as claims about where assets would go.
//!
//! Each protocol and standard lists the functions and typed messages that it knows, as
//! [`Decoders`]. What none of them knows is reported as undecoded. All input is hostile: decoding
//! a call never fails, and the work that it does is bounded.
//!
//! To write a decoder, read [`Decoder`], then [`Reader`] and [`Claim`].

mod catalog;
mod claim;
mod decoder;
mod fields;
pub mod lending;
mod message;
mod reader;
mod reading;
mod reverts;
mod sign_in;
mod signature;
mod typed_data;
mod unpack;

pub use catalog::Catalog;
pub use claim::{Claim, Departure, Destination, Grant};
pub use decoder::{Decoder, Decoders};
pub use message::{message_bytes, read_message};
pub use reader::Reader;
pub use reading::{Field, Leaf, Reading, Sense};
pub use sign_in::SignIn;
pub use signature::Signature;
pub use typed_data::TypedData;
