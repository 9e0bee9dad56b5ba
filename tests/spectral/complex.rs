//! Complex states of each type, their tolerances, and what is reported of them.

use imex_core::nalgebra::{DVector, SVector, Vector2};
use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{
    ErrorKind, EstimateOptions, Event, Parameters, Problem, Qoi, Solver, State, System,
};

use crate::support::{C, Modes, assert_close, assert_finds};

const START: [C; 2] = [C::new(0.6, 0.8), C::new(-1.5, 0.5)];

/// `y' = i |y|^2 y - rate |y|^2 y` in each component.
fn spiral<V: State + std::ops::IndexMut<usize, Output = C>>(
    start: V,
    rate: f64,
) -> impl System<State = V> + use<V> {
    Problem::new(start, (0.0, 1.0))
        .explicit(|_t, y, out| (0..2).for_each(|k| out[k] = C::I * y[k].norm_sqr() * y[k]))
        .implicit(move |_t, y, out| (0..2).for_each(|k| out[k] = -rate * y[k].norm_sqr() * y[k]))
}

fn spiral_end(start: C, rate: f64) -> C {
    let stretch = 1.0 + 2.0 * rate * start.norm_sqr();
    start * C::cis(stretch.ln() / (2.0 * rate)) / stretch.sqrt()
}

fn exact() -> Modes {
    START.map(|start| spiral_end(start, 2.0)).to_vec()
}

#[test]
fn every_kind_of_vector_is_a_state() {
    fn end<V: State + std::ops::IndexMut<usize, Output = C>>(start: V) -> Modes {
        let problem = spiral(start, 2.0);
        let solution = Solver::new(Ark436L2Sa)
            .tolerances(1e-9, 1e-9)
            .solve(&problem)
            .unwrap();
        vec![solution.final_state()[0], solution.final_state()[1]]
    }
    for end in [
        end(START),
        end(START.to_vec()),
        end(SVector::from(START)),
        end(DVector::from_row_slice(&START)),
    ] {
        assert_close(&end, &exact(), 1e-8);
    }
}

#[test]
fn a_vector_whose_components_have_no_known_type_is_real() {
    let dynamic =
        Problem::new(DVector::zeros(1), (0.0, 1.0)).explicit(|_t, y, out| out[0] = y[0].cos());
    let fixed =
        Problem::new(Vector2::zeros(), (0.0, 1.0)).explicit(|_t, y, out| out[0] = y[0].cos());
    let mut slopes = (dynamic.initial_state().clone(), *fixed.initial_state());
    imex_core::Term::eval(
        dynamic.terms().0,
        0.0,
        dynamic.initial_state(),
        &mut slopes.0,
    )
    .unwrap();
    imex_core::Term::eval(fixed.terms().0, 0.0, fixed.initial_state(), &mut slopes.1).unwrap();
    assert_eq!([slopes.0[0], slopes.1[0]], [1.0; 2]);
}

#[test]
fn steps_do_not_depend_on_the_phase() {
    let times = |turn: f64| {
        let problem = spiral(START.map(|start| start * C::cis(turn)).to_vec(), 2.0);
        let solver = Solver::new(Ark436L2Sa)
            .component_tolerances(1e-6, [0.0, 1e-7])
            .newton_tolerances(1e-13, 0.0);
        solver.solve(&problem).unwrap().times().to_vec()
    };
    assert_close(&times(0.0), &times(-START[0].arg()), 1e-5);
}

#[test]
fn a_real_problem_takes_the_same_steps_with_a_complex_state() {
    let solver = Solver::new(Ark436L2Sa).component_tolerances(1e-6, [1e-5, 1e-8]);
    let real = Problem::new(vec![1.0, 0.0], (0.0, 5.0))
        .explicit(|_t, y, out| [out[0], out[1]] = [y[1], -y[0]]);
    let complex = Problem::new(vec![C::ONE, C::ZERO], (0.0, 5.0))
        .explicit(|_t, y, out| [out[0], out[1]] = [y[1], -y[0]]);
    let (real, complex) = (
        solver.solve(&real).unwrap(),
        solver.solve(&complex).unwrap(),
    );
    assert_close(&real.times().to_vec(), &complex.times().to_vec(), 1e-6);
}

