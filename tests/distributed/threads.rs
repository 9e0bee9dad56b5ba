//! Long vectors are shared among threads only if MPI allows there to be any.

use imex_core::mpi::Threading;
use imex_core::schemes::Ars111;
use imex_core::{Distributed, Problem, Solver};

use crate::launch::on_ranks_with;

fn assert_starts_threads(threading: Threading, expected: bool) {
    on_ranks_with(1, threading, |world| {
        let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
        let problem = Problem::new(Distributed::new(vec![1.0; 300_000], world), (0.0, 1.0))
            .explicit(|_, y, out| out.copy_from_slice(y));
        let before = threads();
        let solution = Solver::new(Ars111).steps(1).solve(&problem).unwrap();
        assert!(solution.final_state().iter().all(|&y| y == 2.0));
        assert_eq!(threads() > before, expected);
    });
}

#[test]
fn a_single_threaded_process_stays_so() {
    assert_starts_threads(Threading::Single, false);
}

#[test]
fn a_funneled_one_gets_threads() {
    assert_starts_threads(Threading::Funneled, true);
}
