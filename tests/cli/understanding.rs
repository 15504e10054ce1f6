//! What is not understood in a foreign request, and false alarms.
