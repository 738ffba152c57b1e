//! The complex Ginzburg–Landau equation: the solution in colour, and convergence.

use ndarray::Array2;
use pseudosym_core::{Complex, DoubleDouble};
use pseudosym_plot::HeatMap;

use super::convergence;
use crate::Error;
use crate::ladder::Ladders;
use crate::problem::{Problem, ginzburg_landau};
use crate::report::{Figure, Folder, Section, Table, row};
use crate::runs::{Run, Runner};
use crate::scheme::{Base, Scheme};
use crate::span::Span;

const PICTURED: Span = Span {
    t_end: 100,
    steps: 2000,
};
const STEPS_A_ROW: u32 = 4;

const CORRECTIONS: [&str; 3] = [
    "The grid is x = −100 + 200j/N, not j/N.",
    "The last formula for v and w needs exp(−βL/2) in place of exp(−βL).",
    "Positive real parts are not enough for stability. A weight a of the linear part needs \
     |arg a| + |arg α| ≤ 90°, and α = 1 + i takes 45°. The methods strang-r2, strang-r3 and \
     complex4-r4 exceed the rest. The paper's grid is coarse enough to hide that, but on 32768 \
     points at τ = 0.1 they would return garbage, and pseudosym refuses to run them.",
];

fn pictured_scheme() -> Scheme {
    Base::Strang.level(2)
}

/// The real and imaginary parts of the field, row after row in time.
pub(crate) fn picture_run() -> Run {
    let method = pictured_scheme().method;
    let nanoseconds = Problem::GinzburgLandau.nanoseconds::<DoubleDouble>(&method, PICTURED.steps);
    Run::new(
        format!("cgl {method} picture, {PICTURED}"),
        nanoseconds,
        move |progress| {
            let (system, start) = ginzburg_landau::<DoubleDouble>()?;
            let parts = |u: &Complex<DoubleDouble>| [u.re.hi(), u.im.hi()];
            let mut numbers: Vec<_> = start.iter().flat_map(parts).collect();
            let mut solver = PICTURED.solver(&system, &method, &start)?;
            PICTURED.march(&mut solver, progress, |taken, state| {
                if taken.is_multiple_of(STEPS_A_ROW) {
                    numbers.extend(state.iter().flat_map(parts));
                }
            })?;
            Ok(numbers)
        },
    )
}

/// A row for each time, under a header of the positions.
fn table(x: &[f64], t: &[f64], values: &Array2<f64>) -> Table {
    let positions: Vec<_> = x.iter().map(f64::to_string).collect();
    let mut table = Table::new(&format!("t,{}", positions.join(",")));
    for (t, values) in t.iter().zip(values.rows()) {
        let cells = values.iter().map(|value| format!("{value:.4e}"));
        table.push(row![t].into_iter().chain(cells).collect());
    }
    table
}

fn pictures(runner: &Runner, folder: &Folder) -> Result<Vec<Figure>, Error> {
    let x = ginzburg_landau::<f64>()?.0.grid().axes()[0]
        .coordinates()
        .to_vec();
    let time = |taken| f64::from(taken * PICTURED.t_end) / f64::from(PICTURED.steps);
    let t: Vec<_> = (0..=PICTURED.steps)
        .step_by(STEPS_A_ROW as usize)
        .map(time)
        .collect();
    let numbers = runner.numbers(&picture_run())?;
    let field: &[[f64; 2]] = numbers.as_chunks().0;
    let picture = |name, label, signed: bool, value: fn([f64; 2]) -> f64| {
        let values = Array2::from_shape_fn((t.len(), x.len()), |(row, column)| {
            value(field[row * x.len() + column])
        });
        let map = HeatMap::new(&x, &t, values.view())
            .title(format!("Ginzburg–Landau, {label}"))
            .labels("x", "t", label);
        let caption = format!(
            "{label} until t = {}. The paper names no method; here it is {} with τ = {}.",
            PICTURED.t_end,
            pictured_scheme(),
            PICTURED.step::<f64>()
        );
        let map = if signed { map.diverging() } else { map };
        folder.heat_map(name, &map, &table(&x, &t, &values), caption)
    };
    Ok(vec![
        picture("cgl-squared-modulus", "|u|²", false, |[re, im]| {
            re * re + im * im
        })?,
        picture("cgl-real-part", "Re u", true, |[re, _]| re)?,
    ])
}

pub(crate) fn section(
    ladders: &Ladders,
    runner: &Runner,
    folder: &Folder,
) -> Result<Section, Error> {
    let mut figures = pictures(runner, folder)?;
    figures.extend(convergence::figures(ladders, folder)?);
    Ok(Section {
        title: "The complex Ginzburg–Landau equation",
        setting: format!(
            "∂u/∂t = (1 + i)∆u + u − (1 + 2i)|u|²u on 512 points of the periodic [−100, 100], from \
             u = 0.8 sech²(x − 10) + 0.8 sech²(x + 10). {}",
            convergence::setting(ladders)
        ),
        corrections: CORRECTIONS.map(String::from).into(),
        tables: Vec::new(),
        figures,
        claims: ladders.order_claims(),
    })
}
