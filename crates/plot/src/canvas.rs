//! Drawing on a kuva scene, in units of half a PNG pixel with y pointing down.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::io::{self, Cursor, Write};

use kuva::backend::{raster::RasterBackend, svg::SvgBackend};
use kuva::render::color::Color;
use kuva::render::render::{PathData, Primitive, Scene, TextAnchor};

use crate::Error;

pub(crate) type Point = (f64, f64);
pub(crate) type Rgba = [u8; 4];

pub(crate) const HEIGHT: f64 = 600.0;
const PIXELS_PER_UNIT: f64 = 2.0;
pub(crate) const FONT_SIZE: u32 = 17;
const INK_SHADE: u8 = 30;
pub(crate) const INK: Color = Color::Rgb(INK_SHADE, INK_SHADE, INK_SHADE);
pub(crate) const GREY: Color = Color::Rgb(105, 105, 105);

/// A generous estimate of the width of `text`; kuva keeps its font metrics private.
pub(crate) fn text_width(text: &str) -> f64 {
    let em = |c: char| match c {
        ' ' | '.' | ',' | '-' | '(' | ')' | 'f' | 'i' | 'j' | 'l' | 'r' | 't' => 0.38,
        '¹' | '²' | '³' | '⁰'..='⁾' => 0.45,
        'm' | 'w' | 'M' | 'W' | '−' | '×' | '=' | '+' => 0.92,
        'A'..='Z' => 0.72,
        _ => 0.64,
    };
    text.chars().map(em).sum::<f64>() * f64::from(FONT_SIZE)
}

pub(crate) fn pixels(length: f64) -> usize {
    (length * PIXELS_PER_UNIT) as usize
}

/// Puts a colour behind whatever ink a white pixel has taken.
pub(crate) fn underlay(pixel: &mut [u8], colour: [u8; 3]) {
    for (shade, colour) in pixel.iter_mut().zip(colour) {
        let [ink, seen, behind] = [INK_SHADE, *shade, colour].map(i32::from);
        *shade = (ink + (seen - ink) * (behind - ink) / (255 - ink)) as u8;
    }
}

/// A rectangle on the canvas.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Area {
    pub(crate) left: f64,
    pub(crate) top: f64,
    pub(crate) width: f64,
    pub(crate) height: f64,
}

impl Area {
    pub(crate) fn right(&self) -> f64 {
        self.left + self.width
    }

    pub(crate) fn bottom(&self) -> f64 {
        self.top + self.height
    }
}

pub(crate) struct Canvas {
    scene: Scene,
    /// The texts that read upward, which are kept until the format is known.
    upright_texts: Vec<(Point, String)>,
}

impl Canvas {
    pub(crate) fn new(width: f64) -> Self {
        Self::sized(width.ceil(), HEIGHT)
    }

    pub(crate) fn sized(width: f64, height: f64) -> Self {
        let mut scene = Scene::new(width, height);
        scene.font_family = Some("DejaVu Sans, Verdana, sans-serif".to_owned());
        Self {
            scene,
            upright_texts: Vec::new(),
        }
    }

    pub(crate) fn line(&mut self, from: Point, to: Point, colour: Color, width: f64) {
        self.curve(vec![from, to], colour, width, None);
    }

    pub(crate) fn curve(
        &mut self,
        points: Vec<Point>,
        stroke: Color,
        stroke_width: f64,
        dashes: Option<&str>,
    ) {
        self.scene.add(Primitive::PolyLine {
            points,
            stroke,
            stroke_width,
            stroke_dasharray: dashes.map(str::to_owned),
        });
    }

