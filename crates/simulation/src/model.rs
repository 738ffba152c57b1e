//! A problem made ready to run: its system and initial state, and the checks before the first step.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_complex::Complex;
use pseudosym_core::Steps;
use pseudosym_equation::Equations;
use pseudosym_num::Real;
use pseudosym_pde::{Evolution, ReactionKind, Semilinear};

use crate::layout::{Field, Layout, Precision};
use crate::method::Method;
use crate::problem::{Control, Datum, Given, Settings};
use crate::{Error, Finding, FindingKind, Problem, memory, output};

/// An adaptive run that stability alone would hold to more steps than this is refused.
const MOST_STABLE_STEPS: f64 = 1e8;
/// The copies of the state that adaptive steps add to a solver.
pub(crate) const ADAPTIVE_COPIES: f64 = 2.5;

/// Field after field, each in C order.
pub(crate) type State<R> = Vec<Complex<R>>;

pub(crate) struct Model<R: Real> {
    pub(crate) settings: Settings<R>,
    pub(crate) equations: Equations<R>,
    /// For the splitting methods, or why they cannot run.
    pub(crate) system: Result<Arc<Semilinear<R>>, pseudosym_equation::Error>,
    /// For the exponential methods.
    pub(crate) evolution: Evolution<R>,
    pub(crate) layout: Layout,
    /// Of the initial data and the definitions that are no formulas, by name.
    pub(crate) checksums: BTreeMap<String, u32>,
    /// The method that the problem names.
    pub(crate) named: Option<Method>,
}

fn named(Given { value, origin }: &Given<String>) -> Result<Method, Error> {
    Method::named(value).map_err(|error| match error {
        Error::Solver(pseudosym_core::Error::UnknownMethod { nearest, .. }) => {
            let remedy = format!("the nearest names are {}", nearest.join(", "));
            origin
                .place
                .error(format!("no method is called `{value}`"), remedy)
        }
        other => origin
            .place
            .error(other.to_string(), "`pseudosym methods` lists them"),
    })
}

impl<R: Real> Model<R> {
    /// The model, and its initial state. All that is cheap to check is checked before the grid is
    /// sampled.
    pub(crate) fn new(problem: &Problem) -> Result<(Self, State<R>), Error> {
        let mut settings = problem.settings::<R>()?;
        let named = settings.method.as_ref().map(named).transpose()?;
        let field_bytes = settings.state_bytes() / settings.fields.len() as f64;
        let least = 2 * settings.fields.len() + settings.arrays();
        let require_more =
            |tables: usize| memory::require((least + tables) as f64 * field_bytes, 0.0);
        require_more(0)?;

        let (grid, mut checksums) = (settings.grid()?, BTreeMap::new());
        let mut read = |name: &str, datum: &Given<Datum>| -> Result<_, Error> {
            let (values, checksum) = datum.read(&grid.shape())?.unzip();
            checksums.extend(checksum.map(|checksum| (name.to_owned(), checksum)));
            Ok(values.unwrap_or_default())
        };
        for (place, name, datum) in &settings.definitions {
            let outcome = match &datum.value {
                Datum::Formula(formula) => settings.scope.define_formula(name, formula.clone()),
                _ => settings.scope.define_array(name, read(name, datum)?),
            };
            outcome.map_err(|error| place.error(error.message(), error.remedy()))?;
        }
        let (fields, locate) = (&settings.fields, |error| {
            settings.locate_in_equation(&error)
        });
        let formulas = fields
            .iter()
            .map(|field| (&*field.name, &field.equation.value));
        let mut equations =
            Equations::new(&settings.scope, grid.clone(), formulas).map_err(locate)?;
        require_more(equations.tables())?;

        let mut state = State::new();
        for field in fields {
            if let Some(is_complex) = field.is_complex {
                equations.declare(&field.name, is_complex);
            }
            let values = match &field.initial.value {
                Datum::Formula(formula) => {
                    let values = settings.scope.sample(formula, &grid);
                    values
                        .map_err(|error| settings.locate(&error, &field.initial.origin))?
                        .into_raw_vec_and_offset()
                        .0
                }
                _ => read(&field.name, &field.initial)?,
            };
            if state.is_empty() {
                state = values;
                state.reserve_exact((fields.len() - 1) * grid.points());
            } else {
                state.extend(values);
            }
        }
        let (system, evolution) = equations.systems(&state).map_err(locate)?;
        equations
            .require_well_posed(&evolution, settings.end.as_f64())
            .map_err(locate)?;
        let fields = fields.iter().enumerate().map(|(index, field)| Field {
            name: field.name.clone(),
            is_complex: evolution.is_complex(index) == Some(true),
        });
        let axes = grid
            .axes()
            .iter()
            .map(|axis| bytemuck::cast_slice(&axis.coordinates().to_vec()).to_vec());
        let layout = Layout {
            precision: Precision::of::<R>(),
            axes: axes.collect(),
            fields: fields.collect(),
        };
        Ok((
            Self {
                settings,
                equations,
                system: system.map(Arc::new),
                evolution,
                layout,
                checksums,
                named,
            },
            state,
        ))
    }

