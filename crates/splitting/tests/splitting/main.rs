//! The ready problems, and every method through them.

mod kepler;
