//! A family of methods that is added from outside: Heun's explicit rule, for one real field.

use std::sync::Arc;

use pseudosym_core::{Bookmark, FlowError, Integrator, Real, Steps};
use pseudosym_expr::graph::Values;
use pseudosym_pde::{Probe, sampling};
use pseudosym_simulation::unstable::{Family, Method, Model, Piece, Solver, State};
use pseudosym_simulation::{Check, Complex, Error, Problem, Simulation};

#[derive(Debug)]
struct Heun;

impl<R: Real> Family<R> for Heun {
    fn method(&self, name: &str) -> Result<Option<Arc<dyn Method<R>>>, Error> {
        Ok((name == "heun").then(|| Arc::new(Heun) as _))
    }

    fn suggestions(&self, _: &str) -> Vec<String> {
        vec!["heun".into()]
    }
}

impl<R: Real> Method<R> for Heun {
    fn name(&self) -> String {
        "heun".into()
    }

    fn order(&self) -> u32 {
        2
    }

    fn work(&self) -> u64 {
        2
    }

    fn memory(&self, model: &Model<R>, _: bool) -> Result<f64, Error> {
        Ok(6.0 * model.state_bytes())
    }

    fn solver(
        &self,
        model: &Model<R>,
        piece: &Piece<R>,
        steps: Steps<R>,
        start: Bookmark<R>,
        state: State<R>,
    ) -> Result<Solver<R>, Error> {
        let (grid, rate) = (model.grid(), piece.equations.rates().next().unwrap());
        let rate = sampling::tabulate(rate, &mut |part| sampling::Points::of(grid).table(part));
        let rate = Probe::new(grid, &[Values::Real], &rate.map_err(model.locate())?).unwrap();
        Ok(Solver::with_integrator(
            Explicit(rate),
            steps,
            start,
            state,
        )?)
    }
}

struct Explicit<R>(Probe<R>);

impl<R: Real> Integrator<Complex<R>> for Explicit<R> {
    fn order(&self) -> u32 {
        2
    }

    fn step(&mut self, t: R, h: R, state: &mut [Complex<R>]) -> Result<(), FlowError> {
        let euler = self
            .0
            .values(t, state)?
            .zip(&*state)
            .map(|(rate, u)| u + rate * h);
        let euler = Vec::from_iter(euler);
        for ((u, rate), first) in state
            .iter_mut()
            .zip(self.0.values(t + h, &euler)?)
            .zip(&euler)
        {
            *u = (*u + first + rate * h) * R::ratio(1, 2);
        }
        Ok(())
    }
}

fn heat(setting: &str) -> Problem {
    let text = r#"
        domain.x = { range = [0, "2*pi"], points = 8 }
        fields.u = { initial = "cos(x)", equation = "lap(u)" }
        time = { end = 1, step = 0.01, method = "heun" }"#;
    let problem = text.parse::<Problem>().unwrap().set(setting).unwrap();
    problem.with_family(&Heun)
}

#[test]
fn a_problem_can_name_it_in_either_precision_and_resume_with_it() {
    for precision in ["time.precision=f64", "time.precision=dd"] {
        let (problem, mut saved) = (heat(precision), Vec::new());
        let mut run = Simulation::new(&problem).unwrap();
        run.advance_to(0.5).unwrap();
        run.save(&mut saved).unwrap();
        let mut run = Simulation::restore(&problem, std::io::Cursor::new(saved)).unwrap();
        run.advance_to(1.0).unwrap();
        let expected = (1.0 - 0.01 + 0.01f64.powi(2) / 2.0).powi(100);
        assert!((run.field("u").unwrap()[[0]].re - expected).abs() < 1e-14);
        assert_eq!((run.method(), run.findings()), ("heun", &[][..]));
    }
}

#[test]
fn it_gets_adaptive_steps_a_report_and_a_suggestion() {
    let mut run = Simulation::new(&heat("time.tolerance=1e-7")).unwrap();
    run.advance_to(1.0).unwrap();
    assert!((run.field("u").unwrap()[[0]].re - (-1f64).exp()).abs() < 1e-5);
    assert!(
        Check::new(&heat("time.end=2"))
            .unwrap()
            .to_string()
            .contains("heun: order 2")
    );
    let slip = Check::new(&heat("time.method=huen")).unwrap_err();
    assert!(
        slip.to_string().contains("nearest names are heun"),
        "{slip}"
    );
}
