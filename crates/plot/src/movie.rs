//! Plots as the frames of an animated GIF.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;

use kuva::render::color::Color;

use crate::screen::Screen;
use crate::{Error, HeatMap, LinePlot, series};

/// The colours of the palette that are not greys, which serve the frame and its text.
const COLOURS: usize = 232;
/// How long a frame shows, in hundredths of a second.
const DELAY: u16 = 6;

/// An animated GIF that loops, 600 pixels high. Each frame is written as it comes, so memory does not
/// grow with their number.
///
/// The first frame sets the size and the palette. Fix the [colours](HeatMap::range) or the
/// [axes](crate::Axis::range), so that the others have the same.
///
/// ```
/// use pseudosym_plot::{Axis, LinePlot, Movie, Series};
///
/// let mut file = Vec::new();
/// let mut movie = Movie::new(&mut file);
/// for slope in [0.0, 0.5, 1.0] {
///     let plot = LinePlot::new(Axis::linear("x"), Axis::linear("u").range(0.0, 1.0));
///     movie.add_plot(&plot.series(Series::new("", [(0.0, 0.0), (1.0, slope)])))?;
/// }
/// movie.finish()?;
/// assert!(file.starts_with(b"GIF89a"));
/// # Ok::<(), pseudosym_plot::Error>(())
/// ```
pub struct Movie<W: Write> {
    /// The file, until the encoder takes it at the first frame.
    file: Option<W>,
    reel: Option<Reel<W>>,
    screen: Option<Screen>,
}

struct Reel<W: Write> {
    encoder: gif::Encoder<W>,
    size: [u16; 2],
}

fn failure(error: impl fmt::Display) -> Error {
    Error::Encode(error.to_string())
}

impl<W: Write> Movie<W> {
    /// A movie without frames yet.
    pub fn new(file: W) -> Self {
        Self {
            file: Some(file),
            reel: None,
            screen: None,
        }
    }

    /// Adds a heat map.
    ///
    /// # Errors
    /// As [`HeatMap::to_png`]; also for a size that is not the first frame's, or if writing fails.
    pub fn add_map(&mut self, map: &HeatMap<'_>) -> Result<(), Error> {
        self.add(
            |screen| map.show(screen),
            |index| map.colour(index as f64 / (COLOURS - 1) as f64),
        )
    }

    /// Adds a line plot.
    ///
    /// # Errors
    /// As [`LinePlot::to_png`]; also for a size that is not the first frame's, or if writing fails.
    pub fn add_plot(&mut self, plot: &LinePlot) -> Result<(), Error> {
        // The edge of a curve has its colour, faded towards white.
        const TINTS: usize = 16;
        self.add(
            |screen| plot.show(screen),
            |index| match series::colour(index / TINTS) {
                Color::Rgb(red, green, blue) => [red, green, blue].map(|shade| {
                    shade + (usize::from(255 - shade) * (index % TINTS) / TINTS) as u8
                }),
                _ => [0; 3],
            },
        )
    }

    fn add(
        &mut self,
        show: impl FnOnce(&mut Screen) -> Result<(), Error>,
        colour: impl Fn(usize) -> [u8; 3],
    ) -> Result<(), Error> {
        let screen = self.screen.get_or_insert_with(|| {
            let last = 255 - COLOURS;
            let greys = (0..=last).map(|index| [(255 * index / last) as u8; 3]);
            Screen::new(greys.chain((0..COLOURS).map(colour)).collect())
        });
        show(screen)?;
        let size = [screen.width, screen.indices.len() / screen.width].map(|pixels| pixels as u16);
        if let Some(file) = self.file.take() {
            let mut encoder =
                gif::Encoder::new(file, size[0], size[1], screen.palette.as_flattened())
                    .map_err(failure)?;
            encoder.set_repeat(gif::Repeat::Infinite).map_err(failure)?;
            self.reel = Some(Reel { encoder, size });
        }
        let reel = self.reel.as_mut().filter(|reel| reel.size == size);
        let reel = reel.ok_or_else(|| failure("the frames of a movie must have one size"))?;
        let frame = gif::Frame {
            width: size[0],
            height: size[1],
            delay: DELAY,
            buffer: Cow::Borrowed(&screen.indices),
            ..Default::default()
        };
        reel.encoder.write_frame(&frame).map_err(failure)
    }

    /// Ends the file, flushes it and gives it back.
    ///
    /// # Errors
    /// If there is no frame, or writing fails.
    pub fn finish(self) -> Result<W, Error> {
        let encoder = self.reel.ok_or(Error::NoData)?.encoder;
        let mut file = encoder.into_inner().map_err(failure)?;
        file.flush().map_err(failure)?;
        Ok(file)
    }
}

impl<W: Write> fmt::Debug for Movie<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.reel.as_ref().map(|reel| reel.size);
        f.debug_struct("Movie")
            .field("size", &size)
            .finish_non_exhaustive()
    }
}
