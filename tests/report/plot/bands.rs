//! A solution in the band of its error.

use imex_core::schemes::Ars111;
use imex_core::{ErrorKind, Keep, Problem, Solver, plot};

use super::reader::{Picture, assert_near};
use crate::parabola;

#[test]
fn the_band_reaches_the_exact_solution() {
    let problem = parabola((0.0, 3.0));
    let solution = Solver::new(Ars111).steps(3).solve(&problem).unwrap();
    let figure = plot::error_band(&solution.global_error().unwrap(), &[(0, "area")]);
    let picture = Picture::of(&figure.unwrap());
    let (above, below, tolerance) = (&picture.panels[0], &picture.panels[1], (0.01, 0.1));

    let computed = [(0.0, 0.0), (1.0, 0.0), (2.0, 1.0), (3.0, 5.0)];
    let exact = computed.map(|(t, _): (f64, f64)| (t, t.powi(3) / 3.0));
    let errors = computed.map(|(t, y)| (t, t.powi(3) / 3.0 - y));
    let mut outline = above.values(&above.series[0].shapes[0]);
    outline.reverse();
    assert_near(&outline[..4], &exact, tolerance);
    assert_near(&above.curve(1), &computed, tolerance);
    assert_near(&below.curve(1), &errors, tolerance);
}

#[test]
fn an_unknown_error_or_few_kept_times_still_give_a_picture() {
    let pole = Problem::new([1.0], (0.0, 1.5)).explicit(|_, y, out| out[0] = y[0] * y[0]);
    for keep in [Keep::All, Keep::End, Keep::Times(Vec::new())] {
        let solution = Solver::new(Ars111)
            .steps(6)
            .keep(keep)
            .solve(&pole)
            .unwrap();
        let error = solution.global_error().unwrap();
        let picture = Picture::of(&plot::error_band(&error, &[(0, "y")]).unwrap());
        assert_eq!(picture.panels.len(), 2);

        let refusal = plot::error_band(&error, &[(1, "none")]).err().unwrap();
        assert!(matches!(refusal.kind(), ErrorKind::InvalidInput { .. }));
    }
}
