//! The snapshots and the monitors of a run, kept in memory.

use numpy::{IntoPyArray, PyArray1};
use pseudosym_simulation::{DoubleDouble, Error, Occurrence, Simulation, unstable};
use pyo3::prelude::*;

use crate::errors::plain;

/// Numbers as NumPy holds them: the leading word of each, and in double-double the rest apart.
pub(crate) struct Series {
    parts: usize,
    words: Vec<Vec<f64>>,
}

/// Whether a series is complex, and an array for each word.
pub(crate) type Arrays<'py> = (bool, Vec<Bound<'py, PyArray1<f64>>>);

impl Series {
    pub(crate) fn new(is_complex: bool, words: usize, capacity: usize) -> Self {
        let parts = 1 + usize::from(is_complex);
        Self {
            parts,
            words: (0..words)
                .map(|_| Vec::with_capacity(parts * capacity))
                .collect(),
        }
    }

    /// Adds values that take `stride` real numbers each, given word by word.
    pub(crate) fn extend(&mut self, given: &[f64], stride: usize) {
        let size = self.words.len();
        for (word, kept) in self.words.iter_mut().enumerate() {
            for value in given.chunks_exact(stride * size) {
                kept.extend((0..self.parts).map(|part| value[part * size + word]));
            }
        }
    }

    pub(crate) fn push(&mut self, parts: &[DoubleDouble]) {
        for part in &parts[..self.parts] {
            for (kept, word) in self.words.iter_mut().zip([part.hi(), part.lo()]) {
                kept.push(word);
            }
        }
    }

    pub(crate) fn into_arrays(self, py: Python<'_>) -> Arrays<'_> {
        let array = |mut words: Vec<f64>| {
            words.shrink_to_fit();
            words.into_pyarray(py)
        };
        (self.parts == 2, self.words.into_iter().map(array).collect())
    }
}

/// The times of some occurrences, and then each field and each monitor. `columns` says which of those are complex.
pub(crate) fn occurrences<'a, 'py>(
    py: Python<'py>,
    found: impl Iterator<Item = &'a Occurrence>,
    columns: &[bool],
    words: usize,
) -> Vec<Arrays<'py>> {
    let mut all = Vec::from_iter(
        [&false]
            .into_iter()
            .chain(columns)
            .map(|&is_complex| Series::new(is_complex, words, 0)),
    );
    for Occurrence {
        time,
        fields,
        monitors,
        ..
    } in found
    {
        all[0].push(&[*time]);
        all[1..]
            .iter_mut()
            .zip(fields.iter().chain(monitors))
            .for_each(|(series, z)| series.push(&[z.re, z.im]));
    }
    all.into_iter()
        .map(|series| series.into_arrays(py))
        .collect()
}

/// The points along each axis.
pub(crate) fn axes<'py>(py: Python<'py>, axes: &[Vec<f64>], words: usize) -> Vec<Arrays<'py>> {
    let axis = |given: &Vec<f64>| {
        let mut series = Series::new(false, words, given.len() / words);
        series.extend(given, 1);
        series.into_arrays(py)
    };
    axes.iter().map(axis).collect()
}

/// The snapshots and the records of a run, in memory. Each list starts with the times.
pub(crate) struct Recording {
    pub(crate) fields: Vec<Series>,
    pub(crate) monitors: Vec<Series>,
    /// The times of the last snapshot and the last record.
    latest: [Option<DoubleDouble>; 2],
}

impl Recording {
    /// Room for a whole run, or the reason why there is none.
    pub(crate) fn for_run(simulation: &Simulation) -> PyResult<Self> {
        let (layout, [snapshots, records]) = (simulation.results(), simulation.outputs());
        let words = layout.words();
        // Whether each column is complex, and its values in one row.
        let whole = layout
            .fields
            .iter()
            .map(|field| (field.is_complex, layout.points()));
        let reduced = layout
            .reduced
            .iter()
            .map(|own| (own.field.is_complex, layout.of(own).points()));
        let fields: Vec<_> = whole.chain(reduced).collect();
        let monitors: Vec<_> = simulation
            .monitors()
            .map(|monitor| (monitor.1, 1))
            .collect();
        let records = if monitors.is_empty() { 0 } else { records };
        let bytes = |rows: u64, columns: &[(bool, usize)]| {
            let parts: usize = columns
                .iter()
                .map(|&(is_complex, len)| len << usize::from(is_complex))
                .sum();
            rows as f64 * ((1 + parts) * words * size_of::<f64>()) as f64
        };
        let needed = bytes(snapshots, &fields) + bytes(records, &monitors);
        if let Err(Error::Memory {
            needed, available, ..
        }) = unstable::require_memory(unstable::Communicator::ALONE, needed, 0.0)
        {
            let limit = available.map_or("more than this process may have".into(), |bytes| {
                format!("but {} is available", unstable::bytes(bytes))
            });
            let message = format!(
                "the result of {snapshots} snapshots needs {} of memory, {limit}; write it to a folder \
                 with `out=`, or raise `output.every`",
                unstable::bytes(needed)
            );
            return Err(plain("TooLargeError", message));
        }
        let list = |rows: u64, columns: Vec<(bool, usize)>| {
            let series = |(is_complex, len)| Series::new(is_complex, words, rows as usize * len);
            let times = Series::new(false, words, rows as usize);
            [times]
                .into_iter()
                .chain(columns.into_iter().map(series))
                .collect()
        };
        Ok(Self {
            fields: list(snapshots, fields),
            monitors: list(records, monitors),
            latest: [None; 2],
        })
    }

    /// Keeps what is due, or everything if the state `is_last`.
    pub(crate) fn observe(&mut self, simulation: &Simulation, is_last: bool) {
        let time = simulation.precise_time();
        let mut is_new = |list: usize| self.latest[list].replace(time) != Some(time);
        let is_snapshot = (is_last || simulation.is_at_output()) && is_new(0);
        let is_record = (is_last || simulation.is_at_record()) && is_new(1);
        if is_snapshot && let [times, fields @ ..] = &mut self.fields[..] {
            let (state, reduced) = (simulation.snapshot(), simulation.reduced());
            let whole = state.chunks(state.len() / simulation.results().fields.len());
            times.push(&[time]);
            for (series, words) in fields
                .iter_mut()
                .zip(whole.chain(reduced.iter().map(Vec::as_slice)))
            {
                series.extend(words, 2);
            }
        }
        if is_record
            && let [times, monitors @ ..] = &mut self.monitors[..]
            && !monitors.is_empty()
        {
            times.push(&[time]);
            for (series, value) in monitors.iter_mut().zip(simulation.measure()) {
                series.push(&[value.re, value.im]);
            }
        }
    }
}
