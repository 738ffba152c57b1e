//! Taylor's method as an [`Integrator`].

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::iter::repeat_n;

use pseudosym_core::archive::{Sink, Source};
use pseudosym_core::{Error, FlowError, Integrator, Stride, Tolerance};
use pseudosym_expr::graph::Values;
use pseudosym_num::simd::{Level, MAX_WIDTH};
use pseudosym_num::{Complex, ComplexFloat, DoubleDouble, Real, Scalar};

use crate::expansion::Expansion;
use crate::kernel::level_for;
use crate::pace::{MAX_ORDER, Pace, Verdict, errors_of_a_step, order_for, shortest};
use crate::schedule::Across;
use crate::{Ode, OdeError};

/// A hop is this many times as long as the step that it replaces, and at most this many come in a row.
const HOP: (f64, u32) = (8.0, 1000);
/// With fixed steps, the order is that for this many units of round-off.
const FIXED_TOLERANCE: f64 = 1e6;

/// The step that is under way.
#[derive(Clone, Copy, Debug)]
struct Step<R> {
    start: R,
    end: R,
    /// The unit of time of its series, with the sign of the step.
    scale: f64,
    /// The highest term that counts.
    degree: usize,
}

/// Taylor's method for an [`Ode`]. See the [crate page](crate) for an example.
///
/// A relative tolerance holds for each field by its own size in the step, or by its range if an offset dwarfs that.
#[derive(Debug)]
pub struct Taylor<R> {
    ode: Ode<R>,
    level: Level,
    order: u32,
    is_order_given: bool,
    /// The series. They are made at the first step, when the order is known.
    expansion: Option<Expansion<R>>,
    /// What a step may add to each field. Empty for fixed steps.
    errors: Vec<[f64; 2]>,
    span: Option<f64>,
    pace: Pace,
    step: Option<Step<R>>,
    /// Where the latest stride began.
    from: R,
    hops: u32,
    work: u64,
}

impl<R: Real> Taylor<R> {
    /// Taylor's method for an `ode`. The order follows from the tolerance or, with fixed steps,
    /// from the precision.
    pub fn new(ode: &Ode<R>) -> Self {
        let mut widths = BTreeMap::from([(None, ode.0.rows.len())]);
        (ode.0.nodes.iter())
            .for_each(|node| *widths.entry(Some((node.level, node.rule))).or_default() += 1);
        Self {
            ode: ode.clone(),
            level: level_for(widths.into_values().max().unwrap_or(0)),
            order: Self::fixed_order(),
            is_order_given: false,
            expansion: None,
            errors: Vec::new(),
            span: None,
            pace: Pace::default(),
            step: None,
            from: R::zero(),
            hops: 0,
            work: 0,
        }
    }

    /// The order that fixed steps have, unless one is given.
    ///
    /// **Unstable.**
    pub fn fixed_order() -> u32 {
        order_for::<R>(0.0, FIXED_TOLERANCE * R::epsilon().as_f64())
    }

    /// Keeps to this order.
    ///
    /// # Errors
    /// If it is not from 1 to [`MAX_ORDER`].
    pub fn with_order(self, order: u32) -> Result<Self, OdeError> {
        let method = Self {
            order,
            is_order_given: true,
            expansion: None,
            ..self
        };
        (1..=MAX_ORDER)
            .contains(&order)
            .then_some(method)
            .ok_or(OdeError::Order(order))
    }

