//! The stored form of a history: little-endian words, and a checksum after the last.

use std::io::{self, Read, Write};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use crc32fast::Hasher;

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

pub(crate) struct Writer<'a>(&'a mut dyn Write, Hasher);

impl<'a> Writer<'a> {
    pub(crate) fn new(to: &'a mut dyn Write) -> Self {
        Self(to, Hasher::new())
    }

    /// Writes values that are made of 64-bit words.
    pub(crate) fn put<T: Pod>(&mut self, values: &[T]) -> io::Result<()> {
        let mut buffer = [[0; 8]; BATCH];
        for words in cast_slice::<T, u64>(values).chunks(BATCH) {
            for (bytes, word) in buffer.iter_mut().zip(words) {
                *bytes = word.to_le_bytes();
            }
            let bytes = buffer[..words.len()].as_flattened();
            self.1.update(bytes);
            self.0.write_all(bytes)?;
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.0.write_all(&self.1.finalize().to_le_bytes())
    }
}

pub(crate) struct Reader<'a>(&'a mut dyn Read, Hasher);

impl<'a> Reader<'a> {
    pub(crate) fn new(from: &'a mut dyn Read) -> Self {
        Self(from, Hasher::new())
    }

    pub(crate) fn fill<T: Pod>(&mut self, values: &mut [T]) -> io::Result<()> {
        let bytes = cast_slice_mut(values);
        self.0.read_exact(bytes)?;
        self.1.update(bytes);
        for word in cast_slice_mut::<T, u64>(values) {
            *word = u64::from_le(*word);
        }
        Ok(())
    }

    pub(crate) fn take<T: Pod, const N: usize>(&mut self) -> io::Result<[T; N]> {
        let mut values = [T::zeroed(); N];
        self.fill(&mut values)?;
        Ok(values)
    }

    /// Reads counts, none of which may be over its limit.
    pub(crate) fn counts<const N: usize>(&mut self, most: [usize; N]) -> io::Result<[usize; N]> {
        let counts: [u64; N] = self.take()?;
        ensure(counts.iter().zip(most).all(|(&n, most)| n <= most as u64))?;
        Ok(counts.map(|count| count as usize))
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        let mut checksum = [0; 4];
        self.0.read_exact(&mut checksum)?;
        ensure(u32::from_le_bytes(checksum) == self.1.finalize())
    }
}
