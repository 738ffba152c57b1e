//! The cheap signs that a grid may be too coarse.

use std::slice;
use std::sync::Arc;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{AXES, Features, TIME, print};
use pseudosym_language::Domain;
use pseudosym_num::{Complex, Real};
use pseudosym_pde::{Finer, Grid};
use pseudosym_store::short;
use serde::{Deserialize, Serialize};

use crate::FindingKind;
use crate::machine::memory;
use crate::model::Model;
use crate::table::cut;

/// The share of a spectrum's peak at which its tail is heavy.
const HEAVY_TAIL: f64 = 1e-3;
/// The same for the error that aliasing is estimated to cause.
const ALIASED: f64 = 3e-3;
/// N is compared with that on a grid which is at least this much finer.
const FINER: f64 = 1.1;
/// The equations on that grid are kept for the next look if it has no more points than this.
const KEPT: usize = 1 << 17;
/// A formula is resolved if its interpolant is right to this share of its range.
const RESOLVED: f64 = 1e-4;

/// A reason to doubt the grid. It says nothing of how far the run is off.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Symptom {
    Tail {
        field: String,
        time: f64,
        share: f64,
    },
    Aliasing {
        field: String,
        time: f64,
    },
    /// A formula changes within a cell.
    Formula(String),
    /// An equation lacks the symmetry of the mirrors on this axis.
    Mirror(usize),
    /// Errors have had time to grow ahead of a front. They are round-off, unless they are the grid's.
    Front {
        is_round_off: bool,
    },
}

impl Symptom {
    pub(super) fn kind(&self) -> FindingKind {
        match self {
            Self::Aliasing { .. } => FindingKind::Aliased,
            Self::Front { is_round_off: true } => FindingKind::RoundOff,
            _ => FindingKind::UnderResolved,
        }
    }

    pub(super) fn field(&self) -> Option<&str> {
        match self {
            Self::Tail { field, .. } | Self::Aliasing { field, .. } => Some(field),
            _ => None,
        }
    }

    /// The cause, and then its remedy.
    pub(crate) fn explain<R: Real>(&self) -> String {
        match self {
            Self::Tail { field, time, share } => format!(
                "`{field}` is under-resolved at t = {}, with a spectral tail of {share:.1e} of its peak; use more points",
                short(*time)
            ),
            Self::Aliasing { field, time } => format!(
                "products of the modes of `{field}` are too fine for the grid at t = {}, which causes aliasing; use more points",
                short(*time)
            ),
            Self::Formula(text) => format!(
                "{text} changes too fast between the points; use more points, or widen its features"
            ),
            Self::Mirror(axis) => format!(
                "an equation lacks the symmetry of the mirrors at the ends of {}; use `boundary = \"walls\"`, or more points",
                AXES[*axis]
            ),
            Self::Front { is_round_off } => format!(
                "ahead of a front, any error grows from the unstable state; {}",
                match (is_round_off, R::epsilon().as_f64() > 1e-20) {
                    (false, _) => "use more points",
                    (true, true) => "use `precision = \"dd\"`",
                    (true, false) => "use a shorter run, or a smaller box",
                }
            ),
        }
    }

    /// The first in the formulas, or in the first state that is looked at.
    pub(crate) fn at_start<R: Real>(
        model: &Model<R>,
        clock: R,
        scales: &[f64],
        state: &[Complex<R>],
    ) -> Option<Self> {
        if model.is_ordinary() {
            return None;
        }
        let of_state = || {
            let tail = || Tails::of(model, scales, state).symptom(model, clock);
            (!model.starts_from_noise)
                .then(|| tail().or_else(|| aliasing(model, clock, scales, state)))?
        };
        of_state().or_else(|| formula(model)).or_else(|| {
            model
                .broken_mirrors()
                .first()
                .map(|&axis| Self::Mirror(axis))
        })
    }
}

/// For each field, the largest mode in the finest sixth: over the largest that is not constant, and over the field's scale.
pub(crate) struct Tails(Vec<[f64; 2]>);

/// The error of loose adaptive steps has a heavy tail too, which is not the grid's.
fn error_of_steps<R: Real>(model: &Model<R>, clock: R) -> f64 {
    (model.settings.time.tolerance())
        .filter(|_| !clock.is_zero())
        .map_or(0.0, |tolerance| 10.0 * tolerance)
}

impl Tails {
    pub(crate) fn of<R: Real>(model: &Model<R>, scales: &[f64], state: &[Complex<R>]) -> Self {
        let tail = |(field, scale): (_, &f64)| {
            let [finest, largest] = model.grid().amplitudes(field);
            [largest, *scale].map(|size| finest / size.max(f64::MIN_POSITIVE))
        };
        Self(model.fields(state).zip(scales).map(tail).collect())
    }

    pub(super) fn largest(&self) -> f64 {
        self.0.iter().fold(0.0, |most, tail| tail[1].max(most))
    }

    pub(crate) fn symptom<R: Real>(&self, model: &Model<R>, clock: R) -> Option<Symptom> {
        // A narrow peak has many modes, each of which is small beside the field.
        let (least, modes) = (
            HEAVY_TAIL.max(error_of_steps(model, clock)),
            model.grid().shape().into_iter().max()? as f64,
        );
        let index = self
            .0
            .iter()
            .position(|tail| tail[0] > least && modes * tail[1] > least)?;
        let (field, time) = (
            model.layout.fields[index].name.clone(),
            model.settings.time.at(clock).as_f64(),
        );
        Some(Symptom::Tail {
            field,
            time,
            share: self.0[index][0],
        })
    }
}

