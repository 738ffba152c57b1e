//! The values that a problem gives: its definitions, its initial data, and their norms.

use std::collections::BTreeMap;

use pseudosym_equation::Equations;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::at_time;
use pseudosym_language::Domain;
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Grid;
use pseudosym_pde::sampling::resampled;
use pseudosym_problem::{Datum, Error, FieldSettings, Settings};

use super::{Model, State};

pub(crate) const UNSCALABLE: &str =
    "no factor gives these values their norm, since they are zero or out of range";

/// Enters the definitions in the scope, and notes the checksum of each that is no formula.
pub(super) fn define<R: Real>(
    settings: &mut Settings<R>,
    grid: &Grid<R>,
    checksums: &mut BTreeMap<String, u32>,
) -> Result<(), Error> {
    for (place, name, datum) in &settings.definitions {
        let outcome = match &datum.value {
            Datum::Formula(formula) => settings.scope.define_formula(name, formula.clone()),
            _ => {
                let (values, checksum) = settings.read(name, datum, grid)?.unwrap_or_default();
                checksums.insert(name.clone(), checksum);
                settings.scope.define_array(name, values)
            }
        };
        outcome.map_err(|error| place.error(error.message(), error.remedy()))?;
    }
    Ok(())
}

/// The initial state on the problem's own `grid`, or on a finer one.
pub(super) fn initial<R: Real>(
    settings: &Settings<R>,
    grid: &Grid<R>,
    checksums: &mut BTreeMap<String, u32>,
) -> Result<State<R>, Error> {
    let (own, mut state) = (settings.grid()?, State::new());
    for field in &settings.fields {
        let values = match &field.initial.value {
            Datum::Formula(formula) => (settings.scope.expression(formula, Some(&own)))
                .and_then(|expr| grid.values(&resampled(&expr, &own, grid)?))
                .map_err(|error| settings.locate(&error, &field.initial.origin))?,
            _ => {
                let (values, checksum) = settings
                    .read(&field.name, &field.initial, &own)?
                    .unwrap_or_default();
                checksums.insert(field.name.clone(), checksum);
                if own == *grid {
                    values
                } else {
                    own.resample(&values, grid).expect("they fill the grid")
                }
            }
        };
        // The first field becomes the state, so that a single one is never copied.
        if state.is_empty() {
            state = values;
            state.reserve_exact((settings.fields.len() - 1) * grid.own_points());
        } else {
            state.extend(values);
        }
    }
    Ok(state)
}

/// Scales each field of the initial state to its norm, if it has one.
pub(super) fn require_norms<R: Real>(
    settings: &Settings<R>,
    equations: &Equations<R>,
    grid: &Grid<R>,
    state: &mut [Complex<R>],
) -> Result<(), Error> {
    let fields = settings
        .fields
        .iter()
        .zip(state.chunks_mut(grid.own_points()));
    for (index, (field, values)) in fields.enumerate() {
        let Some(norm) = &field.norm else { continue };
        if (equations.wall_data(index).iter())
            .any(|wall| wall.1.value() != Some(Complex::default()))
            || !equations.constraints(index).is_empty()
        {
            let message = format!(
                "`{}` cannot be scaled, since a condition at its walls has data, or is more than a linear one",
                field.name
            );
            return Err(norm.error(
                message,
                "give each end one linear condition whose right side is zero, or remove `norm`",
            ));
        }
        if !normalise(grid, values, norm.value) {
            let remedy = "start from something that is not zero, such as `exp(-x^2)`";
            return Err(field.initial.error(UNSCALABLE, remedy));
        }
    }
    Ok(())
}

fn normalise<R: Real>(grid: &Grid<R>, field: &mut [Complex<R>], norm: R) -> bool {
    let factor = (norm / grid.integral_of_square(field)).sqrt();
    let is_possible = factor.is_finite() && !factor.is_zero();
    if is_possible {
        field.iter_mut().for_each(|value| *value *= factor);
    }
    is_possible
}

impl<R: Real> Model<R> {
    /// The initial state again, on this model's grid.
    pub(crate) fn initial(&self) -> Result<State<R>, Error> {
        let mut state = initial(&self.settings, self.grid(), &mut BTreeMap::new())?;
        self.normalise(&mut state);
        Ok(state)
    }

    /// The initial data that are formulas.
    pub(crate) fn initial_formulas(&self) -> Vec<Expr<R>> {
        let expression = |field: &FieldSettings<R>| match &field.initial.value {
            Datum::Formula(formula) => self
                .settings
                .scope
                .expression(formula, Some(self.grid()))
                .ok(),
            _ => None,
        };
        self.settings
            .fields
            .iter()
            .filter_map(expression)
            .map(|expr| at_time(&expr, R::zero()))
            .collect()
    }

    pub(crate) fn has_norms(&self) -> bool {
        self.settings
            .fields
            .iter()
            .any(|field| field.norm.is_some())
    }

    /// Scales each field that has a norm to it. Returns whether all could be.
    pub(crate) fn normalise(&self, state: &mut [Complex<R>]) -> bool {
        let grid = self.grid();
        let mut fields = self
            .settings
            .fields
            .iter()
            .zip(state.chunks_mut(grid.own_points()));
        fields.all(|(field, values)| {
            field
                .norm
                .as_ref()
                .is_none_or(|norm| normalise(grid, values, norm.value))
        })
    }
}

/// Whether the initial data or the definitions hold noise.
pub(super) fn has_noise<R: Real>(settings: &Settings<R>) -> bool {
    let initial = settings.fields.iter().map(|field| &field.initial.value);
    let mut data = initial.chain(settings.definitions.iter().map(|entry| &entry.2.value));
    data.any(
        |datum| matches!(datum, Datum::Formula(formula) if formula.functions().contains(&"noise")),
    )
}
