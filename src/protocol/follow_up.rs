//! What a protocol does around a signature or a transaction of its own.

pub trait FollowUps: Sync {}
