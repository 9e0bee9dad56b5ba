//! The stage equation for any `g`: corrections of a guess, until they have converged.
//!
//! An iteration has four vectors. Beside `y` and its `correction`, `peak` is `g` at the guess, and later the
//! largest that each component of the residual has been; `residual` is `g` at `y`, and later the residual there.

use super::Newton;
use super::convergence::{Contraction, MAX_ITERATIONS, persists};
use super::predictor::Guess;
use super::residual::StageEquation;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Context, Linearity, Role};
use crate::step::access::{Access, clones, off_the_hot_path};
use crate::vector::passes::{add, update};
use crate::vector::{State, copy};

/// After a residual of a hundred tolerances, a second correction is seldom the last. Among parts, its
/// sums then wait for those of the third.
const FAR_FROM_SOLVED: f64 = 1e4;

/// The sizes of a first correction, and of the residual that it left.
#[derive(Clone, Copy)]
pub(super) struct First {
    pub(super) correction: f64,
    pub(super) residual: f64,
}

impl First {
    /// A residual beyond the correction shows the stiff part to be nonlinear over the guess's error.
    /// Iterating from there can find another root, or ruin components below their tolerance.
    #[inline(always)]
    fn bears_out(self, guess: Guess) -> bool {
        guess == Guess::Safe || self.residual <= self.correction
    }
}

/// How the iteration under one Jacobian ended.
pub(super) enum IterationEnd {
    Solved,
    /// It was getting somewhere, so a Jacobian at the last iterate may do.
    Slow,
    /// It went astray, so only the start of the step is a safe place to go on from.
    Astray(Error),
}

impl<'p, V: State> Newton<'p, V> {
    /// Takes the guess in `y` to the stage value.
    #[inline(always)]
    pub(super) fn improve<A: Access<V>, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (access, equation): (A, StageEquation<'_, A::Held>),
        [y, correction, peak, residual]: [&mut A::Held; 4],
        guess: Guess,
    ) -> Result<()> {
        let first = self.correct_guess::<A, MASS>(
            context,
            (access, equation),
            [y, correction, peak, residual],
        );
        if let Ok(first) = first
            && self.needs_no_more::<A>(first)
            && first.bears_out(guess)
        {
            self.matrix.renewal.charge(1);
            return Ok(());
        }
        if const { A::IN_REGISTERS && !MASS } {
            off_the_hot_path();
            let [z, start] = &clones(&[equation.z, equation.start]);
            let stage = (
                access,
                StageEquation {
                    z,
                    start,
                    ..equation
                },
            );
            let mut copies = clones(&[&*y, correction, peak, residual]);
            let outcome = self.converge_apart(context, stage, &mut copies, guess, first);
            [*y, _, *peak, _] = copies;
            outcome
        } else {
            let vectors = [y, correction, peak, residual];
            self.converge::<A, MASS>(context, (access, equation), vectors, guess, first)
        }
    }

    /// The stages of a small state share one body, whose copies can stay in registers.
    #[inline(never)]
    fn converge_apart<A: Access<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        stage: (A, StageEquation<'_, A::Held>),
        vectors: &mut [A::Held; 4],
        guess: Guess,
        first: Result<First>,
    ) -> Result<()> {
        let [mut y, mut correction, mut peak, mut residual] = vectors.clone();
        let copies = [&mut y, &mut correction, &mut peak, &mut residual];
        let outcome = self.converge::<A, false>(context, stage, copies, guess, first);
        (vectors[0], vectors[2]) = (y, peak);
        outcome
    }

    /// An iterative solver stops at the tolerance, however often it is asked.
    #[inline(always)]
    fn needs_no_more<A: Access<V>>(&self, first: First) -> bool {
        let criterion = self.accuracy.criterion;
        criterion.spares_correction(first.residual)
            || !A::IN_REGISTERS && self.matrix.stops_early() && criterion.allows(first.residual)
    }

    /// Corrects `y` once, and measures what that left. Most stages end there.
    #[inline(always)]
    pub(super) fn correct_guess<A: Access<V>, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (access, equation): (A, StageEquation<'_, A::Held>),
        [y, correction, peak, residual]: [&mut A::Held; 4],
    ) -> Result<First> {
        let StageEquation { gamma, slot, z, .. } = equation;
        self.matrix.follow::<A>(context, equation.t, y)?;
        if MASS {
            let vectors = [y, correction, peak, residual];
            return self.correct_guess_with_mass(context, (access, equation), vectors);
        }
        equation.eval(context, access, y, peak)?;
        equation.write_residual(y, peak, correction);
        self.matrix
            .solve_within::<A>(context, slot, (&self.accuracy, y), correction)?;
        add(y, 1.0, correction);
        equation.eval(context, access, y, residual)?;
        let sizes = (self.accuracy).sizes([correction, z, residual], y, move |[moved, z, g], y| {
            [moved, (z - y) + gamma * g]
        });
        let [correction, residual] = context.sum(sizes)?;
        Ok(First {
            correction,
            residual,
        })
    }

