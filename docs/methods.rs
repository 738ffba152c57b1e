//! Generates the table of methods from the code, and fails if the page is stale.

use std::fmt::Write;
use std::path::Path;

use pseudosym_pde::exponential;
use pseudosym_splitting::{DoubleDouble, Error, Method, Structure};

const GENERAL: Structure = Structure::split(2, 2);

const INTRODUCTION: &str = "\
# Methods

`Method::named` takes these names in any letter case. A published method is also a constructor
(`Method::kahan_li8()`), and a jump comes from `Method::from_family`. [Choosing a method](choosing.md)
says which to take.

Over any method, `<name>-r<k>` is k levels of the recursion and `<name>-t<k>` is its flat
variant, which has the same orders and work. The table lists the useful ones. A step may take at most
100,000 basic steps.

| Column | Meaning |
|---|---|
| Order | On a general real problem. In brackets, the order where it differs: on q″ = f(t, q), or on a complex-valued problem, which is not projected. |
| Symmetry, symplecticity | The degree q to which each holds: the defect of a step is O(τ^(q+1)). |
| Work | Basic steps in a step, on a real problem. A step of Strang's method counts 1, and so does a pair of flows. |
| Path | Basic steps on the longest chain, which is the work with unlimited threads. |
| Arguments | The largest argument among the weights of part 0, and of part 1. 0° is forwards in real time, and 180° backwards. |
| Estimate | Whether adaptive steps on a real problem get their error estimate for free, or by step doubling at three times the work. |
| Basic | Whether the method can run over [your own basic integrator](ode.md#your-own-basic-integrator). |
| Source | “After” marks coefficients that meet the order conditions but were not compared with the authors' printed table. |

| Name | Order | Symmetry | Symplecticity | Work | Path | Arguments | Estimate | Basic | Source |
|---|---|---|---|---|---|---|---|---|---|
";

const EXPONENTIAL: &str = "
## Exponential methods

A problem file and `exponential::Method::named` take these names. `adams` picks its own order. `adams2`
to `adams20` keep to theirs, except while a lower one is more accurate, as where theirs is unstable.

| Name | Order in `f64`, and in double-double | Evaluations of N in a step | Source |
|---|---|---|---|
";

const REFERENCES: &str = concat!(
    "
## Methods for ODEs

`taylor` takes [a typed ODE](ode.md#the-method) whose formulas are analytic, and picks its order from the tolerance.
`taylor1` to `taylor100` keep to theirs. Its steps are chosen after Jorba and Zou (2005).

`radau` is the implicit method Radau IIA, after Hairer and Wanner (1996), and takes any typed equation. It picks its stages from
the tolerance. `radau1`, `radau5` and so on to `radau29` keep to that order.
",
    "\n## References\n\n",
    include_str!("../crates/coeffs/src/references.md"),
    "\nFor the exponential methods:\n\n",
    include_str!("../crates/exponential/src/references.md"),
    "
For ODEs:

- E. Hairer and G. Wanner (1996). *Solving Ordinary Differential Equations II*. Second edition, Springer.
- À. Jorba and M. Zou (2005). *A software package for the numerical integration of ODEs by means of high-order Taylor methods*. Experimental Mathematics 14, 99–117.
",
);

fn exponential_row(name: &str) -> String {
    let method = exponential::Method::named(name).unwrap();
    let up_to = if method.chooses_order() { "up to " } else { "" };
    let (short, long) = (method.order::<f64>(), method.order::<DoubleDouble>());
    let (evaluations, source) = (method.evaluations(), method.source());
    format!("| `{name}` | {up_to}{short}, {long} | {evaluations} | {source} |\n")
}

const REGENERATE: &str = "UPDATE_DOCS=1 cargo test -p pseudosym-manual --test methods";

fn row(method: &Method) -> Result<String, Error> {
    let general = method.properties(&GENERAL)?;
    let mut order = general.order().to_string();
    for (label, structure) in [
        ("q″", GENERAL.nystrom()),
        ("complex", GENERAL.complex_valued()),
    ] {
        let special = method.properties(&structure)?.order();
        if special != general.order() {
            write!(order, " ({label}: {special})").unwrap();
        }
    }
    let degrees = |part| general.largest_argument(part).to_degrees();
    let runs_on_basic = method
        .properties(&Structure::basic_integrator(2, 2))
        .is_ok();
    let cells = [
        format!("`{method}`"),
        order,
        general.orders().pseudo_symmetry().to_string(),
        general.orders().pseudo_symplecticity().to_string(),
        general.work().to_string(),
        general.critical_path().to_string(),
        format!("{:.1}°, {:.1}°", degrees(0), degrees(1)).replace(".0°", "°"),
        if general.has_free_estimate() {
            "free"
        } else {
            "doubling"
        }
        .into(),
        if runs_on_basic { "yes" } else { "no" }.into(),
        method.source().into(),
    ];
    Ok(format!("| {} |\n", cells.join(" | ")))
}

#[test]
fn the_manual_lists_the_methods_as_they_are() -> Result<(), Box<dyn std::error::Error>> {
    let rows = Method::names()
        .map(|name| row(&name.parse()?))
        .collect::<Result<String, _>>()?;
    let exponential = ["adams", "adams8", "etdrk4", "krogstad4"]
        .map(exponential_row)
        .concat();
    let page = format!(
        "{INTRODUCTION}{rows}{EXPONENTIAL}{exponential}{REFERENCES}\nThis page is generated by `{REGENERATE}`.\n"
    );
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("methods.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &page)?;
    }
    let written = std::fs::read_to_string(path)?;
    assert!(
        written.lines().eq(page.lines()),
        "docs/methods.md is stale; run `{REGENERATE}`"
    );
    Ok(())
}
