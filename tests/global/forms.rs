//! Kinds of scheme, state and term.

use imex_core::nalgebra::Vector2;
use imex_core::{Keep, Linearity, Problem, Solver};
use imex_models::{Rhs, model, restated};

use crate::checks::{assert_sharp, circle, fourth_order, rotor, scalar, second_order, swapped};

imex_core::tableau! {
    struct Overreaching;
    order = 2;
    explicit { 0 | ; 2 | 2; | 3/4, 1/4; }
    implicit { 0 | ; 2 | 1, 1; | 3/4, 1/4; }
}

#[test]
fn a_scheme_with_a_node_beyond_its_step() {
    let (problem, solver) = (rotor((0.0, 2.0)), Solver::new(Overreaching));
    for solver in [solver.clone().steps(100), solver.tolerances(1e-4, 1e-6)] {
        assert_sharp(&solver.solve(&problem).unwrap(), circle, "overreaching");
    }
}

#[test]
fn every_type_of_state() {
    let (problem, solver) = (rotor((0.0, 2.0)), second_order().steps(40).keep(Keep::End));
    let array = restated::<[f64; 2]>(&problem).unwrap();
    assert_sharp(&solver.solve(&array).unwrap(), circle, "array");
    let vec = restated::<Vec<f64>>(&problem).unwrap();
    assert_sharp(&solver.solve(&vec).unwrap(), circle, "Vec");
    let fixed = Problem::new(Vector2::x(), (0.0, 2.0))
        .implicit(|_, y, out| *out = Vector2::new(-y[1], y[0]));
    assert_sharp(&solver.solve(&fixed).unwrap(), circle, "SVector");
}

#[test]
fn a_term_may_be_left_out() {
    let explicit = scalar(1.0, 2.0, |_, y| -y * y);
    for (case, problem) in [("no f", swapped(&explicit)), ("no g", explicit)] {
        for solver in [fourth_order().steps(10), fourth_order()] {
            let solution = solver.solve(&problem).unwrap();
            assert_sharp(&solution, |t| vec![1.0 / (1.0 + t)], case);
        }
    }
}

#[test]
fn with_no_terms_there_is_no_error() {
    let problem = model([1.0, -2.0], 1.0, Rhs::absent(), Rhs::absent());
    for solver in [fourth_order().steps(3), fourth_order()] {
        let error = solver.solve(&problem).unwrap().global_error().unwrap();
        assert_eq!(error.corrected().as_slice(), [1.0, -2.0]);
        assert!(error.uncertainty().amax() < 1e-13);
    }
}

#[test]
fn a_linear_term_whose_matrix_varies() {
    let g = Rhs::new(|t, y, out| out[0] = -1e3 * (1.1 + (5.0 * t).sin()) * (y[0] - t.cos()));
    let f = Rhs::new(|t, _, out| out[0] = -t.sin());
    let problem = model([1.0], 2.0, f, g).implicit_linearity(Linearity::TimeVaryingLinear);
    for solver in [
        second_order().steps(30),
        second_order().tolerances(1e-4, 1e-6),
    ] {
        assert_sharp(
            &solver.solve(&problem).unwrap(),
            |t| vec![t.cos()],
            "varying",
        );
    }
}
