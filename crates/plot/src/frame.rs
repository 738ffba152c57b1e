//! The box around a plot: its place on the canvas, ticks, labels and title.

use kuva::render::color::Color;
use kuva::render::render::TextAnchor;

use crate::axis::Scale;
use crate::canvas::{Area, Canvas, HEIGHT, INK, Point, text_width};
use crate::ticks::Tick;

pub(crate) const TOP: f64 = 44.0;
const BOTTOM: f64 = 66.0;
/// The height of the box.
pub(crate) const INNER_HEIGHT: f64 = HEIGHT - TOP - BOTTOM;
/// Longer labels run off the picture instead of widening it.
const WIDEST_LABEL: f64 = 600.0;

pub(crate) fn widest<'a>(labels: impl Iterator<Item = &'a str>) -> f64 {
    let width = labels.map(text_width).fold(0.0, f64::max);
    width.min(WIDEST_LABEL).ceil()
}

pub(crate) fn widest_tick(scale: &Scale) -> f64 {
    widest(scale.ticks.iter().filter_map(|tick| tick.label.as_deref()))
}

fn tick_length(tick: &Tick) -> f64 {
    if tick.label.is_some() { 6.0 } else { 3.0 }
}

/// Draws the ticks of a vertical axis on the left or right edge of `area`.
pub(crate) fn draw_vertical_ticks(canvas: &mut Canvas, area: Area, scale: &Scale, on_left: bool) {
    for tick in &scale.ticks {
        let (x, outward, anchor) = if on_left {
            (area.left, -1.0, TextAnchor::End)
        } else {
            (area.right(), 1.0, TextAnchor::Start)
        };
        let y = area.bottom() - scale.share(tick.at) * area.height;
        canvas.line((x, y), (x + outward * tick_length(tick), y), INK, 1.0);
        if let Some(label) = &tick.label {
            canvas.text((x + outward * 10.0, y), label, anchor, INK);
        }
    }
}

pub(crate) struct Frame {
    pub(crate) x: Scale,
    pub(crate) y: Scale,
    pub(crate) area: Area,
}

impl Frame {
    pub(crate) fn new(x: Scale, y: Scale, width: f64) -> Self {
        let area = Area {
            left: 50.0 + widest_tick(&y),
            top: TOP,
            width,
            height: INNER_HEIGHT,
        };
        Self { x, y, area }
    }

    /// Where a pair of axis coordinates lies on the canvas.
    pub(crate) fn place(&self, (x, y): Point) -> Point {
        (
            self.area.left + self.x.share(x) * self.area.width,
            self.area.bottom() - self.y.share(y) * self.area.height,
        )
    }

    pub(crate) fn draw_grid(&self, canvas: &mut Canvas) {
        const FAINT: Color = Color::Rgb(226, 226, 226);
        let area = self.area;
        for tick in self.x.ticks.iter().filter(|tick| tick.label.is_some()) {
            let (x, _) = self.place((tick.at, 0.0));
            canvas.line((x, area.top), (x, area.bottom()), FAINT, 0.8);
        }
        for tick in self.y.ticks.iter().filter(|tick| tick.label.is_some()) {
            let (_, y) = self.place((0.0, tick.at));
            canvas.line((area.left, y), (area.right(), y), FAINT, 0.8);
        }
    }

    /// The left and the right end of a title.
    pub(crate) fn title_ends(&self, title: &str) -> [f64; 2] {
        let half = text_width(title) / 2.0 + 4.0;
        let middle = (self.area.left + self.area.width / 2.0).max(half);
        [middle - half, middle + half]
    }

    /// Draws the title, on a canvas that starts this far from the `left`.
    pub(crate) fn draw_title(&self, canvas: &mut Canvas, title: &str, left: f64) {
        let [from, to] = self.title_ends(title);
        canvas.text(
            (from.midpoint(to) - left, TOP / 2.0),
            title,
            TextAnchor::Middle,
            INK,
        );
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, title: &str) {
        let (area, bottom) = (self.area, self.area.bottom());
        canvas.outline(area);
        draw_vertical_ticks(canvas, area, &self.y, true);
        let mut free_from = f64::MIN;
        for tick in &self.x.ticks {
            let (x, _) = self.place((tick.at, 0.0));
            canvas.line((x, bottom), (x, bottom + tick_length(tick)), INK, 1.0);
            if let Some(label) = &tick.label
                && x - text_width(label) / 2.0 >= free_from
            {
                canvas.text((x, bottom + 20.0), label, TextAnchor::Middle, INK);
                free_from = x + text_width(label) / 2.0 + 8.0;
            }
        }
        let middle = area.left + area.width / 2.0;
        self.draw_title(canvas, title, 0.0);
        canvas.text(
            (middle, bottom + 47.0),
            &self.x.label,
            TextAnchor::Middle,
            INK,
        );
        canvas.upright_text((26.0, area.top + area.height / 2.0), &self.y.label);
    }
}
