//! The one place where the caller's functions are called and sums are taken.
//!
//! A part of a distributed state that fails alone must not leave: the others would wait for it in
//! their next exchange. So it notes the fault and carries on, and the next sum reports the fault
//! to all.

use super::consensus::shared_error;
use super::diagonal::check_symbol;
use super::hooks::Moment;
use super::increments::Floors;
use super::mass::Mass;
use super::model::{Change, Model};
use super::stats::Stats;
use super::term::{Linearity, Term};
use crate::error::{CallbackError, Error, ErrorKind, Result, require};
use crate::linalg::Matrix;
use crate::vector::passes::magnitude;
use crate::vector::{State, check_len, copy, rows, width};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Explicit,
    Implicit,
}

impl Role {
    pub(crate) const BOTH: [Self; 2] = [Self::Explicit, Self::Implicit];

    #[inline(always)]
    pub(crate) const fn not_finite(self) -> ErrorKind {
        ErrorKind::NotFinite { what: self.name() }
    }

    #[inline(always)]
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Explicit => "the explicit term",
            Self::Implicit => "the implicit term",
        }
    }
}

pub(crate) struct Context<'p, V> {
    pub(crate) model: Model<'p, V>,
    pub(crate) stats: Stats,
    /// The number of unknowns over all parts.
    pub(crate) unknowns: f64,
    pub(crate) floors: Floors,
    pub(crate) mass: Option<Mass<'p>>,
    len: usize,
    fault: Option<Error>,
    batch: Vec<f64>,
    spare: Vec<V>,
}

fn check_shapes<V: State>(model: Model<'_, V>, len: usize) -> Result<()> {
    if len == 0 && !model.initial.state().values().is_empty() {
        let what = "a `System` whose initial array is not in row-major order";
        let remedy = "keep it as `as_standard_layout().into_owned()`";
        return Err(ErrorKind::Unsupported { what, remedy }.into());
    }
    require(
        len.is_multiple_of(width::<V>()),
        "the number of values of a complex state",
        len as f64,
        "even",
    )?;
    let mut symbols = model.terms.iter().filter_map(|term| term.diagonal_symbol());
    Ok(symbols.try_for_each(|symbol| check_symbol(symbol, model))?)
}

impl<'p, V: State> Context<'p, V> {
    pub(crate) fn new(model: Model<'p, V>) -> Result<Self> {
        let len = model.initial.values().len();
        let batch = Vec::with_capacity(if V::DISTRIBUTED { 64 } else { 0 });
        let mut context = Self {
            model,
            stats: Stats::default(),
            unknowns: 0.0,
            floors: Floors::default(),
            len,
            mass: None,
            fault: None,
            batch,
            spare: Vec::new(),
        };
        let mass = check_shapes(model, len).and_then(|()| {
            (model
                .mass
                .map(|matrix| Mass::new::<V>(matrix, len, model.is_small)))
            .transpose()
        });
        context.mass = context.agree(mass)?;
        let [unknowns, size] = context.sum([len as f64, magnitude::<V>(model.initial.values())])?;
        context.unknowns = unknowns;
        if unknowns == 0.0 {
            return Err(ErrorKind::InvalidInput {
                what: "the number of unknowns",
                found: 0.0,
                requirement: "at least one",
            }
            .into());
        }
        if !size.is_finite() {
            return Err(ErrorKind::NotFinite {
                what: "the initial state",
            }
            .at(model.span.0));
        }
        Ok(context)
    }

