//! Fisher's equation: convergence, and the blow-up that the paper steps over.

use pseudosym_core::FlowError;

use super::convergence;
use crate::Error;
use crate::ladder::Ladders;
use crate::problem::fisher;
use crate::report::{Folder, Section};
use crate::scheme::Base;
use crate::span::Span;

/// When a run that does not ask to continue finds the solution blowing up, if it does.
fn blow_up_time() -> Result<Option<f64>, Error> {
    let (system, start) = fisher::<f64>()?;
    let span = Span {
        t_end: 10,
        steps: 4000,
    };
    match span.solve(&system, &Base::Strang.level(1).method, &start, None) {
        Ok(_) => Ok(None),
        Err(Error::Solver(pseudosym_core::Error::Flow {
            time,
            cause: FlowError::BlowUp { within },
            ..
        })) => Ok(Some(time + within)),
        Err(error) => Err(error),
    }
}

pub(crate) fn section(ladders: &Ladders, folder: &Folder) -> Result<Section, Error> {
    let mut figures = convergence::figures(ladders, folder)?;
    let mut corrections = Vec::new();
    if let Some(time) = blow_up_time()? {
        corrections.push(format!(
            "This solution does not exist until T = 10. Its mean turns negative, and it goes to −∞ \
             at t = {time:.2}. By then it is constant in space, so the closed-form logistic flow \
             carries it through the pole. The paper's figures and these show convergence to that \
             continuation. Any other run of pseudosym stops at a blow-up, with an error."
        ));
        for figure in &mut figures {
            figure.caption +=
                &format!(" The solution is continued through its blow-up at t = {time:.2}.");
        }
    }
    Ok(Section {
        title: "Fisher's equation",
        setting: format!(
            "∂u/∂t = ∆u + u(1 − u) on the periodic [0, 1], from u = sin 2πx. The paper gives no \
             grid; here it has 64 points. {}",
            convergence::setting(ladders)
        ),
        corrections,
        tables: Vec::new(),
        figures,
        claims: ladders.order_claims(),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_solution_blows_up_where_an_implicit_solver_stops() {
        let time = super::blow_up_time().unwrap().unwrap();
        approx::assert_abs_diff_eq!(time, 5.0556, epsilon = 0.003);
    }
}
