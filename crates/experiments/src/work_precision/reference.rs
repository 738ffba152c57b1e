//! The solutions against which errors are measured.

use pseudosym_core::{Complex, DoubleDouble};

use crate::Error;
use crate::kepler::exact_state;
use crate::ladder::State;
use crate::problem::{Problem, distance};
use crate::scheme::Base;
use crate::span::Span;

pub(super) struct Reference {
    pub(super) t_end: u32,
    pub(super) state: State,
    /// A smaller error cannot be told from the reference's own.
    pub(super) floor: f64,
}

pub(super) fn kepler(t_end: u32) -> Reference {
    let state = exact_state(t_end.into()).map(Complex::from).into();
    Reference {
        t_end,
        state,
        floor: 1e-29,
    }
}

/// A run of order 10 in double-double. Its error is estimated from one with half the steps.
pub(super) fn ginzburg_landau(span: Span) -> Result<Reference, Error> {
    let method = Base::Complex4.level(3).method;
    let solve = |span| Problem::GinzburgLandau.solve::<DoubleDouble>(&method, span, None);
    let (coarse, state) = (solve(span)?.state, solve(span.halved(1))?.state);
    let error = distance(&coarse, &state) / f64::from(method.order()).exp2();
    Ok(Reference {
        t_end: span.t_end,
        state,
        floor: 10.0 * error,
    })
}
