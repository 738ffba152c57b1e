//! A constructor for each published method and each family.

use super::Method;
use crate::{Error, Family};

macro_rules! published {
    ($($(#[$doc:meta])* $constructor:ident = $name:literal;)*) => {
        impl Method {
            $(
                $(#[$doc])*
                pub fn $constructor() -> Self {
                    Self::named($name).expect("the published tables pass their checks")
                }
            )*
        }

        #[cfg(test)]
        const CONSTRUCTORS: &[(&str, fn() -> Method)] =
            &[$((stringify!($constructor), Method::$constructor)),*];
    };
}

published! {
    /// The Lie–Trotter splitting, of order 1: each part in turn.
    lie = "lie";
    /// Strang's splitting, of order 2: half a step of part 0, the other parts, and half a step of
    /// part 0. On a system with its own basic integrator, it is that integrator.
    strang = "strang";
    /// Order 4, with real weights for part 0 and complex ones of positive real part for part 1
    /// (Castella, Chartier, Descombes and Vilmart, 2009).
    complex4 = "complex4";
    /// Order 4, with positive real parts (after Blanes, Casas, Chartier and Murua, 2013).
    bccm4 = "bccm4";
    /// Order 6, with equal real weights for part 0 (after Blanes, Casas, Chartier and Murua, 2013).
    bccm6_real_a = "bccm6-real-a";
    /// Order 6 from 7 complex steps (after Blanes, Casas, Chartier and Murua, 2013).
    bccm6 = "bccm6";
    /// Order 8 from 15 complex steps (after Blanes, Casas, Chartier and Murua, 2013).
    bccm8 = "bccm8";
    /// Order 4 from 3 symmetric-conjugate steps (after Blanes, Casas, Chartier and
    /// Escorihuela-Tomàs).
    sc4 = "sc4";
    /// Order 6 from 5 symmetric-conjugate steps, [projected](Method::projected) (after Blanes,
    /// Casas, Chartier and Escorihuela-Tomàs).
    sc6 = "sc6";
    /// Order 8 from 9 symmetric-conjugate steps, [projected](Method::projected) (after Blanes,
    /// Casas, Chartier and Escorihuela-Tomàs).
    sc8 = "sc8";
    /// Order 10 from 17 symmetric-conjugate steps, [projected](Method::projected).
    sc10 = "sc10";
    /// Order 12 from 41 symmetric-conjugate steps, [projected](Method::projected).
    sc12 = "sc12";
    /// Order 8 from 15 complex steps, like `bccm8`, with a smaller error.
    sym8 = "sym8";
    /// Order 4 from 5 real steps (Suzuki, 1990).
    suzuki4 = "suzuki4";
    /// A real splitting of order 4 in 5 stages (McLachlan, 1995).
    mclachlan4 = "mclachlan4";
    /// Order 6 from 7 real steps (Yoshida, 1990).
    yoshida6 = "yoshida6";
    /// Order 6 from 9 real steps (Kahan and Li, 1997).
    kahan_li6 = "kahan-li6";
    /// Order 8 from 17 real steps (Kahan and Li, 1997).
    kahan_li8 = "kahan-li8";
    /// Order 8 from 15 real steps (Suzuki and Umeno, 1993; McLachlan, 1995).
    suzuki_umeno8 = "suzuki-umeno8";
    /// Order 10 from 35 real steps (Sofroniou and Spaletta, 2005).
    sofroniou_spaletta10 = "sofroniou-spaletta10";
    /// A real splitting of order 4 in 6 stages (Blanes and Moan, 2002).
    blanes_moan4 = "blanes-moan4";
    /// A real splitting of order 6 in 10 stages (Blanes and Moan, 2002).
    blanes_moan6 = "blanes-moan6";
    /// A real splitting of order 4 in 6 stages, tuned for q″ = f(q) (Blanes and Moan, 2002).
    blanes_moan_rkn4 = "blanes-moan-rkn4";
    /// Order 6 in 11 stages on q″ = f(q), and 4 otherwise (Blanes and Moan, 2002).
    blanes_moan_rkn6 = "blanes-moan-rkn6";
    /// Order 8 in 17 stages on q″ = f(q), and 4 otherwise (after Blanes, Casas and
    /// Escorihuela-Tomàs).
    bce_rkn8 = "bce-rkn8";
    /// The generalised order (8, 6, 4) in 7 stages, for a small part 1 (Blanes, Casas, Farrés, Laskar,
    /// Makazaga and Murua, 2013).
    aba864 = "aba864";
    /// The generalised order (10, 6, 4) in 8 stages, for a small part 1 (Blanes, Casas, Farrés,
    /// Laskar, Makazaga and Murua, 2013).
    aba1064 = "aba1064";
}

impl Method {
    /// The member of this order of a family of jumps, such as `triple-jump6`.
    ///
    /// # Errors
    /// If the order is not among [`Family::orders`].
    pub fn from_family(family: Family, order: u32) -> Result<Self, Error> {
        Self::listed(&family.table(order)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_table_has_the_constructor_of_its_name() {
        let published = (CONSTRUCTORS.iter()).map(|(constructor, method)| {
            assert_eq!(method().name(), constructor.replace('_', "-"));
            method()
        });
        let families = [
            Family::DoubleJump,
            Family::TripleJump,
            Family::ComplexTripleJump,
            Family::AlternatingTripleJump,
        ];
        let members = families.into_iter().flat_map(|family| {
            (family.orders()).map(move |order| Method::from_family(family, order).unwrap())
        });
        let names = published.chain(members).map(|method| method.name);
        assert!(names.eq(crate::Table::<f64>::names()));
    }
}
