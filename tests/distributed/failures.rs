//! A fault on one rank, at any call, ends in the same way on all.

use std::ops::{ControlFlow, Range};

use imex_core::mpi::{topology::SimpleCommunicator, traits::Communicator};
use imex_core::schemes::{Ark324L2Sa, Ars222};
use imex_core::{Distributed, Error, ErrorKind, Keep, Progress, Solver};

use crate::launch::on_ranks;
use crate::ranks::{assert_close, assert_same_everywhere};
use crate::sabotage::{Fault, MESSAGE, Saboteur, Site, Strike, outcome};
use crate::setup::{END, Setup, Solve, Variant};

/// A fault changes the steps, so answers differ by their global errors, which exceed local ones.
const TOLERANCE: f64 = 1e-3;
const LOCAL_TOLERANCE: f64 = 1e-4;
/// A useless preconditioner makes a run crawl, which must not be taken for a deadlock.
const MAX_STEPS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Task {
    Fixed,
    Embedded,
    Doubling,
    /// Events and dense output, which have a stepper of their own.
    Output,
    /// Of a linear quantity on eight steps, and of a nonlinear one on one.
    LinearEstimate,

    NonlinearEstimate,
    Goal,
    /// Of a run that has to be made again.
    GlobalError,
    Within,
}

use Task::*;

type Ranks<'c> = Setup<'c, Distributed<'c>>;

struct Answer {
    values: Vec<f64>,
    /// How far a run that got past a fault may be from one that met none.
    tolerance: f64,
}

impl Task {
    /// Calls `ready` when only the work under test is left.
    fn run(self, setup: &Ranks, variant: Variant, ready: impl FnOnce()) -> Result<Answer, Error> {
        let mut problem = setup.problem(variant);
        let solver = Solver::new(Ark324L2Sa).tolerances(LOCAL_TOLERANCE, LOCAL_TOLERANCE);
        let observer = |_: &Progress<_>| match setup.saboteur.fault(Site::Observer) {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        };
        if let LinearEstimate | NonlinearEstimate = self {
            let (steps, qoi) = match self {
                LinearEstimate => (8, setup.final_predators()),
                _ => (1, setup.energy()),
            };
            let solution = solver.steps(steps).solve(&problem)?;
            ready();
            let estimate = solution.estimate(&qoi)?;
            return Ok(Answer {
                values: vec![estimate.corrected()],
                // An error that was given up is no answer to compare.
                tolerance: if estimate.is_reliable() {
                    0.01 * estimate.error().abs()
                } else {
                    f64::INFINITY
                },
            });
        }
        if self == GlobalError {
            let solution = solver.steps(2).keep(Keep::End).solve(&problem)?;
            ready();
            let error = solution.global_error_observed(observer)?;
            // An error that was given up is no answer to compare.
            let tolerance = if error.is_reliable() {
                LOCAL_TOLERANCE
            } else {
                f64::INFINITY
            };
            return Ok(Answer {
                values: error.corrected().to_vec(),
                tolerance,
            });
        }
        ready();
        let (solution, tolerance) = match self {
            Fixed => (solver.steps(2).solve_observed(&problem, observer)?, 1e-11),
            Embedded => {
                let solver = solver.max_steps(MAX_STEPS);
                (solver.solve_observed(&problem, observer)?, TOLERANCE)
            }
            Doubling => {
                let solver = Solver::new(Ars222).tolerances(LOCAL_TOLERANCE, LOCAL_TOLERANCE);
                (solver.solve_observed(&problem, observer)?, TOLERANCE)
            }
            Output => {
                problem = problem.with_event(setup.prey_passes(0.53));
                let solver = solver.steps(4).keep(Keep::Times(vec![0.9 * END]));
                (solver.solve(&problem)?, 1e-11)
            }
            Within => {
                let solver = solver.keep(Keep::End).max_steps(MAX_STEPS);
                (
                    solver.solve_within(&problem, 0.0, TOLERANCE)?.0,
                    2.0 * TOLERANCE,
                )
            }
            _ => {
                let (solver, qoi) = (solver.steps(1), setup.final_predators());
                let (_, estimate) = solver.solve_to(&problem, &qoi, 0.5 * TOLERANCE)?;
                return Ok(Answer {
                    values: vec![estimate.value()],
                    tolerance: TOLERANCE,
                });
            }
        };
        Ok(Answer {
            values: solution.final_state().to_vec(),
            tolerance,
        })
    }
}

fn faults(site: Site) -> &'static [Fault] {
    use Fault::*;
    match site {
        Site::Jacobian => &[
            Nan,
            Fatal,
            Recoverable,
            WrongSize,
            StrayEntry,
            SingularBlock,
        ],
        Site::PreconditionerMatrix => &[Nan, WrongSize, StrayEntry, SingularBlock],
        Site::PreconditionerFactor => &[Fatal, Recoverable],
        Site::Event | Site::Qoi => &[Nan],
        Site::QoiGradient => &[Nan, WrongSize],
        Site::Observer => &[Cancel],
        _ => &[Nan, Fatal, Recoverable, WrongSize],
    }
}

