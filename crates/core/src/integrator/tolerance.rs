//! The error that is allowed in each value.

use pseudosym_num::kernel;
use pseudosym_num::simd::{Lanes, Level, Pack, Token};
use rayon::prelude::*;

use crate::{Communicator, Error, Float, Real, Scalar};

/// A search of this many values repays a thread that stands by.
const SHARED_PIECE: usize = 1 << 13;

/// The error allowed in one component of the state: `absolute + relative · size`.
/// See [`Solver::with_tolerances`](crate::Solver::with_tolerances).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    absolute: f64,
    relative: f64,
    len: usize,
}

impl Tolerance {
    /// The tolerance `absolute + relative · |value|`, for a component that is one value.
    pub fn new(absolute: f64, relative: f64) -> Self {
        Self {
            absolute,
            relative,
            len: 1,
        }
    }

    /// Makes the tolerance serve `len` values in a row, such as a field on a grid. Their size is
    /// that of the largest.
    #[must_use]
    pub fn shared_by(self, len: usize) -> Self {
        Self { len, ..self }
    }

    /// The absolute and the relative error that are allowed.
    ///
    /// **Unstable.**
    pub fn errors(self) -> [f64; 2] {
        [self.absolute, self.relative]
    }

    /// How many values share this tolerance.
    ///
    /// **Unstable.**
    pub fn values(self) -> usize {
        self.len
    }

    pub(crate) fn check(self) -> Result<(), Error> {
        let Self {
            absolute, relative, ..
        } = self;
        let sum = absolute + relative;
        let is_valid = absolute >= 0.0 && relative >= 0.0 && sum > 0.0 && sum.is_finite();
        is_valid
            .then_some(())
            .ok_or(Error::InvalidTolerance { absolute, relative })
    }

    fn of(self, size: f64) -> f64 {
        self.absolute + self.relative * size
    }
}

/// The size of a value. A NaN in either part shows, which `f64::max` would hide.
pub(super) fn size<V: Scalar>(value: V) -> f64 {
    let (re, im) = (value.re().as_f64().abs(), value.im().as_f64().abs());
    if re > im || re.is_nan() { re } else { im }
}

pub(super) fn largest<V: Scalar>(values: &[V]) -> f64 {
    let parts = bytemuck::cast_slice::<V, V::Real>(values);
    // A choice of instructions costs more than a few values do.
    match parts.len() {
        ..64 => largest_part(parts),
        _ => largest_of_many(Level::best(), parts),
    }
}

kernel! {
    fn largest_of_many(parts: &[R]) -> f64 = largest_in_packs;
}

#[inline(always)]
fn largest_in_packs<R: Real, P: Pack<Real = R>>(token: Token<P>, parts: &[R]) -> f64 {
    // The trailing word of a double-double is never the largest. A NaN is passed over.
    let words = bytemuck::cast_slice::<R, f64>(parts).chunks_exact(4 * P::LEN);
    let (rest, mut most) = (
        largest_part(words.remainder()),
        [P::Lanes::fill(token, 0.0); 4],
    );
    for words in words {
        for (most, words) in most.iter_mut().zip(words.chunks_exact(P::LEN)) {
            let size = P::Lanes::read(token, words).magnitude();
            *most = most.if_less(size, size, *most);
        }
    }
    let most = most[0].larger(most[1]).larger(most[2].larger(most[3]));
    most.largest().max(rest)
}

fn largest_part<R: Real>(parts: &[R]) -> f64 {
    let sizes = parts.iter().map(|part| part.as_f64().abs());
    sizes.fold(0.0, |most, size| if size > most { size } else { most })
}

/// The tolerances of a run, and the sizes at the start of its step.
#[derive(Debug)]
pub(crate) struct Norm {
    pub tolerances: Vec<Tolerance>,
    /// Where each component ends in the state.
    pub(super) ends: Vec<usize>,
    /// Whether the values of a component share a size. If not, there is one component.
    pub(super) is_shared: bool,
    pub sizes: Vec<f64>,
    /// The least error allowed in each component.
    pub floors: Vec<f64>,
    /// Whether the step is the first, in which a component may have no size to be relative to.
    pub is_first: bool,
    pub(super) comm: Communicator,
}

impl Norm {
    /// One tolerance, relative to each of `len` values.
    pub(crate) fn uniform(tolerance: Tolerance, len: usize, comm: Communicator) -> Self {
        Self {
            tolerances: vec![tolerance.shared_by(len)],
            ends: vec![len],
            is_shared: false,
            sizes: vec![0.0],
            floors: vec![0.0],
            is_first: true,
            comm,
        }
    }

    pub(crate) fn divide(&mut self, tolerances: Vec<Tolerance>, len: usize) -> Result<(), Error> {
        let (mut ends, mut end) = (Vec::new(), 0usize);
        for tolerance in &tolerances {
            tolerance.check()?;
            end = end.saturating_add(tolerance.len);
            ends.push(end);
        }
        if end != len {
            return Err(Error::shape(len, end));
        }
        (self.sizes, self.floors) = (vec![0.0; ends.len()], vec![0.0; ends.len()]);
        (self.tolerances, self.ends, self.is_shared) = (tolerances, ends, true);
        Ok(())
    }

    /// The error allowed in a value of this size, in this component.
    pub(super) fn allowed(&self, component: usize, size: f64) -> f64 {
        let size = if self.is_shared {
            size.max(self.sizes[component])
        } else {
            size
        };
        self.tolerances[component]
            .of(size)
            .max(self.floors[component])
    }

    /// Notes the sizes, and refuses a tolerance that is below their round-off.
    pub(crate) fn measure<V: Scalar>(
        &mut self,
        time: V::Real,
        state: &[V],
        is_parallel: bool,
    ) -> Result<(), Error> {
        let mut start = 0;
        for (component, &end) in self.ends.iter().enumerate() {
            let values = &state[start..end];
            let value = self
                .comm
                .largest(match is_parallel && values.len() >= 2 * SHARED_PIECE {
                    true => values
                        .par_chunks(SHARED_PIECE)
                        .map(largest)
                        .reduce(|| 0.0, f64::max),
                    false => largest(values),
                });
            let (time, allowed) = (time.as_f64(), self.tolerances[component].of(value));
            if allowed < 4.0 * V::Real::epsilon().as_f64() * value {
                return Err(Error::ToleranceBelowRoundOff {
                    time,
                    allowed,
                    value,
                });
            }
            (self.sizes[component], start) = (value, end);
        }
        Ok(())
    }
}
