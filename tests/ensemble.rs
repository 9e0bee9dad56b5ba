//! Ensembles: packed across lanes or not, on any number of threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use imex_core::schemes::{self, Ark436L2Sa};
use imex_core::{
    CallbackError, ErrorKind, Keep, Linearity, Problem, Qoi, Scheme, Solver, System, Term,
};

/// `rate (y - cos t) - sin t`, whose solution from one is `cos t`. It fails after `fails_after`.
struct Relaxation {
    rate: f64,
    fails_after: f64,
}

impl Term<[f64; 2]> for Relaxation {
    fn eval(&self, t: f64, y: &[f64; 2], out: &mut [f64; 2]) -> Result<(), CallbackError> {
        if t > self.fails_after {
            return Err(CallbackError::new("out of data"));
        }
        *out = [
            self.rate * (y[0].powi(3) - t.cos().powi(3)) - t.sin(),
            y[0] * y[0] - y[1] - t.cos().powi(2),
        ];
        Ok(())
    }
}

/// The solution is `(cos t, sin t)`.
fn member(rate: f64, fails_after: f64) -> impl System<State = [f64; 2]> + Sync {
    Problem::new([1.0, 0.0], (0.0, 1.0))
        .explicit(|t, y, out| out[1] = y[0] + t.sin())
        .implicit_term(Relaxation { rate, fails_after })
}

/// A pack and a few more.
fn members(spoil: impl Fn(usize, f64) -> (f64, f64)) -> Vec<impl System<State = [f64; 2]> + Sync> {
    (0..37)
        .map(|index| spoil(index, -1.3_f64.powi(index as i32)))
        .map(|(rate, fails_after)| member(rate, fails_after))
        .collect()
}

fn sound(_: usize, rate: f64) -> (f64, f64) {
    (rate, f64::INFINITY)
}

fn bits<P: System<State = [f64; 2]>>(ensemble: &imex_core::Ensemble<P>) -> Vec<Option<[u64; 2]>> {
    ensemble
        .iter()
        .map(|member| {
            member
                .as_ref()
                .ok()
                .map(|solution| solution.final_state().map(f64::to_bits))
        })
        .collect()
}

fn agrees_with_solving_alone<S: Scheme>(solver: Solver<S>) {
    let problems = members(|index, _| sound(index, -1.0 - index as f64));
    let solver = solver.steps(50);
    let ensemble = solver.solve_ensemble(&problems);
    assert_eq!(ensemble.len(), problems.len());
    for (member, problem) in ensemble.iter().zip(&problems) {
        let (packed, alone) = (member.as_ref().unwrap(), solver.solve(problem).unwrap());
        assert_eq!(packed.times(), alone.times());
        let gaps = packed
            .states()
            .flatten()
            .zip(alone.states().flatten())
            .map(|(a, b)| (a - b).abs());
        assert!(gaps.fold(0.0, f64::max) < 1e-10, "{}", S::NAME);
    }
    // A pack takes one Jacobian a step, which shows that it was not solved member by member.
    assert_eq!(
        ensemble
            .get(3)
            .unwrap()
            .as_ref()
            .unwrap()
            .stats()
            .jacobian_evaluations(),
        50,
        "{}",
        S::NAME
    );
}

#[test]
fn packed_members_agree_with_solving_alone() {
    agrees_with_solving_alone(Solver::new(Ark436L2Sa));
    agrees_with_solving_alone(Solver::new(schemes::Ssp3433));
    agrees_with_solving_alone(Solver::new(schemes::Ars222));
    agrees_with_solving_alone(Solver::new(schemes::Cb4));
    agrees_with_solving_alone(Solver::new(schemes::EulerStepDoubling));
}

