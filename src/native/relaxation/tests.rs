use super::simplex::{Simplex, SimplexEnding};

/// Maximises t = 3x + 2y, where x + y ≤ 4 and 2x − y ≤ 3.
fn example() -> Simplex {
    let mut simplex = Simplex::new(&[(0.0, 9.0), (0.0, 9.0), (-99.0, 99.0)], Some((2, -3.0)));
    simplex.add_row(vec![(0, 3.0), (1, 2.0), (2, -1.0)], (0.0, 0.0));
    simplex.add_row(vec![(0, 1.0), (1, 1.0)], (0.0, 4.0));
    simplex.add_row(vec![(0, 2.0), (1, -1.0)], (-9.0, 3.0));
    simplex
}

fn optimum(simplex: &mut Simplex) -> f64 {
    assert!(matches!(simplex.solve(f64::INFINITY, 1 << 20), SimplexEnding::Optimal));
    (simplex.value(2) * 1000.0).round() / 1000.0
}

#[test]
fn the_optimum_follows_the_bounds_in_and_out() {
    let mut simplex = example();
    assert_eq!(optimum(&mut simplex), 10.333);
    assert!(!simplex.set_bounds(0, 0.0, 2.0));
    assert_eq!(optimum(&mut simplex), 10.0);
    simplex.set_bounds(0, 3.0, 9.0);
    assert!(matches!(simplex.solve(f64::INFINITY, 1 << 20), SimplexEnding::Infeasible(_)));
    simplex.set_bounds(0, 0.0, 9.0);
    simplex.invert();
    assert_eq!(optimum(&mut simplex), 10.333);
}
