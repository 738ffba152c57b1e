//! A system of semilinear equations on a grid.

mod forcing;
mod linear;
mod numerical;
mod system;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use ndarray::{Array1, ArrayViewD, AsArray};
use pseudosym_expr::graph::Operation::{Abs2, Conj, Im, Re};
use pseudosym_expr::graph::{Kind, Tape, Values, conjugate};
use pseudosym_splitting::reaction::Reaction;

use crate::discretise::field::{check_count, field_of};
use crate::discretise::stability::Spectrum;
use crate::semilinear::linear::Linear;
use crate::semilinear::numerical::Numerical;
use crate::spectral::tail;
use crate::{Complex, Expr, Field, Grid, Method, ProblemError, ReactionKind, Real};

/// Tried in turn for a default. The first pays only at errors that need double-double. The others
/// suit diffusion, equations with no diffusion at all, and diffusion with strong dispersion.
const DEFAULTS: [fn() -> Method; 4] = [
    Method::bccm8,
    Method::bccm6,
    Method::blanes_moan6,
    Method::bccm6_real_a,
];

/// Part 1 of the splitting.
#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a system has one")]
pub(crate) enum Rest<R> {
    Pointwise(Reaction<R>),
    Numerical(Numerical<R>),
}

/// Equations uᵢ′ = Lᵢuᵢ + fᵢ(u, x, t) on a grid, as a [`System`](crate::System).
///
/// Part 0 is the linear part and part 1 the reaction. A reaction with derivatives or means, or on a
/// dealiased grid, is solved numerically over the whole grid, at tens of evaluations a flow.
///
/// The state is flat: field after field, each
/// in row-major order. It is complex, with no imaginary part in a real field. See the
/// [crate page](crate) for an example.
#[derive(Debug)]
pub struct Semilinear<R> {
    pub(crate) values: Vec<Values>,
    /// The rows of the working state under complex weights, and under real ones: the index of each
    /// among `spectra`, and whether it is held as real. The real ones come first.
    pub(crate) rows: [Vec<(usize, bool)>; 2],
    pub(crate) linear: Linear<R>,
    pub(crate) reaction: Rest<R>,
    /// Those of the fields, and then of the complex fields' partners.
    pub(crate) spectra: Vec<Spectrum>,
    /// The fastest linear growth, forwards and backwards.
    pub(crate) growth: [f64; 2],
    /// The longest adaptive steps, forwards and backwards.
    pub(crate) judged_steps: [f64; 2],
    pub(crate) stops_at_blow_up: bool,
    /// Whether all fields are complex, and no reaction takes a conjugate.
    is_holomorphic: bool,
    pub(crate) is_projected: bool,
    pub(crate) stop: Arc<AtomicBool>,
}

impl<R: Real> Semilinear<R> {
    /// The equations of these fields. Nothing of the grid's size is allocated yet, so
    /// [`Semilinear::memory`] can tell whether a run will fit.
    ///
    /// # Errors
    /// If an operator or a reaction does not fit the grid, the fields, or its own field's values,
    /// or if the grid has [walls](crate::Boundary::Walls).
    pub fn new(
        grid: Grid<R>,
        fields: impl IntoIterator<Item = Field<R>>,
    ) -> Result<Self, ProblemError> {
        let fields: Vec<_> = fields.into_iter().collect();
        check_count(&grid, &fields)?;
        if !grid.is_diagonal() {
            return Err(ProblemError::SplitWalls);
        }
        let complex = fields
            .iter()
            .enumerate()
            .filter(|(_, field)| field.values == Values::Complex);
        let partners = complex.map(|(index, field)| {
            (
                index,
                Field {
                    operator: conjugate(&field.operator),
                    ..field.clone()
                },
            )
        });
        let rows: Vec<_> = fields.iter().cloned().enumerate().chain(partners).collect();
        let spectra = rows
            .iter()
            .map(|(index, field)| {
                field.check(*index, &grid)?;
                Spectrum::new(&field.operator, &grid)
                    .ok_or(ProblemError::NotFinite { field: *index })
            })
            .collect::<Result<Vec<_>, _>>()?;
        let values: Vec<_> = fields.iter().map(|field| field.values).collect();
        let is_pointwise =
            !grid.is_dealiased() && fields.iter().all(|field| !field.reaction.uses.nonlocal);
        let takes_conjugate = |expr: &Expr<R>| {
            expr.uses.field && matches!(expr.kind, Kind::Apply(Conj | Abs2 | Re | Im))
        };
        let is_holomorphic = (fields.iter()).all(|field| {
            field.values == Values::Complex
                && Tape::new(&field.reaction).find(takes_conjugate).is_none()
        });
        let reaction = if is_pointwise {
            let rates = fields
                .into_iter()
                .map(|field| (field.values, field.reaction));
            Rest::Pointwise(Reaction::new(grid.own_points(), rates)?)
        } else {
            Rest::Numerical(Numerical::new(&grid, &fields)?)
        };
        let pointwise = if let Rest::Pointwise(reaction) = &reaction {
            Some(reaction)
        } else {
            None
        };
        let operators = rows.iter().map(|(_, field)| &field.operator);
        let judged_steps = forcing::longest_judged_steps(&grid, operators.zip(&spectra), pointwise);
        let mut packed: Vec<_> = values
            .iter()
            .map(|&values| values == Values::Real)
            .enumerate()
            .collect();
        packed.sort_by_key(|&(_, is_real)| !is_real);
        let unpacked: Vec<_> = (0..rows.len()).map(|row| (row, false)).collect();
        Ok(Self {
            rows: [
                unpacked.clone(),
                if is_pointwise { packed } else { unpacked },
            ],
            values,
            reaction,
            judged_steps,
            linear: Linear::new(grid, rows.into_iter().map(|(_, field)| field.operator)),
            growth: [false, true].map(|backward| {
                spectra
                    .iter()
                    .map(|spectrum| spectrum.growth(backward))
                    .fold(0.0, f64::max)
            }),
            spectra,
            stops_at_blow_up: true,
            is_holomorphic,
            is_projected: true,
            stop: Arc::default(),
        })
    }

