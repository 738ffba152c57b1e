//! The report card of a method.

pub(crate) mod expansion;
mod oscillator;

use std::fmt;

use expansion::{effective_error, generalised_order, leading_errors};
use pseudosym_core::coeffs::words::{Alphabet, Word, is_lyndon};
use pseudosym_core::{Action, Complex, DoubleDouble, Method, Orders, Structure};

/// The facts of a method, on a problem in two parts. It displays as a table.
///
/// Errors are by words: those in the terms Y₁, Y₃, … of the base for a composition, and those in A and B for
/// any other method. What would take minutes is left out, and so is what needs Strang's method as the base if that is another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Card {
    /// The name of the method.
    pub name: String,
    /// Where the method comes from.
    pub source: String,
    /// The order, pseudo-symmetry and pseudo-symplecticity on a real problem, with projection after each step.
    pub orders: Orders,
    /// The order, pseudo-symmetry and pseudo-symplecticity without projection.
    pub unprojected_orders: Orders,
    /// The order on q″ = f(q), with the drift as A.
    pub nystrom_order: u32,
    /// The generalised order (r₁, r₂, …), where the error is O(ετ^r₁ + ε²τ^r₂ + …) for a part B of size ε.
    pub generalised_order: Vec<u32>,
    /// The basic steps in a step, and those on its longest chain.
    pub work: [u64; 2],
    /// Each Lyndon word of the degree after the order, with its coefficient in the error unless that is zero. The largest come first.
    /// It is empty where a mean inside a composition adds an error that is no sum of words.
    pub leading_errors: Vec<(String, f64)>,
    /// The effective error s·‖e‖^(1/p), for the work s, the order p, and the residuals e of all
    /// words of degree p + 1. At a given error, the work of methods of one order is in proportion
    /// to it.
    pub effective_error: Option<f64>,
    /// The method's place in the catalogue, by effective error.
    pub rank: Option<Rank>,
    /// The ωτ up to which no step amplifies a harmonic oscillator by more than a millionth.
    pub stability_interval: Option<f64>,
    /// The largest |argument| of the weights of A and of B, in degrees.
    pub arguments: [f64; 2],
    /// The largest |arg α|, in degrees, for which the method takes uₜ = α∆u as A on any grid.
    /// `None` if it takes no diffusion.
    pub sector: Option<f64>,
    /// The complex times that A and B have covered after each of their flows, along the first branch.
    pub paths: [Vec<Complex<f64>>; 2],
}

/// A method's place among those of the catalogue that have its order, and can be written in its letters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rank {
    /// The method's place, from 1 for the best.
    pub place: usize,
    /// The other methods in the ranking, each with its effective error, the best first.
    pub others: Vec<(String, f64)>,
}

/// The flows of the first branch.
#[derive(Clone, Default)]
struct Path {
    flows: Vec<(usize, Complex<DoubleDouble>)>,
    /// Whether some branch needs the parts, and not just the base.
    needs_parts: bool,
}

impl Action for Path {
    fn flow(&mut self, part: usize, weight: Complex<DoubleDouble>) {
        let before = self
            .flows
            .pop_if(|last| last.0 == part)
            .map_or(Complex::default(), |last| last.1);
        self.flows.push((part, before + weight));
        self.needs_parts = true;
    }

    fn basic(&mut self, weight: Complex<DoubleDouble>) {
        let needs_parts = self.needs_parts;
        self.strang(weight);
        self.needs_parts = needs_parts;
    }

    fn add(&mut self, other: Self, _: [Complex<DoubleDouble>; 2]) {
        self.needs_parts |= other.needs_parts;
    }
}

fn size(method: &Method, errors: &[(Word, f64)]) -> f64 {
    effective_error(
        method.work(),
        method.order(),
        errors.iter().map(|error| error.1),
    )
}

fn rank(method: &Method, alphabet: &Alphabet, own: f64) -> Rank {
    let other = |name: String| {
        let other = Method::named(&name)
            .ok()
            .filter(|other| other.order() == method.order() && other.key() != method.key())?;
        let fits = *alphabet == Alphabet::Parts || !other.act_on(Path::default()).needs_parts;
        Some((
            name,
            size(&other, &fits.then(|| leading_errors(&other, alphabet))??),
        ))
    };
    let mut others = Vec::from_iter(Method::names().filter_map(other));
    others.sort_by(|a, b| a.1.total_cmp(&b.1));
    Rank {
        place: 1 + others
            .iter()
            .filter(|other| other.1 < own * (1.0 - 1e-9))
            .count(),
        others,
    }
}

