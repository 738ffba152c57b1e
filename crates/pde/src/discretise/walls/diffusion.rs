//! Brings the derivatives of one field along one axis into the form c·(a·u′)′/ρ + q·u′.

use pseudosym_num::ComplexFloat;

use super::terms::{Along, Coefficient, Form, Line, Term};
use crate::{Complex, Real};

/// A value at an end is extrapolated from this many points.
const NEIGHBOURS: usize = 24;

/// A function that is positive between the ends, and whose largest value is 1.
pub(super) type Shape<R> = Vec<R>;

pub(super) struct Diffusion<R> {
    pub factor: Complex<R>,
    pub conductivity: Shape<R>,
    /// The whole of q, unless the first derivatives stay as they are written.
    pub drift: Option<Line<R>>,
}

fn round_off<R: Real>() -> R {
    R::epsilon() * R::from_int(32)
}

pub(super) fn is_same<R: Real>(a: &[R], b: &[R]) -> bool {
    a.iter()
        .zip(b)
        .all(|(&a, &b)| (a - b).abs() <= round_off::<R>() * a.max(b))
}

/// A line as a constant times a shape, if it is one.
fn factored<R: Real>(line: &Line<R>) -> Option<(Complex<R>, Shape<R>)> {
    let factor = line
        .iter()
        .copied()
        .reduce(|a, b| if b.l1_norm() > a.l1_norm() { b } else { a })?;
    let ratio = |(point, &z): (usize, &Complex<R>)| {
        let (ratio, is_end) = (z.fdiv(factor), point == 0 || point + 1 == line.len());
        match ratio.re {
            re if is_end && re.abs() <= round_off() => Some(R::zero()),
            re => (re > R::zero() && ratio.im.abs() <= round_off::<R>() * re).then_some(re),
        }
    };
    let shape: Vec<_> = line.iter().enumerate().map(ratio).collect::<Option<_>>()?;
    let ones = vec![R::one(); shape.len()];
    Some((factor, if is_same(&shape, &ones) { ones } else { shape }))
}

/// The point that is this many from an end.
fn from_end(points: usize, end: usize, count: usize) -> usize {
    if end == 0 { count } else { points - 1 - count }
}

impl<R: Real> Along<'_, R> {
    fn total(&self, lines: impl Iterator<Item = Line<R>>) -> Line<R> {
        lines.fold(Line::default(self.points()), |sum, line| sum + line)
    }

    /// The line with its limits in place of what is not finite at its ends.
    fn regular(&self, mut line: Line<R>) -> Line<R> {
        let points = line.len();
        for end in 0..2 {
            if !line[from_end(points, end, 0)].is_finite() {
                let terms = (1..).zip(self.nodes.extrapolation(points, end, NEIGHBOURS));
                line[from_end(points, end, 0)] = terms
                    .map(|(count, weight)| {
                        line[from_end(points, end, count)] * R::from_double_double(weight)
                    })
                    .sum();
            }
        }
        line
    }

    /// The sum of the coefficients of the first derivatives.
    pub(super) fn drift(&self, terms: &[&Term<R>]) -> Line<R> {
        let slopes = terms.iter().filter(|term| matches!(term.form, Form::Slope));
        self.total(slopes.map(|term| term.factor.values.clone()))
    }

    /// The ρ that suits these terms. It vanishes at the centre of a disc or a ball. That shows as a
    /// pole in their coefficients or, if there is no second derivative, in one of the `others`.
    pub(super) fn density(&self, terms: &[&Term<R>], others: &[Coefficient<R>]) -> Shape<R> {
        let (points, length) = (self.points(), self.fine.axes()[self.axis].length());
        let lead = second(terms)
            .find(|term| term.0.has_pole())
            .or(second(terms).next());
        let inverse = |z: Complex<R>| {
            if z.is_finite() {
                z.recip()
            } else {
                Complex::default()
            }
        };
        let mut density = lead
            .and_then(|lead| factored(&lead.0.values.mapv(inverse)))
            .map_or(vec![R::one(); points], |both| both.1);
        let (drift, diffusivity) = (
            self.drift(terms),
            self.total(second(terms).map(|(b, a)| &b.values * &a.values)),
        );
        for end in 0..2 {
            let (distances, [wall, first, next]) = (
                self.distances(end),
                [0, 1, 2].map(|count| from_end(points, end, count)),
            );
            let power = match (
                lead,
                others.iter().find(|other| !other.values[wall].is_finite()),
            ) {
                (Some(_), _) if !drift[wall].is_finite() => {
                    (drift[first] / diffusivity[first]).re
                        * distances[first]
                        * if end == 0 { length } else { -length }
                }
                (None, Some(pole)) => {
                    (pole.values[first].l1_norm() / pole.values[next].l1_norm()).ln()
                        / (distances[next] / distances[first]).ln()
                }
                _ => continue,
            };
            let power = (power.as_f64().round() as i32).clamp(0, 8);
            density
                .iter_mut()
                .zip(distances)
                .for_each(|(density, distance)| *density *= distance.powi(power));
        }
        factored(&density.iter().map(Complex::from).collect()).map_or(density, |both| both.1)
    }

    /// The terms with this ρ. `None` unless a is a constant times a positive function.
    pub(super) fn diffusion(&self, terms: &[&Term<R>], density: &[R]) -> Option<Diffusion<R>> {
        let density: Line<R> = density.iter().map(Complex::from).collect();
        let (mut conductivity, mut correction) = (Line::default(self.points()), None);
        for (outer, inner) in second(terms) {
            let mut ratio = &density * &outer.values;
            let middle = ratio[ratio.len() / 2];
            if ratio.iter().all(|z| {
                !z.is_finite() || (z - middle).l1_norm() <= round_off::<R>() * middle.l1_norm()
            }) {
                ratio.fill(middle);
            } else {
                ratio = self.regular(ratio);
                *correction.get_or_insert(Line::default(ratio.len())) +=
                    &(self.derivative(&ratio) * &inner.values);
            }
            conductivity += &(ratio * &inner.values);
        }
        let (factor, conductivity) = factored(&conductivity)?;
        let drift = correction.map(|correction: Line<R>| {
            let noise =
                round_off::<R>() * factor.l1_norm() * R::from_int(self.points() as i64).powi(2)
                    / self.fine.axes()[self.axis].length();
            let flux = self.drift(terms) * &density - correction;
            let is_noise = flux
                .iter()
                .zip(&density)
                .all(|(z, density)| density.re.is_zero() || z.l1_norm() <= noise);
            let drift = |(z, density): (&Complex<R>, &Complex<R>)| {
                if is_noise || density.re.is_zero() {
                    Complex::default()
                } else {
                    z / density.re
                }
            };
            flux.iter().zip(&density).map(drift).collect()
        });
        Some(Diffusion {
            factor,
            conductivity,
            drift,
        })
    }
}

/// The outer and the inner coefficient of each second derivative.
fn second<'a, R>(
    terms: &'a [&Term<R>],
) -> impl Iterator<Item = (&'a Coefficient<R>, &'a Coefficient<R>)> {
    terms.iter().filter_map(|term| match &term.form {
        Form::Diffusion(inner) => Some((&term.factor, inner)),
        _ => None,
    })
}
