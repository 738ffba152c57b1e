//! Names the cause when a field sticks at a switch in its own rate, as under dry friction.

use std::sync::Arc;

use pseudosym_core::{Error as Core, FlowError};
use pseudosym_num::Real;

use super::interface::Guard;
use crate::Error;
use crate::integration::Integration;
use crate::model::Model;

/// Steps below this share of the run are held by a jump, and not by any stiffness.
const CHATTER: f64 = 1e-10;

/// With the text of the first such switch.
struct Sticking(String);

pub(super) fn guard<R: Real>(model: &Arc<Model<R>>) -> Option<Box<dyn Guard<R>>> {
    Some(Box::new(Sticking(model.jump_in_a_field()?)))
}

impl<R: Real> Guard<R> for Sticking {
    fn name(&self) -> &'static str {
        "sticking"
    }

    fn blame(&mut self, run: &Integration<R>, error: Error) -> Error {
        match error {
            Error::Solver(Core::Flow {
                time,
                cause: FlowError::Stiff { step, .. },
                ..
            }) if step < CHATTER * run.recipe.model.settings.time.span.as_f64() => {
                let cause = format!(
                    "the solution sticks at a switch such as `{}`, which pushes it back from both sides; round the \
                     switch off, as `tanh(1000*v)` does `sign(v)`",
                    self.0
                );
                Error::Unresolved { time, cause }
            }
            other => other,
        }
    }
}
