//! The integrator that runs every splitting and composition method on a system.

mod branches;
mod plan;
mod probe;

use std::ops::{Deref, Range};

use bytemuck::cast_slice;
use pseudosym_num::ComplexFloat;
use pseudosym_num::simd::{Aligned, Level};
use rayon::prelude::*;

use branches::{SHORTEST_PARALLEL_NANOSECONDS, Step, Worker};
use probe::Probe;

use crate::checks::check_shape;
use crate::integrator::{ErrorModel, each_step};
use crate::method::Item;
use crate::{
    Communicator, Complex, Context, DoubleDouble, Error, Estimate, FlowError, Flows, Integrator,
    Limits, Method, Planner, Properties, Real, Scalar, TrialStep,
};

/// The longest working state that may be kept in registers.
const SMALL: usize = 12;
/// A pass over this many values repays another thread.
const SHARED_PIECE: usize = 1 << 15;

/// The integrator of a splitting or composition method. `P` borrows or owns the system, and `W` is
/// the working arithmetic.
struct Composition<P, S: Flows<W>, W: Scalar<Real = S::Real>> {
    system: P,
    method: Method,
    properties: Properties,
    context: Context,
    items: Vec<Item<W>>,
    /// The processor, the kernel and the processor's inverse.
    processed: Option<[Vec<Item<W>>; 3]>,
    flows: Vec<(usize, Complex<DoubleDouble>)>,
    /// The flows of the latest two step sizes, the latest last. Step doubling needs both.
    prepared: Vec<(S::Real, Vec<S::Prepared>)>,
    /// The longest stable step forwards and backwards, once it has been asked for.
    longest_stable_step: [Option<f64>; 2],
    needs_probe: bool,
    working: Aligned<W>,
    workers: Vec<Worker<W, S::Scratch>>,
    fewest_parallel_flows: u64,
    level: Level,
    /// The flows so far.
    work: u64,
}

fn narrow<W: Scalar>(z: Complex<DoubleDouble>) -> W {
    W::from_complex(Complex::new(
        Real::from_double_double(z.re),
        Real::from_double_double(z.im),
    ))
}

#[inline(always)]
fn check_finite<W: Scalar>(working: &[W]) -> Result<(), FlowError> {
    // No early exit, so that the test vectorises.
    let words = cast_slice::<W, f64>(working).iter();
    if words.fold(true, |finite, word| finite & word.is_finite()) {
        Ok(())
    } else {
        Err(FlowError::NotFinite)
    }
}

impl<P: Deref<Target = S> + Send, S: Flows<W>, W: Scalar<Real = S::Real>> Composition<P, S, W> {
    fn new(system: P, planner: Planner) -> Self {
        let Planner {
            method,
            schedule,
            properties,
            context,
        } = planner;
        let depth = Item::depth(&schedule.items);
        let words = size_of::<S::Real>() / size_of::<f64>();
        let flow_nanoseconds = (system.tuning().flow_nanoseconds)
            .unwrap_or((2 * words.pow(4)) as f64 * system.structure().dimension() as f64);
        let fewest_parallel_flows =
            (SHORTEST_PARALLEL_NANOSECONDS / flow_nanoseconds).ceil() as u64;
        let forks = |item: &Item<_>| matches!(item, Item::Mean([first, _], _) if Item::count_flows(first) >= fewest_parallel_flows);
        let worth_threads = context.parallel && schedule.items.iter().any(forks);
        let threads = if worth_threads {
            rayon::current_num_threads()
                .next_power_of_two()
                .min(1 << depth.min(16))
        } else {
            1
        };
        let len = system.working_len(&context);
        let worker = |_| Worker {
            scratch: system.scratch(&context),
            spares: (0..depth).map(|_| Aligned::zeroed(len)).collect(),
        };
        Self {
            method,
            properties,
            context,
            items: Item::map_clocks(&schedule.items, &narrow),
            processed: (schedule.processed)
                .map(|all| all.map(|items| Item::map_clocks(&items, &narrow))),
            flows: schedule.flows,
            prepared: Vec::with_capacity(2),
            longest_stable_step: [None; 2],
            needs_probe: W::IS_COMPLEX && system.wants_probe(),
            working: Aligned::zeroed(len),
            workers: (0..threads).map(worker).collect(),
            fewest_parallel_flows,
            level: Level::best(),
            work: 0,
            system,
        }
    }

