//! What the text of the equations tells the control of adaptive steps.

use pseudosym_core::Advisor;
use pseudosym_equation::Equations;
use pseudosym_expr::Expr;
use pseudosym_expr::graph::Operation::{self, Abs, Hypot, Max, Min};
use pseudosym_expr::graph::{Kind, Magnitude, Point, Pulses, Tape, Wall, at_point, rewrite};
use pseudosym_num::{Complex, ComplexFloat, Real};
use pseudosym_pde::{Axis, Grid};

use super::windows::Windows;

/// The points at which what varies in space is looked at.
const POINTS: usize = 12;
/// Round-off in N shows in an estimate of the error at up to this many times its size.
const AMPLIFICATION: f64 = 64.0;
/// A step across a jump is allowed the error of this many units of round-off in the time.
const JUMP: f64 = 4096.0;
/// A step below this share of the run is short.
const SHORT: f64 = 1e-5;
/// A field may stay within round-off of a jump for long, so only this many units of round-off in the time count.
const LINGERING: f64 = 1e6;
/// A field below this share of what its sources could add to it has yet to start.
const DORMANT: f64 = 1e-6;
/// Numbers lose digits not far below this.
const UNDERFLOW: f64 = 1e-250;

/// A few points of the grid, on whichever rank they lie.
struct Sample<'a, R> {
    grid: &'a Grid<R>,
    /// Numbered among themselves, and their places in the grid.
    points: Vec<Point<'a, R>>,
    places: [usize; POINTS],
}

impl<'a, R: Real> Sample<'a, R> {
    fn of(grid: &'a Grid<R>) -> Self {
        let axes: Vec<_> = grid.axes().iter().map(|axis| axis.coordinates()).collect();
        let mut places = [0; POINTS];
        let point = |(index, place): (usize, &mut usize)| {
            let mut position = [R::zero(); 3];
            // Irrational strides spread the points evenly.
            for ((axis, position), stride) in axes
                .iter()
                .zip(&mut position)
                .zip([0.618_034, 0.754_878, 0.569_840])
            {
                let along = ((0.5 + stride * index as f64).fract() * axis.len() as f64) as usize;
                (*place, *position) = (*place * axis.len() + along, axis[along]);
            }
            Point {
                index,
                first: 0,
                position,
                fields: &[],
            }
        };
        let points = places.iter_mut().enumerate().map(point).collect();
        Self {
            grid,
            points,
            places,
        }
    }

    /// `root` with its arrays and its noise cut down to these points.
    fn thinned(&self, root: &Expr<R>) -> Expr<R> {
        let first = self.grid.slab().start;
        rewrite(root, |expr| {
            let value = |index| {
                at_point(
                    expr,
                    &Point {
                        index,
                        first,
                        ..self.points[0]
                    },
                )
                .value()
                .unwrap_or_default()
            };
            matches!(expr.kind, Kind::Table(_) | Kind::Noise(_))
                .then(|| Expr::table(self.grid.pick(&self.places, value)))
        })
    }
}

/// The reactions and the data at the walls that depend on the time, as they are at a few points.
pub(crate) fn at_some_points<R: Real>(equations: &Equations<R>, grid: &Grid<R>) -> Vec<Expr<R>> {
    let sample = Sample::of(grid);
    let forced = equations.formulas().filter(|reaction| reaction.uses.time);
    let at_each = |reaction: Expr<R>| {
        sample
            .points
            .iter()
            .map(move |point| at_point(&reaction, point))
    };
    forced
        .flat_map(|reaction| at_each(sample.thinned(reaction)))
        .collect()
}

/// The reactions and the data at the walls that depend on the time. One that holds an array or noise,
/// which have no bounds between the points, is also given as it is at a few of them.
pub(super) fn forcings<R: Real>(equations: &Equations<R>, grid: &Grid<R>) -> Vec<Expr<R>> {
    let mut forcings = Vec::from_iter(
        equations
            .formulas()
            .filter(|formula| formula.uses.time)
            .cloned(),
    );
    let is_sampled = |expr: &Expr<R>| matches!(expr.kind, Kind::Table(_) | Kind::Noise(_));
    if forcings
        .iter()
        .any(|formula| Tape::new(formula).find(is_sampled).is_some())
    {
        forcings.extend(at_some_points(equations, grid));
    }
    forcings
}

/// Keeps adaptive steps from passing over a pulse or a window, and from chasing round-off.
pub(crate) struct StepLimiter<R> {
    pub(super) pulses: Pulses,
    pub(super) windows: Option<Windows<R>>,
    pub(crate) round_off: RoundOff,
}

/// The error that round-off can cause in each field within a step.
#[derive(Debug)]
pub(crate) struct RoundOff {
    magnitudes: Vec<Magnitude>,
    /// The component of the solver's state that each field is.
    pub(crate) components: Vec<usize>,
    /// The size of each field or, while it is dormant, the size that it may reach.
    prospects: Vec<f64>,
    until: f64,
    epsilon: f64,
    /// The round-off of the time that N feels, in units of ε: a constant, and a factor of the clock.
    jitter: [f64; 2],
    has_corners: bool,
}

