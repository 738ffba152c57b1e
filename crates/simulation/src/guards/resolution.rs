//! Whether the grid resolves each field, and the products of its modes.

use num_complex::Complex;
use pseudosym_num::Real;
use pseudosym_pde::{Finer, Grid};

use super::sizes::sizes;
use crate::model::Model;
use crate::problem::{Control, Datum};
use crate::units::short;
use crate::{Finding, FindingKind, memory};

/// The largest share of a spectrum's peak that its tail may have without a finding.
const HEAVY_TAIL: f64 = 1e-3;
/// The same for the error that aliasing is estimated to cause.
const ALIASED: f64 = 3e-3;
/// N is compared with that on a grid which is at least this much finer.
const FINER: f64 = 1.1;
/// The equations on that grid are kept for the next look if it has no more points than this.
const KEPT: usize = 1 << 17;

/// The grid with which to look for aliasing, if there can be any. Between walls it falls on the
/// highest polynomials, so the tail shows it.
fn finer<R: Real>(model: &Model<R>) -> Option<Grid<R>> {
    let is_varying = |reaction| pseudosym_expr::graph::degree(reaction) > 1;
    let (grid, can_alias) = (
        model.evolution.grid(),
        !model.settings.is_dealiased && model.equations.reactions().any(is_varying),
    );
    grid.refined(FINER, false)
        .ok()
        .filter(|finer| can_alias && finer != grid)
}

fn memory_on<R: Real>(model: &Model<R>, finer: &Grid<R>) -> f64 {
    let factor = finer.points() as f64 / model.layout.points() as f64;
    let tables = model.equations.tables() * finer.own_points() * size_of::<Complex<R>>();
    model.evolution.aliasing_memory(factor) + tables as f64
}

/// The bytes that a look at the aliasing takes for a moment.
pub(crate) fn memory<R: Real>(model: &Model<R>) -> f64 {
    finer(model).map_or(0.0, |finer| memory_on(model, &finer))
}

fn aliasing<R: Real>(
    model: &Model<R>,
    clock: R,
    state: (&[Complex<R>], Option<&[Complex<R>]>),
    findings: &mut Vec<Finding>,
) -> Option<Vec<f64>> {
    let look = |finer: &Finer<R>| {
        model.evolution.aliasing(
            finer,
            clock,
            state,
            model.settings.time.span.as_f64(),
            ALIASED,
        )
    };
    if let Some(finer) = model.finer.get() {
        return look(finer);
    }
    let grid = finer(model)?;
    if memory::require(model.team(), memory_on(model, &grid), 0.0).is_err() {
        let message = "aliasing is not checked, since a finer grid would not fit in memory; compare a run on fewer points";
        let finding = Finding::new(FindingKind::Unchecked, None, message.into());
        findings.extend((!findings.contains(&finding)).then_some(finding));
        return None;
    }
    let (_, finer) = model
        .equations
        .on_grid(grid)
        .ok()?
        .declared_systems()
        .ok()?;
    match finer.grid().points() {
        ..=KEPT => look(model.finer.get_or_init(|| Finer::new(finer))),
        _ => look(&Finer::new(finer)),
    }
}

/// Whether these `modes` alone show that a look which is not thorough would find nothing.
pub(crate) fn is_resolved<R: Real>(model: &Model<R>, modes: &[Complex<R>]) -> bool {
    let mut fields = 0..model.settings.fields.len();
    fields.all(|field| model.evolution.tail_bound(modes, field) <= HEAVY_TAIL)
}

/// Adds a finding for each field that the grid spoils, and that has none yet. Aliasing is looked
/// for only if the look is `thorough`. The `modes` of an exponential method spare transforms.
pub(crate) fn inspect<R: Real>(
    model: &Model<R>,
    clock: R,
    (state, modes): (&[Complex<R>], Option<&[Complex<R>]>),
    thorough: bool,
    findings: &mut Vec<Finding>,
) {
    let time = &model.settings.time;
    // Noise has a heavy tail by design.
    let is_noise = |datum: &Datum| {
        clock.is_zero()
            && matches!(datum, Datum::Formula(formula) if formula.functions().contains(&"noise"))
    };
    let thorough = thorough
        && !model
            .settings
            .fields
            .iter()
            .any(|field| is_noise(&field.initial.value));
    // So has the error of loose adaptive steps, which is not the grid's.
    let steps_error = match time.control {
        Control::Tolerance(tolerance) if !clock.is_zero() => 10.0 * tolerance.as_f64(),
        _ => 0.0,
    };
    let (mut aliased, when) = (None, || short(time.at(clock)));
    for (index, field) in model.settings.fields.iter().enumerate() {
        let name = &field.name;
        let is_known = |found: &Finding| {
            matches!(
                found.kind,
                FindingKind::UnderResolved | FindingKind::Aliased
            ) && found.field() == Some(name)
        };
        if is_noise(&field.initial.value) || findings.iter().any(is_known) {
            continue;
        }
        let tail = modes
            .map(|modes| model.evolution.tail_bound(modes, index))
            .filter(|&bound| bound <= HEAVY_TAIL)
            .unwrap_or_else(|| model.evolution.spectral_tail(state, index).unwrap_or(0.0));
        let (kind, share, message) = if tail > HEAVY_TAIL.max(steps_error) {
            let when = when();
            let message = format!(
                "the grid leaves `{name}` under-resolved at t = {when}: its spectral tail is {tail:.1e} \
                 of its peak, so expect errors of that size or more; use more points"
            );
            (FindingKind::UnderResolved, tail, message)
        } else if thorough
            && let Some(errors) =
                aliased.get_or_insert_with(|| aliasing(model, clock, (state, modes), findings))
            && errors[index] > ALIASED.max(steps_error)
        {
            let when = when();
            let message = format!(
                "aliasing spoils `{name}` at t = {when}: products of its modes are too fine for the \
                 grid, so expect errors of about {:.0e} of its size; use more points",
                errors[index]
            );
            (FindingKind::Aliased, errors[index], message)
        } else {
            continue;
        };
        let [size, noise] = sizes(model, state)[index];
        if share.min(1.0) * size > noise.max(time.absolute_tolerance.as_f64()) {
            findings.push(Finding::new(kind, Some(name), message));
        }
    }
}
