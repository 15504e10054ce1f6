//! Limits in dollars, and receipts that count as what they stand for.
