//! Looks for a blow-up with adaptive steps, before a run with fixed ones.
//!
//! The solver stops before a pole of the solution that it computes. But where only diffusion holds
//! the reaction back, the error of a long step can put that pole off, or remove it.

use std::ops::ControlFlow;

use num_complex::Complex;
use pseudosym_core::{Method, Steps, output_times};
use pseudosym_num::Real;

use crate::model::{ADAPTIVE_COPIES, Model};
use crate::reporter::Reporter;
use crate::{Error, memory};

/// A blow-up counts only if both tolerances find it, at times this close.
const TOLERANCES: [f64; 2] = [1e-5, 1e-7];
const AGREEMENT: f64 = 0.01;
/// A search may take as many steps as the run, or as this work in steps times points allows.
const FREE_WORK: u64 = 1 << 22;
/// A step on a smaller grid costs about as much as on this one.
const LEAST_POINTS: usize = 512;

/// The time at which the solution blows up, if that is found before the end.
pub(crate) fn foresee<R: Real>(
    model: &Model<R>,
    start: R,
    initial: &[Complex<R>],
    reporter: &mut Reporter<'_>,
) -> Result<Option<f64>, Error> {
    // With a closed form, one step tells whether the reaction alone blows up before the end.
    let end = model.settings.end;
    let one_step = || -> Result<(), Error> {
        let steps = Steps::fixed(end - start);
        Ok(model
            .solver(&Method::lie(), steps, start.into(), initial.to_vec())?
            .advance_to(end)?)
    };
    if !(model.has_known_poles() && matches!(one_step(), Err(Error::BlowUp { .. }))) {
        return Ok(None);
    }
    let [loose, tight] = TOLERANCES;
    let Some(rough) = search(model, start, initial, loose, reporter)? else {
        return Ok(None);
    };
    let time = search(model, start, initial, tight, reporter)?;
    Ok(time.filter(|time| (time - rough).abs() <= AGREEMENT * time))
}

fn search<R: Real>(
    model: &Model<R>,
    start: R,
    initial: &[Complex<R>],
    tolerance: f64,
    reporter: &mut Reporter<'_>,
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
        start.into(),
        initial.to_vec(),
    )?;
    let outcome = solver.advance_observed(end, |solver| {
        reporter.progress(0.0, || "looking for a blow-up".into());
        if reporter.is_stopped() || solver.counts().steps >= most {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    match outcome.map_err(Error::from) {
        Err(Error::BlowUp { time }) => Ok(Some(time)),
        Ok(_) if reporter.is_stopped() => Err(Error::Interrupted),
        // Any other failure is for the run itself to meet.
        _ => Ok(None),
    }
}
