//! The systems `(M - gamma J) x = b` for a few `gamma` and one frozen Jacobian `J` of `g`.

use nalgebra::Complex;

use super::conjugate_gradient::ConjugateGradient;
use super::constraints::{Steepness, gauge};
use super::factors::{Factors, is_complex};
use super::krylov::{InUnits, ShiftedOperator};
use crate::error::{Error, ErrorKind, Result, require};
use crate::linalg::{Gmres, Matrix, SmallInverse, Structure};
use crate::problem::{
    Callbacks, Context, GivenMatrix, Inverse, Jacobian, Purpose, Role, mass_in_structure,
};
use crate::vector::{State, copy, diagonal};

struct Slot<'p, V> {
    /// Not a number until the factors are those of the present Jacobian.
    gamma: Complex<f64>,
    factors: Option<Factors<'p, V>>,
}

struct Krylov<V> {
    restart: usize,
    max_iterations: usize,
    /// For real and for complex `gamma`, made when first needed.
    spaces: [Option<Gmres>; 2],
    /// In their place, for real, forward systems that are declared symmetric.
    conjugate: Option<ConjugateGradient<V>>,
}

pub(crate) struct ShiftedSystems<'p, V> {
    inverse: &'p Inverse,
    callbacks: &'p dyn Callbacks<V>,
    transposed: bool,
    inverts: bool,
    jacobian: Jacobian<V>,
    approximation: Option<(Matrix, GivenMatrix)>,
    /// The diagonal of `g`, where that takes the place of a Jacobian and its factors.
    diagonal: Option<&'p [f64]>,
    mass: Option<Matrix>,
    krylov: Option<Krylov<V>>,
    steepness: Steepness,
    slots: Vec<Slot<'p, V>>,
}

/// Restarts can stall GMRES on the indefinite systems of constraints. Up to this length, a whole basis is cheap.
const UNRESTARTED: usize = 256;
const UNFACTORED: Complex<f64> = Complex::new(f64::NAN, 0.0);

impl<'p, V: State> ShiftedSystems<'p, V> {
    /// Systems for `slots` values of `gamma` at a time.
    pub(crate) fn new(
        context: &mut Context<'p, V>,
        slots: usize,
        transposed: bool,
    ) -> Result<Self> {
        let solver = context.model.linear_solver;
        let inverse = solver.map_or(&Inverse::Factors, |solver| &solver.inverse);
        let krylov = solver
            .filter(|solver| solver.iterative)
            .map(|solver| Krylov {
                restart: solver.restart,
                max_iterations: solver.max_iterations,
                spaces: [None, None],
                conjugate: (solver.symmetric && !transposed && context.model.mass.is_none()).then(
                    || {
                        ConjugateGradient::new(
                            context.zeros(),
                            !matches!(inverse, Inverse::Identity),
                        )
                    },
                ),
            });
        if let Some(Krylov {
            restart,
            max_iterations,
            ..
        }) = krylov
        {
            require(
                (1..=1000).contains(&restart),
                "the restart length of GMRES",
                restart as f64,
                "from 1 to 1,000",
            )?;
            require(
                max_iterations > 0,
                "the iteration limit of the linear solver",
                0.0,
                "at least one",
            )?;
        }
        let approximation = match inverse {
            Inverse::ApproximateFactors(structure) => {
                let mut given = GivenMatrix::new(structure.clone());
                let matrix = given.zeros::<V>(context.len());
                Some((context.agree(matrix)?, given))
            }
            _ => None,
        };
        let purpose = match (inverse, transposed) {
            (Inverse::Factors, _) => Purpose::Factoring,
            (_, false) => Purpose::Products,
            (_, true) => Purpose::TransposedProducts,
        };
        let jacobian = Jacobian::new(context, Role::Implicit, purpose);
        let slots = (0..slots)
            .map(|_| Slot {
                gamma: UNFACTORED,
                factors: None,
            })
            .collect();
        Ok(Self {
            inverse,
            callbacks: context.model.callbacks,
            transposed,
            inverts: false,
            jacobian,
            approximation,
            diagonal: context.model.diagonal(),
            mass: None,
            krylov,
            steepness: Steepness::default(),
            slots,
        })
    }

    /// Has a small system that is solved directly inverted, and not factored. Tells whether it is one.
    pub(super) fn keep_inverses(&mut self, context: &Context<'_, V>) -> bool {
        self.inverts = context.model.is_small && self.is_direct() && self.diagonal.is_none();
        self.inverts
    }

