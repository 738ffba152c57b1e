//! The file from which a run resumes: a header in JSON, the rows of its pictures, its states, and a checksum.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use pseudosym_core::Communicator;
use pseudosym_core::archive::{Sink, Source};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::disk::stream::{Reader, Writer};
use crate::{Error, Layout, Written};

const MAGIC: &[u8; 12] = b"pseudosym-cp";
/// The version of the format. Version 1 differs only in the keys of the header.
const VERSION: u32 = 2;

/// The keys of the solver, and those of the folder.
#[derive(Serialize, Deserialize)]
struct Header<H, W> {
    #[serde(flatten)]
    run: H,
    #[serde(flatten)]
    written: W,
}

/// For all ranks: writes a checkpoint with the keys of a `run`, and the states that `fill` gives.
pub fn write(
    to: &mut dyn Write,
    layout: &Layout,
    run: &impl Serialize,
    written: &Written,
    fill: impl FnOnce(&mut dyn Sink) -> io::Result<()>,
) -> io::Result<()> {
    let (history, header) = (
        &written.history,
        serde_json::to_vec(&Header { run, written })?,
    );
    let mut file = Writer::new(&layout.comm, to);
    file.bytes(MAGIC);
    file.bytes(&VERSION.to_le_bytes());
    let (columns, values) = (history.first().map_or(0, Vec::len), layout.values());
    file.common(&[header.len(), history.len(), columns, values].map(|count| count as u64))?;
    file.bytes(&header);
    (history.iter()).try_for_each(|row| file.common(bytemuck::cast_slice(row)))?;
    fill(&mut file)?;
    file.finish()
}

/// A checkpoint that has passed its checksum, and has been read up to the first state.
#[allow(missing_debug_implementations, reason = "it holds any reader")]
pub struct Checkpoint<'a> {
    written: Written,
    rest: Reader<'a>,
    values: u64,
}

fn bytes<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

impl<'a> Checkpoint<'a> {
    /// For all ranks: the keys of the run, and the rest of the file.
    pub fn open<H: DeserializeOwned>(
        mut file: impl Read + Seek + 'a,
        comm: &Communicator,
    ) -> Result<(H, Self), Error> {
        let start = file.stream_position().map_err(|_| Error::damaged())?;
        if bytes(&mut file).ok().as_ref() != Some(MAGIC) {
            return Err(Error::damaged());
        }
        let version = u32::from_le_bytes(bytes(&mut file).map_err(|_| Error::damaged())?);
        if !(1..=VERSION).contains(&version) {
            let reason = format!(
                "the checkpoint is in format {version}, and this version of pseudosym reads \
                 formats up to {VERSION}; use the version that wrote it"
            );
            return Err(Error::Resume { reason });
        }
        let mut reader = Reader {
            comm: comm.clone(),
            file: BufReader::new(Box::new(file)),
        };
        let verified = || {
            if !reader.is_whole(start)? {
                return Err(io::ErrorKind::InvalidData.into());
            }
            reader.file.seek(SeekFrom::Start(start + 16))?;
            Self::read(reader)
        };
        verified().map_err(|_| Error::damaged())
    }

    fn read<H: DeserializeOwned>(mut rest: Reader<'a>) -> io::Result<(H, Self)> {
        let file = &mut rest.file;
        let mut count = || bytes(file).map(u64::from_le_bytes);
        let (header_length, rows, columns, values) = (count()?, count()?, count()?, count()?);
        let Header { run, mut written }: Header<H, Written> =
            serde_json::from_reader(file.by_ref().take(header_length))?;
        let row = |_| {
            (0..columns.max(1))
                .map(|_| bytes(file).map(f64::from_le_bytes))
                .collect()
        };
        written.history = (0..rows).map(row).collect::<io::Result<_>>()?;
        Ok((
            run,
            Self {
                written,
                rest,
                values,
            },
        ))
    }

    /// The file from its first state on, which must have this `layout`.
    pub fn states(&mut self, layout: &Layout) -> Result<&mut dyn Source, Error> {
        let fits = layout.values() as u64 == self.values;
        if fits {
            Ok(&mut self.rest)
        } else {
            Err(Error::damaged())
        }
    }

    /// Lets go of the file, which a later checkpoint replaces.
    pub fn close(self) -> Written {
        self.written
    }
}
