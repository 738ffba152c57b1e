//! Operators for the types that stand for formulas.

/// Implements negation and the listed operators for `$type<R>`, by value and by reference, and
/// with a number on either side. Each operator calls the method named after it.
///
/// A double-double cannot stand on the left: that would stop the compiler from inferring
/// `x - 1.into()` in every crate downstream.
#[doc(hidden)]
#[macro_export]
macro_rules! arithmetic {
    ($type:ident: $($trait:ident $name:ident $method:ident),*) => {
        $crate::arithmetic!(@negation $type, $type<R>);
        $crate::arithmetic!(@negation $type, &$type<R>);
        $(
            $crate::arithmetic!(@right $type $trait $name $method, $type<R>);
            $crate::arithmetic!(@right $type $trait $name $method, &$type<R>);
            $crate::arithmetic!(@left $type $trait $name $method [R] R, $crate::Complex<R>);
            $crate::arithmetic!(@left $type $trait $name $method [] f64, f64);
        )*
    };
    (@negation $type:ident, $operand:ty) => {
        impl<R: $crate::Real> ::std::ops::Neg for $operand {
            type Output = $type<R>;
            fn neg(self) -> $type<R> {
                self * -R::one()
            }
        }
    };
    (@right $type:ident $trait:ident $name:ident $method:ident, $left:ty) => {
        impl<R: $crate::Real, T: Into<$type<R>>> ::std::ops::$trait<T> for $left {
            type Output = $type<R>;
            fn $name(self, other: T) -> $type<R> {
                $type::$method(self.into(), other.into())
            }
        }
    };
    (@left $type:ident $trait:ident $name:ident $method:ident [$($generic:ident)?] $real:ty, $number:ty) => {
        impl<$($generic: $crate::Real)?> ::std::ops::$trait<$type<$real>> for $number {
            type Output = $type<$real>;
            fn $name(self, other: $type<$real>) -> $type<$real> {
                $type::$method(self.into(), other)
            }
        }
        impl<$($generic: $crate::Real)?> ::std::ops::$trait<&$type<$real>> for $number {
            type Output = $type<$real>;
            fn $name(self, other: &$type<$real>) -> $type<$real> {
                $type::$method(self.into(), other.into())
            }
        }
    };
}
