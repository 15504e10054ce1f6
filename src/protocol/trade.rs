//! The arguments of the shared verb "swap", and the limit on a trade.
