//! Numbers in 16 and 32 digits.
