//! How a problem depends on the parameters that a gradient is wanted for.

use std::fmt;
use std::sync::Arc;

use crate::error::{Result, check_size, require};
use crate::problem::{CENTRAL_INCREMENT, Context, Model, Part, System};
use crate::vector::State;
use crate::vector::passes::{dot, sums};

type Product<'a, V> = dyn Fn(f64, &V, &V, &mut [f64]) + Send + Sync + 'a;

/// A problem of any type, for one state type.
trait Member<V>: Send + Sync {
    fn model(&self) -> Model<'_, V>;
}

impl<P: System + Send + Sync> Member<P::State> for P {
    fn model(&self) -> Model<'_, P::State> {
        Model::of(self)
    }
}

/// The problems for one parameter moved up and down, and the distance between the two.
struct Neighbours<'a, V> {
    members: [Box<dyn Member<V> + 'a>; 2],
    distance: f64,
}

#[derive(Clone)]
enum Dependence<'a, V> {
    Product(usize, Arc<Product<'a, V>>),
    Family(Arc<[Neighbours<'a, V>]>),
}

/// Parameters of a problem, for [`Qoi::with_parameters`](crate::Qoi::with_parameters). The span,
/// the mass matrix and the quantity of interest itself must not depend on them.
///
/// ```
/// use imex_core::{Parameters, Problem, Qoi, Solver, schemes::Ark436L2Sa};
///
/// let decay = |p: &[f64]| {
///     let rate = p[0];
///     Problem::new([1.0], (0.0, 1.0)).implicit(move |_t, y, out| out[0] = -rate * y[0])
/// };
/// let qoi = Qoi::at_end([1.0]).with_parameters(Parameters::from_family(&[2.0], decay));
/// let estimate = Solver::new(Ark436L2Sa).solve(&decay(&[2.0]))?.estimate(&qoi)?;
/// assert!((estimate.parameter_gradient()[0] + (-2.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), imex_core::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Parameters<'a, V>(Dependence<'a, V>);

impl<'a, V: State> Parameters<'a, V> {
    /// From a function that builds the problem for any parameters, at these `values`. The terms
    /// and the initial state are differenced, at two evaluations for each parameter.
    pub fn from_family<P: System<State = V> + Send + Sync + 'a>(
        values: &[f64],
        family: impl Fn(&[f64]) -> P,
    ) -> Self {
        let mut moved = values.to_vec();
        let neighbours = values.iter().enumerate().map(|(index, &value)| {
            let stride = CENTRAL_INCREMENT * if value == 0.0 { 1.0 } else { value.abs() };
            let ends = [value + stride, value - stride];
            let members = ends.map(|end| {
                moved[index] = end;
                Box::new(family(&moved)) as Box<dyn Member<V>>
            });
            moved[index] = value;
            Neighbours {
                members,
                distance: ends[0] - ends[1],
            }
        });
        Self(Dependence::Family(neighbours.collect()))
    }

    /// From a closure `|t, y, v, out|` that writes to `out[i]`, for each of `count` parameters, the
    /// inner product of `v` with the derivative of `f + g` by that parameter. `out` starts as zero.
    /// For a distributed state, the parts' results are added.
    pub fn from_product(
        count: usize,
        product: impl Fn(f64, &V, &V, &mut [f64]) + Send + Sync + 'a,
    ) -> Self {
        Self(Dependence::Product(count, Arc::new(product)))
    }

    pub(super) fn count(&self) -> usize {
        match &self.0 {
            Dependence::Product(count, _) => *count,
            Dependence::Family(family) => family.len(),
        }
    }

    fn family(&self) -> &[Neighbours<'a, V>] {
        if let Dependence::Family(family) = &self.0 {
            family
        } else {
            &[]
        }
    }

    pub(super) fn check(&self, len: usize) -> Result<()> {
        require(
            self.count() <= 1 << 28,
            "the number of parameters",
            self.count() as f64,
            "at most 2^28",
        )?;
        for Neighbours { members, distance } in self.family() {
            require(
                *distance > 0.0,
                "the stride of a parameter",
                *distance,
                "positive, as it is for a finite parameter",
            )?;
            members.iter().try_for_each(|member| {
                check_size(
                    "a family's initial state",
                    len,
                    member.model().initial.values().len(),
                )
            })?;
        }
        Ok(())
    }

    /// Adds `weight` times this part's share of the terms' derivatives, against `phi`.
    pub(super) fn accumulate(
        &self,
        context: &mut Context<'_, V>,
        (t, y): (f64, &V),
        phi: &V,
        weight: f64,
        gradient: &mut [f64],
    ) -> Result<()> {
        let [mut v, mut above, mut below] = [(); 3].map(|()| context.borrow_vector());
        v.values_mut().copy_from_slice(phi.values());
        context.divide_by_mass(v.values_mut(), true);
        if let Dependence::Product(count, product) = &self.0 {
            let mut own = vec![0.0; *count];
            product(t, y, &v, &mut own);
            gradient
                .iter_mut()
                .zip(own)
                .for_each(|(total, own)| *total += weight * own);
        }
        for (Neighbours { members, distance }, total) in self.family().iter().zip(gradient) {
            for part in Part::BOTH {
                for (member, out) in members.iter().zip([&mut above, &mut below]) {
                    context.eval_undivided(part, member.model().terms[part as usize], t, y, out)?;
                }
                let [change] = sums::<V, 3, 1>(
                    [v.values(), above.values(), below.values()],
                    |[v, above, below]| [v * (above - below)],
                );
                *total += weight * change / distance;
            }
        }
        context.give_back([v, above, below]);
        Ok(())
    }

    /// This part's share of what the parameters do through the initial state.
    pub(super) fn through_initial_state(&self, phi: &V) -> Vec<f64> {
        let through = |Neighbours { members, distance }: &Neighbours<'a, V>| {
            (dot(phi, members[0].model().initial) - dot(phi, members[1].model().initial)) / distance
        };
        self.family().iter().map(through).collect()
    }
}

impl<V: State> fmt::Debug for Parameters<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parameters")
            .field("count", &self.count())
            .finish_non_exhaustive()
    }
}