/// The first and the last calls, and some between, which `shift` varies from fault to fault.
fn chosen_calls(calls: Range<usize>, shift: usize) -> Vec<usize> {
    let between = std::env::var("IMEX_MPI_STRIKES").map_or(3, |count| count.parse().unwrap());
    let stride = calls.len().div_ceil(between);
    let mut chosen = Vec::from_iter(calls.clone().skip(7 * shift % stride).step_by(stride));
    chosen.extend([calls.start, calls.end - 1]);
    chosen.sort_unstable();
    chosen.dedup();
    chosen
}

fn is_due_to(error: &Error, (site, fault): (Site, Fault), culprit: usize) -> bool {
    match (fault, error.kind()) {
        (_, ErrorKind::Callback(error)) => {
            error.to_string() == MESSAGE && outcome(Some(fault)).as_ref() == Err(error)
        }
        (Fault::WrongSize | Fault::StrayEntry, ErrorKind::OnPart { part, message, .. }) => {
            let words: &[_] = match fault {
                Fault::WrongSize => &["has size", "another shape"],
                _ => &["outside the declared structure"],
            };
            *part as usize == culprit && words.iter().any(|words| message.contains(words))
        }
        (Fault::Nan, ErrorKind::NotFinite { .. } | ErrorKind::NotLinear) => true,
        (Fault::Nan | Fault::SingularBlock, ErrorKind::SingularMatrix) => true,
        // A block that is singular for one step is merely wrong for the others.
        (Fault::SingularBlock, ErrorKind::NewtonFailed { .. }) if site == Site::Jacobian => true,
        // Rounding can leave a band a tiny pivot, and so a preconditioner that is merely useless.
        (
            Fault::SingularBlock,
            ErrorKind::KrylovFailed { .. }
            | ErrorKind::NewtonFailed { .. }
            | ErrorKind::TooManySteps { .. },
        ) => site == Site::PreconditionerMatrix,
        (
            Fault::Nan | Fault::Recoverable | Fault::SingularBlock,
            ErrorKind::ToleranceNotMet { .. },
        ) => true,
        (Fault::Cancel, ErrorKind::Cancelled) => true,
        _ => false,
    }
}

/// Whether the run must fail, or must succeed, where only one of the two is right.
fn must_fail(task: Task, variant: Variant, strike: Strike, calls: &Range<usize>) -> Option<bool> {
    let is_fatal = matches!(
        strike.fault,
        Fault::Fatal | Fault::WrongSize | Fault::StrayEntry
    );
    // The first product only finds out whether the term has one.
    let is_probe = strike.site == Site::Product && strike.call == 0;
    match task {
        GlobalError => Some(is_fatal || strike.fault == Fault::Cancel).filter(|_| !is_probe),
        _ if strike.site == Site::Observer => Some(strike.call + 1 < calls.end),
        _ if strike.site == Site::Event => Some(true),
        // Only the reference and the split take these products, and both can be given up.
        LinearEstimate | NonlinearEstimate | Goal if strike.site == Site::Product && !is_fatal => {
            None
        }
        _ if strike.lasting && strike.call == calls.start => Some(true),
        Fixed | Embedded | Doubling | Output if is_fatal && !is_probe => Some(true),
        // A NaN in the check of a linear `g` is taken for a false declaration.
        Embedded | Doubling if !is_fatal && !strike.lasting && !variant.linear => Some(false),
        _ => None,
    }
}

