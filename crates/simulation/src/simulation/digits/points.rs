//! How many points the data and the solution need.

use std::collections::BTreeMap;

use pseudosym_expr::graph::varying_axes;
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Grid;
use pseudosym_pde::basis::Basis;
use pseudosym_problem::{AxisSettings, Datum, Given, Goal, Settings};

use super::super::chosen::Chosen;
use crate::guards::grid::symptom::missed;
use crate::machine::memory;
use crate::model::breaks::given_parts;
use crate::model::{data, joints};
use crate::{Error, Problem};

/// Above this tail a grid shows nothing of how many points are needed.
pub(super) const HOPELESS: f64 = 0.02;
/// The least and the greatest factor from one grid to the next.
const GROWTH: [f64; 2] = [1.2, 2.5];
/// The data alone ask for no more points than this: in all, and along an axis between walls in a plane or a box.
const MOST: [usize; 2] = [1 << 22, 512];

/// Along each axis, the largest mode in the finest sixth of any field, over that field's size.
pub(super) fn tails<R: Real>(grid: &Grid<R>, state: &[Complex<R>], sizes: &[f64]) -> Vec<f64> {
    let mut tails = vec![0f64; grid.dimensions()];
    for (field, size) in state.chunks(grid.own_points()).zip(sizes) {
        tails
            .iter_mut()
            .zip(grid.finest_amplitudes(field))
            .for_each(|(tail, own)| *tail = tail.max(own / size.max(f64::MIN_POSITIVE)));
    }
    tails
}

/// The factor for the points that takes a `tail` to the `aim`. Modes fall off geometrically, or faster.
pub(super) fn growth(tail: f64, aim: f64) -> f64 {
    if tail > HOPELESS {
        2.0
    } else {
        ((10.0 * aim).ln() / (10.0 * tail).ln())
            .powf(0.8)
            .clamp(GROWTH[0], GROWTH[1])
    }
}

/// At least `factor` times as many points, in a number that is quick to transform.
pub(super) fn grown(basis: &dyn Basis, points: usize, factor: f64) -> usize {
    let least = (points as f64 * factor).ceil() as usize;
    if factor == 1.0 {
        points
    } else {
        4 * basis.fast_size(least.div_ceil(4), true)
    }
}

/// How an error has fallen as the points have grown.
#[derive(Default)]
pub(super) struct Convergence(Vec<[f64; 2]>);

impl Convergence {
    pub(super) fn add(&mut self, points: usize, error: f64) {
        self.0.retain(|earlier| earlier[0] < points as f64);
        self.0.push([points as f64, error.min(1.0)]);
    }

    /// Whether it falls as a low power, as at a corner or a shock, and is far from the `aim`. With a smooth solution the power rises.
    pub(super) fn is_slow(&self, aim: f64) -> bool {
        let [.., a, b, c] = self.0[..] else {
            return false;
        };
        let [before, now] = [[a, b], [b, c]].map(|[a, b]| (a[1] / b[1]).ln() / (b[0] / a[0]).ln());
        let is_rising = now > 1.0 && now > 1.3 * before.max(0.0) + 0.3;
        !is_rising && (now <= 0.0 || (c[1] / aim).powf(now.recip()) > 3.0)
    }
}

fn require_any_grid<R: Real>(settings: &Settings<R>) -> Result<(), Error> {
    let mut data = settings
        .fields
        .iter()
        .map(|field| &field.initial)
        .chain(settings.definitions.iter().map(|entry| &entry.2));
    let fault = data.find_map(|datum| match &datum.value {
        Datum::Formula(formula) if formula.functions().contains(&"noise") => Some(datum.error(
            "`noise` is another field on each grid, but the points are left to the solver",
            "give `points`, or use `random(seed, spectrum)`",
        )),
        Datum::File(path, _) if path.extension().is_none_or(|kind| kind != "npy") => None,
        Datum::File(..) | Datum::Samples(..) => Some(datum.error(
            "this array is for one grid, but the points are left to the solver",
            "give its `points` along each axis",
        )),
        _ => None,
    });
    fault.map_or(Ok(()), |fault| Err(fault.into()))
}

/// The points that the formulas need, and that take the tails of the initial data to the `aim` if those are smooth.
pub(super) fn first<R: Real>(
    problem: &Problem,
    goal: &Goal,
    mut settings: Settings<R>,
    aim: f64,
) -> Result<Vec<usize>, Error> {
    require_any_grid(&settings)?;
    if settings.may_be_cut() {
        joints::bind(&mut settings, &mut BTreeMap::new())?;
    }
    let least = |(axis, &is_open): (&Given<AxisSettings<R>>, &bool)| match axis.value.basis.nodes()
    {
        _ if !is_open => axis.value.points,
        Some(_) => (10 + goal.digits as usize).next_multiple_of(4) * (axis.value.joints.len() + 1),
        None => axis
            .value
            .points
            .max((2 * problem.comm.ranks()).next_power_of_two()),
    };
    let mut points = Vec::from_iter(settings.axes.iter().zip(&goal.open_axes).map(least));
    let mut histories = Vec::from_iter(points.iter().map(|_| Convergence::default()));
    let mut is_settled = vec![false; points.len()];
    loop {
        let mut settings = Chosen {
            points: Some(points.clone()),
            ..Chosen::default()
        }
        .applied(problem)?
        .settings::<R>()?;
        memory::require(&problem.comm, 4.0 * settings.state_bytes(), 0.0)?;
        let equations = joints::bind(&mut settings, &mut BTreeMap::new())?.0;
        let (grid, formulas) = (
            equations.grid(),
            data::initial_formulas(&settings, equations.grid())?,
        );
        let state = data::initial(&settings, &formulas, grid, &mut BTreeMap::new())?;
        let sizes = Vec::from_iter(
            state
                .chunks(grid.own_points())
                .map(|field| grid.largest(field.iter().copied())),
        );
        let (tails, parts) = (
            tails(grid, &state, &sizes),
            given_parts(data::at_start(&formulas).iter().chain(equations.formulas())),
        );
        let mut rough = None;
        let mut next = points.clone();
        for (index, axis) in grid.axes().iter().enumerate() {
            if !goal.open_axes[index] {
                continue;
            }
            // Bounding the formulas is dear, so it waits until the tails ask for no more.
            let rough_axes = || {
                missed(grid, &parts, settings.time.span.as_f64(), false)
                    .map_or(0, |part| varying_axes(part, &|_| 0))
            };
            let (tail, history) = (tails[index], &mut histories[index]);
            if tail > aim && !is_settled[index] {
                history.add(points[index], tail);
                // The equation may well smooth data that converge slowly.
                is_settled[index] = history.is_slow(aim) && tail < HOPELESS;
                next[index] = match is_settled[index] {
                    true => history.0[history.0.len() - 3][0] as usize,
                    false => grown(axis.basis(), points[index], growth(tail, aim)),
                };
            } else if *rough.get_or_insert_with(rough_axes) >> index & 1 == 1 {
                next[index] = grown(axis.basis(), points[index], 2.0);
            }
            if axis.basis().nodes().is_some()
                && next[index]
                    > if points.len() > 1 {
                        MOST[1]
                    } else {
                        MOST[0] >> 8
                    }
            {
                next[index] = points[index];
            }
        }
        if next == points {
            return Ok(next);
        } else if next.iter().product::<usize>() > MOST[0] {
            return Ok(points);
        }
        points = next;
    }
}
