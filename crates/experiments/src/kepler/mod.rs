//! Kepler's problem: the error in energy, and the measured orders.

mod defects;
mod orbit;

pub(crate) use orbit::exact_state;
use pseudosym_core::DoubleDouble;
use pseudosym_plot::{Axis, LinePlot};

use crate::Error;
use crate::energy::{self, History};
use crate::ladder::{Ladder, Ladders, State, observed_orders};
use crate::problem::{Problem, kepler};
use crate::report::{Claim, Figure, Folder, Section, Table, curve, row, scientific};
use crate::runs::{Run, Runner};
use crate::scheme::{Base, Scheme};
use crate::span::Span;

const LONG: Span = Span {
    t_end: 10_000,
    steps: 200_000,
};

const CORRECTION: &str = "The paper sees an order between 7 and 8 for level 3 over Strang's \
    splitting, and leaves it unexplained. The order is 7, but its error constant is so small that \
    the next term prevails at usual step sizes: compare the terms in τ⁸ and τ⁹ in Table 1. Here \
    the two terms cancel near τ = 0.01, which bends the curve, and order 7 shows beyond \
    it. The top level over complex4 looks better than 11 for the same reason.";

fn long_run(scheme: &Scheme) -> Run {
    let method = scheme.method.clone();
    let nanoseconds = Problem::Kepler.nanoseconds::<DoubleDouble>(&method, LONG.steps);
    Run::new(
        format!("kepler {method} energy, {LONG}"),
        nanoseconds,
        move |progress| {
            let (system, start) = kepler()?;
            History::record(
                &system,
                |system, x| system.energy(x),
                &start,
                &method,
                LONG,
                progress,
            )
        },
    )
}

pub(crate) fn runs() -> Vec<Run> {
    let long = Base::Strang.schemes().map(|scheme| long_run(&scheme));
    long.chain(defects::runs()).collect()
}

/// The signed relative error in energy.
fn energy_error(state: &State) -> Result<f64, Error> {
    let (system, start) = kepler::<DoubleDouble>()?;
    let state: Vec<_> = state.iter().map(|value| value.re).collect();
    let initial = system.energy(&start)?;
    Ok(((system.energy(&state)? - initial) / initial).hi())
}

fn energy_errors(ladder: &Ladder) -> Result<Vec<f64>, Error> {
    let errors = ladder.states.iter().map(|(_, state)| energy_error(state));
    errors.map(|error| error.map(f64::abs)).collect()
}

fn convergence_figure(
    ladders: &Ladders,
    base: Base,
    floor: f64,
    folder: &Folder,
) -> Result<Figure, Error> {
    let t_end = ladders.study.t_end;
    let axes = (
        Axis::log("1/τ"),
        Axis::log(format!("relative energy error at t = {t_end}")),
    );
    let mut plot = LinePlot::new(axes.0, axes.1)
        .title(format!("Kepler, from {}", base.title()))
        .floor(floor, "round-off");
    let mut data = Table::new("base,level,steps,q1,q2,p1,p2,relative_energy_error");
    for ladder @ Ladder { scheme, states } in ladders.over(base) {
        let mut points = Vec::new();
        for ((span, state), error) in states.iter().zip(energy_errors(ladder)?) {
            let mut cells = row![base.name(), scheme.level, span.steps];
            cells.extend(state.iter().map(|value| format!("{:.31e}", value.re)));
            cells.push(scientific(error));
            data.push(cells);
            points.push((span.step::<f64>().recip(), error));
        }
        plot = plot.series(curve(scheme, points, scheme.claimed_order(), -1));
    }
    let origin = match base {
        Base::Strang => "The paper gives no step sizes; here they are those of its other figures.",
        Base::Complex4 => "The paper has no such figure.",
    };
    let caption = format!(
        "The relative error in energy at t = {t_end}, from {}. Dashed lines have the claimed orders. {origin}",
        base.title()
    );
    folder.line_plot(
        &format!("kepler-{}-energy", base.name()),
        &plot,
        &data,
        caption,
    )
}

fn energy_claim(ladders: &Ladders, ladder: &Ladder, floor: f64) -> Result<Claim, Error> {
    let orders = observed_orders(energy_errors(ladder)?, floor);
    let subject = format!("{}: order of the energy error", ladder.scheme);
    Ok(Claim::order(
        subject,
        ladder.scheme.claimed_order(),
        &orders,
        ladders.study.quick,
    ))
}

pub(crate) fn section(
    ladders: &Ladders,
    runner: &Runner,
    folder: &Folder,
) -> Result<Section, Error> {
    let mut section = Section {
        title: "Kepler's problem",
        setting: "H = |p|²/2 − 1/|q| in the plane, from the pericentre of the ellipse of \
            eccentricity 0.6, split into drift and kick. An order is read from the distance \
            between the states at t = 20 for τ and τ/2, with τ = 0.05, 0.025, …"
            .into(),
        corrections: vec![CORRECTION.into()],
        claims: ladders.order_claims(),
        ..Section::default()
    };
    let gap = |a: &State, b: &State| Ok((energy_error(a)? - energy_error(b)?).abs());
    let floor = ladders.study.floor_of(runner, gap)?;
    for ladder in ladders.over(Base::Strang) {
        section.claims.push(energy_claim(ladders, ladder, floor)?);
    }
    for base in Base::ALL {
        section
            .figures
            .push(convergence_figure(ladders, base, floor, folder)?);
    }
    let runs = Base::Strang
        .schemes()
        .map(|scheme| (scheme.clone(), long_run(&scheme)));
    section.figures.push(energy::figure(
        "kepler-evolution",
        "Kepler",
        LONG,
        runs,
        runner,
        folder,
    )?);
    defects::add(&mut section, runner, folder)?;
    Ok(section)
}
