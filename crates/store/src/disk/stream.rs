//! One stream of words, of which several ranks each have their own parts.
//!
//! Whatever the number of ranks, the bytes are those of one process, but for a private section.

use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use bytemuck::{cast_slice, cast_slice_mut};
use crc32fast::Hasher;
use pseudosym_core::Communicator;
use pseudosym_core::archive::{Sink, Source};

use crate::disk::checksum::{self, BUFFER, Summing, joined};
use crate::disk::funnel::in_turn;

/// The stream that all ranks write. Only the first rank's file gets any bytes. A failure shows only
/// at the end, since the other ranks count on this one until then.
pub(crate) struct Writer<'a> {
    comm: Communicator,
    file: BufWriter<&'a mut dyn Write>,
    sum: Hasher,
    outcome: io::Result<()>,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(comm: &Communicator, file: &'a mut dyn Write) -> Self {
        Self {
            comm: comm.clone(),
            file: BufWriter::with_capacity(BUFFER, file),
            sum: Hasher::new(),
            outcome: Ok(()),
        }
    }

    fn attempt(&mut self, act: impl FnOnce(&Communicator, &mut dyn Write) -> io::Result<()>) {
        match self.outcome {
            Ok(()) if self.comm.is_root() => {
                self.outcome = act(&self.comm, &mut Summing(&mut self.file, &mut self.sum));
            }
            _ => _ = act(&self.comm, &mut io::sink()),
        }
    }

    /// Writes bytes that every rank has.
    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.attempt(|_, file| file.write_all(bytes));
    }

    /// Ends the file with the checksum of all before it.
    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.bytes(&self.sum.clone().finalize().to_le_bytes());
        self.outcome.and_then(|()| self.file.flush())
    }
}

impl Sink for Writer<'_> {
    fn common(&mut self, words: &[u64]) -> io::Result<()> {
        self.attempt(|_, file| write_words(file, words));
        Ok(())
    }

    /// Takes the words of each rank in turn.
    fn vector(&mut self, words: &[u64]) -> io::Result<()> {
        self.attempt(|comm, file| in_turn(comm, file, |to| write_words(to, words)));
        Ok(())
    }

    fn private(&mut self, words: &[u64]) -> io::Result<()> {
        let total = self.comm.total(words.len() as f64).hi();
        self.common(&[self.comm.ranks() as u64, total as u64])?;
        self.vector(words)
    }
}

fn write_words(to: &mut dyn Write, words: &[u64]) -> io::Result<()> {
    let mut buffer = [0; 512];
    for words in words.chunks(buffer.len()) {
        let batch = &mut buffer[..words.len()];
        batch
            .iter_mut()
            .zip(words)
            .for_each(|(to, word)| *to = word.to_le());
        to.write_all(cast_slice(batch))?;
    }
    Ok(())
}

pub(crate) trait Origin: Read + Seek {}

impl<T: Read + Seek> Origin for T {}

pub(crate) struct Reader<'a> {
    pub(crate) comm: Communicator,
    pub(crate) file: BufReader<Box<dyn Origin + 'a>>,
}

impl Reader<'_> {
    /// Whether the bytes from `start` on end in their checksum. Each rank sums a share.
    pub(crate) fn is_whole(&mut self, start: u64) -> io::Result<bool> {
        let (comm, file) = (&self.comm, &mut self.file);
        let (end, mut stored) = (file.seek(SeekFrom::End(-4))?, [0; 4]);
        file.read_exact(&mut stored)?;
        let share = comm.block(comm.rank(), end.saturating_sub(start) as usize);
        file.seek(SeekFrom::Start(start + share.start as u64))?;
        let sum = checksum::of(file.by_ref().take(share.len() as u64))?;
        Ok(joined(comm, sum, share.len() as u64)
            .finalize()
            .to_le_bytes()
            == stored)
    }
}

impl Source for Reader<'_> {
    fn common(&mut self, words: &mut [u64]) -> io::Result<()> {
        self.file.read_exact(cast_slice_mut(words))?;
        words
            .iter_mut()
            .for_each(|word| *word = u64::from_le(*word));
        Ok(())
    }

    /// Reads this rank's words of a vector, which another number of ranks may have written.
    fn vector(&mut self, words: &mut [u64]) -> io::Result<()> {
        let all = self.comm.concatenate(&[size_of_val(words) as i64]);
        let rank = self.comm.rank();
        let [before, after] = [&all[..rank], &all[rank + 1..]].map(|part| part.iter().sum());
        self.file.seek_relative(before)?;
        self.common(words)?;
        self.file.seek_relative(after)
    }

    fn private(&mut self, words: &mut [u64]) -> io::Result<()> {
        let mut counts = [0; 2];
        self.common(&mut counts)?;
        match counts {
            [ranks, _] if ranks == self.comm.ranks() as u64 => self.vector(words),
            [_, total] => self.file.seek_relative(total.saturating_mul(8) as i64),
        }
    }
}
