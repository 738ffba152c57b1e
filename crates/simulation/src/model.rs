//! A problem made ready to run: its system and initial state, and the checks before the first step.

use std::sync::Arc;

use num_complex::Complex;
use pseudosym_core::{Bookmark, Method, Solver, Steps, System};
use pseudosym_equation::Equations;
use pseudosym_num::Real;
use pseudosym_pde::{ReactionKind, Semilinear};

use crate::layout::{Field, Layout, Precision};
use crate::problem::{Control, Given, Settings};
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
    pub(crate) system: Arc<Semilinear<R>>,
    pub(crate) layout: Layout,
    /// Of each field's initial data, unless that is a formula.
    pub(crate) checksums: Vec<Option<u32>>,
    /// The method that the problem names, or else the default.
    pub(crate) method: Method,
}

fn named(Given { value, origin }: &Given<String>) -> Result<Method, Error> {
    Method::named(value).map_err(|error| match error {
        pseudosym_core::Error::UnknownMethod { nearest, .. } => {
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
        let settings = problem.settings::<R>()?;
        let named = settings.method.as_ref().map(named).transpose()?;
        let (fields, state_bytes) = (&settings.fields, settings.state_bytes());
        memory::require(2.0 * state_bytes, 0.0)?;

        let grid = settings.grid()?;
        let locate = |error: pseudosym_equation::Error| {
            let field = fields
                .iter()
                .find(|field| Some(&*field.name) == error.field());
            field.unwrap_or(&fields[0]).equation.origin.locate(&error)
        };
        let formulas = fields
            .iter()
            .map(|field| (&*field.name, &field.equation.value));
        let equations = Equations::new(&settings.scope, grid.clone(), formulas).map_err(locate)?;
        memory::require(
            (2.0 + equations.tables() as f64 / fields.len() as f64) * state_bytes,
            0.0,
        )?;

        let (mut state, mut checksums) = (State::new(), Vec::new());
        for field in fields {
            let (values, checksum) = field.initial.sample(&settings.scope, &grid)?;
            if state.is_empty() {
                state = values;
                state.reserve_exact((fields.len() - 1) * grid.points());
            } else {
                state.extend(values);
            }
            checksums.push(checksum);
        }
        let system = Arc::new(equations.system(&state).map_err(locate)?);
        let fields = fields.iter().enumerate().map(|(index, field)| Field {
            name: field.name.clone(),
            is_complex: system.is_complex(index) == Some(true),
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
        let method =
            named.unwrap_or_else(|| system.default_method(settings.longest_step().as_f64()));
        let model = Self {
            settings,
            equations,
            system,
            layout,
            checksums,
            method,
        };
        model.require_well_posed()?;
        Ok((model, state))
    }

    fn require_well_posed(&self) -> Result<(), Error> {
        let longest = self.system.longest_span(false);
        if self.settings.end.as_f64() <= longest {
            return Ok(());
        }
        Err(Error::request(
            format!(
                "the equation is ill-posed, so every method is unstable: its finest modes grow \
                 fastest, and round-off swamps the solution by t = {longest:.2e}"
            ),
            "check the sign of its highest derivative",
        ))
    }

    /// Checks that the run is stable and fits in memory, and returns any doubt about its steps.
    pub(crate) fn admit(&self) -> Result<Option<Finding>, Error> {
        let (end, step) = (
            self.settings.end.as_f64(),
            self.settings.longest_step().as_f64(),
        );
        let stability = |step| self.method.check_stability(&*self.system, step);
        let finding = match (stability(step), self.settings.control) {
            (
                Err(pseudosym_core::Error::Unstable {
                    longest,
                    alternative,
                    ..
                }),
                Control::Tolerance(_),
            ) => {
                stability(step.min(end / MOST_STABLE_STEPS))?;
                let remedy = alternative.map(|name| format!("; `{name}` has no such limit"));
                let message = format!(
                    "stability holds `{}` to steps of {longest:.2e} on this grid, whatever the \
                     tolerance{}",
                    self.method.name(),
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
        memory::require(self.memory(&self.method)?, self.settings.state_bytes())?;
        Ok(finding)
    }

    /// Whether the reactions have closed forms, of which some have a pole.
    pub(crate) fn has_known_poles(&self) -> bool {
        let has = |kind| {
            (0..self.layout.fields.len())
                .any(|field| self.system.reaction_kind(field) == Some(kind))
        };
        !has(ReactionKind::Numerical) && (has(ReactionKind::Logistic) || has(ReactionKind::Cubic))
    }

    /// The most bytes that a run holds at once, while it writes its results too.
    pub(crate) fn memory(&self, method: &Method) -> Result<f64, Error> {
        let state = self.settings.state_bytes();
        let solver = self.system.memory(method, rayon::current_num_threads())? as f64
            + output::memory(&self.layout);
        let most = match self.settings.control {
            Control::Tolerance(_) => solver + ADAPTIVE_COPIES * state,
            // The search for a blow-up takes a step beside the initial data.
            Control::Step(_) if self.has_known_poles() => solver.max(3.0 * state),
            Control::Step(_) => solver,
        };
        let tables = self.equations.tables() as f64 * state / self.layout.fields.len() as f64;
        Ok(most + tables + 8.0 * self.layout.axes.iter().map(Vec::len).sum::<usize>() as f64)
    }

    pub(crate) fn steps(&self) -> Steps<R> {
        match self.settings.control {
            Control::Step(_) => Steps::fixed(self.settings.longest_step()),
            Control::Tolerance(tolerance) => {
                Steps::adaptive(tolerance.as_f64(), tolerance.as_f64())
            }
        }
    }

    pub(crate) fn solver(
        &self,
        method: &Method,
        steps: Steps<R>,
        start: Bookmark<R>,
        state: State<R>,
    ) -> Result<Solver<'static, Complex<R>>, Error> {
        Ok(Solver::owning(
            self.system.clone(),
            method,
            steps,
            start,
            state,
        )?)
    }
}

/// A solver's state as a slice.
pub(crate) fn state_of<'a, R: Real>(solver: &'a Solver<'_, Complex<R>>) -> &'a [Complex<R>] {
    solver
        .state()
        .to_slice()
        .expect("a solver's state is contiguous")
}
