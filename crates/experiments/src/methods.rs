//! The paper's claims on the cost and the coefficients of its methods, which need no run.

use pseudosym_core::{Family, Method, Structure};

use crate::Error;
use crate::report::{Claim, Folder, Section, Table, row};
use crate::scheme::{Base, Scheme};

const CORRECTIONS: [&str; 4] = [
    "Only the end of a step takes a real part. Each inner level averages two branches, in complex \
     arithmetic.",
    "The second branch swaps γ and its conjugate, and conjugates nothing else. The paper's \
     overline would conjugate the coefficients of complex4 too, and that leaves every level at \
     order 5.",
    "The paper counts 2ⁱ basic steps for level i. That is the critical path, with unlimited \
     threads. The work is 4ⁱ basic steps, or half that from a base with real coefficients. The \
     cost figures show both.",
    "Two formulas are misprinted. The exponent in the polar form of γ lacks its factor i, and the \
     denominator of the complex triple jump needs a plus sign.",
];

/// The largest |argument| among the weights of these parts, in degrees.
fn argument(method: &Method, parts: &[usize]) -> Result<f64, Error> {
    let properties = method.properties(&Structure::split(2, 2))?;
    let arguments = parts.iter().map(|&part| properties.largest_argument(part));
    Ok(arguments.fold(0.0, f64::max).to_degrees())
}

fn argument_claims() -> Result<[Claim; 3], Error> {
    let (strang, complex4) = (Base::Strang.level(3), Base::Complex4.level(4));
    let claim = |scheme: &Scheme, what, parts: &[usize], share: f64, exact: bool| {
        let measured = argument(&scheme.method, parts)? / 90.0;
        let holds = if exact {
            (measured - share).abs() < 1e-12
        } else {
            measured < share
        };
        let claimed = format!("{}{share:.4}", if exact { "" } else { "below " });
        let subject = format!("{scheme}: largest argument of {what}, in right angles");
        Ok::<_, Error>(Claim::new(
            subject,
            claimed,
            format!("{measured:.4}"),
            holds,
        ))
    };
    Ok([
        claim(&strang, "any weight", &[0, 1], 71.0 / 105.0, true)?,
        claim(&complex4, "a weight of part a", &[0], 1888.0 / 3465.0, true)?,
        claim(&complex4, "any weight", &[0, 1], 0.96, false)?,
    ])
}

/// That the weights of a family keep positive real parts up to the order `claimed`.
fn barrier_claim(family: Family, claimed: u32) -> Result<Claim, Error> {
    let method = Method::named(&format!("{}{claimed}", family.name()))?;
    let measured = argument(&method, &[0, 1])?;
    let subject = format!("{method}: largest argument of any weight");
    Ok(Claim::new(
        subject,
        "below 90°",
        format!("{measured:.2}°"),
        measured < 90.0,
    ))
}

fn cost_claims() -> Result<Vec<Claim>, Error> {
    let path = Base::Strang.level(2).critical_path();
    let mut claims = vec![Claim::new(
        "strang-r2: basic steps, with branches in parallel",
        4,
        path,
        path == 4,
    )];
    for (name, claimed) in [
        ("double-jump6", 16),
        ("triple-jump6", 9),
        ("triple-jump4-r1", 6),
        ("yoshida6-r1", 14),
    ] {
        let work = Method::named(name)?.work();
        claims.push(Claim::new(
            format!("{name}: basic steps"),
            claimed,
            work,
            work == claimed,
        ));
    }
    Ok(claims)
}

pub(crate) fn section(folder: &Folder) -> Result<Section, Error> {
    let mut table = Table::new("method,order,work,critical_path,argument_a,argument_b");
    for scheme in Scheme::all() {
        let degrees = |part| argument(&scheme.method, &[part]).map(|angle| format!("{angle:.2}"));
        let (order, work, path) = (scheme.method.order(), scheme.work(), scheme.critical_path());
        table.push(row![scheme, order, work, path, degrees(0)?, degrees(1)?]);
    }
    let caption = "Work and critical path in steps of the base, and the largest argument of a \
        weight in degrees. Part a is the drift or the linear part.";
    let shown = Table {
        rows: table.rows.clone(),
        ..Table::new("Method,Order,Work,Critical path,Part a,Part b")
    };
    let mut claims = cost_claims()?;
    claims.extend(argument_claims()?);
    for (family, order) in [
        (Family::DoubleJump, 6),
        (Family::ComplexTripleJump, 8),
        (Family::AlternatingTripleJump, 14),
    ] {
        claims.push(barrier_claim(family, order)?);
    }
    Ok(Section {
        title: "The methods",
        setting: "Level i of the recursion, R⁽ⁱ⁾, takes two complex steps of the level below in \
            both orders and averages the results. Level 0 is the base S: Strang's splitting, or \
            complex4, the paper's splitting of order 4 with complex coefficients."
            .into(),
        corrections: CORRECTIONS.map(String::from).into(),
        tables: vec![folder.listing("methods", shown, &table, caption.into())?],
        figures: Vec::new(),
        claims,
    })
}
