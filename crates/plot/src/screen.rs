//! The pixels of a movie's frames. What the frames share is drawn once, and only the data and the title are drawn anew.

use kuva::render::color::Color;

use crate::Error;
use crate::canvas::{Area, Canvas, Point};
use crate::frame::{Frame, TOP};

/// The bits of each channel by which a colour is looked up.
const BITS: usize = 7;

pub(crate) struct Screen {
    pub palette: Vec<[u8; 3]>,
    /// The nearest entry of the palette to each colour that has been met.
    nearest: Vec<Option<u8>>,
    /// What tells whether the backdrop serves for the next frame.
    key: String,
    pub width: usize,
    backdrop: (Vec<[u8; 3]>, Vec<u8>),
    pixels: Vec<[u8; 3]>,
    /// The entry of the palette for each pixel.
    pub indices: Vec<u8>,
}

impl Screen {
    pub(crate) fn new(palette: Vec<[u8; 3]>) -> Self {
        Self {
            palette,
            nearest: vec![None; 1 << (3 * BITS)],
            key: String::new(),
            width: 0,
            backdrop: Default::default(),
            pixels: Vec::new(),
            indices: Vec::new(),
        }
    }

    fn index(&mut self, colour: [u8; 3]) -> u8 {
        let key = colour.iter().fold(0, |key, &shade| {
            key << BITS | usize::from(shade) >> (8 - BITS)
        });
        *self.nearest[key].get_or_insert_with(|| {
            let distance = |index: &u8| {
                self.palette[usize::from(*index)]
                    .iter()
                    .zip(colour)
                    .map(|(a, b)| u32::from(a.abs_diff(b)).pow(2))
                    .sum::<u32>()
            };
            (0..=u8::MAX).min_by_key(distance).unwrap_or_default()
        })
    }

    /// Begins a frame with its title, on the `backdrop` that has this `key`.
    pub(crate) fn begin(
        &mut self,
        key: String,
        backdrop: impl FnOnce() -> Canvas,
        frame: &Frame,
        title: &str,
    ) -> Result<(), Error> {
        if key != self.key {
            let (width, pixels) = backdrop().into_pixels()?;
            let indices = pixels.iter().map(|&colour| self.index(colour)).collect();
            (self.key, self.width, self.backdrop) = (key, width, (pixels, indices));
        }
        self.pixels.clone_from(&self.backdrop.0);
        self.indices.clone_from(&self.backdrop.1);
        let [left, right] = frame
            .title_ends(title)
            .map(|end| end.min(self.width as f64 - 1.0).floor());
        let mut strip = Canvas::sized(right - left + 1.0, TOP - 10.0);
        frame.draw_title(&mut strip, title, left);
        let (width, pixels) = strip.into_pixels()?;
        for (place, colour) in pixels
            .into_iter()
            .enumerate()
            .filter(|pixel| pixel.1 != [255; 3])
        {
            self.change([left as usize + place % width, place / width], |pixel| {
                *pixel = colour
            });
        }
        Ok(())
    }

    pub(crate) fn change(&mut self, [x, y]: [usize; 2], change: impl FnOnce(&mut [u8; 3])) {
        let place = y * self.width + x;
        change(&mut self.pixels[place]);
        self.indices[place] = self.index(self.pixels[place]);
    }

    /// Draws the part of a line through these `points` that lies within an `area`. A pixel is covered by its distance from that.
    pub(crate) fn stroke(&mut self, area: Area, points: &[Point], colour: &Color, thickness: f64) {
        let &Color::Rgb(red, green, blue) = colour else {
            return;
        };
        let (reach, mut covered) = (thickness.midpoint(1.0), Vec::new());
        let span = |a: f64, b: f64, [low, high]: [f64; 2]| {
            (a.min(b) - reach).max(low) as usize..(a.max(b) + reach).ceil().min(high) as usize
        };
        for pair in points.windows(2) {
            let ((x, y), (dx, dy)) = (pair[0], (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1));
            for column in span(x, x + dx, [area.left, area.right()]) {
                let across = column as f64 + 0.5 - x;
                let [from, to] = [-reach, reach].map(|side| {
                    y + dy
                        * if dx == 0.0 {
                            f64::from(side > 0.0)
                        } else {
                            ((across + side) / dx).clamp(0.0, 1.0)
                        }
                });
                for row in span(from, to, [area.top, area.bottom()]) {
                    let down = row as f64 + 0.5 - y;
                    let share = ((across * dx + down * dy)
                        / (dx * dx + dy * dy).max(f64::MIN_POSITIVE))
                    .clamp(0.0, 1.0);
                    covered.push((
                        [column, row],
                        (255.0 * (reach - (across - share * dx).hypot(down - share * dy))) as u8,
                    ));
                }
            }
        }
        // Where two segments meet, the nearer one counts.
        covered.sort_unstable_by(|a, b| b.cmp(a));
        covered.dedup_by_key(|pixel| pixel.0);
        for (place, cover) in covered {
            let blend = |(shade, ink): (&mut u8, u8)| {
                *shade = ((u32::from(*shade) * u32::from(255 - cover)
                    + u32::from(ink) * u32::from(cover))
                    / 255) as u8
            };
            self.change(place, |pixel| {
                pixel.iter_mut().zip([red, green, blue]).for_each(blend)
            });
        }
    }
}
