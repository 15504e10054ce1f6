//! The binary against the devnet. Each test has a chain and a state folder of its own.

// A test fails by panicking, and so do its helpers.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod adding;
mod bad_input;
mod bridges;
mod conformance;
mod conversation;
mod delegation;
mod detours;
mod drain_vectors;
mod effects;
mod engine;
mod exactly_once;
mod examples;
mod faults;
mod guard;
mod hints;
mod idempotency;
mod layout;
mod lending;
mod logging;
mod lookups;
mod manifests;
mod manual;
mod mcp;
mod model_faults;
mod models;
mod modes;
mod nodes;
mod old_state;
mod operations;
mod orders;
mod paymasters;
mod permissions;
mod policy;
mod releases;
mod remote;
mod replacing;
mod routes;
mod serve;
mod serve_exposed;
mod sessions;
mod settings;
mod signatures;
mod signers;
mod signing;
mod spend_permissions;
mod staking;
mod support;
mod swaps;
mod templates;
mod tokens;
mod typed_data;
mod vaults;
mod wallets;