    /// Says that the run will last this `span`, so that its steps do not depend on its first target.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn lasting(self, span: f64) -> Self {
        Self {
            span: Some(span),
            ..self
        }
    }

    /// Runs the kernels at this instruction `level`, for a test.
    ///
    /// **Unstable.**
    #[must_use]
    pub fn on(self, level: Level) -> Self {
        Self {
            level,
            expansion: None,
            ..self
        }
    }

    #[inline]
    fn expansion(&mut self) -> &mut Expansion<R> {
        self.expansion.get_or_insert_with(|| {
            let mut expansion = Expansion::new(&self.ode, self.order, self.level, Across::Nodes);
            expansion.allow(0, |field| {
                self.errors.get(field).copied().unwrap_or([0.0, 1.0])
            });
            expansion
        })
    }

    /// Computes the series from the constant terms. Gives the binary logarithm of the step that it allows, over the scale.
    #[inline]
    fn expand(&mut self, scale: f64) -> f64 {
        self.work += u64::from(self.order);
        let expansion = self.expansion();
        let reaches = expansion.expand(&[scale; MAX_WIDTH]);
        let lanes = reaches[..expansion.schedule.layout.lanes].iter();
        lanes.fold(f64::MAX, |least, &reach| {
            if reach < least || reach.is_nan() {
                reach
            } else {
                least
            }
        })
    }

    #[inline]
    fn read<V: Scalar<Real = R>>(&mut self, step: Step<R>, offset: R, state: &mut [V]) {
        let expansion = self.expansion();
        expansion.sum(&[offset / R::from_f64(step.scale); MAX_WIDTH], step.degree);
        expansion.read(0, state);
    }

    fn not_finite(&self) -> FlowError {
        if self.ode.0.has_cuts() {
            FlowError::BranchCut
        } else {
            FlowError::NotFinite
        }
    }

    /// Expands at `t`, and finds the step in this `direction`.
    #[inline]
    fn next_step(&mut self, t: R, direction: f64, longest: f64) -> Result<Step<R>, Error> {
        loop {
            let scale = direction * self.pace.scale;
            let reach = self.expand(scale);
            let (length, degree) = match self.pace.judge(reach, t, longest) {
                Verdict::Step(length) => {
                    self.hops = 0;
                    (length, self.order as usize)
                }
                Verdict::Vanishing(length) => self.near_singularity(t, scale, length)?,
                Verdict::Again => continue,
                Verdict::NotFinite => return Err(Error::flow(t.as_f64(), self.not_finite())),
            };
            return Ok(Step {
                start: t,
                end: t + R::from_f64(direction * length),
                scale,
                degree,
            });
        }
    }

    /// The length and the degree of a step that has all but vanished. If no field changes to speak of, the singularity
    /// is only that of a formula, such as x/(1 − e⁻ˣ) at 0, and Euler's rule hops over it.
    #[cold]
    fn near_singularity(&mut self, t: R, scale: f64, length: f64) -> Result<(f64, usize), Error> {
        let (hop, fields) = (HOP.0 * length.max(shortest(t)), self.ode.dimension());
        let (expansion, size) = (&*self.expansion(), |z: Complex<R>| z.l1_norm().as_f64());
        let changes = |&field: &usize| {
            let (origin, range) = expansion.past(field, 0);
            size(expansion.term(field, 0, 1)) * (hop / scale.abs())
                > R::epsilon().as_f64().sqrt() * (size(origin) + range)
        };
        let is_at_peak = |field: usize| {
            let ((origin, range), now) = (expansion.past(field, 0), expansion.term(field, 0, 0));
            size(now - origin) >= range * 0.99 && size(now) > size(origin)
        };
        let (is_calm, grows) = (
            !(0..fields).any(|field| changes(&field)),
            (0..fields).filter(changes).any(is_at_peak),
        );
        self.hops += u32::from(is_calm);
        let time = t.as_f64();
        Err(match () {
            () if is_calm && self.hops <= HOP.1 => {
                self.pace.scale = hop;
                return Ok((hop, 1));
            }
            () if is_calm => Error::flow(time, FlowError::Stiff { step: length }),
            () if length > shortest(t) => return Ok((length, self.order as usize)),
            () if grows => Error::flow(time, FlowError::BlowUp { within: 0.0 }),
            () => Error::underflow(time, scale.signum() * length),
        })
    }

    /// All that the method remembers, in a number of words that depends on the equations alone.
    fn history(&self) -> Vec<f64> {
        let words = |number: R| bytemuck::cast::<_, [f64; 2]>(number.to_double_double());
        let mut history = vec![0.0; 11 + 9 * self.ode.0.rows.len()];
        if let Some((step, expansion)) = self.step.zip(self.expansion.as_ref()) {
            let head = [
                step.degree as f64,
                step.scale,
                self.pace.scale,
                self.pace.longest,
                self.hops.into(),
            ];
            let rows = (0..self.ode.0.rows.len()).flat_map(|row| {
                let ((origin, range), value) = (expansion.past(row, 0), expansion.term(row, 0, 0));
                [value.re, value.im, origin.re, origin.im]
                    .into_iter()
                    .flat_map(words)
                    .chain([range])
            });
            history = head
                .into_iter()
                .chain(
                    [step.start, step.end, self.from]
                        .into_iter()
                        .flat_map(words),
                )
                .chain(rows)
                .collect();
        }
        history
    }

    fn recall(&mut self, history: &[f64]) -> io::Result<()> {
        let number = |words: &[f64], index: usize| {
            R::from_double_double(bytemuck::cast::<_, DoubleDouble>([
                words[2 * index],
                words[2 * index + 1],
            ]))
        };
        let (&[degree, scale, next, longest, hops], rest) =
            history.split_first_chunk().expect("it has a head");
        let (times, rows) = rest.split_at(6);
        if degree == 0.0 {
            return Ok(());
        } else if !(degree == 1.0 || degree == self.order.into())
            || !history.iter().all(|word| word.is_finite())
        {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let step = Step {
            start: number(times, 0),
            end: number(times, 1),
            scale,
            degree: degree as usize,
        };
        let complex =
            |row: &[f64], index: usize| Complex::new(number(row, index), number(row, index + 1));
        let expansion = self.expansion();
        expansion.load(
            0,
            step.start,
            &Vec::from_iter(rows.chunks(9).map(|row| complex(row, 0))),
        );
        (rows.chunks(9).enumerate())
            .for_each(|(index, row)| expansion.set_past(index, 0, (complex(row, 2), row[8])));
        expansion.expand(&[scale; MAX_WIDTH]);
        (self.step, self.from) = (Some(step), number(times, 2));
        (self.pace, self.hops) = (
            Pace {
                scale: next,
                longest,
            },
            hops as u32,
        );
        Ok(())
    }
}

