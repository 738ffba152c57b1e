//! The exact flow of u′ = b·m·u, where m continues |u|².
//!
//! It multiplies u by (1 − 2·Re b·τm)^(−b/(2·Re b)). The argument τm is mostly small, so the
//! factor is summed as a binomial series whose length suits each vector.

use pseudosym_core::FlowError;
use pseudosym_num::simd::{Cx, Lanes, Level, Pack, Token};
use pseudosym_num::{Complex, ComplexFloat, Float, Real, Scalar, kernel};

/// Enough for 32 digits when the terms shrink by [`MAX_ARGUMENT`].
const MAX_TERMS: usize = 56;
const MAX_ARGUMENT: f64 = 0.25;
/// Up to here, which is short of any pole, half steps are cheaper than the closed form.
const MAX_HALVED_ARGUMENT: f64 = 0.95;
/// Truncation is biased, so it stays this far below round-off.
const TRUNCATION_MARGIN: f64 = 8.0;
/// Sizes are binned by their exponent and two more bits.
const BIN_SHIFT: u32 = 50;
const BINS: usize = 256;
/// A coefficient that is raised by this outweighs the products that Goertzel's recurrence adds to it.
const OFFSET: f64 = 3.0;

/// Where m comes from.
#[derive(Debug)]
pub(super) enum Modulus<'a, R> {
    /// A real field: m = u².
    Real(&'a mut [Complex<R>]),
    /// A complex field in real time: m = |u|².
    Complex(&'a mut [Complex<R>]),
    /// A complex field and the continuation ũ of its conjugate: m = u·ũ.
    Continued(&'a mut [Complex<R>], &'a mut [Complex<R>]),
}

impl<R: Real> Modulus<'_, R> {
    fn borrowed(&mut self) -> Modulus<'_, R> {
        match self {
            Self::Real(values) => Modulus::Real(values),
            Self::Complex(values) => Modulus::Complex(values),
            Self::Continued(values, partners) => Modulus::Continued(values, partners),
        }
    }

    /// `step`·m, from u and any ũ.
    #[inline(always)]
    fn argument<P: Pack>(&self, step: Cx<P>, [u, partner]: [Cx<P>; 2]) -> Cx<P> {
        match self {
            Self::Complex(_) => step.times_real(u.norm_sqr()),
            _ => step * (u * partner),
        }
    }
}

#[derive(Debug)]
pub(super) struct Cubic<R> {
    pub b: Complex<R>,
    /// In w = scale·τm, no term of the series exceeds |w| times the one before.
    scale: R,
    /// The coefficients of w, w², ….
    coefficients: [Complex<R>; MAX_TERMS],
    /// Their parts, raised by [`OFFSET`].
    raised: [[R; 2]; MAX_TERMS],
    /// For each bin of |w|: the terms that need the working precision, and all that matter.
    lengths: [(u8, u8); BINS],
}

fn bin_of_largest() -> u64 {
    MAX_ARGUMENT.to_bits() >> BIN_SHIFT
}

impl<R: Real> Cubic<R> {
    pub(super) fn new(b: Complex<R>) -> Self {
        let scale = b.norm().max((b.re + b.re).abs());
        let mut coefficient = Complex::from(R::one());
        let coefficients = std::array::from_fn(|k| {
            coefficient *=
                (b + b.re * R::from_int(2 * k as i64)) / (scale * R::from_int(k as i64 + 1));
            coefficient
        });
        let sizes: [f64; MAX_TERMS] = coefficients.map(|c: Complex<R>| c.l1_norm().as_f64());
        let lengths = std::array::from_fn(|bin| {
            let w = f64::from_bits((bin_of_largest() + 1 - bin as u64) << BIN_SHIFT);
            let length = |epsilon: f64| {
                (1..MAX_TERMS)
                    .find(|&k| sizes[k] * f64::powi(w, k as i32 + 1) < epsilon / TRUNCATION_MARGIN)
                    .unwrap_or(MAX_TERMS) as u8
            };
            (length(f64::EPSILON), length(R::epsilon().as_f64()))
        });
        Self {
            b,
            scale,
            coefficients,
            raised: coefficients.map(|c| [c.re, c.im].map(|part| part + R::from_f64(OFFSET))),
            lengths,
        }
    }

