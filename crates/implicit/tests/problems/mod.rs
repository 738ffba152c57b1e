//! Four stiff problems from Hairer and Wanner's book, with the published values at their ends.

use pseudosym_implicit::Expr;

pub(crate) struct Problem {
    pub name: &'static str,
    pub rates: Vec<Expr<f64>>,
    pub start: Vec<f64>,
    pub end: f64,
    /// Of the first fields.
    pub reference: Vec<f64>,
}

pub(crate) fn all() -> [Problem; 4] {
    let y = Expr::<f64>::field;
    let (gain, binding) = (y(0) * 0.04 - y(1) * y(2) * 1e4, y(5) * y(7) * 280.0);
    [
        Problem {
            name: "robertson",
            rates: vec![-&gain, gain - y(1).powi(2) * 3e7, y(1).powi(2) * 3e7],
            start: vec![1.0, 0.0, 0.0],
            end: 1e11,
            reference: vec![
                2.083_340_149_701_255e-8,
                8.333_360_770_334_713e-14,
                0.999_999_979_166_505,
            ],
        },
        Problem {
            name: "hires",
            rates: vec![
                y(0) * -1.71 + y(1) * 0.43 + y(2) * 8.32 + 0.0007,
                y(0) * 1.71 - y(1) * 8.75,
                y(2) * -10.03 + y(3) * 0.43 + y(4) * 0.035,
                y(1) * 8.32 + y(2) * 1.71 - y(3) * 1.12,
                y(4) * -1.745 + y(5) * 0.43 + y(6) * 0.43,
                y(3) * 0.69 + y(4) * 1.71 - y(5) * 0.43 + y(6) * 0.69 - &binding,
                &binding - y(6) * 1.81,
                y(6) * 1.81 - &binding,
            ],
            start: vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057],
            end: 321.8122,
            reference: vec![
                7.371_312_573_325_668e-4,
                1.442_485_726_316_185e-4,
                5.888_729_740_967_575e-5,
            ],
        },
        Problem {
            name: "oregonator",
            rates: vec![
                (y(1) + y(0) * (-y(0) * 8.375e-6 - y(1) + 1.0)) * 77.27,
                (y(2) - (y(0) + 1.0) * y(1)) / 77.27,
                (y(0) - y(2)) * 0.161,
            ],
            start: vec![1.0, 2.0, 3.0],
            end: 360.0,
            reference: vec![
                1.000_814_870_318_523,
                1_228.178_521_549_917,
                132.055_494_284_670_6,
            ],
        },
        Problem {
            name: "van der pol",
            rates: vec![y(1), ((-y(0).powi(2) + 1.0) * y(1) - y(0)) * 1e6],
            start: vec![2.0, 0.0],
            end: 2.0,
            reference: vec![1.706_167_732_170_483, -0.892_809_701_024_797_5],
        },
    ]
}
