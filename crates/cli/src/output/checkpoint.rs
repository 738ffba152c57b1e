//! The file from which a run resumes. `docs/command.md` gives its layout.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use num_complex::Complex;
use pseudosym_num::Real;
use serde::{Deserialize, Serialize};

use super::folder::Folder;
use super::pictures::History;
use crate::Error;

pub(crate) const FILE: &str = "checkpoint.bin";
const MAGIC: &[u8; 12] = b"pseudosym-cp";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    /// The settings in every digit, without the end.
    pub(crate) problem: serde_json::Value,
    /// The words of the end time.
    pub(crate) end: [f64; 2],
    pub(crate) bookmark: Vec<u8>,
    pub(crate) snapshots: u64,
    pub(crate) seconds: f64,
    pub(crate) warnings: Vec<String>,
}

/// Passes bytes through, and sums them.
struct Summed<T> {
    inner: T,
    sum: crc32fast::Hasher,
}

impl<T: Write> Write for Summed<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(bytes)?;
        self.sum.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

fn summed<T>(inner: T) -> Summed<T> {
    Summed {
        inner,
        sum: crc32fast::Hasher::new(),
    }
}

pub(crate) fn write<R: Real>(
    folder: &Folder,
    header: &Header,
    history: &History,
    state: &[Complex<R>],
) -> Result<(), Error> {
    folder.write_with(FILE, |file| {
        let mut body = io::BufWriter::with_capacity(1 << 16, summed(file));
        let header = serde_json::to_vec(header)?;
        body.write_all(MAGIC)?;
        body.write_all(&VERSION.to_le_bytes())?;
        let columns = history.rows.first().map_or(0, Vec::len);
        for count in [header.len(), history.rows.len(), columns, state.len()] {
            body.write_all(&(count as u64).to_le_bytes())?;
        }
        body.write_all(&header)?;
        let state: &[f64] = bytemuck::cast_slice(state);
        let mut numbers = history.rows.iter().flatten().chain(state);
        numbers.try_for_each(|word| body.write_all(&word.to_le_bytes()))?;
        let Summed { inner, sum } = body.into_inner().map_err(io::IntoInnerError::into_error)?;
        inner.write_all(&sum.finalize().to_le_bytes())
    })
}

/// A checkpoint that has passed its checksum, and has been read up to the state.
pub(crate) struct Checkpoint {
    pub(crate) header: Header,
    pub(crate) history: History,
    path: PathBuf,
    file: BufReader<File>,
    state_length: u64,
}

fn bytes<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn damaged(path: &Path) -> Error {
    Error::Resume {
        reason: format!("{} is damaged, or is no checkpoint", path.display()),
    }
}

impl Checkpoint {
    pub(crate) fn open(folder: &Folder) -> Result<Self, Error> {
        let path = folder.path().join(FILE);
        let open = || {
            File::open(&path)
                .map(BufReader::new)
                .map_err(Error::reading(&path))
        };
        let mut file = open()?;
        if bytes(&mut file).ok().as_ref() != Some(MAGIC) {
            return Err(damaged(&path));
        }
        let version = bytes(&mut file)
            .map(u32::from_le_bytes)
            .map_err(|_| damaged(&path))?;
        if version != VERSION {
            let reason = format!(
                "the checkpoint is in format {version}, and this version of pseudosym reads \
                 format {VERSION}; use the version that wrote it"
            );
            return Err(Error::Resume { reason });
        }
        Self::verify(open()?)
            .and_then(|()| Self::read(file, &path))
            .map_err(|_| damaged(&path))
    }

    fn verify(mut file: BufReader<File>) -> io::Result<()> {
        let length = file.get_ref().metadata()?.len();
        let mut sink = summed(io::sink());
        io::copy(&mut file.by_ref().take(length.saturating_sub(4)), &mut sink)?;
        let is_whole = sink.sum.finalize().to_le_bytes() == bytes(&mut file)?;
        is_whole
            .then_some(())
            .ok_or(io::ErrorKind::InvalidData.into())
    }

    fn read(mut file: BufReader<File>, path: &Path) -> io::Result<Self> {
        let mut count = || bytes(&mut file).map(u64::from_le_bytes);
        let (header_length, rows, columns, state_length) = (count()?, count()?, count()?, count()?);
        let header = serde_json::from_reader(file.by_ref().take(header_length))?;
        let mut row = || {
            let words = (0..columns.max(1)).map(|_| bytes(&mut file).map(f64::from_le_bytes));
            words.collect::<io::Result<Vec<_>>>()
        };
        let history = History {
            rows: (0..rows).map(|_| row()).collect::<io::Result<_>>()?,
        };
        Ok(Self {
            header,
            history,
            path: path.to_owned(),
            file,
            state_length,
        })
    }

    /// Replaces `state`, which must be of the same problem, by the saved one.
    pub(crate) fn read_state<R: Real>(&mut self, state: &mut [Complex<R>]) -> Result<(), Error> {
        if state.len() as u64 != self.state_length {
            return Err(damaged(&self.path));
        }
        // Word for word: building a double-double from its words could renormalise it.
        for word in bytemuck::cast_slice_mut::<_, f64>(state) {
            *word = f64::from_le_bytes(bytes(&mut self.file).map_err(|_| damaged(&self.path))?);
        }
        Ok(())
    }
}