#[test]
fn sizes_in_errors_count_components() {
    let problem = spiral(START.to_vec(), 2.0);
    let tolerances = Solver::new(Ars222)
        .component_tolerances(1e-6, [1e-9; 4])
        .solve(&problem)
        .unwrap_err();
    let solution = Solver::new(Ars222).steps(20).solve(&problem).unwrap();
    let weights = solution
        .estimate(&Qoi::at_end(vec![C::ONE; 4]))
        .unwrap_err();
    for error in [tolerances.error(), &weights] {
        assert!(
            matches!(
                error.kind(),
                ErrorKind::Dimension {
                    expected: 2,
                    found: 4,
                    ..
                }
            ),
            "{error}"
        );
    }
    let beyond = EstimateOptions::new().block("third", [2]);
    let error = solution
        .estimate_with(&Qoi::at_end(exact()), &beyond)
        .unwrap_err();
    assert!(
        matches!(error.kind(), ErrorKind::InvalidInput { found: 2.0, .. }),
        "{error}"
    );
}

#[test]
fn errors_blocks_and_gradients_are_those_of_the_closed_form() {
    let family = |p: &[f64]| spiral(START.to_vec(), p[0]);
    let (problem, weight) = (family(&[2.0]), C::new(0.3, -1.1));
    let solution = Solver::new(Ars222).steps(40).solve(&problem).unwrap();
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &exact(),
    );

    let qoi =
        Qoi::at_end(vec![C::ZERO, weight]).with_parameters(Parameters::from_family(&[2.0], family));
    let options = EstimateOptions::new()
        .block("first", [0])
        .block("second", [1]);
    let estimate = solution.estimate_with(&qoi, &options).unwrap();
    let read = |start: C, rate: f64| (weight.conj() * spiral_end(start, rate)).re;
    let error = read(START[1], 2.0) - estimate.value();
    assert!(
        estimate.is_reliable() && (estimate.error() / error - 1.0).abs() < 0.01,
        "{estimate}"
    );
    let shares = Vec::from_iter(estimate.by_block().map(|(_, own)| own.total() / error));
    assert_close(&shares[..2].to_vec(), &vec![0.0, 1.0], 0.01);

    let along = |step: C, rate: f64| {
        (read(START[1] + step, 2.0 + rate) - read(START[1] - step, 2.0 - rate)) / 2e-6
    };
    let gradient = C::new(along(1e-6.into(), 0.0), along(1e-6 * C::I, 0.0));
    assert_close(estimate.gradient(), &vec![C::ZERO, gradient], 1e-4);
    assert!((estimate.parameter_gradient()[0] - along(C::ZERO, 1e-6)).abs() < 1e-4);
}

#[test]
fn events_and_jumps_act_on_complex_states() {
    // It turns a quarter, is conjugated and doubled, and turns on.
    let problem = Problem::new(vec![C::ONE], (0.0, 3.0))
        .implicit_diagonal(vec![C::I])
        .with_event(Event::new(|_t, y: &Modes| y[0].re).reset(|_t, y| y[0] = y[0].conj()))
        .with_jump(2.0, |y| y[0] *= 2.0);
    let solution = Solver::new(Ars222).steps(50).solve(&problem).unwrap();
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &vec![-2.0 * C::cis(3.0)],
    );
}

#[test]
fn reports_name_both_parts() {
    let problem = spiral(START.to_vec(), 2.0);
    let solution = Solver::new(Ars222).steps(40).solve(&problem).unwrap();
    let (error, mut states, mut errors) =
        (solution.global_error().unwrap(), Vec::new(), Vec::new());
    solution.write_csv(&mut states, &["a", "b"]).unwrap();
    error.write_csv(&mut errors, &[]).unwrap();
    assert!(states.starts_with(b"t,a.re,a.im,b.re,b.im\n0.0,0.6,0.8,-1.5,0.5\n"));
    assert!(errors.starts_with(b"t,y0.re,y0.re error,y0.re uncertainty,y0.im,"));
    assert!(error.to_string().contains("in y[1]."), "{error}");
    #[cfg(feature = "plot")]
    {
        let picture = imex_core::plot::error_band(&error, &[(1, "b")])
            .unwrap()
            .to_string();
        assert!(picture.contains("b.re") && picture.contains("b.im"));
        assert!(imex_core::plot::error_band(&error, &[(2, "c")]).is_err());
    }
}
