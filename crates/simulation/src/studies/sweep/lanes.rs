//! The members of a sweep in vector lanes. Each parameter that varies becomes a field whose rate is zero, so that
//! one compiled graph serves them all.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use pseudosym_equation::{Equations, Monitors};
use pseudosym_expr::graph::{Evaluator, Values, fields_in};
use pseudosym_language::law::Law;
use pseudosym_num::{Complex, Real};
use pseudosym_problem::{Datum, Members};
use pseudosym_taylor::{Batch, Ode};

use super::outcome::Member;
use crate::integration::StepControl;
use crate::model::{Model, widened};

/// A member that after this many steps is heading for this many may be stiff. It runs alone, and can then change its method.
const CRAWL: (u64, f64) = (4096, 1e6);

/// Solves some members, and gives `None` for each that must be run alone.
pub(super) type Solve<'a> =
    Box<dyn Fn(Range<usize>, &AtomicBool) -> Vec<Option<Member>> + Sync + 'a>;

struct Lanes<'a, R: Real> {
    plan: &'a Members,
    ode: Ode<R>,
    /// The initial values of the fields, from the parameters.
    initial: Evaluator<R>,
    /// For each entry of the sweep, its place in the longer state.
    places: Vec<usize>,
    monitors: Mutex<Monitors<R>>,
    values: Vec<Values>,
    fields: usize,
    /// The clock and the time of each snapshot.
    clocks: Vec<R>,
    times: Vec<R>,
    tolerances: [f64; 3],
}

/// `None` unless the first member, whose `model` this is, shows that all can be solved so.
pub(super) fn solver<'a, R: Real>(model: &Model<R>, plan: &'a Members) -> Option<Solve<'a>> {
    let (settings, time) = (&model.settings, &model.settings.time);
    let StepControl::Adaptive {
        relative,
        absolute,
        max_step,
    } = StepControl::of(time)
    else {
        return None;
    };
    let is_plain = settings.until.is_none()
        && model.events.is_none()
        && settings.ordinary.parts.is_none()
        && model.means().is_empty()
        && time.after.is_zero()
        && !plan.varies_timing;
    (is_plain
        && model.is_ordinary()
        && settings
            .method
            .as_ref()
            .is_none_or(|name| name.value == "taylor"))
    .then_some(())?;

    let (mut scope, zero) = (settings.scope.clone(), "0".parse::<Law>().ok()?);
    let parameters = Vec::from_iter(
        plan.varied
            .iter()
            .filter(|own| !own.is_field)
            .map(|own| &*own.name),
    );
    parameters.iter().for_each(|name| scope.forget(name));
    for (name, formula) in &plan.dependent {
        scope.forget(name);
        scope.define_formula(name, formula.clone()).ok()?;
    }
    let laws = settings
        .fields
        .iter()
        .map(|field| (&*field.name, &field.equation.value));
    let mut equations = Equations::of_laws(
        &scope,
        model.grid().clone(),
        laws.chain(parameters.iter().map(|&name| (name, &zero))),
    )
    .ok()?;
    (model.layout.fields.iter().enumerate())
        .for_each(|(index, field)| equations.declare(index, field.is_complex));
    let (values, names) = (equations.values(), equations.names());
    let initial = settings
        .fields
        .iter()
        .map(|field| match &field.initial.value {
            Datum::Formula(formula) => equations.expression(&scope, formula).ok().filter(|expr| {
                fields_in(expr)
                    .iter()
                    .all(|&field| field >= settings.fields.len())
            }),
            _ => None,
        });
    let named = Vec::from_iter(
        settings
            .monitors
            .iter()
            .map(|(name, given)| (&**name, &given.value)),
    );
    let outputs = std::iter::successors(time.next_landing(R::zero(), time.span).ok()?, |last| {
        time.next_landing(last.clock, time.span).ok()?
    });
    let clocks = Vec::from_iter(
        [R::zero()].into_iter().chain(
            outputs
                .filter(|landing| landing.is_output)
                .map(|landing| landing.clock),
        ),
    );
    let lanes = Lanes {
        plan,
        ode: Ode::new(&values, &Vec::from_iter(equations.rates().cloned())).ok()?,
        initial: Evaluator::new(&initial.collect::<Option<Vec<_>>>()?, true),
        places: plan
            .varied
            .iter()
            .map(|own| names.iter().position(|&name| name == own.name))
            .collect::<Option<_>>()?,
        monitors: Monitors::new(&scope, &equations, [&named, &[]], None, &[])
            .ok()?
            .into(),
        fields: settings.fields.len(),
        values,
        times: clocks.iter().map(|&clock| time.at(clock)).collect(),
        clocks,
        tolerances: [absolute, relative, max_step],
    };
    Some(Box::new(move |members, stop| lanes.solve(members, stop)))
}

impl<R: Real> Lanes<'_, R> {
    fn start(&self, initial: &mut Evaluator<R>, member: usize) -> Vec<Complex<R>> {
        let set = |state: &mut [Complex<R>]| {
            let values = self
                .plan
                .varied
                .iter()
                .map(|own| R::from_double_double(own.value(member)));
            values
                .zip(&self.places)
                .for_each(|(value, &place)| state[place] = value.into());
        };
        let mut state = vec![Complex::default(); self.values.len()];
        set(&mut state);
        initial.evaluate(Complex::default(), &state.clone(), &mut state);
        set(&mut state);
        // Alone, a member whose data are complex would have complex fields.
        let misfits = state
            .iter_mut()
            .zip(&self.values)
            .filter(|(z, values)| **values == Values::Real && !z.im.is_zero());
        misfits.for_each(|(value, _)| *value = R::nan().into());
        state
    }

    fn solve(&self, members: Range<usize>, stop: &AtomicBool) -> Vec<Option<Member>> {
        let (mut initial, [absolute, relative, max_step]) = (self.initial.clone(), self.tolerances);
        let starts = Vec::from_iter(
            members
                .clone()
                .flat_map(|member| self.start(&mut initial, member)),
        );
        let mut found = vec![Member::default(); members.len()];
        let keep = |member: usize, index: usize, state: &[Complex<R>]| {
            found[member]
                .times
                .push(self.times[index].to_double_double());
            found[member].fields.extend(widened(&state[..self.fields]));
            found[member].monitors.extend(widened(
                &self.monitors.lock().evaluate(self.clocks[index], state),
            ));
        };
        let span = self.clocks.last().map_or(0.0, |clock| clock.as_f64());
        let watch = |_, steps: u64, clock: R| {
            let crawls = steps >= CRAWL.0 && steps as f64 * span > CRAWL.1 * clock.as_f64();
            if crawls || stop.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let steps = Batch::new(&self.ode, absolute, relative)
            .max_step(max_step)
            .solve(&starts, &self.clocks, keep, watch);
        let whole = |(member, steps): (Member, Option<u64>)| {
            Some(Member {
                steps: steps?,
                ..member
            })
        };
        found.into_iter().zip(steps).map(whole).collect()
    }
}
