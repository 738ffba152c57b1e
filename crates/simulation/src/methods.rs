//! The catalogue of methods, as a table.

use pseudosym_core::{Method, Structure};
use pseudosym_pde::exponential;

use crate::units::table;

/// The table that `pseudosym methods` prints.
pub fn method_table() -> String {
    let row = |name: String| {
        let method = Method::named(&name).ok()?;
        let real = method.properties(&Structure::split(1, 2)).ok()?;
        let angle = real.largest_argument(0).to_degrees();
        let suits = match angle {
            0.0 => "both",
            _ if real.weights(0).iter().all(|weight| weight.im == 0.0) => "dispersion",
            ..90.0 => "diffusion",
            _ => "neither",
        };
        let (order, work) = (real.order().to_string(), real.work().to_string());
        Some([
            name,
            order,
            work,
            format!("{angle:.1}°"),
            suits.into(),
            method.source().into(),
        ])
    };
    let mut rows = vec![["method", "order", "work", "angle", "suits", "source"].map(String::from)];
    rows.extend(Method::names().filter_map(row));
    let listed = ["adams", "adams4", "adams6", "adams8", "etdrk4", "krogstad4"];
    rows.extend(
        listed
            .iter()
            .flat_map(|name| exponential::Method::named(name))
            .map(|method| {
                let order = if method.chooses_order() {
                    "own".into()
                } else {
                    method.order::<f64>().to_string()
                };
                [
                    method.name(),
                    order,
                    method.evaluations().to_string(),
                    "".into(),
                    "any L".into(),
                    method.source().into(),
                ]
            }),
    );
    format!(
        "{}\n\n\
         work:  the cost of a step, where one of `strang`, or one evaluation of N, is 1.\n\
         angle: the largest argument of a time step of the linear part. On fine grids, it and the\n       \
         argument of the diffusion coefficient must add up to at most 90°.\n\
         Any symmetric method takes a suffix -r<k> or -t<k>, for k levels of the recursion.\n\
         The exponential methods, listed last, take any equation; `adams2` to `adams20` exist too.",
        table(&rows)
    )
}
