//! A newcomer's program: Lorenz's equations in three parts, through the public API alone.

use pseudosym_splitting::{
    Diagnostics, Error, ImplicitMidpoint, Method, Parts, Solver, Steps, output_times,
};

#[test]
fn lorenzs_equations_split_and_unsplit() -> Result<(), Error> {
    let split = Parts::<f64>::new(3)
        .matrix(&[
            [-10.0, 10.0, 0.0],
            [28.0, -1.0, 0.0],
            [0.0, 0.0, -8.0 / 3.0],
        ])?
        .flow(|_t, dt, mut x| {
            let rate = -x[0] * x[2];
            x[1] += dt * rate;
        })
        .flow(|_t, dt, mut x| {
            let rate = x[0] * x[1];
            x[2] += dt * rate;
        });
    let whole = ImplicitMidpoint::<f64>::new(3, |_t, x, mut rate| {
        rate[0] = 10.0 * (x[1] - x[0]);
        rate[1] = x[0] * (28.0 - x[2]) - x[1];
        rate[2] = x[0] * x[1] - 8.0 / 3.0 * x[2];
    });

    let (method, start) = ("BCCM6".parse::<Method>()?, vec![1.0, 1.0, 1.0]);
    let mut first = Solver::new(&split, &method, Steps::adaptive(1e-11, 1e-11), &start)?;
    let mut second = Solver::new(&whole, &Method::kahan_li8(), Steps::fixed(0.005), &start)?;
    for t in output_times(0.0, 2.0, 0.25)? {
        first.advance_to(t)?;
        second.advance_to(t)?;
        let gap = &first.state() - &second.state();
        assert!(gap.dot(&gap).sqrt() < 1e-9, "t = {t}: {gap}");
    }
    assert!(first.counts().rejections < first.counts().steps / 4);

    let order = Diagnostics::new(&split, &method, &start)?.observed_order(0.02, 50)?;
    assert!((order - 6.0).abs() < 0.3, "{order}");
    Ok(())
}
