//! A plot of each monitor against time.

use std::io;

use pseudosym_plot::{Axis, LinePlot, Series};

use crate::Error;
use crate::disk::folder::Folder;
use crate::formats::npy::Reader;
use crate::growing::sheet::{Sheet, columns};
use crate::layout::{Field, Layout};

/// A curve keeps its lowest and its highest point in each of this many spans of time.
const SPANS: usize = 2048;

pub(crate) fn file_name(monitor: &Field) -> String {
    format!("{}.png", monitor.stem)
}

/// The points of each column between two times, in memory that does not grow with the records.
fn curves(
    folder: &Folder,
    sheet: &Sheet,
    records: u64,
    [start, end]: [f64; 2],
) -> io::Result<Vec<Vec<(f64, f64)>>> {
    let (mut file, columns) = (
        Reader::open(folder.path(), &sheet.stem, false)?,
        columns(sheet),
    );
    let mut extremes = vec![vec![None::<[(f64, f64); 2]>; SPANS + 1]; columns - 1];
    for first in (0..records).map(|record| record * columns as u64) {
        let time = file.value(first)?.re;
        let span = (((time - start) / (end - start) * SPANS as f64) as usize).min(SPANS);
        for (column, place) in extremes.iter_mut().zip(first + 1..) {
            let value = file.value(place)?.re;
            let [low, high] = column[span].get_or_insert([(time, value); 2]);
            if value < low.1 {
                *low = (time, value);
            } else if value > high.1 {
                *high = (time, value);
            }
        }
    }
    let in_turn = |[a, b]: [(f64, f64); 2]| if a.0 <= b.0 { [a, b] } else { [b, a] };
    let curve = |column: Vec<_>| {
        let mut points: Vec<_> = column.into_iter().flatten().flat_map(in_turn).collect();
        points.dedup();
        points
    };
    Ok(extremes.into_iter().map(curve).collect())
}

/// Plots this many records between two times, and returns a warning for each plot that cannot be drawn.
pub(crate) fn draw(
    folder: &Folder,
    layout: &Layout,
    records: u64,
    times: [f64; 2],
) -> Result<Vec<String>, Error> {
    let Some(sheet) = layout.monitor_sheet() else {
        return Ok(Vec::new());
    };
    let curves = curves(folder, &sheet, records, times);
    let curves = curves.map_err(Error::reading(
        &folder.path().join(format!("{}.npy", sheet.stem)),
    ))?;
    let mut warnings = Vec::new();
    for (name, plot) in plots(layout, curves.into_iter()) {
        warnings.extend(save(folder, &name, &plot)?);
    }
    Ok(warnings)
}

/// Writes a plot, or returns a warning if it cannot be drawn.
pub fn save(folder: &Folder, name: &str, plot: &LinePlot) -> Result<Option<String>, Error> {
    match plot.to_png() {
        Ok(png) => folder.write(name, &png).map(|()| None),
        Err(error) => Ok(Some(format!("cannot draw {name}: {error}"))),
    }
}

/// The name and the plot of each monitor, from the curve of each of their parts.
pub(super) fn plots(
    layout: &Layout,
    mut curves: impl Iterator<Item = Vec<(f64, f64)>>,
) -> Vec<(String, LinePlot)> {
    let mut plots = Vec::new();
    for (index, monitor) in layout.monitors.iter().enumerate() {
        let labels: &[_] = if monitor.is_complex {
            &["Re", "Im"]
        } else {
            &[""]
        };
        let plot = LinePlot::new(
            Axis::linear(layout.time_label().to_string()),
            Axis::linear(monitor.label("monitor", index)),
        );
        let series =
            (labels.iter().zip(&mut curves)).map(|(&label, curve)| Series::new(label, curve));
        plots.push((file_name(monitor), series.fold(plot, LinePlot::series)));
    }
    plots
}
