//! One term and its Jacobian at the nodes of a subinterval.

use super::jacobian_check::is_misdeclared;
use super::undeclared::{Mismatch, Undeclared};
use crate::error::{Result, UnlessRecoverable};
use crate::problem::{Context, Jacobian, Purpose, Role, Stencil, difference_floor};
use crate::vector::State;
use crate::vector::rows::{row, row_mut, sums};

/// Curvature within a one-sided difference comes from a tiny component, which is seen, or from a large
/// offset, which lasts. So it is looked for only after so many subintervals.
const UNWATCHED: usize = 7;

/// What may be saved on the Jacobian of `f`. That of a stiff `g` takes every digit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Thrift {
    None,
    OneSided,
    /// And a dense one is differenced once a step, and interpolated.
    Interpolated,
}

pub(super) struct Derivative<V> {
    pub(super) role: Role,
    /// One for each node, or one in all if it is constant.
    jacobians: Vec<Jacobian<V>>,
    undeclared: Option<Undeclared>,
    thrift: Thrift,
    /// The subintervals to go before curvature is looked for again.
    unwatched: usize,
    /// Whether the Jacobian at the middle node serves them all.
    pub(super) is_frozen: bool,
    pub(super) mismatch: Option<Mismatch>,
    /// The term's share of `y'` at the nodes.
    pub(super) values: Vec<f64>,
}

impl<V: State> Derivative<V> {
    /// A term that `is_factored` keeps the structure of its factors. `(t, y)` is the end of the span.
    pub(super) fn new(
        context: &mut Context<'_, V>,
        role: Role,
        points: usize,
        (t, y): (f64, &V),
        thrift: Thrift,
        is_factored: bool,
    ) -> Result<Self> {
        let mut jacobians = vec![Jacobian::new(context, role, Purpose::TransposedProducts)];
        if !jacobians[0].is_constant() {
            jacobians.resize_with(points, || {
                Jacobian::new(context, role, Purpose::TransposedProducts)
            });
        }
        let mut undeclared = if is_factored {
            None
        } else {
            Undeclared::of(context, role, t, y)?
        };
        if let Some(undeclared) = &mut undeclared {
            let structure = undeclared.first_search(context, t, y)?;
            jacobians
                .iter_mut()
                .for_each(|jacobian| jacobian.restructure(structure.clone()));
        }
        let thrift = if role == Role::Explicit {
            thrift
        } else {
            Thrift::None
        };
        Ok(Self {
            role,
            jacobians,
            undeclared,
            thrift,
            unwatched: 0,
            is_frozen: false,
            mismatch: None,
            values: vec![0.0; points * context.len()],
        })
    }

    pub(super) fn jacobians(&self) -> usize {
        self.jacobians.len()
    }

    pub(super) fn jacobian(&mut self, node: usize) -> &mut Jacobian<V> {
        let last = self.jacobians.len() - 1;
        &mut self.jacobians[node.min(last)]
    }

    /// Drops what was sampled beyond a jump.
    pub(super) fn forget(&mut self) {
        self.undeclared
            .iter_mut()
            .for_each(|own| own.sample(0.0, None));
        self.unwatched = 0;
    }

    /// Evaluates the term again at the same `states`, for other `times`.
    pub(super) fn retime(
        &mut self,
        context: &mut Context<'_, V>,
        times: &[f64],
        states: &[f64],
    ) -> Result<()> {
        let [mut y, mut value] = [(); 2].map(|()| context.borrow_vector());
        for (node, &t) in times.iter().enumerate() {
            y.values_mut()
                .copy_from_slice(row(states, node, context.len()));
            context.eval(self.role, t, &y, &mut value)?;
            row_mut(&mut self.values, node, context.len()).copy_from_slice(value.values());
        }
        context.give_back([y, value]);
        Ok(())
    }

    /// Goes on to a leg, with these times and states at its start and its end.
    pub(super) fn enter(
        &mut self,
        context: &mut Context<'_, V>,
        ends: [(f64, &[f64]); 2],
    ) -> Result<()> {
        let interpolates = self.thrift == Thrift::Interpolated && self.jacobians.len() > 1;
        let Some(undeclared) = self
            .undeclared
            .as_mut()
            .filter(|own| interpolates && own.is_dense())
        else {
            return Ok(());
        };
        let (jacobian, wanted) = (
            &mut self.jacobians[0],
            if undeclared.has_samples() { 1 } else { 2 },
        );
        for &(t, y) in ends[..wanted].iter().rev() {
            jacobian.place(context, t).values_mut().copy_from_slice(y);
            let evaluated = jacobian
                .evaluate_with_value(context, [Stencil::OneSided; 2], &mut self.values[..y.len()])
                .unless_recoverable()?;
            undeclared.sample(t, evaluated.and(jacobian.matrix()));
        }
        Ok(())
    }

