//! Methods by name, what they report, and their table in the manual.

use std::fmt::Write;
use std::path::Path;

use pseudosym_core::{Degree, Error, Method, Properties, Structure};

use crate::orders::CATALOGUE;

const GENERAL: Structure = Structure::split(2, 2);

#[test]
fn a_name_may_have_any_case_and_a_wrong_one_gets_the_nearest() -> Result<(), Error> {
    assert_eq!(Method::named(" Kahan-LI8-T2 ")?.name(), "kahan-li8-t2");
    for (typed, meant) in [
        ("strnag", "strang"),
        ("yoshida", "yoshida6"),
        ("kahan_li8", "kahan-li8"),
        ("triplejump6", "triple-jump6"),
        ("complx4-r3", "complex4-r3"),
    ] {
        let error = Method::named(typed).unwrap_err();
        assert!(
            matches!(&error, Error::UnknownMethod { nearest, .. } if nearest[0] == meant),
            "{error}"
        );
    }
    for name in ["", "-r", "-r1", "γ-t2", "strang-r1-r1", &"é".repeat(10_000)] {
        assert!(matches!(
            Method::named(name),
            Err(Error::UnknownMethod { .. })
        ));
    }
    Ok(())
}

#[test]
fn the_recursion_reports_its_orders_and_costs() -> Result<(), Error> {
    for (name, order, degree, work, path) in [
        ("strang-r1", 4, 7, 2, 2),
        ("strang-r2", 6, 7, 8, 4),
        ("strang-t3", 7, 7, 32, 8),
        ("complex4-r4", 11, 11, 1024, 64),
        ("triple-jump4-r1", 6, 11, 6, 6),
        ("yoshida6-r1", 8, 15, 14, 14),
        ("bccm6-r1", 8, 15, 28, 14),
    ] {
        let method = Method::named(name)?;
        let (orders, degree) = (method.orders(), Degree::UpTo(degree));
        assert_eq!(
            (orders.order(), method.work(), method.critical_path()),
            (order, work, path),
            "{name}"
        );
        assert_eq!(
            (orders.pseudo_symmetry(), orders.pseudo_symplecticity()),
            (degree, degree),
            "{name}"
        );
    }
    let argument = Method::named("strang-r3")?
        .properties(&GENERAL)?
        .largest_argument(1);
    assert!((argument.to_degrees() - 90.0 * 71.0 / 105.0).abs() < 1e-12);
    Ok(())
}

const INTRODUCTION: &str = "\
# Methods

`Method::named` takes these names in any letter case. A published method is also a constructor
(`Method::kahan_li8()`), and a jump comes from `Method::from_family`. [Choosing a method](choosing.md)
says which to take.

Over any symmetric method, `<name>-r<k>` is k levels of the recursion and `<name>-t<k>` is its flat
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

const REGENERATE: &str = "UPDATE_DOCS=1 cargo test -p pseudosym-core catalogue";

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
    let degrees = |part| Properties::largest_argument(&general, part).to_degrees();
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
    let rows = CATALOGUE.iter().map(row).collect::<Result<String, _>>()?;
    let page = format!("{INTRODUCTION}{rows}\nThis page is generated by `{REGENERATE}`.\n");
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/methods.md");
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
