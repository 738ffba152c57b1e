//! The order of each family on an equation with a derivative in N.

use crate::exact::{BURGERS, error};

fn order(method: &str, steps: u32) -> f64 {
    let [coarse, fine] = [steps, 2 * steps].map(|steps| {
        let (method, step) = (
            format!("time.method={method}"),
            format!("time.step=1/{steps}"),
        );
        error(
            BURGERS,
            &[&method, &step, "time.precision=dd", "domain.x.points=96"],
        )
    });
    (coarse / fine).log2()
}

#[test]
fn exponential_methods_have_their_orders() {
    let adams = [2, 3, 4, 6, 8, 10].map(|order| (format!("adams{order}"), order));
    for (method, expected) in [("etdrk4".into(), 4), ("krogstad4".into(), 4)]
        .into_iter()
        .chain(adams)
    {
        let order = order(&method, 128);
        assert!(
            (order - f64::from(expected)).abs() < 0.4,
            "{method}: {order}"
        );
    }
}

#[test]
fn splittings_keep_their_orders_with_a_numerical_flow() {
    for (method, expected) in [("strang", 2.0), ("strang-r1", 4.0), ("strang-r2", 6.0)] {
        let order = order(method, 16);
        assert!((order - expected).abs() < 0.3, "{method}: {order}");
    }
}
