//! The stepper's memory and prepared flows, behind a trait that hides their types.

use bytemuck::cast_slice;
use pseudosym_num::ComplexFloat;
use pseudosym_num::simd::{Aligned, Level};
use rayon::prelude::*;

use super::Planner;
use super::awake::with_partner;
use super::branches::{SHORTEST_PARALLEL_NANOSECONDS, Step, Workspace};
use super::probe::Probe;
use crate::method::Item;
use crate::solver::Leg;
use crate::{
    Complex, Context, DoubleDouble, Error, FlowError, Flows, Method, Properties, Real, Scalar,
};

/// The longest working state that may be kept in registers.
const SMALL: usize = 12;
/// A pass over this many values repays another thread.
const SHARED_PIECE: usize = 1 << 15;

pub(crate) trait Engine<V: Scalar>: Send {
    fn dimension(&self) -> usize;
    fn find_invalid(&self, state: &[V]) -> Option<(usize, &'static str)>;
    fn longest_span(&self, backward: bool) -> f64;
    fn longest_judged_step(&self, backward: bool) -> f64;
    fn shared_round_off(&self) -> usize;
    fn longest_stable_step(&mut self, backward: bool) -> f64;
    fn check_stability(&mut self, step: V::Real) -> Result<(), Error>;
    /// Tries the flows out over about `dt`, the first time that it is called.
    fn probe(&mut self, t: V::Real, dt: V::Real, state: &[V]) -> Result<(), Error>;
    /// Whether a step hands work to other threads.
    fn is_parallel(&self) -> bool;
    fn look_ahead(&mut self, t: V::Real, step: V::Real, state: &[V]) -> Result<(), FlowError>;
    /// Takes a step. On an error `state` is unchanged.
    fn step(&mut self, t: V::Real, step: V::Real, state: &mut [V]) -> Result<(), FlowError>;
    /// Looks ahead and steps along `leg`, counting `taken` up to `until` or to the first error.
    fn march(
        &mut self,
        leg: Leg<V::Real>,
        taken: &mut u64,
        until: u64,
        state: &mut [V],
    ) -> Result<(), FlowError>;
    /// The free error estimate of the step just taken, as a size for each value.
    fn estimate(&mut self, buffer: &mut [V], sizes: &mut [f64]);
}

pub(super) struct Planned<'a, S: Flows<W>, W: Scalar<Real = S::Real>> {
    system: &'a S,
    method: Method,
    properties: Properties,
    context: Context,
    items: Vec<Item<W>>,
    flows: Vec<(usize, Complex<DoubleDouble>)>,
    /// The flows of the latest two step sizes, the latest last. Step doubling needs both.
    prepared: Vec<(S::Real, Vec<S::Prepared>)>,
    /// Forwards and backwards, once asked for.
    longest_stable_step: [Option<f64>; 2],
    needs_probe: bool,
    working: Aligned<W>,
    workspaces: Vec<Workspace<W, S::Scratch>>,
    fewest_parallel_flows: u64,
    level: Level,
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

impl<'a, S: Flows<W>, W: Scalar<Real = S::Real>> Planned<'a, S, W> {
    pub(super) fn new(
        system: &'a S,
        Planner {
            method,
            schedule,
            properties,
            context,
        }: Planner,
    ) -> Self {
        let depth = Item::depth(&schedule.items);
        let fewest_parallel_flows =
            (SHORTEST_PARALLEL_NANOSECONDS / system.flow_nanoseconds()).ceil() as u64;
        let forks = |item: &Item<_>| matches!(item, Item::Mean([first, _]) if Item::count_flows(first) >= fewest_parallel_flows);
        let worth_threads = context.parallel && schedule.items.iter().any(forks);
        let threads = if worth_threads {
            rayon::current_num_threads()
                .next_power_of_two()
                .min(1 << depth.min(16))
        } else {
            1
        };
        let len = system.working_len(&context);
        let workspace = |_| Workspace {
            scratch: system.scratch(&context),
            spares: (0..depth).map(|_| Aligned::zeroed(len)).collect(),
        };
        Self {
            system,
            method,
            properties,
            context,
            items: Item::map_clocks(&schedule.items, &narrow),
            flows: schedule.flows,
            prepared: Vec::with_capacity(2),
            longest_stable_step: [None; 2],
            needs_probe: W::IS_COMPLEX && system.wants_probe(),
            working: Aligned::zeroed(len),
            workspaces: (0..threads).map(workspace).collect(),
            fewest_parallel_flows,
            level: Level::best(),
        }
    }