    pub(super) fn advance(
        &self,
        level: Level,
        dt: Complex<R>,
        rows: Modulus<'_, R>,
    ) -> Result<(), FlowError> {
        advance(level, level, self, dt, rows)
    }

    /// `None` if the series is too slow, or `w` is not finite.
    #[inline(always)]
    fn length<P: Pack>(&self, w: Cx<P>) -> Option<(usize, usize)> {
        let size = w.size();
        if !size.all_at_most(MAX_ARGUMENT) {
            return None;
        }
        let bin = bin_of_largest().saturating_sub(size.largest().to_bits() >> BIN_SHIFT);
        let (leading, all) = self.lengths[(bin as usize).min(BINS - 1)];
        Some((leading.into(), all.into()))
    }

    /// The factors of u and of ũ, by the closed form.
    fn factors(&self, dt: Complex<R>, m: Complex<R>) -> Result<[Complex<R>; 2], FlowError> {
        let z = -dt * m * (self.b.re + self.b.re);
        if z.re <= -R::one() {
            return Err(FlowError::BlowUp {
                within: (dt.norm() / -z.re).as_f64(),
            });
        }
        let integral = if z.l1_norm() < R::epsilon() {
            dt * m
        } else {
            -z.ln1p() / (self.b.re + self.b.re)
        };
        Ok([self.b, self.b.conj()].map(|b| (b * integral).exp()))
    }

    /// For arguments that are too large for the series, but at most `largest`.
    #[cold]
    fn advance_far(
        &self,
        level: Level,
        dt: Complex<R>,
        largest: f64,
        mut rows: Modulus<'_, R>,
    ) -> Result<(), FlowError> {
        if !(MAX_ARGUMENT..=MAX_HALVED_ARGUMENT).contains(&largest) {
            return self.advance_one_by_one(dt, rows);
        }
        let half = dt * R::from_f64(0.5);
        self.advance(level, half, rows.borrowed())?;
        self.advance(level, half, rows)
    }

    fn advance_one_by_one(&self, dt: Complex<R>, rows: Modulus<'_, R>) -> Result<(), FlowError> {
        match rows {
            Modulus::Real(values) => {
                for u in values {
                    *u *= self.factors(dt, *u * *u)?[0];
                }
            }
            Modulus::Complex(values) => {
                for u in values {
                    *u *= self.factors(dt, u.norm_sqr().into())?[0];
                }
            }
            Modulus::Continued(values, partners) => {
                for (u, partner) in values.iter_mut().zip(partners) {
                    let factors = self.factors(dt, *u * *partner)?;
                    (*u, *partner) = (*u * factors[0], *partner * factors[1]);
                }
            }
        }
        Ok(())
    }
}

