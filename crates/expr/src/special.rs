//! The special functions of the language: their values, their derivatives and their bounds.

use pseudosym_num::special::{self, MAX_ORDER};
use pseudosym_num::{Complex, ComplexFloat, Real, Scalar};

use crate::operation::Special::{self, *};

/// The highest derivative of `sinc`, and the highest order of `polygamma`.
const MAX_DERIVATIVE: f64 = 64.0;

impl Special {
    /// Whether it takes this real `order`.
    pub fn takes(self, order: f64) -> bool {
        match self {
            BesselJ | BesselY | BesselI | BesselK => order.abs() <= MAX_ORDER,
            _ => order.fract() == 0.0 && (0.0..=MAX_DERIVATIVE).contains(&order),
        }
    }

    /// Its value, which is NaN for an order that it does not take.
    pub(crate) fn at<R: Real>(self, z: Complex<R>, order: R) -> Complex<R> {
        let count = order.as_f64() as u32;
        match self {
            Log1p if z.im.is_zero() && z.re >= -R::one() => z.re.ln_1p().into(),
            Log1p => z.ln1p(),
            Erf if z.re.is_infinite() => z.re.signum().into(),
            Erfc if z.re.is_infinite() => (R::one() - z.re.signum()).into(),
            _ if !z.is_finite() || self.has_order() && !self.takes(order.as_f64()) => {
                R::nan().into()
            }
            Erf => special::erf(z),
            Erfc => special::erfc(z),
            Gamma => special::gamma(z),
            Polygamma => special::polygamma(count, z),
            Sinc => special::sinc(count, z),
            BesselJ => special::bessel_j(order, z),
            BesselY => special::bessel_y(order, z),
            BesselI => special::bessel_i(order, z),
            BesselK => special::bessel_k(order, z),
            AiryAi | AiryBi => special::airy(self == AiryBi, count == 1, z),
        }
    }

    /// Whether its value at a real `x` is real.
    pub(crate) fn stays_real<R: Real>(self, x: R, order: R) -> bool {
        match self {
            Log1p => x >= -R::one(),
            BesselJ | BesselI => x >= R::zero() || order == order.floor(),
            BesselY | BesselK => x >= R::zero(),
            _ => true,
        }
    }

    /// Bounds on its real values over an interval, if some are known.
    pub(crate) fn bounds(self, [low, high]: [f64; 2], order: f64) -> Option<[f64; 2]> {
        let (at, is_whole) = (|x: f64| self.at(x.into(), order).re, order.fract() == 0.0);
        let hull = |values: &[f64]| {
            values.iter().all(|value| !value.is_nan()).then(|| {
                values
                    .iter()
                    .fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], &value| {
                        [a.min(value), b.max(value)]
                    })
            })
        };
        let with_turn = |place: f64| hull(&[low, place.clamp(low, high), high].map(at));
        let wave = |size: f64| hull(&[-size, size]);
        // How far the nearest pole or branch point lies, and over what length the function turns.
        let (clear, length) = match self {
            _ if low == high => return hull(&[at(low)]),
            Log1p => return hull(&[low, high].map(|x| at(x.max(-1.0)))),
            Erf | Erfc => return with_turn(low),
            BesselI if is_whole || order > 0.0 && low >= 0.0 => return with_turn(0.0),
            BesselK | Polygamma if low > 0.0 => return with_turn(low),
            Gamma if low > 0.0 => return with_turn(1.461_632_144_968_362_2),
            Gamma | Polygamma => ((low - low.floor()).min(low.floor() + 1.0 - high), 1.0),
            BesselJ if is_whole => (f64::INFINITY, 1.0),
            BesselJ | BesselY | BesselI | BesselK => (low, 1.0),
            Sinc => (f64::INFINITY, 0.3),
            AiryAi | AiryBi => (
                f64::INFINITY,
                (1.0 + low.abs().max(high.abs())).sqrt().recip(),
            ),
        };
        if high - low <= clear.min(length) {
            // Between three samples so near, it leaves them by less than their second difference.
            let [a, b, c] = [low, low.midpoint(high), high].map(at);
            let bend = (a - 2.0 * b + c).abs();
            return hull(&[a, b, c]).map(|[least, most]| [least - bend, most + bend]);
        }
        match self {
            BesselJ | BesselY if low > order.abs().max(0.5) || self == BesselY && low > 0.0 => {
                // The modulus of Hankel's function falls.
                wave(
                    BesselJ
                        .at(low.into(), order)
                        .re
                        .hypot(BesselY.at(low.into(), order).re),
                )
            }
            BesselJ if is_whole || order > 0.0 => wave(1.0),
            Sinc => wave(
                std::f64::consts::PI.powf(order)
                    * (1.0 / (order + 1.0)).min(if order == 0.0 {
                        1.0 / low.max(-high).max(0.0)
                    } else {
                        1.0
                    }),
            ),
            AiryAi if low >= 0.0 => with_turn(low),
            AiryAi | AiryBi => {
                wave((0.65 * (1.0 - low.min(0.0)).powf(order / 4.0)).max(at(high.max(0.0)).abs()))
            }
            _ => None,
        }
    }
}
