//! Agreement with the values in `fixtures`. `--nocapture` shows the worst of each file.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use ndarray::Array1;
use pseudosym_core::{Complex, DoubleDouble, Method, Real};
use pseudosym_experiments::{LeadingTerms, Problem};

use crate::fixture::{Row, rows};

type State = Array1<Complex<DoubleDouble>>;

/// Several rows and tests need the same run, which is done once.
fn final_state<R: Real>(problem: Problem, method: &Method, t_end: u32, steps: u32) -> State {
    static RUNS: Mutex<BTreeMap<String, Arc<OnceLock<State>>>> = Mutex::new(BTreeMap::new());
    let key = format!("{problem} {method} {} {t_end} {steps}", R::NAME);
    let slot = RUNS.lock().unwrap().entry(key).or_default().clone();
    let widen = |z: Complex<R>| Complex::new(z.re.to_double_double(), z.im.to_double_double());
    let run = || {
        problem
            .final_state::<R>(method, t_end, steps)
            .unwrap()
            .mapv(widen)
    };
    slot.get_or_init(run).clone()
}

fn problem(row: &Row) -> Problem {
    match row.text("problem") {
        "fisher" => Problem::Fisher,
        "cgl" => Problem::GinzburgLandau,
        other => panic!("no problem is called {other}"),
    }
}

/// Checks that `gap` is below `tolerance` on every row, of which there must be `count`.
fn check<'a>(
    what: &str,
    rows: impl IntoIterator<Item = Row<'a>>,
    count: usize,
    tolerance: f64,
    gap: impl Fn(&Row) -> f64,
) {
    let checked = |row| {
        let gap = gap(&row);
        assert!(gap < tolerance, "off by {gap:e} in {row:?}");
        gap
    };
    let gaps: Vec<_> = rows.into_iter().map(checked).collect();
    assert_eq!(gaps.len(), count);
    println!(
        "{what}: within {:.1e}",
        gaps.into_iter().fold(0.0, f64::max)
    );
}

#[test]
fn oscillator_terms() {
    check(
        "oscillator terms",
        rows(include_str!("fixtures/oscillator.csv")),
        42,
        1e-9,
        |row| {
            let terms = LeadingTerms::of(&row.method()).unwrap();
            let term = match row.text("quantity") {
                "error_11" => terms.error()[0][0],
                "error_12" => terms.error()[0][1],
                "error_21" => terms.error()[1][0],
                "error_22" => terms.error()[1][1],
                "symmetry_11" => terms.symmetry()[0][0],
                _ => terms.determinant(),
            };
            assert_eq!(term.unwrap().power(), row.get::<u32>("power"), "{row:?}");
            (term.unwrap().coefficient() / row.get::<f64>("coefficient") - 1.0).abs()
        },
    );
}

#[test]
fn kepler_states() {
    check(
        "Kepler states",
        rows(include_str!("fixtures/kepler.csv")),
        8,
        1e-26,
        |row| {
            let state =
                final_state::<DoubleDouble>(Problem::Kepler, &row.method(), 20, row.get("steps"));
            let expected = ["q1", "q2", "p1", "p2"].map(|column| row.get::<DoubleDouble>(column));
            let gaps = state
                .iter()
                .zip(expected)
                .map(|(found, expected)| (found - expected).norm().hi());
            gaps.fold(0.0, f64::max)
        },
    );
}

fn check_fields<R: Real>(tolerance: f64) {
    let what = format!("fields in {}", R::NAME);
    check(
        &what,
        rows(include_str!("fixtures/fields.csv")),
        60,
        tolerance,
        |row| {
            let state = final_state::<R>(
                problem(row),
                &row.method(),
                row.get("t_end"),
                row.get("steps"),
            );
            assert_eq!(state.len(), row.get::<usize>("points"));
            let expected = Complex::<DoubleDouble>::new(row.get("u_re"), row.get("u_im"));
            (state[row.get::<usize>("index")] - expected).norm().hi()
        },
    );
}

#[test]
fn fields_in_double_double() {
    check_fields::<DoubleDouble>(1e-24);
}

#[test]
fn fields_in_f64() {
    check_fields::<f64>(1e-11);
}

fn check_successive_errors(name: &str, t_end: &str, count: usize) {
    let mut rows = rows(include_str!("fixtures/successive-errors.csv"));
    rows.retain(|row| row.text("problem") == name && row.text("t_end") == t_end);
    check(
        &format!("{name} errors at t = {t_end}"),
        rows,
        count,
        1e-5,
        |row| {
            let steps: u32 = row.get("steps");
            let state = |steps| {
                final_state::<DoubleDouble>(problem(row), &row.method(), row.get("t_end"), steps)
            };
            let error =
                (state(steps) - state(2 * steps)).fold(0f64, |most, gap| most.max(gap.norm().hi()));
            (error / row.get::<f64>("error") - 1.0).abs()
        },
    );
}

#[test]
fn successive_errors_of_fisher() {
    check_successive_errors("fisher", "10", 26);
}

#[test]
fn successive_errors_of_ginzburg_landau() {
    check_successive_errors("cgl", "10", 15);
}

#[test]
fn successive_errors_of_ginzburg_landau_at_the_top_levels() {
    check_successive_errors("cgl", "1", 3);
}