impl RoundOff {
    pub(super) fn new<R: Real>(equations: &Equations<R>, grid: &Grid<R>, until: R) -> Self {
        let [space @ .., _] = grid.region([0.0; 2]);
        let length = |axis: &Axis<R>| axis.end() - axis.start();
        // Between walls most derivatives of a reaction are L's, and add no round-off.
        let modes = |axis: &Axis<R>| axis.basis().nodes().map_or(axis.points(), |_| 4);
        let per_length = grid
            .axes()
            .iter()
            .map(|axis| modes(axis) as f64 / length(axis).as_f64());
        let (sample, wavenumber) = (Sample::of(grid), per_length.fold(0.0, f64::max));
        // The data at a wall count as a source that brings the field to their size by the end.
        let source = |sum, (wall, data): &(Wall<R>, Expr<R>)| {
            sum + data
                / (until
                    * (wall.value.l1_norm()
                        + wall.slope.l1_norm() / length(&grid.axes()[wall.axis])))
        };
        let magnitude = |(field, reaction): (usize, &Expr<R>)| {
            let driven = equations
                .wall_data(field)
                .iter()
                .fold(reaction.clone(), source);
            let driven = equations
                .constraints(field)
                .iter()
                .fold(driven, |sum, own| sum + &own.residual / until);
            Magnitude::new(&sample.thinned(&driven), &sample.points, space, wavenumber)
        };
        let magnitudes: Vec<_> = equations.reactions().enumerate().map(magnitude).collect();
        Self {
            jitter: [0.0; 2],
            has_corners: false,
            components: (0..magnitudes.len()).collect(),
            prospects: vec![0.0; magnitudes.len()],
            magnitudes,
            until: until.as_f64(),
            epsilon: R::epsilon().as_f64(),
        }
    }

    /// Counts the round-off of a clock that reads zero at the time `origin`. A forcing sees no finer
    /// time than that, and no step can land closer to a jump that a field or a moving edge meets.
    pub(super) fn with_clock<R: Real>(self, equations: &Equations<R>, origin: f64) -> Self {
        let has = |test: fn(Operation) -> bool| {
            let passes = |expr: &Expr<R>| {
                expr.uses.evolves() && expr.parts().is_some_and(|parts| test(parts.0))
            };
            (equations.formulas()).any(|formula| Tape::new(formula).find(passes).is_some())
        };
        let is_forced = equations.formulas().any(|formula| formula.uses.time);
        let has_jumps = has(|operation| {
            !operation.is_analytic() && !matches!(operation, Abs | Min | Max | Hypot)
        });
        Self {
            jitter: [f64::from(is_forced) * origin, f64::from(has_jumps) * JUMP],
            has_corners: has(|operation| !operation.is_analytic()),
            ..self
        }
    }

    /// Sets the `errors` for components of these `sizes`, in a `step` from `time`.
    pub(super) fn estimate(&mut self, time: f64, step: f64, sizes: &[f64], errors: &mut [f64]) {
        let Self {
            magnitudes,
            components,
            prospects,
            until,
            epsilon,
            jitter,
            ..
        } = self;
        let size = |field: usize| sizes[components[field]];
        for (field, magnitude) in magnitudes.iter_mut().enumerate() {
            magnitude.set_times([time, *until]);
            prospects[field] = size(field);
        }
        // One dormant field can be the source of another, which may come before it.
        for own in (0..magnitudes.len()).chain((0..magnitudes.len() - 1).rev()) {
            let sources = *until
                * magnitudes[own].of(|field| if field == own { 0.0 } else { prospects[field] });
            if prospects[own] == size(own) && size(own) < DORMANT * sources {
                prospects[own] = sources;
            }
        }
        // The estimate of the terms is rough, and must not excuse more than the largest round-off.
        let most = sizes.iter().copied().fold(1.0, f64::max);
        for (own, magnitude) in magnitudes.iter_mut().enumerate() {
            let rate = magnitude.of(size);
            let terms = if prospects[own] > size(own) {
                (prospects[own] / AMPLIFICATION).max(step * rate)
            } else {
                step * rate
            };
            let of_time = (jitter[0] + jitter[1] * time) * rate.min(most / step);
            errors[components[own]] =
                (*epsilon * (AMPLIFICATION * terms.min(most)).max(of_time)).max(UNDERFLOW);
        }
    }
}

impl<R: Real> Advisor<Complex<R>> for StepLimiter<R> {
    fn longest_step(&mut self, time: f64, step: f64) -> f64 {
        step.min(self.pulses.longest_step(time))
    }

    fn has_corners(&self) -> bool {
        self.round_off.has_corners
    }

    fn admits(&mut self, time: R, step: R, before: &[Complex<R>], after: &[Complex<R>]) -> bool {
        self.windows
            .as_mut()
            .is_none_or(|windows| windows.admits(time, step, [before, after]))
    }

    fn round_off(
        &mut self,
        time: R,
        step: f64,
        state: &[Complex<R>],
        sizes: &[f64],
        errors: &mut [f64],
    ) {
        let round_off = &mut self.round_off;
        round_off.estimate(time.as_f64(), step, sizes, errors);
        // Steps this short may be chasing the round-off of a field, as a steep function of it magnifies that.
        let windows = self
            .windows
            .as_mut()
            .filter(|_| step < SHORT * round_off.until);
        let noise = windows.and_then(|windows| windows.noise(time, state));
        let length = match round_off.jitter[1] > 0.0 {
            true => step.min(LINGERING * round_off.epsilon * round_off.until),
            false => step,
        };
        for (&component, noise) in round_off.components.iter().zip(noise.into_iter().flatten()) {
            errors[component] = errors[component].max(length * noise);
        }
    }
}
