//! A table of values in colour, with a colour bar.

use std::ops::Range;
use std::path::Path;

use kuva::plot::ColorMap;
use kuva::render::color::Color;
use ndarray::{ArrayView2, Axis};

use crate::Error;
use crate::axis::{Scale, extent, is_drawable};
use crate::canvas::{Area, Canvas, PIXELS_PER_UNIT};
use crate::error::{has_extension, write};
use crate::frame::{Frame, INNER_HEIGHT, draw_vertical_ticks, widest_tick};

/// In neither colour map.
const MISSING: Color = Color::Rgb(128, 128, 128);

/// A table of values in colour, with a colour bar.
///
/// A pixel shows the mean of the values that fall in it, or else the nearest value. It is grey
/// if one of them is not finite or is beyond ±1e300. The colour bar spans all other values.
#[derive(Clone, Debug)]
pub struct HeatMap<'a> {
    x: &'a [f64],
    y: &'a [f64],
    values: ArrayView2<'a, f64>,
    title: String,
    labels: [String; 3],
    diverging: bool,
    equal_aspect: bool,
}

impl<'a> HeatMap<'a> {
    /// Shows `values[[row, column]]` at `(x[column], y[row])`, with y pointing up, in the
    /// sequential viridis colours. Coordinates may be unevenly spaced, and may rise or fall.
    pub fn new(x: &'a [f64], y: &'a [f64], values: ArrayView2<'a, f64>) -> Self {
        Self {
            x,
            y,
            values,
            title: String::new(),
            labels: ["x", "y", ""].map(String::from),
            diverging: false,
            equal_aspect: false,
        }
    }

    /// Sets the line of text above the map.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Labels the two axes and the colour bar.
    #[must_use]
    pub fn labels(
        mut self,
        x: impl Into<String>,
        y: impl Into<String>,
        value: impl Into<String>,
    ) -> Self {
        self.labels = [x.into(), y.into(), value.into()];
        self
    }

    /// Colours negative values blue, zero white and positive values red.
    #[must_use]
    pub fn diverging(mut self) -> Self {
        self.diverging = true;
        self
    }

    /// Gives a unit of x the length of a unit of y, as far as a map between half and three
    /// times as wide as it is high allows.
    #[must_use]
    pub fn equal_aspect(mut self) -> Self {
        self.equal_aspect = true;
        self
    }

    /// The map as a PNG file.
    ///
    /// # Errors
    /// If the table is empty or does not match the coordinates, or these are out of order.
    pub fn to_png(&self) -> Result<Vec<u8>, Error> {
        let (expected, found) = ((self.y.len(), self.x.len()), self.values.dim());
        if expected != found {
            return Err(Error::Shape { expected, found });
        }
        let [x_label, y_label, value_label] = &self.labels;
        let (x, y) = (scale(x_label, self.x)?, scale(y_label, self.y)?);
        let length = |scale: &Scale| scale.at_share(1.0) - scale.at_share(0.0);
        let aspect = if self.equal_aspect {
            (length(&x) / length(&y)).clamp(0.5, 3.0)
        } else {
            1.25
        };
        let frame = Frame::new(x, y, (aspect * INNER_HEIGHT).round());
        let colours = self.colour_scale(value_label);
        let bar = Area {
            left: frame.area.right() + 26.0,
            width: 22.0,
            ..frame.area
        };
        let label_at = bar.right() + widest_tick(&colours) + 36.0;
        let mut canvas = Canvas::new(label_at + 16.0);

        self.draw_cells(&mut canvas, &frame, &colours);
        frame.draw(&mut canvas, &self.title);
        for step in 0..bar.height as u32 {
            let (top, height) = (bar.top + f64::from(step), 1.0);
            let share = 1.0 - (f64::from(step) + 0.5) / bar.height;
            canvas.fill(Area { top, height, ..bar }, self.colour(share));
        }
        canvas.outline(bar);
        draw_vertical_ticks(&mut canvas, bar, &colours, false);
        canvas.upright_text((label_at, bar.top + bar.height / 2.0), value_label);
        canvas.into_png()
    }

