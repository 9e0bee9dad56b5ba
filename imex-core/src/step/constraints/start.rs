//! A state that meets its constraints: at the start of a run, and after a jump.

use super::ConstraintSolver;
use super::gauge::Sizes;
use crate::error::{Error, ErrorKind, Result, UnlessRecoverable};
use crate::problem::{Context, Role, difference_floor, probe_pattern};
use crate::step::Tolerance;
use crate::vector::State;
use crate::vector::passes::{add, magnitude};

/// Whole moves descend an exponential by one unit each, and it overflows at 710.
const MAX_ITERATIONS: usize = 800;
/// By index, a change of this share of the state is only the rounding of the solve.
const UNCHANGED: [f64; 2] = [1e-12, 1e-6];
/// Differential values may miss a constraint by this share of themselves, whatever the tolerances.
const LEAST_LEEWAY: f64 = 1e-8;
/// A guess at which the Jacobian is singular, as zero often is, is moved by these shares of the mean size.
const NUDGES: [f64; 2] = [0.1, -1.0];

const UNSUITED: [ErrorKind; 2] = [
    ErrorKind::Unsupported {
        what: "a singular mass matrix with a scheme whose implicit part is not stiffly accurate",
        remedy: "take one whose `MAX_DAE_INDEX` is at least 1, such as `Ark436L2Sa`, or `Ars443` for index 2",
    },
    ErrorKind::Unsupported {
        what: "a system of index 2 with a scheme that suits only index 1",
        remedy: "take one whose `MAX_DAE_INDEX` is 2, such as `Ars222` or `Ars443`",
    },
];
const UNSOLVED: ErrorKind = ErrorKind::InconsistentConstraints {
    what: "no algebraic values were found that meet the constraints",
    remedy: "give a closer guess at them, and check that the differential values allow any and that no constraint is redundant",
};
const VIOLATED: ErrorKind = ErrorKind::InconsistentConstraints {
    what: "the differential values break a constraint that no algebraic unknown can mend",
    remedy: "give values that meet it, as a velocity with no divergence does",
};

/// What becomes of differential values that miss a constraint of index 2.
#[derive(Clone, Copy)]
pub(crate) enum Leeway<'a> {
    /// They stay if they are within this tolerance, and are an error if not.
    Within(Option<&'a Tolerance>),
    /// They are moved onto it, as the next step would do.
    Projected,
}

/// Finds the index, for a scheme that suits up to `max_index`. Returns the initial state, if that had to change.
pub(crate) fn consistent_start<'p, V: State>(
    context: &mut Context<'p, V>,
    max_index: usize,
    tolerance: Option<&Tolerance>,
) -> Result<Option<V>> {
    if max_index == 0 {
        return Err(UNSUITED[0].clone().into());
    }
    let (t, given) = (context.model.span.0, &context.model.initial.state());
    // It may not act on a constraint, which is the likeliest cause of any other trouble.
    context
        .eval(Role::Explicit, t, given, &mut context.zeros())
        .or_else(|error| {
            if error.is_recoverable() {
                Ok(())
            } else {
                Err(error)
            }
        })?;
    let mut solver = ConstraintSolver::new(context, false)?;
    let mut start_from = |context: &mut Context<'p, V>, mut y: V| {
        context.model.index = 0;
        // Differences at a guess that was off by more than itself say little, so the index is then found again.
        for _ in 0..2 {
            let earlier = std::mem::take(&mut context.model.index);
            context.model.index = solver.find_index(context, t, &y)?;
            if context.model.index == earlier {
                break;
            }
            if context.model.index > max_index {
                return Err(UNSUITED[1].clone().into());
            }
            let guess = y.clone();
            solver.make_consistent(context, (t, &mut y), Leeway::Within(tolerance))?;
            if share_changed(&guess, &y) <= 1.0 {
                break;
            }
        }
        if context.model.index == 2 {
            solver
                .check_explicit_force(context, (t, &y))
                .unless_recoverable()?;
        }
        Ok::<_, Error>(y)
    };
    let mut found = start_from(context, given.clone());
    let is_open = |found: &Result<V>| found.as_ref().is_err_and(|error| !is_fatal(error));
    let sizes = if is_open(&found) {
        nudges(context)?
    } else {
        Vec::new()
    };
    for size in sizes {
        if is_open(&found) {
            let guess = nudged(context, size);
            match start_from(context, guess) {
                Err(error) if !is_fatal(&error) => {}
                outcome => found = outcome,
            }
        }
    }
    let y = found?;
    Ok((share_changed(given, &y) > UNCHANGED[context.model.index - 1]).then_some(y))
}

