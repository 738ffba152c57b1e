//! The values that a problem gives: its definitions and its initial data.

use std::collections::BTreeMap;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Kind, Node, at_time, fields_in, rewrite};
use pseudosym_language::{Domain, Resolver};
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

/// The initial data of each field that has a formula, with those of other fields in the place of their names.
pub(crate) fn initial_formulas<R: Real>(
    settings: &Settings<R>,
    grid: &Grid<R>,
) -> Result<Vec<Option<Expr<R>>>, Error> {
    let (fields, scope) = (&settings.fields, &settings.scope);
    let names = Vec::from_iter(fields.iter().map(|field| &*field.name));
    let (mut resolver, mut all, mut graphs) = (None, Vec::new(), Vec::new());
    for (index, field) in fields.iter().enumerate() {
        let Datum::Formula(formula) = &field.initial.value else {
            all.push(None);
            continue;
        };
        // A constant such as `e` keeps its meaning here, if a field has its name.
        all.push(scope.expression(formula, Some(grid)).ok());
        if all[index].is_none() {
            let graph = resolver
                .get_or_insert_with(|| scope.resolver(grid.dimensions(), &names))
                .resolve(formula);
            graphs.push((
                index,
                graph.map_err(|error| settings.locate(&error, &field.initial.origin))?,
            ));
        }
    }
    let Some(symbols) = resolver.map(Resolver::finish) else {
        return Ok(all);
    };
    let mut binder = scope.binder(&symbols, grid);
    for (index, graph) in &graphs {
        all[*index] = Some(
            binder
                .bind(graph)
                .map_err(|error| settings.locate(&error, &fields[*index].initial.origin))?,
        );
    }
    for (first, _) in graphs {
        let mut path = vec![first];
        while let Some(&own) = path.last() {
            let expr = all[own].clone().expect("only a formula names a field");
            let needed = fields_in(&expr);
            if let Some(&next) = needed
                .iter()
                .find(|&&other| all[other].as_ref().is_some_and(|known| known.uses.field))
            {
                if path.contains(&next) {
                    return Err(fields[next].initial.error(
                        format!(
                            "the initial data of `{}` are defined in terms of themselves",
                            names[next]
                        ),
                        "give them without that field",
                    ));
                }
                path.push(next);
                continue;
            }
            let given = |other: usize| match &all[other] {
                Some(formula) => Ok((other, formula.clone())),
                None => array(settings, &fields[other], [grid; 2], &mut BTreeMap::new())
                    .map(|values| (other, Node::leaf(Kind::Table(grid.slab_table(values))))),
            };
            let given = needed
                .into_iter()
                .map(given)
                .collect::<Result<BTreeMap<_, _>, _>>()?;
            all[own] = Some(rewrite(&expr, |expr| {
                if let Kind::Field(other) = expr.kind {
                    given.get(&other).cloned()
                } else {
                    None
                }
            }));
            path.pop();
        }
    }
    Ok(all)
}

/// The initial data of a field that has no formula, on the problem's `own` grid or on a finer one.
fn array<R: Real>(
    settings: &Settings<R>,
    field: &FieldSettings,
    [own, grid]: [&Grid<R>; 2],
    checksums: &mut BTreeMap<String, u32>,
) -> Result<State<R>, Error> {
    Ok(
        match read(settings, &field.name, &field.initial, own, checksums)? {
            Some(Content::Profile(profile)) => profile.values(grid),
            Some(Content::Array(values, _)) if own == grid => values,
            Some(Content::Array(values, _)) => {
                own.resample(&values, grid).expect("they fill the grid")
            }
            _ => unreachable!("initial data do not depend on the time"),
        },
    )
}

/// The initial state on the problem's own `grid` or on a finer one, given its [`initial_formulas`].
pub(crate) fn initial<R: Real>(
    settings: &Settings<R>,
    formulas: &[Option<Expr<R>>],
    grid: &Grid<R>,
    checksums: &mut BTreeMap<String, u32>,
) -> Result<State<R>, Error> {
    let (own, mut state) = (settings.grid()?, State::new());
    for (field, formula) in settings.fields.iter().zip(formulas) {
        let values = match formula {
            Some(expr) => resampled(expr, &own, grid)
                .and_then(|expr| grid.values(&expr))
                .map_err(|error| settings.locate(&error, &field.initial.origin))?,
            None => array(settings, field, [&own, grid], checksums)?,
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

/// Some initial formulas as they are at the start.
pub(crate) fn at_start<R: Real>(formulas: &[Option<Expr<R>>]) -> Vec<Expr<R>> {
    formulas
        .iter()
        .flatten()
        .map(|expr| at_time(expr, R::zero()))
        .collect()
}

impl<R: Real> Model<R> {
    /// The initial state again, on this model's grid.
    pub(crate) fn initial(&self) -> Result<State<R>, Error> {
        let mut state = initial(
            &self.settings,
            &self.formulas,
            self.grid(),
            &mut BTreeMap::new(),
        )?;
        self.normalise(&mut state);
        self.enter_jumps(&mut state);
        Ok(state)
    }

    /// Replaces the samples of initial data that jump along an axis of waves. Ripples ahead of a front would grow.
    pub(super) fn enter_jumps(&self, state: &mut [Complex<R>]) {
        let mut is_changed = false;
        for (index, samples) in state
            .chunks_mut(self.grid().own_points())
            .enumerate()
            .filter(|_| !self.is_ordinary())
        {
            let formula = self.formulas[index]
                .as_ref()
                .map(|formula| at_time(formula, R::zero()));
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

    /// The initial data that are formulas, on the problem's own grid.
    pub(crate) fn initial_formulas(&self) -> Vec<Expr<R>> {
        at_start(&self.formulas)
    }
}

/// Whether the initial data or the definitions hold noise.
pub(crate) fn has_noise<R: Real>(settings: &Settings<R>) -> bool {
    let initial = settings.fields.iter().map(|field| &field.initial.value);
    let mut data = initial.chain(settings.definitions.iter().map(|entry| &entry.2.value));
    data.any(
        |datum| matches!(datum, Datum::Formula(formula) if formula.functions().contains(&"noise")),
    )
}
