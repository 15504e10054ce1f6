//! The balance checks that a foreign batch carries, and the report of what really moved.
