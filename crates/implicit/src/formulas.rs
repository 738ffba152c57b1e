//! A system from expressions, with its exact Jacobian.

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{Evaluator, Kind, Tape, Values, complex_parts, tangents};
use pseudosym_num::{Complex, Real};

use crate::unknowns::value_of;
use crate::{System, SystemError};

/// The [`System`] whose rates are formulas in the time and the fields. They may have corners. A clone is cheap.
#[derive(Clone, Debug)]
pub struct Formulas<R> {
    rates: Evaluator<R>,
    /// The derivatives of the rates along a direction, which follows the fields among the `inputs`.
    slopes: Evaluator<R>,
    complex: Vec<usize>,
    algebraic: Vec<usize>,
    names: Vec<String>,
    inputs: Vec<Complex<R>>,
    outputs: Vec<Complex<R>>,
}

impl<R: Real> Formulas<R> {
    /// Equations for real fields, from the rate of each.
    ///
    /// # Errors
    /// A rate that needs a grid, can be complex, or refers to a field that is not there.
    pub fn real(rates: &[Expr<R>]) -> Result<Self, SystemError> {
        Self::new(&vec![Values::Real; rates.len()], rates)
    }

    /// Equations for complex fields, which may hold their conjugates too.
    ///
    /// # Errors
    /// As [`Formulas::real`].
    pub fn complex(rates: &[Expr<R>]) -> Result<Self, SystemError> {
        Self::new(&vec![Values::Complex; rates.len()], rates)
    }

    /// Equations for fields with these `values`.
    ///
    /// **Unstable.**
    pub fn new(values: &[Values], rates: &[Expr<R>]) -> Result<Self, SystemError> {
        let len = rates.len();
        for (expr, _) in Tape::of_all(rates).0.0 {
            match expr.kind {
                Kind::Field(field) if field >= len => return Err(SystemError::NoSuchField(field)),
                Kind::Constant(_) | Kind::Time | Kind::Field(_) => {}
                Kind::Apply(operation) if !operation.is_nonlocal() => {}
                _ => return Err(SystemError::NotOrdinary(expr.to_string())),
            }
        }
        let parts = complex_parts(rates, values);
        if let Some(field) =
            (0..len).find(|&field| values[field] == Values::Real && parts[field].is_some())
        {
            return Err(SystemError::ComplexRate(field));
        }
        let complex = Vec::from_iter((0..len).filter(|&field| values[field] == Values::Complex));
        let direction = |kind: &Kind<R>| match kind {
            Kind::Field(field) => Some(Expr::field(len + field)),
            _ => None,
        };
        Ok(Self {
            rates: Evaluator::new(rates, !complex.is_empty()),
            slopes: Evaluator::new(&tangents(rates, direction), !complex.is_empty()),
            complex,
            algebraic: Vec::new(),
            names: Vec::from_iter((0..len).map(|field| format!("x[{field}]"))),
            inputs: vec![Complex::default(); 2 * len],
            outputs: vec![Complex::default(); len],
        })
    }

    /// Makes the equations of these `fields` algebraic: 0 = f(t, x) in place of x′ = f(t, x).
    ///
    /// # Errors
    /// A field that is not there.
    pub fn with_algebraic(mut self, fields: &[usize]) -> Result<Self, SystemError> {
        if let Some(&field) = fields.iter().find(|&&field| field >= self.outputs.len()) {
            return Err(SystemError::NoSuchField(field));
        }
        let rows = (0..self.dimension()).filter(|&row| fields.contains(&value_of(&self, row)));
        self.algebraic = rows.collect();
        Ok(self)
    }

    /// Gives the first fields these names in messages.
    #[must_use]
    pub fn named(mut self, names: &[&str]) -> Self {
        (self.names.iter_mut().zip(names)).for_each(|(own, &name)| *own = name.into());
        self
    }

    /// The number of operations in all rates.
    ///
    /// **Unstable.**
    pub fn cost(&self) -> usize {
        self.rates.cost()
    }

    fn load(&mut self, x: &[R]) {
        let (real, imaginary) = x.split_at(self.outputs.len());
        (self.inputs.iter_mut().zip(real)).for_each(|(input, &value)| *input = value.into());
        (self.complex.iter().zip(imaginary))
            .for_each(|(&field, &value)| self.inputs[field].im = value);
    }

    /// The latest outputs as real numbers. A real field's has no value if a root or a logarithm has left the real axis.
    fn unloaded(&self) -> impl Iterator<Item = R> {
        let real = self.outputs.iter().enumerate().map(|(field, z)| {
            let is_real = z.im.abs() <= R::epsilon().sqrt() * z.re.abs();
            if is_real || self.complex.binary_search(&field).is_ok() {
                z.re
            } else {
                R::nan()
            }
        });
        real.chain(self.complex.iter().map(|&field| self.outputs[field].im))
    }
}

impl<R: Real> System<R> for Formulas<R> {
    fn dimension(&self) -> usize {
        self.outputs.len() + self.complex.len()
    }

    fn rate(&mut self, t: R, x: &[R], rate: &mut [R]) {
        if self.complex.is_empty() {
            return self.rates.evaluate(t, x, rate);
        }
        self.load(x);
        self.rates
            .evaluate(t.into(), &self.inputs, &mut self.outputs);
        (rate.iter_mut().zip(self.unloaded())).for_each(|(rate, value)| *rate = value);
    }

    fn jacobian(&mut self, t: R, x: &[R], jacobian: &mut [f64]) {
        let len = self.outputs.len();
        self.load(x);
        for column in 0..x.len() {
            let seed = len + value_of(self, column);
            self.inputs[seed] = if column < len {
                R::one().into()
            } else {
                Complex::i()
            };
            self.slopes
                .evaluate(t.into(), &self.inputs, &mut self.outputs);
            self.inputs[seed] = Complex::default();
            for (row, slope) in jacobian.chunks_exact_mut(x.len()).zip(self.unloaded()) {
                row[column] = slope.as_f64();
            }
        }
    }

    fn algebraic(&self) -> &[usize] {
        &self.algebraic
    }

    fn complex_values(&self) -> &[usize] {
        &self.complex
    }

    fn describe(&self, value: usize) -> String {
        format!("the equation of `{}`", self.names[value])
    }
}
