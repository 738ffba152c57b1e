//! What an implicit method needs of an equation.

use pseudosym_num::{Complex, Scalar};

/// Equations M·x′ = f(t, x) in real unknowns. As a rule M is the identity.
///
/// An algebraic equation has a row of zeros in M, and reads 0 = f(t, x). Those must determine their own unknowns from
/// the others. A state that does not meet them is moved, before the first step, to one with the same M·x that does.
#[allow(
    unused_variables,
    reason = "the defaults name their arguments for the reader"
)]
pub trait System<R>: Send {
    /// The number of unknowns.
    fn dimension(&self) -> usize;

    /// Writes f(t, x). Where that has no value it may be NaN, and a shorter step is then tried.
    fn rate(&mut self, t: R, x: &[R], rate: &mut [R]);

    /// Writes ∂fᵢ/∂xⱼ at `i·dimension + j`, where there are zeros at first. An error in it costs time, and no accuracy.
    fn jacobian(&mut self, t: R, x: &[R], jacobian: &mut [f64]);

    /// The indices of the equations that are algebraic.
    fn algebraic(&self) -> &[usize] {
        &[]
    }

    /// Multiplies a vector by M. By default that only zeroes the algebraic rows.
    fn mass<S: Scalar>(&self, vector: &mut [S]) {
        self.algebraic()
            .iter()
            .for_each(|&row| vector[row] = S::zero());
    }

    /// The values of a solver's state that are complex. Their imaginary parts are the last unknowns, in this order.
    fn complex_values(&self) -> &[usize] {
        &[]
    }

    /// How many consecutive unknowns make a field, whose errors are all relative to the largest of them.
    fn field_len(&self) -> usize {
        1
    }

    /// The Jacobian as an operator, which takes the place of [`System::jacobian`] in a system that
    /// is too large to factor.
    fn matrix_free(&mut self) -> Option<&mut dyn MatrixFree<R>> {
        None
    }

    /// What a message calls the equation of this value of the state.
    fn describe(&self, value: usize) -> String {
        format!("the equation of `x[{value}]`")
    }
}

/// The Jacobian J of a [`System`], as a Krylov method uses it.
pub trait MatrixFree<R> {
    /// Takes J at this time and state. Writes in `damping` about how fast each unknown would decay by itself.
    fn linearise(&mut self, t: R, x: &[R], damping: &mut [f64]);

    /// Writes (`shift`·M − J)·`vector`.
    fn apply(&mut self, shift: Complex<f64>, vector: &[Complex<f64>], product: &mut [Complex<f64>]);

    /// Multiplies a vector by a cheap approximation to the inverse of `shift`·M − J.
    fn precondition(&mut self, shift: Complex<f64>, vector: &mut [Complex<f64>]);
}
