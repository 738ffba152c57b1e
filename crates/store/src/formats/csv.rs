//! A state as a table, in every digit of the precision.

use std::collections::HashSet;
use std::io::{self, Write};

use pseudosym_num::{DoubleDouble, Real};
use rayon::prelude::*;

use crate::disk::funnel::in_turn;
use crate::layout::{AXES, Field, Layout, Precision};

pub(crate) const FINAL: &str = "final.csv";
/// The last good state of a run that failed.
pub(crate) const LAST: &str = "last.csv";

/// Rows that one thread formats at a time.
const BLOCK: usize = 1024;
/// Rows that are in memory at once.
const BATCH: usize = 32 * BLOCK;

/// Several ranks write no table that is larger than this.
const MOST_SHARED_BYTES: f64 = (1 << 30) as f64;

/// Why there is no table of this name, if there is none.
pub(crate) fn omission(layout: &Layout, name: &str) -> Option<String> {
    let place = if name == FINAL {
        "the last snapshot"
    } else {
        crate::CHECKPOINT
    };
    (layout.comm.is_shared() && size(layout) > MOST_SHARED_BYTES).then(|| {
        let size = crate::units::bytes(size(layout) as u64);
        format!("{name} is left out, since it would take {size}; {place} holds the same state")
    })
}

/// The space that the table takes, if it is written.
pub(crate) fn bytes(layout: &Layout) -> f64 {
    omission(layout, FINAL).map_or(size(layout), |_| 0.0)
}

/// A little more than the size of the table of a state, in bytes.
fn size(layout: &Layout) -> f64 {
    let columns = layout.axes.len() + layout.components();
    layout.points() as f64 * (columns * cell_bytes(layout.precision)) as f64
}

pub(crate) fn cell_bytes(precision: Precision) -> usize {
    f64::PRINTED_DIGITS * precision as usize + 7
}

/// The memory of one batch, with the slack of its growing buffers.
pub(crate) fn memory(layout: &Layout) -> f64 {
    1.5 * bytes(layout) * BATCH.min(layout.slab.len()) as f64 / layout.points() as f64
}

/// The headings of these fields or monitors, with two for each that is complex.
pub fn headings(fields: &[Field]) -> String {
    let real = HashSet::<&str>::from_iter(
        fields
            .iter()
            .filter(|field| !field.is_complex)
            .map(|field| &*field.name),
    );
    let heading = |field: &Field| match &field.name {
        name if field.is_complex => {
            let is_taken = |part| real.contains(&*format!("{name}_{part}"));
            let mark = if is_taken("re") || is_taken("im") {
                '.'
            } else {
                '_'
            };
            format!("{name}{mark}re,{name}{mark}im")
        }
        name => name.clone(),
    };
    fields.iter().map(heading).collect::<Vec<_>>().join(",")
}

/// For all ranks: writes a state as a table.
pub(crate) fn write(file: &mut dyn Write, layout: &Layout, state: &[f64]) -> io::Result<()> {
    in_turn(&layout.comm, file, |to| write_slab(to, layout, state))
}

fn write_slab(file: &mut dyn Write, layout: &Layout, state: &[f64]) -> io::Result<()> {
    if layout.comm.is_root() {
        let axes = String::from_iter(
            AXES[..layout.axes.len()]
                .iter()
                .map(|axis| format!("{axis},")),
        );
        file.write_all(format!("{axes}{}\n", headings(&layout.fields)).as_bytes())?;
    }
    // Formatting is most of the cost, so coordinates that come often are formatted once.
    let cached = |(axis, len): (&Vec<f64>, usize)| {
        let cell = |index| {
            let mut text = Vec::new();
            cell_of(&mut text, layout.precision, axis, index);
            text
        };
        let cells = (0..if len <= BATCH { len } else { 0 }).map(cell);
        Vec::from_iter(cells)
    };
    let coordinates = layout
        .axes
        .iter()
        .zip(layout.shape())
        .map(cached)
        .collect::<Vec<_>>();
    for start in layout.slab.clone().step_by(BATCH) {
        let end = layout.slab.end.min(start + BATCH);
        let block = |first: usize| rows(layout, &coordinates, state, first..end.min(first + BLOCK));
        let blocks: Vec<_> = (start..end)
            .into_par_iter()
            .step_by(BLOCK)
            .map(block)
            .collect();
        blocks
            .into_iter()
            .try_for_each(|block| file.write_all(&block))?;
    }
    Ok(())
}

/// Writes a number in every digit, and a comma.
pub fn cell(text: &mut Vec<u8>, precision: Precision, number: DoubleDouble) {
    let written = match precision {
        Precision::DoubleDouble if number.hi().is_finite() => {
            write!(text, "{number:.*e},", DoubleDouble::PRINTED_DIGITS - 1)
        }
        _ => write!(text, "{:.*e},", f64::PRINTED_DIGITS - 1, number.hi()),
    };
    written.expect("a vector takes all");
}

/// Writes the [`cell`] of the number at `index` among `words`.
fn cell_of(text: &mut Vec<u8>, precision: Precision, words: &[f64], index: usize) {
    cell(text, precision, precision.number(words, index));
}

fn rows(
    layout: &Layout,
    coordinates: &[Vec<Vec<u8>>],
    state: &[f64],
    points: std::ops::Range<usize>,
) -> Vec<u8> {
    let mut text = Vec::new();
    for point in points {
        let mut stride = layout.points();
        for (axis, cached) in layout.axes.iter().zip(coordinates) {
            let len = axis.len() / layout.words();
            stride /= len;
            match cached.get(point / stride % len) {
                Some(cell) => text.extend(cell),
                None => cell_of(&mut text, layout.precision, axis, point / stride % len),
            }
        }
        for (field, words) in layout.split(state) {
            for part in 0..field.parts() {
                cell_of(
                    &mut text,
                    layout.precision,
                    words,
                    2 * (point - layout.slab.start) + part,
                );
            }
        }
        text.pop();
        text.push(b'\n');
    }
    text
}
