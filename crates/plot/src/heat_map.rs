//! A table of values in colour, with a colour bar.

use std::iter::repeat_n;
use std::ops::Range;
use std::path::Path;

use kuva::plot::ColorMap;
use kuva::render::color::Color;
use ndarray::{ArrayView2, Axis};

use crate::Error;
use crate::axis::{Scale, extent, is_drawable};
use crate::canvas::{Area, Canvas, INK, pixels, underlay};
use crate::error::{has_extension, write};
use crate::frame::{Frame, INNER_HEIGHT, draw_vertical_ticks, widest_tick};
use crate::screen::Screen;

/// The colour of a missing value, which is in neither colour map.
const MISSING: [u8; 3] = [128; 3];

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
    range: Option<(f64, f64)>,
    marks: [Vec<f64>; 2],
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
            range: None,
            marks: Default::default(),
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

    /// Makes the colour bar span these two values, whatever the table holds. Those beyond it get
    /// the colour of its ends.
    #[must_use]
    pub fn range(mut self, low: f64, high: f64) -> Self {
        self.range = Some((low, high));
        self
    }

    /// Draws a dashed line across the map at each of these `x` and `y`.
    #[must_use]
    pub fn marked(mut self, x: Vec<f64>, y: Vec<f64>) -> Self {
        self.marks = [x, y];
        self
    }

    /// The map as a PNG file.
    ///
    /// # Errors
    /// If the table is empty or does not match the coordinates, or these are out of order.
    pub fn to_png(&self) -> Result<Vec<u8>, Error> {
        let frame = self.frame()?;
        let (mut paint, left) = (self.cell_painter(&frame, pixels), pixels(frame.area.left));
        self.surround(&frame, &self.title)
            .into_painted_png(|y, line| {
                line[left..]
                    .iter_mut()
                    .zip(paint(y))
                    .for_each(|(pixel, colour)| underlay(pixel, colour));
            })
    }

    /// Draws the map on the `screen`, as a frame of a movie.
    pub(crate) fn show(&self, screen: &mut Screen) -> Result<(), Error> {
        let frame = self.frame()?;
        let key = format!(
            "{:?}",
            (
                &frame.x,
                &frame.y,
                self.colour_scale(),
                &self.marks,
                self.diverging,
                self.equal_aspect
            )
        );
        screen.begin(key, || self.surround(&frame, ""), &frame, &self.title)?;
        let mut paint = self.cell_painter(&frame, |length| length as usize);
        for y in 0..frame.area.bottom() as usize {
            paint(y)
                .into_iter()
                .zip(frame.area.left as usize..)
                .for_each(|(colour, x)| screen.change([x, y], |pixel| underlay(pixel, colour)));
        }
        Ok(())
    }

    fn frame(&self) -> Result<Frame, Error> {
        let (expected, found) = ((self.y.len(), self.x.len()), self.values.dim());
        if expected != found {
            return Err(Error::Shape { expected, found });
        }
        let [x_label, y_label, _] = &self.labels;
        let (x, y) = (scale(x_label, self.x)?, scale(y_label, self.y)?);
        let length = |scale: &Scale| scale.at_share(1.0) - scale.at_share(0.0);
        let aspect = if self.equal_aspect {
            (length(&x) / length(&y)).clamp(0.5, 3.0)
        } else {
            1.25
        };
        Ok(Frame::new(x, y, (aspect * INNER_HEIGHT).round()))
    }

    /// A canvas with all of the map but its cells.
    fn surround(&self, frame: &Frame, title: &str) -> Canvas {
        let colours = self.colour_scale();
        let bar = Area {
            left: frame.area.right() + 26.0,
            width: 22.0,
            ..frame.area
        };
        let label_at = bar.right() + widest_tick(&colours) + 36.0;
        let mut canvas = Canvas::new(label_at + 16.0);

        frame.draw(&mut canvas, title);
        // A mark stands out of the frame, where no dark colour hides it.
        let (area, [across, along]) = (frame.area, &self.marks);
        let upright = across
            .iter()
            .map(|&x| frame.place((x, self.y[0])).0)
            .map(|x| vec![(x, area.top - 8.0), (x, area.bottom())]);
        let level = along
            .iter()
            .map(|&y| frame.place((self.x[0], y)).1)
            .map(|y| vec![(area.right() + 8.0, y), (area.left, y)]);
        upright
            .chain(level)
            .for_each(|ends| canvas.curve(ends, INK, 1.2, Some("8 6")));
        for step in (0..bar.height as u32).map(f64::from) {
            let [red, green, blue] = self.colour(1.0 - (step + 0.5) / bar.height);
            let colour = Color::Rgb(red, green, blue);
            canvas.fill((bar.left, bar.top + step), (bar.width, 1.0), colour);
        }
        canvas.outline(bar);
        draw_vertical_ticks(&mut canvas, bar, &colours, false);
        canvas.upright_text((label_at, bar.top + bar.height / 2.0), &self.labels[2]);
        canvas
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

    fn colour_scale(&self) -> Scale {
        let label = &self.labels[2];
        let is_drawable = |value: &f64| is_drawable(*value);
        let spanned = match self.range {
            Some((low, high)) => extent([low, high].into_iter().filter(is_drawable)),
            None => extent(self.values.iter().copied().filter(is_drawable)),
        };
        let (low, high) = spanned.unwrap_or_default();
        if self.diverging {
            let size = high.max(-low);
            Scale::linear(label, -size, size)
        } else {
            Scale::linear(label, low, high)
        }
    }

    pub(crate) fn colour(&self, share: f64) -> [u8; 3] {
        let rgb = if self.diverging {
            ColorMap::RedBlue.map_rgb(1.0 - share)
        } else {
            ColorMap::Viridis.map_rgb(share)
        };
        rgb.map_or(MISSING, Into::into)
    }

    fn mean_colour(&self, block: ArrayView2<f64>, colours: &Scale) -> [u8; 3] {
        if !block.iter().all(|&value| is_drawable(value)) {
            return MISSING;
        }
        let total: f64 = block.iter().map(|&value| colours.share(value)).sum();
        self.colour((total / block.len() as f64).clamp(0.0, 1.0))
    }

    /// Gives the colours of the cells in each row of pixels in turn, since a shape for each would be large. `pixels` counts those in a length.
    fn cell_painter(
        &self,
        frame: &Frame,
        pixels: fn(f64) -> usize,
    ) -> impl FnMut(usize) -> Vec<[u8; 3]> {
        let (columns, colours) = (
            samples(self.x, &frame.x, pixels(frame.area.width)),
            self.colour_scale(),
        );
        let mut rows = samples(self.y, &frame.y, pixels(frame.area.height));
        let (mut coloured, mut cells) = (None, Vec::new());
        move |y| {
            let Some(row) = rows.pop_if(|_| y >= pixels(frame.area.top)) else {
                return Vec::new();
            };
            if coloured.replace(row.clone()).as_ref() != Some(&row) {
                let strip = self.values.slice_axis(Axis(0), row.into());
                cells.clear();
                for same in columns.chunk_by(PartialEq::eq) {
                    let block = strip.slice_axis(Axis(1), same[0].clone().into());
                    cells.extend(repeat_n(self.mean_colour(block, &colours), same.len()));
                }
            }
            cells.clone()
        }
    }
}

