//! Dense output, what is kept, stepping by hand, and the observer.

use std::ops::ControlFlow;

use imex_core::{Keep, Qoi};
use imex_models::stiff::arctan;
use imex_models::{Vector, model};

use crate::support::*;

#[test]
fn what_is_kept_does_not_change_the_steps() {
    for (span, sorted) in [
        ((0.0, 2.0), [0.0, 0.4, 0.4, 1.7, 2.0]),
        ((2.0, 0.0), [2.0, 1.7, 0.4, 0.4, 0.0]),
    ] {
        let problem = circle(span);
        let keeps = [
            Keep::All,
            Keep::End,
            Keep::Times(vec![1.7, 0.4, 2.0, 0.0, 0.4]),
        ];
        for [all, end, some] in [
            keeps
                .clone()
                .map(|keep| ark().keep(keep).solve(&problem).unwrap()),
            keeps.map(|keep| ars().keep(keep).solve(&problem).unwrap()),
        ] {
            assert_eq!(
                [end.final_state(), some.final_state()],
                [all.final_state(); 2]
            );
            assert_eq!((end.times(), some.times()), (&[span.1][..], &sorted[..]));
            for ((t, kept), sampled) in sorted
                .iter()
                .zip(some.states())
                .zip(all.sample(&sorted).unwrap())
            {
                assert_near(kept, &[t.cos(), -t.sin()], 1e-4);
                assert_near(kept, sampled.as_slice(), 1e-8);
            }
            assert_fails!(end.at(1.0), Unsupported { .. });
            assert_fails!(all.at(2.1), OutsideSpan { .. });
            assert_fails!(all.at(f64::NAN), OutsideSpan { .. });
            assert_fails!(all.galerkin(9), InvalidInput { .. });
            assert_fails!(all.stage_values(usize::MAX), InvalidInput { .. });
        }
    }
}

#[test]
fn dense_output_does_not_swing_on_a_stiff_problem() {
    let problem = arctan(-1e9);
    let solution = ars().steps(10).solve(&problem).unwrap();
    for t in (0..100).map(|index| 0.01 * f64::from(index) + 0.003) {
        assert_near(solution.at(t).unwrap().as_slice(), &[t.atan()], 1e-8);
    }
}

#[test]
fn stepping_by_hand_takes_the_same_steps() {
    let problem = circle((0.0, -2.0));
    let whole = ars().solve(&problem).unwrap();
    let mut run = ars().start(&problem).unwrap();
    for t in (0..=200).map(|index| -0.01 * f64::from(index)) {
        assert_near(
            run.advance_to(t).unwrap().as_slice(),
            &[t.cos(), -t.sin()],
            1e-4,
        );
    }
    assert_fails!(run.advance_to(-1.0), OutsideSpan { .. });
    run.step().unwrap();
    assert!(run.is_finished() && run.into_solution().states().eq(whole.states()));
}

#[test]
fn a_run_ended_early_is_a_solution_up_to_there() {
    let (problem, qoi) = (decay((0.0, 5.0)), Qoi::at_end(Vector::repeat(1, 1.0)));
    for solver in [ars().steps(50), ars().tolerances(1e-3, 1e-3)] {
        for (keep, steps) in [
            (Keep::All, 0),
            (Keep::All, 5),
            (Keep::End, 0),
            (Keep::End, 5),
            (Keep::End, 6),
        ] {
            let mut run = solver.clone().keep(keep).start(&problem).unwrap();
            (0..steps).for_each(|_| run.step().unwrap());
            let (t, solution) = (run.time(), run.into_solution());
            assert_eq!(
                (solution.final_time(), solution.times().last()),
                (t, Some(&t))
            );
            let error = (-t).exp() - solution.final_state()[0];
            let estimate = solution.estimate(&qoi).unwrap();
            assert_near(&[estimate.error()], &[error], 0.01 * error.abs());
        }
    }
}

#[test]
fn a_failed_run_gives_no_dense_output_from_the_failed_attempt() {
    // The step after 0.5 overflows only in its last sum.
    let problem = model(
        [0.0],
        64.0,
        scalar(|t, _| if t > 32.0 { 1e308 } else { 1.0 }),
        nothing(),
    );
    let mut run = ark().steps(2).start(&problem).unwrap();
    let failure = assert_fails!(run.advance_to(64.0), NotFinite { .. });
    assert_eq!(run.step(), Err(failure));
    assert_near(run.advance_to(32.0).unwrap().as_slice(), &[32.0], 1e-12);

    let kink = scalar(|t, _| if t > 0.5 { 1e3 } else { 1.0 });
    let problem = model([0.0], 1.0, kink, nothing());
    let mut run = ark().first_step(0.4).min_step(0.3).start(&problem).unwrap();
    assert_fails!(run.advance_to(1.0), StepTooSmall { .. });
    assert_fails!(run.advance_to(0.2), StepTooSmall { .. });
}

#[test]
fn the_observer_sees_every_step_and_can_cancel() {
    let (problem, mut seen) = (decay((1.0, 0.0)), Vec::new());
    let outcome = ark().steps(8).solve_observed(&problem, |progress| {
        assert_near(
            progress.state().as_slice(),
            &[(-progress.time()).exp()],
            1e-6,
        );
        seen.push((progress.fraction(), progress.step_size()));
        if progress.stats().steps() == 3 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    assert_eq!(seen, [(0.125, -0.125), (0.25, -0.125), (0.375, -0.125)]);
    assert_eq!(outcome.as_ref().unwrap_err().trajectory().times().len(), 4);
    assert_eq!(assert_fails!(outcome, Cancelled).time(), Some(0.625));
}
