//! The catalogue of methods, as a table.

use super::families;
use crate::table::table;

/// The table that `pseudosym methods` prints.
pub fn method_table() -> String {
    let mut rows = vec![["method", "order", "work", "angle", "suits", "source"].map(String::from)];
    rows.extend(
        families::<f64>()
            .iter()
            .flat_map(|family| family.catalogue()),
    );
    format!(
        "{}\n\n\
         work:  the cost of a step, where one of `strang`, or one evaluation of N, is 1.\n\
         angle: the largest argument of a time step of the linear part. On fine grids, it and the\n       \
         argument of the diffusion coefficient must add up to at most 90°.\n\
         Any splitting takes a suffix -r<k> or -t<k>, for k levels of the recursion.\n\
         `taylor` takes an analytic ODE; `taylor1` to `taylor100` keep to one order.\n\
         `radau` takes any stiff equation, and any condition at a wall; `radau1`, `radau5` and so on to `radau29` keep to one order.\n\
         The exponential methods take any equation with linear conditions; `adams2` to `adams20` exist too.\n\
         `pseudosym methods NAME` gives the report card of a splitting, or of a file with your own table.",
        table(&rows)
    )
}