/// The axis that holds a cell around each coordinate.
fn scale(label: &str, coordinates: &[f64]) -> Result<Scale, Error> {
    let ordered = (coordinates.is_sorted_by(|a, b| a <= b) || coordinates.is_sorted_by(|a, b| a >= b))
        // A coordinate that comes twice is a jump.
        && coordinates.chunk_by(|a, b| a == b).all(|same| same.len() <= (coordinates.len() - 1).clamp(1, 2));
    if !ordered || !coordinates.iter().all(|&at| is_drawable(at)) {
        let label = label.to_owned();
        return Err(Error::Coordinates { label });
    }
    let (low, high) = extent(coordinates.iter().copied()).ok_or(Error::NoData)?;
    let half_cell = (high - low) / (2 * coordinates.len().max(2) - 2) as f64;
    Ok(Scale::linear(label, low - half_cell, high + half_cell))
}

/// The samples that each pixel along an axis shows, from its low end.
fn samples(coordinates: &[f64], scale: &Scale, pixels: usize) -> Vec<Range<usize>> {
    let rising = coordinates.first() <= coordinates.last();
    let place = |pixel: f64| scale.at_share(pixel / pixels as f64);
    let index_at = |edge: f64| coordinates.partition_point(|&at| (at < edge) == rising);
    let shown = |pixel: f64| {
        let (from, to) = (index_at(place(pixel)), index_at(place(pixel + 1.0)));
        if from != to {
            return from.min(to)..from.max(to);
        }
        let distance = |index: usize| (coordinates[index] - place(pixel + 0.5)).abs();
        let (before, after) = (from.saturating_sub(1), from.min(coordinates.len() - 1));
        let is_before = distance(before) < distance(after);
        let nearest = if is_before { before } else { after };
        nearest..nearest + 1
    };
    Vec::from_iter((0..pixels).map(|pixel| shown(pixel as f64)))
}
