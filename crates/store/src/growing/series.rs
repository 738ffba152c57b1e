//! Arrays that grow together: each gets a row, or none does.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::path::Path;

use crc32fast::Hasher;
use pseudosym_core::Communicator;

use crate::Error;
use crate::disk::checksum::{self, Summing};
use crate::disk::folder::Folder;
use crate::disk::funnel::{in_turn, on_root};
use crate::formats::npy::{Array, Format, Kept, unfit};

/// The checksum of the rows in each file, by its name.
pub(crate) type Checksums = BTreeMap<String, u32>;

/// This rank's part of a row of one array, as words, and how many numbers each value takes in them.
pub(crate) type Part<'a> = (&'a [f64], usize);

const ANOTHER: &str =
    "holds other values than the run wrote, so it was changed or is another run's";

/// The files of a series, before they are opened. All but the first rank have found nothing in them.
pub(crate) struct Found {
    formats: Vec<Format>,
    pub(crate) kept: Vec<Kept>,
}

impl Found {
    /// Files that are yet to be made.
    pub(crate) fn none(formats: Vec<Format>) -> Self {
        let kept = vec![Kept::default(); formats.len()];
        Self { formats, kept }
    }

    /// For all ranks: checks that each file starts with the `rows` of `things` that have these checksums.
    pub(crate) fn checked(
        folder: &Folder,
        formats: Vec<Format>,
        (rows, things): (u64, &str),
        checksums: &Checksums,
    ) -> Result<Self, Error> {
        let find = |format: &Format| {
            let kept = format.find(folder.path(), rows, things)?;
            match checksums.get(&format.name) {
                Some(&sum) if sum != kept.checksum() => {
                    Err(unfit(&folder.path().join(&format.name), ANOTHER))
                }
                _ => Ok(kept),
            }
        };
        let kept = folder.on_root(|| formats.iter().map(find).collect())?;
        Ok(Self { formats, kept })
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = (&Format, &Kept)> {
        self.formats.iter().zip(&self.kept)
    }

    /// The checksum of one row in each file that has it.
    pub(crate) fn sums_of_row(&self, folder: &Path, row: u64) -> Result<Vec<Option<u32>>, Error> {
        let sum = |(format, kept): (&Format, &Kept)| {
            let read = || {
                checksum::of(
                    format
                        .read_from(folder, kept, row)?
                        .take(format.row_bytes()),
                )
            };
            let sum = (row < kept.found).then(read).transpose();
            Ok(sum
                .map_err(Error::reading(&folder.join(&format.name)))?
                .map(Hasher::finalize))
        };
        self.files().map(sum).collect()
    }

    /// For all ranks: the checksums that a row of these parts would have. Only the first rank gets them.
    pub(crate) fn sums_of(&self, comm: &Communicator, parts: &[Part<'_>]) -> Vec<u32> {
        let sum = |(format, &(words, stride)): (&Format, &Part<'_>)| {
            let mut sum = Hasher::new();
            let sink = &mut Summing(io::sink(), &mut sum);
            in_turn(comm, sink, |to| format.encode(to, words, stride)).expect("a sink takes all");
            sum.finalize()
        };
        each_part(&self.formats, parts).map(sum).collect()
    }

    /// Refuses a file whose row has another sum than is `due`.
    pub(crate) fn require_sums(
        &self,
        folder: &Path,
        found: &[Option<u32>],
        due: &[u32],
    ) -> Result<(), Error> {
        match (0..found.len()).find(|&at| found[at].is_some_and(|sum| sum != due[at])) {
            Some(at) => Err(unfit(&folder.join(&self.formats[at].name), ANOTHER)),
            None => Ok(()),
        }
    }

    /// The most space that it takes for a moment to open the files.
    pub(crate) fn copy_bytes(&self) -> u64 {
        let each = self.files().map(|(format, kept)| kept.copy_bytes(format));
        each.max().unwrap_or(0)
    }

    /// For all ranks of the `comm` that has the rows: opens the files, to go on after the rows that are kept.
    pub(crate) fn open(self, folder: &Folder, comm: &Communicator) -> Result<Series, Error> {
        let open = |(format, kept): (&Format, &Kept)| format.open(folder, kept.clone());
        Ok(Series {
            arrays: on_root(comm, || self.files().map(open).collect())?,
            formats: self.formats,
            comm: comm.clone(),
        })
    }
}

/// The part for each file, of which an array has one or two.
fn each_part<'a, 'p>(
    formats: &'a [Format],
    parts: &'a [Part<'p>],
) -> impl Iterator<Item = (&'a Format, &'a Part<'p>)> {
    let files = formats.len() / parts.len();
    (formats.iter().enumerate()).map(move |(at, format)| (format, &parts[at / files]))
}

pub(crate) struct Series {
    comm: Communicator,
    formats: Vec<Format>,
    /// The open files. Only the first rank has them.
    arrays: Vec<Array>,
}

impl Series {
    /// For all ranks: adds a row to each array.
    pub(crate) fn append(&mut self, parts: &[Part<'_>]) -> Result<(), Error> {
        let mut outcome = Ok(());
        for (at, (format, &(words, stride))) in each_part(&self.formats, parts).enumerate() {
            let send = |file: &mut dyn Write| {
                in_turn(&self.comm, file, |to| format.encode(to, words, stride))
            };
            let Some(array) = self.arrays.get_mut(at) else {
                send(&mut io::sink()).expect("the first rank takes all");
                continue;
            };
            let written = match array.next_row() {
                Ok(mut row) => send(&mut row),
                Err(error) => send(&mut io::sink()).and(Err(error)),
            };
            outcome = outcome.and(written.map_err(Error::writing(&array.path)));
        }
        match outcome {
            Ok(()) => outcome = self.arrays.iter_mut().try_for_each(Array::commit),
            Err(_) => self.arrays.iter_mut().for_each(Array::abandon),
        }
        Error::settle(&self.comm, outcome)
    }

    /// Waits until the rows are on the disk, and notes their checksums.
    pub(crate) fn sync(&self, checksums: &mut Checksums) -> Result<(), Error> {
        checksums.extend(self.arrays.iter().map(Array::checksum));
        self.arrays.iter().try_for_each(Array::sync)
    }
}
