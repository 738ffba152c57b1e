//! Looks for a blow-up with adaptive steps, before a run with fixed ones.
//!
//! The solver stops before a pole of the solution that it computes. But where only diffusion holds
//! the reaction back, the error of a long step can put that pole off, or remove it.

use std::ops::ControlFlow;

use num_complex::Complex;
use pseudosym_core::{Method, Steps, output_times};
use pseudosym_num::Real;
use pseudosym_pde::ReactionKind;

use crate::model::Model;
use crate::monitor::Monitor;
use crate::problem::ADAPTIVE_COPIES;
use crate::{Error, memory};

/// A blow-up counts only if both tolerances find it, at times this close.
const TOLERANCES: [f64; 2] = [1e-5, 1e-7];
const AGREEMENT: f64 = 0.01;
/// A search may take as many steps as the run, or as this work in steps times points allows.
const FREE_WORK: u64 = 1 << 22;
/// A step on a smaller grid costs about as much as on this one.
const LEAST_POINTS: usize = 512;

/// The time at which the solution blows up, if that is found before the end.
pub(crate) fn blow_up<R: Real>(
    model: &Model<'_, R>,
    initial: &[Complex<R>],
    monitor: &mut Monitor<'_>,
) -> Result<Option<f64>, Error> {
    if !reaction_has_pole(model, initial) {
        return Ok(None);
    }
    let [loose, tight] = TOLERANCES;
    let Some(rough) = search(model, initial, loose, monitor)? else {
        return Ok(None);
    };
    let time = search(model, initial, tight, monitor)?;
    Ok(time.filter(|time| (time - rough).abs() <= AGREEMENT * time))
}

/// Whether the reaction alone would blow up before the end. A closed form tells that at once.
fn reaction_has_pole<R: Real>(model: &Model<'_, R>, initial: &[Complex<R>]) -> bool {
    let has = |kind| {
        (0..model.layout.fields.len()).any(|field| model.system.reaction_kind(field) == Some(kind))
    };
    if has(ReactionKind::Numerical) || !(has(ReactionKind::Logistic) || has(ReactionKind::Cubic)) {
        return false;
    }
    let end = model.settings.end;
    let one_step = model
        .solver(&Method::lie(), Steps::fixed(end), None, initial)
        .and_then(|mut solver| Ok(solver.advance_to(end)?));
    matches!(one_step, Err(Error::BlowUp { .. }))
}

fn search<R: Real>(
    model: &Model<'_, R>,
    initial: &[Complex<R>],
    tolerance: f64,
    monitor: &mut Monitor<'_>,
) -> Result<Option<f64>, Error> {
    let (settings, end) = (&model.settings, model.settings.end);
    let method = model.system.default_method(end.as_f64());
    let state_bytes = settings.state_bytes();
    if memory::require(
        model.memory(&method)? + ADAPTIVE_COPIES * state_bytes,
        state_bytes,
    )
    .is_err()
    {
        return Ok(None);
    }
    let own_steps = output_times(R::zero(), end, settings.longest_step())?.len() as u64;
    let most = own_steps.max(FREE_WORK / initial.len().max(LEAST_POINTS) as u64);
    let mut solver = model.solver(
        &method,
        Steps::adaptive(tolerance, tolerance),
        None,
        initial,
    )?;
    let outcome = solver.advance_observed(end, |solver| {
        monitor.progress(0.0, || "looking for a blow-up".into());
        if monitor.is_stopped() || solver.counts().steps >= most {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    match outcome.map_err(Error::from) {
        Err(Error::BlowUp { time }) => Ok(Some(time)),
        Ok(_) if monitor.is_stopped() => Err(Error::Interrupted),
        // Any other failure is for the run itself to meet.
        _ => Ok(None),
    }
}
