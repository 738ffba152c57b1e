//! Our own complex FFTs, which serve where rustfft does not: in double-double, and across the lanes of a vector.

pub(crate) mod bluestein;
pub(crate) mod butterfly;
pub(crate) mod cooley_tukey;
pub(crate) mod four_step;
pub(crate) mod interleaved;
pub(crate) mod mixed_radix;
pub(crate) mod radix;
pub(crate) mod roots;
