//! A term's Jacobian at one point, in whichever form is cheapest for its use.

use super::consensus::JACOBIAN_NOT_FINITE;
use super::context::{Context, Role};
use super::differences::Differences;
use super::given_matrix::GivenMatrix;
use super::term::{Linearity, Term};
use crate::error::{CallbackError, ErrorKind, Result};
use crate::linalg::{Matrix, Structure};
use crate::vector::{State, copy, width};

/// How the adjoint's Jacobians are differenced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stencil {
    OneSided,
    Central,
    /// On both sides, and shortened wherever the term is curved within it.
    Shortened,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Factoring,
    Products,
    /// These feed the estimate itself, not only an iteration, so their differences are central.
    TransposedProducts,
}

enum Representation {
    /// Decided at the first point, where the term shows which derivatives it has.
    Undecided,
    Matrix(Matrix),
    /// Products are taken at the point, by the term or by differences.
    Free,
}

pub(crate) struct Jacobian<V> {
    role: Role,
    purpose: Purpose,
    form: Representation,
    constant: bool,
    given: bool,
    evaluated: bool,
    t: f64,
    point: V,
    structure: Structure,
    /// `None` once the structure is one that was found, on the values.
    own: Option<GivenMatrix>,
    /// Kept from one of GMRES's products to the next, while the point stays.
    differences: Option<Differences<V>>,
}

impl<V: State> Jacobian<V> {
    pub(crate) fn new(context: &Context<'_, V>, role: Role, purpose: Purpose) -> Self {
        Self {
            role,
            purpose,
            form: Representation::Undecided,
            constant: context.term(role).linearity() == Linearity::Linear,
            given: false,
            evaluated: false,
            t: context.model.span.0,
            point: context.model.initial.state(),
            structure: context.term(role).structure(),
            own: Some(GivenMatrix::new(context.term(role).structure())),
            differences: None,
        }
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.constant
    }

    /// Whether it is constant and already evaluated.
    pub(crate) fn is_final(&self) -> bool {
        self.constant && self.evaluated
    }

    /// Whether a mistake of the caller's could make it wrong.
    pub(crate) fn rests_on_declarations(&self, context: &Context<'_, V>) -> bool {
        self.given
            || !context.is_nonlinear(self.role)
            || context.term(self.role).structure() != Structure::Dense
            || matches!(self.form, Representation::Free)
    }

    pub(crate) fn matrix(&self) -> Option<&Matrix> {
        if let Representation::Matrix(matrix) = &self.form {
            Some(matrix)
        } else {
            None
        }
    }

    pub(crate) fn point(&self) -> (f64, &V) {
        (self.t, &self.point)
    }

    /// Moves to a new point, which is returned for the caller to fill before it evaluates.
    pub(crate) fn place(&mut self, context: &mut Context<'_, V>, t: f64) -> &mut V {
        if let Some(stale) = self.differences.take() {
            stale.finish(context);
        }
        self.t = t;
        &mut self.point
    }

    /// Moves matrix-free products to a nearby point, keeping the scale of their differences.
    pub(crate) fn follow(&mut self, context: &mut Context<'_, V>, t: f64, y: &V) -> Result<()> {
        self.t = t;
        copy(&mut self.point, y);
        self.differences
            .as_mut()
            .map_or(Ok(()), |differences| differences.move_to(context, t, y))
    }

    /// Evaluates at the point. A constant Jacobian is evaluated once, at the point it then has.
    pub(crate) fn evaluate(&mut self, context: &mut Context<'_, V>) -> Result<()> {
        self.evaluate_by(context, |mut differences, context, y, matrix| {
            differences.fill(context, y, matrix)?;
            differences.finish(context);
            Ok(matrix.is_finite())
        })
    }

