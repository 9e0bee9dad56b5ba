//! The stage equation for any `g`: corrections of a guess, until they have converged.

use super::Newton;
use super::convergence::{Contraction, MAX_ITERATIONS, persists};
use super::predictor::Guess;
use super::residual::Equation;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Context, Linearity, Part, Term};
use crate::vector::passes::{add, update};
use crate::vector::{State, apart, aside, copy, is_small};

const MAX_RENEWALS: usize = 2;
/// After a residual of a hundred tolerances, a second correction is seldom the last. Among parts, its
/// sums then wait for those of the third.
const FAR_FROM_SOLVED: f64 = 1e4;

/// The vectors of an iteration.
struct Iterate<'a, V> {
    y: &'a mut V,
    correction: &'a mut V,
    /// `g` at the guess, and later the largest that each component of the residual has been.
    peak: &'a mut V,
    /// `g` at `y`, and later the residual there.
    residual: &'a mut V,
}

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
enum Ending {
    Solved,
    /// It was getting somewhere, so a Jacobian at the last iterate may do.
    Slow,
    /// It went astray, so only the start of the step is a safe place to go on from.
    Astray(Error),
}

impl<'p, V: State> Newton<'p, V> {
    /// Takes the guess in `y` to the stage value.
    #[inline(always)]
    pub(super) fn improve<G: Term<V> + ?Sized, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, correction, peak, residual]: [&mut V; 4],
        guess: Guess,
    ) -> Result<()> {
        let mut iterate = Iterate {
            y,
            correction,
            peak,
            residual,
        };
        match self.correct_guess::<G, MASS>(context, (g, equation), &mut iterate) {
            Ok(first) if self.needs_no_more(first) && first.bears_out(guess) => {
                self.matrix.renewal.charge(1);
                Ok(())
            }
            first if MASS => self.converge::<G, MASS>(
                context,
                (g, equation),
                [y, correction, peak, residual],
                guess,
                first,
            ),
            first => equation.aside(|equation| {
                apart([y, correction, peak, residual], |vectors| {
                    self.converge_apart(context, (g, equation), vectors, guess, first)
                })
            }),
        }
    }

    /// Without constraints most stages never get here.
    #[inline(never)]
    fn converge_apart<G: Term<V> + ?Sized>(
        &mut self,
        context: &mut Context<'p, V>,
        stage: (&G, Equation<'_, V>),
        vectors: [&mut V; 4],
        guess: Guess,
        first: Result<First>,
    ) -> Result<()> {
        self.converge::<G, false>(context, stage, vectors, guess, first)
    }

    /// An iterative solver stops at the tolerance, however often it is asked.
    #[inline(always)]
    fn needs_no_more(&self, first: First) -> bool {
        let criterion = self.accuracy.criterion;
        criterion.spares_correction(first.residual)
            || self.matrix.stops_early() && criterion.allows(first.residual)
    }

    /// Corrects `y` once, and measures what that left. Most stages end there.
    #[inline(always)]
    fn correct_guess<G: Term<V> + ?Sized, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        iterate: &mut Iterate<'_, V>,
    ) -> Result<First> {
        let Iterate {
            y,
            correction,
            peak,
            residual,
        } = iterate;
        let Equation { gamma, slot, z, .. } = equation;
        self.matrix.follow(context, equation.t, y)?;
        if MASS {
            return self.correct_guess_with_mass(
                context,
                (g, equation),
                [y, correction, peak, residual],
            );
        }
        equation.eval(context, g, y, peak)?;
        equation.write_residual(y, peak, correction);
        self.matrix
            .solve_within(context, slot, (&self.accuracy, y), correction)?;
        add(*y, 1.0, correction);
        equation.eval(context, g, y, residual)?;
        let sizes =
            self.accuracy
                .sizes::<V, 2>([correction, z, residual], y, |[moved, z, g], y| {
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
    fn converge<G: Term<V> + ?Sized, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, correction, peak, residual]: [&mut V; 4],
        guess: Guess,
        first: Result<First>,
    ) -> Result<()> {
        // Among the parts of a distributed state, this error may be that of an earlier call.
        let mut first = if V::DISTRIBUTED { Ok(first?) } else { first };
        let mut iterate = Iterate {
            y,
            correction,
            peak,
            residual,
        };
        let borne_out = match &first {
            Ok(first) => first.bears_out(guess),
            Err(error) => guess == Guess::Safe || !error.is_recoverable(),
        };
        if !borne_out {
            self.predictor.back_off();
            copy(iterate.y, equation.start);
            first = self.correct_guess::<G, MASS>(context, (g, equation), &mut iterate);
        }
        let mut renewals = 0;
        let error = loop {
            let ending = match first {
                Ok(first) => self.iterate::<G, MASS>(context, (g, equation), &mut iterate, first),
                Err(error) => Err(error),
            };
            let astray = match ending {
                Ok(Ending::Solved) => return Ok(()),
                Ok(Ending::Slow) => None,
                Ok(Ending::Astray(error)) => Some(error),
                Err(error) if error.is_recoverable() => Some(error),
                Err(error) => return Err(error),
            };
            // One from the guess is often slow in a transient, and only the next is suspect.
            self.matrix.seeks_bends |=
                renewals > 0 || astray.is_some() && self.matrix.renewal.is_fresh();
            self.matrix.expire();
            self.accuracy.fall_back();
            match astray {
                Some(error) if renewals > 0 => break error,
                Some(_) => copy(iterate.y, equation.start),
                None if renewals == MAX_RENEWALS => break not_converged(equation.t),
                None => {}
            }
            renewals += 1;
            first = match self.matrix.ensure_ready(context, equation, iterate.y) {
                Ok(()) => self.correct_guess::<G, MASS>(context, (g, equation), &mut iterate),
                Err(error) => Err(error),
            };
        };
        let outcome = match self.persistent {
            true => apart([y, correction, residual], |vectors| {
                self.damped(context, equation, vectors)
            }),
            false => Err(error),
        };
        // It held no slope, and must not be taken for one that overflowed.
        peak.values_mut().fill(0.0);
        outcome
    }

    /// Iterates with the Jacobian in hand, from a corrected guess.
    #[inline(always)]
    fn iterate<G: Term<V> + ?Sized, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        stage: (&G, Equation<'_, V>),
        iterate: &mut Iterate<'_, V>,
        first: First,
    ) -> Result<Ending> {
        let Iterate {
            y,
            correction,
            peak,
            residual,
        } = iterate;
        // With a mass matrix they are copies already.
        if MASS || !is_small::<V>() {
            return self.contract::<G, MASS>(
                context,
                stage,
                [y, correction, peak, residual],
                first,
            );
        }
        // On copies, which can stay in registers.
        let mut copies = [
            y.clone(),
            correction.clone(),
            peak.clone(),
            residual.clone(),
        ];
        let ending = self.contract::<G, MASS>(context, stage, copies.each_mut(), first);
        copy(*y, &copies[0]);
        ending
    }

    #[inline(always)]
    fn contract<G: Term<V> + ?Sized, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, correction, peak, residual]: [&mut V; 4],
        first: First,
    ) -> Result<Ending> {
        if self.needs_no_more(first) {
            self.matrix.renewal.charge(1);
            return Ok(Ending::Solved);
        }
        if first.residual.is_nan() {
            return Ok(Ending::Astray(Part::Implicit.not_finite().at(equation.t)));
        }
        self.accuracy.catch_up(context, y, first.residual)?;
        if !MASS {
            let (gamma, inputs) = (equation.gamma, [equation.z, y, correction].map(V::values));
            update::<V, 3>(peak.values_mut(), inputs, move |g, [z, y, moved]| {
                (z - y + moved) + gamma * g
            });
            equation.turn_into_residual(y, residual);
        }
        let mut contraction = Contraction::first(first.correction);
        let mut unsummed = 0.0;
        for corrections in 2..=MAX_ITERATIONS {
            if corrections > 2 {
                update::<V, 1>(peak.values_mut(), [residual.values()], |peak, [r]| {
                    if r.abs() > peak.abs() { r } else { peak }
                });
                if MASS {
                    equation.find_both_residuals(context, g, y, [residual, correction])?;
                } else {
                    equation.eval(context, g, y, residual)?;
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
            let unsolved = self.matrix.solve_within(
                context,
                equation.slot,
                (&self.accuracy, y),
                correction,
            )?;
            add(y, 1.0, correction);
            if MASS && context.model.index == 2 {
                apart([correction], |[correction]| {
                    equation.discount(context, correction)
                });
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
                return Ok(Ending::Astray(Part::Implicit.not_finite().at(equation.t)));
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
                apart([y, correction], |[y, correction]| {
                    self.accuracy.learn_noise(context, y, correction, size)
                })?;
            }
            let criterion = self.accuracy.criterion;
            if criterion.is_met(whole, size, left + unsolved) {
                let solved = persisting <= criterion.resolution()
                    || aside(y, |y| {
                        aside(peak, |peak| {
                            equation.leaves_only_rounding(context, &self.accuracy, y, peak)
                        })
                    })?;
                if !solved {
                    return Ok(Ending::Slow);
                }
                self.matrix.renewal.charge(corrections);
                if self.matrix.renewal.is_paid_for() && self.matrix.linearity() != Linearity::Linear
                {
                    self.matrix.expire();
                }
                return Ok(Ending::Solved);
            }
            // Measured against an iterate that runs away, its corrections stay level.
            if rate > 0.99 || rate.is_nan() {
                return Ok(Ending::Astray(not_converged(equation.t)));
            }
            if !promising {
                break;
            }
        }
        Ok(Ending::Slow)
    }
}

#[cold]
fn not_converged(t: f64) -> Error {
    let iterations = MAX_ITERATIONS;
    ErrorKind::NewtonFailed { iterations }.at(t)
}