    /// Has constraints gauged only at a Jacobian that is unlike the last at which they were.
    pub(super) fn gauge_sparingly(&mut self, context: &Context<'_, V>) {
        self.steepness = Steepness::watched(context);
    }

    pub(crate) fn is_iterative(&self) -> bool {
        self.krylov.is_some()
    }

    /// Whether the library's own LU factors solve the systems, which they do to rounding.
    pub(crate) fn is_direct(&self) -> bool {
        matches!(self.inverse, Inverse::Factors)
    }

    /// A bound on the Jacobian's eigenvalues, where one is at hand. Each part has its own.
    pub(super) fn stiffness(&self, context: &Context<'_, V>) -> f64 {
        let matrix = self
            .jacobian
            .matrix()
            .filter(|_| context.model.mass.is_none());
        matrix.map_or(f64::INFINITY, Matrix::max_row_sum)
    }

    /// Roughly how many Newton iterations cost as much as a new Jacobian and its factors.
    pub(crate) fn refresh_cost(&self, context: &Context<'_, V>) -> f64 {
        let structure = match self.inverse {
            Inverse::Identity => return 1.0,
            Inverse::Custom => return 10.0,
            Inverse::Factors => &context.term(Role::Implicit).structure(),
            Inverse::ApproximateFactors(structure) => structure,
        };
        match *structure {
            _ if V::DISTRIBUTED => 4.0,
            Structure::Dense if context.model.is_small => 12.0,
            Structure::Dense => 4.0 + 0.5 * context.len() as f64,
            Structure::BlockDiagonal { size } => 2.0 + size as f64,
            Structure::Banded { lower, upper } | Structure::PeriodicBanded { lower, upper } => {
                3.0 + lower.max(upper) as f64
            }
            Structure::Sparse(_) => 40.0,
        }
    }

    /// Freezes the Jacobian at `(t, y)`.
    pub(crate) fn linearise(&mut self, context: &mut Context<'_, V>, t: f64, y: &V) -> Result<()> {
        self.linearise_with(context, t, y, None)
    }

    /// The same, with its matrix if that is already `known`.
    pub(crate) fn linearise_with(
        &mut self,
        context: &mut Context<'_, V>,
        t: f64,
        y: &V,
        known: Option<&Matrix>,
    ) -> Result<()> {
        if self.diagonal.is_some() {
            return Ok(());
        }
        if !self.jacobian.is_constant() {
            self.slots
                .iter_mut()
                .for_each(|slot| slot.gamma = UNFACTORED);
        }
        copy(self.jacobian.place(context, t), y);
        match known {
            _ if self.jacobian.is_final() || !(self.is_direct() || self.is_iterative()) => {}
            Some(matrix) => self.jacobian.assume(&[(1.0, matrix)]),
            None => self.jacobian.evaluate(context)?,
        }
        if let Some((matrix, given)) = &mut self.approximation {
            let callbacks = context.model.callbacks;
            context.stats.jacobian_evaluations += 1;
            matrix.clear();
            given.fill(context, t, matrix, |out| {
                callbacks.approximate_jacobian(t, y, out);
                Some(Ok(()))
            })?;
        }
        if context.has_constraints() && self.steepness.has_changed(self.jacobian.matrix()) {
            gauge(context, &mut self.jacobian)?;
        }
        Ok(())
    }

    /// Moves matrix-free products to `(t, y)`, which is cheap. A preconditioner stays as it is.
    pub(super) fn follow(&mut self, context: &mut Context<'_, V>, t: f64, y: &V) -> Result<()> {
        if self.is_iterative() && !self.jacobian.is_constant() && self.jacobian.matrix().is_none() {
            self.jacobian.follow(context, t, y)?;
        }
        Ok(())
    }

