//! Curves on linear or logarithmic axes.

use std::path::Path;

use kuva::render::color::Color;
use kuva::render::render::TextAnchor;

use crate::axis::extent;
use crate::canvas::{Canvas, GREY, INK, Point, text_width};
use crate::error::{has_extension, write};
use crate::frame::{Frame, INNER_HEIGHT, widest};
use crate::guide::{self, Guide, clearance};
use crate::screen::Screen;
use crate::series::{THICKNESS, colour};
use crate::{Axis, Error, Series};

const INNER_WIDTH: f64 = 620.0;
const LEGEND_ROW: f64 = 27.0;
const LEGEND_ROWS: usize = (INNER_HEIGHT / LEGEND_ROW) as usize;
const LEGEND_COLUMNS: usize = 4;

/// Curves on linear or logarithmic axes. The legend stands beside the axes, never over data,
/// and names up to 72 curves.
#[derive(Clone, Debug)]
pub struct LinePlot {
    x: Axis,
    y: Axis,
    title: String,
    series: Vec<Series>,
    floor: Option<(f64, String)>,
}

impl LinePlot {
    /// An empty plot with these axes.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self {
            x,
            y,
            title: String::new(),
            series: Vec::new(),
            floor: None,
        }
    }

    /// Sets the line of text above the plot.
    #[must_use]
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Adds a curve, in the next colour and marker. Once the seven colours are used up, lines
    /// are dashed.
    #[must_use]
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Shades and labels everything below `level`, such as errors lost in round-off.
    /// A level that the y axis cannot show is left out.
    #[must_use]
    pub fn floor(mut self, level: f64, label: impl Into<String>) -> Self {
        self.floor = Some((level, label.into()));
        self
    }

    /// The plot as a PNG file.
    ///
    /// # Errors
    /// If no point can be shown, or an axis has an unusable range.
    pub fn to_png(&self) -> Result<Vec<u8>, Error> {
        self.draw()?.into_png()
    }

    /// The plot as an SVG file.
    ///
    /// # Errors
    /// As [`Self::to_png`].
    pub fn to_svg(&self) -> Result<String, Error> {
        Ok(self.draw()?.into_svg())
    }

    /// Writes the plot to a `.png` or `.svg` file, replacing any file of that name.
    ///
    /// # Errors
    /// As [`Self::to_png`]; also for another extension, or a file that cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        if has_extension(path, "png") {
            write(path, &self.to_png()?)
        } else if has_extension(path, "svg") {
            write(path, self.to_svg()?.as_bytes())
        } else {
            let (path, expected) = (path.to_owned(), ".png or .svg");
            Err(Error::Format { path, expected })
        }
    }

    /// The points of a curve in axis coordinates, with `None` for a gap.
    fn coordinates<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = Option<Point>> + 'a {
        let convert = |&(x, y)| self.x.coordinate(x).zip(self.y.coordinate(y));
        series.points.iter().map(convert)
    }

    /// The unbroken pieces of a curve, on the canvas.
    fn pieces(&self, frame: &Frame, series: &Series) -> Vec<guide::Path> {
        let points: Vec<_> = self.coordinates(series).collect();
        let place = |piece: &[Option<Point>]| {
            let placed = piece
                .iter()
                .flatten()
                .map(|&p| within_reach(frame.place(p)));
            let placed = Vec::from_iter(placed);
            if series.is_scattered {
                placed
            } else {
                thinned(&placed)
            }
        };
        let pieces = points.split(Option::is_none);
        pieces.filter(|p| !p.is_empty()).map(place).collect()
    }

    fn floor_coordinate(&self) -> Option<f64> {
        self.y.coordinate(self.floor.as_ref()?.0)
    }

    fn frame(&self) -> Result<Frame, Error> {
        let points = || {
            self.series
                .iter()
                .flat_map(|s| self.coordinates(s))
                .flatten()
        };
        let x = self.x.fit(points().map(|point| point.0), 0.04)?;
        let heights = points().map(|point| point.1).chain(self.floor_coordinate());
        Ok(Frame::new(x, self.y.fit(heights, 0.075)?, INNER_WIDTH))
    }

    /// Draws the plot on the `screen`, as a frame of a movie.
    pub(crate) fn show(&self, screen: &mut Screen) -> Result<(), Error> {
        let (frame, mut backdrop) = (self.frame()?, self.clone().title(""));
        let plain = || {
            self.series
                .iter()
                .enumerate()
                .filter(|(index, series)| series.is_plain(*index))
        };
        plain().for_each(|(index, _)| backdrop.series[index].points.clear());
        screen.begin(
            format!("{:?}", (&frame.x, &frame.y, &backdrop)),
            || backdrop.draw_in(&frame),
            &frame,
            &self.title,
        )?;
        for (index, series) in plain() {
            self.pieces(&frame, series)
                .iter()
                .for_each(|piece| screen.stroke(frame.area, piece, &colour(index), THICKNESS));
        }
        Ok(())
    }

    fn draw(&self) -> Result<Canvas, Error> {
        Ok(self.draw_in(&self.frame()?))
    }

    fn draw_in(&self, frame: &Frame) -> Canvas {
        let named: Vec<_> = (self.series.iter().enumerate())
            .filter(|(_, series)| !series.label.is_empty())
            .take(LEGEND_ROWS * LEGEND_COLUMNS)
            .collect();
        let column_width = 56.0 + widest(named.iter().map(|(_, series)| series.label.as_str()));
        let legend_width = named.len().div_ceil(LEGEND_ROWS) as f64 * column_width;
        let mut canvas = Canvas::new(frame.area.right() + legend_width.max(30.0) + 10.0);
        let pieces: Vec<_> = self.series.iter().map(|s| self.pieces(frame, s)).collect();
        let paths: Vec<_> = pieces.iter().map(|pieces| pieces.concat()).collect();
        canvas.clipped(frame.area, |canvas| {
            frame.draw_grid(canvas);
            let bottom = self.draw_floor(canvas, frame, &paths);
            let guides = (0..paths.len()).filter_map(|index| self.guide(frame, index));
            let corners = [frame.area.left, frame.area.right()].map(|x| (x, bottom));
            guide::draw(canvas, guides.collect(), &paths, corners);
            for (index, (series, pieces)) in self.series.iter().zip(&pieces).enumerate() {
                for piece in pieces {
                    series.draw(canvas, index, piece);
                }
            }
        });
        frame.draw(&mut canvas, &self.title);
        for (slot, (index, series)) in named.into_iter().enumerate() {
            let x = frame.area.right() + 32.0 + (slot / LEGEND_ROWS) as f64 * column_width;
            let y = frame.area.top + 12.0 + (slot % LEGEND_ROWS) as f64 * LEGEND_ROW;
            series.draw_key(&mut canvas, index, (x, y));
            canvas.text((x + 23.0, y), &series.label, TextAnchor::Start, INK);
        }
        canvas
    }

    /// Shades the plot below its floor. Returns where the unshaded part ends.
    fn draw_floor(&self, canvas: &mut Canvas, frame: &Frame, paths: &[guide::Path]) -> f64 {
        let (Some(level), Some((_, label))) = (self.floor_coordinate(), &self.floor) else {
            return frame.area.bottom();
        };
        let area = frame.area;
        let top = frame.place((0.0, level)).1.clamp(0.0, area.bottom() + 2.0);
        let size = (area.width, (area.bottom() - top).max(0.0));
        canvas.fill((area.left, top), size, Color::Rgb(238, 238, 238));
        canvas.curve(
            vec![(area.left, top), (area.right(), top)],
            GREY,
            1.0,
            Some("2 4"),
        );
        let inset = 10.0 + text_width(label) / 2.0;
        let [left, right] = [area.left + inset, area.right() - inset].map(|x| (x, top + 15.0));
        let is_left_freer = clearance(left, paths) >= clearance(right, paths);
        canvas.text(
            if is_left_freer { left } else { right },
            label,
            TextAnchor::Middle,
            GREY,
        );
        top
    }

    fn guide(&self, frame: &Frame, index: usize) -> Option<Guide<'_>> {
        let series = &self.series[index];
        let (slope, label) = series.guide.as_ref().filter(|guide| guide.0.is_finite())?;
        let floor = self.floor_coordinate().unwrap_or(f64::MIN);
        let mut points = self.coordinates(series).flatten().filter(|p| p.1 > floor);
        let (first, last) = (points.next()?, points.last()?);
        let [from, to] = [0.0, 0.4].map(|share| {
            let run = share * (first.0 - last.0);
            let (x, y) = frame.place((last.0 + run, last.1 + slope * run));
            within_reach((x, y + 10.0))
        });
        Some(Guide {
            index,
            label,
            from,
            to,
        })
    }
}

/// Pulls in a point that lies far off the canvas, where the rasteriser's arithmetic overflows.
fn within_reach((x, y): Point) -> Point {
    (x.clamp(-1e5, 1e5), y.clamp(-1e5, 1e5))
}

/// Keeps the ends and the extremes of each run of points in one pixel column: the same picture
/// from a bounded number of points.
fn thinned(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for run in points.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor()) {
        match (run, extent(run.iter().map(|point| point.1))) {
            ([first, _, _, _, .., last], Some((low, high))) => {
                kept.extend([*first, (first.0, low), (last.0, high), *last]);
            }
            _ => kept.extend(run),
        }
    }
    kept
}
