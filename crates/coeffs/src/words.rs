//! Methods as series in letters that do not commute.
//!
//! A flow of A over the time wτ is exp(wτA), and a step of a base method is exp(wτY₁ + (wτ)³Y₃ + …).
//! A method is the product of its steps, and has order p if each word up to degree p has the same
//! coefficient in it as in the exact flow: exp(τ(A + B)), or exp(τY₁). It is enough to compare the
//! Lyndon words, which are those that come before all their own rotations.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use pseudosym_num::ComplexFloat;

use crate::{Complex, Degree, Orders, Real};

/// The letters in which a method is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Alphabet {
    /// A and B, the two parts of a splitting.
    Parts,
    /// The terms Yₖ of a base method, by their degrees k. The first is Y₁.
    Base(Vec<u32>),
}

/// Indices into an [`Alphabet`], in the order in which the letters act.
pub type Word = Vec<u8>;

impl Alphabet {
    /// The letters up to degree `most` of a base of these orders. It has no even term where it is symmetric.
    pub fn of_base(orders: Orders, most: u32) -> Self {
        let is_there = |&k: &u32| k % 2 == 1 || Degree::UpTo(k) > orders.pseudo_symmetry();
        let errors = (orders.order() + 1..=most).filter(is_there);
        Self::Base([1].into_iter().chain(errors).collect())
    }

    fn degrees(&self) -> &[u32] {
        match self {
            Self::Parts => &[1, 1],
            Self::Base(degrees) => degrees,
        }
    }

    /// The power of τ that a word bears.
    pub fn degree(&self, word: &[u8]) -> u32 {
        word.iter()
            .map(|&letter| self.degrees()[letter as usize])
            .sum()
    }

    /// A word as text, such as `AAB` or `Y1 Y3`.
    pub fn spell(&self, word: &[u8]) -> String {
        let letters = word.iter().map(|&letter| letter as usize);
        match self {
            Self::Parts => letters.map(|letter| ['A', 'B'][letter]).collect(),
            Self::Base(degrees) => {
                Vec::from_iter(letters.map(|letter| format!("Y{}", degrees[letter]))).join(" ")
            }
        }
    }

    /// The words of one `degree` in which the letter after the first occurs at most `most` times.
    pub fn words(&self, degree: u32, most: usize) -> Vec<Word> {
        let (mut done, mut pending) = (Vec::new(), vec![(Word::new(), 0)]);
        while let Some((word, own)) = pending.pop() {
            if own == degree {
                done.push(word);
                continue;
            }
            let is_full = count_of_b(&word) == most;
            for (letter, more) in self.degrees().iter().enumerate().rev() {
                if own + more <= degree && !(letter == 1 && is_full) {
                    pending.push(([&word[..], &[letter as u8]].concat(), own + more));
                }
            }
        }
        done
    }

    /// The Lyndon words among [`Alphabet::words`] of this `degree` and this limit `most`.
    pub fn lyndon_words(&self, degree: u32, most: usize) -> Vec<Word> {
        Vec::from_iter(
            self.words(degree, most)
                .into_iter()
                .filter(|word| is_lyndon(word)),
        )
    }

    /// The coefficient of a word in the exact flow.
    pub fn exact<R: Real>(&self, word: &[u8]) -> R {
        match self {
            Self::Base(_) if word.iter().any(|&letter| letter > 0) => R::zero(),
            _ => inverse_factorial(word.len()),
        }
    }
}

/// Whether a word comes before each of its proper suffixes.
pub fn is_lyndon(word: &[u8]) -> bool {
    (1..word.len()).all(|start| word < &word[start..])
}

/// How often the second letter, which in a splitting is B, occurs in a word.
pub fn count_of_b(word: &[u8]) -> usize {
    word.iter().filter(|&&letter| letter == 1).count()
}

fn inverse_factorial<R: Real>(n: usize) -> R {
    (1..=n as i64)
        .map(R::from_int)
        .fold(R::one(), |product, k| product * k)
        .recip()
}

/// The coefficient of each of some [`Words`].
pub type Series<R> = Vec<Complex<R>>;

/// One factor of a method: the flow of part 0 or 1, or a step of the base, which is 0, with its weight.
pub type Step<R> = (usize, Complex<R>);