#[test]
fn a_failure_leaves_the_other_members_to_the_bit() {
    let solver = Solver::new(Ark436L2Sa).steps(100).keep(Keep::End);
    let spoil = |index, rate| match index {
        5 => (f64::NAN, f64::INFINITY),
        20 | 35 => (rate, 0.5),
        _ => sound(index, rate),
    };
    let (clean, spoilt) = (members(sound), members(spoil));
    let (clean, spoilt) = (
        solver.solve_ensemble(&clean),
        solver.solve_ensemble(&spoilt),
    );
    for (index, (clean, spoilt)) in bits(&clean).into_iter().zip(bits(&spoilt)).enumerate() {
        assert!(clean.is_some());
        assert_eq!(
            spoilt,
            clean.filter(|_| ![5, 20, 35].contains(&index)),
            "member {index}"
        );
    }
    let failure = |index| spoilt.get(index).unwrap().as_ref().unwrap_err();
    assert!(matches!(failure(5).kind(), ErrorKind::NotFinite { .. }));
    assert_eq!(
        failure(20).kind(),
        &ErrorKind::Callback(CallbackError::new("out of data"))
    );
    assert_eq!(failure(20).trajectory().final_time(), 0.5);

    let estimates = spoilt.estimate(&Qoi::at_end([1.0, 1.0]));
    assert_eq!(estimates[20].as_ref().unwrap_err(), failure(20).error());
    for estimate in estimates.iter().flatten() {
        let error = 1.0_f64.cos() + 1.0_f64.sin() - estimate.value();
        assert!((estimate.error() / error - 1.0).abs() < 0.01, "{estimate}");
    }
    assert_eq!(estimates.iter().flatten().count(), 34);
}

#[test]
fn stiffness_that_vanishes_within_a_step_does_not_mislead_a_pack() {
    let switching = |stiffness: f64| {
        Problem::new([1.0, 0.0], (0.0, 2.0)).implicit(move |t, y, out| {
            let rate = if t > 1.0 { 1.0 } else { stiffness };
            *out = [-y[0] * y[0], t.cos() - rate * (y[1] - t.sin())];
        })
    };
    let problems: Vec<_> = (1..=32)
        .map(|power| switching(10_f64.powf(0.5 * f64::from(power))))
        .collect();
    for member in Solver::new(schemes::Ars222)
        .steps(101)
        .solve_ensemble(&problems)
        .iter()
    {
        assert!((member.as_ref().unwrap().final_state()[1] - 2_f64.sin()).abs() < 1e-4);
    }
}

#[test]
fn a_false_declaration_gets_the_same_verdict_in_a_pack_and_alone() {
    // The state falls from one to 0.37, so the last is nonlinear only at the end.
    for (threshold, is_linear) in [(f64::NEG_INFINITY, true), (2.0, false), (0.5, false)] {
        let declared = Problem::new([1.0], (0.0, 1.0))
            .implicit(move |_, y, out| out[0] = -y[0] - 0.1 * (threshold - y[0]).max(0.0).powi(2))
            .implicit_linearity(Linearity::Linear);
        let problems = vec![declared; 33];
        for member in Solver::new(schemes::Ars222)
            .steps(20)
            .solve_ensemble(&problems)
            .iter()
        {
            let verdict = member.as_ref().err().map(|failure| failure.kind());
            assert_eq!(
                verdict,
                (!is_linear).then_some(&ErrorKind::NotLinear),
                "{threshold}"
            );
        }
    }
}

#[test]
fn a_fatal_error_that_is_raised_only_once_ends_its_member() {
    struct Once(AtomicUsize);
    impl Term<[f64; 1]> for Once {
        fn eval(&self, _: f64, y: &[f64; 1], out: &mut [f64; 1]) -> Result<(), CallbackError> {
            *out = [-y[0] * y[0]];
            match self.0.fetch_sub(1, Ordering::Relaxed) {
                0 => Err(CallbackError::new("stop")),
                _ => Ok(()),
            }
        }
    }
    let problems = Vec::from_iter((0..32).map(|index| {
        let calls = if index % 2 == 0 {
            9 * index
        } else {
            usize::MAX
        };
        Problem::new([1.0], (0.0, 1.0)).implicit_term(Once(calls.into()))
    }));
    let ensemble = Solver::new(schemes::Ars222)
        .steps(100)
        .solve_ensemble(&problems);
    for (index, member) in ensemble.iter().enumerate() {
        let run = match member {
            Ok(solution) => solution.trajectory(),
            Err(failure) => {
                assert_eq!(failure.kind(), &CallbackError::new("stop").into());
                failure.trajectory()
            }
        };
        assert_eq!(member.is_err(), index % 2 == 0);
        assert_eq!(run.times().last(), Some(&run.final_time()));
        assert!((run.final_state()[0] - 1.0 / (1.0 + run.final_time())).abs() < 1e-4);
    }
}

