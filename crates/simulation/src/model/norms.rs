//! The norms of a problem on its grid, to which its fields are scaled whenever they are read.

use pseudosym_equation::Equations;
use pseudosym_language::Domain;
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Grid;
use pseudosym_pde::sampling::resampled;
use pseudosym_problem::{Error, NormSettings, Settings};

pub(crate) const UNSCALABLE: &str =
    "no factor gives these values their norm, since they are zero or out of range";

/// For each norm, its weight at each point unless that is 1.
#[derive(Debug)]
pub(crate) struct Norms<R>(Vec<Option<Vec<R>>>);

fn weight<R: Real>(
    settings: &Settings<R>,
    given: &NormSettings<R>,
    grid: &Grid<R>,
) -> Result<Option<Vec<R>>, Error> {
    let Some((formula, origin)) = given.norm.value.weight.as_ref().zip(given.weight.as_ref())
    else {
        return Ok(None);
    };
    let (own, locate) = (settings.grid()?, |error| {
        settings.locate(&error, &origin.origin)
    });
    let expr = settings
        .scope
        .expression(formula, Some(&own))
        .map_err(locate)?;
    let values = resampled(&expr, &own, grid)
        .and_then(|expr| grid.values(&expr))
        .map_err(locate)?;
    if expr.uses.time
        || grid.comm().any(
            values
                .iter()
                .any(|value| value.re < R::zero() || !value.im.is_zero()),
        )
    {
        return Err(origin.error(
            "a weight must be real, not negative, and the same at all times",
            "write, say, `weight = \"4*pi*x^2\"`",
        ));
    }
    Ok(Some(values.iter().map(|value| value.re).collect()))
}

impl<R: Real> Norms<R> {
    pub(super) fn new(settings: &Settings<R>, grid: &Grid<R>) -> Result<Self, Error> {
        settings
            .norms
            .iter()
            .map(|given| weight(settings, given, grid))
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// Scales the fields of a `state` to their norms.
    ///
    /// # Errors
    /// The first field that no factor will do for.
    pub(super) fn restore(
        &self,
        settings: &Settings<R>,
        grid: &Grid<R>,
        state: &mut [Complex<R>],
    ) -> Result<(), usize> {
        for (given, weight) in settings.norms.iter().zip(&self.0) {
            let (norm, place) = (&given.norm.value, |field: &usize| {
                field * grid.own_points()..(field + 1) * grid.own_points()
            });
            let size: R = norm
                .fields
                .iter()
                .map(|field| grid.integral_of_square(&state[place(field)], weight.as_deref()))
                .sum();
            let factor = Some((norm.value / size).sqrt())
                .filter(|factor| factor.is_finite() && !factor.is_zero())
                .ok_or(norm.fields[0])?;
            norm.fields
                .iter()
                .flat_map(place)
                .for_each(|index| state[index] *= factor);
        }
        Ok(())
    }

    /// Checks that the `equations` allow the norms, and scales the initial `state` to them.
    pub(super) fn begin(
        &self,
        settings: &Settings<R>,
        equations: &Equations<R>,
        state: &mut [Complex<R>],
    ) -> Result<(), Error> {
        for NormSettings { norm, .. } in &settings.norms {
            let is_driven = |&&field: &&usize| {
                equations
                    .wall_data(field)
                    .iter()
                    .any(|wall| wall.1.value() != Some(Complex::default()))
                    || !equations.constraints(field).is_empty()
            };
            if let Some(&field) = norm.value.fields.iter().find(is_driven) {
                let message = format!(
                    "`{}` cannot be scaled, since a condition at its walls has data, or is more than a linear one",
                    settings.fields[field].name
                );
                return Err(norm.error(
                    message,
                    "give each end one linear condition whose right side is zero, or remove `norm`",
                ));
            }
        }
        let remedy = "start from something that is not zero, such as `exp(-x^2)`";
        self.restore(settings, equations.grid(), state)
            .map_err(|field| settings.fields[field].initial.error(UNSCALABLE, remedy))
    }
}