impl<R: Real, V: Scalar<Real = R>> Integrator<V> for Taylor<R> {
    fn order(&self) -> u32 {
        self.order
    }

    fn start(&mut self, _: R, state: &[V], _: Option<R>) -> Result<(), Error> {
        if state.len() != self.ode.dimension() {
            return Err(Error::shape(self.ode.dimension(), state.len()));
        }
        let mut fields = state.iter().zip(&self.ode.0.values);
        let misfit = fields.position(|(value, values)| match values {
            Values::Real => !value.im().is_zero(),
            Values::Complex => !V::IS_COMPLEX,
        });
        (self.step, self.pace, self.hops) = (None, Pace::default(), 0);
        misfit.map_or(Ok(()), |field| {
            Err(Error::invalid_parameter(
                "the index of a value",
                "that of one that is real or complex as its field is",
                field as f64,
            ))
        })
    }

    fn step(&mut self, t: R, step: R, state: &mut [V]) -> Result<(), FlowError> {
        self.expansion().load(0, t, state);
        let (scale, degree) = (step.as_f64(), self.order as usize);
        if self.expand(scale).is_nan() {
            return Err(self.not_finite());
        }
        let own = Step {
            start: t,
            end: t + step,
            scale,
            degree,
        };
        (self.step, self.from) = (Some(own), t);
        self.read(own, step, state);
        Ok(())
    }

    fn set_tolerances(&mut self, tolerances: &[Tolerance]) {
        let each = |tolerance: &Tolerance| {
            repeat_n(
                errors_of_a_step::<R>(tolerance.errors()),
                tolerance.values(),
            )
        };
        self.errors = tolerances.iter().flat_map(each).collect();
        let orders = tolerances
            .iter()
            .map(|tolerance| tolerance.errors())
            .map(|[a, r]| order_for::<R>(a, r));
        self.order = orders
            .max()
            .filter(|_| !self.is_order_given)
            .unwrap_or(self.order);
        (self.expansion, self.step, self.pace) = (None, None, Pace::default());
    }

    #[inline]
    fn stride(
        &mut self,
        t: R,
        target: R,
        longest: f64,
        state: &mut [V],
    ) -> Option<Result<Stride<R>, Error>> {
        let is_forward = target > t;
        let goes_on = |step: &Step<R>| {
            if is_forward {
                step.scale > 0.0 && t < step.end
            } else {
                step.scale < 0.0 && t > step.end
            }
        };
        let known = self.step.filter(goes_on);
        let step = match known {
            Some(step) => step,
            None => {
                self.expansion().load(0, t, state);
                if self.pace.scale == 0.0 {
                    self.expansion().begin(0);
                    self.pace = Pace::new(self.span.unwrap_or((target - t).as_f64()), t);
                }
                match self.next_step(t, if is_forward { 1.0 } else { -1.0 }, longest) {
                    Ok(step) => step,
                    Err(error) => {
                        (self.step, self.pace) = (None, Pace::default());
                        return Some(Err(error));
                    }
                }
            }
        };
        let time = if (step.end < target) == is_forward {
            step.end
        } else {
            target
        };
        (self.step, self.from) = (Some(step), t);
        self.read(step, time - step.start, state);
        Some(Ok(Stride {
            time,
            is_new: known.is_none(),
        }))
    }

    fn interpolate(&mut self, _: R, offset: R, state: &mut [V]) -> bool {
        let from = self.from;
        self.step
            .inspect(|&step| self.read(step, (from - step.start) + offset, state))
            .is_some()
    }

    /// Each term of a series counts as one evaluation.
    fn work(&self) -> u64 {
        self.work
    }

    fn save(&self, to: &mut dyn Write) -> io::Result<()> {
        self.history()
            .iter()
            .try_for_each(|word| to.write_all(&word.to_le_bytes()))
    }

    fn restore(&mut self, from: &mut dyn Read) -> io::Result<()> {
        let mut words = vec![[0; 8]; self.history().len()];
        from.read_exact(words.as_flattened_mut())?;
        self.recall(&Vec::from_iter(words.into_iter().map(f64::from_le_bytes)))
    }

    fn archive(&self, to: &mut dyn Sink) -> io::Result<()> {
        to.common(bytemuck::cast_slice(&self.history()))
    }

    fn unarchive(&mut self, from: &mut dyn Source) -> io::Result<()> {
        let mut history = self.history();
        from.common(bytemuck::cast_slice_mut(&mut history))?;
        self.recall(&history)
    }
}
