//! The table of a sheet as a resumed run finds it, perhaps saved again by a spreadsheet.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use csv::{ByteRecord, Reader, ReaderBuilder, Trim};
use pseudosym_num::DoubleDouble;

use super::records::{Sheet, header, line};
use crate::Error;
use crate::formats::npy::unfit;
use crate::layout::Precision;

/// A spreadsheet keeps this share of a number, however many digits it then prints.
const SPREADSHEET: f64 = 1e-14;
const LOST: &str = "has lost some of its rows";

pub(super) struct Saved {
    path: PathBuf,
    reader: Reader<BufReader<File>>,
    /// Whether its last line is whole. A crash may have cut it.
    is_ended: bool,
}

/// The cells of a line, with decimal points, and the number of that line.
type Row = (Vec<String>, u64);

impl Saved {
    pub(super) fn open(folder: &Path, sheet: &Sheet) -> Result<Self, Error> {
        let path = folder.join(&sheet.table);
        let open = || {
            let (mut file, mut last) = (File::open(&path)?, [0]);
            let is_ended = file.seek(SeekFrom::End(-1)).is_ok()
                && file.read(&mut last)? == 1
                && b"\r\n".contains(&last[0]);
            file.rewind()?;
            let mut file = BufReader::new(file);
            // The first heading is `t`, so the first of these divides the cells.
            let delimiter = file.fill_buf()?.iter().find(|byte| b",;\t".contains(byte));
            let mut builder = ReaderBuilder::new();
            builder
                .delimiter(*delimiter.unwrap_or(&b','))
                .has_headers(false);
            Ok((
                builder.flexible(true).trim(Trim::All).from_reader(file),
                is_ended,
            ))
        };
        let (reader, is_ended) = open().map_err(Error::reading(&path))?;
        Ok(Self {
            path,
            reader,
            is_ended,
        })
    }

    fn next(&mut self) -> Result<Option<Row>, Error> {
        let mut record = ByteRecord::new();
        while (self.reader.read_byte_record(&mut record))
            .map_err(|error| Error::reading(&self.path)(error.into()))?
        {
            if record.iter().any(|cell| !cell.is_empty()) {
                let cells = record
                    .iter()
                    .map(|cell| String::from_utf8_lossy(cell).replace(',', "."));
                return Ok(Some((
                    cells.collect(),
                    record.position().map_or(0, |at| at.line()),
                )));
            }
        }
        Ok(None)
    }

    /// Why the table does not start with the run's header, if it does not.
    fn misheaded(&mut self, sheet: &Sheet) -> Result<Option<String>, Error> {
        let (header, found) = (header(sheet), self.next()?.unwrap_or_default().0.join(","));
        let (own, found) = (header.trim_end(), found.trim_end_matches(','));
        // A spreadsheet may spoil the letters beyond ASCII.
        let is_same = |(own, found): (&str, &str)| own == found || !own.is_ascii();
        let fits = own.split(',').count() == found.split(',').count()
            && own.split(',').zip(found.split(',')).all(is_same);
        Ok(match found {
            _ if fits => None,
            _ if own.starts_with(found) => Some(LOST.into()),
            _ => Some(format!("does not have the run's columns, `{own}`")),
        })
    }

    /// Checks that the table shows the first `count` of the `records`, and then nothing but the others.
    /// So nothing of the user's is lost when it is written again.
    pub(super) fn check(
        mut self,
        sheet: &Sheet,
        mut records: impl Iterator<Item = io::Result<Vec<DoubleDouble>>>,
        count: u64,
    ) -> Result<(), Error> {
        let (mut fault, mut rows) = (self.misheaded(sheet)?, 0);
        while fault.is_none() {
            let Some((cells, line)) = self.next()? else {
                fault = (rows < count).then(|| LOST.into());
                break;
            };
            let record = records
                .next()
                .transpose()
                .map_err(Error::reading(&self.path))?;
            let is_shown = record.is_some_and(|record| shows(&cells, &record));
            if !is_shown && (rows < count || self.is_ended || self.next()?.is_some()) {
                fault = Some(format!("differs from the run's records on line {line}"));
            }
            rows += 1;
        }
        let refusal = |why| format!("{why} (move it away, and it is written again)");
        fault.map_or(Ok(()), |why| Err(unfit(&self.path, refusal(why))))
    }

    /// Reads the records of a run whose table is their only copy, and whose checkpoint counts its
    /// `bytes`. Returns the records that took as many, as the run wrote them.
    pub(super) fn migrate(
        mut self,
        sheet: &Sheet,
        bytes: u64,
    ) -> Result<Vec<Vec<DoubleDouble>>, Error> {
        if let Some(why) = self.misheaded(sheet)? {
            return Err(unfit(&self.path, why));
        }
        let (mut records, mut length) = (Vec::new(), header(sheet).len() as u64);
        while length < bytes {
            let (cells, at) = self.next()?.ok_or_else(|| unfit(&self.path, LOST))?;
            let number = |cell: &String| match (cell.parse::<f64>().ok()?, sheet.precision) {
                (rounded, Precision::DoubleDouble) if rounded.is_finite() => cell.parse().ok(),
                (number, _) => Some(DoubleDouble::from(number)),
            };
            let record: Option<Vec<_>> = cells.iter().map(number).collect();
            let record = record.filter(|record| record.len() == super::records::columns(sheet));
            let record = record
                .ok_or_else(|| unfit(&self.path, format_args!("has no record on line {at}")))?;
            length += line(sheet, &record).len() as u64;
            records.push(record);
        }
        match length == bytes {
            true => Ok(records),
            false => Err(unfit(&self.path, "has other rows than the run wrote")),
        }
    }
}

/// Whether the cells are a record, to the digits that they have.
fn shows(cells: &[String], record: &[DoubleDouble]) -> bool {
    let is_rounded = |(cell, exact): (&String, &DoubleDouble)| {
        let (exact, shown) = (exact.hi(), cell.parse().unwrap_or(f64::NAN));
        let (digits, exponent) = cell.split_once(['e', 'E']).unwrap_or((cell, "0"));
        let decimals = digits.split_once('.').map_or(0, |parts| parts.1.len());
        let unit = 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
        (shown - exact).abs() <= unit / 2.0 + SPREADSHEET * exact.abs()
            || !(exact.is_finite() || shown.is_finite())
    };
    let (own, more) = cells.split_at(record.len().min(cells.len()));
    own.len() == record.len()
        && own.iter().zip(record).all(is_rounded)
        && more.iter().all(String::is_empty)
}
