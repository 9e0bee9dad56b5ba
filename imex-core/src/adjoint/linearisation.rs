//! The problem, linearised at the quadrature nodes of one subinterval.

use super::derivative::{Derivative, Thrift};
use super::element::Element;
use super::iteration::Transposed;
use super::reduction::Reduction;
use crate::error::Result;
use crate::problem::{Context, Linearity, Model, Role};
use crate::step::ShiftedSystems;
use crate::vector::State;
use crate::vector::rows::{add, mix, row, row_mut, sums};

/// Each inner GMRES solve need only be good enough for the outer iteration to contract fast.
const INNER_TOLERANCE: f64 = 1e-3;
/// Lengths that differ only by the rounding of their ends share factors.
const SLACK: f64 = 1e-10;

pub(crate) struct Linearisation<'p, V> {
    pub(crate) context: Context<'p, V>,
    derivatives: Vec<Derivative<V>>,
    shifted: Option<ShiftedSystems<'p, V>>,
    /// For a problem with constraints.
    reduction: Option<Reduction<'p, V>>,
    /// Whether the frozen `g'` is exact and exactly inverted, so that it needs no products.
    is_exact: bool,
    points: usize,
    input: V,
    output: V,
}

impl<'p, V: State> Linearisation<'p, V> {
    /// `end` is the time and the state at which the adjoint starts.
    pub(crate) fn new(
        model: Model<'p, V>,
        element: &Element,
        end: (f64, &V),
        thrift: Thrift,
    ) -> Result<Self> {
        let mut context = Context::new(model)?;
        let g = context.term(Role::Implicit);
        let shifted = (!g.is_zero())
            .then(|| ShiftedSystems::new(&mut context, element.eigenvalues.len(), true))
            .transpose()?;
        let is_direct = shifted.as_ref().is_none_or(ShiftedSystems::is_direct);
        let derivatives = context.roles().map(|role| {
            Derivative::new(
                &mut context,
                role,
                element.points(),
                end,
                thrift,
                role == Role::Implicit && is_direct,
            )
        });
        let derivatives: Vec<_> = derivatives.collect::<Result<_>>()?;
        let reduction = (derivatives.last().filter(|_| context.has_constraints()))
            .map(|g| Reduction::new(&mut context, g))
            .transpose()?;
        Ok(Self {
            is_exact: g.is_zero()
                || is_direct
                    && reduction.is_none()
                    && element.is_diagonalised_exactly()
                    && g.linearity() == Linearity::Linear,
            points: element.points(),
            input: context.zeros(),
            output: context.zeros(),
            derivatives,
            reduction,
            shifted,
            context,
        })
    }

    /// Drops what was sampled beyond a jump.
    pub(crate) fn forget(&mut self) {
        self.derivatives.iter_mut().for_each(Derivative::forget);
    }

    /// Makes the [values](Self::values) those at other `times`, and the same `states`.
    pub(crate) fn retime(&mut self, times: &[f64], states: &[f64]) -> Result<()> {
        let mut each = self.derivatives.iter_mut();
        each.try_for_each(|own| own.retime(&mut self.context, times, states))
    }

    /// Goes on to a leg, with these times and states at its start and its end.
    pub(crate) fn enter(&mut self, ends: [(f64, &[f64]); 2]) -> Result<()> {
        self.derivatives
            .iter_mut()
            .try_for_each(|derivative| derivative.enter(&mut self.context, ends))
    }

    /// Evaluates and factors for a subinterval of this `length`.
    pub(crate) fn move_to(
        &mut self,
        element: &Element,
        times: &[f64],
        states: &[f64],
        length: f64,
    ) -> Result<()> {
        let context = &mut self.context;
        for derivative in &mut self.derivatives {
            derivative.move_to(context, times, states, length)?;
        }
        if let Some((shifted, g)) = self.shifted.as_mut().zip(self.derivatives.last_mut()) {
            let middle = g.jacobian(times.len() / 2);
            shifted.linearise_with(context, middle.point().0, middle.point().1, middle.matrix())?;
            for (slot, value) in element.eigenvalues.iter().enumerate() {
                shifted.prepare(context, slot, value * length, SLACK)?;
            }
            if let Some(reduction) = &mut self.reduction {
                reduction.linearise(context, g, times.len())?;
            }
        }
        Ok(())
    }