    /// Turns off the search for a blow-up before each step.
    ///
    /// A logistic flow then carries the solution through a pole, to its analytic continuation.
    /// That is no solution of the equation. It serves to reproduce the paper's Fisher problem.
    #[must_use]
    pub fn continue_through_blow_up(self) -> Self {
        Self {
            stops_at_blow_up: false,
            ..self
        }
    }

    /// Ends a step with no projection. A symmetric-conjugate method then keeps the error in the mass of
    /// Schrödinger's equation bounded, though its order may be lower.
    ///
    /// # Errors
    /// If a field is real, or an equation holds the conjugate of one.
    pub fn unprojected(self) -> Result<Self, ProblemError> {
        (self.is_holomorphic)
            .then_some(Self {
                is_projected: false,
                ..self
            })
            .ok_or(ProblemError::NeedsProjection)
    }

    /// Once `flag` is raised, a step is abandoned within one flow, with
    /// [`FlowError::Interrupted`](crate::FlowError::Interrupted).
    ///
    /// **Unstable.**
    #[must_use]
    pub fn stop_on(mut self, flag: Arc<AtomicBool>) -> Self {
        if let Rest::Pointwise(reaction) = &mut self.reaction {
            reaction.stop = flag.clone();
        }
        Self { stop: flag, ..self }
    }

    /// The grid.
    pub fn grid(&self) -> &Grid<R> {
        &self.linear.grid
    }

    /// How a field's reaction is solved, if there is such a field.
    pub fn reaction_kind(&self, field: usize) -> Option<ReactionKind> {
        match &self.reaction {
            Rest::Pointwise(reaction) => reaction.kind(field),
            Rest::Numerical(_) => self.values.get(field).map(|_| ReactionKind::Numerical),
        }
    }

    /// The state that has `value(field, coordinates)` at each point.
    pub fn state<T: Into<Complex<R>>>(
        &self,
        mut value: impl FnMut(usize, &[R]) -> T,
    ) -> Array1<Complex<R>> {
        (0..self.values.len())
            .flat_map(|field| self.grid().sample(|x| value(field, x).into()))
            .collect()
    }

    /// One field of a state, in the grid's shape.
    ///
    /// # Errors
    /// If there is no such field, or the state is not of this system's length and contiguous.
    pub fn field<'a>(
        &self,
        state: impl AsArray<'a, Complex<R>>,
        index: usize,
    ) -> Result<ArrayViewD<'a, Complex<R>>, ProblemError> {
        field_of(self.grid(), self.values.len(), state.into(), index)
    }

    /// The size of a field's finest modes, relative to its largest.
    ///
    /// The finest are the top sixth along any axis. This is a rough measure of the error that the
    /// grid causes. It is computed in `f64`, so it goes no lower than about 1e-16.
    ///
    /// # Errors
    /// As [`Semilinear::field`].
    pub fn spectral_tail<'a>(
        &self,
        state: impl AsArray<'a, Complex<R>>,
        index: usize,
    ) -> Result<f64, ProblemError> {
        Ok(tail::spectral_tail(self.grid(), self.field(state, index)?))
    }

    /// A fast method that is stable for this equation, with steps of this size and sign.
    ///
    /// One that is stable at every step is preferred. The choice may improve in later releases.
    pub fn default_method(&self, step: f64) -> Method {
        let methods = || {
            let skipped = usize::from(size_of::<R>() == size_of::<f64>());
            DEFAULTS[skipped..].iter().map(|method| method())
        };
        let stable_at = |length: f64| {
            methods().find(|method| {
                method
                    .round_off_limit(self, step < 0.0)
                    .is_ok_and(|longest| length <= longest)
            })
        };
        stable_at(f64::INFINITY)
            .or_else(|| stable_at(step.abs()))
            .unwrap_or_else(Method::strang)
    }
}
