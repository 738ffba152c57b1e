//! Where a run stands, apart from its state.

use crate::{DoubleDouble, Error, Real};

/// The work that a run has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Counts {
    /// Accepted steps.
    pub steps: u64,
    /// Adaptive steps that were tried and not accepted.
    pub rejections: u64,
    /// Flows of one part, or evaluations of the right-hand side. Those of rejected steps and error
    /// estimates are included.
    pub flows: u64,
}

/// A [`Solver`](crate::Solver)'s place in its run. With the state, it resumes the run bit for
/// bit on a processor with the same instruction set: see
/// [`SolverBuilder::resume`](crate::SolverBuilder::resume).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bookmark<R> {
    pub(super) start: R,
    pub(super) time: R,
    /// Where the current equal steps began, where they lead, and how many are taken.
    pub(super) origin: R,
    pub(super) target: R,
    pub(super) taken: u64,
    /// The size of the next adaptive step, or 0 before the first.
    pub(super) next_step: f64,
    pub(super) counts: Counts,
}

const FORMAT_VERSION: u64 = 1;

/// The start of a run at this time.
impl<R: Real> From<R> for Bookmark<R> {
    fn from(time: R) -> Self {
        Self {
            start: time,
            time,
            origin: time,
            target: time,
            taken: 0,
            next_step: 0.0,
            counts: Counts::default(),
        }
    }
}

impl<R: Real> Bookmark<R> {
    /// The time reached.
    pub fn time(&self) -> R {
        self.time
    }

    /// The start of a run at `time` that goes on with these counts.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn restarted(self, time: R) -> Self {
        Self {
            counts: self.counts,
            ..time.into()
        }
    }

    /// The round-off of the time, below which no step can be told from none.
    pub(super) fn round_off(&self, is_multistep: bool) -> f64 {
        // A multistep method restarts at a low order, whose steps shrink with the precision.
        let epsilon = R::epsilon().as_f64();
        let resolution = if is_multistep { epsilon } else { f64::EPSILON };
        let elapsed = (self.time - self.start).as_f64().abs();
        (epsilon * self.time.as_f64().abs()).max(resolution * elapsed)
    }

    /// The work done.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The bookmark in a versioned form that every later release reads.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Counts {
            steps,
            rejections,
            flows,
        } = self.counts;
        let times = [self.start, self.time, self.origin, self.target].map(R::to_double_double);
        let times = times
            .into_iter()
            .flat_map(|time| [time.hi(), time.lo()])
            .map(f64::to_bits);
        let head = [
            FORMAT_VERSION,
            self.taken,
            self.next_step.to_bits(),
            steps,
            rejections,
            flows,
        ];
        head.into_iter()
            .chain(times)
            .flat_map(u64::to_le_bytes)
            .collect()
    }

    /// Reads a bookmark that [`Bookmark::to_bytes`] wrote.
    ///
    /// # Errors
    /// If the bytes are not a bookmark.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let (words, rest) = bytes.as_chunks();
        let words: Vec<u64> = words.iter().copied().map(u64::from_le_bytes).collect();
        let Ok(
            [
                FORMAT_VERSION,
                taken,
                next_step,
                steps,
                rejections,
                flows,
                times @ ..,
            ],
        ) = <[u64; 14]>::try_from(words)
        else {
            return Err(Error::InvalidBookmark);
        };
        let times = times.map(f64::from_bits);
        let next_step = f64::from_bits(next_step);
        let plausible = [taken, steps, rejections, flows]
            .iter()
            .all(|&count| count < 1 << 62)
            && times
                .iter()
                .chain([&next_step])
                .all(|word| word.is_finite());
        if !(rest.is_empty() && plausible && next_step >= 0.0) {
            return Err(Error::InvalidBookmark);
        }
        let [start, time, origin, target] = [0, 2, 4, 6]
            .map(|at| R::from_double_double(DoubleDouble::new(times[at], times[at + 1])));
        Ok(Self {
            start,
            time,
            origin,
            target,
            taken,
            next_step,
            counts: Counts {
                steps,
                rejections,
                flows,
            },
        })
    }
}
