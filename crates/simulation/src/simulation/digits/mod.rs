//! The search for points, a tolerance and a precision that give the digits which a problem asks for.
//!
//! 1. Take the points from the data, and the tolerance and the precision from the digits.
//! 2. Make a trial, and read its spectra on the way. While those have heavy tails, add points.
//! 3. Make another with more points and tighter steps. If the two agree to those digits, the first is the choice.
//! 4. If not, tell the error of the steps from that of the grid, tighten whichever is at fault, and go back to step 2.
//! 5. Once that cannot help, or converges too slowly to pay, find until when the digits hold.
//!
//! The run itself then repeats the trial that was chosen.

mod limit;
mod points;
mod trial;

use std::sync::Arc;

use limit::Limit;
use points::{Convergence, grown, growth};
use pseudosym_num::{DoubleDouble, Real};
use pseudosym_problem::Goal;
use pseudosym_store::{Precision, short};
pub(crate) use trial::Watch;
use trial::{Purpose, Trial};

use super::chosen::Chosen;
use super::solving::Solving;
use crate::family::Method;
use crate::integration::{Recipe, StepControl};
use crate::model::{Model, State};
use crate::setup::{Either, Setup, prepare};
use crate::{Error, Finding, FindingKind, Problem};

/// A difference between two trials is the error of one only to within this factor.
const MARGIN: f64 = 3.0;
/// The most digits that are sought in `f64`.
const PLAIN: u32 = 13;
/// The first tolerance is this many digits below the aim: for a PDE, and for an ODE, whose methods have some to spare.
const SPARE: [i32; 2] = [2, 1];
/// The second trial has a tolerance this much tighter, or steps this much shorter.
const TIGHTER: [f64; 2] = [16.0, 2.5];
/// The tail that is aimed at, as a share of the error; and the multiple of that at which a second trial is not worth making.
const TAIL: [f64; 2] = [0.3, 10.0];
/// The cost of a trial that takes no time to speak of.
const FREE: f64 = 1e8;
/// Trials that differ by this share have nothing in common, and show nothing of what they need.
const UNRELATED: f64 = 0.03;
/// A problem is chaotic if the error of its steps grows to this many times their tolerance.
const AMPLIFIED: f64 = 1e5;
const MOST_ROUNDS: usize = 40;
/// A first grid that is refused is doubled up to this many points: along an axis, and in all.
const MOST_FIRST: [usize; 2] = [512, 1 << 16];

struct Search<'a> {
    problem: &'a Problem,
    goal: Goal,
    watch: Watch<'a>,
    chosen: Chosen,
    /// The tail that is aimed at.
    tail: f64,
    /// How the tails and the errors have fallen with the points.
    histories: [Convergence; 2],
}

/// A choice that has been tried.
struct Candidate<R: Real> {
    chosen: Chosen,
    setup: Setup<R>,
    method: Arc<dyn Method<R>>,
    trial: Trial<R>,
}

/// What a run with the problem's own steps starts from.
fn outset<R: Real>(setup: &Setup<R>, method: &Arc<dyn Method<R>>) -> (Recipe<R>, State<R>) {
    let recipe = Recipe {
        model: setup.model.clone(),
        method: method.clone(),
        control: StepControl::of(&setup.model.settings.time),
    };
    (recipe, setup.initial.clone())
}

/// The tightest tolerance of a choice, which leaves room for a tighter one.
fn tightest<R: Real>() -> f64 {
    if Precision::of::<R>() == Precision::F64 {
        1e-14
    } else {
        1e-29
    }
}

/// The digits that a gap between two trials leaves.
fn digits(gap: f64) -> u32 {
    -(MARGIN * gap).log10() as u32
}

fn worst(gaps: &[f64]) -> f64 {
    gaps.iter().copied().fold(0.0, f64::max)
}