fn sweep(world: &SimpleCommunicator, rows: &[usize], task: Task, variant: Variant) {
    let setup = Setup::distributed(world, rows);
    let (counter, mut before) = (Saboteur::default(), Vec::new());
    let clean = task.run(&setup.watched_by(&counter), variant, || {
        before = counter.all_calls();
    });
    let clean = clean.unwrap();
    let owners = Vec::from_iter((0..rows.len()).filter(|&rank| rows[rank] > 0));
    let mut turn = 0;
    for site in Site::ALL {
        let calls = before[site as usize]..counter.calls(site);
        for &fault in faults(site).iter().filter(|_| !calls.is_empty()) {
            let chosen = chosen_calls(calls.clone(), turn);
            let once = chosen.iter().map(|&call| (call, false));
            let lasting = [calls.start, chosen[chosen.len() / 2]].map(|call| (call, true));
            for (call, lasting) in once.chain(lasting) {
                turn += 1;
                // A rank that owns nothing can still refuse, or cancel.
                let culprit = match (fault, site) {
                    (Fault::Cancel, _) | (Fault::Fatal, Site::Explicit | Site::Implicit) => {
                        turn % rows.len()
                    }
                    _ => owners[turn % owners.len()],
                };
                let strike = Strike {
                    site,
                    fault,
                    call,
                    lasting,
                };
                let saboteur = Saboteur::new((world.rank() as usize == culprit).then_some(strike));
                let case = &format!("{task:?}, {variant:?}, {strike:?} on rank {culprit}");
                if world.rank() == 0 {
                    // After a deadlock, the last line names its cause.
                    println!("{case}");
                }
                let found = task.run(&setup.watched_by(&saboteur), variant, || ());
                let error = found.as_ref().err();
                assert_same_everywhere(world, case, &(error, saboteur.all_calls()));
                if let Some(must_fail) = must_fail(task, variant, strike, &calls) {
                    // A wrong Jacobian need not stop an estimate, but must be its doubt.
                    let is_doubted = task != GlobalError
                        && fault == Fault::SingularBlock
                        && found
                            .as_ref()
                            .is_ok_and(|found| found.tolerance.is_infinite());
                    assert_eq!(
                        error.is_some() || is_doubted,
                        must_fail,
                        "{case}: {error:?}"
                    );
                }
                match found {
                    Ok(found) => assert_close(
                        case,
                        &found.values,
                        &clean.values,
                        clean.tolerance.max(found.tolerance),
                    ),
                    Err(error) => assert!(
                        is_due_to(&error, (site, fault), culprit),
                        "{case}: {error:?}"
                    ),
                }
            }
        }
    }
    assert!(turn > 0);
}

#[test]
fn in_direct_solves() {
    on_ranks(3, |world| {
        let blocks = Variant::nonlinear(Solve::Blocks);
        for (task, variant) in [
            (Fixed, blocks),
            (Fixed, blocks.linear().differenced()),
            (Embedded, blocks),
            (Embedded, blocks.linear()),
            (Doubling, blocks.differenced()),
            (Output, blocks.linear()),
        ] {
            sweep(world, &[2, 0, 3], task, variant);
        }
    });
}

#[test]
fn in_gmres_solves() {
    on_ranks(2, |world| {
        let matrix = Variant::nonlinear(Solve::GmresWithJacobian);
        let solver = Variant::nonlinear(Solve::GmresWithSolver);
        for (task, variant) in [
            (Fixed, matrix.differenced()),
            (Fixed, solver.linear()),
            (Embedded, matrix),
            (Embedded, solver.differenced()),
        ] {
            sweep(world, &[1, 4], task, variant);
        }
    });
}

#[test]
fn in_direct_estimates() {
    on_ranks(3, |world| {
        let blocks = Variant::nonlinear(Solve::Blocks);
        sweep(world, &[0, 3, 2], LinearEstimate, blocks.linear());
        sweep(world, &[1, 2, 2], NonlinearEstimate, blocks);
        sweep(world, &[2, 3, 0], NonlinearEstimate, blocks.differenced());
    });
}

#[test]
fn in_gmres_estimates() {
    on_ranks(2, |world| {
        for solve in [Solve::GmresWithJacobian, Solve::GmresWithSolver] {
            sweep(world, &[2, 1], NonlinearEstimate, Variant::nonlinear(solve));
        }
    });
}

#[test]
fn in_solve_to() {
    on_ranks(2, |world| {
        sweep(world, &[3, 2], Goal, Variant::nonlinear(Solve::Blocks));
    });
}

#[test]
fn in_global_errors() {
    on_ranks(3, |world| {
        sweep(
            world,
            &[2, 0, 1],
            GlobalError,
            Variant::nonlinear(Solve::Blocks),
        );
    });
}

#[test]
fn in_global_errors_with_gmres() {
    on_ranks(2, |world| {
        sweep(
            world,
            &[2, 1],
            GlobalError,
            Variant::nonlinear(Solve::GmresWithSolver),
        );
    });
}

#[test]
fn in_solve_within() {
    on_ranks(2, |world| {
        sweep(world, &[1, 2], Within, Variant::nonlinear(Solve::Blocks));
    });
}

#[test]
fn a_fatal_error_outranks_a_recoverable_one_and_a_low_rank_a_high_one() {
    on_ranks(3, |world| {
        let fault = [Fault::Recoverable, Fault::WrongSize, Fault::Fatal][world.rank() as usize];
        let saboteur = Saboteur::new(Some(Strike {
            site: Site::Explicit,
            fault,
            call: 3,
            lasting: false,
        }));
        let setup = Setup::distributed(world, &[1, 2, 2]).watched_by(&saboteur);
        let found = Embedded.run(&setup, Variant::nonlinear(Solve::Blocks), || ());
        let error = found.err().unwrap();
        assert!(
            is_due_to(&error, (Site::Explicit, Fault::WrongSize), 1),
            "{error:?}"
        );
    });
}
