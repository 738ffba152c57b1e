//! A problem made ready to run: its system and initial state, and the checks before the first step.

use ndarray::ArrayView1;
use num_complex::Complex;
use pseudosym_core::{Bookmark, Method, Solver, Steps, System};
use pseudosym_equation::Equations;
use pseudosym_num::Real;
use pseudosym_pde::{Axis, Grid, Semilinear};

use crate::npy_input::{self, Fault};
use crate::output::layout::{Field, Layout};
use crate::problem::{Control, Initial, Settings};
use crate::units::short;
use crate::{Error, Problem, memory};

/// The largest share of a spectrum's peak that its tail may have without a warning.
const HEAVY_TAIL: f64 = 1e-3;
/// An adaptive run that stability alone would hold to more steps than this is refused.
const MOST_STABLE_STEPS: f64 = 1e8;

/// Field after field, each in C order.
pub(crate) type State<R> = Vec<Complex<R>>;

pub(crate) struct Model<'a, R: Real> {
    pub(crate) settings: Settings<'a, R>,
    pub(crate) equations: Equations<R>,
    pub(crate) system: Semilinear<R>,
    pub(crate) layout: Layout<R>,
    /// Of each field's initial data, if that comes from a file.
    pub(crate) checksums: Vec<Option<u32>>,
    /// The method that the problem names, or else the default.
    pub(crate) method: Method,
}

