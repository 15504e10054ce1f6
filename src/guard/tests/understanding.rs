//! What is not understood in a foreign request.
