//! A state as a table, in every digit of the precision.

use std::fmt;
use std::io::{self, Write};

use num_complex::Complex;
use pseudosym_num::Real;
use rayon::prelude::*;

use super::layout::Layout;
use crate::problem::AXES;

pub(crate) const FINAL: &str = "final.csv";
/// The last good state of a run that failed.
pub(crate) const LAST: &str = "last.csv";

/// Rows that one thread formats at a time.
const BLOCK: usize = 1024;
/// Rows that are in memory at once.
const BATCH: usize = 32 * BLOCK;

/// A little more than the size of the table.
pub(crate) fn bytes<R: Real>(layout: &Layout<R>) -> f64 {
    let columns = layout.axes.len() + layout.components();
    layout.points() as f64 * (columns * (R::PRINTED_DIGITS + 7)) as f64
}

pub(crate) fn write<R: Real>(
    file: &mut dyn Write,
    layout: &Layout<R>,
    state: &[Complex<R>],
) -> io::Result<()> {
    let axes = AXES
        .iter()
        .take(layout.axes.len())
        .map(|&axis| axis.to_owned());
    let fields = layout.fields.iter().map(|field| match &field.name {
        name if field.is_complex => format!("{name}_re,{name}_im"),
        name => name.clone(),
    });
    writeln!(file, "{}", axes.chain(fields).collect::<Vec<_>>().join(","))?;

    let points = layout.points();
    // Formatting is most of the cost, so coordinates that come often are formatted once.
    let cached = |axis: &Vec<R>| match axis.len() {
        ..=BATCH => axis.iter().map(|&at| Cell(at).to_string()).collect(),
        _ => Vec::new(),
    };
    let coordinates: Vec<Vec<String>> = layout.axes.iter().map(cached).collect();
    for start in (0..points).step_by(BATCH) {
        let end = points.min(start + BATCH);
        let block = |first: usize| rows(layout, &coordinates, state, first..end.min(first + BLOCK));
        let blocks: Vec<_> = (start..end)
            .into_par_iter()
            .step_by(BLOCK)
            .map(block)
            .collect();
        blocks
            .into_iter()
            .try_for_each(|block| file.write_all(&block?))?;
    }
    Ok(())
}

/// A number in every digit, and a comma.
struct Cell<R>(R);

impl<R: Real> fmt::Display for Cell<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.*e},", R::PRINTED_DIGITS - 1, self.0)
    }
}

fn rows<R: Real>(
    layout: &Layout<R>,
    coordinates: &[Vec<String>],
    state: &[Complex<R>],
    points: std::ops::Range<usize>,
) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    for point in points {
        let mut stride = layout.points();
        for (axis, cached) in layout.axes.iter().zip(coordinates) {
            stride /= axis.len();
            let index = point / stride % axis.len();
            match cached.get(index) {
                Some(cell) => text.extend(cell.as_bytes()),
                None => write!(text, "{}", Cell(axis[index]))?,
            }
        }
        for number in layout
            .split(state)
            .flat_map(|(field, values)| field.parts(values[point]))
        {
            write!(text, "{}", Cell(number))?;
        }
        text.pop();
        text.push(b'\n');
    }
    Ok(text)
}
