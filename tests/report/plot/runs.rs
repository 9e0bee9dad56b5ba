//! Pictures of runs whose states, errors and adjoints are known.

use imex_core::schemes::{Ark436L2Sa, Ars111};
use imex_core::{ErrorKind, EstimateOptions, Keep, Problem, Qoi, Solver, plot};

use super::reader::{Picture, assert_near};
use crate::{missed_by_euler, parabola};

fn keeping_the_adjoint() -> EstimateOptions {
    EstimateOptions::new().keep_adjoint(true)
}

#[test]
fn contributions_show_each_step_and_each_terms_sum() {
    let problem = parabola((0.0, 3.0));
    let solution = Solver::new(Ars111).steps(3).solve(&problem).unwrap();
    let estimate = solution.estimate(&Qoi::at_end([1.0])).unwrap();
    let picture = Picture::of(&plot::contributions(&estimate));
    let tolerance = (0.01, 0.01);

    let steps = [0.0, 1.0, 2.0].map(|t| (t + 0.5, missed_by_euler(t, t + 1.0)));
    assert_near(&picture.panels[0].curve(0), &steps, tolerance);
    // With a constant adjoint and no implicit term, all of the error is the explicit quadrature's.
    let shares = [
        ("total", 1.0),
        ("discretization (E1)", 0.0),
        ("explicit (E2)", 1.0),
        ("implicit (E3)", 0.0),
    ];
    let legend = &picture.texts[picture.texts.len() - 4..];
    for (series, (name, share)) in shares.into_iter().enumerate() {
        let sums = [0.0, 1.0, 2.0, 3.0].map(|t| (t, share * (t * t / 2.0 - t / 6.0)));
        assert_near(&picture.panels[1].curve(series), &sums, tolerance);
        assert_eq!(legend[series], name);
    }
}

#[test]
fn decay_and_its_adjoint_are_exponentials_in_both_directions() {
    for (start, end) in [(0.0, 1.0), (1.0, 0.0)] {
        let problem = Problem::new([9.0, 1.0], (start, end)).implicit(|_t, y, out| {
            *out = [0.0, -y[1]];
        });
        let solution = Solver::new(Ark436L2Sa).steps(10).solve(&problem).unwrap();
        let qoi = Qoi::at_end([0.0, 2.0]);
        let estimate = solution.estimate_with(&qoi, &keeping_the_adjoint());
        let figure = plot::solution_and_adjoint(&solution, &estimate.unwrap(), &[(1, "<b>")]);
        let picture = Picture::of(&figure.unwrap());

        let times = solution.times().iter();
        let states = Vec::from_iter(times.clone().map(|&t| (t, (start - t).exp())));
        let adjoints = Vec::from_iter(times.map(|&t| (t, 2.0 * (t - end).exp())));
        assert_near(&picture.panels[0].curve(0), &states, (1e-3, 5e-3));
        assert_near(&picture.panels[1].curve(0), &adjoints, (1e-3, 5e-3));
        assert_eq!(picture.texts.last().unwrap(), "<b>");
    }
}

#[test]
fn an_adjoint_that_cannot_be_drawn_is_a_typed_error() {
    let solver = Solver::new(Ars111).steps(2);
    let [short, long] = [1, 2].map(|len| Problem::new(vec![1.0; len], (0.0, 1.0)));
    let [short, long] = [&short, &long].map(|problem| solver.solve(problem).unwrap());
    let qoi = Qoi::at_end(vec![1.0]);
    let kept = short.estimate_with(&qoi, &keeping_the_adjoint()).unwrap();
    let dropped = short.estimate(&qoi).unwrap();

    let refusal = |solution, estimate, index| {
        let figure = plot::solution_and_adjoint(solution, estimate, &[(0, "a"), (index, "b")]);
        figure.unwrap_err().kind().clone()
    };
    let out_of_range = refusal(&short, &kept, 1);
    assert!(matches!(
        out_of_range,
        ErrorKind::InvalidInput { found: 1.0, .. }
    ));
    let not_kept = refusal(&short, &dropped, 0);
    assert!(matches!(not_kept, ErrorKind::Unsupported { .. }));
    let of_another_problem = refusal(&long, &kept, 1);
    assert!(matches!(of_another_problem, ErrorKind::Dimension { .. }));
}

#[test]
fn step_sizes_are_those_of_a_backward_mesh_whatever_was_kept() {
    let problem = parabola((11.0, 0.0));
    for keep in [Keep::All, Keep::End, Keep::Times(vec![5.0, 4.0])] {
        let solver = Solver::new(Ars111).mesh([11.0, 10.0, 0.0]).keep(keep);
        let figure = plot::step_sizes(&solver.solve(&problem).unwrap()).unwrap();
        let panel = &Picture::of(&figure).panels[0];
        let found = panel.values_after(&panel.series[0].lines[0], [|t| t, f64::log10]);
        let decades = [(11.0, 0.0), (10.0, 0.0), (10.0, 1.0), (0.0, 1.0)];
        assert_near(&found, &decades, (0.01, 0.01));
    }
}

#[test]
fn adaptive_steps_that_were_not_kept_are_found_again() {
    let problem = Problem::new([1.0], (0.0, 5.0)).implicit(|_t, y, out| out[0] = -y[0]);
    let [all, end] = [Keep::All, Keep::End].map(|keep| {
        let solution = Solver::new(Ark436L2Sa).keep(keep).solve(&problem).unwrap();
        plot::step_sizes(&solution).unwrap().to_string()
    });
    assert_eq!(all, end);
}

#[test]
fn a_million_steps_make_a_small_file() {
    let problem = parabola((0.0, 1.0));
    let solution = Solver::new(Ars111).steps(1_000_000).solve(&problem);
    let picture = Picture::of(&plot::step_sizes(&solution.unwrap()).unwrap());
    assert!(picture.bytes < 50_000);
}

#[test]
fn a_run_of_no_steps_draws_no_line() {
    let problem = parabola((0.0, 1.0));
    let solution = Solver::new(Ars111)
        .steps(1)
        .start(&problem)
        .unwrap()
        .into_solution();
    let picture = Picture::of(&plot::step_sizes(&solution).unwrap());
    assert!(picture.panels[0].series[0].lines.is_empty());
}

#[test]
fn a_jump_is_drawn_upright() {
    let problem = Problem::new([1.0], (0.0, 2.0)).with_jump(1.0, |y| y[0] *= 3.0);
    let solution = Solver::new(Ars111).steps(2).solve(&problem).unwrap();
    let estimate = solution.estimate_with(&Qoi::at_end([1.0]), &keeping_the_adjoint());
    let figure = plot::solution_and_adjoint(&solution, &estimate.unwrap(), &[(0, "y")]);
    let picture = Picture::of(&figure.unwrap());
    let states = [(0.0, 1.0), (1.0, 1.0), (1.0, 3.0), (2.0, 3.0)];
    assert_near(&picture.panels[0].curve(0), &states, (0.01, 0.02));
}
