//! A run of 32 small problems in step with one another.

use std::array::from_fn;

use super::lanes::{LANES, Lanes, MAX_LEN, Members, Packed, ZERO, len};
use super::members::Member;
use super::packed_newton::PackedNewton;
use super::packed_step::PackedStepper;
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::Structure;
use crate::problem::{Linearity, System, Term};
use crate::scheme::Scheme;
use crate::solve::{Failure, Keep, Kept, Mesh, Schedule, Solution, Solved, Solver, Trajectory};
use crate::step::{Interval, Method, NewtonSettings, Pairing};
use crate::vector::{Plain, State, is_plain};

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
    let room = [if keep_all { mesh.steps() + 1 } else { 1 }, len::<P>()];
    let mut kept: [Kept; LANES] = from_fn(|_| Kept::default());
    for kept in &mut kept {
        *kept = Kept::with_room(room, 0, settings.memory_budget).ok()?;
    }
    let newton = PackedNewton::new(&settings.newton(), S::ORDER);
    let mut stepper = Box::new(PackedStepper::<S, P>::new(
        Members::new(problems),
        y,
        newton,
    ));
    let mut failures: [Option<(Error, _, _)>; LANES] = from_fn(|_| None);
    let mut before: Packed = y;
    for step in 0..=mesh.steps() {
        if keep_all {
            for lane in (0..LANES).filter(|&lane| failures[lane].is_none()) {
                let state = stepper.members.state(&stepper.y, lane);
                kept[lane].push(mesh.node(step), state.values()).ok()?;
            }
        }
        if step <= last_step {
            before[..len::<P>()].copy_from_slice(&stepper.y[..len::<P>()]);
            stepper.step(mesh.interval(step));
            while let Some((lane, error)) = stepper.members.fatal.pop() {
                let (state, mut stats) =
                    (stepper.members.state(&before, lane), stepper.members.stats);
                stats.steps = step;
                failures[lane] = Some((error, (mesh.node(step), state), stats));
            }
        }
    }

    let ends = kept.into_iter().zip(failures).zip(problems).enumerate();
    Some(ends.map(move |(lane, ((mut kept, failure), problem))| {
        let members = &stepper.members;
        let (failure, end, stats) = match failure {
            Some((error, end, stats)) => (Some(error), end, stats),
            None => {
                let state = members.state(&stepper.y, lane);
                // Each state is the last plus an increment, so one that was ever not finite ends so.
                if !state.values().iter().all(|value| value.is_finite()) {
                    return None;
                }
                let last_start = members.state(&before, lane);
                let steps = [
                    (mesh.interval(0), problem.initial_state().values()),
                    (mesh.interval(last_step), last_start.values()),
                ];
                let failure = match test_declarations(solver, problem, steps) {
                    Ok(()) => None,
                    Err(error) if is_fatal(&error) => Some(error),
                    Err(_) => return None,
                };
                (failure, (span.1, state), members.stats)
            }
        };
        if !keep_all {
            kept.push_last(end.0, end.1.values());
        }
        let record = Trajectory::new(kept, end, stats);
        Some(match failure {
            Some(error) => Err(Failure::new(error, record)),
            None => {
                let solved = Solved::new(settings.clone(), record, Some(mesh.clone()));
                Ok(Solution::new(problem, Method::of::<S>(), solved))
            }
        })
    }))
}

/// Whether a term asked for the run to end, which solving again might not hear.
fn is_fatal(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Callback(error) if !error.is_recoverable())
}

type Steps<'a> = [(Interval, &'a [f64]); 2];

/// Lanes read no declarations. So that a false one gets the same verdict as in a run alone, that
/// run's stepper takes the `steps` in which it tests them.
fn test_declarations<S: Scheme, P: System>(
    solver: &Solver<S>,
    problem: &P,
    steps: Steps<'_>,
) -> Result<()> {
    let g = problem.terms().1;
    if g.is_zero() || g.linearity() == Linearity::Nonlinear && g.structure() == Structure::Dense {
        return Ok(());
    }
    let (method, newton) = (Method::of::<S>(), solver.settings.newton());
    if const { is_plain::<P::State>() } {
        attempt_plain(method.as_plain(problem), newton, steps)
    } else {
        attempt(method.as_itself(problem), newton, steps)
    }
}

#[inline(never)]
fn attempt_plain(
    pairing: Pairing<'_, Plain>,
    newton: NewtonSettings,
    steps: Steps<'_>,
) -> Result<()> {
    attempt(pairing, newton, steps)
}

fn attempt<V: State>(
    pairing: Pairing<'_, V>,
    newton: NewtonSettings,
    steps: Steps<'_>,
) -> Result<()> {
    let mut stepper = pairing.with_stops(&[]).stepper(newton)?;
    steps.into_iter().try_for_each(|(interval, y)| {
        stepper.restart(y);
        stepper.attempt(interval, None).map(drop)
    })
}