/// A search with its first guess, for a problem that [has a goal](pseudosym_problem::Document::has_goal).
fn begin<'a>(problem: &'a Problem, watch: Watch<'a>) -> Result<Search<'a>, Error> {
    problem.require_single()?;
    let (settings, precision) = (problem.settings::<f64>()?, problem.precision()?);
    let goal = settings.goal.clone().expect("its keys show one");
    let is_wide = precision.map_or(goal.digits > PLAIN, |given| {
        given == Precision::DoubleDouble
    });
    let (aim, least) = (
        0.1f64.powi(goal.digits as i32),
        if is_wide {
            tightest::<DoubleDouble>()
        } else {
            tightest::<f64>()
        },
    );
    let (tolerance, tail) = (
        rounded(aim * 0.1f64.powi(SPARE[usize::from(settings.axes.is_empty())])).max(least),
        (TAIL[0] * aim).max(least / 10.0),
    );
    let points = goal.open_axes.contains(&true).then(|| match is_wide {
        true => points::first::<DoubleDouble>(problem, &goal, problem.settings()?, tail),
        false => points::first(problem, &goal, settings, tail),
    });
    let chosen = Chosen {
        points: points.transpose()?,
        tolerance: goal.has_open_steps.then_some(tolerance),
        precision: precision.is_none().then(|| {
            if is_wide {
                DoubleDouble::NAME
            } else {
                f64::NAME
            }
            .into()
        }),
        digits: goal.digits,
        accuracy: None,
    };
    Ok(Search {
        problem,
        goal,
        watch,
        chosen,
        tail,
        histories: Default::default(),
    })
}

/// To one digit, so that it can be typed again.
fn rounded(tolerance: f64) -> f64 {
    format!("{tolerance:.0e}").parse().expect("it is a number")
}

/// The problem with the first guess for each key that it leaves open.
pub(crate) fn guessed(problem: &Problem) -> Result<Problem, Error> {
    if problem.document.has_goal() {
        begin(problem, &|_, _| true)?.on_enough_points(|search| {
            let guess = search.chosen.applied(problem)?;
            prepare(&guess).map(|_| guess)
        })
    } else {
        Ok(problem.clone())
    }
}

/// A run at its start, with the keys that the search has chosen.
pub(super) fn search(
    problem: &Problem,
    watch: Watch<'_>,
) -> Result<Either<Solving<f64>, Solving<DoubleDouble>>, Error> {
    let mut search = begin(problem, watch)?;
    if search.chosen.applied(problem)?.precision()? == Some(Precision::F64) {
        if let Some(run) = search.in_precision()? {
            return Ok(Either::F64(run));
        }
        (search.chosen.precision, search.histories) =
            (Some(DoubleDouble::NAME.into()), Default::default());
    }
    Ok(Either::DoubleDouble(
        search.in_precision()?.expect("there is no wider precision"),
    ))
}