    /// Goes on from a `first` correction that was not enough.
    #[inline(always)]
    fn converge<A: Access<V>, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (access, equation): (A, StageEquation<'_, A::Held>),
        [y, correction, peak, residual]: [&mut A::Held; 4],
        guess: Guess,
        first: Result<First>,
    ) -> Result<()> {
        let ending = match first {
            Ok(first) if first.bears_out(guess) => {
                let vectors = [&mut *y, correction, peak, residual];
                Some(self.contract::<A, MASS>(context, (access, equation), vectors, first))
            }
            // Among the parts of a distributed state, this error may be that of an earlier call.
            Err(error) if V::DISTRIBUTED => return Err(error),
            Err(error) if guess == Guess::Safe || !error.is_recoverable() => Some(Err(error)),
            _ => None,
        };
        if let Some(Ok(IterationEnd::Solved)) = ending {
            return Ok(());
        }
        let (terms, vectors) = (equation.terms(), [y, correction, peak, residual]);
        A::lend(
            context,
            [equation.z, equation.start],
            vectors,
            |context, known, vectors| {
                (self.detours.recover)(
                    self,
                    context,
                    StageEquation::of(terms, known),
                    vectors,
                    ending,
                )
            },
        )
    }

    /// Iterates with the Jacobian in hand, from a corrected guess.
    #[inline(always)]
    pub(super) fn contract<A: Access<V>, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (access, equation): (A, StageEquation<'_, A::Held>),
        [y, correction, peak, residual]: [&mut A::Held; 4],
        first: First,
    ) -> Result<IterationEnd> {
        if self.needs_no_more::<A>(first) {
            self.matrix.renewal.charge(1);
            return Ok(IterationEnd::Solved);
        }
        if first.residual.is_nan() {
            return Ok(IterationEnd::Astray(
                Role::Implicit.not_finite().at(equation.t),
            ));
        }
        self.accuracy.catch_up(context, y, first.residual)?;
        if !MASS {
            let (gamma, inputs) = (
                equation.gamma,
                [equation.z, y, correction].map(State::values),
            );
            update::<A::Held, 3>(peak.values_mut(), inputs, move |g, [z, y, moved]| {
                (z - y + moved) + gamma * g
            });
            equation.turn_into_residual(y, residual);
        }
        let mut contraction = Contraction::first(first.correction);
        let mut unsummed = 0.0;
        for corrections in 2..=MAX_ITERATIONS {
            if corrections > 2 {
                update::<A::Held, 1>(peak.values_mut(), [residual.values()], |peak, [r]| {
                    if r.abs() > peak.abs() { r } else { peak }
                });
                if MASS {
                    equation.find_both_residuals(context, access, y, [residual, correction])?;
                } else {
                    equation.eval(context, access, y, residual)?;
                    equation.turn_into_residual(y, residual);
                }
            }
            let [whole, persisting] =
                self.accuracy
                    .sizes([residual, peak, peak], y, |[r, peak, _], _| {
                        [r, if persists(r, peak) { r } else { 0.0 }]
                    });
            if !MASS {
                copy(correction, residual);
            }
            let unsolved = self.matrix.solve_within::<A>(
                context,
                equation.slot,
                (&self.accuracy, y),
                correction,
            )?;
            add(y, 1.0, correction);
            if MASS {
                equation.discount(context, correction);
            }
            let size = self.accuracy.size(correction, y);
            if V::DISTRIBUTED
                && corrections == 2
                && first.residual > FAR_FROM_SOLVED
                && self.matrix.is_direct()
            {
                unsummed = size;
                continue;
            }
            let [whole, persisting, size, skipped] =
                context.sum([whole, persisting, size, std::mem::take(&mut unsummed)])?;
            if skipped > 0.0 {
                contraction = contraction.then(skipped).0;
            }
            if whole.is_nan() {
                return Ok(IterationEnd::Astray(
                    Role::Implicit.not_finite().at(equation.t),
                ));
            }
            let left;
            (contraction, left) = contraction.then(size);
            let rate = contraction.rate;

            // RADAU5's early exit: whether the iterations that remain will do, at this rate.
            let remaining = (MAX_ITERATIONS - corrections).min(3) as i32;
            let promising = rate < 0.02
                || self
                    .accuracy
                    .criterion
                    .allows(left * rate.powi(2 * remaining));
            if !promising && rate > 0.3 && self.matrix.renewal.is_fresh() {
                self.accuracy.learn_noise(context, y, correction, size)?;
            }
            let criterion = self.accuracy.criterion;
            if criterion.is_met(whole, size, left + unsolved) {
                let solved = persisting <= criterion.resolution()
                    || self.leaves_only_rounding::<A>(context, equation, [y, peak])?;
                if !solved {
                    return Ok(IterationEnd::Slow);
                }
                self.matrix.renewal.charge(corrections);
                if self.matrix.renewal.is_paid_for() && self.matrix.linearity() != Linearity::Linear
                {
                    self.matrix.expire();
                }
                return Ok(IterationEnd::Solved);
            }
            // Measured against an iterate that runs away, its corrections stay level.
            if rate > 0.99 || rate.is_nan() {
                return Ok(IterationEnd::Astray(not_converged(equation.t)));
            }
            if !promising {
                break;
            }
        }
        Ok(IterationEnd::Slow)
    }

    #[inline(always)]
    fn leaves_only_rounding<A: Access<V>>(
        &self,
        context: &mut Context<'p, V>,
        equation: StageEquation<'_, A::Held>,
        [y, peak]: [&A::Held; 2],
    ) -> Result<bool> {
        let (terms, vectors) = (equation.terms(), [equation.z, equation.start, y, peak]);
        A::lend(context, vectors, [], |context, [z, start, y, peak], []| {
            let equation = StageEquation::of(terms, [z, start]);
            (self.detours.leaves_only_rounding)(equation, context, &self.accuracy, y, peak)
        })
    }
}

#[cold]
pub(super) fn not_converged(t: f64) -> Error {
    let iterations = MAX_ITERATIONS;
    ErrorKind::NewtonFailed { iterations }.at(t)
}