/// Some wanted words and all their factors, which is what a product of series needs.
#[derive(Clone, Debug)]
pub struct Words<R> {
    alphabet: Alphabet,
    /// The wanted words and their factors, the shorter first.
    all: Vec<Word>,
    degrees: Vec<u32>,
    /// The place in `all` of each wanted word.
    wanted: Vec<usize>,
    /// For each word, its range in `cuts`: the places of the two pieces, for each way to cut it.
    ranges: Vec<Range<usize>>,
    cuts: Vec<[u32; 2]>,
    /// For each kind of step, its series for the weight 1.
    units: Vec<Vec<R>>,
}

impl<R: Real> Words<R> {
    /// The words that a series needs to give the coefficients of these `wanted` ones.
    pub fn new(alphabet: &Alphabet, wanted: &[Word]) -> Self {
        let (mut found, mut pending) = (
            BTreeSet::new(),
            Vec::from_iter(wanted.iter().map(|word| &word[..])),
        );
        while let Some(word) = pending.pop() {
            if found.insert((word.len(), word)) && !word.is_empty() {
                pending.extend([&word[1..], &word[..word.len() - 1]]);
            }
        }
        found.insert((0, &[]));
        let places = HashMap::<_, _>::from_iter(found.iter().map(|entry| entry.1).zip(0u32..));
        let (mut ranges, mut cuts) = (Vec::new(), Vec::new());
        for &(len, word) in &found {
            cuts.extend((0..=len).map(|at| [places[&word[..at]], places[&word[at..]]]));
            ranges.push(cuts.len() - len - 1..cuts.len());
        }
        let is_parts = *alphabet == Alphabet::Parts;
        let unit = |kind: u8| {
            let coefficient = |&(len, word): &(usize, &[u8])| match is_parts
                && word.iter().any(|&letter| letter != kind)
            {
                true => R::zero(),
                false => inverse_factorial(len),
            };
            Vec::from_iter(found.iter().map(coefficient))
        };
        Self {
            alphabet: alphabet.clone(),
            degrees: found.iter().map(|entry| alphabet.degree(entry.1)).collect(),
            wanted: wanted
                .iter()
                .map(|word| places[&word[..]] as usize)
                .collect(),
            units: (0..=u8::from(is_parts)).map(unit).collect(),
            all: found.iter().map(|entry| entry.1.to_vec()).collect(),
            ranges,
            cuts,
        }
    }

    /// The degree of the word at each place of a series.
    pub fn degrees(&self) -> &[u32] {
        &self.degrees
    }

    /// The series of the identity.
    pub fn one(&self) -> Series<R> {
        let mut one = vec![Complex::default(); self.all.len()];
        one[0] = R::one().into();
        one
    }

    /// The series of one step.
    pub fn step(&self, (kind, weight): Step<R>) -> Series<R> {
        let most = self.degrees.iter().max().map_or(0, |&most| most as usize);
        let powers =
            std::iter::successors(Some(Complex::from(R::one())), |power| Some(power * weight));
        let powers = Vec::from_iter(powers.take(most + 1));
        let terms = self.degrees.iter().zip(&self.units[kind]);
        terms
            .map(|(&degree, &unit)| powers[degree as usize] * unit)
            .collect()
    }

    fn coefficient(&self, place: usize, first: &[Complex<R>], second: &[Complex<R>]) -> Complex<R> {
        let cuts = self.cuts[self.ranges[place].clone()].iter();
        cuts.map(|&[a, b]| first[a as usize] * second[b as usize])
            .sum()
    }

    /// The series of `first`, and then `second`.
    pub fn product(&self, first: &[Complex<R>], second: &[Complex<R>]) -> Series<R> {
        Vec::from_iter((0..self.all.len()).map(|place| self.coefficient(place, first, second)))
    }

    /// The series of these steps in turn.
    pub fn of(&self, steps: &[Step<R>]) -> Series<R> {
        (steps.iter()).fold(self.one(), |series, &step| {
            self.product(&series, &self.step(step))
        })
    }

