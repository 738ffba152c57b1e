//! The equations of all fields, split.

mod analytic;
mod fields;
mod jumps;
mod mirrors;
mod ordinary;
mod systems;
mod walls;

use std::collections::HashSet;

use pseudosym_expr::graph::{
    AXES, Constraint, Table, Tape, Values, Wall, applied, frozen, print, restricted, shifted,
    sum_of,
};
use pseudosym_num::Real;
use pseudosym_pde::discretise::Split;
use pseudosym_pde::sampling::{resampled, tabulate, with_cut};
use pseudosym_pde::{Expr, Grid};

use pseudosym_language::Formula;
use pseudosym_language::Scope;
use pseudosym_language::law::Law;
use pseudosym_language::{Error, ErrorKind};
use pseudosym_language::{Walls, norm};

/// The time derivative of each field, split into a linear part and a reaction.
///
/// The field's own derivatives with constant coefficients, and its constant growth term, are the
/// linear part. The rest is the reaction. A reaction that is exactly `a*u + b*u^2` keeps its growth
/// term, since its flow is known in closed form. An [`Evolution`](pseudosym_pde::Evolution) moves more into its linear part.
///
/// See the [crate page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Equations<R> {
    grid: Grid<R>,
    fields: Vec<Equation<R>>,
    /// How long adaptive steps will go on, if that is known.
    horizon: Option<f64>,
    /// How long the run is, if its jumps along an axis of waves enter by more than their samples.
    span: Option<f64>,
}

#[derive(Clone, Debug)]
struct Equation<R> {
    name: String,
    split: Split<R>,
    walls: Walls<R>,
    constraints: Vec<Constraint<R>>,
    /// Whether the field is real or complex. `None` if that is to be inferred.
    values: Option<Values>,
}