    /// Moves each of `states` onto any constraints at its time.
    pub(crate) fn settle(&mut self, times: &[f64], states: &mut [f64]) -> Result<()> {
        (self.reduction.iter_mut()).try_for_each(|own| own.settle(&mut self.context, times, states))
    }

    /// Makes `gradients` at the nodes ones by the differential unknowns, and adds to any `multipliers` there.
    pub(crate) fn reduce(&mut self, gradients: &mut [f64], multipliers: &mut [f64]) -> Result<()> {
        match self.reduction.as_mut().zip(self.derivatives.last_mut()) {
            Some((reduction, g)) => reduction.reduce(&mut self.context, g, gradients, multipliers),
            None => Ok(()),
        }
    }

    /// The same for one gradient at `(t, z)`. Call it between subintervals, since it moves a Jacobian.
    pub(crate) fn reduce_at(
        &mut self,
        (t, z): (f64, &[f64]),
        gradient: &mut [f64],
        multipliers: &mut [f64],
    ) -> Result<()> {
        if let Some((reduction, g)) = self.reduction.as_mut().zip(self.derivatives.last_mut()) {
            let jacobian = g.jacobian(0);
            jacobian
                .place(&mut self.context, t)
                .values_mut()
                .copy_from_slice(z);
            jacobian.evaluate(&mut self.context)?;
            reduction.linearise(&mut self.context, g, 1)?;
        }
        self.reduce(gradient, multipliers)
    }

    /// Adds those of `phi` to the `multipliers` at the nodes, and carries all on to the two ends.
    pub(crate) fn complete_multipliers(
        &mut self,
        element: &Element,
        phi: &[f64],
        multipliers: &mut [f64],
    ) -> Result<()> {
        let len = self.context.len();
        let (nodes, ends) = multipliers.split_at_mut(self.points * len);
        let mut products = vec![0.0; nodes.len()];
        self.multiply_unreduced(phi, &mut products)?;
        self.reduce(&mut products, nodes)?;
        mix(ends, &element.ends_and_tail[..2 * self.points], nodes, len);
        Ok(())
    }

    /// What guessed Jacobians miss in some direction, and that direction, both weighed by `phi` at the
    /// middle node with no cancellation.
    pub(crate) fn guess_error(&self, phi: &[f64]) -> [f64; 2] {
        let each = self
            .derivatives
            .iter()
            .filter_map(|own| own.mismatch.as_ref());
        let weighed = each.map(|own| {
            sums(
                [phi, &own.miss, &own.direction],
                |[phi, miss, direction]| [(phi * miss).abs(), (phi * direction).abs()],
            )
        });
        weighed.fold([0.0; 2], |total, own| [total[0] + own[0], own[1]])
    }

    /// From now on, one Jacobian of each term serves a whole subinterval.
    pub(crate) fn economise(&mut self) {
        self.derivatives
            .iter_mut()
            .for_each(|own| own.is_frozen = true);
    }

    /// A term's share of `y'` at the nodes, if there is that term.
    pub(crate) fn values(&self, role: Role) -> Option<&[f64]> {
        self.derivatives
            .iter()
            .find(|own| own.role == role)
            .map(|own| &own.values[..])
    }

    /// Adds `f + g` at any point to `out`.
    pub(crate) fn add_slope(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.input.values_mut().copy_from_slice(y);
        for role in self.context.roles() {
            self.context.eval(role, t, &self.input, &mut self.output)?;
            add(out, 1.0, self.output.values());
        }
        Ok(())
    }

