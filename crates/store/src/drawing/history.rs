//! A thinned record of a run on a line, or of an ODE, whose size does not depend on the number of steps.

use crate::layout::Layout;

/// The rows from which pictures are drawn. Each is a time, and then what the pictures need of the state.
pub(crate) type History = Vec<Vec<f64>>;

/// A history has at most about this many rows. A PDE in a plane or a box has none.
pub(crate) fn rows(layout: &Layout) -> f64 {
    [4000.0, 400.0, 0.0][layout.axes.len().min(2)]
}

fn band(layout: &Layout, time: f64, [start, end]: [f64; 2]) -> u64 {
    // The nudge keeps evenly spaced steps from falling on either side of an edge by round-off.
    ((time - start) / (end - start) * rows(layout) + 1e-6) as u64
}

/// Whether rows that are spread over these `times` need one at `time`.
pub(crate) fn is_due(history: &History, layout: &Layout, time: f64, times: [f64; 2]) -> bool {
    let is_due = |last: &Vec<f64>| band(layout, time, times) > band(layout, last[0], times);
    rows(layout) > 0.0 && history.last().is_none_or(is_due)
}

/// Makes room for a run that now ends later.
pub(crate) fn thin(history: &mut History, layout: &Layout, times: [f64; 2]) {
    history.dedup_by_key(|row| band(layout, row[0], times));
}

/// The times of a run, over which the rows of its pictures are spread.
#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    /// The start and the end.
    pub times: [f64; 2],
    /// Whether the run may end at any moment. The span of the rows then doubles until it is the whole run's.
    pub is_open: bool,
}

impl Horizon {
    pub(crate) fn at(self, time: f64) -> [f64; 2] {
        let [start, end] = self.times;
        let share = ((time - start) / (end - start))
            .log2()
            .ceil()
            .clamp(-20.0, 0.0)
            .exp2();
        [
            start,
            if self.is_open {
                start + share * (end - start)
            } else {
                end
            },
        ]
    }

    /// How long after the start the row is due that follows the one which is `elapsed` after it.
    pub fn next_row(self, layout: &Layout, elapsed: f64) -> f64 {
        let [start, end] = self.at(self.times[0] + elapsed * (1.0 + 1e-9));
        let spacing = (end - start) / rows(layout);
        ((elapsed / spacing + 1e-6).floor() + 1.0) * spacing
    }
}
