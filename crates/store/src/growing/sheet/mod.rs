//! The records of the monitors, of an event, or of the fields of an ODE. They are kept as an array, and shown as a table.
//!
//! People open the table, and save it again with fewer digits. So a resumed run goes by the array.

mod records;
mod saved;

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use pseudosym_core::Communicator;
use pseudosym_num::{Complex, DoubleDouble};

use records::formats;
pub(crate) use records::{Sheet, columns};
use saved::Saved;

use crate::Error;
use crate::disk::folder::{Folder, Kind};
use crate::formats::csv;
use crate::growing::series::{Checksums, Found, Series};

/// The names of the files of a sheet's array and table.
pub(crate) fn file_names(sheet: &Sheet) -> impl Iterator<Item = String> + use<> {
    let names = formats(sheet).into_iter().map(|format| format.name);
    names.chain([sheet.table.clone()])
}

/// A little more than the size of this many records.
pub(crate) fn bytes(sheet: &Sheet, records: u64) -> f64 {
    records as f64
        * (columns(sheet) * (csv::cell_bytes(sheet.precision) + 8 * sheet.precision as usize))
            as f64
}

/// The records from before, which a run keeps. Only the first rank has found any.
pub(crate) struct Earlier {
    found: Found,
    count: u64,
    /// The records that only the table has.
    migrated: Vec<Vec<DoubleDouble>>,
}

impl Earlier {
    pub(crate) fn none(sheet: &Sheet) -> Self {
        Self {
            found: Found::none(formats(sheet)),
            count: 0,
            migrated: Vec::new(),
        }
    }

    /// For all ranks: checks the files against a checkpoint, which counts the records or else the
    /// `bytes` of the table.
    pub(crate) fn find(
        folder: &Folder,
        sheet: &Sheet,
        (count, bytes): (Option<u64>, u64),
        checksums: &Checksums,
    ) -> Result<Self, Error> {
        let (path, none) = (folder.path(), Self::none(sheet));
        match count {
            Some(count) => {
                let found = Found::checked(folder, formats(sheet), (count, "records"), checksums)?;
                folder.on_root(|| {
                    let records =
                        records::read(path, sheet, &found).map_err(Error::reading(path))?;
                    if path.join(&sheet.table).exists() {
                        Saved::open(path, sheet)?.check(sheet, records, count)?;
                    }
                    Ok(())
                })?;
                Ok(Self {
                    found,
                    count,
                    ..none
                })
            }
            None => {
                let migrated = folder.on_root(|| {
                    folder.require_own(&Vec::from_iter(
                        file_names(sheet).filter(|name| *name != sheet.table),
                    ))?;
                    match bytes {
                        0 => Ok(Vec::new()),
                        _ => Saved::open(path, sheet)?.migrate(sheet, bytes),
                    }
                })?;
                Ok(Self { migrated, ..none })
            }
        }
    }
}

/// The files that grow. Only the first rank has them.
pub(crate) struct Records {
    pub(crate) sheet: Sheet,
    series: Series,
    table: File,
    path: PathBuf,
    pub(crate) count: u64,
    /// The size of the table, in bytes.
    pub(crate) bytes: u64,
}

impl Records {
    pub(crate) fn open(folder: &Folder, sheet: &Sheet, earlier: Earlier) -> Result<Self, Error> {
        let Earlier {
            found,
            count,
            migrated,
        } = earlier;
        let (path, header) = (folder.path().join(&sheet.table), records::header(sheet));
        folder.write_with(&sheet.table, Kind::Live, |table| {
            table.write_all(header.as_bytes())?;
            let kept = records::read(folder.path(), sheet, &found)?.take(count as usize);
            let mut all = kept.chain(migrated.iter().cloned().map(Ok));
            all.try_for_each(|record| table.write_all(&records::line(sheet, &record?)))
        })?;
        let mut series = found.open(folder, Communicator::ALONE)?;
        for record in &migrated {
            series.append(&[(&records::words(sheet, record), 1)])?;
        }
        let table = File::options()
            .append(true)
            .open(&path)
            .map_err(Error::writing(&path))?;
        Ok(Self {
            bytes: table.metadata().map_err(Error::reading(&path))?.len(),
            count: count + migrated.len() as u64,
            sheet: sheet.clone(),
            series,
            table,
            path,
        })
    }

    pub(crate) fn append(
        &mut self,
        time: DoubleDouble,
        values: &[Complex<DoubleDouble>],
    ) -> Result<(), Error> {
        let sheet = &self.sheet;
        let parts = sheet.columns.iter().zip(values);
        let parts = parts.flat_map(|(column, z)| [z.re, z.im].into_iter().take(column.parts()));
        let record = Vec::from_iter([time].into_iter().chain(parts));
        // The array comes first, so that the table never has a row that cannot be checked.
        self.series
            .append(&[(&records::words(sheet, &record), 1)])?;
        let line = records::line(sheet, &record);
        if let Err(error) = self.table.write_all(&line) {
            let _ = self.table.set_len(self.bytes);
            return Err(Error::writing(&self.path)(error));
        }
        (self.count, self.bytes) = (self.count + 1, self.bytes + line.len() as u64);
        Ok(())
    }

    /// Waits until the records are on the disk, and notes their checksums.
    pub(crate) fn sync(&self, checksums: &mut Checksums) -> Result<(), Error> {
        self.series.sync(checksums)?;
        self.table.sync_data().map_err(Error::writing(&self.path))
    }
}
