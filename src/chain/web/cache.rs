//! Recent replies of one web API.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use alloy::primitives::{B256, keccak256};
use serde_json::Value;

use super::request::ApiRequest;
use crate::types::locked;

const MOST_REPLIES: usize = 64;
/// In bytes. A larger reply is not kept.
const LARGEST_REPLY: usize = 1 << 20;

/// Clones share the replies.
#[derive(Clone, Default)]
pub struct ReplyCache(Arc<Mutex<HashMap<CacheKey, CachedReply>>>);

#[derive(PartialEq, Eq, Hash)]
struct CacheKey {
    path: Vec<String>,
    query: Vec<(String, String)>,
    /// On a server, what one user's key fetched is not for another.
    key_hash: Option<B256>,
}

struct CachedReply {
    fetched_at: Instant,
    body: Value,
}

impl CacheKey {
    fn of(request: &ApiRequest<'_>) -> Self {
        Self {
            path: request.path.clone(),
            query: request.query.clone(),
            key_hash: request.secret().map(|key| keccak256(key.reveal())),
        }
    }
}

impl ReplyCache {
    pub fn get(&self, request: &ApiRequest<'_>) -> Option<Value> {
        let replies = locked(&self.0);
        let reply = replies.get(&CacheKey::of(request))?;
        let is_fresh = reply.fetched_at.elapsed() < request.keep;
        is_fresh.then(|| reply.body.clone())
    }

    pub fn put(&self, request: &ApiRequest<'_>, body: &Value) {
        if request.keep.is_zero() || body.to_string().len() > LARGEST_REPLY {
            return;
        }
        let mut replies = locked(&self.0);
        if replies.len() >= MOST_REPLIES {
            replies.clear();
        }
        let reply = CachedReply {
            fetched_at: Instant::now(),
            body: body.clone(),
        };
        replies.insert(CacheKey::of(request), reply);
    }
}
