//! What an implicit method needs of an equation.

/// Equations x′ = f(t, x) in real unknowns. An algebraic one reads 0 = f(t, x) instead, and those must determine their
/// own unknowns from the others, and hold at the start.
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

    /// Whether this equation is algebraic.
    fn is_algebraic(&self, row: usize) -> bool {
        false
    }

    /// The values of a solver's state that are complex. Their imaginary parts are the last unknowns, in this order.
    fn complex_values(&self) -> &[usize] {
        &[]
    }

    /// What a message calls this value of the state.
    fn name(&self, value: usize) -> String {
        format!("x[{value}]")
    }
}
