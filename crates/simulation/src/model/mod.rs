//! A problem made ready to run: its equations on its grid. It knows no method.

pub(crate) mod breaks;
pub(crate) mod data;
pub(crate) mod events;
pub(crate) mod extent;
mod front;
mod identity;
pub(crate) mod joints;
mod monitors;
mod norms;
mod outputs;
mod piece;
mod singular;
pub(crate) mod sizes;
pub(crate) mod step_limiter;
mod stretch;
mod walled;
pub(crate) mod windows;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use front::Front;
pub(crate) use identity::first_change;
use norms::Norms;
pub(crate) use norms::UNSCALABLE;
use parking_lot::Mutex;
pub use piece::Piece;
use pseudosym_core::Communicator;
use pseudosym_equation::{Equations, Monitors};
use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Values, degree};
use pseudosym_num::{Complex, DoubleDouble, Real};
use pseudosym_pde::discretise::Discretisation;
use pseudosym_pde::{Axis, Grid};
use pseudosym_problem::{Settings, Until};
use pseudosym_store::{Field, Layout, Orbit, Precision};
use stretch::Stretch;

use crate::Error;
use crate::machine::memory;

/// Field after field, each in C order.
pub type State<R> = Vec<Complex<R>>;

/// Values of either precision, as users get them.
pub(crate) fn widened<R: Real>(values: &[Complex<R>]) -> Vec<Complex<DoubleDouble>> {
    let wide = |z: &Complex<R>| Complex::new(z.re.to_double_double(), z.im.to_double_double());
    values.iter().map(wide).collect()
}

/// The equations of a problem on its grid, which every family and every guard reads.
#[derive(Debug)]
pub struct Model<R: Real> {
    /// The keys of the problem.
    pub settings: Arc<Settings<R>>,
    /// The equations as they were typed, with any switches in time.
    pub whole: Arc<Piece<R>>,
    /// The equations up to the first switch.
    pub first: Arc<Piece<R>>,
    /// The names and the kinds of the fields and the monitors.
    pub layout: Layout,
    /// The layout with the saved formulas and the spectra, if there are any.
    results: Option<Layout>,
    /// Once it is raised, a step is abandoned.
    pub abort: Arc<AtomicBool>,
    pub(crate) front: Front,
    /// Whether the problem has one, on its own grid.
    has_front: bool,
    /// The initial data of each field that has a formula, on that grid.
    formulas: Vec<Option<Expr<R>>>,
    norms: Norms<R>,
    pub(crate) starts_from_noise: bool,
    /// Whether N has products of the fields, and they are not dealiased.
    pub(crate) can_alias: bool,
    /// With the condition of `time.until`.
    monitors: Option<Mutex<Monitors<R>>>,
    pub(crate) events: Option<events::Events<R>>,
    /// Of the initial data and the definitions that are no formulas, by name.
    checksums: BTreeMap<String, u32>,
    /// From the whole run to the stretch of time that was last asked for.
    stretches: Mutex<Vec<Arc<Stretch<R>>>>,
    round_off: Mutex<Option<step_limiter::RoundOff>>,
}

impl<R: Real> Model<R> {
    /// The model, and its initial state. All that is cheap to check is checked before the grid is sampled.
    pub(crate) fn new(mut settings: Settings<R>) -> Result<(Arc<Self>, State<R>), Error> {
        let (comm, fields) = (settings.comm.clone(), settings.fields.len());
        let (field_bytes, least) = (
            settings.state_bytes() / fields as f64,
            2 * fields + settings.given_arrays(),
        );
        let require =
            |tables: usize| memory::require(&comm, (least + tables) as f64 * field_bytes, 0.0);
        require(0)?;
        let mut checksums = BTreeMap::new();
        let (equations, norms) = joints::bind(&mut settings, &mut checksums)?;
        let mut equations = equations
            .lasting(piece::horizon(&settings, settings.time.span))
            .following_jumps((!settings.is_uncut).then(|| settings.time.span.as_f64()));
        let (grid, locate) = (equations.grid().clone(), |error| {
            settings.locate_in_equation(&error)
        });
        require(equations.tables())?;
        let formulas = data::initial_formulas(&settings, &grid)?;
        let mut state = data::initial(&settings, &formulas, &grid, &mut checksums)?;
        norms.begin(&settings, &equations, &mut state)?;

        for (index, field) in settings.fields.iter().enumerate() {
            field
                .is_complex
                .inspect(|&is_complex| equations.declare(index, is_complex));
        }
        let split = match grid.dimensions() {
            0 => equations.settle(&state).map(|()| None),
            _ => equations.discretise(&state).map(Some),
        };
        let split = split.map_err(locate)?;
        // What the initial data have shown must hold on another grid, and after a switch.
        if let Some(split) = &split {
            (0..fields).for_each(|index| equations.declare(index, split.is_complex(index)));
        }
        let model = Self::assemble(settings.into(), equations, norms, split, Arc::default())?;
        let front = Front::new(&model, &state);
        let model = Self {
            checksums,
            formulas,
            has_front: front.rate > 0.0,
            front,
            ..model
        };
        model.enter_jumps(&mut state);
        Ok((model.into(), state))
    }

