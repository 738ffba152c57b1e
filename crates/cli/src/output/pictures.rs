//! A picture of each field: space and time in 1-D, the plane in 2-D, a slice in 3-D.

use ndarray::Array2;
use num_complex::Complex;
use pseudosym_num::Real;
use pseudosym_plot::HeatMap;

use super::folder::Folder;
use super::layout::Layout;
use crate::Error;
use crate::units::short;

/// The history has at most about this many rows, and this many columns a picture.
const ROWS: f64 = 400.0;
const COLUMNS: usize = 768;
/// The size of a picture with much detail.
const PNG_BYTES: f64 = 1e6;

/// One picture.
struct View {
    file: String,
    label: String,
    field: usize,
    is_modulus: bool,
}

impl View {
    fn all<R>(layout: &Layout<R>) -> Vec<Self> {
        let mut views = Vec::new();
        for (index, field) in layout.fields.iter().enumerate() {
            let name = &field.name;
            let mut add = |file, label, is_modulus| {
                views.push(Self {
                    file,
                    label,
                    field: index,
                    is_modulus,
                });
            };
            if field.is_complex {
                add(format!("{name}.png"), format!("|{name}|"), true);
                add(format!("{name}.re.png"), format!("Re {name}"), false);
            } else {
                add(format!("{name}.png"), name.clone(), false);
            }
        }
        views
    }

    fn values<'a, R>(&self, layout: &Layout<R>, state: &'a [Complex<R>]) -> &'a [Complex<R>] {
        &state[self.field * layout.points()..][..layout.points()]
    }

    fn shade<R: Real>(&self, value: Complex<R>) -> f64 {
        let re = value.re.as_f64();
        if self.is_modulus {
            re.hypot(value.im.as_f64())
        } else {
            re
        }
    }
}

/// A thinned record of a 1-D run, whose size does not depend on the grid or the number of steps.
/// A row is a time, then the columns of each picture.
#[derive(Default)]
pub(crate) struct History {
    pub(crate) rows: Vec<Vec<f64>>,
}

impl History {
    pub(crate) fn most_bytes<R>(layout: &Layout<R>) -> f64 {
        match &layout.axes[..] {
            [x] => (ROWS + 1.0) * (8 + 8 * x.len().min(COLUMNS) * View::all(layout).len()) as f64,
            _ => 0.0,
        }
    }

    /// Whether a run to `end` should record the state at `time`.
    pub(crate) fn wants<R>(&self, layout: &Layout<R>, time: f64, end: f64) -> bool {
        let is_due = |last: &Vec<f64>| band(time, end) > band(last[0], end);
        layout.axes.len() == 1 && self.rows.last().is_none_or(is_due)
    }

    pub(crate) fn record<R: Real>(&mut self, layout: &Layout<R>, time: f64, state: &[Complex<R>]) {
        let mut row = vec![time];
        for view in View::all(layout) {
            row.extend(block_means(view.values(layout, state), |value| {
                view.shade(value)
            }));
        }
        self.rows.push(row);
    }

    /// Makes room for a run that now goes on to `end`.
    pub(crate) fn thin(&mut self, end: f64) {
        self.rows.dedup_by_key(|row| band(row[0], end));
    }
}

fn band(time: f64, end: f64) -> u64 {
    // The nudge keeps evenly spaced steps from falling on either side of an edge by round-off.
    (time / end * ROWS + 1e-6) as u64
}

fn block_means<T: Copy>(values: &[T], shade: impl Fn(T) -> f64) -> impl Iterator<Item = f64> {
    let blocks = values.chunks(values.len().div_ceil(COLUMNS));
    blocks
        .map(move |block| block.iter().map(|&value| shade(value)).sum::<f64>() / block.len() as f64)
}

/// About how much space the pictures take.
pub(crate) fn bytes<R>(layout: &Layout<R>) -> f64 {
    PNG_BYTES * View::all(layout).len() as f64
}

pub(crate) fn file_names<R>(layout: &Layout<R>) -> impl Iterator<Item = String> + use<R> {
    View::all(layout).into_iter().map(|view| view.file)
}

/// Draws what can be drawn, and returns a warning for each picture that cannot.
pub(crate) fn draw<R: Real>(
    folder: &Folder,
    layout: &Layout<R>,
    history: &History,
    time: R,
    state: &[Complex<R>],
) -> Result<Vec<String>, Error> {
    let mut warnings = Vec::new();
    let coordinates = |axis: &[R]| axis.iter().map(|at| at.as_f64()).collect::<Vec<_>>();
    for (index, view) in View::all(layout).iter().enumerate() {
        let label = &view.label;
        let (x, y, table, title);
        if let [x_axis, y_axis, rest @ ..] = &layout.axes[..] {
            (x, y) = (coordinates(x_axis), coordinates(y_axis));
            let values = view.values(layout, state);
            let depth = rest.first().map_or(1, Vec::len);
            table = Array2::from_shape_fn((y.len(), x.len()), |(row, column)| {
                view.shade(values[(column * y.len() + row) * depth + depth / 2])
            });
            let slice = rest
                .first()
                .map(|z| format!(", z = {}", short(z[depth / 2])));
            title = format!(
                "{label} at t = {}{}",
                short(time),
                slice.unwrap_or_default()
            );
        } else {
            x = block_means(&layout.axes[0], R::as_f64).collect();
            y = history.rows.iter().map(|row| row[0]).collect();
            table = Array2::from_shape_fn((y.len(), x.len()), |(row, column)| {
                history.rows[row]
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
            Ok(png) => folder.write(&view.file, &png)?,
            Err(error) => warnings.push(format!("cannot draw {}: {error}", view.file)),
        }
    }
    Ok(warnings)
}
