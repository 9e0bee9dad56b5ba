//! Step limits, hooks and a diagonal `g`, of which each rank has only its own share.

use imex_core::mpi::traits::Communicator;
use imex_core::schemes::Ars222;
use imex_core::{Distributed, ErrorKind, Problem, Solver, State};

use crate::launch::on_ranks;

/// A caller's own distributed state, which can only add over its parts.
#[derive(Clone)]
struct Summing<'c>(Distributed<'c>);

impl State for Summing<'_> {
    const DISTRIBUTED: bool = true;

    fn values(&self) -> &[f64] {
        self.0.values()
    }

    fn values_mut(&mut self) -> &mut [f64] {
        self.0.values_mut()
    }

    fn sum_over_parts(&self, partial: &mut [f64]) {
        self.0.sum_over_parts(partial);
    }

    fn part(&self) -> u32 {
        self.0.part()
    }
}

fn check<V: State>(rank: usize, state: impl Fn(f64) -> V) {
    let rate = -1.0 - rank as f64;
    let problem = |limit: f64| {
        Problem::new(state(1.0), (0.0, 1.0))
            .implicit_diagonal(state(rate))
            .with_step_limit(move |_, _| if rank == 1 { limit } else { 0.03 })
            .with_stage_hook(move |_, y| y.values_mut()[0] *= if rank == 2 { 0.9999 } else { 1.0 })
    };
    let (solver, sound) = (Solver::new(Ars222).steps_at_limit(), problem(0.025));
    let solution = solver.solve(&sound).unwrap();
    assert_eq!((solution.times()[1], solution.stats().steps()), (0.025, 40));
    let error = solution.global_error().unwrap();
    let miss = error.corrected().values()[0] - rate.exp();
    assert!(error.is_reliable() && miss.abs() < 0.01 * error.at_end().values()[0].abs());

    let failure = solver.solve(&problem(f64::NAN)).unwrap_err();
    assert!(matches!(
        failure.error().kind(),
        ErrorKind::InvalidInput {
            what: "the step limit",
            ..
        }
    ));
}

#[test]
fn all_ranks_take_the_least_limit() {
    on_ranks(3, |world| {
        let (rank, state) = (world.rank() as usize, |value| {
            Distributed::new(vec![value], world)
        });
        check(rank, state);
        check(rank, |value| Summing(state(value)));
    });
}