/// The series with the real parts of its coefficients and, for `N` = 2, with their imaginary
/// parts. Goertzel's recurrence does this in half the work of Horner's.
#[inline(always)]
fn series<P: Pack, const N: usize>(
    cubic: &Cubic<P::Real>,
    (leading, all): (usize, usize),
    w: Cx<P>,
) -> [Cx<P>; N] {
    let (twice_re, minus_norm) = (w.re.doubled(), -w.norm_sqr());
    let (rough_re, rough_norm) = (twice_re.rounded(), minus_norm.rounded());
    let mut tails = [[rough_re.constant(0.0); 2]; N];
    if P::WORDS > 1 {
        for c in cubic.coefficients[leading..all].iter().rev() {
            for (tail, c) in tails.iter_mut().zip([c.re, c.im]) {
                let rest = tail[1].fused(rough_norm, rough_re.constant(c.as_f64()));
                *tail = [tail[0].fused(rough_re, rest), tail[0]];
            }
        }
    }
    let (mut sums, token, mut exact) = ([[w.re; 2]; N], rough_re.token(), leading);
    for (sum, tail) in sums.iter_mut().zip(tails) {
        *sum = [P::from_lanes(tail[0]), P::from_lanes(tail[1])];
    }
    if P::WORDS > 1 {
        // The last of the leading coefficients meets only the tail.
        let (c, zero) = (cubic.coefficients[leading - 1], rough_re.constant(-0.0));
        for ((sum, tail), c) in sums.iter_mut().zip(tails).zip([c.re, c.im]) {
            let rest = tail[0].fused(rough_re, tail[1] * rough_norm);
            *sum = [P::splat(token, c).plus_words(zero, rest), sum[0]];
        }
        // The offset costs two bits, which only the first coefficient would show.
        exact = (leading - 1).min(1);
        let minus_offset = rough_re.constant(-OFFSET);
        for raised in cubic.raised[exact..leading - 1].iter().rev() {
            for (sum, &c) in sums.iter_mut().zip(raised) {
                let rest = sum[1].lesser_mul_add(minus_norm, P::splat(token, c));
                let next = sum[0].lesser_mul_add(twice_re, rest);
                *sum = [next.plus_words(minus_offset, zero), sum[0]];
            }
        }
    }
    for c in cubic.coefficients[..exact].iter().rev() {
        for (sum, c) in sums.iter_mut().zip([c.re, c.im]) {
            let rest = sum[1].mul_add(minus_norm, P::splat(token, c));
            *sum = [sum[0].mul_add(twice_re, rest), sum[0]];
        }
    }
    let mut values = [w; N];
    for (value, [first, second]) in values.iter_mut().zip(sums) {
        *value = Cx {
            re: first.mul_add(w.re, second * minus_norm),
            im: first * w.im,
        };
    }
    values
}