    /// Takes the step whose flows are the last prepared.
    fn walk(
        &mut self,
        start: S::Real,
        size: S::Real,
        state: &mut [S::Value],
    ) -> Result<(), FlowError> {
        let Self {
            system,
            fewest_parallel_flows,
            level,
            ..
        } = *self;
        let prepared = &self.prepared[self.prepared.len() - 1].1;
        let working = &mut *self.working;
        system.lift(state, working, &self.context);
        Step {
            system,
            prepared,
            start,
            size,
            fewest_parallel_flows,
            level,
        }
        .run(&self.items, working, &mut self.workspaces)?;
        if self.context.parallel && working.len() >= 2 * SHARED_PIECE {
            working
                .par_chunks(SHARED_PIECE)
                .try_for_each(check_finite)?;
        } else {
            check_finite(working)?;
        }
        system.project(working, state, &self.context);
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
}

impl<S: Flows<W>, W: Scalar<Real = S::Real>> Engine<S::Value> for Planned<'_, S, W> {
    fn dimension(&self) -> usize {
        self.system.structure().dimension()
    }

    fn find_invalid(&self, state: &[S::Value]) -> Option<(usize, &'static str)> {
        self.system.find_invalid(state)
    }

    fn longest_span(&self, backward: bool) -> f64 {
        self.system.longest_span(backward)
    }

    fn longest_judged_step(&self, backward: bool) -> f64 {
        self.system.longest_judged_step(backward)
    }

    fn shared_round_off(&self) -> usize {
        self.system.shared_round_off().max(1)
    }

    fn longest_stable_step(&mut self, backward: bool) -> f64 {
        *self.longest_stable_step[usize::from(backward)]
            .get_or_insert_with(|| self.properties.longest_stable_step(self.system, backward))
    }

    fn check_stability(&mut self, step: S::Real) -> Result<(), Error> {
        let step = step.as_f64();
        if step.abs() <= self.longest_stable_step(step < 0.0) {
            return Ok(());
        }
        self.method.check_stability(self.system, step)
    }

    fn probe(&mut self, t: S::Real, dt: S::Real, state: &[S::Value]) -> Result<(), Error> {
        if !self.needs_probe {
            return Ok(());
        }
        self.system.lift(state, &mut self.working, &self.context);
        for part in 0..self.system.structure().parts() {
            Probe {
                system: self.system,
                context: &self.context,
                scratch: &mut self.workspaces[0].scratch,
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

    fn is_parallel(&self) -> bool {
        self.workspaces.len() > 1
            || (self.context.parallel && self.system.flow_nanoseconds() == 0.0)
    }

    fn look_ahead(
        &mut self,
        t: S::Real,
        step: S::Real,
        state: &[S::Value],
    ) -> Result<(), FlowError> {
        self.system
            .look_ahead(t, step, state, &mut self.workspaces[0].scratch)
    }

    fn step(
        &mut self,
        start: S::Real,
        size: S::Real,
        state: &mut [S::Value],
    ) -> Result<(), FlowError> {
        self.prepare(size);
        if self.is_parallel() {
            with_partner(|| self.walk(start, size, state))
        } else {
            self.walk(start, size, state)
        }
    }

    fn march(
        &mut self,
        leg: Leg<S::Real>,
        taken: &mut u64,
        until: u64,
        state: &mut [S::Value],
    ) -> Result<(), FlowError> {
        self.prepare(leg.step);
        let system = self.system;
        // For a system of fixed size these lengths are constants, so the compiler can keep the
        // local copy in registers. That matters when a flow takes a few nanoseconds.
        let (len, dimension) = (
            system.working_len(&self.context),
            system.structure().dimension(),
        );
        if len <= SMALL
            && let [Item::Run(stages)] = &self.items[..]
        {
            let (state, scratch) = (&mut state[..dimension], &mut self.workspaces[0].scratch);
            let working = &mut [W::default(); SMALL][..len];
            let mut step = Step {
                system,
                prepared: &self.prepared[self.prepared.len() - 1].1,
                start: leg.origin,
                size: leg.step,
                fewest_parallel_flows: self.fewest_parallel_flows,
                level: self.level,
            };
            while *taken < until {
                step.start = leg.time(*taken);
                system.look_ahead(step.start, step.size, state, scratch)?;
                system.lift(state, working, &self.context);
                step.flows(stages, working, scratch)?;
                check_finite(working)?;
                system.project(working, state, &self.context);
                *taken += 1;
            }
        }
        while *taken < until {
            let t = leg.time(*taken);
            self.look_ahead(t, leg.step, state)?;
            self.step(t, leg.step, state)?;
            *taken += 1;
        }
        Ok(())
    }

    /// The distance from the result to one of its two outer branches. Where projection stood in
    /// for the second branch, that is the imaginary part which it discarded.
    fn estimate(&mut self, buffer: &mut [S::Value], sizes: &mut [f64]) {
        let size = |value: &S::Value| value.re().as_f64().abs() + value.im().as_f64().abs();
        sizes.fill(0.0);
        if self.properties.both_branches_run
            && let Some(branch) = self.workspaces[0].spares.last()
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
