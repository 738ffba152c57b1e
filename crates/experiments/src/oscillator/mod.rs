//! The harmonic oscillator: Table 1, and the drift of the energy.

mod table;
mod terms;

use pseudosym_plot::{Axis, LinePlot, Series};
use pseudosym_splitting::Oscillator;
pub use terms::{LeadingTerms, Term};

use crate::Error;
use crate::energy::{self, History};
use crate::ladder::observed_orders;
use crate::report::{Claim, Folder, Section, Table, row, scientific};
use crate::runs::{Run, Runner};
use crate::scheme::{Base, Scheme};
use crate::span::Span;

/// The longest steps at which the drift is measured, τ = 0.4.
const COARSEST: Span = Span {
    t_end: 10_000,
    steps: 25_000,
};

/// The figure of the energy's history is at τ = 0.2.
const SHOWN: u32 = 1;

fn spans(quick: bool) -> impl Iterator<Item = Span> {
    (0..if quick { 3 } else { 4 }).map(|times| COARSEST.halved(times))
}

fn run(scheme: &Scheme, span: Span) -> Run {
    let method = scheme.method.clone();
    let nanoseconds = 400.0 * (method.work() + 1) as f64 * f64::from(span.steps);
    Run::new(
        format!("oscillator {method} energy, {span}"),
        nanoseconds,
        move |progress| {
            let (system, start) = (Oscillator::default(), [2.5.into(), 0.0.into()]);
            History::record(
                &system,
                |system, x| system.energy(x),
                &start,
                &method,
                span,
                progress,
            )
        },
    )
}

pub(crate) fn runs(quick: bool) -> Vec<Run> {
    let mut runs = vec![run(&Base::Strang.level(0), COARSEST.halved(SHOWN))];
    for scheme in Base::Strang.schemes().skip(1) {
        runs.extend(spans(quick).map(|span| run(&scheme, span)));
    }
    runs
}

fn add_drift(
    section: &mut Section,
    quick: bool,
    runner: &Runner,
    folder: &Folder,
) -> Result<(), Error> {
    let axes = (
        Axis::log("step τ"),
        Axis::log("relative energy drift per unit time"),
    );
    // The empty curve keeps each level in the colour that it has in the other figures.
    let mut plot = LinePlot::new(axes.0, axes.1)
        .title("Harmonic oscillator")
        .series(Series::new("", []));
    let mut data = Table::new("base,level,step,drift");
    let power = Base::Strang.claimed_degree();
    for scheme in Base::Strang.schemes().skip(1) {
        let mut points = Vec::new();
        for span in spans(quick) {
            let (step, drift) = (
                span.step::<f64>(),
                History::of(&run(&scheme, span), runner)?.drift,
            );
            data.push(row![
                scheme.base.name(),
                scheme.level,
                step,
                scientific(drift)
            ]);
            points.push((step, drift.abs()));
        }
        let orders = observed_orders(points.iter().map(|point| point.1), 0.0);
        let subject = format!("{scheme}: power of τ in the energy's drift");
        section
            .claims
            .push(Claim::order(subject, power, &orders, false));
        plot = plot.series(crate::report::curve(&scheme, points, power, 1));
    }
    let caption = "The size of the drift: the least-squares slope of the relative energy error \
        against time, until t = 10000. Dashed lines have the claimed power of τ.";
    section
        .figures
        .push(folder.line_plot("oscillator-drift", &plot, &data, caption.into())?);
    Ok(())
}

pub(crate) fn section(quick: bool, runner: &Runner, folder: &Folder) -> Result<Section, Error> {
    let mut section = Section {
        title: "Harmonic oscillator",
        setting: "H = (p² + q²)/2, split into drift and kick. The long runs start from \
            (q, p) = (2.5, 0)."
            .into(),
        corrections: vec![
            "The paper's Table 1 truncates its digits and does not round them.".into(),
        ],
        ..Section::default()
    };
    table::add(&mut section, folder)?;
    let span = COARSEST.halved(SHOWN);
    let runs = Base::Strang
        .schemes()
        .map(|scheme| (scheme.clone(), run(&scheme, span)));
    section.figures.push(energy::figure(
        "oscillator-energy",
        section.title,
        span,
        runs,
        runner,
        folder,
    )?);
    add_drift(&mut section, quick, runner, folder)?;
    Ok(section)
}