kernel! {
    fn advance(inner: Level, cubic: &Cubic<R>, dt: Complex<R>, rows: Modulus<'_, R>) -> Result<(), FlowError> = advance_in_packs;
}

#[inline(always)]
fn advance_in_packs<R: Real, P: Pack<Real = R>>(
    token: Token<P>,
    level: Level,
    cubic: &Cubic<R>,
    dt: Complex<R>,
    rows: Modulus<'_, R>,
) -> Result<(), FlowError> {
    let step = (dt, Cx::<P>::splat(token, dt * cubic.scale));
    match rows {
        Modulus::Real(values) => {
            for chunk in values.chunks_mut(P::LEN) {
                advance_vector::<P, 1>(token, level, cubic, step, Modulus::Real(chunk))?;
            }
        }
        Modulus::Complex(values) => {
            for chunk in values.chunks_mut(P::LEN) {
                advance_vector::<P, 2>(token, level, cubic, step, Modulus::Complex(chunk))?;
            }
        }
        Modulus::Continued(values, partners) => {
            for (chunk, other) in values.chunks_mut(P::LEN).zip(partners.chunks_mut(P::LEN)) {
                advance_vector::<P, 2>(
                    token,
                    level,
                    cubic,
                    step,
                    Modulus::Continued(chunk, other),
                )?;
            }
        }
    }
    Ok(())
}

/// The `step` is `dt` times the scale.
#[inline(always)]
fn advance_vector<P: Pack, const N: usize>(
    token: Token<P>,
    level: Level,
    cubic: &Cubic<P::Real>,
    (dt, step): (Complex<P::Real>, Cx<P>),
    rows: Modulus<'_, P::Real>,
) -> Result<(), FlowError> {
    let (Modulus::Real(values) | Modulus::Complex(values) | Modulus::Continued(values, _)) = &rows;
    let u = Cx::<P>::gather_unordered(token, values);
    let partner = match &rows {
        Modulus::Continued(_, partners) => Cx::gather_unordered(token, partners),
        _ => u,
    };
    let rough = [u.rounded(), partner.rounded()];
    let w = rows.argument(step.rounded(), rough);
    // Below this even the first term would be cut off.
    if w.size()
        .all_at_most(<P::Real as Float>::epsilon().as_f64() / TRUNCATION_MARGIN)
    {
        return Ok(());
    }
    let (u, partner) = if P::WORDS > 1 && w.size().all_at_most(f64::EPSILON / TRUNCATION_MARGIN) {
        // The whole change needs only 16 digits.
        let c = Cx::<P>::splat(token, cubic.coefficients[0]).rounded();
        (
            u.plus_slight(rough[0] * (c * w)),
            partner.plus_slight(rough[1] * (c.conj() * w)),
        )
    } else if let Some(length) = cubic.length(w) {
        let series = series::<P, N>(cubic, length, rows.argument(step, [u, partner]));
        let (re, im) = (series[0], series[N - 1].times_i());
        let change = if N == 1 { re } else { re + im };
        (u.mul_add(change, u), partner.mul_add(re - im, partner))
    } else {
        return cubic.advance_far(level, dt, w.size().largest(), rows);
    };
    match rows {
        Modulus::Real(values) | Modulus::Complex(values) => u.scatter_unordered(values),
        Modulus::Continued(values, partners) => {
            u.scatter_unordered(values);
            partner.scatter_unordered(partners);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use pseudosym_num::DoubleDouble;

    use super::super::samples::{assert_close, awkward, complex};
    use super::*;

    fn factor<R: Real>(b: Complex<R>, z: Complex<R>) -> Complex<R> {
        if b.re.is_zero() {
            return (b * z).exp();
        }
        let twice = b.re + b.re;
        ((-z * twice + R::one()).ln() * -b / twice).exp()
    }

    fn check<R: Real>(level: Level, b: Complex<R>, values: &[Complex<R>]) {
        let dt = complex::<R>(0.05, 0.02);
        let partners: Vec<_> = values
            .iter()
            .map(|u| u.conj() * complex(0.9, 0.1))
            .collect();
        let (mut found, mut other) = (values.to_vec(), partners.clone());
        Cubic::new(b)
            .advance(level, dt, Modulus::Continued(&mut found, &mut other))
            .unwrap();
        let pairs = || values.iter().zip(&partners);
        assert_close(
            &found,
            pairs().map(|(u, v)| u * factor(b, dt * u * v)),
            100.0,
        );
        assert_close(
            &other,
            pairs().map(|(u, v)| v * factor(b.conj(), dt * u * v)),
            100.0,
        );

        let mut found = values.to_vec();
        Cubic::new(b)
            .advance(level, dt.re.into(), Modulus::Complex(&mut found))
            .unwrap();
        assert_close(
            &found,
            values
                .iter()
                .map(|u| u * factor(b, (dt.re * u.norm_sqr()).into())),
            100.0,
        );
    }

    fn check_all<R: Real>(level: Level) {
        let moderate: Vec<_> = awkward::<R>()
            .into_iter()
            .filter(|u| !u.is_finite() || u.norm().as_f64() < 1e4)
            .collect();
        let small: Vec<_> = moderate
            .iter()
            .copied()
            .filter(|u| u.norm().as_f64() < 2.0)
            .collect();
        check(level, complex::<R>(-1.0, -2.0), &moderate);
        check(level, complex::<R>(0.0, 2.0), &small);
        // Whole vectors of every size, down to those whose change is slight or nothing.
        let fading =
            |j: i32| complex::<R>(0.7, -0.4) * R::from_f64(0.8f64.powi(j)) / R::from_int(3);
        check(
            level,
            complex::<R>(-1.0, -2.0),
            &Vec::from_iter((-8..200).map(fading)),
        );
        check(level, complex::<R>(0.75, 0.5), &small);

        let (b, dt) = (complex::<R>(-3.0, 0.0), complex::<R>(0.05, 0.02));
        let values: Vec<_> = awkward::<R>()
            .into_iter()
            .map(|u| complex::<R>(1.0, 0.1) * u.re)
            .collect();
        let mut found = values.clone();
        Cubic::new(b)
            .advance(level, dt, Modulus::Real(&mut found))
            .unwrap();
        assert_close(
            &found,
            values
                .iter()
                .map(|u| u.fdiv((-b * dt * u * u * R::from_int(2) + R::one()).sqrt())),
            200.0,
        );

        let past_the_pole =
            Cubic::new(-b).advance(level, dt, Modulus::Real(&mut [complex(2.0, 0.0)]));
        assert!(matches!(past_the_pole, Err(FlowError::BlowUp { .. })));
    }

    #[test]
    fn the_series_matches_the_closed_form_at_every_level() {
        for level in Level::available() {
            check_all::<f64>(level);
            check_all::<DoubleDouble>(level);
        }
    }
}
