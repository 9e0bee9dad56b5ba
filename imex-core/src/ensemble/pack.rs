//! A run of sixteen small problems in step with one another.

use super::lanes::{LANES, Lanes, MAX_LEN, Members, ZERO, len};
use super::packed_newton::PackedNewton;
use super::packed_step::PackedStepper;
use crate::problem::{Stats, System, Term};
use crate::scheme::Scheme;
use crate::solve::{Keep, Mesh, Solution, Solver, Trajectory};
use crate::step::Method;
use crate::vector::State;

fn can_share_lanes<P: System>(problems: &[P; LANES]) -> bool {
    let shape = |problem: &P| {
        (
            problem.span(),
            problem.terms().0.is_zero(),
            problem.terms().1.is_zero(),
        )
    };
    let plain = |problem: &P| {
        problem.mass_matrix().is_none()
            && problem.linear_solver().is_none()
            && problem.events().is_empty()
    };
    len::<P>() > 0
        && !P::State::DISTRIBUTED
        && problems
            .iter()
            .all(|problem| plain(problem) && shape(problem) == shape(&problems[0]))
}

/// Each member's solution, or `None` for one that failed in its lane. `None` for the whole pack if
/// it cannot be solved as one, which invalid options cannot.
pub(super) fn solve_pack<'p, S: Scheme, P: System>(
    solver: &Solver<S>,
    problems: &'p [P; LANES],
) -> Option<impl Iterator<Item = Option<Solution<'p, P>>>> {
    let (settings, span) = (&solver.settings, problems[0].span());
    if !can_share_lanes(problems)
        || matches!(settings.keep, Keep::Times(_))
        || !settings.stops.is_empty()
    {
        return None;
    }
    settings.check(span, len::<P>()).ok()?;
    let mesh = Mesh::fixed(settings, span).ok()??;
    let keep_all = settings.keep == Keep::All;

    let mut y = [ZERO; MAX_LEN];
    for (index, component) in y[..len::<P>()].iter_mut().enumerate() {
        *component = Lanes::from_fn(|lane| problems[lane].initial_state().values()[index]);
    }
    let mut records = problems.each_ref().map(|problem| {
        Trajectory::empty(span.0, problem.initial_state().clone(), Stats::default())
    });
    records
        .iter_mut()
        .try_for_each(|record| {
            record.reserve(
                if keep_all { mesh.steps() + 1 } else { 1 },
                settings.memory_budget,
            )
        })
        .ok()?;

    let members = Members {
        problems,
        stats: Stats::default(),
    };
    let mut stepper = Box::new(PackedStepper::<S, P>::new(
        members,
        y,
        PackedNewton::new(settings.newton.as_ref(), S::ORDER),
    ));
    for node in 0..=mesh.steps() {
        if node > 0 {
            stepper.step(mesh.interval(node - 1));
        }
        if keep_all || node == mesh.steps() {
            let mut lanes = records.iter_mut().enumerate();
            lanes
                .try_for_each(|(lane, record)| {
                    record.push(mesh.node(node), &stepper.members.state(&stepper.y, lane))
                })
                .ok()?;
        }
    }

    // Each state is the last plus an increment, so one that was ever not finite ends so.
    Some(
        records
            .into_iter()
            .zip(problems)
            .enumerate()
            .map(move |(lane, (mut record, problem))| {
                let state = stepper.members.state(&stepper.y, lane);
                state
                    .values()
                    .iter()
                    .all(|value| value.is_finite())
                    .then(|| {
                        record.end(span.1, state, stepper.members.stats);
                        Solution::new(
                            problem,
                            Method::of::<S>(),
                            settings.clone(),
                            record,
                            Some(mesh.clone()),
                        )
                    })
            }),
    )
}