impl<R: Real> Equations<R> {
    /// Splits the equations, each given as the name of a field and its time derivative. Nothing of
    /// the grid's size is allocated.
    ///
    /// # Errors
    /// A name that is unknown or taken, a cycle of definitions, or a constant or a symbol that is
    /// not finite. [`Error::field`] says in which equation.
    pub fn new<'a>(
        scope: &Scope<R>,
        grid: Grid<R>,
        equations: impl IntoIterator<Item = (&'a str, &'a Formula)>,
    ) -> Result<Self, Error> {
        let laws = Vec::from_iter(
            equations
                .into_iter()
                .map(|(name, rate)| (name, Law::Rate(rate.clone()))),
        );
        Self::of_laws(scope, grid, laws.iter().map(|(name, law)| (*name, law)))
    }

    /// Splits the equations, each given as the name of a field and its law, which need not be an
    /// explicit rate.
    ///
    /// **Unstable.**
    pub fn of_laws<'a>(
        scope: &Scope<R>,
        grid: Grid<R>,
        laws: impl IntoIterator<Item = (&'a str, &'a Law)>,
    ) -> Result<Self, Error> {
        let (names, laws): (Vec<_>, Vec<_>) = laws.into_iter().unzip();

        // The language first checks every name, with the parameters as symbols.
        let (mut resolver, mut graphs) = (scope.resolver(grid.dimensions(), &names), Vec::new());
        let mut taken = HashSet::<&str>::from_iter(AXES[..grid.dimensions()].iter().copied());
        for (name, law) in names.iter().zip(laws) {
            let mut resolve = || {
                scope.check_name(name)?;
                if !taken.insert(name) {
                    let message = format!("`{name}` is already the name of a field or an axis");
                    return Err(Error::new(
                        ErrorKind::Name,
                        &(0..0),
                        message,
                        "choose another name",
                    ));
                }
                let sides = law
                    .formulas()
                    .iter()
                    .map(|formula| resolver.resolve(formula));
                let sides = sides.collect::<Result<_, _>>()?;
                resolver.include(name).map(|()| (law, sides))
            };
            graphs.push(resolve().map_err(|error| error.in_field(name))?);
        }
        (scope.definitions()).try_for_each(|name| resolver.include(name))?;
        let symbols = resolver.finish();

        // They get their values only now, on this grid.
        let mut binder = scope.binder(&symbols, &grid);
        let rates = binder.rates(&graphs)?;
        let held = norm::constrained(scope, &grid, &names, &rates)?;
        let mut at_walls = scope
            .binder(&symbols, &grid)
            .with_rates(rates.iter().cloned());
        let mut equation = |own: usize| {
            let (split, conditions) = (
                Split::new(&grid, held[own].clone(), own)?,
                at_walls.conditions(names[own], own)?,
            );
            Ok(Equation {
                name: names[own].into(),
                split,
                walls: conditions.linear,
                constraints: conditions.general,
                values: None,
            })
        };
        let fields = (0..names.len())
            .map(|own| equation(own).map_err(|error: Error| error.in_field(names[own])));
        let fields = fields.collect::<Result<_, _>>()?;
        (scope.definitions()).try_for_each(|name| binder.definition(name).map(drop))?;
        Ok(Self {
            fields,
            grid,
            horizon: None,
            span: None,
        })
    }

    /// Makes the field of this index complex whatever its equation, or holds it to be real.
    ///
    /// **Unstable.**
    pub fn declare(&mut self, field: usize, is_complex: bool) {
        self.fields[field].values = Some(if is_complex {
            Values::Complex
        } else {
            Values::Real
        });
    }

    /// Lets the split into L and N count on adaptive steps from 0 to this `horizon`, if there is one.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn lasting(self, horizon: Option<f64>) -> Self {
        Self { horizon, ..self }
    }

    /// Lets jumps along an axis of waves enter by their projection or their means, in a run of this `span`, if there is one.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn following_jumps(self, span: Option<f64>) -> Self {
        Self { span, ..self }
    }

    /// The grid on which the equations are posed.
    ///
    /// **Unstable.**
    pub fn grid(&self) -> &Grid<R> {
        &self.grid
    }

    /// Whether each field is real or complex. One that has not been declared counts as real.
    ///
    /// **Unstable.**
    pub fn values(&self) -> Vec<Values> {
        Vec::from_iter(
            self.fields
                .iter()
                .map(|field| field.values.unwrap_or(Values::Real)),
        )
    }

    /// The name of each field.
    ///
    /// **Unstable.**
    pub fn names(&self) -> Vec<&str> {
        self.fields.iter().map(|field| &*field.name).collect()
    }

    fn equation(&self, field: &str) -> Option<&Equation<R>> {
        self.fields.iter().find(|equation| equation.name == field)
    }

    /// The linear part of a field's equation as a formula, with constants to 15 digits.
    pub fn linear_part(&self, field: &str) -> Option<String> {
        let terms = applied(
            &self.equation(field)?.split.linear,
            &Expr::field(0),
            self.grid.axes().len(),
        );
        Some(print(&sum_of(&terms, 0), &[field]))
    }

    /// The reaction of a field's equation as a formula, with constants to 15 digits.
    pub fn reaction(&self, field: &str) -> Option<String> {
        Some(print(&self.equation(field)?.split.reaction, &self.names()))
    }

    /// Whether every reaction is pointwise, and formed on the grid itself.
    ///
    /// **Unstable.**
    pub fn is_pointwise(&self) -> bool {
        !self.grid.is_dealiased()
            && self
                .fields
                .iter()
                .all(|field| !field.split.reaction.uses.nonlocal)
    }

    /// Whether a reaction takes a root or a logarithm of something that changes.
    ///
    /// **Unstable.**
    pub fn has_roots(&self) -> bool {
        self.fields.iter().any(|field| {
            Tape::new(&field.split.reaction)
                .find(|expr| with_cut(expr).is_some())
                .is_some()
        })
    }

    /// How many parts of the equations vary in space alone. Each takes the memory of a field.
    ///
    /// **Unstable.**
    pub fn tables(&self) -> usize {
        let mut count = 0;
        for formula in self.formulas().filter(|_| self.grid.dimensions() > 0) {
            let _ = tabulate(formula, &mut |_| {
                count += 1;
                Ok(Table::new([].into()))
            });
        }
        count
    }

    /// Each field's whole rate.
    ///
    /// **Unstable.**
    pub fn rates(&self) -> impl Iterator<Item = &Expr<R>> {
        self.fields.iter().map(|field| &field.split.rate)
    }

    /// Each field's reaction.
    ///
    /// **Unstable.**
    pub fn reactions(&self) -> impl Iterator<Item = &Expr<R>> {
        self.fields.iter().map(|field| &field.split.reaction)
    }

    /// Each field's data at the walls.
    ///
    /// **Unstable.**
    pub fn wall_data(&self, field: usize) -> &[(Wall<R>, Expr<R>)] {
        &self.fields[field].walls
    }

    /// A field's conditions that are more than linear ones with constant factors.
    ///
    /// **Unstable.**
    pub fn constraints(&self, field: usize) -> &[Constraint<R>] {
        &self.fields[field].constraints
    }

    /// The reactions, and the data and the constraints at the walls.
    ///
    /// **Unstable.**
    pub fn formulas(&self) -> impl Iterator<Item = &Expr<R>> {
        let data = self.fields.iter().flat_map(|field| &field.walls);
        let constraints = self.fields.iter().flat_map(|field| &field.constraints);
        self.reactions()
            .chain(data.map(|wall| &wall.1))
            .chain(constraints.map(|own| &own.residual))
    }

    fn mapped(&self, map: impl Fn(&Expr<R>) -> Result<Expr<R>, Error>) -> Result<Self, Error> {
        let mut mapped = self.clone();
        for field in &mut mapped.fields {
            let residuals = field.constraints.iter_mut().map(|own| &mut own.residual);
            let data = field
                .walls
                .iter_mut()
                .map(|wall| &mut wall.1)
                .chain(residuals);
            for formula in [&mut field.split.reaction, &mut field.split.rate]
                .into_iter()
                .chain(data)
            {
                *formula = map(formula).map_err(|error| error.in_field(&field.name))?;
            }
        }
        Ok(mapped)
    }

    /// The equations with each switch in time held where it stands at `time`, for a clock that
    /// reads zero at `origin`.
    ///
    /// **Unstable.**
    pub fn frozen(&self, time: R, origin: R) -> Result<Self, Error> {
        self.mapped(|reaction| Ok(shifted(&frozen(reaction, time), origin)))
    }

    /// The equations without the terms that are idle during these `times`.
    ///
    /// **Unstable.**
    pub fn restricted(&self, times: [f64; 2]) -> Result<Self, Error> {
        self.mapped(|formula| Ok(restricted(formula, times)))
    }

    /// The equations on another grid over the same box.
    ///
    /// **Unstable.**
    pub fn on_grid(&self, grid: Grid<R>) -> Result<Self, Error> {
        let moved = self.mapped(|reaction| resampled(reaction, &self.grid, &grid))?;
        Ok(Self { grid, ..moved })
    }
}
