//! Means over time, by Lobatto's rule on the state within each step.
//!
//! A step may be far longer than the solution takes to change, since L is solved exactly. So it is halved until the rule resolves
//! both the fields and what the means are taken of.

use std::io;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pseudosym_core::archive::{Sink, Source};
use pseudosym_num::{Complex, ComplexFloat, Real};
use pseudosym_pde::basis::{Lobatto, Nodal};

use super::{Integration, StepControl};
use crate::Error;
use crate::model::{Model, State};

/// The most parts of one step.
const MOST_PARTS: usize = 1 << 16;

/// The integrals so far.
#[derive(Clone, Debug)]
pub(super) struct Means<R> {
    /// The clock up to which they reach, and the time that they cover.
    reach: [R; 2],
    sums: State<R>,
    /// The place of each mean in `sums`, and whether it has a value at each point.
    places: Vec<(Range<usize>, bool)>,
}

impl<R: Real> Means<R> {
    /// From this `clock` on, or from the end of the transient. `None` if the problem has none.
    pub(super) fn new(model: &Model<R>, clock: R) -> Option<Self> {
        let places = model.means();
        Some(Self {
            reach: [clock.max(model.settings.time.after), R::zero()],
            sums: vec![Complex::default(); places.last()?.0.end],
            places,
        })
    }

    pub(super) fn is_due(&self, clock: R) -> bool {
        clock > self.reach[0]
    }

    /// Whether they can go on as those of another model.
    pub(super) fn fit(&self, model: &Model<R>) -> bool {
        self.places == model.means()
    }

    pub(super) fn save(&self, to: &mut dyn Sink) -> io::Result<()> {
        to.common(cast_slice(&self.reach))?;
        self.places.iter().try_for_each(|(place, is_array)| {
            let words = cast_slice(&self.sums[place.clone()]);
            if *is_array {
                to.vector(words)
            } else {
                to.common(words)
            }
        })
    }

    pub(super) fn restore(&mut self, from: &mut dyn Source) -> io::Result<()> {
        from.common(cast_slice_mut(&mut self.reach))?;
        self.places.iter().try_for_each(|(place, is_array)| {
            let words = cast_slice_mut(&mut self.sums[place.clone()]);
            if *is_array {
                from.vector(words)
            } else {
                from.common(words)
            }
        })
    }
}

impl<R: Real> Integration<R> {
    /// The means over time so far. There are none until they cover some time.
    pub(crate) fn means(&self) -> State<R> {
        let means = self
            .within
            .means
            .iter()
            .filter(|means| means.reach[1] > R::zero());
        means
            .flat_map(|means| means.sums.iter().map(|sum| sum / means.reach[1]))
            .collect()
    }

    /// The present value of each monitor.
    pub(crate) fn measure(&self) -> Vec<Complex<R>> {
        self.recipe
            .model
            .measure_with(self.clock, self.state(), &self.means())
    }

    /// Takes the means on, or back, to a `clock` within the latest step.
    pub(super) fn average_to(&mut self, clock: R) -> Result<(), Error> {
        let Some(Means {
            reach: [from, _],
            places,
            ..
        }) = &self.within.means
        else {
            return Ok(());
        };
        let (places, to) = (
            places.clone(),
            clock.max(self.recipe.model.settings.time.after),
        );
        let (mut pending, mut parts) = (
            Vec::from_iter((*from != to).then_some([*from, to])),
            0..MOST_PARTS,
        );
        while let Some(ends @ [start, end]) = pending.pop() {
            if parts.next().is_none() {
                return Err(Error::request(
                    "a mean over time changes too fast within one step",
                    "set `time.max_step`",
                ));
            }
            let (sums, is_resolved) = self.integrals(ends, &places)?;
            let middle = start + (end - start) * R::ratio(1, 2);
            if !is_resolved && (end - start).abs() > R::from_int(64) * R::epsilon() * end.abs() {
                pending.extend([[middle, end], [start, middle]]);
            } else if let Some(means) = &mut self.within.means {
                means
                    .sums
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(sum, more)| *sum += more);
                means.reach = [end, means.reach[1] + (end - start)];
            }
        }
        Ok(())
    }

    /// The integrals between two times, and whether the rule has resolved them.
    fn integrals(
        &mut self,
        [start, end]: [R; 2],
        places: &[(Range<usize>, bool)],
    ) -> Result<(State<R>, bool), Error> {
        let (model, epsilon) = (self.recipe.model.clone(), R::epsilon().as_f64());
        let tolerance = match self.recipe.control {
            StepControl::Adaptive { relative, .. } => relative.max(100.0 * epsilon),
            StepControl::Fixed { .. } => epsilon.powf(0.7),
        };
        let count = 3 + 2 * (-tolerance.log10() / 4.0).ceil().max(1.0) as usize;
        let (len, points) = (places[places.len() - 1].0.end, model.grid().own_points());
        let fields = (0..model.layout.fields.len())
            .map(|field| len + field * points..len + (field + 1) * points);
        let places = Vec::from_iter(places.iter().map(|place| place.0.clone()).chain(fields));
        let (mut first, mut sums, mut finest) = (
            Vec::new(),
            vec![Complex::default(); len],
            vec![Complex::<R>::default(); len + self.state().len()],
        );
        // For each integrand and each field: its size, and how far it moves.
        let mut sizes = vec![[0f64; 2]; places.len()];
        for ((share, weight), mode) in Lobatto
            .points(count)
            .into_iter()
            .zip(Lobatto.quadrature(count))
            .zip(Lobatto.finest_mode(count))
        {
            let [share, weight, mode] = [share, weight, mode].map(R::from_double_double);
            let clock = start + (end - start) * share;
            let state = self.state_at(clock)?;
            let mut values = model
                .monitors()
                .map(|mut all| all.integrands(clock, &state))
                .unwrap_or_default();
            values.extend(state);
            sums.iter_mut()
                .zip(&values)
                .for_each(|(sum, value)| *sum += value * (weight * (end - start)));
            finest.iter_mut().zip(&values).for_each(|(sum, value)| {
                *sum += value * (weight * mode * R::from_int(count as i64))
            });
            if first.is_empty() {
                first.clone_from(&values);
            }
            for (place, [size, range]) in places.iter().zip(&mut sizes) {
                for index in place.clone() {
                    (*size, *range) = (
                        size.max(values[index].l1_norm().as_f64()),
                        range.max((values[index] - first[index]).l1_norm().as_f64()),
                    );
                }
            }
        }
        let comm = model.comm();
        let noise = 1e3
            * epsilon
            * comm.largest(
                sizes[places.len() - model.layout.fields.len()..]
                    .iter()
                    .fold(0.0, |most, own| own[0].max(most)),
            );
        // The rule is exact to twice the degree of that mode, so its error is about the square of the mode's share.
        let is_resolved = |(place, sizes): (&Range<usize>, [f64; 2])| {
            let mode = finest[place.clone()]
                .iter()
                .fold(0.0, |most, own| own.l1_norm().as_f64().max(most));
            let [mode, size, range] = [mode, sizes[0], sizes[1]].map(|own| comm.largest(own));
            mode <= noise.max(tolerance * size) || mode * mode <= 0.01 * tolerance * size * range
        };
        Ok((sums, places.iter().zip(sizes).all(is_resolved)))
    }
}
