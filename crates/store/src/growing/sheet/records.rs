//! The exact records of a sheet: an array with a row for each, and the lines of its table.

use std::io::{self, Read};
use std::path::Path;

use pseudosym_num::DoubleDouble;

use crate::formats::csv;
use crate::formats::npy::Format;
use crate::growing::series::Found;
use crate::layout::{Field, Layout, Precision};

/// A list of records, each a time and some numbers.
#[derive(Clone, Debug)]
pub(crate) struct Sheet {
    /// The stem of the array's files.
    pub(crate) stem: String,
    /// The name of the table, which has the same records as text.
    pub(crate) table: String,
    pub(crate) columns: Vec<Field>,
    pub(crate) precision: Precision,
}

impl Layout {
    fn sheet(&self, stem: &str, columns: Vec<Field>) -> Sheet {
        Sheet {
            stem: stem.into(),
            table: format!("{stem}.csv"),
            columns,
            precision: self.precision,
        }
    }

    pub(crate) fn monitor_sheet(&self) -> Option<Sheet> {
        let sheet = || Sheet {
            stem: "monitor-records".into(),
            ..self.sheet("monitors", self.monitors.clone())
        };
        (!self.monitors.is_empty()).then(sheet)
    }

    /// The snapshots of an ODE, whose many fields would else each need a file.
    pub(crate) fn trajectory_sheet(&self) -> Option<Sheet> {
        self.is_ordinary()
            .then(|| self.sheet("trajectory", self.fields.clone()))
    }

    pub(crate) fn event_sheet(&self, event: usize) -> Sheet {
        self.sheet(
            &self.orbit.events[event].0.stem,
            [&self.fields[..], &self.monitors].concat(),
        )
    }

    pub(crate) fn sheets(&self) -> impl Iterator<Item = Sheet> {
        let events = (0..self.orbit.events.len()).map(|event| self.event_sheet(event));
        self.monitor_sheet()
            .into_iter()
            .chain(self.trajectory_sheet())
            .chain(events)
    }
}

/// The time, and each part of each column.
pub(crate) fn columns(sheet: &Sheet) -> usize {
    1 + sheet.columns.iter().map(Field::parts).sum::<usize>()
}

pub(super) fn formats(sheet: &Sheet) -> Vec<Format> {
    Format::of(&sheet.stem, sheet.precision, false, &[columns(sheet)])
}

/// The words of a record.
pub(super) fn words(sheet: &Sheet, record: &[DoubleDouble]) -> Vec<f64> {
    let words = |number: &DoubleDouble| {
        [number.hi(), number.lo()]
            .into_iter()
            .take(sheet.precision as usize)
    };
    record.iter().flat_map(words).collect()
}

/// The first line of the table.
pub(super) fn header(sheet: &Sheet) -> String {
    format!("t,{}\n", csv::headings(&sheet.columns))
}

/// A record's line in the table.
pub(super) fn line(sheet: &Sheet, record: &[DoubleDouble]) -> Vec<u8> {
    let mut line = Vec::new();
    (record.iter()).for_each(|&number| csv::cell(&mut line, sheet.precision, number));
    line.pop();
    line.push(b'\n');
    line
}

/// Every whole record in the files that were found.
pub(super) fn read(
    folder: &Path,
    sheet: &Sheet,
    found: &Found,
) -> io::Result<impl Iterator<Item = io::Result<Vec<DoubleDouble>>> + use<>> {
    let (rows, columns) = (
        found.kept.iter().map(|kept| kept.found).min().unwrap_or(0),
        columns(sheet),
    );
    let files = found.files().filter(|_| rows > 0);
    let files = files.map(|(format, kept)| format.read_from(folder, kept, 0));
    let mut files = files.collect::<io::Result<Vec<_>>>()?;
    let mut number = move || {
        let mut words = [[0; 8]; 2];
        (files.iter_mut().zip(&mut words)).try_for_each(|(file, word)| file.read_exact(word))?;
        Ok(bytemuck::cast(words.map(f64::from_le_bytes)))
    };
    Ok((0..rows).map(move |_| (0..columns).map(|_| number()).collect()))
}
