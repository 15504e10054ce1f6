//! A passing batch, changed at random, is refused or stays within what was asked.
