//! What a request is held to, by the words that led to it.