    pub(crate) fn outline(&mut self, area: Area) {
        let (left, right, top, bottom) = (area.left, area.right(), area.top, area.bottom());
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom)];
        let closed = corners.into_iter().chain([corners[0]]).collect();
        self.curve(closed, INK, 1.2, None);
    }

    pub(crate) fn fill(&mut self, (x, y): Point, (width, height): (f64, f64), fill: Color) {
        self.scene.add(Primitive::Rect {
            x,
            y,
            width,
            height,
            fill,
            stroke: None,
            stroke_width: None,
            opacity: None,
        });
    }

    /// A regular polygon whose first corner is `turn` of a full turn clockwise from the top.
    pub(crate) fn polygon(&mut self, centre: Point, corners: u32, turn: f64, colour: Color) {
        // Polygons with few corners get a larger radius, so that all look equally heavy.
        let radius = 4.2 + 24.0 / f64::from(corners * corners);
        let corner = |index: u32| {
            let (sin, cos) = (TAU * (turn + f64::from(index) / f64::from(corners))).sin_cos();
            format!(
                "{:.2} {:.2}",
                centre.0 + radius * sin,
                centre.1 - radius * cos
            )
        };
        let path: Vec<_> = (0..corners).map(corner).collect();
        self.filled(format!("M {} Z", path.join(" L ")), colour);
    }

    /// A small disc at each point, of which those that would cover one another are left out.
    pub(crate) fn dots(&mut self, points: &[Point], colour: Color) {
        let pixels = BTreeSet::from_iter(
            points
                .iter()
                .map(|point| [point.0, point.1].map(|x| (2.0 * x).round() as i32)),
        );
        let radius = if pixels.len() < 200 { 3.0 } else { 1.3 };
        let disc = |[x, y]: [i32; 2]| {
            let (arc, across) = (format!("a {radius} {radius} 0 1 0"), 2.0 * radius);
            format!(
                "M {} {} {arc} {across} 0 {arc} -{across} 0 Z ",
                f64::from(x) / 2.0 - radius,
                f64::from(y) / 2.0
            )
        };
        self.filled(pixels.into_iter().map(disc).collect(), colour);
    }

    fn filled(&mut self, path: String, colour: Color) {
        self.scene.add(Primitive::Path(Box::new(PathData {
            d: path,
            fill: Some(colour),
            stroke: Color::None,
            stroke_width: 0.0,
            opacity: None,
            stroke_dasharray: None,
        })));
    }

    /// Level text, centred vertically on `at`.
    pub(crate) fn text(&mut self, at: Point, text: &str, anchor: TextAnchor, colour: Color) {
        let baseline = (at.0, at.1 + 0.36 * f64::from(FONT_SIZE));
        self.write(baseline, text, anchor, None, colour);
    }

    /// Text that reads upward, with the middle of its baseline on `at`.
    pub(crate) fn upright_text(&mut self, at: Point, text: &str) {
        if !text.is_empty() {
            self.upright_texts.push((at, text.to_owned()));
        }
    }

    /// Draws the text level and copies its pixels turned, as kuva turns text without antialiasing.
    fn paint_upright_text(&mut self, at: Point, text: &str) -> Result<(), Error> {
        let (middle, baseline) = (HEIGHT / 2.0, f64::from(FONT_SIZE) + 2.0);
        let mut level = Self::sized(HEIGHT, baseline + 8.0);
        level.write((middle, baseline), text, TextAnchor::Middle, None, INK);
        let size = 1.0 / PIXELS_PER_UNIT;
        let copy = |y: usize, row: &mut [Rgba]| {
            let left = at.0.round() - baseline + y as f64 * size;
            // Ink is grey, so one channel holds it.
            for (x, &[shade, ..]) in row.iter().enumerate().filter(|(_, rgba)| rgba[0] < 255) {
                let top = at.1.round() + middle - x as f64 * size;
                self.fill((left, top), (size, size), Color::Rgb(shade, shade, shade));
            }
        };
        level.into_painted_png(copy).map(drop)
    }

    fn write(
        &mut self,
        (x, y): Point,
        text: &str,
        anchor: TextAnchor,
        rotate: Option<f64>,
        colour: Color,
    ) {
        if !text.is_empty() {
            self.scene.add(Primitive::Text {
                x,
                y,
                content: text.replace(char::is_control, " "),
                size: FONT_SIZE,
                anchor,
                rotate,
                bold: false,
                color: Some(colour),
            });
        }
    }

    /// Runs `draw`, keeping only what falls inside `area`.
    pub(crate) fn clipped(&mut self, area: Area, draw: impl FnOnce(&mut Self)) {
        self.scene.add(Primitive::ClipStart {
            x: area.left,
            y: area.top,
            width: area.width,
            height: area.height,
            id: "plot-area".to_owned(),
        });
        draw(self);
        self.scene.add(Primitive::ClipEnd);
    }

    pub(crate) fn into_png(mut self) -> Result<Vec<u8>, Error> {
        for (at, text) in std::mem::take(&mut self.upright_texts) {
            self.paint_upright_text(at, &text)?;
        }
        RasterBackend::new()
            .with_scale(PIXELS_PER_UNIT as f32)
            .render_scene(&self.scene)
            .map_err(Error::Encode)
    }

    /// The width and the rows of pixels, at one for each unit.
    pub(crate) fn into_pixels(self) -> Result<(usize, Vec<[u8; 3]>), Error> {
        let drawn = self.into_png()?;
        let halved = || -> io::Result<_> {
            let mut reader = png::Decoder::new(Cursor::new(&drawn)).read_info()?;
            let (width, height) = reader.info().size();
            let (mut rows, mut pixels) = (
                [(); 2].map(|()| vec![Rgba::default(); width as usize]),
                Vec::new(),
            );
            for _ in 0..height / 2 {
                for row in &mut rows {
                    reader.read_row(row.as_flattened_mut())?;
                }
                let [upper, lower] = rows.each_ref().map(|row| row.as_chunks::<2>().0);
                let mean = |([a, b], [c, d]): (&[Rgba; 2], &[Rgba; 2])| {
                    [0, 1, 2].map(|channel| {
                        ([a, b, c, d]
                            .map(|pixel| u16::from(pixel[channel]))
                            .iter()
                            .sum::<u16>()
                            / 4) as u8
                    })
                };
                pixels.extend(upper.iter().zip(lower).map(mean));
            }
            Ok((width as usize / 2, pixels))
        };
        halved().map_err(|error| Error::Encode(error.to_string()))
    }

    /// Lets `paint` change each row of pixels, from the top. kuva hands them out only as a file.
    pub(crate) fn into_painted_png(
        self,
        mut paint: impl FnMut(usize, &mut [Rgba]),
    ) -> Result<Vec<u8>, Error> {
        let (drawn, mut file) = (self.into_png()?, Vec::new());
        let mut recode = || -> io::Result<()> {
            let mut reader = png::Decoder::new(Cursor::new(&drawn)).read_info()?;
            let (width, height) = reader.info().size();
            let mut encoder = png::Encoder::new(&mut file, width, height);
            encoder.set_color(png::ColorType::Rgba);
            encoder.set_compression(png::Compression::Fast);
            let mut writer = encoder.write_header()?;
            let mut stream = writer.stream_writer()?;
            let mut row = vec![Rgba::default(); width as usize];
            for y in 0..height as usize {
                reader.read_row(row.as_flattened_mut())?;
                paint(y, &mut row);
                stream.write_all(row.as_flattened())?;
            }
            stream.finish()?;
            Ok(writer.finish()?)
        };
        recode().map_err(|error| Error::Encode(error.to_string()))?;
        Ok(file)
    }

    pub(crate) fn into_svg(mut self) -> String {
        for (at, text) in std::mem::take(&mut self.upright_texts) {
            self.write(at, &text, TextAnchor::Middle, Some(-90.0), INK);
        }
        // Without a view box, a browser crops the picture instead of scaling it.
        let opening = format!("<svg viewBox=\"0 0 {} {HEIGHT}\" ", self.scene.width);
        SvgBackend::new()
            .render_scene(&self.scene)
            .replacen("<svg ", &opening, 1)
    }
}
