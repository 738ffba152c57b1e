//! A picture of each field: space and time in 1-D, the plane in 2-D, a slice in 3-D.

use ndarray::Array2;
use pseudosym_plot::HeatMap;

use super::folder::Folder;
use crate::Error;
use crate::layout::Layout;
use crate::units::short;

/// The history has at most about this many rows, and this many columns a picture.
const ROWS: f64 = 400.0;
const COLUMNS: usize = 768;
/// The size of a picture with much detail.
const PNG_BYTES: f64 = 1e6;
/// The memory of the program with its font, and of the pixels of a square picture.
pub(super) const PROGRAM_BYTES: f64 = 28e6;
const PIXEL_BYTES: f64 = 10e6;

struct Picture {
    file: String,
    label: String,
    field: usize,
    is_modulus: bool,
}

impl Picture {
    fn all(layout: &Layout) -> Vec<Self> {
        let mut pictures = Vec::new();
        for (index, field) in layout.fields.iter().enumerate() {
            // The font has the Latin, Greek and Cyrillic alphabets.
            let is_drawable = |c: char| matches!(c, '\0'..='\u{24f}' | '\u{370}'..='\u{4ff}');
            let name = &if field.name.chars().all(is_drawable) {
                field.name.clone()
            } else {
                format!("field {}", index + 1)
            };
            let stem = field.file_stem();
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
        let value = layout.rounded(state, self.field * layout.points() + point);
        if self.is_modulus {
            value.norm()
        } else {
            value.re
        }
    }
}

/// A thinned record of a 1-D run, whose size does not depend on the grid or the number of steps.
/// A row is a time, then the columns of each picture.
type History = Vec<Vec<f64>>;

pub(super) fn history_bytes(layout: &Layout) -> f64 {
    match layout.shape()[..] {
        [points] => {
            (ROWS + 1.0) * (8 + 8 * points.min(COLUMNS) * Picture::all(layout).len()) as f64
        }
        _ => 0.0,
    }
}

/// Whether a run between these `times` should record the state at `time`.
pub(crate) fn is_due(history: &History, layout: &Layout, time: f64, times: [f64; 2]) -> bool {
    let is_due = |last: &Vec<f64>| band(time, times) > band(last[0], times);
    layout.axes.len() == 1 && history.last().is_none_or(is_due)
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

/// Makes room for a run that now ends later.
pub(crate) fn thin(history: &mut History, times: [f64; 2]) {
    history.dedup_by_key(|row| band(row[0], times));
}

fn band(time: f64, [start, end]: [f64; 2]) -> u64 {
    // The nudge keeps evenly spaced steps from falling on either side of an edge by round-off.
    ((time - start) / (end - start) * ROWS + 1e-6) as u64
}

fn block_means(points: usize, shade: impl Fn(usize) -> f64) -> impl Iterator<Item = f64> {
    let size = points.div_ceil(COLUMNS);
    let blocks = (0..points)
        .step_by(size)
        .map(move |first| first..points.min(first + size));
    blocks.map(move |block| block.clone().map(&shade).sum::<f64>() / block.len() as f64)
}

pub(super) fn memory(layout: &Layout) -> f64 {
    let length = |axis: &Vec<f64>| axis[axis.len() - layout.words()] - axis[0];
    let (aspect, table) = match layout.shape()[..] {
        [x, y, ..] => (
            length(&layout.axes[0]) / length(&layout.axes[1]),
            8.0 * x as f64 * y as f64,
        ),
        _ => (1.25, history_bytes(layout)),
    };
    // Not `clamp`, which would keep the NaN of a grid of one point.
    PROGRAM_BYTES + PIXEL_BYTES * (0.4 + 0.6 * 3f64.min(aspect)) + table
}

/// About how much space the pictures take.
pub(crate) fn bytes(layout: &Layout) -> f64 {
    PNG_BYTES * Picture::all(layout).len() as f64
}

pub(crate) fn file_names(layout: &Layout) -> impl Iterator<Item = String> + use<> {
    Picture::all(layout).into_iter().map(|picture| picture.file)
}

/// Draws what can be drawn, and returns a warning for each picture that cannot.
pub(crate) fn draw(
    folder: &Folder,
    layout: &Layout,
    history: &History,
    time: f64,
    state: &[f64],
) -> Result<Vec<String>, Error> {
    let mut warnings = Vec::new();
    for (index, picture) in Picture::all(layout).iter().enumerate() {
        let label = &picture.label;
        let (x, y, table, title);
        if let [_, _, ref rest @ ..] = layout.shape()[..] {
            (x, y) = (layout.coordinates(0), layout.coordinates(1));
            let depth = rest.first().copied().unwrap_or(1);
            table = Array2::from_shape_fn((y.len(), x.len()), |(row, column)| {
                picture.shade(layout, state, (column * y.len() + row) * depth + depth / 2)
            });
            let slice = rest
                .first()
                .map(|_| format!(", z = {}", short(layout.coordinates(2)[depth / 2])));
            title = format!(
                "{label} at t = {}{}",
                short(time),
                slice.unwrap_or_default()
            );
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
            title = format!("{label} in space and time");
        }
        let is_plane = layout.axes.len() > 1;
        let mut map = HeatMap::new(&x, &y, table.view()).title(title);
        map = map.labels("x", if is_plane { "y" } else { "t" }, label);
        if is_plane {
            map = map.equal_aspect();
        }
        let (low, high) = table.fold((0f64, 0f64), |(low, high), &v| (low.min(v), high.max(v)));
        if high.min(-low) > 0.1 * high.max(-low) {
            map = map.diverging();
        }
        match map.to_png() {
            Ok(png) => folder.write(&picture.file, &png)?,
            Err(error) => warnings.push(format!("cannot draw {}: {error}", picture.file)),
        }
    }
    Ok(warnings)
}
