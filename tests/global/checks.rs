//! Problems with closed forms, and the comparison of a global error with the true one.

use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{GlobalError, Solution, Solver, State, System};
use imex_models::{Model, Rhs, Vector, model};

pub fn fourth_order() -> Solver<Ark436L2Sa> {
    Solver::new(Ark436L2Sa)
}

/// It has no embedded weights.
pub fn second_order() -> Solver<Ars222> {
    Solver::new(Ars222)
}

pub fn circle(t: f64) -> Vec<f64> {
    vec![t.cos(), t.sin()]
}

/// Turns explicitly, and is drawn to the unit circle implicitly. Its solution is [`circle`].
pub fn rotor(span: (f64, f64)) -> Model {
    let pull = 5.0_f64.copysign(span.1 - span.0);
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[-y[1], y[0]]));
    let g = Rhs::new(move |_, y, out| {
        let gap = pull * (1.0 - y[0] * y[0] - y[1] * y[1]);
        out.copy_from_slice(&[gap * y[0], gap * y[1]]);
    });
    model([], 0.0, f, g).restart(Vector::from_vec(circle(span.0)), span)
}

/// `y' = slope(t, y)`, all explicit.
pub fn scalar(
    initial: f64,
    end: f64,
    slope: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
) -> Model {
    let f = Rhs::new(move |t, y, out| out[0] = slope(t, y[0]));
    model([initial], end, f, Rhs::absent())
}

/// The same problem with each term in the other's place.
pub fn swapped(problem: &Model) -> Model {
    let (f, g) = problem.terms();
    problem
        .clone()
        .explicit_term(g.clone())
        .implicit_term(f.clone())
}

/// The largest difference, or NaN if there is one.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.max_by(f64::total_cmp).unwrap_or(0.0)
}

fn plus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// The error must be reliable, within 5% at the end, and within 5% of the largest at each kept time.
#[track_caller]
pub fn assert_sharp<P: System>(
    solution: &Solution<P>,
    exact: impl Fn(f64) -> Vec<f64>,
    case: &str,
) -> GlobalError<P::State> {
    let error = solution.global_error().expect(case);
    assert!(error.is_reliable(), "{case}: {error}");
    assert_eq!(error.times(), solution.times(), "{case}");
    assert_eq!(error.final_time(), solution.final_time(), "{case}");

    let (last, truth) = (solution.final_state().values(), exact(error.final_time()));
    let at_end = distance(last, &truth);
    for found in [
        &plus(last, error.at_end().values()),
        error.corrected().values(),
    ] {
        let miss = distance(found, &truth);
        assert!(miss <= 0.05 * at_end, "{case}: {miss:e} of {at_end:e}");
    }

    let kept = || solution.times().iter().zip(solution.states());
    let largest = kept().fold(at_end, |most, (&t, y)| most.max(distance(y, &exact(t))));
    for ((&t, y), (own, corrected)) in kept().zip(error.errors().zip(error.corrected_states())) {
        for found in [&plus(y, own), corrected] {
            let miss = distance(found, &exact(t));
            assert!(
                miss <= 0.05 * largest,
                "{case}: {miss:e} of {largest:e} at {t}"
            );
        }
    }
    error
}

/// The truth must lie within the uncertainty at the end.
#[track_caller]
pub fn assert_covers(error: &GlobalError<Vector>, exact: &[f64], case: &str) {
    for (index, exact) in exact.iter().enumerate() {
        let miss = (error.corrected()[index] - exact).abs();
        assert!(
            miss <= error.uncertainty()[index] + f64::EPSILON * exact.abs(),
            "{case}: y[{index}] is off by {miss:e}\n{error}"
        );
    }
}
