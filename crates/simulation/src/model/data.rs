//! The values that a problem gives: its definitions and its initial data.

use std::collections::BTreeMap;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::at_time;
use pseudosym_language::Domain;
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Grid;
use pseudosym_pde::sampling::resampled;
use pseudosym_problem::{Content, Datum, Error, FieldSettings, Given, Settings};

use super::{Model, State};

/// Enters the definitions in the scope, and notes the checksum of each that is no formula. `show` sees each of those.
pub(super) fn define<R: Real>(
    settings: &mut Settings<R>,
    grid: &Grid<R>,
    checksums: &mut BTreeMap<String, u32>,
    mut show: impl FnMut(&Given<Datum>, &Content<R>),
) -> Result<(), Error> {
    for (place, name, datum) in &settings.definitions {
        let outcome = match (
            &datum.value,
            read(settings, name, datum, grid, checksums)?.inspect(|content| show(datum, content)),
        ) {
            (Datum::Formula(formula), _) => settings.scope.define_formula(name, formula.clone()),
            (_, Some(Content::Signal(signal))) => settings.scope.define_signal(name, signal),
            (_, Some(Content::Profile(profile))) => {
                settings.scope.define_array(name, profile.values(grid))
            }
            (_, Some(Content::Array(values, _))) => settings.scope.define_array(name, values),
            (_, None) => unreachable!("only a formula has nothing to read"),
        };
        outcome.map_err(|error| place.error(error.message(), error.remedy()))?;
    }
    Ok(())
}

fn read<R: Real>(
    settings: &Settings<R>,
    name: &str,
    datum: &Given<Datum>,
    grid: &Grid<R>,
    checksums: &mut BTreeMap<String, u32>,
) -> Result<Option<Content<R>>, Error> {
    let (content, checksum) = settings.read(name, datum, grid)?.unzip();
    checksums.extend(checksum.map(|checksum| (name.into(), checksum)));
    Ok(content)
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
            _ => match read(settings, &field.name, &field.initial, &own, checksums)? {
                Some(Content::Profile(profile)) => profile.values(grid),
                Some(Content::Array(values, _)) if own == *grid => values,
                Some(Content::Array(values, _)) => {
                    own.resample(&values, grid).expect("they fill the grid")
                }
                _ => unreachable!("initial data do not depend on the time"),
            },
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

fn initial_formula<R: Real>(
    settings: &Settings<R>,
    grid: &Grid<R>,
    field: &FieldSettings,
) -> Option<Expr<R>> {
    match &field.initial.value {
        Datum::Formula(formula) => Some(at_time(
            &settings.scope.expression(formula, Some(grid)).ok()?,
            R::zero(),
        )),
        _ => None,
    }
}

/// The initial data that are formulas.
pub(super) fn initial_formulas<R: Real>(settings: &Settings<R>, grid: &Grid<R>) -> Vec<Expr<R>> {
    settings
        .fields
        .iter()
        .filter_map(|field| initial_formula(settings, grid, field))
        .collect()
}

impl<R: Real> Model<R> {
    /// The initial state again, on this model's grid.
    pub(crate) fn initial(&self) -> Result<State<R>, Error> {
        let mut state = initial(&self.settings, self.grid(), &mut BTreeMap::new())?;
        self.normalise(&mut state);
        self.enter_jumps(&mut state);
        Ok(state)
    }

    /// Replaces the samples of initial data that jump along an axis of waves. Ripples ahead of a front would grow.
    pub(super) fn enter_jumps(&self, state: &mut [Complex<R>]) {
        let (grid, mut is_changed) = (self.grid(), false);
        for (index, samples) in state
            .chunks_mut(grid.own_points())
            .enumerate()
            .filter(|_| !self.is_ordinary())
        {
            let formula = initial_formula(&self.settings, grid, &self.settings.fields[index]);
            if let Some(values) = formula.and_then(|formula| {
                self.equations()
                    .initial_with_jumps(index, &formula, !self.has_front)
            }) {
                samples.copy_from_slice(&values);
                is_changed = true;
            }
        }
        if is_changed {
            self.normalise(state);
        }
    }

    /// The initial data that are formulas.
    pub(crate) fn initial_formulas(&self) -> Vec<Expr<R>> {
        initial_formulas(&self.settings, self.grid())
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