fn share_changed<V: State>(from: &V, to: &V) -> f64 {
    let mut change = from.clone();
    add(&mut change, -1.0, to);
    Sizes::of(from).largest_share(change.values())
}

fn is_fatal(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Callback(_)) && !error.is_recoverable()
}

/// The last is the size of the residuals, beside which differences from a far smaller guess are lost.
fn nudges<V: State>(context: &mut Context<'_, V>) -> Result<Vec<f64>> {
    let ((t, _), given, mut g) = (
        context.model.span,
        &context.model.initial.state(),
        context.zeros(),
    );
    let mean = magnitude::<V>(given.values()) / context.unknowns;
    let size = mean.max(1e3 * difference_floor(mean));
    (context.eval_undivided(
        Role::Implicit,
        context.term(Role::Implicit),
        t,
        given,
        &mut g,
    ))
    .unless_recoverable()?;
    context.with_mass(|mass| mass.keep_residuals::<V>(g.values_mut(), false));
    let residual =
        Some(magnitude::<V>(g.values())).filter(|own| (1e3 * size..f64::INFINITY).contains(own));
    Ok(NUDGES
        .iter()
        .map(|share| share * size)
        .chain(residual)
        .collect())
}

fn nudged<V: State>(context: &mut Context<'_, V>, size: f64) -> V {
    let (given, mut moved) = (&context.model.initial.state(), context.zeros());
    (moved.values_mut().iter_mut().enumerate())
        .for_each(|(index, moved)| *moved = size * probe_pattern(index).abs());
    context.with_mass(|mass| mass.keep_algebraic(moved.values_mut(), false));
    add(&mut moved, 1.0, given);
    moved
}

/// Solves for the algebraic part of `y`, if there is one, from any guess.
pub(crate) fn make_consistent<V: State>(
    context: &mut Context<'_, V>,
    (t, y): (f64, &mut V),
    leeway: Leeway,
) -> Result<()> {
    if !context.has_constraints() {
        return Ok(());
    }
    ConstraintSolver::new(context, false)?.make_consistent(context, (t, y), leeway)
}

impl<'p, V: State> ConstraintSolver<'p, V> {
    pub(super) fn make_consistent(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &mut V),
        leeway: Leeway,
    ) -> Result<()> {
        let settled = self.settle_within(context, (t, y), None, MAX_ITERATIONS);
        if context.model.index == 2 && self.gamma != 0.0 && !settled.as_ref().is_err_and(is_fatal) {
            self.check_differential(context, (t, y), leeway)?;
        }
        settled.map_err(|error| match error.kind() {
            ErrorKind::NewtonFailed { .. } | ErrorKind::SingularMatrix => UNSOLVED.at(t),
            _ => error,
        })
    }

    fn check_differential(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &mut V),
        leeway: Leeway,
    ) -> Result<()> {
        let mut miss = context.zeros();
        self.find_move(context, (t, y), &mut miss)?;
        context.with_mass(|mass| mass.scale_algebraic(miss.values_mut(), 0.0));
        let Leeway::Within(tolerance) = leeway else {
            add(y, 1.0, &miss);
            return Ok(());
        };
        let is_tolerated =
            tolerance.is_some_and(|own| own.squares(&miss, y, y) <= context.unknowns);
        match is_tolerated || Sizes::of(y).largest_share(miss.values()) <= LEAST_LEEWAY {
            true => Ok(()),
            false => Err(VIOLATED.at(t)),
        }
    }
}