impl Card {
    /// Works out the facts of a method.
    pub fn of(method: &Method) -> Self {
        let (path, is_over_strang) = (method.act_on(Path::default()), method.basic_order() == 2);
        let structure = if is_over_strang {
            Structure::split(2, 2)
        } else {
            Structure::basic_integrator(2, method.basic_order())
        };
        let orders = |method: &Method, structure: Structure| {
            method
                .properties(&structure)
                .map_or(method.orders(), |own| own.orders())
        };
        let properties = method.properties(&structure);
        let argument = |part| {
            properties.as_ref().map_or(f64::NAN, |own| {
                own.largest_argument(if is_over_strang { part } else { 0 })
                    .to_degrees()
            })
        };
        let alphabet = match path.needs_parts {
            true => Alphabet::Parts,
            false => Alphabet::of_base(Orders::symmetric(method.basic_order()), method.order() + 1),
        };
        let errors = leading_errors(method, &alphabet);
        let effective_error = errors.as_ref().map(|errors| size(method, errors));
        let mut terms = errors.clone().unwrap_or_default();
        terms.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let least = method.epsilon().sqrt() * terms.first().map_or(0.0, |term| term.1.abs());
        terms.retain(|term| term.1.abs() > least);
        // The square of an imaginary error has no Lyndon word.
        let has_lyndon = terms.iter().any(|term| is_lyndon(&term.0));
        let shown = terms
            .iter()
            .filter(|term| !has_lyndon || is_lyndon(&term.0));
        let leading_errors =
            Vec::from_iter(shown.map(|(word, error)| (alphabet.spell(word), *error)));
        let covered = |part: usize| {
            let weights = path
                .flows
                .iter()
                .filter(|flow| flow.0 == part)
                .map(|flow| Complex::new(flow.1.re.hi(), flow.1.im.hi()));
            let sums = weights.scan(Complex::default(), |sum, weight| {
                *sum += weight;
                Some(*sum)
            });
            Vec::from_iter([Complex::default()].into_iter().chain(sums))
        };
        Self {
            name: method.name().into(),
            source: method.source().into(),
            orders: method.orders(),
            unprojected_orders: orders(&method.unprojected(), structure.complex_valued()),
            nystrom_order: orders(method, structure.nystrom()).order(),
            generalised_order: if is_over_strang {
                generalised_order(method)
            } else {
                vec![method.order()]
            },
            work: [method.work(), method.critical_path()],
            leading_errors,
            effective_error,
            rank: effective_error
                .filter(|_| is_over_strang)
                .map(|own| rank(method, &alphabet, own)),
            stability_interval: is_over_strang
                .then(|| oscillator::stability_interval(method))
                .flatten(),
            arguments: [0, 1].map(argument),
            sector: Some(90.0 - argument(0)).filter(|sector| *sector >= 0.0),
            paths: [0, 1].map(covered),
        }
    }
}

impl fmt::Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 4;
        let mut row = |label: &str, text: String| {
            writeln!(f, "{label:22}{}", text.replace(char::is_control, " "))
        };
        let (orders, plain) = (self.orders, self.unprojected_orders);
        row("method", self.name.clone())?;
        row("source", self.source.clone())?;
        row(
            "order",
            format!(
                "{} with projection, {} without, {} on q″ = f(q)",
                orders.order(),
                plain.order(),
                self.nystrom_order
            ),
        )?;
        row(
            "generalised order",
            format!(
                "({})",
                Vec::from_iter(self.generalised_order.iter().map(u32::to_string)).join(", ")
            ),
        )?;
        row("pseudo-symmetry", orders.pseudo_symmetry().to_string())?;
        row(
            "pseudo-symplecticity",
            orders.pseudo_symplecticity().to_string(),
        )?;
        row(
            "work",
            format!(
                "{} in basic steps, {} on the longest chain",
                self.work[0], self.work[1]
            ),
        )?;
        for (index, (word, error)) in self.leading_errors.iter().take(SHOWN).enumerate() {
            row(
                if index == 0 { "leading errors" } else { "" },
                format!("{error:+.3e}  {word}"),
            )?;
        }
        row(
            "effective error",
            self.effective_error
                .map_or("not known by words".into(), |error| format!("{error:.4}")),
        )?;
        if let Some(Rank { place, others }) = &self.rank {
            let best = others
                .iter()
                .take(SHOWN - 1)
                .map(|(name, error)| format!("{name} {error:.4}"));
            let best = Vec::from_iter(best).join(", ");
            row(
                "rank",
                format!(
                    "{place} of {} of its order{}{best}",
                    others.len() + 1,
                    if others.is_empty() {
                        ""
                    } else {
                        "; the best others: "
                    }
                ),
            )?;
        }
        if let Some(interval) = self.stability_interval {
            row("oscillator", format!("stable up to ωτ = {interval:.4}"))?;
        }
        row(
            "largest arguments",
            format!(
                "{:.1}° for A, {:.1}° for B",
                self.arguments[0], self.arguments[1]
            ),
        )?;
        row(
            "diffusion",
            self.sector
                .map_or("none, since A goes backwards".into(), |sector| {
                    format!("α∆u as A, for |arg α| up to {sector:.1}°")
                }),
        )
    }
}