    /// Evaluates at the point, and writes the term's share of `y'` there to `value`. Returns the stencil
    /// for points nearby: the `usual` one where the term is straight, and else the cheapest that would do.
    pub(crate) fn evaluate_with_value(
        &mut self,
        context: &mut Context<'_, V>,
        [stencil, usual]: [Stencil; 2],
        value: &mut [f64],
    ) -> Result<Stencil> {
        let (mut advice, is_linear) = (None, !context.is_nonlinear(self.role));
        self.evaluate_by(context, |mut differences, context, y, matrix| {
            let watches = stencil == Stencil::Shortened && !is_linear;
            if usual == Stencil::OneSided {
                differences = differences
                    .first_order()
                    .on_both_sides(stencil != Stencil::OneSided && !is_linear);
            }
            let is_ordinary = differences.fill_if_ordinary(context, y, matrix, watches)?;
            advice = Some(match (is_ordinary, watches) {
                (true, _) => usual,
                (false, true) if differences.fill_where_straight(context, y, matrix)? => stencil,
                (false, true) => Stencil::Central,
                (false, false) => differences.fill(context, y, matrix).map(|()| usual)?,
            });
            value.copy_from_slice(differences.value().values());
            context.solve_mass(value, false);
            differences.finish(context);
            Ok(is_ordinary || matrix.is_finite())
        })?;
        if advice.is_none() {
            self.value(context, value)?;
        }
        Ok(advice.unwrap_or(usual))
    }

    /// Writes the term's share of `y'` at the point.
    pub(crate) fn value(&self, context: &mut Context<'_, V>, out: &mut [f64]) -> Result<()> {
        let mut value = context.borrow_vector();
        context.eval(self.role, self.t, &self.point, &mut value)?;
        out.copy_from_slice(value.values());
        context.give_back([value]);
        Ok(())
    }

    /// Takes a weighted sum of matrices for its value at the point.
    pub(crate) fn assume(&mut self, terms: &[(f64, &Matrix)]) {
        let like = terms[0].1;
        if self
            .matrix()
            .is_none_or(|own| own.structure() != like.structure())
        {
            self.form = Representation::Matrix(like.clone());
        }
        if let Representation::Matrix(matrix) = &mut self.form {
            matrix.set_to_sum(terms);
        }
        self.evaluated = true;
    }

    /// Starts afresh with a structure that was found, and not declared.
    pub(crate) fn restructure(&mut self, structure: Structure) {
        (self.structure, self.form, self.evaluated) = (structure, Representation::Undecided, false);
        self.own = None;
    }