    /// The logarithm of a series that starts with 1: x − x²/2 + x³/3 − … for the rest x.
    pub fn logarithm(&self, series: &[Complex<R>]) -> Series<R> {
        let mut rest = series.to_vec();
        rest[0] = Complex::default();
        let (mut sum, mut power) = (rest.clone(), rest.clone());
        for k in 2..=self.all.last().map_or(0, Vec::len) as i64 {
            power = self.product(&power, &rest);
            let factor = R::ratio(if k % 2 == 0 { -1 } else { 1 }, k);
            sum.iter_mut()
                .zip(&power)
                .for_each(|(sum, term)| *sum += term * factor);
        }
        sum
    }

    /// The coefficient of each wanted word.
    pub fn wanted(&self, series: &[Complex<R>]) -> Vec<Complex<R>> {
        self.wanted.iter().map(|&place| series[place]).collect()
    }

    /// Sets the coefficient of each wanted word.
    pub fn set(
        &self,
        series: &mut [Complex<R>],
        coefficients: impl IntoIterator<Item = Complex<R>>,
    ) {
        self.wanted
            .iter()
            .zip(coefficients)
            .for_each(|(&place, coefficient)| series[place] = coefficient);
    }

    /// By how much the coefficient of each wanted word misses that in the exact flow.
    pub fn residuals(&self, series: &[Complex<R>]) -> Vec<Complex<R>> {
        let residual = |&place: &usize| series[place] - self.alphabet.exact::<R>(&self.all[place]);
        self.wanted.iter().map(residual).collect()
    }

    /// The series of these steps, and for each step the derivatives of the wanted coefficients by its weight.
    pub fn with_slopes(&self, steps: &[Step<R>]) -> (Series<R>, Vec<Vec<Complex<R>>>) {
        let mut later = vec![self.one()];
        for &step in steps.iter().skip(1).rev() {
            later.push(self.product(&self.step(step), &later[later.len() - 1]));
        }
        let (mut earlier, mut slopes) = (self.one(), Vec::new());
        for (&(kind, weight), later) in steps.iter().zip(later.iter().rev()) {
            // A word of degree d bears wᵈ, so its derivative is d/w times itself.
            let weight = if weight.l1_norm() < R::from_f64(1e-20) {
                R::from_f64(1e-20).into()
            } else {
                weight
            };
            let (mut step, inverse) = (self.step((kind, weight)), weight.inv());
            let next = self.product(&earlier, &step);
            for (term, &degree) in step.iter_mut().zip(&self.degrees) {
                *term *= inverse * R::from_int(degree.into());
            }
            let changed = self.product(&std::mem::replace(&mut earlier, next), &step);
            slopes.push(
                self.wanted
                    .iter()
                    .map(|&place| self.coefficient(place, &changed, later))
                    .collect(),
            );
        }
        (earlier, slopes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lyndon_words_are_as_many_as_the_known_conditions() {
        let counts = |alphabet: Alphabet| {
            Vec::from_iter((1..=9).map(|degree| alphabet.lyndon_words(degree, usize::MAX).len()))
        };
        assert_eq!(counts(Alphabet::Parts), [2, 1, 2, 3, 6, 9, 18, 30, 56]);
        assert_eq!(
            counts(Alphabet::of_base(Orders::symmetric(2), 9)),
            [1, 0, 1, 1, 2, 2, 4, 5, 8]
        );
    }

    #[test]
    fn strangs_method_has_its_known_brackets_and_slopes() {
        let words = Words::<f64>::new(&Alphabet::Parts, &[vec![0, 0, 1], vec![0, 1, 1]]);
        let steps = |b: f64| [(0, 0.5.into()), (1, b.into()), (0, 0.5.into())];
        let (series, slopes) = words.with_slopes(&steps(1.0));
        // The error is −[A, [A, B]]/24 + [[A, B], B]/12, and the coefficients are b/8 and b²/4.
        let found = [
            words.wanted(&words.logarithm(&series)),
            words.residuals(&words.of(&steps(1.0))),
            slopes[1].clone(),
        ]
        .concat();
        let known = [-1.0 / 24.0, 1.0 / 12.0, -1.0 / 24.0, 1.0 / 12.0, 0.125, 0.5];
        assert!(
            found
                .iter()
                .zip(known)
                .all(|(found, known)| (found - known).norm() < 1e-15),
            "{found:?}"
        );
    }
}
