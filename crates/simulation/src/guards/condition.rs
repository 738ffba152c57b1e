//! Ends a run where the condition of `time.until` first holds.
//!
//! 1. After each step, divide it until the state changes little from one time to the next.
//! 2. Test the condition at those times, in order.
//! 3. Where it first holds, bisect back to the round-off of the time.

use std::sync::Arc;

use pseudosym_num::Real;

use super::interface::{Guard, Look};
use crate::integration::Integration;
use crate::model::extent::ranges;
use crate::model::{Model, State};
use crate::{Error, Finding};

/// A little change is this share of a field's range.
const LITTLE: f64 = 0.05;
/// A step is divided in this ratio, which no period of the solution can match twice, and at most this often.
const RATIO: f64 = 0.382;
const MOST_TIMES: usize = 4096;

struct Condition;

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    model.has_condition().then(|| Box::new(Condition) as _)
}

/// Takes a run back to the first time in its latest step at which the condition holds. Returns whether there is one.
pub(crate) fn rewind<R: Real>(run: &mut Integration<R>) -> Result<bool, Error> {
    let (model, mut early) = (run.recipe.model.clone(), run.step_start());
    let holds = |clock, state: &State<R>| {
        model
            .monitors()
            .is_some_and(|mut all| all.holds(clock, state))
    };
    let (mut before, mut pending) = (
        run.state_at(early)?,
        vec![(run.clock(), run.state().to_vec())],
    );
    let scale = |(field, [size, noise]): (&[pseudosym_num::Complex<R>], [f64; 2])| {
        let parts = ranges(model.grid(), field, |z| [z.re.as_f64(), z.im.as_f64()]);
        let spread = parts
            .iter()
            .fold(0.0, |spread, [low, high]| (high - low).max(spread));
        (if spread > 1e-6 * size {
            spread.min(size)
        } else {
            size
        })
        .max(noise / LITTLE)
    };
    let scales_of =
        |state: &State<R>| Vec::from_iter(model.fields(state).zip(model.sizes(state)).map(scale));
    let scales = Vec::from_iter(
        scales_of(&before)
            .into_iter()
            .zip(scales_of(&pending[0].1))
            .map(|(a, b)| a.max(b)),
    );
    let mut times = 0;
    while let Some((mut late, mut state)) = pending.pop() {
        let within = early + (late - early) * R::from_f64(RATIO);
        if times < MOST_TIMES && early < within && model.gap(&before, &state, &scales).0 > LITTLE {
            pending.extend([(late, state), (within, run.state_at(within)?)]);
            times += 1;
        } else if holds(late, &state) {
            while late - early > R::from_int(2) * R::epsilon() * late {
                let middle = early + (late - early) * R::ratio(1, 2);
                match run.state_at(middle)? {
                    within if holds(middle, &within) => (late, state) = (middle, within),
                    _ => early = middle,
                }
            }
            if late != run.clock() {
                run.restart(late, state)?;
            }
            return Ok(true);
        } else {
            (early, before) = (late, state);
        }
    }
    Ok(false)
}

impl<R: Real> Guard<R> for Condition {
    fn name(&self) -> &'static str {
        "condition"
    }

    /// It looks after every step.
    fn next_look(
        &mut self,
        _: &mut Integration<R>,
        _: R,
        _: &mut Vec<Finding>,
    ) -> Result<f64, Error> {
        Ok(0.0)
    }

    fn rewind(&mut self, run: &mut Integration<R>) -> Result<(), Error> {
        rewind(run).map(drop)
    }

    fn look(&mut self, look: &mut Look<'_, R>) -> Result<(), Error> {
        let monitors = look
            .run
            .recipe
            .model
            .monitors()
            .filter(|_| !look.has_failed);
        look.halts |= monitors.is_some_and(|mut all| all.holds(look.run.clock(), look.run.state()));
        Ok(())
    }
}