    fn assemble(
        settings: Arc<Settings<R>>,
        equations: Equations<R>,
        norms: Norms<R>,
        split: Option<Discretisation<R>>,
        abort: Arc<AtomicBool>,
    ) -> Result<Self, Error> {
        let (grid, names) = (
            equations.grid(),
            settings.fields.iter().map(|field| &field.name),
        );
        let axes = (grid.axes()[..grid.dimensions()].iter())
            .map(|axis| bytemuck::cast_slice(&axis.coordinates().to_vec()).to_vec());
        let layout = Layout {
            precision: Precision::of::<R>(),
            axes: axes.collect(),
            fields: (names
                .zip(equations.values())
                .map(|(name, values)| Field::new(name, values == Values::Complex)))
            .collect(),
            reduced: Vec::new(),
            labels: settings
                .axes
                .iter()
                .map(|axis| &axis.value.label)
                .chain([&settings.time_label])
                .cloned()
                .collect(),
            monitors: Vec::new(),
            orbit: Orbit {
                events: (settings.ordinary.events.iter())
                    .map(|event| (Field::new(&event.name, false), event.plane))
                    .collect(),
                planes: settings.ordinary.planes.clone(),
                energy: settings.ordinary.energy,
            },
            has_movies: settings.time.has_movie,
            comm: grid.comm().clone(),
            slab: grid.slab(),
        };
        let stretches = vec![Stretch::whole(equations.clone(), settings.time.span.as_f64()).into()];
        let whole = Arc::new(Piece::new(
            equations,
            split,
            [R::zero(); 2],
            settings.time.span,
        ));
        let mut model = Self {
            starts_from_noise: data::has_noise(&settings),
            can_alias: !(settings.is_dealiased || layout.is_ordinary())
                && whole
                    .equations
                    .reactions()
                    .any(|reaction| degree(reaction) > 1),
            settings,
            first: whole.clone(),
            whole,
            layout,
            results: None,
            abort,
            front: Front::default(),
            has_front: false,
            formulas: Vec::new(),
            norms,
            monitors: None,
            events: None,
            checksums: BTreeMap::new(),
            stretches: Mutex::new(stretches),
            round_off: Mutex::default(),
        };
        model.first = model.cut(R::zero())?;
        model.plan_monitors()?;
        model.events = events::Events::new(&model.settings, model.equations())?;
        Ok(model)
    }

    /// The same problem on a grid with `factor` times the points along each axis, or a few more. A formula
    /// that varies within one of its cells counts by its mean there.
    pub(crate) fn refined(&self, factor: f64) -> Result<Arc<Self>, Error> {
        let grid = (self.grid().refined(factor, false))
            .map_err(|error| Error::request(error.to_string(), "use fewer points"))?;
        let equations = self
            .equations()
            .on_grid(grid.averaging())
            .map_err(self.locate())?;
        let split = equations.discretise_declared().map_err(self.locate())?;
        let norms = Norms::new(&self.settings, equations.grid())?;
        Self::assemble(
            self.settings.clone(),
            equations,
            norms,
            Some(split),
            self.abort.clone(),
        )
        .map(|model| {
            Self {
                has_front: self.has_front,
                formulas: self.formulas.clone(),
                ..model
            }
            .into()
        })
    }

