//! The stored form of a history: little-endian words, and a checksum after the last.

use std::io::{self, Read, Write};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use crc32fast::Hasher;
use pseudosym_core::archive::{Sink, Source};

/// The words that are converted at a time.
const BATCH: usize = 512;

pub(crate) fn damaged() -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        "the integrator's history is damaged, or belongs to another method, equation or version",
    )
}

pub(crate) fn ensure(plausible: bool) -> io::Result<()> {
    if plausible { Ok(()) } else { Err(damaged()) }
}

/// Writes values that are made of 64-bit words.
pub(crate) struct Writer<'a>(pub &'a mut dyn Sink);

impl Writer<'_> {
    pub(crate) fn put<T: Pod>(&mut self, values: &[T]) -> io::Result<()> {
        self.0.common(cast_slice(values))
    }

    /// Values whose number the reader does not know.
    pub(crate) fn list(&mut self, values: &[f64]) -> io::Result<()> {
        self.put(&[values.len() as u64])?;
        self.put(values)
    }

    pub(crate) fn vector<T: Pod>(&mut self, values: &[T]) -> io::Result<()> {
        self.0.vector(cast_slice(values))
    }
}

pub(crate) struct Reader<'a>(pub &'a mut dyn Source);

impl Reader<'_> {
    pub(crate) fn vector<T: Pod>(&mut self, values: &mut [T]) -> io::Result<()> {
        self.0.vector(cast_slice_mut(values))
    }

    pub(crate) fn take<T: Pod, const N: usize>(&mut self) -> io::Result<[T; N]> {
        let mut values = [T::zeroed(); N];
        self.0.common(cast_slice_mut(&mut values))?;
        Ok(values)
    }

    /// The inverse of [`Writer::list`].
    pub(crate) fn list(&mut self) -> io::Result<Vec<f64>> {
        let [count] = self.take::<u64, 1>()?;
        (0..count)
            .map(|_| self.take().map(|[value]| value))
            .collect()
    }

    /// Reads counts, none of which may be over its limit.
    pub(crate) fn counts<const N: usize>(&mut self, most: [usize; N]) -> io::Result<[usize; N]> {
        let counts: [u64; N] = self.take()?;
        ensure(counts.iter().zip(most).all(|(&n, most)| n <= most as u64))?;
        Ok(counts.map(|count| count as usize))
    }
}

/// The bytes of one process's history.
pub(crate) struct Stream<T>(T, Hasher);

impl<T> Stream<T> {
    pub(crate) fn new(bytes: T) -> Self {
        Self(bytes, Hasher::new())
    }
}

impl Stream<&mut dyn Write> {
    pub(crate) fn finish(self) -> io::Result<()> {
        self.0.write_all(&self.1.finalize().to_le_bytes())
    }
}

impl Sink for Stream<&mut dyn Write> {
    fn common(&mut self, words: &[u64]) -> io::Result<()> {
        let mut buffer = [[0; 8]; BATCH];
        for words in words.chunks(BATCH) {
            for (bytes, word) in buffer.iter_mut().zip(words) {
                *bytes = word.to_le_bytes();
            }
            let bytes = buffer[..words.len()].as_flattened();
            self.1.update(bytes);
            self.0.write_all(bytes)?;
        }
        Ok(())
    }

    fn vector(&mut self, words: &[u64]) -> io::Result<()> {
        self.common(words)
    }

    fn private(&mut self, words: &[u64]) -> io::Result<()> {
        self.common(words)
    }
}

impl Stream<&mut dyn Read> {
    pub(crate) fn verify(self) -> io::Result<()> {
        let mut checksum = [0; 4];
        self.0.read_exact(&mut checksum)?;
        ensure(u32::from_le_bytes(checksum) == self.1.finalize())
    }
}

impl Source for Stream<&mut dyn Read> {
    fn common(&mut self, words: &mut [u64]) -> io::Result<()> {
        let bytes = cast_slice_mut(words);
        self.0.read_exact(bytes)?;
        self.1.update(bytes);
        words
            .iter_mut()
            .for_each(|word| *word = u64::from_le(*word));
        Ok(())
    }

    fn vector(&mut self, words: &mut [u64]) -> io::Result<()> {
        self.common(words)
    }

    fn private(&mut self, words: &mut [u64]) -> io::Result<()> {
        self.common(words)
    }
}
