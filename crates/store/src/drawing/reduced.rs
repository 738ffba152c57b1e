//! A picture of each profile and each spectrum, from the snapshots on the disk.

use std::io;

use ndarray::{Axis as Dimension, concatenate};
use pseudosym_plot::{Axis, LinePlot, Series};

use super::pictures::{self, NO_RANGE, Picture, Saved, thinned, widened};
use crate::Error;
use crate::disk::folder::Folder;
use crate::layout::Layout;

/// So many snapshots are drawn as curves. A profile that has more is a map, of up to so many rows.
const CURVES: u64 = 6;
const ROWS: u64 = 400;
/// A spectrum shows at most this many decades for each word of its precision. Below that is the square of round-off.
const DECADES: f64 = 30.0;

pub(crate) fn file_names(layout: &Layout) -> impl Iterator<Item = String> {
    layout
        .reduced
        .iter()
        .flat_map(|own| pictures::file_names(&layout.of(own)))
}

/// Draws each profile and each spectrum, and returns a warning for each that cannot be drawn.
pub(crate) fn draw(folder: &Folder, layout: &Layout, snapshots: u64) -> Result<Vec<String>, Error> {
    let mut warnings = Vec::new();
    for reduced in layout.reduced.iter().filter(|_| snapshots > 0) {
        let own = layout.of(reduced);
        for picture in Picture::all(&own) {
            let drawn = Saved::open(folder.path(), &own, &picture).and_then(|saved| {
                png(
                    &own,
                    &picture,
                    saved,
                    snapshots,
                    reduced.wavenumbers.is_some(),
                )
            });
            match drawn {
                Ok(png) => folder.write(&picture.file, &png)?,
                Err(error) => warnings.push(format!("cannot draw {}: {error}", picture.file)),
            }
        }
    }
    Ok(warnings)
}

fn png(
    layout: &Layout,
    picture: &Picture,
    mut saved: Saved<'_>,
    snapshots: u64,
    is_spectrum: bool,
) -> io::Result<Vec<u8>> {
    let x = pictures::coordinates(layout, 0);
    if layout.axes.len() > 1 {
        let (table, title, y) = (
            saved.plane(snapshots - 1)?,
            picture.title(layout, saved.time(snapshots - 1)?),
            pictures::coordinates(layout, 1),
        );
        return picture
            .map(layout, [&x, &y], &table, widened(NO_RANGE, &table))
            .title(title)
            .to_png()
            .map_err(io::Error::other);
    }
    let is_map = !is_spectrum && snapshots > CURVES;
    let rows = thinned(snapshots, if is_map { ROWS } else { CURVES })
        .map(|snapshot| Ok((saved.time(snapshot)?, saved.plane(snapshot)?)));
    let (times, rows): (Vec<_>, Vec<_>) = rows.collect::<io::Result<_>>()?;
    let table = concatenate(
        Dimension(0),
        &Vec::from_iter(rows.iter().map(|row| row.view())),
    )
    .expect("they are equally long");
    if is_map {
        return picture
            .map(layout, [&x, &times], &table, saved.range(snapshots)?)
            .title(&picture.label)
            .to_png()
            .map_err(io::Error::other);
    }
    let (across, highest) = (layout.labels[0].to_string(), widened(NO_RANGE, &table)[1]);
    let (plot, least) = match is_spectrum && highest > 0.0 {
        true => (
            LinePlot::new(
                if x[0] < 0.0 {
                    Axis::linear(across)
                } else {
                    Axis::log(across)
                },
                Axis::log(&picture.label),
            ),
            highest * 0.1f64.powf(DECADES * layout.words() as f64),
        ),
        false => (
            LinePlot::new(Axis::linear(across), Axis::linear(&picture.label)),
            f64::NEG_INFINITY,
        ),
    };
    let curve = |(&time, row): (&f64, &ndarray::Array2<f64>)| {
        let shown = row
            .iter()
            .map(|&value| if value >= least { value } else { f64::NAN });
        Series::new(layout.time_label().at(time), x.iter().copied().zip(shown))
    };
    times
        .iter()
        .zip(&rows)
        .map(curve)
        .fold(plot, LinePlot::series)
        .to_png()
        .map_err(io::Error::other)
}
