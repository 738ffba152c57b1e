//! The paper's Table 1, and the claims that the leading terms decide exactly.

use pseudosym_core::Degree;
use pseudosym_plot::superscript;

use super::{LeadingTerms, Term};
use crate::Error;
use crate::report::{Claim, Folder, Section, Table, row};
use crate::scheme::{Base, Scheme};

/// The entries of Table 1 for each level from Strang's splitting, as the paper prints them.
const PRINTED: [[(&str, &str, u32); 4]; 3] = [
    [
        ("error_12", "-1/180", 5),
        ("error_21", "-1/120", 5),
        ("symmetry_11", "-1/1728", 8),
        ("determinant", "-1/1728", 8),
    ],
    [
        ("error_12", "3.8e-5", 7),
        ("error_21", "5.1e-5", 7),
        ("symmetry_11", "5.4e-6", 8),
        ("determinant", "5.4e-6", 8),
    ],
    [
        ("error_11", "5.8e-9", 8),
        ("error_22", "5.8e-9", 8),
        ("symmetry_11", "-1.1e-8", 8),
        ("determinant", "-1.1e-8", 8),
    ],
];

/// Whether a value is a printed fraction, or starts with the two digits of a printed decimal.
fn prints_as(value: f64, printed: &str) -> bool {
    match printed.strip_prefix("-1/") {
        Some(denominator) => denominator
            .parse()
            .is_ok_and(|d: f64| (value * d + 1.0).abs() < 1e-14),
        None => {
            let unit = 10f64.powf(value.abs().log10().floor() - 1.0);
            format!("{:.1e}", (value / unit).trunc() * unit) == printed
        }
    }
}

fn quantities(terms: &LeadingTerms) -> [(&'static str, Option<Term>); 6] {
    let [[e11, e12], [e21, e22]] = terms.error();
    [
        ("error_11", e11),
        ("error_12", e12),
        ("error_21", e21),
        ("error_22", e22),
        ("symmetry_11", terms.symmetry()[0][0]),
        ("determinant", terms.determinant()),
    ]
}

fn show(term: Option<Term>) -> String {
    term.map_or("0".into(), |term| {
        format!(
            "{:.4e} τ{}",
            term.coefficient(),
            superscript(term.power() as i32)
        )
    })
}

/// One less than the lowest power among `terms`.
fn degree(terms: &[Option<Term>]) -> Degree {
    let powers = terms.iter().flatten().map(|term| term.power());
    powers
        .min()
        .map_or(Degree::Exact, |power| Degree::UpTo(power.saturating_sub(1)))
}

fn orders_claim(scheme: &Scheme, terms: &LeadingTerms) -> Claim {
    let mut subject = format!("{scheme}: order");
    let mut claimed = vec![Degree::UpTo(scheme.claimed_order())];
    let mut measured = vec![degree(terms.error().as_flattened())];
    if scheme.level > 0 {
        subject += ", pseudo-symmetry, pseudo-symplecticity";
        claimed.extend([Degree::UpTo(scheme.base.claimed_degree()); 2]);
        measured.extend([
            degree(terms.symmetry().as_flattened()),
            degree(&[terms.determinant()]),
        ]);
    }
    let list = |degrees: &[Degree]| {
        degrees
            .iter()
            .map(Degree::to_string)
            .collect::<Vec<_>>()
            .join(", ")
    };
    Claim::new(
        subject,
        list(&claimed),
        list(&measured),
        claimed == measured,
    )
}

fn printed_claims(scheme: &Scheme, terms: &LeadingTerms) -> Vec<Claim> {
    let (Base::Strang, level @ 1..) = (scheme.base, scheme.level as usize) else {
        return Vec::new();
    };
    let claim = |(name, printed, power): (&str, &str, u32)| {
        let term = quantities(terms)
            .into_iter()
            .find(|entry| entry.0 == name)
            .and_then(|entry| entry.1);
        Claim::new(
            format!("{scheme}: {name} in Table 1"),
            format!("{printed} τ{}", superscript(power as i32)),
            show(term),
            term.is_some_and(|term| {
                term.power() == power && prints_as(term.coefficient(), printed)
            }),
        )
    };
    PRINTED[level - 1].map(claim).into()
}

/// Adds Table 1 and its claims to `section`, and writes it as `oscillator-terms.csv`.
pub(super) fn add(section: &mut Section, folder: &Folder) -> Result<(), Error> {
    let mut data = Table::new("base,level,quantity,power,coefficient");
    let mut shown =
        Table::new("Method,error_11,error_12,error_21,error_22,symmetry_11,determinant");
    let mut printed = Vec::new();
    for scheme in Scheme::all() {
        let terms = LeadingTerms::of(&scheme.method)?;
        section.claims.push(orders_claim(&scheme, &terms));
        printed.extend(printed_claims(&scheme, &terms));
        let mut cells = row![scheme];
        for (name, term) in quantities(&terms) {
            cells.push(show(term));
            if let Some(term) = term {
                let coefficient = format!("{:.10e}", term.coefficient());
                data.push(row![
                    scheme.base.name(),
                    scheme.level,
                    name,
                    term.power(),
                    coefficient
                ]);
            }
        }
        shown.push(cells);
    }
    section.claims.extend(printed);
    let caption = "Table 1, with the levels over complex4 added: the first term of each entry of \
        M_H − ψ(τ) (error), of the first entry of ψ(τ)ψ(−τ) − I (symmetry), and of det ψ(τ) − 1 \
        (determinant). Each method took one step for 64 values of τ on the unit circle, and \
        the terms are the Fourier coefficients of the results.";
    section
        .tables
        .push(folder.listing("oscillator-terms", shown, &data, caption.into())?);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn printed_digits_are_truncated_and_fractions_exact() {
        assert!(prints_as(3.88e-5, "3.8e-5") && prints_as(-1.164e-8, "-1.1e-8"));
        assert!(!prints_as(3.79e-5, "3.8e-5") && !prints_as(1.164e-8, "-1.1e-8"));
        assert!(prints_as(-1.0 / 180.0, "-1/180") && !prints_as(-0.005555, "-1/180"));
    }

    #[test]
    fn a_method_of_another_order_fails_its_claims() {
        let (claimed, actual) = (Base::Strang.level(2), Base::Strang.level(1));
        let terms = LeadingTerms::of(&actual.method).unwrap();
        let mut claims = printed_claims(&claimed, &terms);
        claims.push(orders_claim(&claimed, &terms));
        assert!(
            claims
                .iter()
                .all(|claim| claim.verdict() == crate::Verdict::Fails)
        );
    }
}
