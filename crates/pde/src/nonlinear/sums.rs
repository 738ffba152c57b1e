//! The sums of products of spectra that an evaluation forms.

use pseudosym_num::simd::{Aligned, Level};

use super::tasks::{Nonlinearity, Product, Source, Sum};
use crate::kernels::{accumulate, multiply};
use crate::threads::in_pieces;
use crate::{Complex, Real};

/// The terms of a sum are added this many modes at a time, which stay in the cache.
const STRETCH: usize = 1024;

/// What the sums of one evaluation read, beside the spectra that its tasks fill.
pub(super) struct Sums<'a, R> {
    pub plan: &'a Nonlinearity<R>,
    pub symbols: &'a [Vec<Complex<R>>],
    pub state: &'a [Complex<R>],
    /// The same on the finer grid, if there is one.
    pub padded: &'a [Aligned<Complex<R>>],
    /// Whether the rates begin as a copy of the state.
    pub is_copied: bool,
    pub is_parallel: bool,
    pub level: Level,
}

impl<'a, R: Real> Sums<'a, R> {
    fn field(&self, field: usize) -> &'a [Complex<R>] {
        match self.padded.get(field) {
            Some(padded) => padded,
            None => &self.state[self.plan.places[field].1.clone()],
        }
    }

    /// The modes of a field, if the sum is just that. Any other is stored in `out`.
    pub(super) fn field_or_add_up(
        &self,
        sum: &Sum<R>,
        spectra: &[Aligned<Complex<R>>],
        out: &mut [Complex<R>],
    ) -> Option<&'a [Complex<R>]> {
        let field = sum.as_field();
        if field.is_none() {
            self.add_up(sum, spectra, out);
        }
        field.map(|field| self.field(field))
    }

    pub(super) fn add_up(
        &self,
        sum: &Sum<R>,
        spectra: &[Aligned<Complex<R>>],
        out: &mut [Complex<R>],
    ) {
        let is_rate = |term: &Product<R>| term.source == Source::Rate && term.symbol.is_none();
        if !matches!(&sum.products[..], [only] if is_rate(only)) {
            self.add_products(sum, spectra, out);
        }
        if self.plan.fine.team().is_root() {
            out[0] += sum.constant;
        }
    }

    fn add_products(&self, sum: &Sum<R>, spectra: &[Aligned<Complex<R>>], out: &mut [Complex<R>]) {
        in_pieces(out, self.is_parallel, |range, out| {
            for (start, out) in range.step_by(STRETCH).zip(out.chunks_mut(STRETCH)) {
                if sum.products.is_empty() {
                    out.fill(Complex::default());
                }
                for (index, product) in sum.products.iter().enumerate() {
                    let symbol = product.symbol.map(|symbol| &self.symbols[symbol][start..]);
                    let source: &[_] = match product.source {
                        Source::Rate => {
                            symbol.inspect(|symbol| multiply(self.level, out, symbol));
                            continue;
                        }
                        Source::Field(field) => self.field(field),
                        Source::Spectrum(spectrum) => &spectra[spectrum],
                    };
                    accumulate(
                        self.level,
                        out,
                        index == 0,
                        product.factor,
                        symbol,
                        &source[start..],
                    );
                }
            }
        });
    }
}
