//! A picture of each field: space and time in 1-D, the plane in 2-D, a slice in 3-D.

use std::io;
use std::iter::StepBy;
use std::ops::Range;
use std::path::Path;

use ndarray::Array2;
use pseudosym_num::Complex;
use pseudosym_plot::HeatMap;

use crate::Error;
use crate::disk::folder::Folder;
use crate::drawing::history::{History, rows};
use crate::drawing::orbit;
use crate::formats::npy::Reader;
use crate::layout::Layout;

/// A row of the history has at most this many columns for each picture.
const COLUMNS: usize = 768;
/// A plane shows at most this many points along each axis, which is more than it has pixels.
const MOST_SHOWN: usize = 2048;
/// The size of a picture with much detail.
const PNG_BYTES: f64 = 1e6;
/// The memory of the program with its font, and of the pixels of a square picture.
pub(crate) const PROGRAM_BYTES: f64 = 32e6;
const PIXEL_BYTES: f64 = 10e6;

pub(crate) struct Picture {
    pub(crate) file: String,
    pub(crate) label: String,
    pub(crate) field: usize,
    is_modulus: bool,
}

impl Picture {
    pub(crate) fn all(layout: &Layout) -> Vec<Self> {
        let mut pictures = Vec::new();
        for (index, field) in layout
            .fields
            .iter()
            .enumerate()
            .filter(|_| !layout.is_ordinary())
        {
            let name = &field.label("field", index);
            let stem = &field.stem;
            let mut add = |file, label, is_modulus| {
                pictures.push(Self {
                    file,
                    label,
                    field: index,
                    is_modulus,
                });
            };
            if field.is_complex {
                add(format!("{stem}.png"), format!("|{name}|"), true);
                add(format!("{stem}.re.png"), format!("Re {name}"), false);
            } else {
                add(format!("{stem}.png"), name.clone(), false);
            }
        }
        pictures
    }

    fn shade(&self, layout: &Layout, state: &[f64], point: usize) -> f64 {
        self.shade_of(layout.rounded(
            state,
            self.field * layout.slab.len() + point - layout.slab.start,
        ))
    }

    fn shade_of(&self, value: Complex<f64>) -> f64 {
        if self.is_modulus {
            value.norm()
        } else {
            value.re
        }
    }

    /// The title of the picture of a [`plane`] at this `time`.
    pub(crate) fn title(&self, layout: &Layout, time: f64) -> String {
        let slice = layout.shape().get(2).map(|depth| {
            format!(
                ", {}",
                layout.labels[2].at(layout.coordinates(2)[depth / 2])
            )
        });
        format!(
            "{} at {}{}",
            self.label,
            layout.time_label().at(time),
            slice.unwrap_or_default()
        )
    }

    /// A map whose colours span the values from `low` to `high`.
    pub(crate) fn map<'a>(
        &self,
        layout: &Layout,
        [x, y]: [&'a [f64]; 2],
        table: &'a Array2<f64>,
        [low, high]: [f64; 2],
    ) -> HeatMap<'a> {
        let map = HeatMap::new(x, y, table.view())
            .range(low, high)
            .marked(layout.joints(0), layout.joints(1));
        let map = map.labels(
            layout.labels[0].to_string(),
            layout.labels[1].to_string(),
            &self.label,
        );
        let map = if layout.axes.len() > 1 && layout.labels[0].unit == layout.labels[1].unit {
            map.equal_aspect()
        } else {
            map
        };
        if high.min(-low) > 0.1 * high.max(-low) {
            map.diverging()
        } else {
            map
        }
    }
}

/// The snapshots on the disk, as one picture shows them.
pub(crate) struct Saved<'a> {
    layout: &'a Layout,
    picture: &'a Picture,
    values: Reader,
    times: Reader,
}

impl<'a> Saved<'a> {
    pub(crate) fn open(
        folder: &Path,
        layout: &'a Layout,
        picture: &'a Picture,
    ) -> io::Result<Self> {
        let field = &layout.fields[picture.field];
        Ok(Self {
            layout,
            picture,
            values: Reader::open(folder, &field.stem, field.is_complex)?,
            times: Reader::open(folder, "t", false)?,
        })
    }

    pub(crate) fn time(&mut self, snapshot: u64) -> io::Result<f64> {
        Ok(self.times.value(snapshot)?.re)
    }

    pub(crate) fn plane(&mut self, snapshot: u64) -> io::Result<Array2<f64>> {
        let first = snapshot * self.layout.points() as u64;
        let shade = |point: usize| {
            Ok(self
                .picture
                .shade_of(self.values.value(first + point as u64)?))
        };
        Ok(plane(
            self.layout,
            points(self.layout).map(shade).collect::<io::Result<_>>()?,
        ))
    }

    /// The least and the largest value in the first `snapshots`.
    pub(crate) fn range(&mut self, snapshots: u64) -> io::Result<[f64; 2]> {
        (0..snapshots).try_fold(NO_RANGE, |range, snapshot| {
            Ok(widened(range, &self.plane(snapshot)?))
        })
    }
}

/// The indices of at `most` so many of the `snapshots`: evenly spaced ones, and the last.
pub(crate) fn thinned(snapshots: u64, most: u64) -> impl Iterator<Item = u64> {
    let last = snapshots.saturating_sub(1);
    (0..last)
        .step_by(last.div_ceil(most - 1).max(1) as usize)
        .chain([last])
}

/// The points along an axis that a picture of the plane shows.
fn shown(layout: &Layout, axis: usize) -> StepBy<Range<usize>> {
    let len = layout.shape().get(axis).copied().unwrap_or(1);
    (0..len).step_by(if layout.axes.len() > 1 {
        len.div_ceil(MOST_SHOWN)
    } else {
        1
    })
}

