//! The values that a program can give to the keys of a problem.

use std::sync::Arc;

use ndarray::{Array, ArrayView, Dimension};
use pseudosym_core::Method;
use pseudosym_num::Scalar;

use crate::samples::Samples;

/// A value for a key of a problem: a number, a formula or word, a pair or a list of
/// those, a method, or an array of values on the grid.
///
/// A number stands for its shortest decimal, so `0.1` is a tenth in double-double too.
#[derive(Clone, Debug)]
pub struct Setting {
    pub(crate) toml: String,
    pub(crate) samples: Option<Arc<Samples>>,
}

macro_rules! settings {
    ($([$($generics:tt)*] $type:ty, $value:pat => $toml:expr, $samples:expr;)*) => {$(
        impl<$($generics)*> From<$type> for Setting {
            fn from($value: $type) -> Self {
                Self { toml: $toml, samples: $samples }
            }
        }
    )*};
}

settings! {
    [] f64, number => format!("{number:?}"), None;
    [] bool, truth => truth.to_string(), None;
    [] i32, number => number.to_string(), None;
    [] usize, number => number.to_string(), None;
    [] &str, text => toml::Value::from(text).to_string(), None;
    [] String, text => toml::Value::from(text).to_string(), None;
    [] &Method, method => toml::Value::from(method.key()).to_string(), None;
    [T: Into<Self>] [T; 2], [a, b] => format!("[{}, {}]", a.into().toml, b.into().toml), None;
    [T: Into<Self>] Vec<T>, items => format!("[{}]", Vec::from_iter(items.into_iter().map(|item| item.into().toml)).join(", ")), None;
    [V: Scalar, D: Dimension] ArrayView<'_, V, D>, view => "array".into(), Some(Samples::new(view).into());
    [V: Scalar, D: Dimension] Array<V, D>, array => "array".into(), Some(Samples::new(array.view()).into());
}
