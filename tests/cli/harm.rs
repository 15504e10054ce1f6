//! Harmful batches of each kind, and their honest twins, by a backend, a model and MCP.
