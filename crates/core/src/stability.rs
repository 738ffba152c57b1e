//! The longest step at which no flow of a method amplifies round-off too much.

use crate::{Error, Method, Properties, System};

/// The methods that are tried in turn when one is unstable: the more accurate first, those with
/// real weights for part 0 after them, and last those that only a dispersive equation allows.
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
        let longest = self.round_off_limit(system, step < 0.0)?;
        if step.abs() <= longest {
            return Ok(());
        }
        let fits = |name: &&str| {
            Self::named(name)
                .and_then(|method| method.round_off_limit(system, step < 0.0))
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

    /// The longest |step|, forwards or `backward` in time, at which no single flow amplifies round-off
    /// enough to swamp the solution, as a backward step of diffusion does. It is infinite if none ever does.
    ///
    /// The whole step can be unstable sooner: Strang's method is beyond ωτ = 2 on an oscillator. The report
    /// card of `pseudosym-workshop` gives that interval.
    ///
    /// # Errors
    /// As [`Method::properties`].
    pub fn round_off_limit(&self, system: &impl System, backward: bool) -> Result<f64, Error> {
        Ok(self
            .properties(&system.structure())?
            .round_off_limit(system, backward))
    }
}

impl Properties {
    pub(crate) fn round_off_limit(&self, system: &impl System, backward: bool) -> f64 {
        let of_part = |part| {
            let weights = self.weights(part).iter();
            weights.map(move |&weight| system.longest_stable_step(part, weight, backward))
        };
        (0..system.structure().parts())
            .flat_map(of_part)
            .fold(f64::INFINITY, f64::min)
    }
}