/// The coordinates of the points along an axis that a picture of the plane shows.
pub(crate) fn coordinates(layout: &Layout, axis: usize) -> Vec<f64> {
    shown(layout, axis)
        .map(|point| layout.axes[axis][point * layout.words()])
        .collect()
}

/// The points that a picture of the plane shows, at the middle z and in the order of the grid.
pub(crate) fn points(layout: &Layout) -> impl Iterator<Item = usize> {
    let shape = layout.shape();
    let ([rows, depth], along_y) = (
        [1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1)),
        shown(layout, 1),
    );
    shown(layout, 0).flat_map(move |x| {
        along_y
            .clone()
            .map(move |y| (x * rows + y) * depth + depth / 2)
    })
}

/// The `shades` at the points that a picture shows, as a table with a row for each y.
pub(crate) fn plane(layout: &Layout, shades: Vec<f64>) -> Array2<f64> {
    let shape = [0, 1].map(|axis| shown(layout, axis).len());
    Array2::from_shape_vec(shape, shades)
        .expect("there is one for each point")
        .reversed_axes()
}

/// The range of no values.
pub(crate) const NO_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// A range that holds a table's values too.
pub(crate) fn widened(range: [f64; 2], table: &Array2<f64>) -> [f64; 2] {
    table.fold(range, |[low, high], &value| {
        [low.min(value), high.max(value)]
    })
}

pub(crate) fn history_bytes(layout: &Layout) -> f64 {
    match layout.shape()[..] {
        [points] => {
            (rows(layout) + 1.0) * (8 + 8 * points.min(COLUMNS) * Picture::all(layout).len()) as f64
        }
        [] => (rows(layout) + 1.0) * (8 * orbit::row_len(layout)) as f64,
        _ => 0.0,
    }
}

pub(crate) fn row(layout: &Layout, time: f64, state: &[f64]) -> Vec<f64> {
    let mut row = vec![time];
    for picture in Picture::all(layout) {
        row.extend(block_means(layout.points(), |point| {
            picture.shade(layout, state, point)
        }));
    }
    row
}

fn block_means(points: usize, shade: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
    let size = points.div_ceil(COLUMNS);
    let blocks = (0..points)
        .step_by(size)
        .map(move |first| first..points.min(first + size));
    blocks.map(move |block| block.clone().map(&shade).sum::<f64>() / block.len() as f64)
}

pub(crate) fn memory(layout: &Layout) -> f64 {
    let length = |axis: &Vec<f64>| axis[axis.len() - layout.words()] - axis[0];
    let (aspect, table) = match layout.shape()[..] {
        [_, _, ..] => (
            length(&layout.axes[0]) / length(&layout.axes[1]),
            (16 * shown(layout, 0).len() * shown(layout, 1).len()) as f64,
        ),
        _ => (1.25, history_bytes(layout)),
    };
    // Not `clamp`, which would keep the NaN of a grid of one point.
    PROGRAM_BYTES + PIXEL_BYTES * (0.4 + 0.6 * 3f64.min(aspect)) + table
}

/// About how much space the pictures take.
pub(crate) fn bytes(layout: &Layout) -> f64 {
    PNG_BYTES
        * (Picture::all(layout).len() + layout.reduced.len() + orbit::file_names(layout).len())
            as f64
}

pub(crate) fn file_names(layout: &Layout) -> impl Iterator<Item = String> + use<> {
    Picture::all(layout).into_iter().map(|picture| picture.file)
}

/// For all ranks: draws what can be drawn, and returns a warning for each picture that cannot.
pub(crate) fn draw(
    folder: &Folder,
    layout: &Layout,
    (history, snapshots): (&History, u64),
    time: f64,
    state: &[f64],
) -> Result<Vec<String>, Error> {
    let mut warnings = Vec::new();
    for (index, picture) in Picture::all(layout).iter().enumerate() {
        let label = &picture.label;
        let (x, y, table, title);
        if layout.axes.len() > 1 {
            (x, y) = (coordinates(layout, 0), coordinates(layout, 1));
            let own = points(layout).filter(|point| layout.slab.contains(point));
            let own = Vec::from_iter(own.map(|point| picture.shade(layout, state, point)));
            table = plane(layout, layout.comm.concatenate(&own));
            title = picture.title(layout, time);
        } else {
            x = block_means(layout.points(), |point| {
                layout.axes[0][point * layout.words()]
            })
            .collect();
            y = history.iter().map(|row| row[0]).collect();
            table = Array2::from_shape_fn((y.len(), x.len()), |(row, column)| {
                history[row]
                    .get(1 + index * x.len() + column)
                    .copied()
                    .unwrap_or(f64::NAN)
            });
            title = match layout.labels[0].name == "x" && layout.labels[1].name == "t" {
                true => format!("{label} in space and time"),
                false => label.clone(),
            };
        }
        warnings.extend(folder.on_root(|| {
            // The rows are thinned and averaged, so they can miss a peak that was saved.
            let saved = (layout.axes.len() == 1)
                .then(|| Saved::open(folder.path(), layout, picture)?.range(snapshots));
            let saved = saved.transpose().map_err(Error::reading(folder.path()))?;
            let map = picture.map(
                layout,
                [&x, &y],
                &table,
                widened(saved.unwrap_or(NO_RANGE), &table),
            );
            match map.title(title).to_png() {
                Ok(png) => folder.write(&picture.file, &png).map(|()| None),
                Err(error) => Ok(Some(format!("cannot draw {}: {error}", picture.file))),
            }
        })?);
    }
    Ok(warnings)
}
