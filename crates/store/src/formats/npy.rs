//! NumPy files that grow a row at a time, and can be loaded at any moment.
//!
//! A row that a reader may have mapped is never changed or cut off. To drop rows, a resumed run puts a
//! new file in the old one's place.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use pseudosym_num::Complex;

use crate::Error;
use crate::disk::checksum::{self, BUFFER, Summing};
use crate::disk::folder::{Folder, Kind};
use crate::layout::Precision;

/// The size of a header. It is fixed, so that the count of rows can be rewritten in place.
pub(crate) const HEADER_BYTES: usize = 192;

/// What a file holds. In double-double an array has two: `<stem>.npy`, and `<stem>.lo.npy` with what
/// that one rounds off.
#[derive(Clone)]
pub(crate) struct Format {
    pub(crate) name: String,
    is_complex: bool,
    row_shape: Vec<usize>,
    /// Which word of each number it has, and how many a number has.
    word: usize,
    words: usize,
}

/// The rows in a file from before, which a run keeps.
#[derive(Clone, Default)]
pub(crate) struct Kept {
    /// Where the rows start in the file.
    start: u64,
    rows: u64,
    sum: Hasher,
    /// How many whole rows the file has in all.
    pub(crate) found: u64,
    /// Whether the file is just as the run would write it, so that it can grow where it is.
    is_in_form: bool,
}

/// Why a run cannot go on with a file.
pub(crate) fn unfit(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::Resume {
        reason: format!("{} {why}", path.display()),
    }
}

impl Format {
    /// The files of one array.
    pub(crate) fn of(
        stem: &str,
        precision: Precision,
        is_complex: bool,
        row_shape: &[usize],
    ) -> Vec<Self> {
        let (names, words) = (
            [format!("{stem}.npy"), format!("{stem}.lo.npy")],
            precision as usize,
        );
        let file = |(name, word)| Self {
            name,
            is_complex,
            row_shape: row_shape.to_vec(),
            word,
            words,
        };
        names.into_iter().zip(0..words).map(file).collect()
    }

    fn descriptor(&self) -> &'static str {
        if self.is_complex { "<c16" } else { "<f8" }
    }

    pub(crate) fn row_bytes(&self) -> u64 {
        (8 << u8::from(self.is_complex)) * self.row_shape.iter().product::<usize>() as u64
    }

    pub(crate) fn header(&self, rows: u64) -> Vec<u8> {
        let row = String::from_iter(self.row_shape.iter().map(|length| format!(" {length},")));
        let descriptor = self.descriptor();
        let dictionary =
            format!("{{'descr': '{descriptor}', 'fortran_order': False, 'shape': ({rows},{row})}}");
        let mut header = b"\x93NUMPY\x01\x00".to_vec();
        header.extend((HEADER_BYTES as u16 - 10).to_le_bytes());
        header.extend(dictionary.bytes());
        header.resize(HEADER_BYTES - 1, b' ');
        header.push(b'\n');
        header
    }

    /// Writes this file's part of `words`, in which each value takes `stride` numbers.
    pub(crate) fn encode(
        &self,
        to: &mut dyn Write,
        words: &[f64],
        stride: usize,
    ) -> io::Result<()> {
        let mut to = BufWriter::with_capacity(BUFFER.min(size_of_val(words)), to);
        for value in words.chunks_exact(stride * self.words) {
            let mut parts = 0..=usize::from(self.is_complex);
            parts.try_for_each(|part| {
                to.write_all(&value[part * self.words + self.word].to_le_bytes())
            })?;
        }
        to.into_inner()
            .map(drop)
            .map_err(|error| error.into_error())
    }

    /// Checks that the file in this folder has this format and at least `rows` of its `things`.
    pub(crate) fn find(&self, folder: &Path, rows: u64, things: &str) -> Result<Kept, Error> {
        let path = folder.join(&self.name);
        let lost = || unfit(&path, format_args!("has lost some of its {rows} {things}"));
        let mut file = match File::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return (rows == 0).then(Kept::default).ok_or_else(lost);
            }
            file => BufReader::new(file.map_err(Error::reading(&path))?),
        };
        let header = crate::formats::npy_header::read(&mut file);
        let header = header.map_err(|_| unfit(&path, "is not a .npy file of numbers"))?;
        let (counted, row_shape) = header.shape.split_first().unwrap_or((&0, &[]));
        let (own, found) = (self.descriptor(), header.descr.as_str().unwrap_or("other"));
        if found != own {
            let why = format_args!("has values of the type `{found}`, but the run wrote `{own}`");
            return Err(unfit(&path, why));
        }
        if header.fortran_order || row_shape != self.row_shape {
            let (order, own) = (
                if header.fortran_order { "Fortran" } else { "C" },
                &self.row_shape,
            );
            let why = format_args!(
                "has rows of the shape {row_shape:?} in {order} order, but the run wrote {own:?} in C order"
            );
            return Err(unfit(&path, why));
        }
        let bytes = rows.saturating_mul(self.row_bytes());
        let mut read = || {
            let (start, mut head) = (file.stream_position()?, Vec::new());
            let stored = file.get_ref().metadata()?.len() - start;
            let sum = checksum::of(file.by_ref().take(bytes))?;
            file.rewind()?;
            file.by_ref().take(start).read_to_end(&mut head)?;
            Ok(Kept {
                start,
                rows,
                sum,
                found: (stored / self.row_bytes()).min(*counted as u64),
                is_in_form: stored == bytes && head == self.header(rows),
            })
        };
        let kept = read().map_err(Error::reading(&path))?;
        (kept.found >= rows).then_some(kept).ok_or_else(lost)
    }

    /// The bytes of a file that was found, from this row on.
    pub(crate) fn read_from(
        &self,
        folder: &Path,
        kept: &Kept,
        row: u64,
    ) -> io::Result<impl Read + use<>> {
        let mut file = File::open(folder.join(&self.name))?;
        file.seek(SeekFrom::Start(kept.start + row * self.row_bytes()))?;
        Ok(BufReader::new(file))
    }

    /// Goes on after the rows that are kept.
    pub(crate) fn open(&self, folder: &Folder, kept: Kept) -> Result<Array, Error> {
        let path = folder.path().join(&self.name);
        if kept.is_in_form {
            folder.adopt(&self.name)?;
        } else {
            folder.write_with(&self.name, Kind::Live, |to| {
                to.write_all(&self.header(kept.rows))?;
                if kept.rows > 0 {
                    let from = self.read_from(folder.path(), &kept, 0)?;
                    io::copy(&mut from.take(kept.rows * self.row_bytes()), to)?;
                }
                Ok(())
            })?;
        }
        Ok(Array {
            file: File::options()
                .write(true)
                .open(&path)
                .map_err(Error::writing(&path))?,
            path,
            format: self.clone(),
            rows: kept.rows,
            sums: [kept.sum.clone(), kept.sum],
        })
    }
}