/// The grid with which to look for aliasing, if there can be any. Between walls it falls on the
/// highest polynomials, so the tail shows it.
fn finer<R: Real>(model: &Model<R>) -> Option<Grid<R>> {
    (model.grid().refined(FINER, true).ok())
        .filter(|finer| model.can_alias && finer != model.grid())
}

/// The bytes that a look at the aliasing takes for a moment.
pub(super) fn aliasing_memory<R: Real>(model: &Model<R>) -> f64 {
    let Some((finer, evolution)) = finer(model).zip(model.whole.evolution().ok()) else {
        return 0.0;
    };
    let tables = model.equations().tables() * finer.own_points() * size_of::<Complex<R>>();
    evolution.aliasing_memory(finer.points() as f64 / model.layout.points() as f64) + tables as f64
}

/// Whether a look at the aliasing is needed, and would not fit in memory.
pub(super) fn lacks_room<R: Real>(model: &Model<R>) -> bool {
    finer(model).is_some() && memory::require(model.comm(), aliasing_memory(model), 0.0).is_err()
}

/// Compares N with that on a slightly finer grid.
pub(crate) fn aliasing<R: Real>(
    model: &Model<R>,
    clock: R,
    scales: &[f64],
    state: &[Complex<R>],
) -> Option<Symptom> {
    let grid = finer(model).filter(|_| !lacks_room(model))?;
    let build = || {
        let equations = model.equations().on_grid(grid.clone())?;
        equations
            .evolution_of(equations.discretise_declared()?.into())
            .map(Finer::new)
    };
    let finer = if grid.points() <= KEPT {
        model.whole.system(build)
    } else {
        build().map(Arc::new)
    };
    let (time, least) = (
        &model.settings.time,
        ALIASED.max(error_of_steps(model, clock)),
    );
    let shares = Vec::from_iter(
        scales
            .iter()
            .zip(model.peaks(state))
            .map(|(scale, peak)| least * scale / peak),
    );
    let harmless = shares.iter().copied().fold(f64::INFINITY, f64::min);
    let errors = (model.whole.evolution().ok()?).aliasing(
        &*finer.ok()?,
        clock,
        state,
        time.span.as_f64(),
        harmless,
    )?;
    let index = errors
        .iter()
        .zip(shares)
        .position(|(error, share)| *error > share)?;
    Some(Symptom::Aliasing {
        field: model.layout.fields[index].name.clone(),
        time: time.at(clock).as_f64(),
    })
}

fn quoted<R: Real>(part: &Expr<R>) -> String {
    format!("`{}`", cut(print(part, &[]), 60))
}

fn formula<R: Real>(model: &Model<R>) -> Option<Symptom> {
    let parts = model.given_parts();
    missed(
        model.grid(),
        &parts,
        model.settings.time.span.as_f64(),
        true,
    )
    .map(|part| Symptom::Formula(quoted(part)))
}

/// The first of some given `parts` that the points miss, in a run of this `span`. Bounds each over the cells, and samples one that may
/// change fast within a cell more finely. Only `with_jumps` do jumps count.
pub(crate) fn missed<'a, R: Real>(
    grid: &Grid<R>,
    parts: &'a [Expr<R>],
    span: f64,
    with_jumps: bool,
) -> Option<&'a Expr<R>> {
    let (region, spacings) = (grid.region([0.0, span]), grid.spacings());
    let is_missed = |part: &Expr<R>| {
        let fine = grid.refined(2.0, false).ok()?.averaging();
        memory::require(
            grid.comm(),
            (4 * fine.own_points() * size_of::<Complex<R>>()) as f64,
            0.0,
        )
        .ok()?;
        // Only between walls can sampling meet a pole, and there it is the centre of a disc or a ball.
        let Ok(own) = grid.values(part) else {
            return Some(false);
        };
        let (seen, exact) = (grid.resample(&own, &fine).ok()?, fine.values(part).ok()?);
        let first = fine.pick(&[0], |index| exact[index])[0];
        let range = fine.largest(exact.iter().map(|value| value - first));
        Some(fine.largest(seen.iter().zip(&exact).map(|(a, b)| a - b)) > RESOLVED * range)
    };
    let is_rough = |part: &&Expr<R>| {
        Features::new(slice::from_ref(*part), &region, &[0, 1, 2])
            .has_rough_box(&region, &spacings, with_jumps)
            && (part.uses.time || is_missed(part).unwrap_or(true))
    };
    parts.iter().find(is_rough)
}

/// A formula that changes in time, and has a peak that can lie between the points of this `grid`.
pub(super) fn moving_peak<R: Real>(model: &Model<R>, grid: &Grid<R>) -> Option<Symptom> {
    let (region, spacings) = (
        grid.region([0.0, model.settings.time.span.as_f64()]),
        grid.spacings(),
    );
    let hides = |part: &&Expr<R>| {
        let mut features =
            Features::new(slice::from_ref(*part), &region, &[0, 1, 2]).only_with(TIME);
        (0..grid.axes().len()).any(|axis| features.hides(&region, axis, spacings[axis] / 2.0))
    };
    model
        .given_parts()
        .iter()
        .filter(|part| part.uses.time)
        .find(hides)
        .map(|part| Symptom::Formula(quoted(part)))
}
