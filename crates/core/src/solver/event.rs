//! What a run can watch for between its steps.

use std::fmt;

use ndarray::ArrayView1;

use crate::checks::check_time;
use crate::{Error, Real, Scalar};

/// The zeros of a function of time and state, or a list of times.
/// See [`Solver::advance_with_events`](crate::Solver::advance_with_events).
///
/// A zero shows as a change of sign between the ends of a step, so two in one step hide each
/// other. [`Steps::max_step`](crate::Steps::max_step) keeps adaptive steps short enough. The
/// function sees only real times and finished states, so it need not be holomorphic.
pub struct Event<'a, V: Scalar>(Kind<'a, V>);

type Function<'a, V, R> = dyn Fn(R, ArrayView1<'_, V>) -> R + 'a;

enum Kind<'a, V: Scalar> {
    Zero {
        function: Box<Function<'a, V, V::Real>>,
        /// Whether the zeros that count are the rising or the falling ones. `None` for both.
        rising: Option<bool>,
    },
    /// The times of the event, in ascending order.
    Times(Vec<V::Real>),
}

impl<'a, R: Real, V: Scalar<Real = R>> Event<'a, V> {
    /// The event at which `function(t, x)` changes its sign, either way.
    pub fn zero(function: impl Fn(R, ArrayView1<'_, V>) -> R + 'a) -> Self {
        Self::directed(Box::new(function), None)
    }

    /// The event at which `function(t, x)` turns from negative to positive as t grows, whichever
    /// way the run goes.
    pub fn rising(function: impl Fn(R, ArrayView1<'_, V>) -> R + 'a) -> Self {
        Self::directed(Box::new(function), Some(true))
    }

    /// The event at which `function(t, x)` turns from positive to negative as t grows, whichever
    /// way the run goes.
    pub fn falling(function: impl Fn(R, ArrayView1<'_, V>) -> R + 'a) -> Self {
        Self::directed(Box::new(function), Some(false))
    }

    fn directed(function: Box<Function<'a, V, R>>, rising: Option<bool>) -> Self {
        Self(Kind::Zero { function, rising })
    }

    /// The event at each of these `times` that the run passes. They may come in any order.
    ///
    /// # Errors
    /// A time that is not finite.
    pub fn at(times: impl IntoIterator<Item = R>) -> Result<Self, Error> {
        let checked = |time| check_time(time).map(|()| time);
        let mut times: Vec<R> = times.into_iter().map(checked).collect::<Result<_, _>>()?;
        times.sort_by(|a, b| a.partial_cmp(b).expect("finite times are ordered"));
        Ok(Self(Kind::Times(times)))
    }

    /// The function's value. Times have none, and give zero.
    pub(super) fn value(&self, time: R, state: &[V]) -> R {
        match &self.0 {
            Kind::Zero { function, .. } => function(time, state.into()),
            Kind::Times(_) => R::zero(),
        }
    }

    /// Whether a run that goes from the value `before` to `after` meets a zero that counts.
    pub(super) fn crosses(&self, before: R, after: R, forward: bool) -> bool {
        let Kind::Zero { rising, .. } = self.0 else {
            return false;
        };
        let zero = R::zero();
        let (up, down) = (
            before < zero && after >= zero,
            before > zero && after <= zero,
        );
        rising.map_or(
            up || down,
            |rising| if rising == forward { up } else { down },
        )
    }

    /// The listed times beyond `from`, up to and with `to`, in ascending order.
    pub(super) fn times_within(&self, from: R, to: R) -> &[R] {
        let Kind::Times(times) = &self.0 else {
            return &[];
        };
        let [low, high] = if from <= to {
            [from, to].map(|end| times.partition_point(|&time| time <= end))
        } else {
            [to, from].map(|end| times.partition_point(|&time| time < end))
        };
        &times[low..high]
    }
}

impl<V: Scalar> fmt::Debug for Event<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Zero { rising, .. } => (f.debug_struct("Zero"))
                .field("rising", rising)
                .finish_non_exhaustive(),
            Kind::Times(times) => f.debug_tuple("Times").field(times).finish(),
        }
    }
}