impl Kept {
    pub(crate) fn checksum(&self) -> u32 {
        self.sum.clone().finalize()
    }

    /// The space that it takes for a moment to keep the rows.
    pub(crate) fn copy_bytes(&self, format: &Format) -> u64 {
        u64::from(!self.is_in_form) * self.rows * format.row_bytes()
    }
}

/// A file that is growing. What is written to it is the next row, which counts once it is committed.
pub(crate) struct Array {
    pub(crate) path: PathBuf,
    file: File,
    format: Format,
    rows: u64,
    /// The checksum of the rows, and that with the next.
    sums: [Hasher; 2],
}

impl Array {
    fn end(&self) -> u64 {
        HEADER_BYTES as u64 + self.rows * self.format.row_bytes()
    }

    /// The name of the file, and the checksum of its rows.
    pub(crate) fn checksum(&self) -> (String, u32) {
        (self.format.name.clone(), self.sums[0].clone().finalize())
    }

    pub(crate) fn next_row(&mut self) -> io::Result<impl Write> {
        self.file.seek(SeekFrom::Start(self.end()))?;
        self.sums[1] = self.sums[0].clone();
        Ok(Summing(&self.file, &mut self.sums[1]))
    }

    pub(crate) fn commit(&mut self) -> Result<(), Error> {
        (self.rows, self.sums[0]) = (self.rows + 1, self.sums[1].clone());
        let outcome =
            (self.file.rewind()).and_then(|()| self.file.write_all(&self.format.header(self.rows)));
        outcome.map_err(Error::writing(&self.path))
    }

    /// Frees the space of a row that has failed. That failure is the one to report.
    pub(crate) fn abandon(&mut self) {
        let _ = self.file.set_len(self.end());
    }

    /// Waits until the rows are on the disk, so that a checkpoint may count on them.
    pub(crate) fn sync(&self) -> Result<(), Error> {
        self.file.sync_data().map_err(Error::writing(&self.path))
    }
}

/// Reads the values of an [`Array`] to 16 digits. It is fastest if they are asked for in order.
pub(crate) struct Reader {
    file: BufReader<File>,
    position: i64,
    is_complex: bool,
}

impl Reader {
    pub(crate) fn open(folder: &Path, stem: &str, is_complex: bool) -> io::Result<Self> {
        let file = BufReader::new(File::open(folder.join(format!("{stem}.npy")))?);
        Ok(Self {
            file,
            position: 0,
            is_complex,
        })
    }

    /// The value at an `index`, which is counted through all rows.
    pub(crate) fn value(&mut self, index: u64) -> io::Result<Complex<f64>> {
        let (mut parts, size) = ([[0; 8]; 2], if self.is_complex { 16 } else { 8 });
        let start = HEADER_BYTES as i64 + index as i64 * size;
        self.file.seek_relative(start - self.position)?;
        self.position = start + size;
        self.file
            .read_exact(&mut parts.as_flattened_mut()[..size as usize])?;
        let [re, im] = parts.map(f64::from_le_bytes);
        Ok(Complex::new(re, im))
    }
}