    /// Takes the step whose flows are the last prepared, or one `third` of a processed one.
    fn walk(
        &mut self,
        third: Option<usize>,
        start: S::Real,
        size: S::Real,
        state: &mut [S::Value],
    ) -> Result<(), FlowError> {
        let (system, working) = (&*self.system, &mut *self.working);
        let items = self
            .processed
            .as_ref()
            .zip(third)
            .map_or(&self.items, |(all, third)| &all[third]);
        self.work += if third.is_some() {
            Item::count_flows(items)
        } else {
            self.properties.flows()
        };
        system.lift(state, working, &self.context);
        Step {
            system,
            prepared: &self.prepared[self.prepared.len() - 1].1,
            start,
            size,
            fewest_parallel_flows: self.fewest_parallel_flows,
            level: self.level,
        }
        .run(items, working, &mut self.workers)?;
        let finite = if self.context.parallel && working.len() >= 2 * SHARED_PIECE {
            working.par_chunks(SHARED_PIECE).try_for_each(check_finite)
        } else {
            check_finite(working)
        };
        system.comm().agree(finite)?;
        system.project(working, state, &self.context);
        Ok(())
    }

    /// Takes steps of the kernel alone, between the processor and its inverse.
    fn march_processed(
        &mut self,
        origin: S::Real,
        size: S::Real,
        indices: &mut Range<u64>,
        state: &mut [S::Value],
    ) -> Result<(), FlowError> {
        let (mut own, mut left) = (state.to_vec(), indices.clone());
        let time = |index: u64| origin + size * S::Real::from_f64(index as f64);
        self.walk(Some(0), time(indices.start), size, &mut own)?;
        each_step(origin, size, &mut left, |t| {
            self.look_ahead(t, size, &own)?;
            self.walk(Some(1), t, size, &mut own)
        })?;
        self.walk(Some(2), time(indices.end - 1), size, &mut own)?;
        state.copy_from_slice(&own);
        *indices = left;
        Ok(())
    }

    /// Makes the flows of this step size the last of `prepared`.
    fn prepare(&mut self, step: S::Real) {
        if self.prepared.last().is_some_and(|known| known.0 == step) {
            return;
        }
        if self.prepared.first().is_some_and(|known| known.0 == step) {
            return self.prepared.reverse();
        }
        if self.prepared.len() < 2 {
            self.prepared.insert(0, (step, Vec::new()));
        }
        self.prepared.reverse();
        let prepare = |&(part, weight): &(usize, Complex<DoubleDouble>)| {
            self.system.prepare(
                part,
                narrow(weight * step.to_double_double()),
                &self.context,
            )
        };
        if let Some((size, flows)) = self.prepared.last_mut() {
            // The old flows go first, so that memory never holds three sets.
            flows.clear();
            flows.extend(self.flows.iter().map(prepare));
            *size = step;
        }
    }

    fn longest_stable_step(&mut self, backward: bool) -> f64 {
        *self.longest_stable_step[usize::from(backward)]
            .get_or_insert_with(|| self.properties.round_off_limit(&*self.system, backward))
    }

    /// The distance from the result to one of its two outer branches. Where projection stood in
    /// for the second branch, that is the imaginary part which it discarded.
    fn free_estimate(&mut self, buffer: &mut [S::Value], sizes: &mut [f64]) {
        let size = |value: &S::Value| value.re().as_f64().abs() + value.im().as_f64().abs();
        sizes.fill(0.0);
        if self.properties.both_branches_run
            && let Some(branch) = self.workers[0].spares.last()
        {
            self.working
                .iter_mut()
                .zip(branch.iter())
                .for_each(|(mean, &branch)| *mean -= branch);
            self.system.project(&self.working, buffer, &self.context);
            sizes
                .iter_mut()
                .zip(&*buffer)
                .for_each(|(sum, value)| *sum = size(value));
        }
        for value in self.working.iter_mut() {
            *value = W::from_complex(Complex::new(value.im(), -value.re()));
        }
        self.system.project(&self.working, buffer, &self.context);
        sizes
            .iter_mut()
            .zip(&*buffer)
            .for_each(|(sum, value)| *sum = sum.max(size(value)));
    }
}

