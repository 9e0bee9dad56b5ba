//! A run of sixteen small problems in step with one another.

use std::array::from_fn;

use super::lanes::{LANES, Lanes, MAX_LEN, Members, Packed, ZERO, len};
use super::members::Member;
use super::packed_newton::PackedNewton;
use super::packed_step::PackedStepper;
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::Structure;
use crate::problem::{Linearity, Stats, System, Term};
use crate::scheme::Scheme;
use crate::solve::{Failure, Keep, Mesh, Schedule, Solution, Solver, Trajectory};
use crate::step::{Interval, Method};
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
            && problem.jumps().is_empty()
            && !problem.hooks().change_states()
            && !problem.hooks().set.has_limit()
            && problem.terms().1.diagonal_symbol().is_none()
    };
    len::<P>() > 0
        && !P::State::DISTRIBUTED
        && !P::State::COMPLEX
        && problems
            .iter()
            .all(|problem| plain(problem) && shape(problem) == shape(&problems[0]))
}

/// Each member's result, or `None` for one that must be solved alone. `None` for the whole pack if
/// it cannot be solved as one, which invalid options cannot.
pub(super) fn solve_pack<'p, S: Scheme, P: System>(
    solver: &Solver<S>,
    problems: &'p [P; LANES],
) -> Option<impl Iterator<Item = Option<Member<'p, P>>>> {
    let (settings, span) = (&solver.settings, problems[0].span());
    if !can_share_lanes(problems)
        || matches!(settings.keep, Keep::Times(_))
        || matches!(settings.schedule, Some(Schedule::AtLimit))
        || (settings.keep == Keep::All && settings.interpolates())
        || !settings.stops.is_empty()
    {
        return None;
    }
    settings.check(span, len::<P>()).ok()?;
    let mesh = Mesh::fixed(settings, span).ok()??;
    let last_step = mesh.steps().checked_sub(1)?;
    let keep_all = settings.keep == Keep::All;

    let mut y = [ZERO; MAX_LEN];
    for (index, component) in y[..len::<P>()].iter_mut().enumerate() {
        *component = Lanes::from_fn(|lane| problems[lane].initial_state().values()[index]);
    }
    let mut records = problems.each_ref().map(|problem| {
        Trajectory::empty(span.0, problem.initial_state().clone(), Stats::default())
    });
    for record in &mut records {
        let states = if keep_all { mesh.steps() + 1 } else { 1 };
        record.reserve(states, 0, settings.memory_budget).ok()?;
    }
    let newton = PackedNewton::new(&settings.newton(), S::ORDER);
    let mut stepper = Box::new(PackedStepper::<S, P>::new(
        Members::new(problems),
        y,
        newton,
    ));
    let mut failures: [Option<Error>; LANES] = from_fn(|_| None);
    let mut before: Packed = y;
    for step in 0..=mesh.steps() {
        if keep_all {
            for lane in (0..LANES).filter(|&lane| failures[lane].is_none()) {
                let state = stepper.members.state(&stepper.y, lane);
                records[lane].push(mesh.node(step), &state).ok()?;
            }
        }
        if step <= last_step {
            before[..len::<P>()].copy_from_slice(&stepper.y[..len::<P>()]);
            stepper.step(mesh.interval(step));
            while let Some((lane, error)) = stepper.members.fatal.pop() {
                let (state, mut stats) =
                    (stepper.members.state(&before, lane), stepper.members.stats);
                stats.steps = step;
                records[lane].end(mesh.node(step), state, stats);
                failures[lane] = Some(error);
            }
        }
    }

    let ends = records.into_iter().zip(failures).zip(problems).enumerate();
    Some(
        ends.map(move |(lane, ((mut record, mut failure), problem))| {
            let members = &stepper.members;
            if failure.is_none() {
                let state = members.state(&stepper.y, lane);
                // Each state is the last plus an increment, so one that was ever not finite ends so.
                if !state.values().iter().all(|value| value.is_finite()) {
                    return None;
                }
                record.end(span.1, state, members.stats);
                let steps = [
                    (mesh.interval(0), problem.initial_state()),
                    (mesh.interval(last_step), &members.state(&before, lane)),
                ];
                failure = match test_declarations(solver, problem, steps) {
                    Ok(()) => None,
                    Err(error) if is_fatal(&error) => Some(error),
                    Err(_) => return None,
                };
            }
            if !keep_all {
                record.keep_final();
            }
            Some(match failure {
                Some(error) => Err(Failure::new(error, record)),
                None => Ok(Solution::new(
                    problem,
                    Method::of::<S>(),
                    settings.clone(),
                    record,
                    Some(mesh.clone()),
                )),
            })
        }),
    )
}

/// Whether a term asked for the run to end, which solving again might not hear.
fn is_fatal(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Callback(error) if !error.is_recoverable())
}

/// Lanes read no declarations. So that a false one gets the same verdict as in a run alone, that
/// run's stepper takes the `steps` in which it tests them.
fn test_declarations<S: Scheme, P: System>(
    solver: &Solver<S>,
    problem: &P,
    steps: [(Interval, &P::State); 2],
) -> Result<()> {
    let g = problem.terms().1;
    if g.is_zero() || g.linearity() == Linearity::Nonlinear && g.structure() == Structure::Dense {
        return Ok(());
    }
    let engine = Method::of::<S>().on(problem, &[]);
    let mut stepper = engine.stepper(solver.settings.newton())?;
    steps.into_iter().try_for_each(|(interval, y)| {
        stepper.restart(y.values());
        stepper.attempt(interval, None).map(drop)
    })
}