    /// A state at the points of a `layout`, each taken at its share of the way along its axis.
    pub(crate) fn on_layout(&self, state: &[Complex<R>], layout: &Layout) -> State<R> {
        let positions = |(axis, words): (&Axis<R>, &Vec<f64>)| {
            let points: &[R] = bytemuck::cast_slice(words);
            let (first, scale) = (
                points[0],
                (axis.end() - axis.start()) / (points[points.len() - 1] - points[0]),
            );
            match axis.basis().nodes() {
                Some(_) => points
                    .iter()
                    .map(|&point| axis.start() + (point - first) * scale)
                    .collect(),
                None => Axis::with_basis(axis.start(), axis.end(), points.len(), axis.basis())
                    .map_or(Vec::new(), |own| own.coordinates().to_vec()),
            }
        };
        let positions = Vec::from_iter(self.grid().axes().iter().zip(&layout.axes).map(positions));
        self.fields(state)
            .flat_map(|field| self.grid().interpolate(field, &positions))
            .collect()
    }

    /// The grid.
    pub fn grid(&self) -> &Grid<R> {
        self.whole.equations.grid()
    }

    /// Whether it is an ODE.
    pub fn is_ordinary(&self) -> bool {
        self.layout.is_ordinary()
    }

    /// Whether only an implicit method can hold its conditions, or its derivatives between walls.
    pub fn needs_implicit(&self) -> bool {
        self.whole
            .split
            .as_ref()
            .is_some_and(|split| split.needs_implicit())
    }

    /// The equations as they were typed.
    pub fn equations(&self) -> &Equations<R> {
        &self.whole.equations
    }

    /// What places a fault of the equations in the text of the problem.
    pub fn locate(&self) -> impl Fn(pseudosym_language::Error) -> Error {
        |error| self.settings.locate_in_equation(&error).into()
    }

    /// The bytes of this rank's slab of all fields.
    pub fn state_bytes(&self) -> f64 {
        (self.layout.fields.len() * size_of::<Complex<R>>()) as f64
            * self.grid().own_points() as f64
    }

    pub(crate) fn comm(&self) -> &Communicator {
        self.grid().comm()
    }

    pub(crate) fn has_norms(&self) -> bool {
        !self.settings.norms.is_empty()
    }

    /// Scales the fields that have norms to them. Returns whether all could be.
    pub(crate) fn normalise(&self, state: &mut [Complex<R>]) -> bool {
        self.norms
            .restore(&self.settings, self.grid(), state)
            .is_ok()
    }

    /// Whether a condition may end the run.
    pub(crate) fn has_condition(&self) -> bool {
        self.settings
            .until
            .as_ref()
            .is_some_and(|until| matches!(until.value, Until::Condition(_)))
    }

    /// The change that counts as none, if the run stops at a steady state.
    pub(crate) fn steady_share(&self) -> Option<f64> {
        match self.settings.until.as_ref()?.value {
            Until::Steady(share) => Some(share),
            Until::Condition(_) => None,
        }
    }

    /// The work that a guard may do: this much, and as much more as takes no time to speak of.
    pub(crate) fn affordable(&self, work: f64) -> f64 {
        /// That is this many evaluations, or this many of single values.
        const FREE: [f64; 2] = [1e3, 1e8];
        /// An evaluation on a smaller grid costs about as much as on this one.
        const LEAST_VALUES: usize = 512;
        work + FREE[0].max(FREE[1] / self.layout.values().max(LEAST_VALUES) as f64)
    }

    /// The most bytes that a run holds beside its solver and its optional guards, while it writes its results too.
    pub(crate) fn memory(&self) -> f64 {
        let points = self.equations().tables() as f64
            * self
                .whole
                .split
                .as_ref()
                .map_or(1, |split| split.product_grid().own_points()) as f64
            + (self.settings.given_arrays() * self.grid().own_points()) as f64;
        let axes = 8.0 * self.layout.axes.iter().map(Vec::len).sum::<usize>() as f64;
        let watchers = self.monitors().map_or(0.0, |monitors| monitors.memory())
            + self.steady_share().map_or(0.0, |_| self.state_bytes())
            + windows::memory(self);
        let passes = !self.settings.time.is_fixed() && self.settings.time.outputs()[1] > 2;
        watchers
            + if passes {
                2.0 * self.state_bytes()
            } else {
                0.0
            }
            + self.results().memory()
            + points * size_of::<Complex<R>>() as f64
            + axes
    }
}
