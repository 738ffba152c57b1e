//! Quadratic vector fields: nonlinear, in parts that do not commute, and solved by Taylor series.

use std::marker::PhantomData;

use pseudosym_core::{
    Complex, Context, DoubleDouble as Dd, Error, FlowError, Flows, Method, Planner, Real, Scalar,
    Solver, Stepper, Steps, Structure, System,
};

/// The factors beside the values 0 to 3: the constant 1, and 1/(2 + t).
const ONE: usize = 4;
const CLOCK: usize = 5;

/// `(k, c, i, j)` adds (c/8)·xᵢ·xⱼ to the rate of xₖ.
type Term = (usize, f64, usize, usize);

/// No part reads a value that it changes, so each flow is one exact Euler step.
#[derive(Clone)]
pub(crate) struct Quadratic<V> {
    parts: Vec<Vec<Term>>,
    structure: Structure,
    values: PhantomData<V>,
}

impl<V: Scalar> Quadratic<V> {
    fn new(structure: Structure, parts: &[&[Term]]) -> Self {
        Self {
            parts: parts.iter().map(|terms| terms.to_vec()).collect(),
            structure: if V::IS_COMPLEX {
                structure.complex_valued()
            } else {
                structure
            },
            values: PhantomData,
        }
    }

    pub(crate) fn two_parts() -> Self {
        let first = [
            (0, 8.0, 2, ONE),
            (0, 5.0, 2, 3),
            (1, 6.0, 3, ONE),
            (1, -4.0, 2, 2),
        ];
        let second = [
            (2, -8.0, 0, ONE),
            (2, -7.0, 0, 1),
            (3, -9.0, 1, ONE),
            (3, 3.0, 0, 0),
        ];
        Self::new(Structure::split(4, 2), &[&first, &second])
    }

    pub(crate) fn three_parts() -> Self {
        let first = [(0, 8.0, 1, 2), (0, 3.0, 1, ONE)];
        let second = [(1, -9.0, 0, 2), (1, 2.0, 2, 2)];
        let third = [(2, 5.0, 0, 1), (2, -6.0, 0, ONE)];
        Self::new(Structure::split(3, 3), &[&first, &second, &third])
    }

    /// Hénon and Heiles's problem, whose drift is left free of the time.
    pub(crate) fn nystrom() -> Self {
        let drift = [(0, 8.0, 2, ONE), (1, 8.0, 3, ONE)];
        let kick = [
            (2, -8.0, 0, ONE),
            (2, -16.0, 0, 1),
            (3, -8.0, 1, ONE),
            (3, -8.0, 0, 0),
            (3, 8.0, 1, 1),
        ];
        Self::new(Structure::split(4, 2).nystrom(), &[&drift, &kick])
    }

    pub(crate) fn time_dependent(mut self) -> Self {
        for terms in &mut self.parts[usize::from(self.structure.is_nystrom())..] {
            let (target, _, source, _) = terms[0];
            terms.extend([(target, 12.0, source, CLOCK), (target, -10.0, CLOCK, CLOCK)]);
        }
        self
    }

    /// The same field, stepped by a leapfrog rule that the stepper cannot see into.
    pub(crate) fn with_own_integrator(self) -> Self {
        let parts: Vec<&[Term]> = self.parts.iter().map(Vec::as_slice).collect();
        Self::new(
            Structure::basic_integrator(self.structure.dimension(), 2),
            &parts,
        )
    }

    pub(crate) fn start(&self) -> Vec<V> {
        let values = [(0.5, 0.25), (-0.375, 0.125), (0.625, -0.25), (0.25, 0.375)];
        let value =
            |(re, im)| V::from_complex(Complex::new(Real::from_f64(re), Real::from_f64(im)));
        values.map(value)[..self.structure.dimension()].to_vec()
    }

    /// The state at `end` after this many equal `steps`.
    pub(crate) fn run(&self, method: &Method, end: f64, steps: u32) -> Result<Vec<V>, Error> {
        let steps = Steps::fixed(V::Real::from_f64(end) / V::Real::from_int(steps.into()));
        let mut solver = Solver::new(self, method, steps, &self.start())?;
        solver.advance_to(Real::from_f64(end))?;
        Ok(solver.state().to_vec())
    }

    /// The solution at `end`, to 30 digits.
    pub(crate) fn exact(&self, end: f64) -> Vec<Complex<Dd>> {
        let pieces = (32.0 * end.abs()).ceil() as i64;
        let piece = Dd::from(end) / Dd::from_int(pieces);
        let mut values = [0.0, 0.0, 0.0, 0.0, 1.0, 0.5].map(|x| Complex::from(Dd::from(x)));
        (values.iter_mut().zip(self.start())).for_each(|(value, start)| *value = widen(start));
        for _ in 0..pieces {
            let mut series = vec![values];
            for n in 0..28 {
                let mut next = [Complex::default(); 6];
                for &(k, c, i, j) in self
                    .parts
                    .iter()
                    .flatten()
                    .chain(&[(CLOCK, -8.0, CLOCK, CLOCK)])
                {
                    let product: Complex<Dd> =
                        (0..=n).map(|m| series[m][i] * series[n - m][j]).sum();
                    next[k] += product * (piece * Dd::from(c / 8.0) / Dd::from_int(n as i64 + 1));
                }
                series.push(next);
            }
            values = std::array::from_fn(|k| series.iter().rev().map(|term| term[k]).sum());
        }
        values[..self.structure.dimension()].to_vec()
    }

    fn shear<W: Scalar>(&self, part: usize, t: W, dt: W, x: &mut [W]) {
        let mut factors = [W::one(); 6];
        factors[..x.len()].copy_from_slice(x);
        if self.parts[part].iter().any(|term| term.3 == CLOCK) {
            factors[CLOCK] = W::one() / (t + W::Real::from_int(2));
        }
        for &(k, c, i, j) in &self.parts[part] {
            x[k] += dt * factors[i] * factors[j] * W::Real::from_f64(c / 8.0);
        }
    }
}

fn widen<V: Scalar>(value: V) -> Complex<Dd> {
    Complex::new(value.re().to_double_double(), value.im().to_double_double())
}

pub(crate) fn distance(a: &[impl Scalar], b: &[impl Scalar]) -> f64 {
    assert_eq!(a.len(), b.len());
    let gap = |(&a, &b)| (widen(a) - widen(b)).norm_sqr().hi();
    a.iter().zip(b).map(gap).sum::<f64>().sqrt()
}

impl<V: Scalar> System for Quadratic<V> {
    type Real = V::Real;
    type Value = V;

    fn structure(&self) -> Structure {
        self.structure
    }

    fn plan(&self, planner: Planner) -> Stepper<'_, V> {
        planner.real_or_complex(self)
    }
}

impl<V: Scalar, W: Scalar<Real = V::Real>> Flows<W> for Quadratic<V> {
    type Prepared = (usize, W);
    type Scratch = ();

    fn prepare(&self, part: usize, dt: W, _: &Context) -> (usize, W) {
        (part, dt)
    }

    fn scratch(&self, _: &Context) {}

    fn advance(
        &self,
        &(part, dt): &(usize, W),
        t: W,
        x: &mut [W],
        (): &mut (),
    ) -> Result<(), FlowError> {
        if self.structure.basic_order().is_none() {
            self.shear(part, t, dt, x);
        } else {
            let half = dt * V::Real::from_f64(0.5);
            self.shear(1, t, half, x);
            self.shear(0, t + half, dt, x);
            self.shear(1, t + dt, half, x);
        }
        Ok(())
    }
}