    /// The number of unknowns held here.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        V::LEN.unwrap_or(self.len)
    }

    pub(crate) fn zeros(&self) -> V {
        let mut zeros = self.model.initial.state();
        zeros.values_mut().fill(0.0);
        zeros
    }

    /// A vector with any contents, from those [given back](Self::give_back) if there is one.
    pub(crate) fn borrow_vector(&mut self) -> V {
        self.spare.pop().unwrap_or_else(|| self.zeros())
    }

    #[inline(never)]
    pub(crate) fn borrow_copy(&mut self, values: &[f64]) -> V {
        let mut vector = self.borrow_vector();
        vector.values_mut().copy_from_slice(values);
        vector
    }

    pub(crate) fn give_back(&mut self, vectors: impl IntoIterator<Item = V>) {
        self.spare.extend(vectors);
    }

    pub(crate) fn many_zeros(&self, count: usize) -> Vec<V> {
        (0..count).map(|_| self.zeros()).collect()
    }

    pub(crate) fn term(&self, role: Role) -> &'p dyn Term<V> {
        self.model.terms[role as usize]
    }

    /// The terms that the problem has.
    pub(crate) fn roles(&self) -> impl Iterator<Item = Role> + use<'p, V> {
        let terms = self.model.terms;
        Role::BOTH
            .into_iter()
            .filter(move |&role| !terms[role as usize].is_zero())
    }

    pub(crate) fn is_nonlinear(&self, role: Role) -> bool {
        !self.term(role).is_zero() && self.term(role).linearity() == Linearity::Nonlinear
    }

    /// Reports a fault that other parts may not share.
    #[cold]
    pub(crate) fn fail(&mut self, error: Error) -> Result<()> {
        if !V::DISTRIBUTED {
            return Err(error);
        }
        self.fault.get_or_insert(error);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn check(
        &mut self,
        t: f64,
        outcome: Result<(), impl Into<ErrorKind>>,
    ) -> Result<()> {
        outcome.or_else(|cause| self.fail(cause.into().at(t)))
    }

    /// Turns the outcome of work that each part did alone into one that all share.
    pub(crate) fn agree<T>(&mut self, outcome: Result<T>) -> Result<T> {
        if let Err(error) = &outcome {
            self.fail(error.clone())?;
        }
        self.sum([])?;
        outcome
    }

    #[inline(always)]
    pub(crate) fn sum<const K: usize>(&mut self, mut partial: [f64; K]) -> Result<[f64; K]> {
        self.sum_slice(&mut partial)?;
        Ok(partial)
    }

    #[inline(always)]
    pub(crate) fn sum_slice(&mut self, partial: &mut [f64]) -> Result<()> {
        if !V::DISTRIBUTED {
            return Ok(());
        }
        self.stats.reductions += 1;
        self.batch.clear();
        self.batch.push(f64::from(self.fault.is_some()));
        self.batch.extend_from_slice(partial);
        self.model.initial.like.sum_over_parts(&mut self.batch);
        partial.copy_from_slice(&self.batch[1..]);
        if self.batch[0] > 0.0 {
            Err(shared_error(self.model.initial.like, self.fault.take()))
        } else {
            Ok(())
        }
    }

    /// Several lists in one reduction.
    pub(crate) fn sum_all<const N: usize>(&mut self, mut lists: [&mut [f64]; N]) -> Result<()> {
        if V::DISTRIBUTED {
            let mut all: Vec<f64> = lists.iter().flat_map(|list| list.iter().copied()).collect();
            self.sum_slice(&mut all)?;
            lists
                .iter_mut()
                .flat_map(|list| list.iter_mut())
                .zip(all)
                .for_each(|(partial, total)| *partial = total);
        }
        Ok(())
    }

    /// Takes in what one of the caller's functions did to `out`, which it could even have resized.
    #[inline(always)]
    pub(crate) fn receive(
        &mut self,
        what: &'static str,
        t: f64,
        outcome: Result<(), CallbackError>,
        out: &mut V,
    ) -> Result<()> {
        let size = check_len::<V>(what, self.len(), out.values_mut().len())
            .and_then(|()| self.model.initial.check_shape(what, out));
        if size.is_err() {
            *out = self.zeros();
        }
        self.check(t, outcome)?;
        self.check(t, size)
    }

    /// Applies a jump or a reset.
    pub(crate) fn change(&mut self, change: &dyn Change<V>, t: f64, y: &mut V) -> Result<()> {
        change.apply(t, y);
        self.receive_state("the state after a jump", t, y)
    }

    /// Takes in a state that the caller has changed.
    pub(crate) fn receive_state(&mut self, what: &'static str, t: f64, y: &mut V) -> Result<()> {
        self.receive(what, t, Ok(()), y)?;
        match magnitude::<V>(y.values()).is_finite() {
            true => Ok(()),
            false => self.fail(ErrorKind::NotFinite { what }.at(t)),
        }
    }

    /// Calls the hooks of a `moment`, and tells whether they may have changed `y`. Only if that `matters` is
    /// it found out, and never for a distributed state, whose parts would have to agree on it.
    #[inline(never)]
    pub(crate) fn hook(
        &mut self,
        moment: Moment,
        t: f64,
        y: &mut V,
        matters: bool,
    ) -> Result<bool> {
        // A limiter's `max` would turn a NaN into a number.
        if !magnitude::<V>(y.values()).is_finite() {
            self.fail(ErrorKind::NotFinite { what: "the state" }.at(t))?;
        }
        let before = (matters && !V::DISTRIBUTED).then(|| {
            let mut before = self.borrow_vector();
            copy(&mut before, y);
            before
        });
        self.model.hooks.set.call(moment, t, y);
        let is_changed = before
            .as_ref()
            .is_none_or(|before| before.values() != y.values());
        self.give_back(before);
        self.receive_state("the state after a hook", t, y)?;
        Ok(is_changed)
    }

    /// Writes `y'`, or with constraints its differential part.
    pub(crate) fn slope(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.slope_of(self.model.terms, t, y, out)
    }

    /// The same with other `terms`.
    pub(crate) fn slope_of(
        &mut self,
        terms: [&dyn Term<V>; 2],
        t: f64,
        y: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let [mut state, mut value] = [(); 2].map(|()| self.borrow_vector());
        state.values_mut().copy_from_slice(y);
        out.fill(0.0);
        for role in self.roles() {
            self.eval_undivided(role, terms[role as usize], t, &state, &mut value)?;
            self.divide_term::<V>(role, t, value.values_mut())?;
            rows::add(out, 1.0, value.values());
        }
        self.give_back([state, value]);
        Ok(())
    }

    /// Calls a term, whose answer has yet to be [received](Self::receive).
    #[inline(always)]
    pub(crate) fn call<X, T: Term<X> + ?Sized>(
        &mut self,
        role: Role,
        term: &T,
        t: f64,
        y: &X,
        out: &mut X,
    ) -> Result<(), CallbackError> {
        match role {
            Role::Explicit => self.stats.explicit_evaluations += 1,
            Role::Implicit => self.stats.implicit_evaluations += 1,
        }
        term.eval(t, y, out)
    }

    /// The term as it was given, before division by the mass matrix.
    #[inline]
    pub(crate) fn eval_undivided(
        &mut self,
        role: Role,
        term: &dyn Term<V>,
        t: f64,
        y: &V,
        out: &mut V,
    ) -> Result<()> {
        let outcome = self.call(role, term, t, y, out);
        self.receive(role.name(), t, outcome, out)
    }

    /// Makes the `value` of a term, in a vector of type `X`, its share of `y'`.
    #[inline(always)]
    pub(crate) fn divide_term<X: State>(
        &mut self,
        role: Role,
        t: f64,
        value: &mut [f64],
    ) -> Result<()> {
        match (&mut self.mass, role) {
            (Some(mass), Role::Explicit) => {
                (mass.divide_explicit::<X>(value)).map_err(|kind| kind.at(t))?
            }
            (Some(mass), Role::Implicit) => mass.solve_state::<X>(value, false),
            (None, _) => {}
        }
        Ok(())
    }

    /// The term's share of `y'`.
    pub(crate) fn eval(&mut self, role: Role, t: f64, y: &V, out: &mut V) -> Result<()> {
        self.eval_undivided(role, self.term(role), t, y, out)?;
        self.divide_term::<V>(role, t, out.values_mut())
    }

    #[inline(always)]
    pub(crate) fn has_constraints(&self) -> bool {
        self.mass.as_ref().is_some_and(Mass::is_singular)
    }

    #[inline(always)]
    pub(crate) fn with_mass(&mut self, work: impl FnOnce(&mut Mass<'p>)) {
        if let Some(mass) = &mut self.mass {
            work(mass);
        }
    }

    /// The mass matrix on the values.
    pub(crate) fn mass_matrix(&self) -> Option<&Matrix> {
        self.mass.as_ref().map(|mass| &*mass.matrix)
    }

    #[inline(always)]
    pub(crate) fn solve_mass(&mut self, x: &mut [f64], transposed: bool) {
        if let Some(mass) = &mut self.mass {
            mass.solve_state::<V>(x, transposed);
        }
    }

    pub(crate) fn multiply_by_mass(&mut self, x: &mut [f64], transposed: bool) {
        if let Some(mass) = &mut self.mass {
            mass.multiply::<V>(x, transposed);
        }
    }
}
