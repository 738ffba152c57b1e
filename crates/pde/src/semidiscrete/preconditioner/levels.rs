//! The levels among which the points are shared, where the highest derivatives have coefficients that vary much.
//!
//! Each level is solved with coefficients of its own. The iterations then hardly grow with the contrast, where with one
//! mean they grow as its root.

/// The ratio of neighbouring levels is at most this, unless there would be more than this many.
const RATIO: f64 = 8.0;
const MOST: usize = 6;
/// Up to this contrast one level is quicker.
const MILD: f64 = 4.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Levels {
    /// Where each point lies among the levels, from 0 on. It is empty if there is one.
    places: Vec<f64>,
    pub count: usize,
}

/// The least and the largest of some strengths, within the range that levels can cover.
fn range(strengths: &[f64]) -> [f64; 2] {
    let most = strengths.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    [
        strengths
            .iter()
            .copied()
            .fold(most, f64::min)
            .max(most / RATIO.powi(MOST as i32 - 1)),
        most,
    ]
}

impl Levels {
    /// For whichever of some fields has the greatest contrast in its `strengths`.
    pub(super) fn new<'a>(strengths: impl Iterator<Item = &'a [f64]>) -> Self {
        let contrast = |own: &(_, [f64; 2])| own.1[1] / own.1[0];
        let all = strengths
            .map(|own| (own, range(own)))
            .filter(|own| contrast(own) > MILD);
        all.max_by(|a, b| contrast(a).total_cmp(&contrast(b)))
            .map_or(
                Self {
                    places: Vec::new(),
                    count: 1,
                },
                |(strengths, [least, most])| {
                    let gaps = ((most / least).log(RATIO) - 1e-9).ceil();
                    let scale = gaps / (most / least).ln();
                    Self {
                        places: strengths
                            .iter()
                            .map(|own| (own / least).max(1.0).ln() * scale)
                            .collect(),
                        count: gaps as usize + 1,
                    }
                },
            )
    }

    /// The share of a point that belongs to a level.
    pub(super) fn share(&self, level: usize, point: usize) -> f64 {
        self.places
            .get(point)
            .map_or(1.0, |place| (1.0 - (place - level as f64).abs()).max(0.0))
    }

    /// The geometric mean of some `strengths` over a level.
    pub(super) fn mean(&self, level: usize, strengths: &[f64]) -> f64 {
        let [least, _] = range(strengths);
        let add = |[sum, total]: [f64; 2], (point, strength): (usize, &f64)| match self
            .share(level, point)
        {
            0.0 => [sum, total],
            share => [sum + share * strength.max(least).ln(), total + share],
        };
        let [sum, total] = if self.count > 1 {
            strengths.iter().enumerate().fold([0.0; 2], add)
        } else {
            [0.0; 2]
        };
        (sum / total.max(f64::MIN_POSITIVE)).exp()
    }
}