    /// Adds to `out` a term's Jacobian at each node times that node's row of `rows`.
    pub(crate) fn add_products(&mut self, role: Role, rows: &[f64], out: &mut [f64]) -> Result<()> {
        let len = self.context.len();
        for derivative in self.derivatives.iter_mut().filter(|own| own.role == role) {
            for node in 0..self.points {
                let (jacobian, own) = (derivative.jacobian(node), row(rows, node, len));
                match jacobian
                    .matrix()
                    .filter(|_| self.context.model.mass.is_none())
                {
                    Some(matrix) => matrix.mul(own, self.output.values_mut()),
                    None => {
                        self.input.values_mut().copy_from_slice(own);
                        jacobian.product(&mut self.context, &self.input, &mut self.output)?;
                    }
                }
                add(row_mut(out, node, len), 1.0, self.output.values());
            }
        }
        Ok(())
    }

    /// The first term that does not match what is declared of its derivative, near `(t, y)`.
    pub(crate) fn misdeclared(&mut self, t: f64, y: &[f64]) -> Result<Option<Role>> {
        for derivative in &mut self.derivatives {
            if derivative.is_misdeclared(&mut self.context, t, y)? {
                return Ok(Some(derivative.role));
            }
        }
        Ok(None)
    }

    fn multiply_unreduced(&mut self, phi: &[f64], out: &mut [f64]) -> Result<()> {
        let (len, has_mass, mut is_first) =
            (self.context.len(), self.context.model.mass.is_some(), true);
        for derivative in self
            .derivatives
            .iter_mut()
            .filter(|own| own.role == Role::Explicit || !self.is_exact)
        {
            for node in 0..self.points {
                let (jacobian, phi, out) = (
                    derivative.jacobian(node),
                    row(phi, node, len),
                    row_mut(out, node, len),
                );
                match jacobian.matrix().filter(|_| !has_mass) {
                    Some(matrix) if is_first => {
                        matrix.mul_transposed(phi, out);
                        continue;
                    }
                    Some(matrix) => matrix.mul_transposed(phi, self.output.values_mut()),
                    None => {
                        self.input.values_mut().copy_from_slice(phi);
                        jacobian.transposed_product(
                            &mut self.context,
                            &self.input,
                            &mut self.output,
                        )?;
                    }
                }
                if is_first {
                    out.copy_from_slice(self.output.values())
                } else {
                    add(out, 1.0, self.output.values())
                }
            }
            is_first = false;
        }
        if is_first {
            out.fill(0.0);
        }
        Ok(())
    }
}

impl<V: State> Transposed for Linearisation<'_, V> {
    fn is_exact(&self) -> bool {
        self.is_exact
    }

    fn multiply(&mut self, phi: &[f64], out: &mut [f64]) -> Result<()> {
        self.multiply_unreduced(phi, out)?;
        self.reduce(out, &mut [])
    }

    fn solve(&mut self, slot: usize, x: &mut [f64]) -> Result<()> {
        if let Some(shifted) = &mut self.shifted {
            shifted.solve(&mut self.context, slot, x, INNER_TOLERANCE)?;
            let rows = x.chunks_mut(self.context.len().max(1));
            self.context
                .with_mass(|mass| rows.for_each(|row| mass.multiply::<V>(row, true)));
        }
        Ok(())
    }

    fn confine(&mut self, phi: &mut [f64]) {
        if let Some(mass) = self.context.mass.as_mut().filter(|mass| mass.is_singular()) {
            let algebraic = self.input.values_mut();
            for row in phi.chunks_mut(algebraic.len()) {
                algebraic.copy_from_slice(row);
                mass.keep_residuals::<V>(algebraic, true);
                add(row, -1.0, algebraic);
            }
        }
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<()> {
        self.context.sum_slice(partial)
    }
}
