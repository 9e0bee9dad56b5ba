//! Terms that fail, and observers.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use imex_core::{CallbackError, ErrorKind, Keep, Problem, System, Term};
use imex_models::{Rhs, Vector};

use crate::checks::{assert_sharp, circle, distance, fourth_order, rotor, second_order};

/// The calls of both terms, and the number of the one that fails.
#[derive(Default)]
struct Fuse {
    calls: AtomicUsize,
    blows_at: AtomicUsize,
}

impl Fuse {
    /// Counts from one again, so that no call has the number zero.
    fn set(&self, call: usize) {
        self.calls.store(0, Relaxed);
        self.blows_at.store(call, Relaxed);
    }
}

struct Fused(Rhs, Arc<Fuse>, CallbackError);

impl Term<Vector> for Fused {
    fn eval(&self, t: f64, y: &Vector, out: &mut Vector) -> Result<(), CallbackError> {
        let Self(term, fuse, error) = self;
        if fuse.calls.fetch_add(1, Relaxed) + 1 == fuse.blows_at.load(Relaxed) {
            out.fill(7.0);
            return Err(error.clone());
        }
        term.eval(t, y, out)
    }
}

fn fused(error: &CallbackError) -> (Problem<Vector, Fused, Fused>, Arc<Fuse>) {
    let (problem, fuse) = (rotor((0.0, 0.5)), Arc::<Fuse>::default());
    let (f, g) = problem.terms();
    let [f, g] = [f, g].map(|term| Fused(term.clone(), fuse.clone(), error.clone()));
    (problem.explicit_term(f).implicit_term(g), fuse)
}

#[test]
fn a_fatal_error_at_any_call_is_passed_on_and_a_recoverable_one_is_survived() {
    for cause in [CallbackError::new("no"), CallbackError::recoverable("no")] {
        let (problem, fuse) = fused(&cause);
        for keep in [Keep::All, Keep::End, Keep::Times(vec![0.3])] {
            for solver in [
                second_order().steps(6),
                second_order().tolerances(1e-3, 1e-4),
            ] {
                fuse.set(0);
                let solution = solver.keep(keep.clone()).solve(&problem).unwrap();
                fuse.set(0);
                let stats = solution.global_error().unwrap().stats();
                let calls = fuse.calls.load(Relaxed);
                assert_eq!(
                    stats.explicit_evaluations() + stats.implicit_evaluations(),
                    calls
                );
                for call in 1..=calls {
                    fuse.set(call);
                    if cause.is_recoverable() {
                        assert_sharp(&solution, circle, &format!("call {call}, {keep:?}"));
                    } else {
                        let error = solution.global_error().unwrap_err();
                        assert_eq!(error.kind(), &ErrorKind::Callback(cause.clone()));
                    }
                }
            }
        }
    }
}

#[test]
fn solve_within_passes_on_a_fatal_error_and_survives_a_recoverable_one() {
    for cause in [CallbackError::new("no"), CallbackError::recoverable("no")] {
        let (problem, fuse) = fused(&cause);
        let solver = second_order().keep(Keep::End);
        solver.solve_within(&problem, 0.0, 1e-3).unwrap();
        for call in 1..=fuse.calls.load(Relaxed) {
            fuse.set(call);
            let found = solver.solve_within(&problem, 0.0, 1e-3);
            if cause.is_recoverable() {
                assert!(distance(found.unwrap().0.final_state().as_slice(), &circle(0.5)) <= 1e-3);
            } else {
                let shortfall = found.unwrap_err();
                assert_eq!(shortfall.kind(), &ErrorKind::Callback(cause.clone()));
                let kept = shortfall.trajectory().unwrap();
                assert_eq!(kept.times(), [kept.final_time()], "call {call}");
            }
        }
    }
}

#[test]
fn an_observer_sees_the_corrected_state_advance_to_the_end() {
    for end in [2.0, -2.0] {
        let problem = rotor((0.0, end));
        let solution = fourth_order().keep(Keep::End).solve(&problem).unwrap();
        let mut fractions = Vec::new();
        let error = solution.global_error_observed(|progress| {
            assert!(distance(progress.state().as_slice(), &circle(progress.time())) < 1e-7);
            fractions.push(progress.fraction());
            assert_eq!(progress.stats().steps(), fractions.len());
            ControlFlow::Continue(())
        });
        assert!(error.unwrap().is_reliable());
        assert!(fractions.is_sorted() && fractions.last() == Some(&1.0));
    }
}

#[test]
fn an_observer_cancels_at_once() {
    let problem = rotor((0.0, 2.0));
    let solution = fourth_order().solve(&problem).unwrap();
    let mut calls = 0;
    let cancelled = solution.global_error_observed(|_| {
        calls += 1;
        ControlFlow::Break(())
    });
    assert_eq!(
        (cancelled.unwrap_err().kind(), calls),
        (&ErrorKind::Cancelled, 1)
    );
}

#[test]
fn solve_within_can_be_cancelled_in_any_pass() {
    let (problem, solver) = (rotor((0.0, 2.0)), second_order().keep(Keep::End));
    let cancel_at = |last: usize| {
        let mut calls = 0;
        let found = solver.solve_within_observed(&problem, 0.0, 1e-3, |progress| {
            calls += 1;
            match calls >= last && progress.fraction() < 1.0 {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
        (found.err(), calls)
    };
    let (_, all) = cancel_at(usize::MAX);
    for last in 1..all {
        let (shortfall, calls) = cancel_at(last);
        let shortfall = shortfall.unwrap();
        assert!(shortfall.kind() == &ErrorKind::Cancelled && calls <= last + 1);
        assert_eq!(shortfall.trajectory().unwrap().times().len(), 1);
    }
}
