//! Slope guides: each under its curve, or all in a corner if one would run into another curve.

use kuva::render::render::TextAnchor;

use crate::canvas::{Canvas, Point, text_width};
use crate::series::colour;

/// The room that a line needs beside it, and that the middle of a label needs.
const LINE_ROOM: f64 = 7.0;
const LABEL_ROOM: f64 = 13.0;

/// The length of a guide in the corner, and the distance to the next.
const KEY_LENGTH: f64 = 90.0;
const KEY_ROW: f64 = 26.0;

/// A curve on the canvas.
pub(crate) type Path = Vec<Point>;

/// The distance from a point to the nearest of `paths`.
pub(crate) fn clearance<'a>((x, y): Point, paths: impl IntoIterator<Item = &'a Path>) -> f64 {
    let to_segment = |ends: &[Point]| {
        let (run, rise) = (ends[1].0 - ends[0].0, ends[1].1 - ends[0].1);
        let (x, y) = (x - ends[0].0, y - ends[0].1);
        let length = (run * run + rise * rise).max(f64::MIN_POSITIVE);
        let share = ((x * run + y * rise) / length).clamp(0.0, 1.0);
        (x - share * run).hypot(y - share * rise)
    };
    let segments = paths.into_iter().flat_map(|path| path.windows(2));
    segments.map(to_segment).fold(f64::INFINITY, f64::min)
}

/// The guide of the plot's `index`-th curve, on the canvas.
pub(crate) struct Guide<'a> {
    pub(crate) index: usize,
    pub(crate) label: &'a str,
    /// The start of the guide, under the end of the curve.
    pub(crate) from: Point,
    pub(crate) to: Point,
}

impl Guide<'_> {
    fn along(&self, share: f64) -> Point {
        let (from, to) = (self.from, self.to);
        (
            from.0 + share * (to.0 - from.0),
            from.1 + share * (to.1 - from.1),
        )
    }

    /// The guide's angle from the horizontal, which is positive if it falls to the right.
    fn angle(&self) -> f64 {
        let (run, fall) = (self.to.0 - self.from.0, self.to.1 - self.from.1);
        (fall * run.signum()).atan2(run.abs())
    }

    fn label_middle(&self) -> Point {
        let (x, y) = self.along(0.35);
        (
            x - self.angle().signum() * text_width(self.label) / 2.0,
            y + 13.0,
        )
    }

    fn is_clear(&self, paths: &[Path]) -> bool {
        let others = || paths[..self.index].iter().chain(&paths[self.index + 1..]);
        let mut line = (0..=20).map(|step| self.along(f64::from(step) / 20.0));
        line.all(|point| clearance(point, others()) > LINE_ROOM)
            && clearance(self.label_middle(), others()) > LABEL_ROOM
    }

    fn draw(&self, canvas: &mut Canvas, ends: [Point; 2], label_middle: Point) {
        let colour = || colour(self.index);
        canvas.curve(ends.into(), colour(), 1.1, Some("7 5"));
        canvas.text(label_middle, self.label, TextAnchor::Middle, colour());
    }
}

/// Draws `guides` among the curves `paths`. `corners` are the lower left and the lower right.
pub(crate) fn draw(
    canvas: &mut Canvas,
    mut guides: Vec<Guide>,
    paths: &[Path],
    corners: [Point; 2],
) {
    if guides.iter().all(|guide| guide.is_clear(paths)) {
        for guide in guides {
            guide.draw(canvas, [guide.from, guide.to], guide.label_middle());
        }
        return;
    }
    // Falling curves leave the left corner free. With the steepest lowest, no two guides cross.
    guides.sort_by(|a, b| b.angle().abs().total_cmp(&a.angle().abs()));
    let falls = guides[0].angle() > 0.0;
    let (inward, (edge, bottom)) = if falls {
        (1.0, corners[0])
    } else {
        (-1.0, corners[1])
    };
    let lowest = bottom - 20.0 - KEY_LENGTH * guides[0].angle().abs().sin();
    for (row, guide) in guides.iter().enumerate() {
        let (sin, cos) = guide.angle().sin_cos();
        let (x, y) = (edge + inward * 16.0, lowest - row as f64 * KEY_ROW);
        let end = (x + inward * KEY_LENGTH * cos, y + inward * KEY_LENGTH * sin);
        let beside = end.0 + inward * (6.0 + text_width(guide.label) / 2.0);
        guide.draw(canvas, [(x, y), end], (beside, end.1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_guide_minds_other_curves_and_not_its_own() {
        let (from, to) = ((200.0, 110.0), (100.0, 60.0));
        let guide = Guide {
            index: 0,
            label: "τ⁴",
            from,
            to,
        };
        let own = vec![(0.0, 10.0), from];
        let is_clear = |other: [Point; 2]| guide.is_clear(&[own.clone(), other.into()]);
        assert!(is_clear([(0.0, 200.0), (300.0, 200.0)]));
        assert!(!is_clear([(110.0, 0.0), (110.0, 200.0)]), "across the line");
        assert!(!is_clear([(150.0, 105.0), (150.0, 200.0)]), "in the label");
    }
}