    /// Moves to the nodes of a subinterval of this `length`.
    pub(super) fn move_to(
        &mut self,
        context: &mut Context<'_, V>,
        times: &[f64],
        states: &[f64],
        length: f64,
    ) -> Result<()> {
        let middle = times.len() / 2;
        let is_plain = self.unwatched > 0
            && self.thrift != Thrift::None
            && !V::DISTRIBUTED
            && !has_tiny_component(row(states, middle, context.len()));
        let first = Some(if self.is_frozen || is_plain {
            Stencil::OneSided
        } else {
            Stencil::Shortened
        });
        let mut stencil = self.evaluate(context, middle, times, states, first)?;
        while !self.is_frozen && self.finds_more_entries(context, middle, length)? {
            stencil = self.evaluate(context, middle, times, states, first)?;
        }
        self.unwatched = match stencil {
            _ if is_plain => self.unwatched - 1,
            Stencil::OneSided => UNWATCHED,
            _ => 0,
        };
        for node in (0..times.len()).filter(|&node| node != middle) {
            self.evaluate(
                context,
                node,
                times,
                states,
                (!self.is_frozen).then_some(stencil),
            )?;
        }
        Ok(())
    }

    /// Checks a guessed Jacobian, and widens its structure if it can.
    fn finds_more_entries(
        &mut self,
        context: &mut Context<'_, V>,
        node: usize,
        length: f64,
    ) -> Result<bool> {
        let own = node.min(self.jacobians.len() - 1);
        let Some(undeclared) = self
            .undeclared
            .as_mut()
            .filter(|own| !own.is_dense() || own.has_samples())
        else {
            self.mismatch = None;
            return Ok(false);
        };
        self.mismatch = undeclared.check(context, &mut self.jacobians[own], length)?;
        let (t, y) = self.jacobians[own].point();
        if self.mismatch.is_some()
            && let Some(structure) = undeclared.search_again(context, t, y)?
        {
            self.jacobians
                .iter_mut()
                .for_each(|jacobian| jacobian.restructure(structure.clone()));
            return Ok(true);
        }
        Ok(false)
    }

    /// With no `stencil`, the node takes the middle one's matrix. Returns the stencil for the others.
    fn evaluate(
        &mut self,
        context: &mut Context<'_, V>,
        node: usize,
        times: &[f64],
        states: &[f64],
        stencil: Option<Stencil>,
    ) -> Result<Stencil> {
        let (len, t, own) = (
            context.len(),
            times[node],
            node.min(self.jacobians.len() - 1),
        );
        self.jacobians[own]
            .place(context, t)
            .values_mut()
            .copy_from_slice(row(states, node, len));
        let mut is_known = false;
        if let Some(undeclared) = self.undeclared.as_ref().filter(|own| own.has_samples()) {
            undeclared.interpolate(&mut self.jacobians[own]);
            is_known = true;
        } else if stencil.is_none()
            && let Ok([jacobian, middle]) = self.jacobians.get_disjoint_mut([own, times.len() / 2])
            && let Some(matrix) = middle.matrix()
        {
            jacobian.assume(&[(1.0, matrix)]);
            is_known = true;
        }
        let jacobian = &mut self.jacobians[own];
        let usual = if self.thrift == Thrift::None && !self.is_frozen {
            Stencil::Shortened
        } else {
            Stencil::OneSided
        };
        let value = row_mut(&mut self.values, node, len);
        match is_known {
            true => jacobian.value(context, value).map(|()| usual),
            false => jacobian.evaluate_with_value(
                context,
                [stencil.unwrap_or(Stencil::OneSided), usual],
                value,
            ),
        }
    }

    /// Call it between subintervals, since it moves a Jacobian.
    pub(super) fn is_misdeclared(
        &mut self,
        context: &mut Context<'_, V>,
        t: f64,
        y: &[f64],
    ) -> Result<bool> {
        is_misdeclared(context, self.role, &mut self.jacobians[0], t, y)
    }
}

/// Whether a one-sided difference would move some component by over 6e-5 of itself.
fn has_tiny_component(y: &[f64]) -> bool {
    let least = 0.1 * difference_floor(sums([y], |[y]| [y.abs()])[0] / y.len() as f64);
    sums([y], move |[y]| [f64::from(y != 0.0 && y.abs() < least)]) != [0.0]
}