#[test]
fn stiff_members_at_rest_stay_in_their_pack() {
    let settling = |index: i32| {
        Problem::new([0.0], (0.0, 1.0)).implicit(move |_, y, out| {
            out[0] = 3_f64.powi(index) * 1e3 * (2.0 - y[0] * y[0] - y[0] * 0.3)
        })
    };
    let rest = 0.5 * (8.09_f64.sqrt() - 0.3);
    let problems = Vec::from_iter(
        (0..32).map(|index| settling(index % 16).restart([rest + 1e-9], (0.0, 1.0))),
    );
    for member in Solver::new(schemes::Ars222)
        .steps(50)
        .solve_ensemble(&problems)
        .iter()
    {
        let solution = member.as_ref().unwrap();
        assert!((solution.final_state()[0] - rest).abs() < 1e-12);
        assert_eq!(solution.stats().jacobian_evaluations(), 50);
    }
}

#[test]
fn adaptive_members_are_solved_as_they_are_alone() {
    let (problems, solver) = (members(sound), Solver::new(Ark436L2Sa));
    for (member, problem) in solver
        .solve_ensemble(&problems)
        .into_vec()
        .into_iter()
        .zip(&problems)
    {
        assert_eq!(
            member.unwrap().final_state(),
            solver.solve(problem).unwrap().final_state()
        );
    }
}

#[test]
fn members_with_one_term_or_their_own_span_are_right() {
    let decay = |index: usize| {
        Problem::new([1.0], (0.0, 1.0 + (index / 40) as f64))
            .explicit(move |_, y, out| out[0] = -0.05 * index as f64 * y[0])
    };
    let problems: Vec<_> = (0..96).map(decay).collect();
    for (index, member) in Solver::new(Ark436L2Sa)
        .steps(400)
        .solve_ensemble(&problems)
        .iter()
        .enumerate()
    {
        let solution = member.as_ref().unwrap();
        assert!(
            (solution.final_state()[0] - (-0.05 * index as f64 * problems[index].span().1).exp())
                .abs()
                < 1e-10
        );
    }
}

#[test]
fn invalid_options_fail_every_member_and_no_members_is_fine() {
    let problems = members(sound);
    let ensemble = Solver::new(Ark436L2Sa).steps(0).solve_ensemble(&problems);
    assert!(
        ensemble
            .iter()
            .all(|member| member.as_ref().unwrap_err().kind() == &ErrorKind::ZeroSteps)
    );
    assert!(
        Solver::new(Ark436L2Sa)
            .solve_ensemble(&problems[..0])
            .is_empty()
    );
}

#[cfg(feature = "parallel")]
mod threads {
    use imex_core::Structure;

    use super::*;

    fn on<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(work)
    }

    #[test]
    fn an_ensemble_does_not_depend_on_their_number() {
        let (problems, solver) = (members(sound), Solver::new(Ark436L2Sa).steps(40));
        let run = || {
            let ensemble = solver.solve_ensemble(&problems);
            (
                bits(&ensemble),
                Vec::from_iter(
                    ensemble
                        .estimate(&Qoi::at_end([1.0, 0.0]))
                        .into_iter()
                        .map(|estimate| estimate.unwrap().error()),
                ),
            )
        };
        assert_eq!(on(1, run), on(3, run));
    }

    #[test]
    fn a_long_vector_does_not_depend_on_their_number() {
        let problem = Problem::new(Vec::from_iter((0..300_001).map(f64::from)), (0.0, 0.01))
            .implicit(|_, y, out| out.iter_mut().zip(y).for_each(|(out, y)| *out = -y))
            .implicit_structure(Structure::BlockDiagonal { size: 1 })
            .implicit_linearity(Linearity::Linear);
        let run = || {
            Solver::new(Ark436L2Sa)
                .steps(2)
                .solve(&problem)
                .unwrap()
                .final_state()
                .clone()
        };
        let threaded = on(3, run);
        assert!(
            threaded
                .iter()
                .zip(0..)
                .all(|(y, start)| (y - f64::from(start) * (-0.01_f64).exp()).abs() < 1e-7)
        );
        assert!(threaded == on(1, run));
    }
}
