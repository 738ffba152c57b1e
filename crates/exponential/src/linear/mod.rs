//! The part of the equation that is solved exactly.

mod balance;
mod part;

use pseudosym_num::{Real, Scalar};

pub(crate) use part::{Part, distinct_share};

use crate::Error;

/// The most fields in a coupled group.
pub(crate) const MAX_FIELDS: usize = 32;

/// L in u′ = Lu + N(u, t), built from parts that lie one after another in the state.
///
/// A *field* is a run of values whose error is judged together: its Euclidean norm is held to the
/// tolerance for the Euclidean norm of the field. Symbols may be real or complex.
///
/// ```
/// use pseudosym_exponential::Linear;
///
/// // A wave as two fields of three modes, and then a field that diffuses.
/// let waves = [0.0, 1.0, 2.0].map(|k: f64| [0.0, 1.0, -k * k, 0.0]);
/// let linear = Linear::new().coupled(2, waves.as_flattened())?.field(&[0.0, -1.0, -4.0])?;
/// assert_eq!(linear.len(), 9);
/// # Ok::<(), pseudosym_exponential::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Linear<R> {
    pub(crate) parts: Vec<Part<R>>,
}

impl<R: Real> Linear<R> {
    /// The most fields in a coupled group.
    pub const MAX_COUPLED: usize = MAX_FIELDS;

    /// An L with no parts yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// A diagonal L for an ODE, in which each value is held to the tolerance by itself.
    ///
    /// # Errors
    /// An entry that is not finite.
    pub fn diagonal<S: Scalar<Real = R>>(entries: &[S]) -> Result<Self, Error> {
        Self::new().with(1, entries, true)
    }

    /// Appends a field, with one value for each entry of its diagonal `symbol`.
    ///
    /// # Errors
    /// An entry that is not finite.
    pub fn field<S: Scalar<Real = R>>(self, symbol: &[S]) -> Result<Self, Error> {
        self.with(1, symbol, false)
    }

    /// Appends this many equally long `fields`, one after another, which are coupled mode by mode.
    ///
    /// `matrices` holds one matrix for each mode, row by row: entry `(mode·fields + i)·fields + j`
    /// is what field j adds to the rate of field i. A matrix may be defective or badly scaled.
    ///
    /// # Errors
    /// No fields or over [`MAX_COUPLED`](Self::MAX_COUPLED), a last matrix that is not whole, or
    /// an entry that is not finite.
    pub fn coupled<S: Scalar<Real = R>>(
        self,
        fields: usize,
        matrices: &[S],
    ) -> Result<Self, Error> {
        if !(1..=MAX_FIELDS).contains(&fields) {
            let most = MAX_FIELDS;
            return Err(Error::GroupSize { fields, most });
        }
        if !matrices.len().is_multiple_of(fields * fields) {
            let entries = matrices.len();
            return Err(Error::Matrices { entries, fields });
        }
        self.with(fields, matrices, false)
    }

    /// The length of the state.
    pub fn len(&self) -> usize {
        self.parts.iter().map(|part| part.shape.len()).sum()
    }

    /// Whether the state has no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether no entry has an imaginary part.
    pub fn is_real(&self) -> bool {
        self.parts.iter().all(|part| !part.shape.complex)
    }

    fn with<S: Scalar<Real = R>>(
        mut self,
        fields: usize,
        entries: &[S],
        pointwise: bool,
    ) -> Result<Self, Error> {
        if let Some(at) = entries.iter().position(|entry| !entry.is_finite()) {
            let before: usize = self.parts.iter().map(|part| part.shape.fields).sum();
            return Err(Error::NotFinite {
                field: before + at / fields % fields,
                mode: at / (fields * fields),
            });
        }
        let entries = entries.iter().map(|entry| entry.to_complex()).collect();
        self.parts.push(Part::new(fields, entries, pointwise));
        Ok(self)
    }
}
