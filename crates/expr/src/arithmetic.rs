//! Operators for the types that stand for formulas.

/// Implements negation and the listed operators for `$type<R>`, by value and by reference, and
/// with a number on either side. Each operator calls the function given after it.
///
/// A double-double cannot stand on the left: that would stop the compiler from inferring
/// `x - 1.into()` in every crate downstream.
macro_rules! arithmetic {
    ($type:ident: $($trait:ident $name:ident $method:expr),*) => {
        arithmetic!(@negation $type, $type<R>);
        arithmetic!(@negation $type, &$type<R>);
        $(
            arithmetic!(@right $type $trait $name $method, $type<R>);
            arithmetic!(@right $type $trait $name $method, &$type<R>);
            arithmetic!(@left $type $trait $name $method, [R] R, pseudosym_num::Complex<R>);
            arithmetic!(@left $type $trait $name $method, [] f64, f64);
        )*
    };
    (@negation $type:ident, $operand:ty) => {
        impl<R: pseudosym_num::Real> ::std::ops::Neg for $operand {
            type Output = $type<R>;
            fn neg(self) -> $type<R> {
                self * -R::one()
            }
        }
    };
    (@right $type:ident $trait:ident $name:ident $method:expr, $left:ty) => {
        impl<R: pseudosym_num::Real, T: Into<$type<R>>> ::std::ops::$trait<T> for $left {
            type Output = $type<R>;
            fn $name(self, other: T) -> $type<R> {
                ($method)(self.into(), other.into())
            }
        }
    };
    (@left $type:ident $trait:ident $name:ident $method:expr, [$($generic:ident)?] $real:ty, $number:ty) => {
        impl<$($generic: pseudosym_num::Real)?> ::std::ops::$trait<$type<$real>> for $number {
            type Output = $type<$real>;
            fn $name(self, other: $type<$real>) -> $type<$real> {
                ($method)(self.into(), other)
            }
        }
        impl<$($generic: pseudosym_num::Real)?> ::std::ops::$trait<&$type<$real>> for $number {
            type Output = $type<$real>;
            fn $name(self, other: &$type<$real>) -> $type<$real> {
                ($method)(self.into(), other.into())
            }
        }
    };
}
pub(crate) use arithmetic;