    /// Writes the map to a `.png` file, replacing any file of that name.
    ///
    /// # Errors
    /// As [`Self::to_png`]; also for another extension, or a file that cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        if !has_extension(path, "png") {
            let (path, expected) = (path.to_owned(), ".png");
            return Err(Error::Format { path, expected });
        }
        write(path, &self.to_png()?)
    }

    fn colour_scale(&self, label: &str) -> Scale {
        let drawable = self.values.iter().copied().filter(|&v| is_drawable(v));
        let (low, high) = extent(drawable).unwrap_or_default();
        if self.diverging {
            let size = high.max(-low);
            Scale::linear(label, -size, size)
        } else {
            Scale::linear(label, low, high)
        }
    }

    fn colour(&self, share: f64) -> Color {
        let rgb = if self.diverging {
            ColorMap::RedBlue.map_rgb(1.0 - share)
        } else {
            ColorMap::Viridis.map_rgb(share)
        };
        rgb.map_or(MISSING, |(red, green, blue)| Color::Rgb(red, green, blue))
    }

    fn draw_cells(&self, canvas: &mut Canvas, frame: &Frame, colours: &Scale) {
        let columns = bands(self.x, &frame.x, frame.area.width);
        for row in bands(self.y, &frame.y, frame.area.height) {
            let strip = self.values.slice_axis(Axis(0), row.samples.into());
            for column in &columns {
                let block = strip.slice_axis(Axis(1), column.samples.clone().into());
                let colour = if block.iter().all(|&value| is_drawable(value)) {
                    let total: f64 = block.iter().map(|&value| colours.share(value)).sum();
                    self.colour((total / block.len() as f64).clamp(0.0, 1.0))
                } else {
                    MISSING
                };
                let cell = Area {
                    left: frame.area.left + column.start,
                    top: frame.area.bottom() - row.start - row.length,
                    width: column.length,
                    height: row.length,
                };
                canvas.fill(cell, colour);
            }
        }
    }
}

/// The axis that holds a cell around each coordinate.
fn scale(label: &str, coordinates: &[f64]) -> Result<Scale, Error> {
    let ordered = coordinates.is_sorted_by(|a, b| a < b) || coordinates.is_sorted_by(|a, b| a > b);
    if !ordered || !coordinates.iter().all(|&at| is_drawable(at)) {
        let label = label.to_owned();
        return Err(Error::Coordinates { label });
    }
    let (low, high) = extent(coordinates.iter().copied()).ok_or(Error::NoData)?;
    let half_cell = (high - low) / (2 * coordinates.len().max(2) - 2) as f64;
    Ok(Scale::linear(label, low - half_cell, high + half_cell))
}

/// Neighbouring pixels along an axis that show the same samples.
struct Band {
    start: f64,
    length: f64,
    samples: Range<usize>,
}

fn bands(coordinates: &[f64], scale: &Scale, length: f64) -> Vec<Band> {
    let pixels = length * PIXELS_PER_UNIT;
    let rising = coordinates.first() <= coordinates.last();
    let index_at = |pixel: f64| {
        let edge = scale.at_share(pixel / pixels);
        coordinates.partition_point(|&at| (at < edge) == rising)
    };
    let mut bands: Vec<Band> = Vec::new();
    for pixel in (0..pixels as u32).map(f64::from) {
        let (from, to) = (index_at(pixel), index_at(pixel + 1.0));
        let mut samples = from.min(to)..from.max(to);
        if samples.is_empty() {
            let centre = scale.at_share((pixel + 0.5) / pixels);
            let distance = |index: usize| (coordinates[index] - centre).abs();
            let (before, after) = (from.saturating_sub(1), from.min(coordinates.len() - 1));
            let nearest = if distance(before) < distance(after) {
                before
            } else {
                after
            };
            samples = nearest..nearest + 1;
        }
        match bands.last_mut() {
            Some(band) if band.samples == samples => band.length += 1.0 / PIXELS_PER_UNIT,
            _ => bands.push(Band {
                start: pixel / PIXELS_PER_UNIT,
                length: 1.0 / PIXELS_PER_UNIT,
                samples,
            }),
        }
    }
    bands
}
