//! Plots as the frames of an animated GIF.

use std::borrow::Cow;
use std::fmt;
use std::io::{Cursor, Write};

use kuva::render::color::Color;

use crate::canvas::Rgba;
use crate::{Error, HeatMap, LinePlot, series};

/// The colours of the palette that are not greys, which serve the frame and its text.
const COLOURS: usize = 232;
/// How long a frame shows, in hundredths of a second.
const DELAY: u16 = 6;
/// The bits of each channel by which a colour is looked up.
const BITS: usize = 7;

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
    /// Until the first frame.
    file: Option<W>,
    reel: Option<Reel<W>>,
}

struct Reel<W: Write> {
    encoder: gif::Encoder<W>,
    size: [u16; 2],
    palette: Vec<[u8; 3]>,
    /// The nearest entry of the palette to each colour that has been met.
    nearest: Vec<Option<u8>>,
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
        }
    }

    /// Adds a heat map.
    ///
    /// # Errors
    /// As [`HeatMap::to_png`]; also for a size that is not the first frame's, or if writing fails.
    pub fn add_map(&mut self, map: &HeatMap<'_>) -> Result<(), Error> {
        self.add(&map.to_png()?, |index| {
            map.colour(index as f64 / (COLOURS - 1) as f64)
        })
    }

    /// Adds a line plot.
    ///
    /// # Errors
    /// As [`LinePlot::to_png`]; also for a size that is not the first frame's, or if writing fails.
    pub fn add_plot(&mut self, plot: &LinePlot) -> Result<(), Error> {
        // The edge of a curve has its colour, faded towards white.
        const TINTS: usize = 16;
        self.add(&plot.to_png()?, |index| {
            match series::colour(index / TINTS) {
                Color::Rgb(red, green, blue) => [red, green, blue].map(|shade| {
                    shade + (usize::from(255 - shade) * (index % TINTS) / TINTS) as u8
                }),
                _ => [0; 3],
            }
        })
    }

    fn add(&mut self, png: &[u8], colour: impl Fn(usize) -> [u8; 3]) -> Result<(), Error> {
        let mut reader = png::Decoder::new(Cursor::new(png))
            .read_info()
            .map_err(failure)?;
        let (width, height) = reader.info().size();
        let size = [width, height].map(|pixels| (pixels / 2) as u16);
        if let Some(file) = self.file.take() {
            self.reel = Some(Reel::new(file, size, colour)?);
        }
        let reel = self.reel.as_mut().filter(|reel| reel.size == size);
        let reel = reel.ok_or_else(|| failure("the frames of a movie must have one size"))?;
        let mut rows = [(); 2].map(|()| vec![Rgba::default(); width as usize]);
        let mut indices = Vec::new();
        for _ in 0..size[1] {
            for row in &mut rows {
                reader.read_row(row.as_flattened_mut()).map_err(failure)?;
            }
            let [upper, lower] = rows.each_ref().map(|row| row.as_chunks::<2>().0);
            indices.extend(upper.iter().zip(lower).map(|([a, b], [c, d])| {
                let sum = |channel: usize| [a, b, c, d].map(|pixel| u16::from(pixel[channel]));
                reel.index([0, 1, 2].map(|channel| (sum(channel).iter().sum::<u16>() / 4) as u8))
            }));
        }
        let frame = gif::Frame {
            width: size[0],
            height: size[1],
            delay: DELAY,
            buffer: Cow::Owned(indices),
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

impl<W: Write> Reel<W> {
    fn new(file: W, size: [u16; 2], colour: impl Fn(usize) -> [u8; 3]) -> Result<Self, Error> {
        let last = 255 - COLOURS;
        let greys = (0..=last).map(|index| [(255 * index / last) as u8; 3]);
        let palette: Vec<_> = greys.chain((0..COLOURS).map(colour)).collect();
        let mut encoder =
            gif::Encoder::new(file, size[0], size[1], palette.as_flattened()).map_err(failure)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failure)?;
        Ok(Self {
            encoder,
            size,
            palette,
            nearest: vec![None; 1 << (3 * BITS)],
        })
    }

    fn index(&mut self, colour: [u8; 3]) -> u8 {
        let key = colour.iter().fold(0, |key, &shade| {
            key << BITS | usize::from(shade) >> (8 - BITS)
        });
        *self.nearest[key].get_or_insert_with(|| {
            let distance = |index: &u8| {
                let channels = self.palette[usize::from(*index)].iter().zip(colour);
                channels
                    .map(|(a, b)| u32::from(a.abs_diff(b)).pow(2))
                    .sum::<u32>()
            };
            (0..=u8::MAX).min_by_key(distance).unwrap_or_default()
        })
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
