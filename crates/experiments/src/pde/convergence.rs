//! The figures of successive errors against the step and against the cost.

use pseudosym_plot::{Axis, LinePlot};

use crate::Error;
use crate::ladder::Ladders;
use crate::report::{Figure, Folder, Table, curve, row, scientific};
use crate::scheme::{Base, Scheme};
use crate::span::Span;

/// What the errors are drawn against.
struct Abscissa {
    name: &'static str,
    label: &'static str,
    caption: &'static str,
    /// As in [`curve`].
    direction: i32,
    value: fn(&Scheme, Span) -> f64,
}

const ABSCISSAE: [Abscissa; 3] = [
    Abscissa {
        name: "step",
        label: "step τ",
        caption: "against the step",
        direction: 1,
        value: |_, span| span.step(),
    },
    Abscissa {
        name: "work",
        label: "steps of S, in all",
        caption: "against the work: the cost on one thread",
        direction: -1,
        value: |scheme, span| scheme.work() as f64 * f64::from(span.steps),
    },
    Abscissa {
        name: "path",
        label: "steps of S on the critical path",
        caption: "against the critical path: the cost with unlimited threads, as the paper counts it",
        direction: -1,
        value: |scheme, span| scheme.critical_path() as f64 * f64::from(span.steps),
    },
];

fn figure(ladders: &Ladders, base: Base, x: &Abscissa, folder: &Folder) -> Result<Figure, Error> {
    let (problem, t_end) = (ladders.study.problem, ladders.study.t_end);
    let mut plot = LinePlot::new(Axis::log(x.label), Axis::log("successive error E"))
        .title(format!("{problem}, T = {t_end}, from {}", base.title()))
        .floor(ladders.floor, "round-off");
    let mut data = Table::new(&format!("base,level,steps,{},error", x.name));
    for ladder in ladders.over(base) {
        let (scheme, mut points) = (&ladder.scheme, Vec::new());
        for (span, error) in ladder.successive_errors() {
            let value = (x.value)(scheme, span);
            data.push(row![
                base.name(),
                scheme.level,
                span.steps,
                value,
                scientific(error)
            ]);
            points.push((value, error));
        }
        plot = plot.series(curve(scheme, points, scheme.claimed_order(), x.direction));
    }
    let name = format!("{}-{}-{}", problem.name(), base.name(), x.name);
    let caption = format!(
        "Successive errors from {} at T = {t_end}, {}. Dashed lines have the claimed orders.",
        base.title(),
        x.caption
    );
    folder.line_plot(&name, &plot, &data, caption)
}

pub(super) fn figures(ladders: &Ladders, folder: &Folder) -> Result<Vec<Figure>, Error> {
    let pair = |x| Base::ALL.map(|base| figure(ladders, base, x, folder));
    ABSCISSAE.iter().flat_map(pair).collect()
}

/// The sentences that say what the figures show.
pub(super) fn setting(ladders: &Ladders) -> String {
    format!(
        "The successive error E is the largest difference between the solutions at T = {} for τ \
         and τ/2, with τ = 0.1/2ʲ and j = 1, …, 7. A ladder ends before it would reach the \
         round-off floor, {:.0e}: a hundred times the round-off that short runs show.",
        ladders.study.t_end, ladders.floor
    )
}
