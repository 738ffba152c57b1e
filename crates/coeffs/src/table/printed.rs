//! Numbers as papers and programs print them, with the digits that they were given to.

use std::str::FromStr;

use crate::{Complex, DoubleDouble, Error, Float, Real, Scalar};

/// A coefficient that knows how many digits it has.
///
/// A float has those of its shortest decimal. Text may be as papers and Fortran print it:
/// `0.78451 36104`, `−0.1177D+01`, `1.2_dp`, `7/24`, `3.1 × 10^{-2}`, `0.25 + 0.32i` or `(0.25, 0.32)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Printed(pub(super) [Part; 2]);

/// A real or an imaginary part.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Part {
    pub value: DoubleDouble,
    /// The decimal place of its last digit. A whole number or a fraction has 0, and is exact.
    pub places: i32,
}

impl Printed {
    /// The value of the coefficient, as it was printed.
    pub fn value(&self) -> Complex<DoubleDouble> {
        Complex::new(self.0[0].value, self.0[1].value)
    }

    pub(super) fn conj(mut self) -> Self {
        self.0[1].value = -self.0[1].value;
        self
    }
}

impl<S: Scalar> From<S> for Printed {
    fn from(number: S) -> Self {
        let part = |x: S::Real| {
            let value = x.to_double_double();
            let is_float = S::Real::epsilon().as_f64() > 1e-20 || x.as_f64() == 0.0;
            let decimal = is_float
                .then(|| real(&format!("{:e}", x.as_f64())))
                .flatten();
            decimal.unwrap_or(Part { value, places: 40 })
        };
        Self([part(number.re()), part(number.im())])
    }
}

/// A real number with no spaces, in lower case.
fn real(text: &str) -> Option<Part> {
    if let Some((above, below)) = text.split_once('/') {
        let [above, below] = [real(above)?, real(below).filter(|_| !below.contains('/'))?];
        let places = if above.places == 0 {
            below.places
        } else {
            above.places
        };
        return Some(Part {
            value: above.value / below.value,
            places,
        });
    }
    // A suffix such as `_dp` names a Fortran kind.
    let text = text
        .split_once('_')
        .filter(|parts| parts.1.chars().all(char::is_alphanumeric))
        .map_or(text, |parts| parts.0);
    let (digits, exponent) = text.split_once(['e', 'd', 'q']).unwrap_or((text, "0"));
    let exponent = i32::from(exponent.parse::<i16>().ok()?);
    let decimals = digits
        .split_once('.')
        .map_or(0, |parts| parts.1.len().min(1000));
    let value = DoubleDouble::from_decimal(&format!("{digits}e{exponent}")).ok()?;
    digits
        .contains(|c: char| c.is_ascii_digit())
        .then_some(Part {
            value,
            places: (decimals as i32 - exponent).max(0),
        })
}

/// An imaginary number, with its unit before or after it.
fn imaginary(text: &str) -> Option<Part> {
    let (sign, rest) = text.split_at(usize::from(text.starts_with(['+', '-'])));
    let (rest, below) = rest.split_at(
        rest.find('/')
            .filter(|_| !rest.ends_with(['i', 'j']))
            .unwrap_or(rest.len()),
    );
    let size = rest
        .strip_prefix(['i', 'j'])
        .or(rest.strip_suffix(['i', 'j']))?
        .trim_matches('*');
    real(&format!(
        "{sign}{}{below}",
        if size.is_empty() { "1" } else { size }
    ))
}

fn complex(text: &str) -> Option<[Part; 2]> {
    let text = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
        .unwrap_or(text);
    if let Some((re, im)) = text.split_once(',') {
        return Some([real(re)?, real(im)?]);
    }
    let sum = |(at, _)| Some([real(&text[..at])?, imaginary(&text[at..])?]);
    (real(text).map(|re| [re, Part::default()]))
        .or_else(|| Some([Part::default(), imaginary(text)?]))
        .or_else(|| text.match_indices(['+', '-']).take(4).find_map(sum))
}

impl FromStr for Printed {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let spelled = text
            .to_lowercase()
            .replace("\\times", "*")
            .replace("\\cdot", "*")
            .replace("\\,", "");
        let spelled = if spelled.contains("\\frac") {
            spelled.replace("\\frac", "").replace("}{", "/")
        } else {
            spelled
        };
        let plain = |c: char| match c {
            '−' | '–' | '—' | '‐' | '‑' => Some('-'),
            '×' | '·' | '⋅' | 'x' => Some('*'),
            '{' | '}' | '$' => None,
            _ => Some(c).filter(|c| !c.is_whitespace()),
        };
        let plain = String::from_iter(spelled.chars().filter_map(plain)).replace("*10^", "e");
        // No number is longer, and a longer chain of fractions would fill the stack.
        let parts = complex(if plain.len() < 1000 { &plain } else { "" });
        let parts = parts.filter(|parts| parts.iter().all(|part| part.value.is_finite()));
        parts.map(Self).ok_or_else(|| Error::NotANumber {
            text: text.trim().chars().take(60).collect(),
        })
    }
}

#[test]
fn numbers_read_as_they_are_printed() {
    for (text, re, im, places) in [
        ("0.78451 36104", 0.7845136104, 0.0, 10),
        ("−0.1177D+01", -1.177, 0.0, 3),
        ("1.25_dp", 1.25, 0.0, 2),
        ("-.5q-1", -0.05, 0.0, 2),
        ("-\\frac{3}{4}", -0.75, 0.0, 0),
        ("-3/4", -0.75, 0.0, 0),
        ("$3.1 \\times 10^{-2}$", 0.031, 0.0, 3),
        ("2.5e-1 - 3.2e-1i", 0.25, -0.32, 2),
        ("0.25 + i 0.32", 0.25, 0.32, 2),
        ("1/4 - i/8", 0.25, -0.125, 0),
        ("(0.25d0, -0.32d0)", 0.25, -0.32, 2),
        ("(0.25+0.32j)", 0.25, 0.32, 2),
    ] {
        let Printed([a, b]) = text.parse().unwrap();
        assert_eq!(
            (a.value.hi(), b.value.hi(), a.places),
            (re, im, places),
            "{text}"
        );
    }
    for text in [
        "",
        "0.1.2",
        "0.1 - 0.2",
        "nan",
        "1/0",
        "e5",
        "0.1 + 0.2k",
        "1e999",
    ] {
        assert!(text.parse::<Printed>().is_err(), "{text}");
    }
}