    /// Factors for `gamma`, unless the slot's factors are for one within `slack`, relatively.
    pub(crate) fn prepare(
        &mut self,
        context: &mut Context<'_, V>,
        slot: usize,
        gamma: Complex<f64>,
        slack: f64,
    ) -> Result<()> {
        let slot = &mut self.slots[slot];
        if (slot.gamma - gamma).l1_norm() <= slack * gamma.l1_norm() {
            return Ok(());
        }
        if self.diagonal.is_some() {
            slot.gamma = gamma;
            return Ok(());
        }
        slot.gamma = UNFACTORED;
        let approximation = self.approximation.as_ref().map(|(matrix, ..)| matrix);
        let matrix = if matches!(self.inverse, Inverse::Factors) {
            self.jacobian.matrix()
        } else {
            approximation
        };
        let factors = match &mut slot.factors {
            Some(factors) => factors,
            empty => {
                let made = (|| {
                    if let (Some(mass), Some(like), None) =
                        (context.mass_matrix(), matrix, &self.mass)
                    {
                        self.mass =
                            Some(mass_in_structure::<V>(mass, like, approximation.is_none())?);
                    }
                    match (self.callbacks.stage_solver(), matrix) {
                        (Some(solver), _) => Ok(Factors::Custom(solver)),
                        _ if self.inverts => Ok(Factors::Inverse(Box::new([0.0; _]))),
                        (_, Some(like)) => Factors::lu(like, gamma),
                        (_, None) => Ok(Factors::Identity),
                    }
                })();
                empty.insert(context.agree(made.map_err(Error::from))?)
            }
        };
        factors.factor(
            context,
            self.jacobian.point(),
            [self.mass.as_ref(), matrix],
            gamma,
        )?;
        slot.gamma = gamma;
        Ok(())
    }

    /// The inverse in a prepared slot, if it [is kept](Self::keep_inverses).
    pub(super) fn inverse(&self, slot: usize) -> Option<&SmallInverse> {
        match &self.slots[slot].factors {
            Some(Factors::Inverse(inverse)) => Some(inverse),
            _ => None,
        }
    }

    /// Of the matrix in a prepared slot, if its factors show that.
    pub(super) fn has_negative_determinant(&self, slot: usize) -> Option<bool> {
        match &self.slots[slot].factors {
            Some(Factors::Real(lu)) => lu.has_negative_determinant(),
            _ => None,
        }
    }

    /// A slot with factors of the present Jacobian.
    pub(super) fn prepared_slot(&self) -> Option<usize> {
        self.slots.iter().position(|slot| !slot.gamma.re.is_nan())
    }

    /// Solves in a [prepared](Self::prepare) slot. GMRES aims to shrink the residual by `relative`
    /// and returns by how much it did; other solvers return zero.
    pub(crate) fn solve(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        x: &mut [f64],
        relative: f64,
    ) -> Result<f64> {
        self.solve_in_units(context, slot, x, None, relative)
    }

    /// The same, with GMRES measuring each component in its own unit, so that large ones hide no
    /// others. That would cost conjugate gradients their symmetry.
    pub(crate) fn solve_in_units(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        x: &mut [f64],
        units: Option<&[f64]>,
        relative: f64,
    ) -> Result<f64> {
        if let Some(symbol) = self.diagonal {
            context.stats.linear_solves += 1;
            diagonal::solve::<V>(x, self.slots[slot].gamma, symbol, self.transposed);
            return Ok(0.0);
        }
        let Slot {
            gamma,
            factors: Some(factors),
        } = &mut self.slots[slot]
        else {
            return Err(ErrorKind::SingularMatrix.into());
        };
        let (gamma, transposed, t) = (*gamma, self.transposed, self.jacobian.point().0);
        context.stats.linear_solves += 1;
        let Some(Krylov {
            restart,
            max_iterations,
            spaces,
            conjugate,
        }) = &mut self.krylov
        else {
            return factors
                .apply(context, t, gamma, x, transposed)
                .map(|()| 0.0);
        };

        let mut operator = ShiftedOperator {
            context,
            jacobian: &mut self.jacobian,
            preconditioner: factors,
            gamma,
            transposed,
        };
        operator.balance(x);
        let outcome = match conjugate.as_mut().filter(|_| !is_complex(gamma)) {
            Some(conjugate) => conjugate.solve(&mut operator, x, relative, *max_iterations),
            None => {
                let is_whole = operator.context.has_constraints() && x.len() <= UNRESTARTED;
                let restart = if is_whole { x.len() } else { *restart };
                let gmres = spaces[usize::from(is_complex(gamma))]
                    .get_or_insert_with(|| Gmres::new(x.len(), restart));
                let mut weighted = InUnits {
                    inner: operator,
                    units,
                };
                weighted.to_units(x);
                gmres.solve(&mut weighted, x, relative, 0.0, *max_iterations)
            }
        }?;
        context.stats.krylov_iterations += outcome.iterations;
        if !outcome.relative_residual.is_finite() {
            // The last finite iterate is left, and a zero correction passes for convergence.
            x.fill(f64::NAN);
        }
        // The outer iteration can build on real progress, and judges NaN itself.
        if !outcome.converged && outcome.relative_residual > 0.1 {
            return Err(ErrorKind::KrylovFailed {
                iterations: outcome.iterations,
            }
            .at(t));
        }
        Ok(outcome.relative_residual)
    }
}
