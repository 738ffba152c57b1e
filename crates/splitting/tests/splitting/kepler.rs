//! Kepler's problem against 45-digit runs, and the diagnostics on it.

use pseudosym_splitting::{DoubleDouble as Dd, *};

#[test]
fn states_agree_with_an_independent_program() -> Result<(), Error> {
    let kepler = Kepler::<Dd>::default();
    let start = kepler.pericentre(Dd::ratio(6, 10))?;
    for line in include_str!("kepler.csv").lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let method = Method::named(cells[0])?.recursive(cells[1].parse().unwrap())?;
        let step = Dd::ratio(20, cells[2].parse().unwrap());
        let mut solver = Solver::new(&kepler, &method, Steps::fixed(step), &start)?;
        solver.advance_to(20.into())?;
        for (&found, text) in solver.state().iter().zip(&cells[3..7]) {
            let miss = (found - text.parse().unwrap()).hi().abs();
            assert!(miss < 1e-26, "{method}: {miss:e}");
        }
        let drift = kepler.energy(solver.state())? / kepler.energy(&start)? - 1.into();
        let expected: f64 = cells[7].parse().unwrap();
        assert!((drift.hi().abs() / expected - 1.0).abs() < 1e-8, "{method}");
    }
    Ok(())
}

#[test]
fn defects_show_the_claimed_degrees() -> Result<(), Error> {
    let kepler = Kepler::<Dd>::default();
    let state = [1.0, 0.1, -0.15, 1.05].map(Dd::from);
    // Steps short enough for the leading term to rule, and long enough to stay above round-off.
    for (name, degree, longer) in [
        ("strang-r1", 7.0, 0.05),
        ("strang-r2", 7.0, 0.05),
        ("strang-r3", 7.0, 0.05),
        ("strang-t2", 7.0, 0.05),
        ("complex4-r1", 11.0, 0.1),
        ("complex4-r2", 11.0, 0.1),
        ("complex4-r3", 11.0, 0.2),
        ("complex4-r4", 11.0, 0.4),
    ] {
        let mut diagnostics = Diagnostics::new(&kepler, &Method::named(name)?, &state)?;
        for defect in [
            Diagnostics::symmetry_defect,
            Diagnostics::symplecticity_defect,
        ] {
            let [long, short] =
                [longer, longer / 2.0].map(|step| defect(&mut diagnostics, step.into()));
            let (long, short) = (long?, short?);
            let found = (long / short).log2() - 1.0;
            assert!((found - degree).abs() < 0.3, "{name}: {found}");
        }
    }
    Ok(())
}

#[test]
fn a_symplectic_method_shows_only_noise() -> Result<(), Error> {
    fn defects<R: Real>() -> Result<[f64; 2], Error> {
        let kepler = Kepler::<R>::default();
        let start = kepler.pericentre(R::ratio(6, 10))?;
        let mut diagnostics = Diagnostics::new(&kepler, &Method::named("yoshida6")?, &start)?;
        let step = R::ratio(1, 10);
        Ok([
            diagnostics.symmetry_defect(step)?,
            diagnostics.symplecticity_defect(step)?,
        ])
    }
    let (single, double) = (defects::<f64>()?, defects::<Dd>()?);
    assert!(single[0] < 1e-14 && single[1] < 1e-12, "{single:?}");
    assert!(double[0] < 1e-30 && double[1] < 1e-27, "{double:?}");
    Ok(())
}
