//! One engine that serves many requests.
