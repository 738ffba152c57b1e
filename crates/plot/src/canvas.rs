//! Drawing on a kuva scene, in units of half a PNG pixel with y pointing down.

use std::f64::consts::TAU;
use std::io::Cursor;

use kuva::backend::{raster::RasterBackend, svg::SvgBackend};
use kuva::render::color::Color;
use kuva::render::render::{PathData, Primitive, Scene, TextAnchor};

use crate::Error;

pub(crate) type Point = (f64, f64);

pub(crate) const HEIGHT: f64 = 600.0;
pub(crate) const PIXELS_PER_UNIT: f64 = 2.0;
pub(crate) const FONT_SIZE: u32 = 17;
pub(crate) const INK: Color = Color::Rgb(30, 30, 30);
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
    /// Kept until the format is known.
    upright_texts: Vec<(Point, String)>,
}

impl Canvas {
    pub(crate) fn new(width: f64) -> Self {
        Self::sized(width.ceil(), HEIGHT)
    }

    fn sized(width: f64, height: f64) -> Self {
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

    pub(crate) fn fill(&mut self, area: Area, fill: Color) {
        self.scene.add(Primitive::Rect {
            x: area.left,
            y: area.top,
            width: area.width,
            height: area.height,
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
        self.scene.add(Primitive::Path(Box::new(PathData {
            d: format!("M {} Z", path.join(" L ")),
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
        let failed = |error: png::DecodingError| Error::Encode(error.to_string());
        let decoder = png::Decoder::new(Cursor::new(level.into_png()?));
        let mut reader = decoder.read_info().map_err(failed)?;
        let channels = reader.info().color_type.samples();
        let (width, height) = (1.0 / PIXELS_PER_UNIT, 1.0 / PIXELS_PER_UNIT);
        let mut left = at.0.round() - baseline;
        while let Some(row) = reader.next_row().map_err(failed)? {
            for (column, pixel) in row.data().chunks(channels).enumerate() {
                // Ink is grey, so one channel holds it.
                let (shade, top) = (pixel[0], at.1.round() + middle - column as f64 * height);
                if shade < u8::MAX {
                    self.fill(
                        Area {
                            left,
                            top,
                            width,
                            height,
                        },
                        Color::Rgb(shade, shade, shade),
                    );
                }
            }
            left += width;
        }
        Ok(())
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