impl<P: Deref<Target = S> + Send, S: Flows<W>, W: Scalar<Real = S::Real>> Integrator<S::Value>
    for Composition<P, S, W>
{
    fn order(&self) -> u32 {
        self.properties.order()
    }

    fn step(&mut self, t: S::Real, step: S::Real, state: &mut [S::Value]) -> Result<(), FlowError> {
        self.prepare(step);
        self.walk(None, t, step, state)
    }

    fn try_step(&mut self, trial: &mut TrialStep<'_, S::Value>) -> Result<Estimate, FlowError> {
        let mut model = ErrorModel::of_order(self.order());
        model.chain = self.properties.critical_path();
        model.shared_round_off = self.system.tuning().shared_round_off.max(1);
        let Some(free) = self.properties.estimate else {
            return trial.doubled(model, |t, step, state| self.step(t, step, state));
        };
        (model.power, model.margin) = (free.power, free.margin);
        let (t, step) = (trial.time, trial.step);
        trial.judge(model, |state, buffer, errors| {
            self.step(t, step, state)?;
            self.free_estimate(buffer, errors);
            Ok(())
        })
    }

    fn start(
        &mut self,
        t: S::Real,
        state: &[S::Value],
        step: Option<S::Real>,
    ) -> Result<(), Error> {
        check_shape(self.system.structure().dimension(), state)?;
        if let Some((index, reason)) = self.system.find_invalid(state) {
            return Err(Error::InvalidState {
                time: t.as_f64(),
                index,
                reason,
            });
        }
        match step.map(Real::as_f64) {
            Some(step) if step.abs() > self.longest_stable_step(step < 0.0) => {
                self.method.check_stability(&*self.system, step)
            }
            _ => Ok(()),
        }
    }

    /// Tries the flows out, the first time that it is called.
    fn aim(&mut self, t: S::Real, state: &[S::Value], dt: S::Real) -> Result<(), Error> {
        if !self.needs_probe {
            return Ok(());
        }
        self.system.lift(state, &mut self.working, &self.context);
        for part in 0..self.system.structure().parts() {
            Probe {
                system: &*self.system,
                context: &self.context,
                scratch: &mut self.workers[0].scratch,
                part,
                t,
                dt,
                state: &self.working,
            }
            .check(!S::Value::IS_COMPLEX)?;
        }
        self.needs_probe = false;
        Ok(())
    }

    fn limits(&mut self, backward: bool) -> Limits {
        let judged = self
            .system
            .tuning()
            .longest_judged_steps
            .unwrap_or([f64::INFINITY; 2]);
        Limits {
            step: self
                .longest_stable_step(backward)
                .min(judged[usize::from(backward)]),
            span: self.system.longest_span(backward),
        }
    }

    fn look_ahead(
        &mut self,
        t: S::Real,
        span: S::Real,
        state: &[S::Value],
    ) -> Result<(), FlowError> {
        (self.system).look_ahead(t, span, state, &mut self.workers[0].scratch)
    }

    fn march(
        &mut self,
        origin: S::Real,
        size: S::Real,
        indices: &mut Range<u64>,
        state: &mut [S::Value],
    ) -> Result<(), FlowError> {
        self.prepare(size);
        let (work, first) = (self.work, indices.start);
        // After a failure, whole steps find the last good state.
        if self.processed.is_some()
            && indices.end > first + 1
            && self.march_processed(origin, size, indices, state).is_ok()
        {
            return Ok(());
        }
        let (system, context) = (&*self.system, &self.context);
        // For a system of fixed size these lengths are constants, so the compiler can keep the
        // local copy in registers. That matters when a flow takes a few nanoseconds.
        let (len, dimension) = (system.working_len(context), system.structure().dimension());
        let outcome = if len <= SMALL
            && !system.comm().is_shared()
            && let [Item::Run(stages)] = &self.items[..]
        {
            let (state, scratch) = (&mut state[..dimension], &mut self.workers[0].scratch);
            let working = &mut [W::default(); SMALL][..len];
            let mut step = Step {
                system,
                prepared: &self.prepared[self.prepared.len() - 1].1,
                start: origin,
                size,
                fewest_parallel_flows: self.fewest_parallel_flows,
                level: self.level,
            };
            each_step(
                origin,
                size,
                indices,
                #[inline(always)]
                |t| {
                    step.start = t;
                    system.look_ahead(t, size, state, scratch)?;
                    system.lift(state, working, context);
                    step.flows(stages, working, scratch)?;
                    check_finite(working)?;
                    system.project(working, state, context);
                    Ok(())
                },
            )
        } else {
            each_step(origin, size, indices, |t| {
                self.look_ahead(t, size, state)?;
                self.step(t, size, state)
            })
        };
        // A fixed step that failed is no part of the run.
        self.work = work + (indices.start - first) * self.properties.flows();
        outcome
    }

    fn work(&self) -> u64 {
        self.work
    }

    fn comm(&self) -> &Communicator {
        self.system.comm()
    }

    fn is_parallel(&self) -> bool {
        let flows_share_out = self.system.tuning().flow_nanoseconds == Some(0.0);
        self.workers.len() > 1 || (self.context.parallel && flows_share_out)
    }
}