    /// The system for a splitting method.
    pub(crate) fn splitting(&self) -> Result<&Arc<Semilinear<R>>, Error> {
        self.system
            .as_ref()
            .map_err(|error| self.settings.locate_in_equation(error))
    }

    pub(crate) fn check_stability(&self, method: &Method, step: f64) -> Result<(), Error> {
        match method {
            Method::Splitting(method) => Ok(method.check_stability(&**self.splitting()?, step)?),
            Method::Exponential(_) => Ok(()),
        }
    }

    /// Checks that the run is stable and fits in memory, and returns any doubt about its steps.
    pub(crate) fn admit(&self, method: &Method) -> Result<Option<Finding>, Error> {
        let (end, step) = (
            self.settings.end.as_f64(),
            self.settings.longest_step().as_f64(),
        );
        let stability = |step| self.check_stability(method, step);
        let finding = match (stability(step), self.settings.control) {
            (
                Err(Error::Solver(pseudosym_core::Error::Unstable {
                    longest,
                    alternative,
                    ..
                })),
                Control::Tolerance(_),
            ) => {
                stability(step.min(end / MOST_STABLE_STEPS))?;
                let remedy = alternative.map(|name| format!("; `{name}` has no such limit"));
                let message = format!(
                    "stability holds `{}` to steps of {longest:.2e} on this grid, whatever the \
                     tolerance{}",
                    method.name(),
                    remedy.unwrap_or_default()
                );
                (longest < end / 1e3).then_some(Finding {
                    kind: FindingKind::HeldByStability,
                    field: None,
                    message,
                })
            }
            (outcome, _) => outcome.map(|()| None)?,
        };
        memory::require(self.memory(method)?, self.settings.state_bytes())?;
        Ok(finding)
    }

    /// Whether the reactions have closed forms, of which some have a pole.
    pub(crate) fn has_known_poles(&self) -> bool {
        let Ok(system) = &self.system else {
            return false;
        };
        let has = |kind| {
            (0..self.layout.fields.len()).any(|field| system.reaction_kind(field) == Some(kind))
        };
        !has(ReactionKind::Numerical) && (has(ReactionKind::Logistic) || has(ReactionKind::Cubic))
    }

    /// The most bytes that a run holds at once, while it writes its results too.
    pub(crate) fn memory(&self, method: &Method) -> Result<f64, Error> {
        let (state, is_fixed) = (
            self.settings.state_bytes(),
            self.settings.control.is_fixed(),
        );
        let solver = match method {
            Method::Splitting(method) => {
                let adaptive = if is_fixed {
                    0.0
                } else {
                    ADAPTIVE_COPIES * state
                };
                self.splitting()?
                    .memory(method, rayon::current_num_threads())? as f64
                    + adaptive
            }
            Method::Exponential(method) => self.evolution.memory(*method, is_fixed) as f64 + state,
        };
        // The search for a blow-up takes a step beside the initial data.
        let search = if is_fixed && self.has_known_poles() {
            3.0 * state
        } else {
            0.0
        };
        let points = self.equations.tables() as f64 * self.evolution.product_grid().points() as f64
            + (self.settings.arrays() * self.layout.points()) as f64;
        let axes = 8.0 * self.layout.axes.iter().map(Vec::len).sum::<usize>() as f64;
        Ok(search.max(solver + output::memory(&self.layout))
            + points * size_of::<Complex<R>>() as f64
            + axes)
    }

    /// About how many copies of the state a checkpoint holds, with the modes and the history.
    pub(crate) fn checkpoint_copies(&self, method: &Method) -> f64 {
        let share = self.layout.components() as f64 / (2 * self.layout.fields.len()) as f64;
        match method {
            Method::Splitting(_) => 1.0,
            Method::Exponential(method) => 1.0 + share * f64::from(method.order::<R>() + 3),
        }
    }

    pub(crate) fn steps(&self) -> Steps<R> {
        match self.settings.control {
            Control::Step(_) => Steps::fixed(self.settings.longest_step()),
            Control::Tolerance(tolerance) => {
                Steps::adaptive(tolerance.as_f64(), tolerance.as_f64())
            }
        }
    }
}