impl Search<'_> {
    fn aim(&self) -> f64 {
        0.1f64.powi(self.goal.digits as i32) / MARGIN
    }

    /// Makes an `attempt`, with more points if it is refused. An equation looks ill-posed on a grid that lacks its damped modes.
    fn on_enough_points<T>(
        &mut self,
        attempt: impl Fn(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        loop {
            let outcome = attempt(self);
            let (Err(Error::Problem(_)), Some(points)) = (&outcome, &mut self.chosen.points) else {
                return outcome;
            };
            let mut open = Vec::from_iter(
                points
                    .iter_mut()
                    .zip(&self.goal.open_axes)
                    .filter_map(|(own, &is_open)| is_open.then_some(own)),
            );
            open.iter_mut().for_each(|own| **own *= 2);
            if open.iter().any(|own| **own > MOST_FIRST[0])
                || points.iter().product::<usize>() > MOST_FIRST[1]
            {
                return outcome;
            }
        }
    }

    /// The run that the search arrives at in the precision `R`, or `None` if it needs a wider one.
    fn in_precision<R: Real>(&mut self) -> Result<Option<Solving<R>>, Error> {
        let may_widen = self.chosen.precision.as_deref() == Some(f64::NAME);
        let (mut latest, mut may_refine) = (None::<Candidate<R>>, self.chosen.points.is_some());
        let mut limit = if may_refine {
            Limit::Singular
        } else {
            Limit::GivenPoints
        };
        for round in 1.. {
            // Step 2.
            let own = match round {
                1 => self.on_enough_points(|search| search.candidate::<R>(may_refine)),
                _ => self.candidate(may_refine),
            };
            let own = match (own, latest.take()) {
                (Err(Error::Memory { .. } | Error::Problem(_)), Some(earlier)) if may_refine => {
                    (self.chosen, may_refine, limit) = (earlier.chosen, false, Limit::Room);
                    continue;
                }
                (own, _) => own?,
            };
            if may_widen
                && matches!(
                    own.trial.failure,
                    Some(Error::Solver(
                        pseudosym_core::Error::ToleranceBelowRoundOff { .. }
                    ))
                )
            {
                return Ok(None);
            }
            // The error of the steps has a tail too.
            let heavy = TAIL[1]
                * self
                    .tail
                    .max(own.setup.model.settings.time.tolerance().unwrap_or(0.0));
            if may_refine && self.open_tail(&own) > heavy {
                may_refine = round < MOST_ROUNDS && self.refine(&own, 0, self.open_tail(&own));
                if may_refine || own.trial.is_given_up {
                    latest = Some(own);
                    continue;
                }
            } else if own.trial.is_given_up {
                (may_refine, limit) = (false, Limit::GivenPoints);
                continue;
            }

            // Step 3.
            let model = &own.setup.model;
            let factor = if worst(&own.trial.tails) > heavy {
                1.5
            } else {
                1.25
            };
            let finer = if model.is_ordinary() {
                Ok(model.clone())
            } else {
                model.refined(factor)
            };
            let (finer, better) = match finer
                .and_then(|finer| Ok((finer.clone(), self.tighter(&own, finer, false)?)))
            {
                Err(Error::Memory { .. } | Error::Request { .. }) => {
                    return self.unshown(own).map(Some);
                }
                both => both?,
            };
            let gap = worst(&own.trial.gaps(&better, model));
            if gap <= self.aim() {
                return self.conclude(own, (&better, None), gap, None).map(Some);
            }

            // Step 4.
            let same = (!model.is_ordinary())
                .then(|| self.tighter(&own, model.clone(), false))
                .transpose()?;
            let of_steps = worst(&own.trial.gaps(same.as_ref().unwrap_or(&better), model));
            let of_grid = same
                .as_ref()
                .map_or(0.0, |same| worst(&same.gaps(&better, model)));
            let [are_loose, is_coarse] = [
                of_steps > self.aim() / 2.0 || of_grid <= self.aim() / 2.0,
                of_grid > self.aim() / 2.0,
            ];
            if !(self.goal.is_asked || self.goal.has_open_steps || is_coarse) {
                return self
                    .conclude(own, (&better, same.as_ref()), gap, None)
                    .map(Some);
            }
            let tolerance = model.settings.time.tolerance();
            let is_chaotic = tolerance
                .is_some_and(|tolerance| of_steps > (AMPLIFIED * tolerance).min(UNRELATED));
            let mut stop = match () {
                () if is_coarse
                    && !may_refine
                    && (worst(&own.trial.tails) > heavy || !is_chaotic) =>
                {
                    Some(limit)
                }
                () if own.trial.failure.is_some() => Some(Limit::Failure),
                () if round >= MOST_ROUNDS => Some(if is_coarse { limit } else { Limit::RoundOff }),
                () if are_loose && !self.goal.has_open_steps => Some(if is_chaotic {
                    Limit::Chaos
                } else {
                    Limit::GivenSteps
                }),
                () => None,
            };
            if let Some(now) = self
                .chosen
                .tolerance
                .filter(|_| are_loose && stop.is_none())
            {
                let is_unrelated = of_steps > UNRELATED;
                let wanted = if is_unrelated {
                    now * now
                } else {
                    now * (self.aim() / (3.0 * of_steps)).min(0.25)
                };
                let is_worth = !is_unrelated || 30.0 * own.trial.cost < FREE;
                if is_worth
                    && may_widen
                    && wanted < tightest::<R>()
                    && (self.goal.is_asked || !is_unrelated)
                    && (now <= tightest::<R>() || wanted < tightest::<R>() / 10.0)
                {
                    self.chosen.tolerance = Some(rounded(wanted.max(tightest::<DoubleDouble>())));
                    return Ok(None);
                } else if is_worth && now > tightest::<R>() {
                    self.chosen.tolerance = Some(rounded(wanted.max(tightest::<R>())));
                } else {
                    stop = Some(if is_chaotic {
                        Limit::Chaos
                    } else {
                        Limit::RoundOff
                    });
                }
            }
            // While the steps are at fault too, the grid may only seem to be.
            if stop.is_none() && is_coarse && may_refine && (!are_loose || of_grid > 3.0 * of_steps)
            {
                self.tail = self
                    .tail
                    .min(self.open_tail(&own) * self.aim() / (2.0 * of_grid))
                    .max(R::epsilon().as_f64());
                if !self.refine(&own, 1, of_grid) {
                    stop = Some(Limit::Singular);
                }
            }
            if let Some(limit) = stop {
                let until = self.holds_until(&own, finer)?;
                return self
                    .conclude(own, (&better, same.as_ref()), gap, Some((limit, until)))
                    .map(Some);
            }
            latest = Some(own);
        }
        unreachable!("the rounds are limited")
    }

    fn candidate<R: Real>(&self, may_give_up: bool) -> Result<Candidate<R>, Error> {
        let problem = self.chosen.applied(self.problem)?;
        let setup = Setup::new(&problem)?;
        let method = setup.method(&problem)?.0;
        let trial = Trial::run(
            &problem,
            outset(&setup, &method),
            &setup.model,
            Purpose {
                may_give_up,
                ..Purpose::default()
            },
            self.watch,
        )?;
        Ok(Candidate {
            chosen: self.chosen.clone(),
            setup,
            method,
            trial,
        })
    }

    /// A trial of a candidate with tighter steps, on its own `model` or on a finer one.
    fn tighter<R: Real>(
        &self,
        own: &Candidate<R>,
        model: Arc<Model<R>>,
        is_spread: bool,
    ) -> Result<Trial<R>, Error> {
        let (time, epsilon) = (&model.settings.time, R::epsilon().as_f64());
        let control = match StepControl::of(time) {
            StepControl::Fixed { step, .. } => StepControl::Fixed {
                step,
                parts: TIGHTER[1],
            },
            StepControl::Adaptive {
                relative,
                absolute,
                max_step,
            } => StepControl::Adaptive {
                relative: (relative / TIGHTER[0]).max(relative.min(tightest::<R>() / 10.0)),
                absolute: absolute / TIGHTER[0],
                // Near round-off a tighter tolerance may give the same steps, and so the same error.
                max_step: match own.trial.mean_step {
                    Some(mean) if model.is_ordinary() && relative < 1e3 * tightest::<R>() => {
                        max_step.min(0.9 * mean)
                    }
                    _ => max_step,
                },
            },
        };
        let purpose = Purpose {
            is_spread,
            end: own.trial.steady_end,
            weighs_round_off: self.aim() < 1e7 * epsilon,
            may_give_up: false,
        };
        let initial = if Arc::ptr_eq(&model, &own.setup.model) {
            own.setup.initial.clone()
        } else {
            model.initial()?
        };
        Trial::run(
            self.problem,
            (
                Recipe {
                    model,
                    method: own.method.clone(),
                    control,
                },
                initial,
            ),
            &own.setup.model,
            purpose,
            self.watch,
        )
    }

    /// The heaviest tail along an axis whose points are open.
    fn open_tail<R: Real>(&self, own: &Candidate<R>) -> f64 {
        own.trial
            .tails
            .iter()
            .zip(&self.goal.open_axes)
            .filter(|axis| *axis.1)
            .fold(0.0, |most, axis| axis.0.max(most))
    }

    /// Adds points, unless that does not pay by the `history` of this `error`. Returns whether it has.
    fn refine<R: Real>(&mut self, own: &Candidate<R>, history: usize, error: f64) -> bool {
        let (heaviest, axes, aim) = (
            self.open_tail(own),
            own.setup.given.grid().axes(),
            [self.tail, self.aim()][history],
        );
        let Some(points) = &self.chosen.points else {
            return false;
        };
        let factor = |axis: usize| match own.trial.tails[axis] {
            _ if !self.goal.open_axes[axis] => 1.0,
            // What the tails do not show may lie along any axis.
            _ if heaviest <= self.tail * TAIL[1] && heaviest < error * 1e-4 => 1.5,
            tail if tail > self.tail || tail == heaviest => {
                growth(tail, self.tail).max(if history == 1 { 1.4 } else { 1.0 })
            }
            _ => 1.0,
        };
        let next = Vec::from_iter(
            (0..points.len()).map(|axis| grown(axes[axis].basis(), points[axis], factor(axis))),
        );
        let ratios = || {
            next.iter()
                .zip(points)
                .map(|(&next, &now)| next as f64 / now as f64)
        };
        let steps = ratios()
            .fold(1.0, f64::max)
            .powi(if own.setup.model.grid().is_diagonal() {
                1
            } else {
                2
            });
        let longest = (0..points.len())
            .max_by(|&a, &b| factor(a).total_cmp(&factor(b)))
            .map_or(0, |axis| points[axis]);
        self.histories[history].add(longest, error);
        let pays = own.trial.cost * ratios().product::<f64>() * steps < FREE
            || !self.histories[history].is_slow(aim);
        if pays {
            self.chosen.points = Some(next);
        }
        pays
    }

    /// The time until which a candidate has its digits, unless it loses them at once.
    fn holds_until<R: Real>(
        &self,
        own: &Candidate<R>,
        finer: Arc<Model<R>>,
    ) -> Result<Option<R>, Error> {
        let model = &own.setup.model;
        let spread = Trial::run(
            self.problem,
            outset(&own.setup, &own.method),
            model,
            Purpose {
                is_spread: true,
                end: own.trial.steady_end,
                ..Purpose::default()
            },
            self.watch,
        )?;
        let gaps = spread.gaps(&self.tighter(own, finer, true)?, model);
        let good = spread
            .outcomes
            .iter()
            .zip(&gaps)
            .take_while(|pair| *pair.1 <= self.aim());
        Ok(good
            .last()
            .filter(|_| worst(&gaps) > self.aim())
            .map(|last| model.settings.time.at(last.0.clock)))
    }

    /// The run of a candidate, with a finding if there is a `shortfall` to tell of.
    fn start<R: Real>(
        &self,
        own: Candidate<R>,
        shortfall: Option<String>,
    ) -> Result<Solving<R>, Error> {
        let mut run = Solving::new(&own.chosen.applied(self.problem)?, own.setup)?;
        run.findings.extend(shortfall.map(|message| Finding {
            is_fatal: self.goal.is_asked,
            ..Finding::new(FindingKind::TooFewDigits, None, message)
        }));
        run.chosen = Some(own.chosen);
        Ok(run)
    }

    /// The run of a candidate for which no finer one can be made.
    fn unshown<R: Real>(&self, own: Candidate<R>) -> Result<Solving<R>, Error> {
        let message = format!(
            "the run cannot show that it has {} digits: {}",
            self.goal.digits,
            Limit::Room.explain()
        );
        self.start(own, Some(message))
    }

    /// The run of a candidate, given a trial that is `better`, any that is so on the same grid, and the worst `gap` from the first.
    fn conclude<R: Real>(
        &self,
        mut own: Candidate<R>,
        (better, same): (&Trial<R>, Option<&Trial<R>>),
        gap: f64,
        shortfall: Option<(Limit, Option<R>)>,
    ) -> Result<Solving<R>, Error> {
        let (model, asked) = (&own.setup.model, self.goal.digits);
        let (whole, count) = (
            own.trial.final_errors(better, model),
            digits(gap.max(R::epsilon().as_f64())),
        );
        let causes = match same {
            Some(same) => [
                own.trial.final_errors(same, model),
                same.final_errors(better, model),
            ],
            None if model.is_ordinary() => [whole.clone(), vec![0.0; whole.len()]],
            None => [whole.clone(), whole.clone()],
        };
        let round_off = Vec::from_iter(
            better
                .round_off
                .iter()
                .copied()
                .chain(std::iter::repeat(0.0))
                .take(whole.len()),
        );
        let advice = match shortfall {
            Some((limit, _)) => limit.explain(),
            None => "a run with more points and tighter steps agrees to them",
        };
        let advice = if model.is_ordinary() {
            advice.replace("more points and ", "")
        } else {
            advice.into()
        };
        let [time, space] = causes;
        own.chosen.accuracy = own.trial.end().map(|last| {
            last.accuracy(
                model,
                [time, space, round_off],
                &last.extent,
                model.settings.time.is_fixed(),
            )
            .concluding(count, advice)
        });
        let message = shortfall.map(|(limit, until)| {
            let until = until
                .map(|time| format!(", which hold until t = {}", short(time)))
                .unwrap_or_default();
            format!(
                "the run has {count} of its {asked} digits{until}: {}",
                limit.explain()
            )
        });
        self.start(own, message)
    }
}
