//! Linear equations, whose modes evolve exactly.

use pseudosym_pde::Boundary::{Dirichlet, Neumann, Periodic};
use pseudosym_pde::{Boundary, DoubleDouble, Operator};

use super::*;

/// The eigenfunction with two half waves on [0, π], or one whole wave if periodic.
fn mode<R: Real>(boundary: Boundary, x: R) -> R {
    match boundary {
        Neumann => (x + x).cos(),
        Dirichlet => (x + x).sin(),
        _ => (x + x + R::one()).sin(),
    }
}

/// uₜ = Δu − Δ²u/100 + u if `mixed`, and the heat equation with growth if not.
fn check_decay<R: Real>(axes: &[(usize, Boundary)], mixed: bool) {
    let axis = |&(points, boundary)| Axis::new(R::zero(), R::PI(), points, boundary).unwrap();
    let grid = Grid::new(axes.iter().map(axis)).unwrap();
    let stiffness = if mixed { R::ratio(1, 100) } else { R::zero() };
    let operator = grid.laplacian() - grid.laplacian() * grid.laplacian() * stiffness + R::one();
    let system = Semilinear::new(grid, [Field::real(operator, R::zero())]).unwrap();
    let start = system.state(|_, x| {
        axes.iter()
            .zip(x)
            .fold(R::one(), |product, (axis, &x)| product * mode(axis.1, x))
    });

    let (end, k2) = (R::ratio(1, 10), R::from_int(4 * axes.len() as i64));
    let decay = (end * (R::one() - k2 - stiffness * k2 * k2)).exp();
    let found = solve(&system, "strang-r1", &start, end, 2).unwrap();
    let error = distance(&found, &start.mapv(|u| u * decay));
    assert!(
        error < 20.0 * R::epsilon().as_f64(),
        "{axes:?} in {}: {error:e}",
        R::NAME
    );
}

#[test]
fn modes_decay_exactly_in_every_dimension_and_at_every_boundary() {
    let all = [Periodic, Neumann, Dirichlet];
    let mut grids = Vec::new();
    for x in all {
        grids.extend([5, 8, 30, 128].map(|points| vec![(points, x)]));
        for y in all {
            grids.extend([vec![(16, x), (11, y)], vec![(7, x), (8, y)]]);
            grids.extend(all.map(|z| vec![(4, x), (5, y), (6, z)]));
        }
    }
    for (axes, mixed) in grids.iter().flat_map(|axes| [(axes, false), (axes, true)]) {
        check_decay::<f64>(axes, mixed);
        check_decay::<DoubleDouble>(axes, mixed);
    }
}

fn check_plane_wave<R: Real>(shape: [usize; 2]) {
    let int = R::from_int;
    let grid =
        Grid::new(shape.map(|points| Axis::periodic(-R::PI(), R::PI(), points).unwrap())).unwrap();
    let [dx, dy] = [0, 1].map(Operator::<R>::derivative);
    let operator = &dx * int(2) + &dy * &dy * &dy + &dx * &dy * Complex::i();
    let system = Semilinear::new(grid, [Field::complex(operator, R::zero())]).unwrap();
    // With (k, l) = (3, −2), the frequency is 2k − l³ − kl = 20.
    let wave = |t: R| {
        system.state(|_, x| {
            Complex::from_polar(R::one(), int(3) * x[0] - int(2) * x[1] + int(20) * t)
        })
    };
    let end = R::ratio(1, 8);
    let error = distance(
        &solve(&system, "strang", &wave(int(0)), end, 3).unwrap(),
        &wave(end),
    );
    assert!(
        error < 100.0 * R::epsilon().as_f64(),
        "{shape:?}: {error:e}"
    );
}

#[test]
fn odd_and_mixed_derivatives_move_a_plane_wave() {
    for shape in [[8, 9], [13, 16], [128, 128]] {
        check_plane_wave::<f64>(shape);
        check_plane_wave::<DoubleDouble>(shape);
    }
}

#[test]
fn the_finest_mode_has_no_odd_derivative() {
    let grid = Grid::new([Axis::periodic(0.0, 8.0, 8).unwrap()]).unwrap();
    let system = Semilinear::new(grid, [Field::real(Operator::derivative(0), 0.0)]).unwrap();
    let zigzag = system.state(|_, x| 1.0 - 2.0 * (x[0] % 2.0));
    assert!(distance(&solve(&system, "strang", &zigzag, 0.5, 1).unwrap(), &zigzag) < 1e-15);
}

#[test]
fn the_spectral_tail_is_the_share_of_the_finest_modes() {
    let axes = [
        Axis::periodic(0.0, std::f64::consts::TAU, 128),
        Axis::new(0.0, std::f64::consts::PI, 30, Neumann),
    ];
    let grid = Grid::new(axes.map(Result::unwrap)).unwrap();
    let system = Semilinear::new(grid, [Field::real(0.0, 0.0)]).unwrap();
    for (k, l, expected) in [(50.0, 24.0, 0.0), (60.0, 24.0, 1e-3), (50.0, 25.0, 1e-6)] {
        let along = |x: f64, k: f64, share: f64| x.cos() + share * (k * x).cos();
        let state = system.state(|_, x| along(x[0], k, 1e-3) * along(x[1], l, 1e-6));
        let tail = system.spectral_tail(&state, 0).unwrap();
        assert!((tail - expected).abs() <= 1e-14, "{tail:e} for {k}, {l}");
    }
}