impl<'a, R: Real> Model<'a, R> {
    /// The model, and its initial state. All that is cheap to check is checked before the grid is
    /// sampled.
    pub(crate) fn new(problem: &'a Problem) -> Result<(Self, State<R>), Error> {
        let settings = problem.settings::<R>()?;
        let named = settings.method.as_ref().map(|name| {
            Method::named(&name.value)
                .map_err(|error| name.origin.blame(&error, "`pseudosym methods` lists them"))
        });
        let named = named.transpose()?;
        // The initial state, the solver's, and one working copy.
        memory::require(3.0 * settings.state_bytes(), 0.0)?;

        let grid = grid(&settings)?;
        let locate = |error: pseudosym_equation::Error| {
            let field = settings
                .fields
                .iter()
                .find(|field| Some(field.name) == error.field());
            field
                .unwrap_or(&settings.fields[0])
                .equation
                .origin
                .locate(&error)
        };
        let formulas = settings
            .fields
            .iter()
            .map(|field| (field.name, &field.equation.value));
        let equations = Equations::new(&settings.scope, grid.clone(), formulas).map_err(locate)?;
        let tables = equations.tables() as f64 / settings.fields.len() as f64;
        memory::require((3.0 + tables) * settings.state_bytes(), 0.0)?;

        let (state, checksums) = initial_state(&settings, &grid)?;
        let system = equations.system(&state).map_err(locate)?;
        let fields = settings.fields.iter().enumerate();
        let fields = fields.map(|(index, field)| Field {
            name: field.name.to_owned(),
            is_complex: system.is_complex(index) == Some(true),
        });
        let axes = grid.axes().iter().map(|axis| axis.coordinates().to_vec());
        let layout = Layout {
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

    /// Checks that the run is stable and fits in memory, and returns what is doubtful about it.
    pub(crate) fn admit(&self, initial: &[Complex<R>]) -> Result<Vec<String>, Error> {
        let (end, step) = (
            self.settings.end.as_f64(),
            self.settings.longest_step().as_f64(),
        );
        let mut warnings = Vec::new();
        if let Control::Step(_) = self.settings.control {
            self.method.check_stability(&self.system, step)?;
        } else if let Err(pseudosym_core::Error::Unstable {
            longest,
            alternative,
            ..
        }) = self.method.check_stability(&self.system, step)
        {
            self.method
                .check_stability(&self.system, step.min(end / MOST_STABLE_STEPS))?;
            let remedy = alternative.map(|name| format!("; `{name}` has no such limit"));
            if longest < end / 1e3 {
                warnings.push(format!(
                    "stability holds `{}` to steps of {longest:.2e} on this grid, whatever the \
                     tolerance{}",
                    self.method.name(),
                    remedy.unwrap_or_default()
                ));
            }
        }
        memory::require(self.memory(&self.method)?, self.settings.state_bytes())?;
        // Noise has a heavy tail by design.
        let is_smooth = |field: &usize| match &self.settings.fields[*field].initial.value {
            Initial::Formula(formula) => !formula.to_string().contains("noise("),
            Initial::File(_) => true,
        };
        let fields = (0..self.layout.fields.len()).filter(is_smooth);
        warnings
            .extend(fields.filter_map(|field| self.resolution_warning(initial, field, R::zero())));
        Ok(warnings)
    }

    /// The most bytes that a run holds at once.
    pub(crate) fn memory(&self, method: &Method) -> Result<f64, Error> {
        Ok(self
            .settings
            .peak_bytes(self.system.memory(method, rayon::current_num_threads())?))
    }

    pub(crate) fn resolution_warning(
        &self,
        state: &[Complex<R>],
        field: usize,
        time: R,
    ) -> Option<String> {
        let tail = self
            .system
            .spectral_tail(ArrayView1::from(state), field)
            .ok()?;
        (tail > HEAVY_TAIL).then(|| {
            format!(
                "{} at t = {}: its spectral tail is {tail:.1e} of its peak, so expect errors of \
                 that size or more; use more points",
                self.under_resolved(field),
                short(time)
            )
        })
    }

    /// How a warning about the resolution of a field starts.
    pub(crate) fn under_resolved(&self, field: usize) -> String {
        format!(
            "the grid leaves `{}` under-resolved",
            self.layout.fields[field].name
        )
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
        bookmark: Option<Bookmark<R>>,
        state: &[Complex<R>],
    ) -> Result<Solver<'_, Complex<R>>, Error> {
        let mut builder = Solver::builder(&self.system, method, steps);
        if let Some(bookmark) = bookmark {
            builder = builder.resume(bookmark);
        }
        if rayon::current_num_threads() == 1 {
            builder = builder.single_threaded();
        }
        Ok(builder.build(state)?)
    }
}

/// A solver's state as a slice.
pub(crate) fn state_of<'a, R: Real>(solver: &'a Solver<'_, Complex<R>>) -> &'a [Complex<R>] {
    solver
        .state()
        .to_slice()
        .expect("a solver's state is contiguous")
}

fn grid<R: Real>(settings: &Settings<'_, R>) -> Result<Grid<R>, Error> {
    let axes = settings.axes.iter().map(|given| {
        let (axis, [start, end]) = (&given.value, given.value.range);
        Axis::new(start, end, axis.points, axis.boundary)
            .map_err(|error| given.origin.blame(&error, "change this axis"))
    });
    Grid::new(axes.collect::<Result<Vec<_>, _>>()?)
        .map_err(|error| settings.axes[0].origin.blame(&error, "use fewer points"))
}

fn initial_state<R: Real>(
    settings: &Settings<'_, R>,
    grid: &Grid<R>,
) -> Result<(State<R>, Vec<Option<u32>>), Error> {
    let (mut state, mut checksums) = (State::new(), Vec::new());
    for field in &settings.fields {
        let origin = field.initial.origin;
        let (values, checksum) = match &field.initial.value {
            Initial::Formula(formula) => (
                settings
                    .scope
                    .sample(formula, grid)
                    .map_err(|error| origin.locate(&error))?
                    .into_raw_vec_and_offset()
                    .0,
                None,
            ),
            Initial::File(path) => {
                let (values, checksum) =
                    npy_input::read(path, &grid.shape()).map_err(|Fault(cause, remedy)| {
                        origin
                            .place
                            .error(format!("cannot use {}: {cause}", path.display()), remedy)
                    })?;
                (values, Some(checksum))
            }
        };
        if state.is_empty() {
            state = values;
            state.reserve_exact((settings.fields.len() - 1) * grid.points());
        } else {
            state.extend(values);
        }
        checksums.push(checksum);
    }
    Ok((state, checksums))
}
