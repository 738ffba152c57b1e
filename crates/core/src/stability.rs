//! The longest step at which a method is stable on a system.

use crate::{Error, Method, Properties, System};

/// Tried in turn when a method is unstable: the more accurate first, those with real weights for
/// part 0 after them, and last those that only a dispersive equation allows.
const ALTERNATIVES: [&str; 6] = [
    "bccm6",
    "bccm6-real-a",
    "complex4",
    "blanes-moan6",
    "strang-r1",
    "strang",
];

impl Method {
    /// Checks that `step` is stable on this system, as a [`Stepper`](crate::Stepper) does before
    /// its first step.
    ///
    /// # Errors
    /// [`Error::Unstable`], with a method that is stable, or as [`Method::properties`].
    pub fn check_stability(&self, system: &impl System, step: f64) -> Result<(), Error> {
        let longest = self.longest_stable_step(system, step < 0.0)?;
        if step.abs() <= longest {
            return Ok(());
        }
        let fits = |name: &&str| {
            Self::named(name)
                .and_then(|method| method.longest_stable_step(system, step < 0.0))
                .is_ok_and(|longest| step.abs() <= longest)
        };
        let alternative = ALTERNATIVES.into_iter().find(fits).map(String::from);
        Err(Error::Unstable {
            method: self.name().into(),
            step,
            longest,
            alternative,
        })
    }

    /// The longest |step| that is stable on this system, forwards or `backward` in time. It is
    /// infinite if every step is.
    ///
    /// # Errors
    /// As [`Method::properties`].
    pub fn longest_stable_step(&self, system: &impl System, backward: bool) -> Result<f64, Error> {
        Ok(self
            .properties(&system.structure())?
            .longest_stable_step(system, backward))
    }
}

impl Properties {
    pub(crate) fn longest_stable_step(&self, system: &impl System, backward: bool) -> f64 {
        let of_part = |part| {
            let weights = self.weights(part).iter();
            weights.map(move |&weight| system.longest_stable_step(part, weight, backward))
        };
        (0..system.structure().parts())
            .flat_map(of_part)
            .fold(f64::INFINITY, f64::min)
    }
}
