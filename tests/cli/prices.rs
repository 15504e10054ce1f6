//! What assets are worth, and what that costs in round trips.
