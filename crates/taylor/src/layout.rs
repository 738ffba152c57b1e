//! Where the numbers of a pack lie among its words.

use pseudosym_num::{Complex, DoubleDouble, Real};

/// A pack holds the leading words of all lanes, then any trailing ones, and then the same for any imaginary parts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub lanes: usize,
    pub is_complex: bool,
}

const fn words<R>() -> usize {
    size_of::<R>() / size_of::<f64>()
}

/// The real number whose leading word is the first, in a pack of this many `lanes`.
#[inline(always)]
pub(crate) fn real<R: Real>(from: &[f64], lanes: usize) -> R {
    let low = if words::<R>() == 2 { from[lanes] } else { 0.0 };
    R::from_double_double(bytemuck::cast::<_, DoubleDouble>([from[0], low]))
}

impl Layout {
    /// The words of one pack.
    #[inline(always)]
    pub(crate) fn len<R>(self) -> usize {
        (self.lanes * words::<R>()) << usize::from(self.is_complex)
    }

    /// The number whose leading word is the first.
    #[inline(always)]
    pub(crate) fn read<R: Real>(self, from: &[f64]) -> Complex<R> {
        let im = if self.is_complex {
            real(&from[self.lanes * words::<R>()..], self.lanes)
        } else {
            R::zero()
        };
        Complex::new(real(from, self.lanes), im)
    }

    /// Writes a number where [`Layout::read`] reads it.
    #[inline(always)]
    pub(crate) fn write<R: Real>(self, to: &mut [f64], value: Complex<R>) {
        let mut write = |start: usize, part: R| {
            let part = part.to_double_double();
            to[start] = part.hi();
            if words::<R>() == 2 {
                to[start + self.lanes] = part.lo();
            }
        };
        write(0, value.re);
        if self.is_complex {
            write(self.lanes * words::<R>(), value.im);
        }
    }
}
