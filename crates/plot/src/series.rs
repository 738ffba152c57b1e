//! One curve of a line plot, and its look.

use kuva::render::color::Color;

use crate::canvas::{Canvas, Point};

/// Okabe and Ito's colour-blind-safe palette, without the yellow that vanishes on white.
const COLOURS: [Color; 7] = [
    Color::Rgb(0, 114, 178),
    Color::Rgb(213, 94, 0),
    Color::Rgb(0, 158, 115),
    Color::Rgb(204, 121, 167),
    Color::Rgb(230, 159, 0),
    Color::Rgb(86, 180, 233),
    Color::Rgb(0, 0, 0),
];

/// Corners and turn of each marker. Their number is prime to that of the colours, so 42 curves
/// differ in one or the other.
const MARKERS: [(u32, f64); 6] = [
    (20, 0.0),
    (4, 0.125),
    (3, 0.0),
    (4, 0.0),
    (3, 0.5),
    (3, 0.25),
];

/// One curve of a [`LinePlot`](crate::LinePlot).
#[derive(Clone, Debug)]
pub struct Series {
    pub(crate) label: String,
    pub(crate) points: Vec<Point>,
    pub(crate) guide: Option<(f64, String)>,
    markers: bool,
    pub(crate) is_scattered: bool,
}

impl Series {
    /// A line through the `(x, y)` points in turn. An empty label keeps it out of the legend.
    ///
    /// A point that is not finite, is beyond ±1e300, or is below 1e-300 on a logarithmic axis
    /// leaves a gap.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            guide: None,
            markers: false,
            is_scattered: false,
        }
    }

    /// Marks each point.
    #[must_use]
    pub fn markers(mut self) -> Self {
        self.markers = true;
        self
    }

    /// Draws a dot at each point, and no line.
    #[must_use]
    pub fn scattered(mut self) -> Self {
        self.is_scattered = true;
        self
    }

    /// Adds a dashed, labelled line just under the end of the curve (its last point above the
    /// plot's floor). On two logarithmic axes it shows y ∝ x^`slope`. If a guide would run into
    /// another curve, all guides stand in a lower corner instead.
    #[must_use]
    pub fn slope_guide(mut self, slope: f64, label: impl Into<String>) -> Self {
        self.guide = Some((slope, label.into()));
        self
    }

    /// Draws an unbroken piece of the plot's `index`-th curve.
    pub(crate) fn draw(&self, canvas: &mut Canvas, index: usize, points: &[Point]) {
        if self.is_scattered {
            return canvas.dots(points, colour(index));
        }
        stroke(canvas, index, points.to_vec());
        if self.markers || points.len() == 1 {
            points.iter().for_each(|&point| mark(canvas, index, point));
        }
    }

    /// Whether, as the plot's `index`-th curve, it is a solid line and nothing else.
    pub(crate) fn is_plain(&self, index: usize) -> bool {
        !(self.is_scattered || self.markers || self.guide.is_some())
            && index < COLOURS.len()
            && self.points.len() > 1
    }

    /// Draws the sample of the curve for the legend.
    pub(crate) fn draw_key(&self, canvas: &mut Canvas, index: usize, (x, y): Point) {
        stroke(canvas, index, vec![(x - 15.0, y), (x + 15.0, y)]);
        if self.markers {
            mark(canvas, index, (x, y));
        }
    }
}

pub(crate) const THICKNESS: f64 = 1.9;

pub(crate) fn colour(index: usize) -> Color {
    COLOURS[index % COLOURS.len()].clone()
}

/// Curves are dashed in every second round of the colours.
fn stroke(canvas: &mut Canvas, index: usize, points: Vec<Point>) {
    let dashes = (index / COLOURS.len() % 2 == 1).then_some("12 12");
    canvas.curve(points, colour(index), THICKNESS, dashes);
}

fn mark(canvas: &mut Canvas, index: usize, at: Point) {
    let (corners, turn) = MARKERS[index % MARKERS.len()];
    canvas.polygon(at, corners, turn, colour(index));
}
