//! Looks for a blow-up with adaptive steps, before a run with fixed ones.
//!
//! The solver stops before a pole of the solution that it computes. But where only diffusion holds
//! the reaction back, the error of a long step can put that pole off, or remove it.

use num_complex::Complex;
use pseudosym_core::{Steps, output_times};
use pseudosym_num::Real;

use crate::integration::Integration;
use crate::method::Method;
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
    let one_step = || {
        let (lie, steps) = (
            Method::Splitting(pseudosym_core::Method::lie()),
            Steps::fixed(end - start),
        );
        Integration::new(model, &lie, steps, start.into(), initial.to_vec())?.advance(
            end,
            &mut 0.0,
            &mut |_| false,
        )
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
    let method = Method::Splitting(model.splitting()?.default_method(end.as_f64()));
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
    let steps = Steps::adaptive(tolerance, tolerance);
    let mut integration = Integration::new(model, &method, steps, start.into(), initial.to_vec())?;
    let outcome = integration.advance(end, &mut 0.0, &mut |solver| {
        reporter.progress(0.0, || "looking for a blow-up".into());
        reporter.is_stopped() || solver.counts().steps >= most
    });
    match outcome {
        Err(Error::BlowUp { time }) => Ok(Some(time)),
        Ok(_) if reporter.is_stopped() => Err(Error::Interrupted),
        // Any other failure is for the run itself to meet.
        _ => Ok(None),
    }
}
