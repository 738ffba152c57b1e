//! How an integrator stores its history, so that any number of ranks can read it back.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

use std::io;

/// Takes the words of a history.
pub trait Sink {
    /// Writes words that are the same on every rank.
    fn common(&mut self, words: &[u64]) -> io::Result<()>;

    /// Writes the next values of a vector that is laid out as the state is.
    fn vector(&mut self, words: &[u64]) -> io::Result<()>;

    /// Writes words that have a meaning only while the state is divided among the ranks as it is now.
    fn private(&mut self, words: &[u64]) -> io::Result<()>;
}

/// Gives back what a [`Sink`] took.
pub trait Source {
    /// Reads the words that [`Sink::common`] wrote.
    fn common(&mut self, words: &mut [u64]) -> io::Result<()>;

    /// Reads the values that [`Sink::vector`] wrote.
    fn vector(&mut self, words: &mut [u64]) -> io::Result<()>;

    /// Reads the words that [`Sink::private`] wrote. If the state was divided otherwise, `words`
    /// stay as they are.
    fn private(&mut self, words: &mut [u64]) -> io::Result<()>;
}