    /// `fill` returns whether the matrix is finite.
    fn evaluate_by(
        &mut self,
        context: &mut Context<'_, V>,
        fill: impl FnOnce(Differences<V>, &mut Context<'_, V>, &V, &mut Matrix) -> Result<bool>,
    ) -> Result<()> {
        if self.is_final() {
            return Ok(());
        }
        if matches!(self.form, Representation::Undecided) {
            let form = self.choose_form(context);
            self.form = context.agree(form)?;
        }
        let (role, t, y) = (self.role, self.t, &self.point);
        let (linear, central) = self.stencil(context);
        let finite = match &mut self.form {
            Representation::Undecided | Representation::Free => true,
            Representation::Matrix(matrix) => {
                context.stats.jacobian_evaluations += 1;
                matrix.clear();
                let term = context.term(role);
                if let Some(own) = &mut self.own
                    && own.fill(context, t, matrix, |out| term.jacobian(t, y, out))?
                {
                    self.given = true;
                    matrix.is_finite()
                } else {
                    let differences = Differences::about(context, role, linear, central, t, y)?;
                    fill(differences, context, y, matrix)?
                }
            }
        };
        if !finite {
            context.fail(JACOBIAN_NOT_FINITE.at(t))?;
        }
        if self.constant {
            // A failure on another part must be heard before the result is kept for good.
            context.sum([])?;
        }
        self.evaluated = true;
        Ok(())
    }

    fn stencil(&self, context: &Context<'_, V>) -> (bool, bool) {
        (
            !context.is_nonlinear(self.role),
            self.purpose == Purpose::TransposedProducts,
        )
    }

    fn choose_form(&mut self, context: &Context<'_, V>) -> Result<Representation> {
        let (term, len, y) = (context.term(self.role), context.len(), &self.point);
        let structure = &self.structure;
        let unstructured = *structure == Structure::Dense;
        // A matrix on one part cannot hold what couples it to the others.
        let storable = !V::DISTRIBUTED || matches!(structure, Structure::BlockDiagonal { .. });
        let stored = match self.purpose {
            Purpose::Factoring => true,
            Purpose::Products => {
                storable
                    && !unstructured
                    && term.product(self.t, y, y, &mut context.zeros()).is_none()
            }
            Purpose::TransposedProducts => term
                .transposed_product(self.t, y, y, &mut context.zeros())
                .is_none(),
        };
        if !stored {
            return Ok(Representation::Free);
        }
        if !storable {
            return Err(ErrorKind::Unsupported {
                what: "a Jacobian matrix that couples the parts of a distributed state",
                remedy: "declare the term block-diagonal, or solve by GMRES and give the term a transposed product",
            }
            .into());
        }
        Ok(Representation::Matrix(match &mut self.own {
            Some(own) => own.zeros::<V>(len)?,
            None => Matrix::zeros(len, structure)?,
        }))
    }

    /// `out = M^-1 J v`.
    pub(crate) fn product(
        &mut self,
        context: &mut Context<'_, V>,
        v: &V,
        out: &mut V,
    ) -> Result<()> {
        self.undivided_product(context, v, out)?;
        context.solve_mass(out.values_mut(), false);
        Ok(())
    }

    /// `out = J v`.
    pub(crate) fn undivided_product(
        &mut self,
        context: &mut Context<'_, V>,
        v: &V,
        out: &mut V,
    ) -> Result<()> {
        let (role, t, y) = (self.role, self.t, &self.point);
        match &self.form {
            Representation::Matrix(matrix) => matrix.mul(v.values(), out.values_mut()),
            Representation::Undecided | Representation::Free => {
                match context.term(role).product(t, y, v, out) {
                    Some(outcome) => context.receive("a Jacobian product", t, outcome, out)?,
                    None => {
                        let (linear, central) = self.stencil(context);
                        let mut differences = match self.differences.take() {
                            Some(kept) => kept,
                            None => Differences::about(context, role, linear, central, t, y)?,
                        };
                        differences.product(context, y, v, out)?;
                        match self.purpose {
                            Purpose::Products => self.differences = Some(differences),
                            _ => differences.finish(context),
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// `out = (M^-1 J)^T v`.
    pub(crate) fn transposed_product(
        &self,
        context: &mut Context<'_, V>,
        v: &V,
        out: &mut V,
    ) -> Result<()> {
        let divided = context.model.mass.map(|_| {
            let mut divided = context.borrow_vector();
            copy(&mut divided, v);
            context.solve_mass(divided.values_mut(), true);
            divided
        });
        self.undivided_transposed_product(context, divided.as_ref().unwrap_or(v), out)?;
        context.give_back(divided);
        Ok(())
    }

    /// `out = J^T v`.
    pub(crate) fn undivided_transposed_product(
        &self,
        context: &mut Context<'_, V>,
        v: &V,
        out: &mut V,
    ) -> Result<()> {
        match &self.form {
            Representation::Matrix(matrix) => matrix.mul_transposed(v.values(), out.values_mut()),
            Representation::Undecided | Representation::Free => {
                let outcome =
                    context
                        .term(self.role)
                        .transposed_product(self.t, &self.point, v, out);
                let withdrawn = || {
                    Err(CallbackError::new(
                        "a term gave its transposed product only at times",
                    ))
                };
                context.receive(
                    "a transposed product",
                    self.t,
                    outcome.unwrap_or_else(withdrawn),
                    out,
                )?;
            }
        }
        Ok(())
    }
}

/// Whether the term has a Jacobian of its own, asked with a matrix that costs next to nothing.
pub(crate) fn gives_jacobian<V: State>(term: &dyn Term<V>, t: f64, y: &V) -> Result<bool> {
    let mut diagonal = Matrix::zeros(
        y.values().len() / width::<V>(),
        &Structure::BlockDiagonal { size: 1 },
    )?;
    Ok(term.jacobian(t, y, &mut diagonal).is_some())
}
