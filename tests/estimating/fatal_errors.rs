//! A fatal error from a term ends the call, whichever evaluation raises it.

use std::cell::Cell;

use imex_core::schemes::Ars222;
use imex_core::{
    CallbackError, Error, ErrorKind, EstimateOptions, Event, Keep, Problem, Qoi, Solver, Structure,
    Term,
};
use imex_models::Vector;

/// `y' = -y^2`, which fails once, when `calls` comes to `fatal`.
#[derive(Clone, Copy)]
struct Failing<'a> {
    calls: &'a Cell<usize>,
    fatal: usize,
}

impl Term<Vector> for Failing<'_> {
    fn eval(&self, _t: f64, y: &Vector, out: &mut Vector) -> Result<(), CallbackError> {
        out.iter_mut().zip(y).for_each(|(out, y)| *out = -y * y);
        if self.calls.replace(self.calls.get() + 1) == self.fatal {
            return Err(CallbackError::new("stop"));
        }
        Ok(())
    }

    fn structure(&self) -> Structure {
        Structure::BlockDiagonal { size: 1 }
    }
}

type Fragile<'a> = Problem<Vector, Failing<'a>, Failing<'a>>;

/// Fails each of the first calls in turn, and then some that are spread over the rest.
#[track_caller]
fn assert_never_swallowed(len: usize, task: impl Fn(Fragile<'_>) -> Result<(), Error>) {
    let attempt = |fatal: usize| {
        let calls = &Cell::new(0);
        let term = Failing { calls, fatal };
        let problem = Problem::new(Vector::repeat(len, 1.0), (0.0, 1.0));
        let outcome = task(problem.explicit_term(term).implicit_term(term));
        (outcome, calls.get())
    };
    let (outcome, calls) = attempt(usize::MAX);
    assert_eq!(outcome, Ok(()));
    let expected = Err(ErrorKind::Callback(CallbackError::new("stop")));
    let fatals = (0..calls).filter(|call| *call < 600 || call % (1 + calls / 150) == 0);
    let lost =
        fatals.filter(|&fatal| attempt(fatal).0.map_err(|error| error.kind().clone()) != expected);
    assert_eq!(Vec::from_iter(lost), [0; 0], "of {calls} calls");
}

fn loose() -> Solver<Ars222> {
    Solver::default().tolerances(1e-3, 1e-3)
}

#[test]
fn in_a_run_with_events_and_output() {
    for solver in [loose(), loose().steps(5)] {
        assert_never_swallowed(1, |problem| {
            let problem = problem
                .with_event(Event::new(|_, y: &Vector| y[0] - 1.0))
                .with_event(Event::new(|_, y: &Vector| y[0] - 0.5).terminal());
            let solution = solver.solve(&problem)?;
            solution.sample(&[0.13, 0.31])?;
            solution.galerkin(1)?.at(0.13)?;
            solver.start(&problem)?.advance_to(0.31)?;
            solver
                .clone()
                .keep(Keep::Times(vec![0.13, 0.47]))
                .solve(&problem)?;
            Ok(())
        });
    }
}

#[test]
fn in_an_estimate() {
    // Long steps are halved, and a low degree halves the adjoint's.
    for (len, solver, options) in [
        (1, loose().steps(1), EstimateOptions::new()),
        (1, loose().keep(Keep::End), EstimateOptions::paper()),
        (40, loose().steps(8), EstimateOptions::new()),
        (
            40,
            loose().steps(8),
            EstimateOptions::new().degree(1).adjoint_degree(1),
        ),
    ] {
        let qoi = Qoi::at_end(Vector::repeat(len, 1.0));
        assert_never_swallowed(len, |problem| {
            solver
                .solve(&problem)?
                .estimate_with(&qoi, &options)
                .map(drop)
        });
    }
}

#[test]
fn in_solve_to_while_it_refines_or_coarsens() {
    let qoi = Qoi::at_end(Vector::repeat(1, 1.0));
    for (steps, tolerance) in [(2, 1e-4), (40, 1e-2)] {
        assert_never_swallowed(1, |problem| {
            loose().steps(steps).solve_to(&problem, &qoi, tolerance)?;
            Ok(())
        });
    }
}
